// What every page does: it keeps the clock, the map, the key, the table and the chosen set in step.

/** A kind of page gives it a `map`, and says in `isAlive(set, frame)` when a set is on that. */
class Report {
  constructor(sets) {
    Object.assign(this, { sets, shown: [], chosen: undefined });
    if (byId("time")) {
      this.player = new Player(byId("play"), byId("time"), () => this.draw());
      // The slider would jump as the time's text changes in length.
      byId("now").style.minWidth = `${Math.max(...DATA.timeLabels.map(({ length }) => length))}ch`;
    }
    if (byId("backdrop")) byId("backdrop").onchange = () => this.draw();
    if (!sets.length) return;
    this.key = new Key(byId("key") ?? element("span"), sets, () => this.filter());
    this.limits = new Limits(() => this.filter());
    this.table = new SetTable(byId("sets"), (set) => this.goTo(set));
    this.panel = new ChosenPanel();
    // A number is taken when it is finished, or 999 would choose 99 on the way.
    byId("find").onchange = ({ target }) => this.find(target.value.trim());
  }

  get frame() {
    return this.player?.frame ?? 0;
  }

  /** What any map needs to know. */
  scene() {
    const { frame, chosen, shown } = this;
    return { frame, chosen, sets: shown, backdrop: byId("backdrop")?.checked ? backdropAt(frame) : undefined };
  }

  start() {
    if (this.map) {
      const { solid, sides } = this.map.camera;
      this.map.canvas.style.setProperty("--aspect", solid ? 1.1 : sides[0] / sides[1]);
      steer(this.map, (x, y) => this.clicked(x, y));
    }
    if (this.table) this.filter();
    else this.draw();
  }

  filter() {
    this.shown = this.sets.filter((set) => this.key.allows(set) && this.limits.allows(set));
    this.table.show(this.shown);
    if (this.shown.includes(this.chosen) || (this.chosen && !this.shown.length)) return this.draw();
    const listed = this.table.shown;
    this.choose(listed.find((set) => set.look !== "background") ?? listed[0]);
  }

  /** The clock moves to the frame of the set's life that is nearest to the one wanted. */
  choose(set, wanted = this.frame) {
    this.chosen = set;
    const alive = DATA.times.map((_, frame) => frame).filter((frame) => this.isAlive(set, frame));
    alive.sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted));
    if (this.player && alive.length) byId("time").value = alive[0];
    for (const id of ["not-found", "map-remark"]) byId(id)?.replaceChildren();
    this.table.reveal(set);
    this.describe(set);
    this.draw();
  }

  /** Chooses a set, and brings it into view on the map. */
  goTo(set, wanted) {
    this.choose(set, wanted);
    if (!this.map) return;
    this.map.reveal(set);
    this.map.canvas.scrollIntoView({ block: "nearest" });
  }

  find(text) {
    const set = this.sets.find(({ id }) => id === Number(text.replaceAll(",", "")));
    if (set) this.goTo(set);
    const hidden = set && !this.shown.includes(set) && !set.rejected ? `The filters leave out ${nameOf(set).toLowerCase()}.` : "";
    byId("not-found").textContent = text && !set ? `This page has no ${DATA.noun.toLowerCase()} ${text}.` : hidden;
  }

  clicked(x, y) {
    const set = this.map.setAt(x, y) ?? this.rejectedNear(x, y);
    if (set) this.choose(set);
    else if (this.table) byId("map-remark").textContent = DATA.nothingHere;
  }

  rejectedNear() {
    return undefined;
  }

  describe(set) {
    this.panel.show(set);
  }

  draw() {
    const { frame, backdrop } = this.scene();
    if (this.player) {
      byId("now").value = DATA.timeLabels[frame];
      byId("time").setAttribute("aria-valuetext", DATA.timeLabels[frame]);
    }
    if (byId("backdrop")) {
      const absent = byId("backdrop").checked ? { ends: ["(not stored for this time)", ""] } : {};
      showLegend(byId("backdrop-legend"), backdrop ? backdropStyle(backdrop) : absent);
    }
    this.key?.count(this.shown.filter((set) => this.isAlive(set, frame)));
    this.panel?.showTime(frame);
    this.map?.redraw();
  }
}

function showLegend(legend, { ramp, ends }) {
  const [least, bar, most] = legend.children;
  [legend.hidden, bar.hidden] = [!ends, !ramp];
  [least.textContent, most.textContent] = ends ?? ["", ""];
  if (ramp) bar.style.background = `linear-gradient(to right, ${ramp})`;
}
