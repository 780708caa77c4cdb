// The page of a tiled run or a census: it adds the chosen life's story, and the statistics.

class AtlasReport extends Report {
  constructor() {
    super(LIVES);
    this.map = new AtlasMap(byId("map"), () => this.scene());
    if (this.table) {
      this.closeUp = new LifeMap(byId("close-up"), () => ({ ...this.scene(), backdrop: undefined }));
      this.sizeChart = new Chart(byId("size"));
    }
    for (const id of ["paths", "tiles"]) byId(id)?.addEventListener("change", () => this.draw());
    for (const button of document.querySelectorAll("#mergers button")) {
      button.onclick = () => {
        this.follow(Number(button.value), Number(button.closest("tr").dataset.time));
        scrollTo(0, 0);
      };
    }
    document.querySelectorAll("#statistics .chart").forEach((box, i) => new Chart(box).show(bandPlot(DATA.charts[i])));
    this.start();
  }

  isAlive(life, frame) {
    return life.isAlive(DATA.times[frame]);
  }

  scene() {
    return { ...super.scene(), time: DATA.times[this.frame], paths: byId("paths").checked, tiles: byId("tiles")?.checked };
  }

  /** Goes to a track at the time of a merger or a split. */
  follow(id, time) {
    if (LIFE_BY_ID.has(id)) this.goTo(LIFE_BY_ID.get(id), lastUpTo(DATA.times, time));
    else this.find(String(id));
  }

  describe(life) {
    super.describe(life);
    byId("events").replaceChildren(...story(life, (id, time) => this.follow(id, time)));
  }

  draw() {
    super.draw();
    this.closeUp?.redraw();
    this.sizeChart?.show(sizePlot(this.chosen, DATA.times[this.frame]));
  }
}

/** A chart from statistics.py. A band with no value breaks the line. */
function bandPlot({ title, series, signed }) {
  const middles = DATA.bands.slice(1).map((edge, i) => (edge + DATA.bands[i]) / 2);
  const runs = (values) =>
    values
      .reduce((found, value, i) => (value === null ? found.push([]) : found.at(-1).push([middles[i], value]), found), [[]])
      .filter((run) => run.length);
  const drawn = series.flatMap(({ colour, values, quartiles }) => {
    const [lower, upper] = (quartiles ?? [[], []]).map(runs);
    return [
      ...lower.map((run, i) => ({ points: [...run, ...upper[i].reverse()], colour, filled: true })),
      ...runs(values).flatMap((points) => [{ points, colour }, { points, colour, dot: 4 }]),
    ];
  });
  const zero = { points: [[DATA.bands[0], 0], [DATA.bands.at(-1), 0]], colour: signed ? LEFT_OUT : "none" };
  const xLabel = DATA.mapData.geographic ? "latitude (°N)" : axisName(DATA.mapData.axes[1]);
  return { title, xLabel, series: [zero, ...drawn] };
}

const report = new AtlasReport();
