// The chosen life: its path close up, its size through time, and what happened to it.

/** The close-up draws no more of a life's outlines than this. */
const MOST_OUTLINES = 12;

const eventsOf = (life) =>
  (DATA.events[life.id] ?? []).map(([date, words, id]) => ({ date: DATA.dates[date], words, id, other: LIFE_BY_ID.get(id) }));

class LifeMap extends AtlasMap {
  /** It looks at the whole of the life's path. */
  aim(width, height) {
    const { camera, scene: { chosen } } = this;
    const [least, most] = chosen.box;
    const middle = least.map((at, axis) => (at + most[axis]) / 2);
    const margin = (4 * chosen.radius) / this.mapData.unitLength;
    const sides = [(most[0] - least[0]) * narrowing(middle[1]) + margin, most[1] - least[1] + margin];
    camera.frame(width, height);
    Object.assign(camera, { centre: middle, zoom: Math.max(Math.min(width / sides[0], height / sides[1]) / camera.fit, 1) });
    camera.frame(width, height);
  }

  window() {
    const { camera } = this;
    return [camera.place(0, camera.height), camera.place(camera.width, 0)];
  }

  drawLives() {
    const { chosen, time } = this.scene;
    for (const other of new Set(eventsOf(chosen).map(({ other }) => other).filter(Boolean))) {
      this.drawPath(other, Infinity, MUTED, 1, [2, 3]);
    }
    const every = Math.ceil(chosen.shapeTimes.length / MOST_OUTLINES);
    for (const then of chosen.shapeTimes.filter((_, i) => i % every === 0)) {
      for (const { shape, x, y } of this.placed(chosen, then)) {
        this.paint(this.outline(shape, x, y) ?? new Path2D(), null, `${chosen.colour}66`, 0.8);
      }
    }
    if (chosen.isAlive(time)) for (const place of this.placed(chosen, time)) this.drawEddy(place);
    this.drawPath(chosen, Infinity, INK, 1.3);
    for (const [then, fill] of [[0, "#fff"], [Infinity, INK]]) {
      for (const { x, y } of this.placed(chosen, then)) {
        const end = new Path2D();
        end.arc(x, y, 3, 0, 2 * Math.PI);
        this.paint(end, fill, INK, 1.2);
      }
    }
  }
}

function sizePlot(life, time) {
  const [start, startLabel] = life.birth;
  const points = Array.from(life.shapeTimes, (then, i) => [then - start, life.sizes[i]]).filter(([, size]) => size >= 0);
  const { colour } = life;
  const most = points.reduce((most, [, size]) => Math.max(most, size), 0);
  const ends = { points: [[0, 0], [life.death[0] - start, 0]], colour: "none" };
  return {
    title: `The size of ${nameOf(life)} through time`,
    xLabel: `${DATA.timeUnit || "time"} from ${startLabel}`,
    yRange: [0, 1.15 * most || 1],
    series: [ends, { points, colour }, { points, colour, dot: 4 }],
    marks: life.isAlive(time) ? [{ x: time - start, label: "" }] : [],
  };
}

function placeText(point) {
  const { axes, lower, upper } = DATA.mapData;
  const middle = lower.map((at, axis) => (at + upper[axis]) / 2);
  const digits = (at) => (DATA.mapData.geographic ? Math.round(10 * at) / 10 : Number(at.toPrecision(4)));
  return nearestCopy(point, middle).map((at, axis) => axisLabel(axes[axis], digits(at))).join(", ");
}

/** The items of a life's story. `onChoose(id, time)` hears of a click on another track. */
function story(life, onChoose) {
  const item = ([, label], ...words) => element("li", element("time", label), " ", ...words);
  const events = eventsOf(life).map(({ date, words, id, other }) => {
    const name = `track ${id}`;
    const link = other ? Object.assign(element("button", name), { className: "link", onclick: () => onChoose(id, date[0]) }) : name;
    return item(date, `${words} `, link);
  });
  const tracked = DATA.noun === "Track";
  const merges = eventsOf(life).some(({ words }) => words === "Merges into");
  const born = !tracked ? "Starts" : life.birth[0] <= INSTANT ? "Already there" : "First found";
  const lasts = life.death[0] >= DATA.times.at(-1) - INSTANT;
  const dies = !tracked ? "Ends" : merges ? "Last on its own" : lasts ? "Still there" : "Last found";
  const seen = life.isAlive(life.death[0]) ? "" : ", last seen";
  return [
    item(life.birth, `${born} at ${placeText(life.centre(0))}`),
    ...events,
    item(life.death, `${dies}${seen} at ${placeText(life.centre(Infinity))}`),
  ];
}
