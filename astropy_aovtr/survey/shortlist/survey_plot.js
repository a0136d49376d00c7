// The index's plot of period against depth, drawn at the size that it has on the screen.

const MOST_POINTS = 2000;  // more would hide each other, and make typing slow
const FAINTEST = 1;  // ppm, at which a depth that is not positive is drawn

function drawn(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// A logarithmic axis over whole decades, from one pixel to another.
function axis(values, start, end) {
  const low = Math.floor(Math.log10(values.reduce((a, b) => Math.min(a, b))));
  const high = Math.floor(Math.log10(values.reduce((a, b) => Math.max(a, b)))) + 1;
  const steps = Math.abs(end - start) / (high - low) > 110 ? [1, 2, 5] : [1];
  const ticks = [10 ** high];
  for (let power = low; power < high; power++) ticks.push(...steps.map(step => step * 10 ** power));
  const pixel = value => start + (Math.log10(value) - low) / (high - low) * (end - start);
  return {start, end, ticks, pixel, middle: (start + end) / 2};
}

// Draw the `chosen` rows, on axes that hold all the `signals` so that a filter does not move them.
function plot(svg, caption, signals, chosen) {
  const height = row => Math.max(row.ppm, FAINTEST);
  const label = value => value.toLocaleString("en");
  const x = axis(signals.map(row => row.period), 84, svg.clientWidth - 22);
  const y = axis(signals.map(height), svg.clientHeight - 44, 10);
  const [centred, right] = [{"text-anchor": "middle"}, {"text-anchor": "end"}];
  svg.replaceChildren(
    drawn("text", {x: x.middle, y: y.start + 38, ...centred}, "Period (days)"),
    drawn("text", {transform: `translate(13 ${y.middle}) rotate(-90)`, ...centred}, "Depth (ppm)"),
  );
  for (const tick of x.ticks) {
    const at = x.pixel(tick);
    svg.append(drawn("line", {x1: at, x2: at, y1: y.start, y2: y.end}));
    svg.append(drawn("text", {x: at, y: y.start + 18, ...centred}, label(tick)));
  }
  for (const tick of y.ticks) {
    const at = y.pixel(tick);
    svg.append(drawn("line", {x1: x.start, x2: x.end, y1: at, y2: at}));
    svg.append(drawn("text", {x: x.start - 6, y: at + 4, ...right}, label(tick)));
  }
  const points = chosen.slice(0, MOST_POINTS);
  const r = points.length < 1000 ? 4 : 2;
  const disc = `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
  const arrow = `m0 ${-1.3 * r}l${2.6 * r} ${1.3 * r}l${-2.6 * r} ${1.3 * r}z`;
  for (const row of points.reverse()) {  // the first rows are drawn on top
    const d = `M${x.pixel(row.period)} ${y.pixel(height(row))}${row.single ? arrow : disc}`;
    const mark = drawn("path", {d, class: row.kind.split(" ")[0]}, drawn("title", {}, row.name));
    // The table has the same links, so the keyboard skips these.
    svg.append(row.page ? drawn("a", {href: row.page, tabindex: -1}, mark) : mark);
  }
  caption.textContent = [
    chosen.length > points.length && `The first ${label(points.length)} of ${label(chosen.length)} signals.`,
    points.some(row => row.single) && "An arrow starts at a single transit's shortest period.",
  ].filter(Boolean).join(" ");
}
