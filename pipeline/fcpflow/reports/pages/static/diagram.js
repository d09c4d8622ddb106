"use strict";
const LOADINGS = new Map(DATA.loadings);
const NAMES = new Map(DATA.areas.flatMap((area) => area.names ?? []));
const nameOf = (code) => NAMES.get(code) ?? code;
const withCode = (code) => (NAMES.has(code) ? `${NAMES.get(code)} (${code})` : code);
const HEAVY_PCT = 0.8 * DATA.thermal_pct;
const [ROW_PX, TOP_PX, LEFT_PX, LETTER_PX, WINDING_PX, NAMES_PX] = [28, 40, 40, 6.2, 56, 330];

function shape(parent, tag, attributes, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text !== undefined) made.textContent = text;
  return parent.appendChild(made);
}

function clipped(text, widthPx) {
  const room = Math.floor(widthPx / LETTER_PX);
  if (text.length <= room) return text;
  return room < 12 ? "" : `${text.slice(0, Math.floor(room / 2) - 1)}…${text.slice(-Math.floor(room / 2))}`;
}

const loadingOf = (edge) => (edge.open ? null : (LOADINGS.get(edge.name) ?? null));
const percent = (value) => (value === null ? "?" : `${value.toFixed(0)}%`);

function weight(value) {
  if (value === null) return "";
  return value > DATA.thermal_pct ? "over" : value >= HEAVY_PCT ? "heavy" : "light";
}

// Sections of line in series are drawn as one, with the loading of the worst.
function piecesOf(chain) {
  const pieces = [];
  for (const edge of chain.edges) {
    const last = pieces.at(-1);
    if (last && isTransformer(last[0]) === isTransformer(edge)) last.push(edge);
    else pieces.push([edge]);
  }
  return pieces;
}

function drawPiece(svg, edges, [x1, x2], y, group) {
  const part = shape(svg, "g", { class: "branch" });
  const closed = edges.filter((edge) => !edge.open);
  const worst = closed.reduce((a, b) => ((loadingOf(b) ?? -1) > (loadingOf(a) ?? -1) ? b : a), closed[0] ?? edges[0]);
  const [value, centre] = [loadingOf(worst), Math.max(x1 + 11, x2 - WINDING_PX - 6)];
  const style = `wire ${weight(value)}`;
  shape(part, "title", {}, edges.map((e) => `${withCode(e.name)}: ${e.open ? "normally open" : percent(loadingOf(e))}`).join("\n"));
  shape(part, "line", { x1, x2, y1: y, y2: y, class: closed.length < edges.length ? `${style} open` : style });
  const winding = isTransformer(worst);
  if (winding) for (const dx of [-3.5, 3.5]) shape(part, "circle", { cx: centre + dx, cy: y, r: 6, class: style });
  if (edges.some((edge) => group.outage.includes(edge.name))) {
    const x = winding ? centre : x1 + 13;
    shape(part, "path", { d: `M${x - 7} ${y - 7}l14 14m0 -14l-14 14`, class: "cross" });
  }
  const limiting = edges.find((edge) => edge.name === group.element);
  const doubt = value !== null && closed.some((edge) => loadingOf(edge) === null) ? "?" : "";
  const reading = `${limiting ? "★" : ""}${closed.length ? percent(value) : "open"}${doubt}`;
  const name = winding ? "" : clipped(nameOf((limiting ?? worst).name), x2 - x1 - 80);
  if (winding) shape(part, "text", { x: centre - 14, y: y - 5, "text-anchor": "end", class: "minor" }, clipped(nameOf(worst.name), centre - x1 - 30));
  const text = shape(part, "text", { x: x2 - 6, y: y - 5, "text-anchor": "end", class: "minor" }, name && `${name} `);
  shape(text, "tspan", { class: limiting || weight(value) === "over" ? "mark" : "own" }, reading);
}

// A transformer keeps to a short length, so that at the end of a chain it lies across the change of voltage.
function drawChain(svg, chain, [x1, x2], y, group) {
  const pieces = piecesOf(chain);
  const windings = pieces.filter(([edge]) => isTransformer(edge)).length;
  const lines = pieces.length - windings;
  const windingPx = lines ? Math.min(WINDING_PX + 24, (x2 - x1) / pieces.length) : (x2 - x1) / windings;
  let x = x1;
  for (const edges of pieces) {
    const width = isTransformer(edges[0]) ? windingPx : (x2 - x1 - windings * windingPx) / lines;
    drawPiece(svg, edges, [x, x + width], y, group);
    x += width;
  }
}

