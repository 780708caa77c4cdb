"use strict";
// Unpacks what packing.py packed, and holds the helpers that all scripts share.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const MISSING = 65535;
const FULL = 127;
const GONE = -128;

const clamp = (value, least, most) => Math.min(most, Math.max(least, value));
const shortNumber = (value, digits = 3) =>
  String(Number(value.toPrecision(digits))).replace("-", "−");

/** Strings become text nodes, so no name is ever read as markup. */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** The same function of an object, computed once for each. */
function remembered(compute) {
  const known = new WeakMap();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key);
  };
}

function unpack(text, Type) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Type(bytes.buffer);
}

/** Where each run of items begins, and where the last one ends. */
function offsets(packedCounts, Type = Uint32Array) {
  const counts = unpack(packedCounts, Type);
  const starts = new Uint32Array(counts.length + 1);
  counts.forEach((count, i) => (starts[i + 1] = starts[i] + count));
  return starts;
}

/** Codes from -FULL to FULL, one for each point. */
const unpackVector = remembered((packed) => {
  const codes = unpack(packed.codes, Int8Array);
  if (packed.rows === undefined) return codes;
  const dense = new Int8Array(packed.count);
  unpack(packed.rows, Uint32Array).forEach((row, i) => (dense[row] = codes[i]));
  return dense;
});

const unpackLabels = remembered((values) => unpack(values.labels ?? "", Uint16Array));

/** The coordinates of each point in turn, with NaN for a missing one. */
function unpackPoints(text) {
  const { origin, step } = DATA.mapData;
  const codes = unpack(text, Uint16Array);
  const points = new Float64Array(codes.length);
  for (let i = 0; i < codes.length; i++) {
    const axis = i % origin.length;
    points[i] = codes[i] === MISSING ? NaN : origin[axis] + codes[i] * step[axis];
  }
  return points;
}

const snapshotPoints = remembered((snapshot) => unpackPoints(snapshot.points ?? ""));

function split(items, counts, width = 1) {
  let end = 0;
  return Array.from(counts, (count) => items.slice(end, (end += count * width)));
}

const unpackRings = (rings) => split(unpackPoints(rings.points), unpack(rings.counts, Uint32Array), 2);

/** Gives each set its rings and centroid at each frame. A `spot` has only the place where it started. */
function placeSets(mapData, sets) {
  const times = mapData.snapshots.length;
  const outlines = split(unpackRings(mapData.outlines), unpack(mapData.ringCounts, Uint32Array));
  const centroids = split(unpackPoints(mapData.centroids), outlines.map(() => mapData.axes.length));
  sets.forEach((set, i) => {
    const place = [figure(set, "place_0"), figure(set, "place_1")];
    set.outlines = set.spot ? Array(times).fill([]) : outlines.slice(i * times, (i + 1) * times);
    set.centroids = set.spot ? Array(times).fill(place) : centroids.slice(i * times, (i + 1) * times);
  });
}

const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

/** The red, green and blue at a share of the way along a ramp of colours. */
function rampColour(ramp, share) {
  const place = clamp(share, 0, 1) * (ramp.length - 1);
  const [below, above] = [Math.floor(place), Math.ceil(place)].map((i) => channels(ramp[i]));
  return below.map((value, i) => value + (above[i] - value) * (place % 1));
}

/** About `count` round values between two ends. */
function ticks(least, most, count, smallestStep = 0) {
  const rough = Math.max((most - least) / Math.max(count, 1), smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough);
  const first = Math.ceil(least / step);
  const length = Math.floor(most / step) - first + 1;
  return length > 0 ? Array.from({ length }, (_, i) => (first + i) * step) : [];
}
