// Package format writes numbers, times and stored values for people to read.
package format

import (
	"math"
	"strconv"
	"strings"
)

// Millis writes milliseconds with their unit. It stops at microseconds, which keeps columns narrow.
func Millis(ms float64) string { return Number(math.Round(ms*1000)/1000) + " ms" }

// Count groups the digits of an integer.
func Count[N int | int64](n N) string { return GroupDigits(strconv.FormatInt(int64(n), 10)) }

// Number keeps three significant digits, and every digit before the point.
func Number(x float64) string {
	size := math.Abs(x)
	if size >= 1e15 || size < 1e-6 || math.IsNaN(x) {
		return strconv.FormatFloat(x, 'g', 3, 64)
	}
	text := strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(size)))), 64)
	if strings.Contains(text, ".") {
		return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return GroupDigits(text)
}

// GroupDigits puts commas into a whole number.
func GroupDigits(digits string) string {
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Weighted writes a weighted count as a whole number.
func Weighted(x float64) string { return Number(math.Round(x)) }

// Share writes a fraction of 1 as a percentage. Only none and all are written as 0% and 100%.
func Share(x float64) string {
	switch percent := 100 * x; {
	case math.IsNaN(x):
		return Missing
	case percent > 0 && percent < 0.01:
		return "<0.01%"
	case percent < 1:
		return Number(math.Round(percent*100)/100) + "%"
	case percent > 99.9 && percent < 100-1e-9:
		return ">99.9%"
	default:
		return Number(math.Round(percent*10)/10) + "%"
	}
}

// Change words the factor by which a figure has grown, as +12% or 3.5×.
func Change(factor float64) string {
	switch percent := math.Round(100 * (factor - 1)); {
	case math.IsNaN(factor) || math.IsInf(factor, 0):
		return Missing
	case factor >= 2:
		return Number(math.Round(factor*10)/10) + "×"
	case percent > 0:
		return "+" + Number(percent) + "%"
	case percent < 0:
		return "−" + Number(-percent) + "%"
	}
	return "same"
}

// Missing stands for a figure that has no value.
const Missing = "–"

// Latency writes milliseconds, as seconds or minutes if they are many.
func Latency(ms float64) string {
	switch {
	case math.IsNaN(ms) || math.IsInf(ms, 0):
		return Missing
	case ms >= 600_000:
		return Number(ms/60_000) + " min"
	case ms >= 1000:
		return Number(ms/1000) + " s"
	}
	return Millis(ms)
}

// InUnit returns the function that writes the values of a metric, by its name and its UCUM unit.
func InUnit(name, unit string) func(float64) string {
	millis := map[string]float64{"ns": 1e-6, "us": 1e-3, "ms": 1, "s": 1e3}[unit]
	switch {
	case unit == "By" || unit == "bytes":
		return decimalBytes
	case millis != 0:
		return func(x float64) string {
			if math.Abs(x*millis) >= 1e3 {
				return Number(x*millis/1e3) + " s"
			}
			return Millis(x * millis)
		}
	case strings.HasSuffix(name, ".pct") && (unit == "1" || unit == ""), unit == "1" && strings.HasSuffix(name, "utilization"):
		return func(x float64) string { return Number(100*x) + "%" }
	case unit == "" || unit == "1" || strings.HasPrefix(unit, "{") && strings.HasSuffix(unit, "}"):
		return Number
	}
	return func(x float64) string {
		return Number(x) + " " + string([]rune(unit)[:min(len([]rune(unit)), 16)])
	}
}

// decimalBytes counts in thousands, which keeps a chart's round levels round.
func decimalBytes(x float64) string {
	units := []string{"B", "kB", "MB", "GB", "TB"}
	for ; math.Abs(x) >= 1000 && len(units) > 1; units = units[1:] {
		x /= 1000
	}
	return Number(x) + " " + units[0]
}
