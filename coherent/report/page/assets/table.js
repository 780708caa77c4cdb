// The table, and the filters that it shares with the map: the kinds in the key, and the limits.

const ROWS_A_PAGE = 100;

/** A box for each kind of set, which counts those on the map and hides or shows them. */
class Key {
  constructor(box, sets, onChange) {
    const kinds = new Map();
    for (const set of [...sets].sort((a, b) => figure(a, "kind") - figure(b, "kind"))) {
      if (!kinds.has(set.kind)) kinds.set(set.kind, []);
      kinds.get(set.kind).push(set);
    }
    const onlyRejected = sets.every((set) => set.rejected);
    this.entries = new Map();
    let numbered = false;
    for (const [kind, members] of kinds) {
      const [{ look, colour, rejected }] = members;
      const alike = members.every((set) => set.colour === colour);
      const tick = Object.assign(element("input"), { type: "checkbox", checked: !rejected || onlyRejected });
      const count = muted("");
      Object.assign(tick, { onchange: onChange, autocomplete: "off" });
      this.entries.set(kind, { tick, count, total: members.length });
      box.append(element("label", tick, swatch({ look, spot: members.some(({ spot }) => spot), colour: alike ? colour : MUTED }), kind, " ", count));
      numbered ||= !alike;
    }
    if (numbered) box.append(muted("Colours only tell the sets apart."));
  }

  allows(set) {
    return this.entries.get(set.kind).tick.checked;
  }

  count(drawn) {
    const counts = new Map();
    for (const { kind } of drawn) counts.set(kind, (counts.get(kind) ?? 0) + 1);
    for (const [kind, { count, total }] of this.entries) {
      const shown = counts.get(kind) ?? 0;
      count.textContent = `(${numberText(shown)}${shown < total ? ` of ${numberText(total)}` : ""})`;
    }
  }
}

/** A range for any number of quantities. A set must be within all of them. */
class Limits {
  constructor(onChange) {
    const [quantity, least, most] = ["figure", "least", "most"].map(byId);
    const columns = columnsIn("table", "details", "method").filter(({ words }) => !words);
    const name = ({ title, unit, by_size }) => `${title}${by_size ? ", by size" : ""}${unit && ` (${unit})`}`;
    quantity.append(...columns.map((column) => new Option(name(column), column.key)));
    this.ranges = new Map();
    const showRange = () => ([least.value, most.value] = this.ranges.get(quantity.value) ?? ["", ""]);
    const changed = () => {
      byId("chips").replaceChildren(...[...this.ranges].map(chip));
      onChange();
    };
    const chip = ([key, [from, to]]) => {
      const words = [from && `${from} ≤`, COLUMNS.get(key).title, to && `≤ ${to}`].filter(Boolean).join(" ");
      const button = element("button", `${words} ×`);
      button.setAttribute("aria-label", `Remove the limit ${words}`);
      button.onclick = () => {
        this.ranges.delete(key);
        quantity.focus();
        showRange();
        changed();
      };
      return button;
    };
    quantity.onchange = showRange;
    least.oninput = most.oninput = () => {
      if (least.value || most.value) this.ranges.set(quantity.value, [least.value, most.value]);
      else this.ranges.delete(quantity.value);
      changed();
    };
  }

  allows(set) {
    for (const [key, [least, most]] of this.ranges) {
      // The quantities were packed in four bytes, so a limit is rounded as they were.
      const value = measure(set, key);
      if (!(value >= Math.fround(least || -Infinity) && value <= Math.fround(most || Infinity))) return false;
    }
    return true;
  }
}

/** It sorts all the sets that are shown, and has rows for one page of them. */
class SetTable {
  /** `onChoose(set)` hears of a chosen row. */
  constructor(table, onChoose) {
    Object.assign(this, { table, onChoose, shown: [], first: 0, body: table.tBodies[0] });
    this.headers = [...table.tHead.rows[0].cells];
    for (const header of this.headers) {
      const { words, title, meaning } = COLUMNS.get(header.dataset.key);
      header.classList.toggle("text", Boolean(words));
      header.onclick = () => this.sort(header.dataset.key, header.getAttribute("aria-sort") === "ascending" ? -1 : 1);
      header.onmouseenter = header.firstChild.onfocus = () => (byId("meaning").textContent = meaning && `${title}: ${meaning}`);
      header.onmouseleave = header.firstChild.onblur = () => (byId("meaning").textContent = "");
    }
    byId("earlier").onclick = () => this.turnTo(this.first - ROWS_A_PAGE);
    byId("later").onclick = () => this.turnTo(this.first + ROWS_A_PAGE);
    this.body.onkeydown = (event) => this.step(event);
    this.sort(...DATA.order);
  }

