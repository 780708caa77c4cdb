// The chosen set's water beside that of the ring round it, in a view that follows the set.

const [OWN_WATER, RING_WATER] = ["#0b62a4", "#e8821e"];

const waterCodes = remembered((water) => unpack(water.codes, Int8Array));
const waterCentres = remembered((water) => unpack(water.centres, Float64Array));

/** A set's centre, and the particles in view from inside and from the ring, if it has any at this frame. */
function waterAt(set, frame) {
  const water = DATA.water[set.id];
  const place = water?.frames.indexOf(frame) ?? -1;
  if (place < 0) return undefined;
  const codes = waterCodes(water);
  const count = codes.length / water.frames.length / 2;
  const centre = [...waterCentres(water).slice(2 * place, 2 * place + 2)];
  const [inside, ring] = [[], []];
  for (let i = 0, at = 2 * count * place; i < count; i++, at += 2) {
    if (codes[at] === GONE) continue;
    const point = centre.map((middle, axis) => middle + (codes[at + axis] * water.ranges[axis]) / FULL);
    (i < water.inside ? inside : ring).push(point);
  }
  return { centre, inside, ring, reach: water.reach, count: water.inside };
}

/** A set's own particles at a frame that has neither its outline nor tracers. */
function strayWater(set, frame) {
  const flat = unpackPoints(DATA.water[set.id]?.tracers[frame] ?? "");
  return split(flat, Array(flat.length / 2).fill(2)).filter(([x]) => !Number.isNaN(x));
}

/** Without particles, it is a plain close-up. */
class WaterView extends CloseUp {
  aim(width, height) {
    this.water = waterAt(this.scene.chosen, this.scene.frame);
    if (this.water) this.follow(width, height, this.water.centre, this.water.reach);
    else super.aim(width, height);
  }

  drawDots(shifts) {
    if (!this.water) super.drawDots(shifts);
  }

  drawSets() {
    if (!this.water) return super.drawSets();
    const { inside, ring, count } = this.water;
    const radius = clamp(this.camera.width / Math.sqrt(count) / 11, 1.2, 2.2);
    this.paint(this.specks(ring, radius), RING_WATER, null, 1, [], "nonzero");
    this.paint(this.specks(inside, radius), OWN_WATER, null, 1, [], "nonzero");
    this.paint(this.path(this.scene.chosen.outlines[this.scene.frame]), null, `${INK}99`, 0.8);
  }
}
