// Where the map looks from, and the gestures and keys that change that.

class Camera {
  constructor(mapData) {
    this.mapData = mapData;
    this.solid = mapData.axes.length === 3;
    this.sides = mapData.upper.map((upper, axis) => (upper - mapData.lower[axis]) * mapData.stretch[axis]);
    this.reset();
  }

  reset() {
    this.centre = this.mapData.upper.map((upper, axis) => (upper + this.mapData.lower[axis]) / 2);
    Object.assign(this, { zoom: 1, turn: -0.5, tilt: 0.4 });
  }

  /** Sets the pixels for each unit of length, so that a zoom of 1 shows everything. */
  frame(width, height) {
    const sides = this.solid ? Array(2).fill(Math.hypot(...this.sides)) : this.sides;
    this.fit = Math.min(width / sides[0], height / sides[1]);
    Object.assign(this, { width, height, scale: this.fit * this.zoom });
  }

  /** A function from coordinates to pixels across, down and away, which reuses its array. */
  projector() {
    const { centre, scale, width, height, solid } = this;
    const [sx, sy, sz] = this.mapData.stretch.map((stretch) => stretch * scale);
    const [cosTurn, sinTurn] = [Math.cos(this.turn), Math.sin(this.turn)];
    const [cosTilt, sinTilt] = [Math.cos(this.tilt), Math.sin(this.tilt)];
    const pixel = new Float64Array(3);
    return (x, y, z) => {
      let across = (x - centre[0]) * sx;
      let up = (y - centre[1]) * sy;
      if (solid) {
        const away = across * sinTurn + up * cosTurn;
        const high = (z - centre[2]) * sz;
        across = across * cosTurn - up * sinTurn;
        up = away * sinTilt + high * cosTilt;
        pixel[2] = away * cosTilt - high * sinTilt;
      }
      pixel[0] = width / 2 + across;
      pixel[1] = height / 2 - up;
      return pixel;
    };
  }

  /** The coordinates under a pixel of a flat map. */
  place(x, y) {
    const offsets = [x - this.width / 2, this.height / 2 - y];
    return offsets.map((offset, axis) => this.centre[axis] + offset / this.scale / this.mapData.stretch[axis]);
  }

  drag(dx, dy) {
    if (this.solid) {
      this.turn += dx / 120;
      this.tilt = clamp(this.tilt + dy / 120, -Math.PI / 2, Math.PI / 2);
    } else {
      this.lookAt(this.place(this.width / 2 - dx, this.height / 2 - dy));
    }
  }

  /** Zooms about a pixel. */
  magnify(factor, x = this.width / 2, y = this.height / 2) {
    const zoom = clamp(this.zoom * factor, 1, 64);
    const kept = this.zoom / zoom;
    const held = this.place(x, y);
    Object.assign(this, { zoom, scale: this.fit * zoom });
    if (!this.solid) this.lookAt(held.map((at, axis) => at + (this.centre[axis] - at) * kept));
  }

  /** As near to a point as keeps the flat map in view. */
  lookAt(point) {
    const { lower, upper, stretch } = this.mapData;
    this.centre = [this.width, this.height].map((pixels, axis) => {
      const half = Math.min(pixels / this.scale / stretch[axis], upper[axis] - lower[axis]) / 2;
      return clamp(point[axis], lower[axis] + half, upper[axis] - half);
    });
  }
}

/** Lets pointer, wheel, keys and buttons move a map's camera. The pixel of a click is passed on. */
function steer(map, onClick) {
  const { canvas, camera } = map;
  const change = (move) => {
    move();
    map.redraw();
  };
  const moves = {
    "+": () => camera.magnify(1.6),
    "=": () => camera.magnify(1.6),
    "-": () => camera.magnify(1 / 1.6),
    0: () => camera.reset(),
    ArrowLeft: () => camera.drag(40, 0),
    ArrowRight: () => camera.drag(-40, 0),
    ArrowUp: () => camera.drag(0, 40),
    ArrowDown: () => camera.drag(0, -40),
  };
  for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["zoom-fit", "0"]]) {
    byId(id).onclick = () => change(moves[key]);
  }
  canvas.onkeydown = (event) => {
    if (!(event.key in moves) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    change(moves[event.key]);
  };
  // The bare wheel scrolls the page. A pinch on a touchpad arrives with the control key.
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const factor = Math.exp(-clamp(event.deltaY, -40, 40) / 100);
    change(() => camera.magnify(factor, event.offsetX, event.offsetY));
  };
  canvas.ondblclick = (event) => change(() => camera.magnify(2, event.offsetX, event.offsetY));

  let held = null;
  let travelled = 0;
  canvas.onpointerdown = (event) => {
    if (!event.isPrimary || event.button) return;
    [held, travelled] = [event, 0];
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!held) {
      const set = map.setAt(event.offsetX, event.offsetY);
      canvas.classList.toggle("over-set", Boolean(set));
      canvas.title = set ? `${nameOf(set)}: ${set.kind}` : "";
    } else if (event.isPrimary) {
      const [dx, dy] = [event.clientX - held.clientX, event.clientY - held.clientY];
      [held, travelled] = [event, travelled + Math.hypot(dx, dy)];
      change(() => camera.drag(dx, dy));
    }
  };
  canvas.onpointerup = canvas.onpointercancel = () => (held = null);
  canvas.onclick = (event) => travelled < 5 && onClick(event.offsetX, event.offsetY);
}
