// Dragging over a chart narrows the time range. Dragging over a heatmap selects requests to explain.

/** @typedef {{step: number, row: number}} Cell Steps count from the left, and rows from the bottom. */

/** A shorter move is a click. It is in pixels. */
const leastDrag = 5;

/**
 * The milliseconds between a heatmap's rows. A chart has none.
 * @param {SVGSVGElement} plot
 */
function edgesOf(plot) {
  return plot.dataset.edges?.split(' ') ?? [];
}

/** @param {SVGSVGElement} plot */
function rowsOf(plot) {
  return Math.max(edgesOf(plot).length - 1, 1);
}

/**
 * @param {SVGSVGElement} plot
 * @param {PointerEvent} event
 * @returns {Cell}
 */
function cellAt(plot, event) {
  const box = plot.getBoundingClientRect();
  /** @type {(fraction: number, parts: number) => number} */
  const part = (fraction, parts) => Math.min(Math.max(Math.floor(fraction * parts), 0), parts - 1);
  return {
    step: part((event.clientX - box.left) / box.width, Number(plot.dataset.steps)),
    row: part((box.bottom - event.clientY) / box.height, rowsOf(plot)),
  };
}

/**
 * The corners of the rectangle that has both cells. The upper corner lies just outside it.
 * @param {Cell} a
 * @param {Cell} b
 * @returns {{low: Cell, high: Cell}}
 */
function areaBetween(a, b) {
  return {
    low: { step: Math.min(a.step, b.step), row: Math.min(a.row, b.row) },
    high: { step: Math.max(a.step, b.step) + 1, row: Math.max(a.row, b.row) + 1 },
  };
}

/**
 * @param {SVGSVGElement} plot
 * @param {{low: Cell, high: Cell}} area
 */
function addressOf(plot, { low, high }) {
  /** @param {number} step */
  const time = (step) => new Date(Number(plot.dataset.from) + step * Number(plot.dataset.step)).toISOString().replace('.000', '');
  const address = new URL(plot.dataset.href ?? '', location.href);
  const query = address.searchParams;
  const edges = edgesOf(plot);
  if (edges.length === 0) {
    query.set('from', time(low.step));
    query.set('to', time(high.step));
    return address;
  }
  // A fixed range keeps the selection in place as time goes on.
  query.delete('range');
  query.set('from', time(0));
  query.set('to', time(Number(plot.dataset.steps)));
  query.set('select', 'band');
  query.set('band_from', time(low.step));
  query.set('band_to', time(high.step));
  if (low.row > 0) query.set('min_ms', edges[low.row]);
  if (high.row < rowsOf(plot)) query.set('max_ms', edges[high.row]);
  return address;
}

/**
 * @param {SVGSVGElement} plot
 * @param {PointerEvent} start
 */
function follow(plot, start) {
  const first = cellAt(plot, start);
  const frame = document.createElementNS('http://www.w3.org/2000/svg', 'path');
  frame.classList.add('dragged');
  const ended = new AbortController();
  const untilEnded = { signal: ended.signal };

  addEventListener('pointermove', (event) => {
    if (!frame.isConnected && Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) < leastDrag) return;
    const { low, high } = areaBetween(first, cellAt(plot, event));
    const width = 100 / Number(plot.dataset.steps);
    const height = 100 / rowsOf(plot);
    frame.setAttribute('d', `M${low.step * width} ${100 - low.row * height}H${high.step * width}V${100 - high.row * height}H${low.step * width}z`);
    plot.append(frame);
  }, untilEnded);

  addEventListener('pointerup', (event) => {
    ended.abort();
    if (frame.isConnected) {
      // The click that follows would go to the step under the pointer.
      addEventListener('click', (click) => click.preventDefault(), { once: true, capture: true });
      location.assign(addressOf(plot, areaBetween(first, cellAt(plot, event))));
      frame.remove();
    } else if (edgesOf(plot).length > 0) {
      // A click on a heatmap selects all that are at least that slow.
      const topRight = { step: Number(plot.dataset.steps) - 1, row: rowsOf(plot) - 1 };
      location.assign(addressOf(plot, areaBetween({ step: 0, row: first.row }, topRight)));
    }
  }, untilEnded);

  addEventListener('pointercancel', () => {
    ended.abort();
    frame.remove();
  }, untilEnded);
  // A step is a link, which the browser would rather drag away.
  addEventListener('dragstart', (event) => event.preventDefault(), untilEnded);
}

document.addEventListener('pointerdown', (event) => {
  const plot = event.target instanceof Element && event.target.closest('.plot[data-href]');
  if (plot instanceof SVGSVGElement && event.button === 0) follow(plot, event);
});