function drawName(svg, bar, x, y, widthPx, group) {
  const { names, kv, demand_mw: demand, busbar, bare, source } = bar.node;
  const other = busbar && DATA.groups.find(({ name }) => name === bar.node.group && name !== group.name);
  const limiting = names.includes(group.element);
  const style = limiting ? "mark" : busbar || source ? "own" : bare ? "minor" : "";
  const name = limiting ? `★${nameOf(group.element)}` : nameOf(names[0]).replace(/ bus \d+$/, "");
  const text = shape(other ? shape(svg, "a", { href: `#${other.id}` }) : svg, "text", { x, y, class: style }, clipped(name, widthPx - 90));
  const facts = [source && "source", kv !== bar.level && `${kv} kV`, demand >= 0.05 && `${demand.toFixed(1)} MW`].filter(Boolean);
  shape(text, "tspan", { class: "minor", dx: 6 }, facts.join(", "));
  shape(text, "title", {}, names.join("\n"));
}

function drawKey(box) {
  const key = shape(box, "svg", { viewBox: "0 0 1100 44", style: "max-width: 1100px", "aria-hidden": "true" });
  const items = [
    ["wire light", `under ${HEAVY_PCT}%`], ["wire heavy", `${HEAVY_PCT}% to ${DATA.thermal_pct}%`],
    ["wire over", `over ${DATA.thermal_pct}%`], ["wire", "? no reading"], ["wire open", "normally open"],
  ];
  items.forEach(([style, text], i) => {
    shape(key, "line", { x1: 140 * i, x2: 140 * i + 28, y1: 14, y2: 14, class: style });
    shape(key, "text", { x: 140 * i + 34, y: 18 }, text);
  });
  shape(key, "path", { d: "M710 8l12 12m0 -12l-12 12", class: "cross" });
  shape(key, "text", { x: 730, y: 18 }, "critical outage");
  shape(key, "text", { x: 850, y: 18, class: "mark" }, "★ first limit");
  shape(key, "text", { x: 0, y: 38, class: "minor" }, "Circles are transformers. → continues at the busbar named. Point at a branch for its sections and their names.");
}

function drawDiagram(box, group) {
  const area = DATA.areas.find(({ groups }) => groups.includes(group.name));
  if (!area) return box.append("This run holds no connections for the group.");
  const { bars, bands, columns, rows } = layOut(area, group);
  const columnPx = Math.max(124, Math.min(300, (1190 - LEFT_PX - NAMES_PX) / Math.max(columns - 1, 1)));
  const xOf = (column) => LEFT_PX + column * columnPx;
  const yOf = (row) => TOP_PX + row * ROW_PX;
  const [width, height] = [xOf(columns - 1) + NAMES_PX, yOf(rows) - 8];
  const svg = shape(box, "svg", {
    viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `Network of ${group.name}`,
    style: `max-width: ${width}px; min-width: ${0.75 * width}px`,
  });
  bands.forEach((band, i) => {
    const x = Math.max(0, xOf(band.column) - WINDING_PX);
    shape(svg, "rect", { x, y: 0, width: width - x, height, class: i % 2 ? "band odd" : "band" });
    shape(svg, "text", { x: x + 8, y: 16, class: "level" }, `${band.kv} kV`);
  });
  for (const bar of bars) {
    const [x, y] = [xOf(bar.column), yOf(bar.row)];
    bar.feeds.forEach((chain, i) => drawChain(svg, chain, [xOf(bar.parent.column), x], y + i * ROW_PX, group));
    for (const chain of bar.pointers) {
      const end = x + Math.min(Math.max(columnPx, 150), width - x - 170);
      drawChain(svg, chain, [x, end], yOf(chain.row), group);
      const far = clipped(nameOf(area.nodes[chain.end].names[0]), width - end - 24);
      shape(svg, "text", { x: end + 2, y: yOf(chain.row) + 4, class: "minor" }, `→ ${far}`);
    }
    drawName(svg, bar, x + 8, y + 4, width - x, group);
  }
  for (const { column, row, lastRow, node } of bars) {
    const style = node.bare && !node.busbar && !node.source ? "bar tee" : "bar";
    shape(svg, "line", { x1: xOf(column), x2: xOf(column), y1: yOf(row) - 6, y2: yOf(lastRow) + 6, class: style });
  }
  drawKey(box);
}
