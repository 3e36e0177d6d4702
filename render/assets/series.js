// The controls of a series' page. The choice is kept in the address, so that a link can name a track.
"use strict";

const controls = document.getElementById("controls");
// `zoom` is a count of the latest days, or the first and last day shown.
const state = { track: null, curves: null, fit: undefined, zoom: innerWidth < 700 ? 250 : Infinity };

// Take the track that has what was asked for and, beyond that, most of the present choice.
function choose(asked) {
  const present = state.track?.now ?? data.headline;
  const merit = ({ now }) => KEYS.reduce((sum, key) => sum + 10 * (String(now[key]) === asked[key]) + (now[key] === present[key]), 0);
  const track = data.tracks.reduce((best, other) => (merit(other) > merit(best) ? other : best));
  Object.assign(state, { track, curves: curvesOf(track) });
  for (const key of KEYS) controls.elements[key].value = track.now[key];
  showStanding(track);
  showViolations(track, state.curves);
  showCauses(track);
  showRanking(track, chooseAndRemember);
  showTests(track);
  showHistory();
  showParameters();
}

function chooseAndRemember(asked) {
  choose(asked);
  history.replaceState(null, "", `#${new URLSearchParams(KEYS.map((key) => [key, state.track.now[key]]))}`);
}

function showHistory(zoom = state.zoom) {
  const { dates } = state.curves, chart = document.getElementById("losses"), year = document.getElementById("year");
  state.zoom = zoom;
  chart.hidden = year.parentElement.hidden = !dates.length;
  if (!dates.length) return;
  const span = Array.isArray(zoom) ? zoom : [dates[Math.max(dates.length - zoom, 0)], dates.at(-1)];
  const years = [...new Set(dates.map((days) => isoDay(days).slice(0, 4)))].reverse();
  year.replaceChildren(new Option("Year", ""), ...years.map((name) => new Option(name, name, false, String(spanOf(name)) === String(zoom))));
  for (const button of document.querySelectorAll("#ranges button")) button.ariaPressed = Number(button.dataset.days) === zoom;
  drawHistory(state.track, state.curves, span);
  chart.removeAllListeners("plotly_relayout");
  chart.on("plotly_relayout", (change) => {
    if (change["xaxis.autorange"]) showHistory(Infinity);
    if (change["xaxis.range[0]"]) showHistory(chart.layout.xaxis.range.map((edge) => Date.parse(edge.slice(0, 10)) / DAY));
  });
}

function spanOf(year) {
  return [Date.parse(`${year}-01-01`) / DAY, Date.parse(`${year}-12-31`) / DAY];
}

// A blend has no parameters, so any model's can be called up here without changing the track.
function showParameters(model = state.track.now.model) {
  const { side, level } = state.track.now;
  const fits = data.fits.filter((fit) => fit.side === side && (fit.level ?? level) === level && fit.params.length);
  const fit = fits.find((fit) => fit.model === model) ?? fits.find((fit) => fit === state.fit) ?? fits[0];
  const picker = element("select", ...fits.map((other) => new Option(other.model, other.model, false, other === fit)));
  picker.ariaLabel = "Model whose parameters are shown";
  picker.addEventListener("change", () => showParameters(picker.value));
  const lacking = !fits.some((other) => other.model === state.track.now.model) && `${state.track.now.model} fits no parameters of its own. `;
  fill("parameters-summary", lacking, fit && picker, fit && describeFit(fit));
  if (fit !== state.fit) drawParameters(fit);
  state.fit = fit;
}

function start() {
  for (const key of KEYS) {
    const values = [...new Set(data.tracks.map(({ now }) => now[key]))].sort((one, other) => (one > other ? 1 : -1));
    const label = { level: levelName, horizon: (days) => counted(days, "day"), side: sideName }[key] ?? String;
    controls.elements[key].append(...values.map((value) => new Option(label(value), value)));
    controls.elements[key].disabled = values.length < 2;
  }
  controls.addEventListener("change", ({ target }) => chooseAndRemember({ [target.name]: target.value }));
  for (const button of document.querySelectorAll("#ranges button")) {
    button.addEventListener("click", () => showHistory(Number(button.dataset.days)));
  }
  document.getElementById("year").addEventListener("change", ({ target }) => showHistory(target.value ? spanOf(target.value) : Infinity));
  const followAddress = () => choose(Object.fromEntries(new URLSearchParams(location.hash.slice(1))));
  addEventListener("hashchange", () => location.hash.includes("=") && followAddress());
  followAddress();
}

// Paper gives no time to redraw, so the charts take the sizes of the print style before it applies.
function fitToPaper(printing) {
  document.documentElement.classList.toggle("printing", printing);
  for (const chart of document.querySelectorAll(".js-plotly-plot:not([hidden])")) {
    Plotly.relayout(chart, printing ? { width: chart.clientWidth, height: chart.clientHeight } : { width: null, height: null, autosize: true });
  }
}

if (data.tracks.length) start();
if (data.clusters.runs) drawClusters();
addEventListener("beforeprint", () => fitToPaper(true));
addEventListener("afterprint", () => fitToPaper(false));
