// The map on a canvas: a backdrop or coloured points, then land, outlines and axes.

const INK = "#1b2733";
const MUTED = "#566575";
const [SEA, LAND, COAST] = ["#f3f7fb", "#d9d4c7", "#b3aa96"];
const [BEYOND, OUTAGE] = ["#c4cad2", "#8d62b8"];
const FONT = "11px system-ui, sans-serif";

const ringsOf = remembered(unpackRings);

class MapView {
  /** `describe()` gives what to draw: the `snapshot`'s number, the `sets`, the `chosen` one, a `layer`. */
  constructor(canvas, mapData, describe) {
    Object.assign(this, { canvas, mapData, describe, shapes: [] });
    this.camera = new Camera(mapData);
    this.dots = new Dots();
    this.pen = canvas.getContext("2d");
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  /** Draws before the next repaint, once however often it is asked. */
  redraw() {
    cancelAnimationFrame(this.pending);
    this.pending = requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { canvas, camera, pen } = this;
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!width || !height) return;
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    pen.scale(canvas.width / width, canvas.height / height);
    Object.assign(pen, { font: FONT, lineJoin: "round" });
    this.scene = this.describe();
    this.aim(width, height);
    this.project = camera.projector();
    if (camera.solid) {
      this.drawCage();
      this.drawDots([[0, 0]]);
    } else {
      this.drawFlat();
    }
  }

  aim(width, height) {
    this.camera.frame(width, height);
  }

  /** The least and greatest coordinates that are drawn. */
  window() {
    const { camera, mapData } = this;
    const lower = camera.place(0, camera.height).map((at, axis) => Math.max(at, mapData.lower[axis]));
    const upper = camera.place(camera.width, 0).map((at, axis) => Math.min(at, mapData.upper[axis]));
    return [lower, upper];
  }

  drawFlat() {
    const { pen, mapData } = this;
    const [lower, upper] = this.window();
    const [xs, ys] = mapData.periods.map((period) => (period ? [0, -period, period] : [0]));
    this.shifts = xs.flatMap((dx) => ys.map((dy) => [dx, dy]));
    const inView = (shift) =>
      shift.every((by, axis) => mapData.lower[axis] + by < upper[axis] && mapData.upper[axis] + by > lower[axis]);
    const frame = this.path([[...lower, upper[0], lower[1], ...upper, lower[0], upper[1]]], [[0, 0]]);
    pen.save();
    pen.clip(frame);
    this.paint(frame, SEA);
    this.drawDots(this.shifts.filter(inView));
    this.drawBackdrop();
    this.paint(this.path(ringsOf(mapData.missing)), `${OUTAGE}26`, OUTAGE, 0.7, [3, 3]);
    this.paint(this.path(ringsOf(mapData.beyond)), BEYOND);
    this.paint(this.path(ringsOf(mapData.land)), LAND, COAST, 0.7);
    this.drawAxes(lower, upper);
    this.drawSets();
    pen.restore();
    this.paint(frame, null, "#aeb9c5");
  }

  /** Rings in coordinates as a path in pixels, with a copy for each shift. */
  path(rings, shifts = this.shifts, closed = true) {
    const path = new Path2D();
    for (const [dx, dy] of shifts) {
      for (const ring of rings) {
        for (let at = 0; at < ring.length; at += 2) {
          const pixel = this.project(ring[at] + dx, ring[at + 1] + dy);
          path[at ? "lineTo" : "moveTo"](pixel[0], pixel[1]);
        }
        if (closed) path.closePath();
      }
    }
    return path;
  }

  /** Points in coordinates as small discs. */
  specks(points, radius) {
    const path = new Path2D();
    for (const [dx, dy] of this.shifts) {
      for (const point of points) {
        const [x, y] = this.project(point[0] + dx, point[1] + dy);
        path.moveTo(x + radius, y);
        path.arc(x, y, radius, 0, 2 * Math.PI);
      }
    }
    return path;
  }

