// Small SVG charts, drawn again at the size of their box whenever that changes.

const TAKEN = "#0b62a4";
const LEFT_OUT = "#97a4b2";

function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function paddedRange(values) {
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  const most = values.reduce((a, b) => Math.max(a, b), -Infinity);
  const margin = 0.05 * (most - least) || 0.05 * Math.abs(most) || 0.5;
  return values.length ? [least - margin, most + margin] : [0, 1];
}

function tickLabel(value) {
  const tiny = value !== 0 && Math.abs(value) < 1e-3;
  return tiny ? Number(value.toPrecision(4)).toExponential().replaceAll("-", "−") : shortNumber(value, 7);
}

class Chart {
  constructor(box) {
    this.box = box;
    new ResizeObserver(() => this.draw()).observe(box);
  }

  /**
   * `series` have `points` [x, y], a `colour`, and a `dot` size or none for a line, which may be `filled`.
   * `marks` are dashed lines at an `x` or a `y`. `whole` keeps the ticks of x to whole numbers.
   */
  show(plot) {
    this.plot = plot;
    this.draw();
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.box;
    if (!this.plot || !width) return;
    const { title, xLabel, series, marks = [], whole = false } = this.plot;
    const points = series.flatMap((one) => one.points);
    const xRange = paddedRange([...points.map(([x]) => x), ...marks.flatMap(({ x }) => x ?? [])]);
    const yRange = this.plot.yRange ?? paddedRange(points.map(([, y]) => y));
    const yTicks = ticks(...yRange, height / 45);
    const left = 10 + 6.3 * Math.max(2, ...yTicks.map((value) => tickLabel(value).length));
    const [right, top, bottom] = [width - 8, 6, height - 32];
    const toX = (x) => left + ((x - xRange[0]) / (xRange[1] - xRange[0])) * (right - left);
    const toY = (y) => bottom - ((y - yRange[0]) / (yRange[1] - yRange[0])) * (bottom - top);
    const upright = (x, kind) => svgElement("path", { class: kind, d: `M${toX(x)} ${top}V${bottom}` });
    const level = (y, kind) => svgElement("path", { class: kind, d: `M${left} ${toY(y)}H${right}` });
    const text = (words, x, y, anchor, kind = "") =>
      svgElement("text", { x, y, "text-anchor": anchor, class: kind }, words);

    const parts = [text(xLabel, (left + right) / 2, height - 4, "middle")];
    for (const x of ticks(...xRange, (right - left) / 55, whole ? 1 : 0)) {
      parts.push(upright(x, "grid"), text(tickLabel(x), toX(x), bottom + 14, "middle"));
    }
    for (const y of yTicks) parts.push(level(y, "grid"), text(tickLabel(y), left - 6, toY(y) + 4, "end"));
    for (const { points, colour, dot, filled } of series) {
      const places = points.map(([x, y]) => `${toX(x).toFixed(1)} ${toY(y).toFixed(1)}`);
      const d = places.map((place, i) => (dot ? `M${place}h0` : `${i ? "L" : "M"}${place}`)).join("");
      const path = svgElement("path", filled ? { d, opacity: 0.14 } : { d, stroke: colour, "stroke-width": dot ?? 1.5 });
      if (filled) path.style.fill = colour;
      parts.push(path);
    }
    for (const { x, y, label } of marks) {
      if (x === undefined) {
        parts.push(level(y, "mark"), text(label, right, toY(y) - 4, "end", "mark-label"));
      } else {
        const [shift, anchor] = toX(x) > (left + right) / 2 ? [-5, "end"] : [5, "start"];
        parts.push(upright(x, "mark"), text(label, toX(x) + shift, top + 10, anchor, "mark-label"));
      }
    }
    this.box.replaceChildren(svgElement("svg", { role: "img", "aria-label": title }, ...parts));
  }
}

/** A chart from charts.py: values against 1, 2, …, in colour up to the cut. */
function sequencePlot({ title, xLabel, y, cut, marks, line }) {
  const points = y.map((value, i) => [i + 1, value]).filter(([, value]) => value !== null);
  const dot = points.length > 40 ? 4 : 7;
  const series = [
    { points: line ? points : [], colour: LEFT_OUT },
    { points: points.filter(([x]) => cut && x > cut), colour: LEFT_OUT, dot },
    { points: points.filter(([x]) => !cut || x <= cut), colour: TAKEN, dot },
  ];
  return { title, xLabel, series, marks, whole: true };
}

/** The ratio soars at either end, so the chart keeps to the part around its minimum. */
function cheegerPlot({ id, curve: [levels, ratios], threshold }, ownRatio) {
  const all = levels.map((level, i) => [level, ratios[i]]).filter((point) => !point.includes(null));
  const least = Math.min(...all.map(([, ratio]) => ratio));
  const points = all.filter(([level, ratio]) => ratio <= 4 * least || level === threshold);
  const series = [{ points, colour: TAKEN, dot: points.length === 1 ? 6 : undefined }];
  const marks = threshold === null ? [] : [{ x: threshold, label: shortNumber(threshold, 2) }];
  let caption = "The Cheeger ratio of each level set of its vector.";
  // An outline that was drawn again, or measured over another life, is not on the curve.
  const [, nearest] = all.reduce((a, b) => (Math.abs(b[0] - threshold) < Math.abs(a[0] - threshold) ? b : a));
  if (Math.abs(ownRatio / nearest - 1) > 0.02) {
    caption += " These gave only a first guess: the set's final outline, over its own life, has the ratio of the level line.";
    series.push({ points: [[points[0][0], ownRatio]], colour: "none" });
    marks.push({ y: ownRatio, label: `final outline: ${shortNumber(ownRatio)}` });
  }
  return { title: `Cheeger ratio of set ${id} by threshold`, xLabel: "threshold", series, marks, caption };
}
