// The field under the sets, such as the sea level.

const backdropAt = (frame) => DATA.mapData.backdrops.find((field) => field.frame === frame);

function backdropStyle({ ramp, least, most, unit }) {
  return { ramp: DATA.ramps[ramp], least: -FULL, ends: [shortNumber(least, 2), `${shortNumber(most, 2)} ${unit}`] };
}

/** A style's colour for each code, from -FULL up. */
const colourTable = remembered(({ ramp, least }) =>
  Array.from({ length: 2 * FULL + 1 }, (_, i) => rampColour(ramp, (i - FULL - least) / (FULL - least))),
);

/** It is clear where the field has no value. */
const backdropImage = remembered((field) => {
  const codes = unpack(field.codes, Int8Array);
  const colours = colourTable(backdropStyle(field));
  const [width, height] = [field.width, codes.length / field.width];
  const image = new ImageData(width, height);
  codes.forEach((code, at) => {
    const row = height - 1 - Math.floor(at / width);
    if (code !== GONE) image.data.set([...colours[code + FULL], 255], 4 * (row * width + (at % width)));
  });
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
});
