// The style of every chart. The page defines the colours, INK and CYCLE.
"use strict";

const TOUCH = matchMedia("(pointer: coarse)").matches;
const AXIS = { gridcolor: INK.grid, zeroline: false, automargin: true, tickfont: { color: INK.faint } };
const DATES = { ...AXIS, type: "date", showgrid: false, ticks: "outside", tickcolor: INK.loss, hoverformat: "%a %-d %b %Y" };

function plot(target, traces, layout) {
  const shared = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK.text },
    colorway: CYCLE,
    margin: { l: 8, r: 8, t: 8, b: 8 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    hoverlabel: { bgcolor: "white", bordercolor: INK.loss, font: { color: INK.text } },
    // On a phone a drag must scroll the page.
    dragmode: TOUCH ? false : "zoom",
  };
  const config = { responsive: true, displayModeBar: false, showTips: false, doubleClick: "autosize" };
  return Plotly.react(target, traces, { ...shared, ...layout }, config);
}

// Paper gives no time to redraw, so the charts take the sizes of the print style before it applies.
function fitToPaper(printing) {
  document.documentElement.classList.toggle("printing", printing);
  for (const chart of document.querySelectorAll(".js-plotly-plot:not([hidden])")) {
    Plotly.relayout(chart, printing ? { width: chart.clientWidth, height: chart.clientHeight } : { width: null, height: null, autosize: true });
  }
}

addEventListener("beforeprint", () => fitToPaper(true));
addEventListener("afterprint", () => fitToPaper(false));
