// A bar for each set from its birth to its death, and a line at the time that the map shows.

class Timeline {
  /** `onChoose(set)` hears of a chosen bar. A set's `life` is in shares of the window. */
  constructor(box, sets, onChoose) {
    this.bars = new Map(sets.filter(({ life }) => life).map((set) => [set, Timeline.bar(set, onChoose)]));
    this.now = element("i");
    this.box = box;
  }

  /** The table's rows reach the same sets from the keyboard. */
  static bar(set, onChoose) {
    const { from, to, text } = set.life;
    const bar = Object.assign(element("button", String(set.id)), { className: set.look, tabIndex: -1 });
    bar.title = `${nameOf(set)}: ${text}`;
    bar.setAttribute("aria-label", bar.title);
    Object.assign(bar.style, { left: `${100 * from}%`, width: `${100 * (to - from)}%` });
    bar.style.setProperty("--colour", set.colour);
    bar.onclick = () => onChoose(set);
    return bar;
  }

  /** Lives that do not overlap share a lane, which keeps the timeline low. */
  arrange(sets) {
    const lanes = [];
    for (const set of sets.filter(({ life }) => life).sort((a, b) => a.life.from - b.life.from)) {
      const lane = lanes.find(({ end }) => end < set.life.from) ?? lanes[lanes.push({ box: element("div") }) - 1];
      lane.end = set.life.to;
      lane.box.append(this.bars.get(set));
    }
    this.box.replaceChildren(...lanes.map(({ box }) => box), this.now);
    this.box.style.setProperty("--lanes", lanes.length);
  }

  show({ sets, chosen, frame }) {
    if (sets !== this.shown) this.arrange((this.shown = sets));
    for (const [set, bar] of this.bars) bar.setAttribute("aria-pressed", set === chosen);
    this.now.style.left = `${(100 * DATA.times[frame]) / DATA.times.at(-1)}%`;
  }
}
