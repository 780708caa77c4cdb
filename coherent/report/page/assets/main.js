// Holds what the reader has chosen, and keeps the map, the table and the charts in step with it.

class Report {
  constructor({ mapData, profile, sets, charts }) {
    Object.assign(this, { mapData, profile, snapshot: 0, maps: [] });
    document.querySelectorAll("#spectrum .chart").forEach((box, i) => {
      new Chart(box).show(sequencePlot(charts[i]));
    });
    if (mapData) placeSets(mapData, sets);
    if (sets.length) {
      this.table = new SetTable(byId("sets"), sets, (set) => this.choose(set), () => this.filtered());
      this.curve = new Chart(byId("curve"));
      this.chosen = this.table.shown[0];
    }
    if (!mapData && !profile) {
      if (this.chosen) this.describeChosen();
      return;
    }
    this.connectLayers(listLayers(mapData ?? profile, sets));
    if (mapData) this.connectMaps();
    else this.plot = new Chart(byId("profile"));
    if (byId("time")) this.connectClock();
    if (byId("timeline")) this.timeline = new Timeline(byId("timeline"), sets, (set) => this.choose(set));
    if (this.chosen) this.describeChosen();
    this.draw();
  }

  scene() {
    const { snapshot, chosen } = this;
    const layer = this.layer.ofChosen ? layerFor(chosen) : this.layer;
    return { snapshot, layer, chosen, sets: this.table?.shown ?? [] };
  }

  connectLayers(layers) {
    const select = byId("layer");
    select.append(...layers.map(({ name }, i) => new Option(name, i)));
    // With no sets, the first vector of the spectrum is often a constant.
    const first = layers[0].name.endsWith("vector 1") && layers[1]?.name.endsWith("vector 2") ? 1 : 0;
    Object.assign(this, { layers, layer: layers[first] });
    select.onchange = () => {
      this.layer = layers[select.value];
      this.draw();
    };
  }

  connectMaps() {
    const map = new MapView(byId("map"), this.mapData, () => this.scene());
    const { solid, sides } = map.camera;
    map.canvas.style.setProperty("--aspect", solid ? 1.1 : sides[0] / sides[1]);
    steer(map, (set) => this.choose(set));
    this.maps = [map];
    if (!this.chosen) return;
    const close = () => ({ ...this.scene(), layer: this.closeLayer(), sets: this.closeSets(solid) });
    this.maps.push(new CloseUp(byId("close-up"), this.mapData, close));
    if (DATA.water) this.water = new WaterPanel(this.mapData);
  }

  /** A set with no outline at this time is shown by its tracers. */
  closeLayer() {
    return this.lacksOutline() ? BY_SET : layerFor(this.chosen);
  }

  closeSets(solid) {
    if (!solid) return this.table.shown;
    return this.chosen.feature === null ? [this.chosen] : [];
  }

  lacksOutline() {
    const { chosen, snapshot } = this;
    return DATA.carried && !chosen.outlines[snapshot].length && !Number.isNaN(chosen.centroids[snapshot][0]);
  }

  connectClock() {
    const show = () => {
      this.snapshot = player.frame;
      this.draw();
    };
    const player = new Player(byId("play"), byId("time"), show, 5000, 900);
  }

  /** Choosing a set shows its vector, and a click beside all sets shows their colours again. */
  choose(set) {
    if (!this.table) return;
    if (this.layer === BY_SET || this.layer === CHOSEN_VECTOR) this.layer = set ? layerFor(set) : BY_SET;
    this.chosen = set ?? this.chosen;
    if (set && this.timeline) byId("time").value = this.snapshot = snapshotInLife(set, this.snapshot);
    this.describeChosen();
    this.draw();
  }

  filtered() {
    const { shown } = this.table;
    if (shown.length && !shown.includes(this.chosen)) this.chosen = shown[0];
    this.describeChosen();
    this.draw();
  }

  describeChosen() {
    const { chosen, table } = this;
    table.mark(chosen);
    byId("chosen-name").textContent = `${chosen.rejected ? "Candidate" : chosen.background ? "Background, set" : "Set"} ${chosen.id}`;
    const fault = byId("chosen-fault");
    fault.hidden = !chosen.rejected;
    fault.textContent = chosen.rejected ? `Rejected: ${table.value(chosen, "fault") ?? "not kept"}.` : "";
    byId("figures").replaceChildren(...table.figures(chosen));
    this.water?.show(chosen);
    byId("cheeger").hidden = !chosen.curve?.[1].some((ratio) => ratio !== null);
    if (!byId("cheeger").hidden) this.curve.show(cheegerPlot(chosen));
  }

  closeUpCaption() {
    const { feature, rejected } = this.chosen;
    if (!this.lacksOutline()) return feature === null ? "Close-up" : `Sparse vector ${feature + 1}`;
    return `Its tracers: ${rejected ? "a rejected outline is not carried" : "its outline is not known at this time"}`;
  }

  draw() {
    if (!this.layers) return;
    const { layer, snapshot } = this.scene();
    byId("layer").value = this.layers.indexOf(layer);
    if (this.chosen) byId("close-up-caption")?.replaceChildren(this.closeUpCaption());
    const field = layer.backdrops?.find((one) => one.snapshot === snapshot);
    const { ramp, ends } = field ? backdropStyle(field) : layer;
    const legend = byId("legend");
    legend.hidden = !ramp || !this.mapData;
    if (ramp) {
      const [least, bar, most] = legend.children;
      [least.textContent, most.textContent] = ends;
      bar.style.background = `linear-gradient(to right, ${ramp})`;
    }
    if (byId("time")) {
      byId("now").value = this.mapData.snapshots[snapshot].time;
      byId("time").setAttribute("aria-valuetext", byId("now").value);
    }
    for (const map of this.maps) map.redraw();
    this.timeline?.show(this.scene());
    this.plot?.show(profilePlot(this.profile, this.scene()));
  }
}

new Report(DATA);