  paint(path, fill, stroke = null, lineWidth = 1, dashes = [], rule = "evenodd") {
    const { pen } = this;
    Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth });
    pen.setLineDash(dashes);
    if (fill) pen.fill(path, rule);
    if (stroke) pen.stroke(path);
  }

  write(words, x, y, textAlign, fillStyle = MUTED) {
    const { pen } = this;
    Object.assign(pen, { textAlign, fillStyle, textBaseline: "middle", strokeStyle: "#fffc", lineWidth: 3 });
    pen.setLineDash([]);
    pen.strokeText(words, x, y);
    pen.fillText(words, x, y);
  }

  drawDots(shifts) {
    const { camera, scene } = this;
    const snapshot = this.mapData.snapshots[scene.snapshot];
    if (!snapshot.points) return;
    const colourOf = pointColours(this.mapData.values[snapshot.values], scene, camera.solid);
    const image = this.dots.draw(camera, snapshotPoints(snapshot), this.dotReach(snapshot), colourOf, shifts);
    this.pen.drawImage(image, 0, 0, image.width / this.dots.ratio, image.height / this.dots.ratio);
  }

  dotReach(snapshot) {
    return snapshot.reach;
  }

  drawBackdrop() {
    const field = this.scene.layer.backdrops?.find(({ snapshot }) => snapshot === this.scene.snapshot);
    for (const [dx, dy] of field ? this.shifts : []) {
      const [left, bottom] = this.project(field.x[0] + dx, field.y[0] + dy);
      const [right, top] = this.project(field.x[1] + dx, field.y[1] + dy);
      this.pen.drawImage(backdropImage(field), left, top, right - left, bottom - top);
    }
  }

  drawAxes(lower, upper) {
    const [left, bottom] = this.project(...lower);
    const [right, top] = this.project(...upper);
    const lines = [];
    const [across, up] = this.mapData.axes;
    for (const x of axisTicks(across, lower[0], upper[0], (right - left) / 110)) {
      const [at] = this.project(x, lower[1]);
      lines.push([x, lower[1], x, upper[1]]);
      if (at > left + 24 && at < right - 60) this.write(axisLabel(across, x), at, bottom - 9, "center");
    }
    for (const y of ticks(lower[1], upper[1], (bottom - top) / 70)) {
      const [, at] = this.project(lower[0], y);
      lines.push([lower[0], y, upper[0], y]);
      if (at > top + 24 && at < bottom - 20) this.write(axisLabel(up, y), left + 4, at, "left");
    }
    this.paint(this.path(lines, [[0, 0]], false), null, "#1b273312");
    this.write(axisName(across), right - 4, bottom - 9, "right");
    this.write(axisName(up), left + 4, top + 10, "left");
  }

  drawSets() {
    const { snapshot, sets, chosen, layer } = this.scene;
    this.shapes = sets.map((set) => ({ set, path: this.path(set.outlines[snapshot]) }));
    for (const { set, path } of this.shapes) {
      const filled = !layer.pick || (layer.ofChosen && set !== chosen);
      const opacity = layer.pick || layer.backdrops ? "59" : "d9";
      if (set.rejected) this.paint(path, filled ? "#56657526" : null, MUTED, 1, [3, 2]);
      else this.paint(path, filled ? set.colour + opacity : null, filled ? set.colour : INK);
    }
    for (const set of sets) {
      this.paint(this.specks(waterAtSnapshot(set, snapshot), 1.2), set.colour, null, 1, [], "nonzero");
    }
    if (chosen) {
      const path = this.path(chosen.outlines[snapshot]);
      const thin = DATA.carried && snapshot > 0; // a bold line would fill the space between filaments
      this.paint(path, null, "#fff", thin ? 2.2 : 4);
      this.paint(path, null, INK, thin ? 1.2 : 2);
      this.drawTrack(chosen);
    }
    this.drawNumbers();
  }

  /** The path of a set's centroid, in one piece across a seam. */
  drawTrack(set) {
    const track = [];
    for (const centroid of set.centroids.filter(([x]) => !Number.isNaN(x))) {
      track.push(...(track.length ? nearestCopy(centroid, track.slice(-2)) : centroid));
    }
    // Between two times alone, a set may have gone any way round a periodic domain.
    if (track.length > 4) this.paint(this.path([track], this.shifts, false), null, INK + "99", 1.2, [2, 3]);
  }

  drawNumbers() {
    const { snapshot, sets, chosen } = this.scene;
    for (const set of sets) {
      const [x, y] = this.project(...set.centroids[snapshot]);
      if (Number.isNaN(x)) continue;
      const { path } = this.shapes.find((shape) => shape.set === set);
      const roomy = [-9, 9].every((by) => this.holds(path, x + by, y) && this.holds(path, x, y + 0.7 * by));
      if (roomy && !set.background) this.write(set.id, x, y, "center", INK);
      else if (set === chosen) this.write(`Set ${set.id}`, x, y - 18, "center", INK);
    }
  }

  drawCage() {
    const { lower, upper, axes } = this.mapData;
    const cage = new Path2D();
    const corner = (bits) => [...this.project(...lower.map((at, i) => ((bits >> i) & 1 ? upper[i] : at)))];
    axes.forEach((axis, i) => {
      for (const bits of [0, 1, 2, 3, 4, 5, 6, 7].filter((bits) => !((bits >> i) & 1))) {
        cage.moveTo(...corner(bits));
        cage.lineTo(...corner(bits | (1 << i)));
      }
    });
    this.paint(cage, null, "#aeb9c5");
    axes.forEach((axis, i) => {
      const [x, y] = corner(1 << i);
      this.write(`${axis.name} = ${shortNumber(upper[i])}`, x, y + (i ? -9 : 11), "center");
    });
  }

  holds(path, x, y) {
    const ratio = this.canvas.width / this.camera.width;
    return this.pen.isPointInPath(path, x * ratio, y * ratio, "evenodd");
  }

  /** The set at a pixel, or else one whose centroid is within a fingertip of it. */
  setAt(x, y) {
    if (!this.scene) return undefined;
    const { snapshot, sets } = this.scene;
    const shape = this.shapes.findLast(({ path }) => this.holds(path, x, y));
    if (shape) return shape.set;
    const values = this.mapData.values[this.mapData.snapshots[snapshot].values];
    const label = values && unpackLabels(values)[this.dots.ownerAt(x, y)];
    const apart = (set) => {
      const pixel = this.project(...set.centroids[snapshot]);
      return Math.hypot(pixel[0] - x, pixel[1] - y);
    };
    const near = sets.filter((set) => apart(set) < 14).sort((a, b) => apart(a) - apart(b));
    return sets.find((set) => set.id === label) ?? near[0];
  }
}

function nearestCopy(point, reference) {
  return DATA.mapData.periods.map((period, axis) => {
    const turns = period && Math.round((point[axis] - reference[axis]) / period);
    return point[axis] - period * turns;
  });
}

/** Far apart, meridians are multiples of 30°, which stay round beyond the dateline. */
function axisTicks({ unit }, least, most, count) {
  const wide = unit === "°E" && most - least > 25 * count;
  return wide ? ticks(least / 30, most / 30, count, 1).map((tick) => 30 * tick) : ticks(least, most, count);
}

function axisName({ name, unit }) {
  if (unit.startsWith("°")) return "";
  return unit ? `${name} (${unit})` : name;
}

function axisLabel({ unit }, value) {
  if (!unit.startsWith("°")) return shortNumber(value, 7);
  const degrees = value - 360 * Math.round(value / 360);
  const side = Math.abs(degrees) % 180 ? (unit === "°E" ? "WE" : "SN")[+(degrees > 0)] : "";
  return `${shortNumber(Math.abs(degrees), 7)}°${side}`;
}
