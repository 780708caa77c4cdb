// The map on a canvas: a backdrop or coloured points, then land, outlines and axes.

const INK = "#1b2733";
const MUTED = "#566575";
const [SEA, LAND, COAST] = ["#f3f7fb", "#d9d4c7", "#b3aa96"];
const [BEYOND, OUTAGE] = ["#c4cad2", "#8d62b8"];
const FONT = "11px system-ui, sans-serif";

/** For each look: the opacity of the fill, and the width and the dashes of the outline. */
const LOOKS = {
  solid: ["e6", 1, []],
  pale: ["40", 1.3, []],
  dashed: ["1f", 1.3, [4, 3]],
  background: ["b3", 0.6, []],
  rejected: ["26", 1, [2, 2]],
};
/** A set that is brought into view is magnified until its radius has so many pixels. */
const LEAST_REVEALED = 7;

const ringsOf = remembered(unpackRings);

class MapView {
  /** `describe()` gives what to draw: the `frame`, the `sets`, the `chosen` one, a `layer`, a `backdrop`. */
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
    canvas.classList.toggle("zoomed", camera.zoom > 1);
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
    this.drawBackdrop();
    this.drawDots(this.shifts.filter(inView));
    this.paint(this.path(ringsOf(mapData.missing)), `${OUTAGE}26`, OUTAGE, 0.7, [3, 3]);
    this.paint(this.path(ringsOf(mapData.beyond)), BEYOND);
    this.paint(this.path(ringsOf(mapData.land)), LAND, COAST, 0.7);
    this.drawSets();
    this.drawAxes(lower, upper);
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
    const snapshot = this.mapData.snapshots[scene.frame];
    if (!snapshot.points) return;
    const colourOf = pointColours(this.mapData.values[snapshot.values], scene, camera.solid);
    const image = this.dots.draw(camera, snapshotPoints(snapshot), this.dotReach(snapshot), colourOf, shifts);
    this.pen.drawImage(image, 0, 0, image.width / this.dots.ratio, image.height / this.dots.ratio);
  }

  dotReach(snapshot) {
    return snapshot.reach;
  }

  /** The whole periods by which a box may move into view. */
  copies() {
    return this.shifts;
  }

  drawBackdrop() {
    const field = this.scene.backdrop;
    for (const [dx, dy] of field ? this.copies([0, 1].map((end) => [field.x[end], field.y[end]])) : []) {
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

  /** Strong, weak and unverified sets differ in their fill and their line. */
  paintSet(path, { look, colour }) {
    const [opacity, width, dashes] = LOOKS[look];
    if (this.scene.backdrop && look !== "background") this.paint(path, "#ffffffb3");
    // A line along a filament would make a little water look like much.
    const thinning = DATA.carried && this.scene.frame > 0 ? (look === "solid" ? 0.2 : 0.6) : 1;
    this.paint(path, colour + opacity, look === "rejected" ? MUTED : colour, thinning * width, dashes);
  }

  drawSets() {
    const { frame, sets, chosen, layer } = this.scene;
    this.shapes = sets.filter(({ spot }) => !spot).map((set) => ({ set, path: this.path(set.outlines[frame]) }));
    for (const { set, path } of this.shapes) {
      if (layer.pick) this.paint(path, null, INK, 0.8, LOOKS[set.look][2]);
      else this.paintSet(path, set);
      this.paint(this.specks(strayWater(set, frame), 1.2), set.colour, null, 1, [], "nonzero");
    }
    this.paint(this.crosses(sets.filter(({ spot }) => spot), 2.5), null, MUTED);
    if (chosen) {
      const path = chosen.spot ? this.crosses([chosen], 5) : this.path(chosen.outlines[frame]);
      const thin = DATA.carried && frame > 0 && !chosen.spot; // a bold line would fill the space between filaments
      this.paint(path, null, "#fff", thin ? 2.2 : 4);
      this.paint(path, null, INK, thin ? 1.2 : 2);
      this.drawTrack(chosen);
    }
    this.drawNumbers();
  }

  /** A cross where each of these candidates started. */
  crosses(sets, arm) {
    const path = new Path2D();
    for (const [dx, dy] of this.shifts) {
      for (const { centroids: [place] } of sets) {
        const [x, y] = this.project(place[0] + dx, place[1] + dy);
        for (const up of [arm, -arm]) {
          path.moveTo(x - arm, y - up);
          path.lineTo(x + arm, y + up);
        }
      }
    }
    return path;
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
    const { frame, chosen } = this.scene;
    const middle = (set) => this.project(...nearestCopy(set.centroids[frame], this.camera.centre));
    const isRoomy = (path, x, y) => [-9, 9].every((by) => this.holds(path, x + by, y) && this.holds(path, x, y + 0.7 * by));
    let named = !chosen || chosen.look === "background";
    for (const { set, path } of this.shapes) {
      const [x, y] = middle(set);
      if (Number.isNaN(x) || set.look === "background" || !isRoomy(path, x, y)) continue;
      this.write(set.id, x, y, "center", INK);
      named ||= set === chosen;
    }
    if (named) return;
    const [x, y] = middle(chosen);
    this.write(nameOf(chosen), x, y - 18, "center", INK);
  }

  /** A set's centre at the time that is drawn, and its radius in pixels if that is known. */
  locate(set) {
    const radius = (figure(set, "radius") / this.mapData.unitLength) * this.mapData.stretch[1] * this.camera.scale;
    return { centre: set.centroids[this.scene.frame], radius };
  }

  /** Pans and zooms no more than it takes to show a set. */
  reveal(set) {
    const { camera } = this;
    if (camera.solid) return;
    this.draw();
    const { centre, radius } = this.locate(set);
    if (Number.isNaN(centre[0])) return;
    const room = 0.4 * Math.min(camera.width, camera.height);
    const factor = clamp(radius, LEAST_REVEALED, room) / radius || 1;
    const place = nearestCopy(centre, camera.centre);
    const [x, y] = this.project(...place);
    const margin = (radius || 0) + 12;
    const seen = x > margin && x < camera.width - margin && y > margin && y < camera.height - margin;
    if (factor === 1 && seen) return;
    camera.magnify(factor);
    camera.lookAt(camera.endless?.[0] ? place : centre);
    this.redraw();
  }

  /** How far a place is from a pixel. */
  pixelsTo(place, x, y) {
    const pixel = this.project(...place);
    return Math.hypot(pixel[0] - x, pixel[1] - y);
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
    const { frame, sets } = this.scene;
    const shape = this.shapes.findLast(({ path }) => this.holds(path, x, y));
    if (shape) return shape.set;
    const values = this.mapData.values[this.mapData.snapshots[frame].values];
    const label = values && unpackLabels(values)[this.dots.ownerAt(x, y)];
    const apart = (set) => this.pixelsTo(set.centroids[frame], x, y);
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
