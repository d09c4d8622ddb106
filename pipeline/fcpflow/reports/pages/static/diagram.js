"use strict";
// Draws a diagram that reports/pages/drawing has laid out, with one limit or scheme picked out.
const LOADINGS = new Map(DATA.loadings);
const NAMES = new Map(DATA.names);
const withCode = (code) => (NAMES.has(code) ? `${NAMES.get(code)} (${code})` : code);
const HEAVY_PCT = 0.8 * DATA.thermal_pct;
const LINE_PX = 13;
const TODAY = "Each figure is the branch's worst loading at today's peak, intact or under one outage.";

function shape(parent, tag, attributes, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text !== undefined) made.textContent = text;
  return parent.appendChild(made);
}

const percent = (value) => (value === null ? "?" : `${value.toFixed(0)}%`);
const holds = (part, names = []) => names.some((name) => part.branches?.includes(name) || part.buses?.includes(name));

function weight(value) {
  if (value === null) return "";
  return value > DATA.thermal_pct ? "over" : value >= HEAVY_PCT ? "heavy" : "light";
}

// Sections in series are drawn as one, with the loading of the worst.
function readingOf(part, view) {
  const values = (part.branches ?? []).map((name) => view.loadings.get(name) ?? null);
  const known = values.filter((value) => value !== null);
  const worst = known.length ? Math.max(...known) : null;
  return { values, worst, doubt: part.kind === "line" && known.length && known.length < values.length ? "?" : "" };
}

function label(parent, part, y, style, text) {
  return shape(parent, "text", { x: part.x, y, class: style, "data-room": part.width }, text);
}

const cross = (parent, x, y) => shape(parent, "path", { d: `M${x - 6} ${y - 6}l12 12m0 -12l-12 12`, class: "cross" });

function drawJoin(g, part, view, { worst, doubt }) {
  const { x, y, path, kind } = part;
  const [isOut, isClosed, isLimit] = [view.outage, view.switching, view.element].map((names) => holds(part, names));
  const style = `wire ${isOut ? "out" : weight(worst)}`;
  if (holds(part, view.built)) shape(g, "path", view.beside ? { d: path, class: "built beside" } : { d: path, class: "built" });
  else if (isLimit) shape(g, "path", { d: path, class: "halo" });
  shape(g, "path", { d: path, class: kind === "open" && !isClosed ? `${style} open` : style });
  if (kind === "transformer") for (const dx of [-4, 4]) shape(g, "circle", { cx: x + dx, cy: y, r: 7, class: style });
  if (kind === "open") shape(g, "rect", { x: x - 5, y: y - 5, width: 10, height: 10, class: isClosed ? "switch closed" : "switch" });
  if (isOut) cross(g, x, y);
  const state = isOut ? "out" : kind === "open" && !(isClosed && worst !== null) ? (isClosed ? "closed" : "open") : "";
  const reading = state || (view.loadings.size ? percent(worst) + doubt : "");
  label(g, part, y - 10, isLimit || weight(worst) === "over" ? "mark" : "", (isLimit ? "★" : "") + reading);
  for (const text of part.below ?? []) label(g, part, y + 19, "minor", text);
}

// The links between a bar's sections are not drawn, so the bar takes their marks and their colour.
function drawStop(g, part, view, { worst }) {
  const { x, y, kind, above = [], below = [] } = part;
  const half = kind === "bar" ? part.reach + 4 : 0;
  const d = `M${x} ${y - half}V${y + half}`;
  const isLimit = holds(part, view.element);
  if (holds(part, view.built)) shape(g, "path", { d, class: "built" });
  else if (isLimit) shape(g, "path", { d, class: "halo" });
  shape(g, "path", { d, class: `${kind} ${weight(worst)}` });
  if (holds(part, view.outage)) cross(g, x, y);
  if (isLimit) shape(g, "text", { x: x + 11, y: y - 1, class: "mark" }, "★");
  const other = DATA.groups.find(({ name }) => name === part.group);
  const parent = other ? shape(g, "a", { href: `#${other.id}` }) : g;
  above.forEach((text, i) => label(parent, part, y - half - 5 - LINE_PX * (above.length - 1 - i), "site-name", text));
  below.forEach((text, i) => {
    const baseline = y + half + LINE_PX * (i + 1);
    if (text[0] === "~") drawGenerator(g, part, baseline, text.slice(1).trim());
    else label(g, part, baseline, "minor", text);
  });
}

