// The controls of a series' page. What they choose is kept in the address.
"use strict";

const controls = document.getElementById("controls");
const USUAL_ZOOM = innerWidth < 700 ? 250 : Infinity;
// `zoom` is a count of the latest days, or the first and last day shown.
const state = { track: null, curves: null, fit: undefined, zoom: USUAL_ZOOM, section: "" };
const sectionLinks = [...document.querySelectorAll("a[href^='#']")].map((link) => [link, link.hash.slice(1)]);
const isSame = (value, text) => value === text || value === Number(text);

// Take the track that has what was asked for and, beyond that, most of the present choice.
function choose(asked, present = state.track.now) {
  const merit = ({ now }) => KEYS.reduce((sum, key) => sum + 10 * isSame(now[key], asked[key]) + (now[key] === present[key]), 0);
  const track = data.tracks.reduce((best, other) => (merit(other) > merit(best) ? other : best));
  Object.assign(state, { track, curves: curvesOf(track) });
  for (const key of KEYS) controls.elements[key].value = track.now[key];
  showStanding(track);
  showViolations(track, state.curves);
  showCauses(track);
  showRanking(track, chooseAndRemember);
  showTests(track);
  showHistory();
  showParameters(asked.parameters);
}

function chooseAndRemember(asked) {
  choose(asked);
  remember();
}

function zoomAndRemember(zoom) {
  showHistory(zoom);
  remember();
}

function presentView() {
  const { track: { now }, zoom, fit, section } = state;
  const period = Array.isArray(zoom) ? { from: isoDay(zoom[0]), to: isoDay(zoom[1]) } : { days: zoom === Infinity ? "all" : zoom };
  const parameters = fit && fit.model !== now.model ? fit.model : "";
  return { ...Object.fromEntries(KEYS.map((key) => [key, now[key]])), ...period, parameters, section };
}

function remember() {
  writeAddress(presentView());
  showUnmet({});
  pointLinks();
}

// A link keeps the view, also when it is copied or opened in another tab. A holding's side is its own.
function pointLinks() {
  const view = presentView();
  for (const [link, section] of sectionLinks) link.hash = addressOf({ ...view, section });
  for (const link of document.querySelectorAll("#holdings a")) link.hash = addressOf({ ...view, side: "", parameters: "", section: "" });
}

function zoomOf({ days, from, to }) {
  const span = [from, to].map((text) => Date.parse(text) / DAY);
  if (span.every(Number.isInteger) && span[0] <= span[1]) return span;
  return days === "all" ? Infinity : /^[1-9]\d{0,5}$/.test(days) ? Number(days) : USUAL_ZOOM;
}

function followAddress() {
  const asked = readAddress(), section = asked.section && document.getElementById(asked.section);
  Object.assign(state, { zoom: zoomOf(asked), section: section ? asked.section : "" });
  choose(asked, data.headline);
  const { zoom, curves: { dates } } = state;
  if (Array.isArray(zoom) && !dates.some((date) => date >= zoom[0] && date <= zoom[1])) showHistory(USUAL_ZOOM);
  pointLinks();
  const shown = { ...presentView(), parameters: state.fit?.model };
  if (showUnmet(asked, (key, text) => isSame(shown[key], text))) scrollTo(0, 0);
  else if (section) section.scrollIntoView();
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
    if (change["xaxis.autorange"]) zoomAndRemember(Infinity);
    if (change["xaxis.range[0]"]) zoomAndRemember(chart.layout.xaxis.range.map((edge) => Date.parse(edge.slice(0, 10)) / DAY));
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
  picker.addEventListener("change", () => {
    showParameters(picker.value);
    remember();
  });
  const lacking = !fits.some((other) => other.model === state.track.now.model) && `${state.track.now.model} fits no parameters of its own. `;
  fill("parameters-summary", lacking, fit && picker, fit && describeFit(fit));
  if (fit !== state.fit) drawParameters(fit);
  state.fit = fit;
}

function start() {
  for (const key of KEYS) {
    const values = [...new Set(data.tracks.map(({ now }) => now[key]))].sort((one, other) => (one > other ? 1 : -1));
    const label = { level: levelName, horizon: (days) => counted(days, data.tracks[0].now.step), side: sideName }[key] ?? String;
    controls.elements[key].append(...values.map((value) => new Option(label(value), value)));
    controls.elements[key].disabled = values.length < 2;
  }
  controls.addEventListener("change", ({ target }) => chooseAndRemember({ [target.name]: target.value }));
  for (const button of document.querySelectorAll("#ranges button")) {
    button.addEventListener("click", () => zoomAndRemember(Number(button.dataset.days)));
  }
  document.getElementById("year").addEventListener("change", ({ target }) => zoomAndRemember(target.value ? spanOf(target.value) : Infinity));
  // A click on the link that the address already holds changes nothing in it.
  for (const [link, section] of sectionLinks) link.addEventListener("click", () => link.href === location.href && document.getElementById(section).scrollIntoView());
  addEventListener("hashchange", followAddress);
  followAddress();
}

if (data.clusters.runs) drawClusters();
if (data.tracks.length) start();
else if (hasHistory) showUnmet(readAddress(), (key) => key === "section");
