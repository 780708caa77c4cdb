// A map of thousands of eddies. It draws only what is in view, and no finer than a pixel.

/** An eddy whose radius is fewer pixels than this is drawn as a disc. */
const LEAST_OUTLINED = 3;

/** The share of its length at the equator that a unit of x has at some y. */
const narrowing = (y) => (DATA.mapData.geographic ? Math.max(Math.cos((y * Math.PI) / 180), 0.05) : 1);

/** It pans without end round a whole period, and close up it keeps shapes true at its latitude. */
class AtlasCamera extends Camera {
  constructor(mapData) {
    super({ ...mapData, stretch: [...mapData.stretch] });
    const { lower, upper, periods } = mapData;
    this.endless = periods.map((period, axis) => period > 0 && upper[axis] - lower[axis] > 0.999 * period);
  }

  frame(width, height) {
    super.frame(width, height);
    const [whole] = DATA.mapData.stretch;
    const near = clamp((this.zoom - 2) / 6, 0, 1);
    if (this.mapData.geographic) this.mapData.stretch[0] = whole + near * (narrowing(this.centre[1]) - whole);
  }

  magnify(factor, x = this.width / 2, y = this.height / 2) {
    const [held] = this.place(x, y);
    super.magnify(factor, x, y);
    this.frame(this.width, this.height);
    this.lookAt([this.centre[0] + held - this.place(x, y)[0], this.centre[1]]);
  }

  lookAt(point) {
    super.lookAt(point);
    this.centre = this.centre.map((at, axis) => (this.endless[axis] ? point[axis] : at));
  }
}

const boxedRings = remembered((packed) =>
  unpackRings(packed).map((ring) => {
    const box = [[Infinity, Infinity], [-Infinity, -Infinity]];
    ring.forEach((at, i) => {
      box[0][i % 2] = Math.min(box[0][i % 2], at);
      box[1][i % 2] = Math.max(box[1][i % 2], at);
    });
    return { ring, box };
  }),
);

class AtlasMap extends MapView {
  /** `describe()` gives the `time`, the `sets`, the `chosen` one, and whether to draw `paths` and `tiles`. */
  constructor(canvas, describe) {
    super(canvas, DATA.mapData, describe);
    this.camera = new AtlasCamera(DATA.mapData);
    this.ground = document.createElement("canvas");
    this.drawn = [];
  }

  window() {
    const { camera } = this;
    const whole = [camera.place(0, camera.height), camera.place(camera.width, 0)];
    return super.window().map((corner, end) => corner.map((at, axis) => (camera.endless[axis] ? whole[end][axis] : at)));
  }

  drawFlat() {
    const { pen, camera } = this;
    const [lower, upper] = (this.view = this.window());
    this.pixels = camera.mapData.stretch.map((stretch) => stretch * camera.scale);
    const frame = this.path([[...lower, upper[0], lower[1], ...upper, lower[0], upper[1]]], [[0, 0]]);
    pen.save();
    pen.clip(frame);
    this.drawGround(frame);
    if (this.scene.tiles) this.drawTiles();
    this.drawLives();
    this.drawAxes(lower, upper);
    pen.restore();
    this.paint(frame, null, "#aeb9c5");
  }

  /** The whole periods by which a box, with a margin in pixels, moves into view. */
  copies([least, most], margin = 0) {
    const along = (axis) => {
      const period = this.mapData.periods[axis];
      const from = this.view[0][axis] - most[axis] - margin / this.pixels[axis];
      const to = this.view[1][axis] - least[axis] + margin / this.pixels[axis];
      if (!period) return from <= 0 && to >= 0 ? [0] : [];
      const shifts = [];
      for (let turn = Math.ceil(from / period); turn * period <= to; turn++) shifts.push(turn * period);
      return shifts;
    };
    const found = [];
    for (const dy of along(1)) for (const dx of along(0)) found.push([dx, dy]);
    return found;
  }

  /** Adds a line in coordinates to a path in pixels, without the points that move it by under `least`. */
  trace(path, line, [dx, dy], least, end = line.length) {
    let [x, y] = [Infinity, Infinity];
    for (let at = 0; at < end; at += 2) {
      const pixel = this.project(line[at] + dx, line[at + 1] + dy);
      if (Math.abs(pixel[0] - x) + Math.abs(pixel[1] - y) < least && at + 2 < end) continue;
      x = pixel[0];
      y = pixel[1];
      if (at) path.lineTo(x, y);
      else path.moveTo(x, y);
    }
  }

  /** It is kept as a picture for as long as only the time changes. */
  drawGround(frame) {
    const { canvas, ground, mapData, pen } = this;
    const key = String([this.view, canvas.width, canvas.height, this.scene.backdrop?.frame]);
    if (key !== this.groundKey) {
      Object.assign(ground, { width: canvas.width, height: canvas.height });
      this.pen = ground.getContext("2d");
      this.pen.setTransform(pen.getTransform());
      this.paint(frame, SEA);
      this.drawBackdrop();
      for (const [packed, colour] of [[mapData.missing, `${OUTAGE}26`], [mapData.beyond, BEYOND], [mapData.land, LAND]]) {
        const path = new Path2D();
        for (const { ring, box } of boxedRings(packed)) {
          for (const shift of this.copies(box)) this.trace(path, ring, shift, 0.7);
        }
        this.paint(path, colour);
      }
      [this.pen, this.groundKey] = [pen, key];
    }
    pen.drawImage(ground, 0, 0, this.camera.width, this.camera.height);
  }