function drawGenerator(g, part, y, size) {
  const x = part.x - 3.4 * size.length - 3;
  shape(g, "path", { d: `M${x - 5} ${y - 4}a5 5 0 1 0 10 0a5 5 0 1 0 -10 0m2 0q1.5 -4 3 0t3 0`, class: "generator" });
  label(g, { x: part.x + 6, width: 6.8 * size.length }, y, "generator", size);
}

function drawSheet(box, group, view) {
  const { width, height, sites, parts } = group.diagram;
  box.replaceChildren();
  const svg = shape(box, "svg", {
    viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `Network of ${group.name}`,
    style: `max-width: ${1.15 * width}px; min-width: ${0.8 * width}px`,
  });
  for (const [x, y, right, bottom] of sites) shape(svg, "rect", { x, y, width: right - x, height: bottom - y, rx: 5, class: "site" });
  for (const part of [...parts].reverse()) {
    const g = shape(svg, "g", { class: part.path ? "branch" : "stop" });
    const reading = readingOf(part, view);
    const branches = (part.branches ?? []).map((name, i) => `${withCode(name)}: ${percent(reading.values[i])}`);
    shape(g, "title", {}, (part.path ? branches : [...part.buses.map(withCode), ...branches]).join("\n"));
    (part.path ? drawJoin : drawStop)(g, part, view, reading);
  }
  // Fonts differ, so text that is wider than its box is squeezed.
  const wide = [...svg.querySelectorAll("[data-room]")].filter((text) => text.getComputedTextLength() > text.dataset.room);
  for (const text of wide) {
    text.setAttribute("textLength", text.dataset.room);
    text.setAttribute("lengthAdjust", "spacingAndGlyphs");
  }
}

function viewOf(diagram, key) {
  const [list, index] = key.split("-");
  const chosen = diagram[list]?.[index];
  if (!chosen) return { loadings: LOADINGS, words: TODAY };
  if (list === "schemes") return { ...chosen, loadings: new Map() };
  if (!chosen.loadings) return { ...chosen, loadings: new Map(), words: `${chosen.words} The results hold no loadings for this case.` };
  const loadings = new Map(diagram.loaded.map((name, i) => [name, chosen.loadings[i]]));
  return { ...chosen, loadings, words: `${chosen.words} Each figure is a loading in this case.` };
}

function centreOnMark(box) {
  const mark = box.querySelector(".built") ?? box.querySelector(".halo");
  if (!mark) return;
  const [inner, outer] = [mark, box].map((one) => one.getBoundingClientRect());
  box.scrollBy((inner.left + inner.right - outer.left - outer.right) / 2, (inner.top + inner.bottom - outer.top - outer.bottom) / 2);
}

function drawDiagram(detail, group) {
  const [panel, box, menu, words] = [".network", ".diagram", ".network select", ".shown"].map((one) => detail.querySelector(one));
  const { diagram } = group;
  if (!diagram) return panel.replaceChildren("There is no diagram: the group is too large to draw, or these results hold no connections for it.");
  panel.querySelector(".older").hidden = diagram.complete;
  for (const [list, word] of [["limits", "Limit:"], ["schemes", "Scheme"]]) {
    diagram[list].forEach(({ title }, i) => menu.add(new Option(`${word} ${title}`, `${list}-${i}`)));
  }
  const show = (key) => {
    const view = viewOf(diagram, (menu.value = key));
    words.textContent = view.words;
    drawSheet(box, group, view);
    centreOnMark(box);
  };
  menu.addEventListener("change", () => show(menu.value));
  panel.querySelector("input").addEventListener("change", ({ target }) => box.classList.toggle("whole", target.checked));
  for (const button of detail.querySelectorAll("[data-show]")) {
    button.addEventListener("click", () => {
      show(button.dataset.show);
      panel.scrollIntoView();
    });
  }
  show(diagram.limits.length ? `limits-${diagram.first}` : "today");
}
