// The pictures of a series' page. Shape and dash tell the traces apart, so that they read without colour.
"use strict";

function historyTraces(curves) {
  const x = curves.dates.map(isoDay);
  const format = `.${decimalsFor(curves.var.find((value) => value > 0))}f`;
  const hover = (value) => `%{${value}:${format}}${UNIT}`;
  const lost = curves.losses.flatMap((loss, row) => (loss > 0 ? [row] : []));
  const line = (name, y, style) => ({ name, x, y, mode: "lines", line: style, hovertemplate: hover("y") });
  return [
    // One path of stems draws far faster than a bar for each day.
    {
      name: "loss", mode: "lines", line: { color: INK.loss, width: 1 }, hoverinfo: "skip",
      x: lost.flatMap((row) => [x[row], x[row], null]), y: lost.flatMap((row) => [0, curves.losses[row], null]),
    },
    {
      ...line("loss", curves.losses.map((loss) => Math.max(loss, 0)), { width: 0 }),
      customdata: curves.losses, hovertemplate: hover("customdata"), showlegend: false,
    },
    line("VaR", curves.var, { color: INK.var, width: 1.5 }),
    { ...line("ES", curves.es, { color: INK.es, width: 1.1, dash: "2px,2px" }), visible: curves.es.some(Number.isFinite) },
    {
      name: "violation", mode: "markers", hoverinfo: "skip", cliponaxis: false,
      x: curves.hits.map((row) => x[row]), y: curves.hits.map((row) => curves.losses[row]),
      marker: { symbol: "diamond", size: 8, color: INK.bad, line: { color: "white", width: 1 } },
    },
  ];
}

// The latest forecast has no outcome yet, so the curves end before it.
function nextTrace(now) {
  return {
    name: "next", x: [now.for_date], y: [now.var], mode: "markers", cliponaxis: false,
    marker: { symbol: "circle", size: 9, color: "white", line: { color: INK.var, width: 2.5 } }, hovertemplate: `VaR ${lossSize(now.var)}`,
  };
}

function lightPanel(track, curves) {
  const [amber, red] = track.zones;
  const top = curves.light_counts.reduce((most, count) => Math.max(most, count + 1), Math.ceil(red * 1.35));
  const bands = [["green", -0.5, amber - 0.5, "#e6f3ea"], ["amber", amber - 0.5, red - 0.5, "#fdeec6"], ["red", red - 0.5, top, "#f6cfca"]];
  const describe = (count) => {
    const plus = track.has_plus ? `, plus factor ${data.plus_factors[Math.min(count, data.plus_factors.length - 1)].toFixed(2)}` : "";
    return `${count}: ${count >= red ? "red" : count >= amber ? "amber" : "green"}${plus}`;
  };
  const across = { xref: "paper", yref: "y2" };
  return {
    trace: {
      name: "violations in 250", yaxis: "y2", showlegend: false, mode: "lines", line: { color: INK.text, width: 1.4, shape: "hv" },
      x: curves.light_dates.map(isoDay), y: curves.light_counts, text: curves.light_counts.map(describe), hovertemplate: "%{text}",
    },
    axis: { ...AXIS, domain: [0, 0.22], range: [-0.5, top], fixedrange: true, showgrid: false, tickvals: [0, amber, red] },
    shapes: bands.map(([, y0, y1, fillcolor]) => ({ ...across, type: "rect", layer: "below", x0: 0, x1: 1, y0, y1, fillcolor, line: { color: "white", width: 1 } })),
    annotations: [
      ...bands.map(([text, low, high]) => ({ ...across, text, x: 1, y: (low + high) / 2, xanchor: "left", showarrow: false, font: { size: 11, color: INK.faint } })),
      {
        text: `<b>Traffic light</b>: violations in the last 250 ${unitOf(track)}s`,
        xref: "paper", yref: "paper", x: 0, y: 0.225, xanchor: "left", yanchor: "bottom", showarrow: false,
      },
    ],
  };
}

