// Unpacks what packed.py packed. Times count from the first one.

/** Times closer than this are the same, since they were packed in four bytes. */
const INSTANT = 5e-7 * DATA.times.at(-1);

/** The last of some ascending times that is not after a time, or else the first. */
function lastUpTo(times, time) {
  let [low, high] = [0, times.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= time + INSTANT) low = middle;
    else high = middle - 1;
  }
  return low;
}

const RINGS = {
  ofShape: offsets(DATA.lives.ringCounts, Uint16Array),
  starts: offsets(DATA.lives.vertexCounts),
  boxes: unpack(DATA.lives.boxes, Float32Array),
  vertices: unpack(DATA.lives.vertices, Uint8Array),
};

class Life {
  constructor(fields) {
    Object.assign(this, fields);
  }

  isAlive(time) {
    return this.times[0] - INSTANT <= time && time <= this.times.at(-1) + INSTANT;
  }

  centre(time) {
    const { times, path } = this;
    const before = lastUpTo(times, time);
    const after = Math.min(before + 1, times.length - 1);
    const share = after > before ? clamp((time - times[before]) / (times[after] - times[before]), 0, 1) : 0;
    const along = (axis) => path[2 * before + axis] * (1 - share) + path[2 * after + axis] * share;
    return [along(0), along(1)];
  }

  /** The number, among all the shapes, of its latest one. */
  shape(time) {
    return this.firstShape + lastUpTo(this.shapeTimes, time);
  }

  /** The least and the greatest coordinates of its path. */
  get box() {
    const ends = (pick) => [0, 1].map((axis) => this.path.reduce((end, at, i) => (i % 2 === axis ? pick(end, at) : end), this.path[axis]));
    return (this.knownBox ??= [ends(Math.min), ends(Math.max)]);
  }
}

function unpackLives() {
  const packed = DATA.lives;
  const floats = (text) => unpack(text, Float32Array);
  const [points, shapes] = [packed.pointCounts, packed.shapeCounts].map((counts) => offsets(counts));
  const [times, shapeTimes, sizes] = [packed.times, packed.shapeTimes, packed.sizes].map(floats);
  const paths = Float64Array.from(floats(packed.paths), (at, i) => at + DATA.mapData.lower[i % 2]);
  const [births, deaths] = [DATA.births, DATA.deaths].map((text) => unpack(text, Uint32Array));
  return ROWS.map((row, i) => new Life({
    ...row,
    radius: figure(row, "radius"),
    birth: DATA.dates[births[i]],
    death: DATA.dates[deaths[i]],
    times: times.subarray(points[i], points[i + 1]),
    path: paths.subarray(2 * points[i], 2 * points[i + 1]),
    firstShape: shapes[i],
    shapeTimes: shapeTimes.subarray(shapes[i], shapes[i + 1]),
    sizes: sizes.subarray(shapes[i], shapes[i + 1]),
  }));
}

const LIVES = unpackLives();
const LIFE_BY_ID = new Map(LIVES.map((life) => [life.id, life]));
