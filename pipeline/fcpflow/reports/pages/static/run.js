"use strict";
// A group's view is built only while it is open, and the address names it, so Back and links work.
function showView() {
  const group = DATA.groups.find(({ id }) => `#${id}` === location.hash);
  const detail = document.getElementById("detail");
  detail.querySelectorAll(".js-plotly-plot").forEach((box) => Plotly.purge(box));
  detail.replaceChildren();
  detail.hidden = !group;
  document.getElementById("overview").hidden = Boolean(group);
  if (!group) return;
  detail.append(document.querySelector(`template[data-group="${group.id}"]`).content.cloneNode(true));
  drawDiagram(detail, group);
  activate(detail);
  window.scrollTo(0, 0);
}

// Paper cannot be clicked, and is narrower than the screen that the charts were drawn for.
const PAPER_WIDTH_PX = 680;
let unfolded = [];
function setChartWidth(width) {
  for (const box of document.querySelectorAll("section:not([hidden]) .js-plotly-plot")) {
    Plotly.relayout(box, { width, autosize: !width });
  }
}
window.addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not(.long):not([open])")];
  unfolded.forEach((details) => (details.open = true));
  setChartWidth(PAPER_WIDTH_PX);
});
window.addEventListener("afterprint", () => {
  unfolded.forEach((details) => (details.open = false));
  setChartWidth(null);
});
window.addEventListener("hashchange", showView);
showView();
