// How numbers, days and elements are written; figures follow schemas/wording.py. Text only ever enters the page as text.
"use strict";

const DAY = 86400000;
const NONE = "–";

function fixed(value, decimals = 0) {
  if (value === null || Number.isNaN(value)) return NONE;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en-US", digits).replace("-", "−");
}

function decimalsFor(size) {
  return size > 0 && size < 0.1 ? Math.min(2 - Math.floor(Math.log10(size)), 8) : 2;
}

function money(value, currency) {
  if (value === null) return NONE;
  const size = Math.abs(value);
  return (size < 0.005 ? "0" : fixed(value, size >= 100 ? 0 : 2)) + (currency ? `\u00a0${currency}` : "");
}

// A limit's use is never rounded to 100% from either side.
function shareUsed(used) {
  if (used <= 0.99 || used >= 1.01 || used === 1) return `${fixed(100 * used)}%`;
  return `${fixed(used < 1 ? Math.min(100 * used, 99.9) : Math.max(100 * used, 100.1), 1)}%`;
}

function significant(value, digits = 3) {
  return value === null ? NONE : value.toLocaleString("en-US", { maximumSignificantDigits: digits }).replace("-", "−");
}

const pValue = (value) => (value === null ? NONE : value < 0.001 ? "<0.001" : value.toFixed(3));
const levelName = (level) => `${Number((100 * level).toFixed(8))}%`;
const counted = (count, noun) => `${fixed(count)} ${noun}${count === 1 ? "" : "s"}`;
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const isoDay = (days) => new Date(days * DAY).toISOString().slice(0, 10);

function day(iso) {
  const [year, month, date] = iso.split("-").map(Number);
  return [date, "JanFebMarAprMayJunJulAugSepOctNovDec".substr(3 * month - 3, 3), year].join("\u00a0");
}

// element("td.number", "text", child, …) makes an element with classes and children; empty children are left out.
function element(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  made.append(...children.filter(Boolean));
  return made;
}

function fill(id, ...children) {
  document.getElementById(id).replaceChildren(...children.filter(Boolean));
}

// Each column is [heading, the cell's content for a row, its class].
function table(columns, rows, rowName = () => "tr") {
  const cell = (tag, kind, content) => element(kind ? `${tag}.${kind}` : tag, ...[content].flat());
  const heading = element("tr", ...columns.map(([title, , kind]) => cell("th", kind, title)));
  const body = element("tbody");
  for (const row of rows) body.append(element(rowName(row), ...columns.map(([, of, kind]) => cell("td", kind, of(row)))));
  return element("table", element("thead", heading), body);
}

const light = (zone) => element(`span.light.${zone ?? "none"}`, zone ?? "no light");
const unitOf = (track) => (track.now.horizon > 1 ? "period" : track.now.step);
