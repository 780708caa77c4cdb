// What the points can be coloured by. A layer's `pick` finds its vector among the packed values.

const PLAIN_POINT = channels("#dde7f1");
const FADED_POINT = channels("#c9d1da");
const [REJECTED_POINT, CHOSEN_POINT] = [channels("#97a4b2"), channels("#3d4b5a")];
/** In three dimensions, points below this share of the full scale would hide the rest. */
const SEE_THROUGH = 0.3;

const SIGNED = { ramp: DATA.ramps.signed, least: -FULL, ends: ["−1", "1"] };
const LIKELIHOOD = { ramp: DATA.ramps.signed.slice(DATA.ramps.signed.length >> 1), least: 0, ends: ["0", "1"] };
const BY_SET = { name: "set" };
const CHOSEN_VECTOR = {
  ...SIGNED,
  name: "chosen set's vector",
  ofChosen: true,
  pick: (values, chosen) => values.sparse[chosen.feature],
};

/** What shows a set best: its sparse vector, if it came from one. */
const layerFor = (set) => (set.feature === null ? BY_SET : CHOSEN_VECTOR);

/** All the layers that a run has, the one to begin with first. */
function listLayers(picture, sets) {
  const [values] = picture.values;
  const numbered = (key, name, style) =>
    (values[key] ?? []).map((_, i) => ({ ...style, name: name(i), pick: (values) => values[key][i] }));
  const layers = sets.length ? [BY_SET] : [];
  if (sets.some((set) => set.feature !== null)) layers.push(CHOSEN_VECTOR);
  if (values.superposition) {
    layers.push({ ...LIKELIHOOD, name: "superposition", pick: (values) => values.superposition });
  }
  const dye = { ramp: DATA.ramps.plain, least: 0, ends: ["least", "most"], opaque: true, group: "Stirring" };
  const { name, count } = DATA.vectors;
  const kept = values.eigen.length < count ? `: this page holds the first ${values.eigen.length} of ${count}` : "";
  return layers.concat(
    numbered("eigen", (i) => `${name} ${i + 1}`, { ...SIGNED, ends: ["−", "+"], group: `The ${name}s${kept}` }),
    numbered("dye", (i) => `first ${picture.axes[i].name}`, dye),
    numbered("sparse", (i) => `sparse vector ${i + 1}`, { ...SIGNED, group: "The sparse vectors" }),
    layers.length || values.dye || values.eigen.length ? [] : [{ name: "nothing" }],
  );
}

/** The points that start within a set's first outline. A rejected candidate has no labels. */
const firstMembers = remembered((set) => {
  const { snapshots, periods } = DATA.mapData;
  const first = set.outlines.findIndex((rings) => rings.length);
  if (first < 0) return [];
  const points = snapshotPoints(snapshots[first]);
  const members = new Set();
  for (const ring of set.outlines[first]) {
    const [lower, upper] = [Math.min, Math.max].map((end) =>
      [0, 1].map((axis) => ring.filter((_, i) => i % 2 === axis).reduce((a, b) => end(a, b))),
    );
    const near = (at, axis) => at - (periods[axis] && periods[axis] * Math.floor((at - lower[axis]) / periods[axis]));
    for (let i = 0; 2 * i < points.length; i++) {
      const [x, y] = [near(points[2 * i], 0), near(points[2 * i + 1], 1)];
      const boxed = x >= lower[0] && x <= upper[0] && y >= lower[1] && y <= upper[1];
      if (boxed && ringHolds(ring, x, y) && !members.delete(i)) members.add(i);
    }
  }
  return [...members];
});

function ringHolds(ring, x, y) {
  let inside = false;
  for (let at = 0; at + 3 < ring.length; at += 2) {
    const [x0, y0, x1, y1] = [ring[at], ring[at + 1], ring[at + 2], ring[at + 3]];
    if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
  }
  return inside;
}

const tracerColour = ({ colour, look }) => channels(colour).map((value) => (look === "solid" ? value : (value + 255) / 2));

/** A function from a point's number to its colour, which is undefined if it is not drawn. */
function pointColours(values, { layer, sets, chosen, frame, backdrop }, solid) {
  const labels = unpackLabels(values);
  const byLabel = [];
  // Outlines are filled on a flat map. Points show a set only where there is none.
  const bare = sets.filter((set) => !set.spot && (solid || !set.outlines[frame].length));
  for (const set of bare) byLabel[set.id] = layer.ofChosen ? FADED_POINT : tracerColour(set);
  if (!layer.pick) {
    const ofRejected = [];
    const followed = DATA.carried && !DATA.mapData.snapshots[frame].pushed;
    for (const set of bare.filter((set) => followed && set.rejected && !Number.isNaN(set.centroids[frame][0]))) {
      for (const i of firstMembers(set)) {
        if (set === chosen || !ofRejected[i]) ofRejected[i] = set === chosen ? CHOSEN_POINT : REJECTED_POINT;
      }
    }
    return (i) => byLabel[labels[i]] ?? ofRejected[i] ?? (solid || backdrop ? undefined : PLAIN_POINT);
  }
  const codes = unpackVector(layer.pick(values, chosen));
  const colours = colourTable(layer);
  if (layer.opaque) return (i) => (codes[i] ? colours[codes[i] + FULL] : FADED_POINT);
  if (!solid) {
    const others = [];
    for (const set of bare.filter((set) => DATA.carried && layer.ofChosen && set !== chosen)) {
      others[set.id] = channels(set.colour).map((value) => (value + 255) / 2);
    }
    return (i) => others[labels[i]] ?? colours[codes[i] + FULL];
  }
  return (i) => {
    if (Math.abs(codes[i]) > SEE_THROUGH * FULL) return colours[codes[i] + FULL];
    return layer.ofChosen && i % 8 === 0 ? byLabel[labels[i]] : undefined;
  };
}

/** For a run with no map: a vector against the number of its node, in the colours of the sets. */
function profilePlot(profile, { layer, sets, chosen }) {
  const [values] = profile.values;
  const labels = unpackLabels(values);
  const codes = unpackVector(layer.pick?.(values, chosen) ?? values.superposition ?? values.eigen[0]);
  const series = [{ id: 0, colour: LEFT_OUT }, ...sets].map(({ id, colour }) => ({ id, colour, dot: 4, points: [] }));
  const byLabel = new Map(series.map((one) => [one.id, one]));
  unpack(profile.nodes, Uint32Array).forEach((node, i) => {
    (byLabel.get(labels[i]) ?? series[0]).points.push([node, codes[i] / FULL]);
  });
  const marks = layer.ofChosen && chosen.threshold !== null ? [{ y: chosen.threshold, label: "threshold" }] : [];
  const title = layer.pick ? layer.name : values.superposition ? "superposition" : `${DATA.vectors.name} 1`;
  return { title, xLabel: `${title} by node`, series, marks, whole: true };
}
