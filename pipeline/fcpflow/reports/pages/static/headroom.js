"use strict";
const byId = (id) => document.getElementById(id);
const [map, scenario, measure, search] = ["map", "scenario", "measure", "search"].map(byId);
const LEADING = 3; // columns before the first year
const BANDS = [[1, "none"], [200, "tight"], [500, "some"], [1500, "more"], [Infinity, "ample"]]; // below, in hundredths
const LETTERS = new Map(Object.keys(DATA.caveats).map((word, place) => [word, place < 26 ? String.fromCharCode(97 + place) : place - 25]));
const WORDS = DATA.texts.map((text) => text.split(" ").filter(Boolean));
const siteOf = new Map(); // by row
let selected = null;

function add(parent, tag, text = "", properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }, properties));
}

const inYear = (list, year) => list[Math.min(year, list.length - 1)];
const caveatsIn = (own, year) => WORDS[inYear(own.caveats, year)];
const signed = (value, digits) => value.toFixed(digits).replace("-", "\u2212");
const seriesOf = (site) => site.scenarios[scenario.value];

function build() {
  map.style.setProperty("--years", DATA.years.length);
  const head = add(add(map, "thead"), "tr");
  for (const text of ["Substation", "Runs out", "Caveats", ...DATA.years]) add(head, "th", text, { scope: "col" });
  for (const group of DATA.groups) {
    const body = add(map, "tbody");
    add(add(add(body, "tr"), "th", "", { scope: "rowgroup", colSpan: head.cells.length }), "span", group.name);
    for (const site of group.sites) {
      const row = add(body, "tr");
      add(row, "th", site.name, { scope: "row" });
      for (let place = 1; place < head.cells.length; place++) add(row, "td");
      siteOf.set(row, { ...site, group: group.name });
    }
  }
  if (LETTERS.size) add(byId("caveats"), "h2", "Caveats");
  const list = add(byId("caveats"), "ul");
  for (const [word, letter] of LETTERS) add(list, "li", `[${letter}] ${DATA.caveats[word]}`);
  map.querySelector(`td:nth-child(${LEADING + 1})`)?.setAttribute("tabindex", 0);
}

function paintRow(row, own) {
  const years = DATA.years.map((_, year) => caveatsIn(own, year));
  const ever = [...LETTERS.keys()].filter((word) => years.some((words) => words.includes(word)));
  const always = ever.filter((word) => years.every((words) => words.includes(word)));
  const cells = [...row.cells];
  cells[1].textContent = own.out[measure.selectedIndex];
  cells[2].textContent = ever.map((word) => LETTERS.get(word)).join(" ");
  cells[2].title = ever.map((word) => DATA.caveats[word]).join("\n");
  years.forEach((words, year) => {
    const [text, band] = look(inYear(own[measure.value], year), words);
    cells[LEADING + year].textContent = text;
    cells[LEADING + year].className = band + (words.length > always.length ? " marked" : "");
  });
}

// Rounded down, so that the map never shows room that is not there.
function look(hundredths, words) {
  if (hundredths !== null) {
    const text = hundredths >= -990 && hundredths < 10000 ? signed(Math.floor(hundredths / 10) / 10, 1) : signed(Math.floor(hundredths / 100), 0);
    return [text, BANDS.find(([below]) => hundredths < below)[1]];
  }
  if (words.includes("failed")) return ["?", "failed"];
  return [words.includes("no-limit") && measure.value !== "site_headroom_mw" ? "∞" : "–", ""];
}

function paint() {
  const shown = [...siteOf].filter(([, site]) => seriesOf(site));
  for (const [row, site] of shown) paintRow(row, seriesOf(site));
  const lists = shown.map(([, site]) => seriesOf(site)[measure.value]);
  const isOut = (value) => value !== null && value <= 0;
  const [atFirst, ever] = [lists.filter((list) => isOut(list[0])), lists.filter((list) => list.some(isOut))];
  const later = DATA.years.length > 1 ? `, and ${ever.length - atFirst.length} more run out by ${DATA.years.at(-1)}` : "";
  const unknown = shown.filter(([row]) => row.querySelector(".failed")).length;
  byId("count").textContent = `No headroom at ${atFirst.length} of ${lists.length} substations in ${DATA.years[0] ?? "any year"}${later}.`
    + (unknown ? ` ${unknown} could not be studied in full.` : "");
  byId("meaning").textContent = DATA.measures[measure.value].meaning;
  filter();
  if (selected) describe(selected);
}

function filter() {
  const wanted = search.value.trim().toLowerCase();
  for (const [row, site] of siteOf) row.hidden = !seriesOf(site) || !`${site.name}\n${site.group}`.toLowerCase().includes(wanted);
  for (const body of map.tBodies) {
    const count = [...body.rows].filter((row) => !row.hidden).length;
    body.style.setProperty("--rows", count);
    body.hidden = count === 1; // only its heading
  }
}

function limitOf(own, column, year) {
  const kind = column.split("_")[0];
  const key = { demand: "limit", synchronous: "synchronous_limit", inverter: "inverter_limit" }[kind];
  if (key) return DATA.texts[inYear(own[key], year)];
  if (inYear(own[column], year) === null) return "";
  if (kind === "site") return "the site's own transformers";
  return inYear(own[column], year) === inYear(own.demand_headroom_mw, year) ? "as for demand" : "second outages are left out";
}

function describe(cell) {
  const [site, year, panel] = [siteOf.get(cell.parentElement), cell.cellIndex - LEADING, byId("cell")];
  const own = seriesOf(site);
  panel.replaceChildren();
  if (!own) return;
  const exact = (column, unit) => (inYear(own[column], year) === null ? "–" : `${signed(inYear(own[column], year) / 100, 2)} ${unit}`);
  const heading = add(panel, "h2", [site.name, DATA.years[year], DATA.scenarios[scenario.value]].filter(Boolean).join(", "));
  add(heading, "span", ` · ${site.kv ? `${site.kv} kV, ` : ""}demand ${exact("demand_mw", "MW")}`, { className: "muted" });
  const cautions = add(panel, "p");
  for (const word of caveatsIn(own, year)) add(cautions, "span", `⚠ ${DATA.caveats[word]} `, { className: "caution" });
  const table = add(panel, "table");
  for (const [column, { name, unit }] of Object.entries(DATA.measures)) {
    const row = add(table, "tr", "", { className: column === measure.value ? "shown" : "" });
    add(row, "th", name, { scope: "row" });
    add(row, "td", exact(column, unit), { className: "number" });
    add(row, "td", limitOf(own, column, year));
  }
}

function select(cell) {
  if (!cell || cell.cellIndex < LEADING) return;
  const before = map.querySelector("[tabindex]");
  for (const name of ["tabindex", "aria-selected"]) before.removeAttribute(name);
  cell.tabIndex = 0;
  cell.setAttribute("aria-selected", "true");
  cell.focus();
  describe((selected = cell));
}

map.addEventListener("click", (event) => select(event.target.closest("td")));
map.addEventListener("keydown", (event) => {
  const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], Enter: [0, 0] }[event.key];
  if (!step || !event.target.matches("td")) return;
  event.preventDefault();
  const rows = [...siteOf.keys()].filter((row) => !row.hidden);
  select(rows[rows.indexOf(event.target.parentElement) + step[0]]?.cells[event.target.cellIndex + step[1]]);
});
for (const control of [scenario, measure]) control.addEventListener("change", paint);
search.addEventListener("input", filter);
build();
// Not before: on a reload the browser may put the switches back as they were.
window.addEventListener("pageshow", paint);