  step(event) {
    const at = this.first + event.target.closest("tr").sectionRowIndex;
    const to = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: this.shown.length - 1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    if (!this.shown[to]) return;
    this.onChoose(this.shown[to]);
    this.body.rows[to - this.first].querySelector("button").focus();
  }

  sort(key, sign) {
    for (const header of this.headers) {
      if (header.dataset.key === key) header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      else header.removeAttribute("aria-sort");
    }
    Object.assign(this, { key, sign });
    this.show(this.shown);
  }

  /** Those without the quantity come last, whichever way it is sorted. */
  show(sets) {
    const compare = (first, second, key) => {
      const [a, b] = [measure(first, key), measure(second, key)];
      return Number.isNaN(a) - Number.isNaN(b) || this.sign * (a - b);
    };
    const ties = this.key === "strength" ? "turns" : this.key;
    this.shown = [...sets].sort((a, b) => compare(a, b, this.key) || compare(a, b, ties) || a.id - b.id);
    // Rejected candidates may be alone in having a reason.
    for (const header of this.headers.slice(1)) {
      header.hidden = sets.length > 0 && !sets.some((set) => hasFigure(set, header.dataset.key));
    }
    this.turnTo(0);
  }

  turnTo(first) {
    const { shown } = this;
    const end = Math.min(first + ROWS_A_PAGE, shown.length);
    this.first = first;
    this.body.replaceChildren(...shown.slice(first, end).map((set) => this.row(set)));
    this.table.parentElement.scrollTop = 0;
    byId("pages").hidden = shown.length <= ROWS_A_PAGE;
    [byId("earlier").disabled, byId("later").disabled] = [first === 0, end === shown.length];
    const found = (sets) => sets.filter((set) => !set.rejected).length;
    const rejected = shown.length - found(shown);
    byId("count").textContent = [
      `${numberText(found(shown))} of ${numberText(found(ROWS))} listed`,
      rejected ? `, and ${numberText(rejected)} rejected` : "",
      byId("pages").hidden ? "" : `; rows ${numberText(first + 1)} to ${numberText(end)}`,
    ].join("");
    this.mark();
  }

  row(set) {
    const button = element("button", swatch(set), String(set.id));
    button.setAttribute("aria-label", `${nameOf(set)}, ${set.kind}`);
    const cells = this.headers.slice(1).filter(({ hidden }) => !hidden).map(({ dataset: { key } }) => {
      const range = rangeText(set, key);
      const cell = element("td", figureText(set, key), ...(range ? [muted(` (${range})`)] : []));
      cell.classList.toggle("text", Boolean(COLUMNS.get(key).words));
      return cell;
    });
    const row = element("tr", Object.assign(element("th", button), { scope: "row" }), ...cells);
    row.dataset.id = set.id;
    row.onclick = () => this.onChoose(set);
    return row;
  }

  /** Marks the chosen row, and makes it or else the first one the tab stop. */
  mark() {
    const at = this.shown.slice(this.first, this.first + ROWS_A_PAGE).indexOf(this.chosen);
    [...this.body.rows].forEach((row, i) => {
      const button = row.querySelector("button");
      row.classList.toggle("chosen", i === at);
      button.setAttribute("aria-pressed", i === at);
      button.tabIndex = i === Math.max(at, 0) ? 0 : -1;
    });
  }

  /** Turns and scrolls the table, but not the page, to a set's row. */
  reveal(set) {
    this.chosen = set;
    const at = this.shown.indexOf(set);
    const first = at - (at % ROWS_A_PAGE);
    if (at >= 0 && first !== this.first) this.turnTo(first);
    this.mark();
    if (at < 0) return;
    const box = this.table.parentElement;
    const { offsetTop: top, offsetHeight: height } = this.body.rows[at - first];
    box.scrollTop = clamp(box.scrollTop, top + height - box.clientHeight, top - this.table.tHead.offsetHeight);
  }
}
