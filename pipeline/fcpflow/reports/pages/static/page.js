"use strict";
const DATA = JSON.parse(document.getElementById("data").textContent);
const COLOURS = ["#0b5cad", "#d55e00", "#009e73", "#a04d8c", "#b07c00", "#3f8fbf", "#444444"];

// Starting plotly takes longer than all the rest of a page, so it waits for the first chart.
function startPlotly() {
  if (window.Plotly) return;
  const script = document.createElement("script");
  script.textContent = document.getElementById("plotly").textContent;
  document.head.append(script);
}

function drawFigure(box) {
  startPlotly();
  const { data, layout } = DATA.figures[box.dataset.figure];
  const common = {
    colorway: COLOURS,
    font: { family: "system-ui, sans-serif", size: 13, color: "#1d2733" },
    margin: { l: 64, r: 16, t: 16, b: 48 },
  };
  Plotly.react(box, data, { ...common, ...layout }, { displayModeBar: false, responsive: true });
}

// A chart is drawn when it first comes into view, so that a page with many opens at once.
const watcher = new IntersectionObserver((entries) => {
  for (const { isIntersecting, target } of entries) {
    if (isIntersecting) {
      watcher.unobserve(target);
      drawFigure(target);
    }
  }
});

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const compare = (first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    if (!("value" in a.dataset)) return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    if (!a.dataset.value || !b.dataset.value) return !a.dataset.value - !b.dataset.value;
    return sign * (a.dataset.value - b.dataset.value);
  };
  body.append(...[...body.rows].sort(compare));
}

function activate(root) {
  root.querySelectorAll("[data-figure]").forEach((box) => watcher.observe(box));
  for (const heading of root.querySelectorAll("table.sortable thead th")) {
    heading.tabIndex = 0;
    heading.addEventListener("click", () => sortBy(heading));
    heading.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(heading));
  }
  for (const input of root.querySelectorAll("input[data-filters]")) {
    input.addEventListener("input", () => {
      const wanted = input.value.trim().toLowerCase();
      for (const row of document.getElementById(input.dataset.filters).tBodies[0].rows) {
        row.hidden = !row.textContent.toLowerCase().includes(wanted);
      }
    });
  }
}

window.addEventListener("beforeprint", () => {
  document.querySelectorAll("[data-figure]").forEach((box) => box.offsetParent && drawFigure(box));
});
activate(document);
