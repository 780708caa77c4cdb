// Draws a hundred thousand points quickly, by writing pixels.
//
// On a flat map each pixel takes the colour of the nearest point within reach, so points on a
// grid tile it. In three dimensions each point is a ball, and the nearest to the eye is seen.

class Dots {
  constructor() {
    this.canvas = document.createElement("canvas");
    this.owners = new Int32Array(0);
  }

  clear(width, height) {
    if (this.image?.width !== width || this.image?.height !== height) {
      Object.assign(this.canvas, { width, height });
      this.image = new ImageData(width, height);
      this.owners = new Int32Array(width * height);
      this.depths = new Float32Array(width * height);
    }
    this.image.data.fill(0);
    this.owners.fill(-1);
    this.depths.fill(Infinity);
  }

  /**
   * `colourOf(i)` is a point's red, green and blue, or undefined to leave it out.
   * `shifts` are the periodic copies to draw, and `reach` is in the map's units of length.
   */
  draw(camera, points, reach, colourOf, shifts) {
    this.ratio = Math.min(devicePixelRatio, 1.5);
    this.clear(Math.ceil(camera.width * this.ratio), Math.ceil(camera.height * this.ratio));
    const { ratio } = this;
    const dim = camera.solid ? 3 : 2;
    const radius = clamp(reach * camera.scale * ratio * (camera.solid ? 0.7 : 1), 1.1, 200);
    const project = camera.projector();
    for (const [dx, dy] of shifts) {
      for (let i = 0, at = 0; at < points.length; i++, at += dim) {
        const colour = colourOf(i);
        if (!colour) continue;
        const pixel = project(points[at] + dx, points[at + 1] + dy, points[at + dim - 1]);
        this.dot(i, pixel[0] * ratio, pixel[1] * ratio, camera.solid ? pixel[2] * ratio : NaN, radius, colour);
      }
    }
    this.canvas.getContext("2d").putImageData(this.image, 0, 0);
    return this.canvas;
  }

  dot(owner, x, y, away, radius, colour) {
    const { owners, depths } = this;
    const { width, height, data } = this.image;
    const flat = Number.isNaN(away);
    const [left, right] = [Math.max(0, Math.ceil(x - radius - 0.5)), Math.min(width, x + radius)];
    const bottom = Math.min(height, y + radius);
    for (let row = Math.max(0, Math.ceil(y - radius - 0.5)); row < bottom; row++) {
      for (let column = left; column < right; column++) {
        const far = ((column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2) / radius ** 2;
        if (far > 1) continue;
        const at = row * width + column;
        const depth = flat ? far : away - radius * Math.sqrt(1 - far);
        if (depth >= depths[at]) continue;
        const light = flat ? 1 : 1.08 - 0.4 * far;
        depths[at] = depth;
        owners[at] = owner;
        data[4 * at] = colour[0] * light;
        data[4 * at + 1] = colour[1] * light;
        data[4 * at + 2] = colour[2] * light;
        data[4 * at + 3] = 255;
      }
    }
  }

  /** The point that is drawn at a pixel of the map, or -1. */
  ownerAt(x, y) {
    if (!this.image) return -1;
    return this.owners[Math.floor(y * this.ratio) * this.image.width + Math.floor(x * this.ratio)] ?? -1;
  }
}
