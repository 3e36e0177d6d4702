// A series' data: its history, which is written seldom, joined with what the page itself adds each evening.
"use strict";

const KEYS = ["model", "level", "side", "horizon"];
const added = JSON.parse(document.getElementById("data").textContent);
const hasHistory = typeof HISTORY !== "undefined" && HISTORY.id === added.history;
const data = hasHistory ? joined(HISTORY) : { tracks: [], clusters: {}, parts: {} };

const inDifferences = added.unit === "differences", UNIT = inDifferences ? "\u00a0units" : "%";

function lossSize(value, like = value) {
  return value === null || Number.isNaN(value) ? NONE : fixed(value, decimalsFor(Math.abs(like))) + UNIT;
}

function pooled(number, pool = data.pool) {
  const [kind, text] = pool[number];
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return Array.from(new { f4: Float32Array, i4: Int32Array, u1: Uint8Array }[kind](bytes.buffer));
}

function unpooled(numbers, pool) {
  return Object.fromEntries(Object.entries(numbers).map(([name, number]) => [name, pooled(number, pool)]));
}

function joined(past) {
  const tracks = added.tracks.map((track) => {
    const old = past.tracks.find(({ rank }) => KEYS.every((key) => rank[key] === track.now[key]));
    return { ...old, ...track, periods: periodsOf(track.tests, old.tests) };
  });
  return { ...past, tracks, headline: added.headline };
}

// A period reaches as far as its traffic light, and each test keeps its own last day.
function periodsOf(...texts) {
  const periods = {}, number = (text) => (text === "" ? null : Number(text));
  for (const row of texts.filter(Boolean).flatMap((text) => text.split("\n"))) {
    const [name, test, verdict, statistic, asymptotic, simulated, finding, days, first_day, last_day, settings] = row.split("\t");
    const period = (periods[name] ??= { tests: {} });
    period.tests[test] = [verdict, number(statistic), number(asymptotic), number(simulated), finding, last_day];
    if (test === "traffic_light") Object.assign(period, { days: number(days), first_day, last_day, settings_count: number(settings) });
  }
  return periods;
}

function curvesOf(track) {
  const curves = unpooled(track.arrays), since = unpooled(added.arrays, added.pool);
  for (let row = track.rows[0]; row < track.rows[1]; row++) {
    // A track begins with its first forecast.
    const isNew = curves.dates.length ? since.dates[row] > curves.dates.at(-1) : Number.isFinite(since.var[row]);
    if (isNew) for (const name in since) curves[name].push(since[name][row]);
  }
  curves.hits = curves.hit.flatMap((hit, row) => (hit ? [row] : []));
  if (track.now.horizon === 1) {
    const running = [0], days = data.light_days;
    curves.hit.forEach((hit, row) => running.push(running[row] + (hit || Number.isNaN(curves.var[row]))));
    curves.light_dates = curves.dates.slice(days - 1);
    curves.light_counts = running.slice(days).map((count, row) => count - running[row]);
  }
  return curves;
}

// The parts were escaped when they were written.
for (const place of document.querySelectorAll("[data-part]")) place.innerHTML = data.parts[place.dataset.part] ?? "";
document.getElementById("no-history").hidden = hasHistory;
document.getElementById("to-clusters").hidden = !data.clusters.runs;
if (!hasHistory) document.getElementById("controls")?.parentElement.remove();
