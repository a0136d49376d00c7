// The index's table. What is shown follows from the address alone, so Back and bookmarks keep it.

const STEP = 200;  // rows to lay out at a time
const [table, words, kind, snr, shown, none, more, filters, svg, caption, data] = [
  "signals", "words", "kind", "snr", "shown", "none", "more", "filters", "plot", "plotted", "data",
].map(id => document.getElementById(id));
const controls = {words, kind, snr};

const {kinds, lines} = JSON.parse(data.textContent);
const rows = lines.map(([star, kind, files, notes, magnitude, page, candidate, single, ...fit]) => {
  const [period, depth, days, radius, snr, transits] = fit.map(value => value ?? undefined);
  return {
    name: star || files[0], kind: kinds[kind], files, file: files[0], notes,
    magnitude: magnitude ?? undefined, page, candidate, single, period, radius, snr, transits,
    ppm: depth && 1e6 * depth, hours: days && 24 * days, text: "", key: "",
  };
});
const isSignal = row => row.period !== undefined;
const signals = rows.filter(isSignal);

const COLUMNS = [
  {field: "name", label: "Star", style: "name"},
  {field: "kind", label: "Disposition", style: "kind"},
  {field: "period", label: "Period (d)", digits: 5},
  {field: "ppm", label: "Depth (ppm)", digits: 0},
  {field: "hours", label: "Hours", digits: 1},
  {field: "radius", label: "Radius (Earths)", digits: 1},
  {field: "snr", label: "S/N", digits: 1},
  {field: "transits", label: "Transits", digits: 0},
  {field: "magnitude", label: "Magnitude", digits: 1},
  {field: "notes", label: "Flags and notes", style: "notes"},
  {field: "file", label: "File", style: "file note"},
];
for (const column of COLUMNS) {
  if (column.style) continue;
  const digits = {minimumFractionDigits: column.digits, maximumFractionDigits: column.digits};
  Object.assign(column, {style: "number", format: new Intl.NumberFormat("en", digits).format});
}

// Strings are appended as text, never as markup.
function made(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function content(row, {field, format}) {
  const value = row[field];
  if (field === "name") {
    const name = row.page ? made("a", {href: row.page}, value) : value;
    return [name, row.candidate ? ` #${row.candidate + 1}` : ""];
  }
  if (field === "kind") return [made("span", {className: `mark ${value.split(" ")[0]}`}), value];
  if (field === "file" && row.files.length > 1) return [`${row.files.length} files: ${value}`];
  if (field === "period" && row.single) return [`≥ ${Math.floor(10 * value) / 10}`];
  return value === undefined ? [] : [format ? format(value) : value];
}

function laidOut(row) {
  const cells = COLUMNS.map(column => made("td", {className: column.style}, ...content(row, column)));
  cells.at(-1).title = row.files.join("\n");
  return made("tr", {}, ...cells);
}

// "TIC 25155310", "tic_25155310" and "TIC025155310" are one name.
const squeezed = text => text.toLowerCase().replace(/(?<![\d.])0+(?=\d)/g, "").replace(/[\s_-]+/g, "");

// Return the rows that hold every word, with those of a star of just that name first.
function searched(among, query) {
  const whole = squeezed(query);
  const wanted = query.replace(/\b(tic|kic|epic)\s+(?=\d)/gi, "$1").split(/\s+/).map(squeezed);
  if (!whole) return among;
  const [named, others] = [[], []];
  for (const row of among) {
    row.text ||= squeezed(`${row.name}|${row.kind}|${row.notes}|${row.files.join("|")}`);
    if (wanted.every(word => row.text.includes(word))) {
      (row.text.startsWith(`${whole}|`) ? named : others).push(row);
    }
  }
  return named.concat(others);
}

// Rows without a value come last either way, after single transits, whose periods are only limits.
function sorted(among, field, sign) {
  const known = among.filter(row => row[field] !== undefined && row[field] !== "");
  const blank = among.filter(row => row[field] === undefined || row[field] === "");
  if (typeof known[0]?.[field] === "string") {
    // Padded digits put TIC 9 before TIC 10, many times faster than a collator does.
    for (const row of known) row.key = row[field].toLowerCase().replace(/\d+/g, n => n.padStart(20, "0"));
    return known.sort((a, b) => sign * ((a.key > b.key) - (a.key < b.key))).concat(blank);
  }
  const limit = row => field === "period" && row.single;
  return known.sort((a, b) => limit(a) - limit(b) || sign * (a[field] - b[field])).concat(blank);
}

let state, chosen;
let order = {sort: null, rows};

function draw() {
  if (signals.length) plot(svg, caption, signals, chosen.filter(isSignal));
}

function show() {
  const sort = state.get("sort") ?? "";
  const [field, sign] = sort.startsWith("-") ? [sort.slice(1), -1] : [sort, 1];
  if (sort !== order.sort) {
    const isColumn = COLUMNS.some(column => column.field === field);
    order = {sort, rows: isColumn ? sorted(rows, field, sign) : rows};
  }
  for (const {field: own, heading} of COLUMNS) {
    heading.ariaSort = own !== field ? null : sign > 0 ? "ascending" : "descending";
  }
  const [wanted, least] = [kind.value, snr.valueAsNumber];
  const fits = row => (!wanted || row.kind === wanted) && (isNaN(least) || row.snr >= least);
  chosen = searched(order.rows.filter(fits), words.value);
  const limit = Math.max(Number(state.get("rows")) || 0, STEP);
  const body = made("tbody", {});
  for (const row of chosen.slice(0, limit)) body.append(laidOut(row));
  table.tBodies[0].replaceWith(body);
  shown.value = `${chosen.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")}`;
  more.hidden = chosen.length <= limit;
  none.hidden = chosen.length > 0;
  if (!chosen.length) {
    const hidden = searched(rows, words.value).length;
    none.textContent = hidden ? `The filters hide ${hidden.toLocaleString("en")} row(s).`
      : "No star, file or flag on this page has that name.";
  }
  draw();
}

// A star's page links to "#last", for the view that this tab had. A browser may forbid storage.
function stored(view) {
  try {
    if (view !== undefined) sessionStorage.setItem(location.pathname, view);
    return sessionStorage.getItem(location.pathname) ?? "";
  } catch {
    return "";
  }
}

function change(changes) {
  for (const [name, value] of Object.entries(changes)) {
    if (value) state.set(name, value); else state.delete(name);
  }
  show();
  stored(state);
  history.replaceState(null, "", `#${state}`);
}

function follow() {
  state = new URLSearchParams(location.hash === "#last" ? stored() : location.hash.slice(1));
  for (const [name, control] of Object.entries(controls)) control.value = state.get(name) ?? "";
  if (kind.selectedIndex < 0) kind.value = "";
  change({});
}

for (const column of COLUMNS) {
  const {field, label, format} = column;
  const onclick = () => change({sort: state.get("sort") === field ? `-${field}` : field});
  column.heading = made("th", {className: format ? "number" : ""}, made("button", {onclick}, label));
  table.tHead.rows[0].append(column.heading);
}
filters.addEventListener("input", ({target}) => change({[target.id]: target.value, rows: ""}));
filters.addEventListener("submit", event => event.preventDefault());
more.addEventListener("click", () => change({rows: table.tBodies[0].rows.length + STEP}));
addEventListener("hashchange", follow);
addEventListener("resize", draw);
follow();
