// Search and sort on the overview. The page holds its first rows, and rows.js all of them, worst first.
"use strict";

const SPARK = { days: 250, height: 40, top: 254, gap: 255 };
const [body, find, only, order, count, more] = ["rows", "find", "only", "order", "count", "more"].map((id) => document.getElementById(id));
const STEP = Number(body.dataset.step), view = { key: "", reversed: false, shown: STEP };
const byName = new Intl.Collator("en", { numeric: true }).compare;

function drawSparks() {
  for (const cell of body.querySelectorAll("[data-spark]")) {
    const [losses, risk, hits] = cell.dataset.spark.split(" ").map((text) => Array.from(atob(text), (letter) => letter.charCodeAt(0)));
    const x = (row) => SPARK.days - losses.length + row, y = (size) => (SPARK.height * (1 - size / SPARK.top)).toFixed(1);
    const paths = {
      losses: losses.map((size, row) => (size ? `M${x(row)} ${SPARK.height}V${y(size)}` : "")),
      var: risk.map((size, row) => (size === SPARK.gap ? "" : `${row && risk[row - 1] !== SPARK.gap ? "L" : "M"}${x(row)} ${y(size)}`)),
      violations: hits.map((row) => `M${x(row)} ${y(losses[row])}h.01`),
    };
    const drawn = Object.entries(paths).map(([name, steps]) => `<path class="${name}" d="${steps.join("")}"/>`).join("");
    cell.innerHTML = `<svg viewBox="-3 -4 256 46" preserveAspectRatio="none" role="img" aria-label="Losses against VaR over the last 250 days">${drawn}</svg>`;
  }
}

function matching() {
  const text = find?.value.trim().toLowerCase() ?? "", wanted = only?.value ?? "", kinds = only?.selectedOptions[0].dataset.kinds?.split(" ") ?? [wanted];
  const isKept = (row) => !wanted || row.kinds.some((kind) => wanted === "any" || kinds.includes(kind));
  const rows = ROWS.filter((row) => row.series.toLowerCase().includes(text) && isKept(row));
  const { key } = view, sign = view.reversed ? -1 : 1, lacks = (row) => (row[key] ?? null) === null;
  if (key === "series") return rows.sort((one, other) => sign * byName(one.series, other.series));
  // Rows without the figure come last either way.
  if (key) return rows.sort((one, other) => lacks(one) - lacks(other) || sign * (other[key] - one[key]) || 0);
  const isNamed = (row) => row.series.toLowerCase() === text;
  return rows.sort((one, other) => isNamed(other) - isNamed(one));
}

function show(change) {
  Object.assign(view, { shown: STEP }, change);
  const rows = matching(), total = `${rows.length.toLocaleString("en-US")} row${rows.length === 1 ? "" : "s"}`;
  // The rows were escaped when they were written.
  body.innerHTML = rows.slice(0, view.shown).map((row) => row.html).join("");
  drawSparks();
  more.hidden = rows.length <= view.shown;
  if (count) count.textContent = more.hidden ? (rows.length ? total : "No series matches") : `The first ${view.shown.toLocaleString("en-US")} of ${total}`;
  if (order) order.value = view.key;
  for (const heading of document.querySelectorAll("[data-order]")) {
    heading.ariaSort = view.key && heading.dataset.order === view.key ? ((view.key === "series") === view.reversed ? "descending" : "ascending") : null;
  }
  describeView();
  pointLinks();
}

// A page that is opened from here has this view in its address, so that its link to the overview leads back to it.
function pointLinks() {
  const overview = addressOf(presentView()).slice(1);
  for (const link of document.querySelectorAll("a[href^='series/'], a[href^='books/']")) {
    link.setAttribute("href", link.getAttribute("href").replace(/(\?[^#]*)?(?=#|$)/, overview && `?${new URLSearchParams({ overview })}`));
  }
}

// Paper has no controls, so a sentence says which rows these are.
function describeView() {
  const text = find?.value.trim(), heading = document.querySelector(`[data-order="${view.key}"]`);
  const kept = [text && `a name that contains “${text}”`, only?.value && `“${only.selectedOptions[0].text}”`].filter(Boolean);
  const sorted = view.key ? `Sorted by “${heading.textContent}”, ${heading.ariaSort}.` : "Worst first.";
  document.getElementById("view").textContent = `${kept.length ? `Searched for ${kept.join(", and for ")}: other series are left out. ` : ""}${sorted}`;
}

function presentView() {
  const { key, reversed, shown } = view;
  return { find: find?.value, only: only?.value, sort: key, reversed: key && reversed && "yes", rows: shown !== STEP && shown };
}

function showAndRemember(change) {
  show(change);
  writeAddress(presentView());
  showUnmet({});
}

function followAddress() {
  const asked = readAddress(), shown = /^[1-9]\d*$/.test(asked.rows) ? Number(asked.rows) : STEP;
  const key = [...document.querySelectorAll("[data-order]")].find((heading) => heading.dataset.order === asked.sort)?.dataset.order ?? "";
  if (find) find.value = asked.find ?? "";
  if (only) only.value = [...only.options].find((option) => option.value === asked.only)?.value ?? "";
  show({ key, reversed: asked.reversed === "yes", shown });
  const met = { ...presentView(), rows: shown };
  showUnmet(asked, (name, text) => (name === "section" ? document.getElementById(text) : met[name] && String(met[name]) === text));
}

drawSparks();
addEventListener("DOMContentLoaded", () => {
  for (const control of [find, only]) control?.addEventListener("input", () => showAndRemember());
  order?.addEventListener("input", () => showAndRemember({ key: order.value, reversed: false }));
  more.addEventListener("click", () => showAndRemember({ shown: view.shown + 5 * STEP }));
  for (const heading of document.querySelectorAll("[data-order]")) {
    const key = heading.dataset.order;
    heading.addEventListener("click", () => showAndRemember({ key, reversed: key === view.key && !view.reversed }));
  }
  addEventListener("hashchange", followAddress);
  followAddress();
});