  drawTiles() {
    for (const [[left, right], [bottom, top]] of this.mapData.tiles) {
      const ring = [left, bottom, right, bottom, right, top, left, top];
      this.paint(this.path([ring], this.copies([[left, bottom], [right, top]])), null, `${MUTED}80`, 0.7);
    }
  }

  /** Its radius along x and y in pixels. */
  reach(life, y) {
    const radius = life.radius / this.mapData.unitLength;
    return [(radius * this.pixels[0]) / narrowing(y), radius * this.pixels[1]];
  }

  /** A shape's outline about a pixel, or null if it has none. */
  outline(shape, x, y) {
    const { ofShape, starts, boxes, vertices } = RINGS;
    if (ofShape[shape] === ofShape[shape + 1]) return null;
    const path = new Path2D();
    const [across, up] = this.pixels;
    for (let ring = ofShape[shape]; ring < ofShape[shape + 1]; ring++) {
      const [left, bottom] = [x + boxes[4 * ring] * across, y - boxes[4 * ring + 1] * up];
      const [stepX, stepY] = [boxes[4 * ring + 2] * across, boxes[4 * ring + 3] * up];
      path.moveTo(left + vertices[2 * starts[ring]] * stepX, bottom - vertices[2 * starts[ring] + 1] * stepY);
      for (let at = starts[ring] + 1; at < starts[ring + 1]; at++) {
        path.lineTo(left + vertices[2 * at] * stepX, bottom - vertices[2 * at + 1] * stepY);
      }
    }
    return path;
  }

  /** Each copy in view of a life at a time: its pixel, and its radii in pixels. */
  placed(life, time) {
    const centre = life.centre(time);
    const [wide, high] = this.reach(life, centre[1]);
    return this.copies([centre, centre], 5 * wide + 2).map(([dx, dy]) => {
      const pixel = this.project(centre[0] + dx, centre[1] + dy);
      return { life, x: pixel[0], y: pixel[1], wide, high, shape: life.shape(time) };
    });
  }

  drawLives() {
    const { time, sets, chosen, paths } = this.scene;
    const alive = sets.filter((life) => life.isAlive(time));
    if (paths) for (const life of alive) this.drawPath(life, time, `${life.colour}99`, 1);
    this.drawn = alive.flatMap((life) => this.placed(life, time));
    for (const place of this.drawn) this.drawEddy(place);
    if (chosen) this.drawChosen(chosen, time);
  }

  drawEddy(place) {
    const { pen } = this;
    const { life, x, y, wide, high, shape } = place;
    const { colour, look } = life;
    if (high < LEAST_OUTLINED) {
      const least = clamp(this.camera.width / 1000, 0.7, 1.3); // to be seen, but not to fill a phone's map
      pen.fillStyle = look === "solid" ? colour : `${colour}66`;
      pen.beginPath();
      pen.ellipse(x, y, Math.max(wide, least), Math.max(high, least), 0, 0, 2 * Math.PI);
      return pen.fill();
    }
    place.path = this.outline(shape, x, y);
    if (place.path) return this.paintSet(place.path, life);
    const circle = new Path2D();
    circle.ellipse(x, y, wide, high, 0, 0, 2 * Math.PI);
    this.paint(circle, `${colour}26`, colour, 2, [2, 3]);
  }

  /** Its path from its birth until a time. */
  drawPath(life, time, colour, width, dashes = []) {
    const [least, most] = life.box;
    if ((most[0] - least[0]) * this.pixels[0] + (most[1] - least[1]) * this.pixels[1] < 3) return;
    for (const shift of this.copies(life.box)) {
      const path = new Path2D();
      const [x, y] = life.centre(time);
      this.trace(path, life.path, shift, 2, 2 * lastUpTo(life.times, time) + 2);
      path.lineTo(...this.project(x + shift[0], y + shift[1]).subarray(0, 2));
      this.paint(path, null, colour, width, dashes);
    }
  }

  drawChosen(life, time) {
    this.drawPath(life, Infinity, INK, 1, [2, 3]);
    this.drawPath(life, time, INK, 1.5);
    for (const { x, y, wide, high, shape } of life.isAlive(time) ? this.placed(life, time) : []) {
      let path = high >= 2 * LEAST_OUTLINED && this.outline(shape, x, y);
      if (!path) (path = new Path2D()).arc(x, y, wide + 5, 0, 2 * Math.PI);
      this.paint(path, null, "#fff", 3.5);
      this.paint(path, null, INK, 1.6);
      this.write(nameOf(life), x, y - 1.3 * high - 16, "center", INK);
    }
  }

  /** The life whose outline holds a pixel, or else the nearest within a fingertip of it. */
  setAt(x, y) {
    let [nearest, least] = [undefined, 12];
    for (const place of this.drawn) {
      const apart = Math.hypot(place.x - x, place.y - y);
      if (place.path && apart < 5 * place.wide && this.holds(place.path, x, y)) return place.life;
      if (apart - place.high < least) [nearest, least] = [place.life, apart - place.high];
    }
    return nearest;
  }

  locate(life) {
    const centre = life.centre(this.scene.time);
    return { centre, radius: this.reach(life, centre[1])[1] };
  }
}