// `span` is the first and last day shown, counted from 1970. The scale fits what lies between them.
function drawHistory(track, curves, span) {
  const shown = (values) => values.filter((value, row) => curves.dates[row] >= span[0] && curves.dates[row] <= span[1] && Number.isFinite(value));
  const { now } = track, nextDay = Date.parse(now.for_date) / DAY;
  const next = now.var !== null && nextDay > curves.dates.at(-1) && span[1] >= curves.dates.at(-1) ? [now.var] : [];
  const limit = now.limit_var === null ? [] : [now.limit_var];
  const top = [curves.losses, curves.var, curves.es].flatMap(shown).concat(next, limit).reduce((most, value) => Math.max(most, value), 0) || 1;
  const panel = curves.light_counts.length ? lightPanel(track, curves) : null;
  // A fund that only rises has a VaR below zero.
  const bottom = shown(curves.var).concat(next).reduce((least, value) => Math.min(least, value), 0);
  const traces = historyTraces(curves), margin = Math.max((span[1] - span[0]) / 200, 1);
  const end = next.length ? Math.max(span[1], nextDay) : span[1];
  if (next.length) traces.push(nextTrace(now));
  if (limit.length) {
    const line = { color: INK.text, width: 1.4, dash: "dash" };
    traces.push({ name: "today's limit", x: [span[0], end].map(isoDay), y: [...limit, ...limit], mode: "lines", line, hoverinfo: "skip" });
  }
  traces[0].line.width = span[1] - span[0] < 500 ? 2 : 1;
  return plot("losses", panel ? [...traces, panel.trace] : traces, {
    hovermode: "x unified",
    margin: { l: 8, r: panel ? 42 : 8, t: 28, b: 8 },
    xaxis: { ...DATES, anchor: panel ? "y2" : "y", range: [isoDay(span[0] - margin), isoDay(end + margin)] },
    yaxis: { ...AXIS, domain: [panel ? 0.31 : 0, 1], range: [1.05 * bottom, 1.05 * top], ticksuffix: UNIT, fixedrange: true },
    ...(panel && { yaxis2: panel.axis, shapes: panel.shapes, annotations: panel.annotations }),
  });
}

function drawParameters(fit) {
  document.querySelectorAll("#parameter-charts .chart").forEach(Plotly.purge);
  const figures = (fit?.params ?? []).map(([name]) => element("figure", element("figcaption", name), element("div.chart")));
  fill("parameter-charts", ...figures);
  figures.forEach((figure, index) => {
    const x = pooled(fit.dates).map(isoDay), y = pooled(fit.params[index][1]), failed = pooled(fit.failed);
    figure.firstChild.append(element("span", significant(y.findLast(Number.isFinite) ?? null, 4)));
    const hovertemplate = "%{x}: %{y:.4g}<extra></extra>";
    const traces = [
      { x, y, mode: x.length > 1 ? "lines" : "markers", line: { color: INK.var, width: 1.3 }, hovertemplate },
      { x: failed.map((row) => x[row]), y: failed.map((row) => y[row]), mode: "markers", marker: { symbol: "x", color: INK.bad }, hovertemplate },
    ];
    plot(figure.lastChild, traces, {
      showlegend: false,
      xaxis: { ...DATES, nticks: 4 },
      yaxis: { ...AXIS, nticks: 4, fixedrange: true, exponentformat: "e" },
    });
  });
}

function drawClusters() {
  const runs = unpooled(data.clusters.runs), traces = [];
  if (data.clusters.blocks) {
    const blocks = unpooled(data.clusters.blocks);
    traces.push({
      name: "each block's worst loss", mode: "lines", line: { color: INK.loss, width: 1.2, shape: "hv" }, hoverinfo: "skip",
      x: [...blocks.start, blocks.end.at(-1)].map(isoDay), y: [...blocks.loss, blocks.loss.at(-1)],
    });
  }
  traces.push({
    name: "a cluster's worst loss, by its size", mode: "markers", x: runs.date.map(isoDay), y: runs.loss,
    marker: { size: runs.size.map((size) => Math.min(3 + 2.5 * Math.sqrt(size), 30)), color: INK.var, opacity: 0.55, line: { color: "white", width: 1 } },
    text: runs.size.map((size, row) => `${day(isoDay(runs.start[row]))} to ${day(isoDay(runs.end[row]))}: ${size} large, the worst ${lossSize(runs.loss[row])}`),
    hovertemplate: "%{text}<extra></extra>",
  });
  plot("cluster-chart", traces, {
    margin: { l: 8, r: 8, t: 28, b: 8 },
    xaxis: { ...DATES },
    yaxis: { ...AXIS, ticksuffix: UNIT, rangemode: "tozero", fixedrange: true },
  });
}
