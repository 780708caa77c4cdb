// The chosen set's panel: its verdict in words, its main figures and its leak curve.

const MOST_MAIN_FIGURES = 4;
const TOLD_IN_WORDS = ["rotation", "strength", "verdict", "remark"];
const LEAKS = { starts: offsets(DATA.leaks.counts), times: unpack(DATA.leaks.times, Float32Array), shares: unpack(DATA.leaks.shares, Uint8Array) };

/** A set's curve, as points [time, mean, low, high] in percent. */
function leakCurve({ row }) {
  const curve = [];
  for (let at = LEAKS.starts[row]; at < LEAKS.starts[row + 1]; at++) {
    curve.push([LEAKS.times[at], ...Array.from(LEAKS.shares.subarray(3 * at, 3 * at + 3), (code) => code / 2)]);
  }
  return curve;
}

/** A curve's value at a time, or undefined beyond its ends. */
function valueAt(curve, time) {
  const near = 1e-6 * Math.abs(DATA.times.at(-1));
  for (let i = 1; i < curve.length; i++) {
    const [[before, from], [after, to]] = [curve[i - 1], curve[i]];
    if (time >= Math.min(before, after) - near && time <= Math.max(before, after) + near) {
      return from + ((to - from) * (time - before)) / (after - before);
    }
  }
  return undefined;
}

function verdictText(set) {
  const [verdict, remark] = [wordOf(set, "verdict"), wordOf(set, "remark")];
  if (set.rejected) return `Rejected: ${remark || "it was not kept"}.`;
  if (set.look === "background") return "This is only what the other sets leave over. It is not a vortex.";
  if (verdict === "unverified") return `Unverified: ${remark || "no test of it could be made"}.`;
  if (!verdict) return "It was not tested.";
  if (!hasFigure(set, "trapped")) return "Verified: it passed the tests of this run.";
  const [held, trapped] = ["held", "trapped"].map((key) => figureText(set, key));
  return `Verified: ${held}% of its ${DATA.fluid} stays and goes half-way round it, and ${trapped}% all the way.`;
}

class ChosenPanel {
  constructor() {
    this.leak = new Chart(byId("leak").firstChild);
  }

  show(set) {
    Object.assign(this, { set, curve: leakCurve(set) });
    const kind = set.rejected || set.kind === "coherent set" ? "" : `: ${set.kind}`;
    byId("chosen-name").replaceChildren(swatch(set), nameOf(set) + kind);
    byId("chosen-verdict").textContent = verdictText(set);
    byId("chosen-verdict").className = ["rejected", "dashed"].includes(set.look) ? "caveat" : "";
    const known = columnsIn("table", "details").filter(({ key }) => hasFigure(set, key) && !TOLD_IN_WORDS.includes(key));
    const isMain = ({ key, words, place }) => !words && place === "table" && !/^(place_|birth)/.test(key);
    const main = known.filter(isMain).slice(0, MOST_MAIN_FIGURES);
    const tile = ({ key, title, unit }) =>
      element("div", element("dt", title), element("dd", figureText(set, key), muted(` ${unit}`), element("small", rangeText(set, key))));
    const pair = ({ key, title, unit }) => element("div", element("dt", title, muted(` ${unit}`)), element("dd", figureText(set, key)));
    byId("main-figures").replaceChildren(...main.map(tile));
    byId("figures").replaceChildren(...known.filter((column) => !main.includes(column)).map(pair));
    byId("leak").hidden = !this.curve.length;
    byId("diagnosed")?.replaceChildren(nameOf(set));
    for (const output of document.querySelectorAll("#diagnostics output")) output.value = figureText(set, output.dataset.key);
  }

  showTime(frame) {
    const { set, curve } = this;
    if (!curve.length) return;
    const time = DATA.times[frame];
    const now = valueAt(curve, time);
    const edge = (end) => curve.map((point) => [point[0], point[end]]);
    const range = { points: [...edge(2), ...edge(3).reverse()], colour: TAKEN, filled: true };
    this.leak.show({
      title: `The share of its first ${DATA.fluid} that is still with ${nameOf(set)}`,
      xLabel: `${DATA.timeUnit || "time"} from ${DATA.timeLabels[0]}`,
      yRange: [0, 104],
      series: [range, { points: curve, colour: TAKEN }],
      marks: now === undefined ? [] : [{ x: time, label: "" }],
    });
    const about = `Leak curve: how much of its first ${DATA.fluid} is with it`;
    const value = now === undefined ? [] : [`, ${Math.round(now)}% at `, element("time", DATA.timeLabels[frame])];
    byId("leak").lastChild.replaceChildren(about, ...value);
  }
}
