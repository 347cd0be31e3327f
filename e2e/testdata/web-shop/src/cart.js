// A test expects the throw on line 5 and the call on line 11.

export function applyDiscount (total, percent) {
  if (percent > 100) {
    throw new RangeError('the discount exceeds the total')
  }
  return total * (1 - percent / 100)
}

export function showTotal (output, percent) {
  output.textContent = applyDiscount(80, percent).toFixed(2)
}
