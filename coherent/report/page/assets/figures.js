// Unpacks the table that table.py packed, and puts its quantities into words.

const COLUMNS = new Map(DATA.table.map((column) => [column.key, { ...column, values: unpack(column.values, Float32Array) }]));
const columnsIn = (...places) => [...COLUMNS.values()].filter(({ place }) => places.includes(place));

/** A number, which for text is its rank; NaN if the set has no such quantity. */
const figure = (set, key) => COLUMNS.get(key)?.values[set.row] ?? NaN;
const wordOf = (set, key) => COLUMNS.get(key)?.words?.[figure(set, key)] ?? "";
const hasFigure = (set, key) => !Number.isNaN(figure(set, key));

/** What a set is sorted and limited by. */
const measure = (set, key) => (COLUMNS.get(key)?.by_size ? Math.abs(figure(set, key)) : figure(set, key));

/** The sets, tracks and rejected candidates, in the order of the table's rows. */
const ROWS = Array.from(COLUMNS.get("id")?.values ?? [], (id, row) => {
  const [kind, look, colour] = ["kind", "look", "colour"].map((key) => wordOf({ row }, key));
  return { id, row, kind, look, colour, rejected: look === "rejected" };
});

function numberText(value) {
  if (Number.isNaN(value)) return "–";
  const whole = Number.isInteger(value) || Math.abs(value) >= 99.95;
  return (whole ? Math.round(value).toLocaleString("en") : value.toPrecision(3)).replace("-", "−");
}

function figureText(set, key) {
  const { words, unit } = COLUMNS.get(key);
  const value = figure(set, key);
  if (words || Number.isNaN(value)) return wordOf(set, key) || "–";
  if (figure(set, `${key}_censored`) > 0) return `≥ ${numberText(value)}`;
  return unit === "%" || unit.startsWith("°") ? value.toFixed(1).replace(/^-0\.0$/, "0.0").replace("-", "−") : numberText(value);
}

/** The range of a quantity that has one, such as "27 to 35". */
function rangeText(set, key) {
  const [low, high] = ["low", "high"].map((end) => figure(set, `${key}_${end}`));
  return low < high ? `${numberText(low)} to ${numberText(high)}` : "";
}

const nameOf = (set) => `${set.rejected ? "Candidate" : DATA.noun} ${set.id}`;

/** The mark by which the key and the table show how a set is drawn. */
function swatch({ look, colour, spot }) {
  const mark = Object.assign(element("i"), { className: `swatch ${look}` });
  mark.classList.toggle("spot", Boolean(spot));
  mark.style.setProperty("--colour", colour);
  return mark;
}

const muted = (text) => Object.assign(element("span", text), { className: "unit" });
