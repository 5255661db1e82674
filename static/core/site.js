"use strict";

const plotlyAddress = document.currentScript.dataset.plotly;
let plotlyLoaded;

// Plotly is several megabytes, so only a page with a chart fetches it.
function loadPlotly() {
  plotlyLoaded ??= new Promise((resolve) => {
    const script = document.createElement("script");
    script.src = plotlyAddress;
    script.onload = resolve;
    document.head.append(script);
  });
  return plotlyLoaded;
}

async function drawCharts() {
  for (const plot of document.querySelectorAll("[data-figure]")) {
    if (plot.closest("details:not([open])") || !plot.dataset.figure) continue;
    const figure = JSON.parse(plot.dataset.figure);
    delete plot.dataset.figure;
    await loadPlotly();
    await Plotly.newPlot(plot, figure.data, figure.layout, {
      responsive: true,
      displaylogo: false,
      modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    });
  }
}

document.addEventListener("DOMContentLoaded", drawCharts);
document.addEventListener("htmx:afterSettle", drawCharts);
document.addEventListener("toggle", drawCharts, true);

// Plotly follows the window and not the paper, where a wide plot would be cut off.
const PRINTED_WIDTH = 660;
function resizePlots(layout) {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(plot, layout);
}
addEventListener("beforeprint", () => resizePlots({ width: PRINTED_WIDTH }));
addEventListener("afterprint", () => resizePlots({ width: null, autosize: true }));

document.querySelector(".menu-button")?.addEventListener("click", ({ target }) => {
  target.setAttribute("aria-expanded", target.getAttribute("aria-expanded") === "false");
});

// A finished job reloads its page, but never over what the user has typed or a link that they have followed.
let isLeaving = false;
let hasTyped = false;
addEventListener("beforeunload", () => {
  isLeaving = true;
  // A download starts like a navigation, and then the page stays.
  setTimeout(() => (isLeaving = false), 5000);
});
document.addEventListener("input", () => (hasTyped = true));
document.addEventListener("htmx:beforeOnLoad", (event) => {
  if (event.detail.xhr.getResponseHeader("HX-Refresh") !== "true" || !(isLeaving || hasTyped)) return;
  event.preventDefault();
  if (isLeaving) return;
  const notice = Object.assign(document.createElement("p"), { className: "notice good", role: "status" });
  const link = Object.assign(document.createElement("a"), { href: location.pathname + location.search });
  link.append("Show it");
  notice.append("The result is ready. ", link);
  event.detail.elt.replaceWith(notice);
});
