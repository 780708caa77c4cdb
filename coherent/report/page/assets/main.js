// The page of one run: it adds the layers of colour, the timeline and the method's charts.

/** A click on an empty place chooses a rejected candidate that starts within so many pixels. */
const NEAR_CLICK = 40;

class RunReport extends Report {
  constructor({ mapData, profile, sets, charts }) {
    // The rows beyond `sets` are rejected candidates that have only a place.
    super(ROWS.map((row, i) => Object.assign(row, { feature: null, threshold: null }, sets[i] ?? { spot: true })));
    Object.assign(this, { mapData, profile });
    document.querySelectorAll("#spectrum .chart").forEach((box, i) => new Chart(box).show(sequencePlot(charts[i])));
    if (byId("curve")) this.curve = new Chart(byId("curve"));
    if (mapData || profile) this.connectLayers(listLayers(mapData ?? profile, this.sets));
    if (profile) this.plot = new Chart(byId("profile"));
    if (mapData) this.connectMaps();
    if (byId("timeline")) this.timeline = new Timeline(byId("timeline"), this.sets, (set) => this.goTo(set));
    this.start();
  }

  isAlive(set, frame) {
    return !this.mapData || !Number.isNaN(set.centroids[frame][0]);
  }

  scene() {
    const scene = super.scene();
    return { ...scene, layer: this.layer?.ofChosen ? layerFor(scene.chosen) : this.layer };
  }

  connectLayers(layers) {
    const select = byId("layer");
    const groups = new Map([[undefined, select]]);
    layers.forEach(({ name, group }, i) => {
      if (!groups.has(group)) groups.set(group, select.appendChild(Object.assign(element("optgroup"), { label: group })));
      groups.get(group).append(new Option(name, i));
    });
    // With no sets, the first eigenvector is often a constant. With no map, a set is seen by its vector.
    const second = (layers[0].name.endsWith("vector 1") && layers[1]?.name.endsWith("vector 2")) || (this.profile && layers[1]?.ofChosen);
    select.value = Number(Boolean(second));
    this.layer = layers[select.value];
    select.onchange = () => {
      this.layer = layers[select.value];
      this.draw();
    };
  }

  connectMaps() {
    placeSets(this.mapData, this.sets);
    this.map = new MapView(byId("map"), this.mapData, () => this.scene());
    if (!this.table) return;
    const close = (layer) => () => {
      const scene = this.scene();
      const alone = this.map.camera.solid ? [this.chosen] : scene.sets;
      return { ...scene, layer: layer(this.chosen), sets: alone, backdrop: undefined };
    };
    this.closeUps = [new WaterView(byId("close-up"), this.mapData, close(() => BY_SET))];
    if (byId("vector-view")) this.closeUps.push(new CloseUp(byId("vector-view"), this.mapData, close(layerFor)));
  }

  rejectedNear(x, y) {
    const apart = (set) => this.map.pixelsTo(set.centroids.find(([at]) => !Number.isNaN(at)) ?? [NaN, NaN], x, y);
    return this.sets.filter((set) => set.rejected && apart(set) < NEAR_CLICK).sort((a, b) => apart(a) - apart(b))[0];
  }

  describe(set) {
    super.describe(set);
    if (this.mapData) byId("water").hidden = Boolean(set.spot);
    if (byId("vector")) {
      byId("vector").hidden = set.feature === null;
      byId("vector").lastChild.textContent = `Sparse vector ${set.feature + 1}, at the time of the map`;
    }
    if (!this.curve) return;
    byId("cheeger").hidden = !set.curve?.[1].some((ratio) => ratio !== null);
    if (byId("cheeger").hidden) return;
    const plot = cheegerPlot(set, figure(set, "cheeger_ratio"));
    this.curve.show(plot);
    byId("cheeger").lastChild.textContent = plot.caption;
  }

  closeUpCaption() {
    const { chosen, frame } = this;
    if (!this.isAlive(chosen, frame)) return ["It does not exist at this time."];
    if (waterAt(chosen, frame)) {
      const dot = (colour) => swatch({ look: "solid", colour });
      return [element("div", dot(OWN_WATER), `Its own ${DATA.fluid}, which should stay together`), dot(RING_WATER), "A ring round it"];
    }
    if (!DATA.carried || chosen.outlines[frame].length) return ["Close-up"];
    return [`Its tracers: ${chosen.rejected ? "a rejected outline is not carried" : "its outline is not known at this time"}`];
  }

  draw() {
    super.draw();
    if (!this.layer) return;
    const scene = this.scene();
    showLegend(byId("legend"), this.mapData ? scene.layer : {});
    if (this.closeUps) byId("close-up-caption").replaceChildren(...this.closeUpCaption());
    for (const view of this.closeUps ?? []) view.redraw();
    this.timeline?.show(scene);
    this.plot?.show(profilePlot(this.profile, scene));
  }
}

const report = new RunReport(DATA);
