// The tiles, tables and sentences of the chosen track.
"use strict";

const GROUP_STARTS = {
  traffic_light: "How often VaR was passed",
  independence: "Whether violations could be foreseen",
  mcneil_frey: "Whether ES matched the losses beyond VaR",
  esf: "Measures",
};
const VIOLATIONS_LISTED = 500;

function tile(title, value, texts, mood) {
  const notes = texts.filter(Boolean).map((text) => element("p", text));
  return element(mood ? `div.tile.${mood}` : "div.tile", element("h2", title), element("b", value), ...notes);
}

const sideName = (side) => (added.rate ? { long: "fall", short: "rise" }[side] : side);

function showStanding(track) {
  const { now } = track, { last } = now;
  const period = now.horizon > 1 ? `the ${now.horizon} ${now.step}s` : `the ${now.step}`;
  const risk = added.rate ? `a ${sideName(now.side)} in the rate` : `a ${now.side} position`;
  const end = now.for_date ? `, ${now.horizon > 1 ? "up to" : "which is"} ${day(now.for_date)}` : "";
  fill("chosen", element("b", now.model), ` at ${levelName(now.level)}, for ${risk}, over ${period} after ${day(now.origin)}${end}.`);
  const inMoney = (amount) => now.value !== null && `${money(amount, now.currency)} ${inDifferences ? "at" : "of"} ${money(now.value)}${inDifferences ? " a unit" : ""}`;
  const change = now.change !== null && (now.change ? `${now.change > 0 ? "↑ up" : "↓ down"} from ${lossSize(now.before)}` : "unchanged");
  const outcome = last && `${last.outcome}; VaR was ${lossSize(last.var)}`;
  const count = `${counted(now.violations, "violation")} in ${counted(now.days, unitOf(track))}`;
  fill(
    "latest",
    tile("VaR", lossSize(now.var), [inMoney(now.var_money), change, ...now.warnings.map((text) => `Warning: ${text}`)], now.warnings.length && "wary"),
    tile("ES", lossSize(now.es), [now.es === null ? "this model gives none" : inMoney(now.es_money) || "the mean loss beyond VaR"]),
    now.limit_used !== null && tile("Limit used", shareUsed(now.limit_used), [`of ${money(now.limit, now.currency)}`, now.breaches], now.limit_state === "over" && "bad"),
    tile(now.horizon > 1 ? `Last ${now.horizon} ${now.step}s` : `Last ${now.step}`, last ? (last.violated ? "Violation" : "Within VaR") : NONE, [outcome || "no outcome"], last?.violated && "bad"),
    tile("Traffic light", light(now.zone), [count, `${now.expected} expected${now.plus === null ? "" : `; plus factor ${fixed(now.plus, 2)}`}`], { red: "bad", amber: "wary" }[now.zone]),
  );
}

// A waterfall from the day before's VaR to today's.
function showCauses({ now, why }) {
  if (!why) {
    const name = /^\w[\w.-]*$/.test(now.series) ? now.series : "NAME";
    // A rate is no position, and its fall is the default side.
    const side = added.rate && now.side === "long" ? "" : ` --side ${now.side}`;
    const command = `tailcast explain ${name} --model ${now.model} --level ${now.level}${side} --horizon ${now.horizon} --as-of ${now.origin}`;
    const advice = ["The run did not explain this forecast. To see why it moved, run ", element("code", command), "."];
    fill("why-summary", ...(now.change === null ? ["This day or the day before has no VaR, so there is no change to explain."] : advice));
    return fill("why-chart");
  }
  let reached = 0;
  const steps = why.parts.map(([name, part], row) => ({ name: capital(name), from: reached, to: (reached += part), isEnd: !row }));
  steps.push({ name: now.for_date ? `For ${day(now.for_date)}` : "Today", from: 0, to: now.var, isEnd: true });
  const edges = steps.flatMap(({ from, to }) => [from, to]), low = Math.min(...edges), span = Math.max(...edges) - low || 1;
  const bar = ({ from, to, isEnd }) => {
    const made = element(isEnd ? "span" : to > from ? "span.rise" : "span.negative");
    Object.assign(made.style, { marginLeft: `${(100 * (Math.min(from, to) - low)) / span}%`, width: `${(100 * Math.abs(to - from)) / span}%` });
    return made;
  };
  const size = ({ from, to, isEnd }) => {
    const text = fixed(Math.abs(to - from), decimalsFor(Math.abs(now.var)));
    return isEnd ? lossSize(to, now.var) : /[1-9]/.test(text) ? (to > from ? "+" : "−") + text : "0";
  };
  const chart = table([["Cause", ({ name }) => name], ["", bar, "track"], ["VaR", size, "number"]], steps, ({ isEnd }) => (isEnd ? "tr.end" : "tr"));
  chart.className = "bars causes";
  fill("why-summary", why.sentence);
  fill("why-chart", chart);
}

function showViolations(track, curves) {
  const rows = curves.hits.slice(-VIOLATIONS_LISTED).reverse(), count = curves.hits.length;
  const total = counted(curves.var.filter(Number.isFinite).length, unitOf(track));
  const overlap = track.now.horizon > 1 ? " The periods drawn overlap; those tested do not." : "";
  fill("history-caption", curves.dates.length ? `${counted(count, "violation")} in ${total}. Gains are not drawn.${overlap}` : "No forecast has an outcome yet.");
  fill("violations-summary", rows.length < count ? `The latest ${rows.length} violations` : "The violations, latest first");
  document.getElementById("violations").parentElement.hidden = !count;
  fill("violations", table([
    ["Day", (row) => day(isoDay(curves.dates[row]))],
    [inDifferences ? "Loss" : "Log loss", (row) => lossSize(curves.losses[row]), "number"],
    ["VaR", (row) => lossSize(curves.var[row]), "number"],
    ["Excess", (row) => lossSize(curves.losses[row] - curves.var[row], curves.var[row]), "number"],
    ["ES", (row) => lossSize(curves.es[row]), "number"],
  ], rows));
}

function showRanking(track, choose) {
  const rivals = data.tracks.filter(({ now }) => ["level", "side", "horizon"].every((key) => now[key] === track.now[key]));
  rivals.sort((one, other) => (one.rank.rank ?? rivals.length + 1) - (other.rank.rank ?? rivals.length + 1));
  const best = rivals[0].rank, kept = rivals.filter(({ rank }) => rank.in_mcs).length;
  const score = best.ranked_by === "fz0" ? "the FZ0 loss, which scores VaR and ES together" : "the pinball loss, which scores VaR alone";
  const company = !kept ? "" : kept === 1 ? " No other model is in the confidence set." : ` The confidence set holds it and ${counted(kept - 1, "other")}.`;
  const contest = rivals.filter(({ rank }) => rank.rank !== null).length > 1;
  fill("ranking-summary", ...(contest
    ? [element("b", best.model), ` leads by ${score}, on the ${counted(best.days, unitOf(track))} that the models share, up to ${day(rivals[0].last_day)}.${company}`]
    : [`A ranking needs two models with outcomes on the same days${track.last_day ? `, and there were none up to ${day(track.last_day)}` : ""}.`]));
  const name = ({ now, rank }) => {
    const button = element("button.link", now.model);
    button.addEventListener("click", () => choose({ model: now.model }));
    const older = now.origin < data.headline.origin && `latest forecast from ${day(now.origin)}`;
    return [button, ...[contest && rank.note, older].filter(Boolean).map((note) => element("small", note))];
  };
  const member = ({ rank }) => (rank.in_mcs === null ? NONE : [element(`span.verdict.${rank.in_mcs ? "pass" : "out"}`, rank.in_mcs ? "in" : "out"), element("span.faint", ` ${pValue(rank.mcs_p)}`)]);
  fill("ranking-table", table([
    ["", ({ rank }) => fixed(rank.rank), "number"],
    ["Model", name],
    ["Confidence set", member],
    ["FZ0", ({ rank }) => fixed(rank.fz0, 4), "number"],
    ["Pinball", ({ rank }) => fixed(rank.pinball, decimalsFor(best.pinball) + 1), "number"],
    ["DM", ({ rank }) => pValue(rank.dm_p), "number"],
    [`Violations (${significant(best.days * (1 - track.now.level))} due)`, ({ rank }) => fixed(rank.violations), "number"],
    ["Light", ({ now }) => light(now.zone)],
    ["VaR", ({ now }) => lossSize(now.var), "number"],
    ["ES", ({ now }) => lossSize(now.es), "number"],
  ], rivals, (rival) => (rival === track ? "tr.chosen" : "tr")));
}

const lags = (test, period) => test.at(-1) < period.last_day;

function testCell(name, period, label) {
  if (!(name in period.tests)) return element("td.faint", NONE);
  const [verdict, statistic, asymptotic, simulated, finding, lastDay] = period.tests[name];
  const older = lags(period.tests[name], period) && element("small.older", lastDay ? `Up to ${day(lastDay)}` : "Before the first outcome");
  const [zone, ...rest] = finding.split(": "), isLight = name === "traffic_light" && statistic !== null;
  const isScore = ["pinball", "fz0"].includes(name) && statistic !== null;
  const mark = isLight ? light(zone) : verdict && element(`span.verdict.${verdict}`, verdict);
  const sentence = isLight ? rest.join(": ") : isScore ? `${significant(statistic, 4)}: ${finding}` : finding;
  const numbers = asymptotic !== null && element("small", `p ${pValue(simulated)} finite-sample, ${pValue(asymptotic)} ${name === "binomial" ? "exact" : "asymptotic"} · statistic ${significant(statistic)}`);
  const cell = element(statistic === null ? "td.faint" : "td", element("div.finding", element("span", mark), element("div", `${capital(sentence)}.`, numbers, older)));
  cell.dataset.label = label;
  return cell;
}

function showTests(track) {
  const { all, last_250: recent } = track.periods;
  const periods = all.days > recent.days ? [["Whole history", all], [`Last 250 ${unitOf(track)}s`, recent]] : [["Whole history", all]];
  const tally = ([label, { tests }]) => {
    const verdicts = Object.values(tests).map(([verdict]) => verdict).filter(Boolean);
    return [`${label}: `, element("b", `${verdicts.filter((verdict) => verdict === "reject").length} of ${verdicts.length}`), " tests reject. "];
  };
  const mixed = all.settings_count > 1 && element("b", `This backtest spans ${all.settings_count} different settings, listed at the end of the page.`);
  const behind = Object.values(all.tests).some((test) => lags(test, all)) || !("pinball" in all.tests);
  const remedy = behind && element("span.faint", "Tests that take longer are not made every evening, and each says up to which day it holds. ", element("code", "tailcast report"), " brings them all up to date. ");
  fill("tests-summary", ...periods.flatMap(tally), remedy, mixed);
  const reach = (period) => period.first_day && element("small", `${day(period.first_day)} to ${day(period.last_day)}, ${counted(period.days, unitOf(track))}`);
  const groups = [];
  for (const [name, title] of data.titles.filter(([name]) => name in all.tests)) {
    if (name in GROUP_STARTS) {
      const heading = element("th", GROUP_STARTS[name]);
      heading.colSpan = periods.length + 1;
      groups.push(element("tbody", element("tr.group", heading)));
    }
    groups.at(-1).append(element("tr", element("th", title), ...periods.map(([label, period]) => testCell(name, period, label))));
  }
  const heading = element("tr", element("th", "Test"), ...periods.map(([label, period]) => element("th", label, reach(period))));
  fill("tests-table", element("table.tests", element("thead", heading), ...groups));
}

function describeFit(fit) {
  const drawn = pooled(fit.dates).length, failed = pooled(fit.failed).length;
  const sample = drawn < fit.refits ? `, of which ${fixed(drawn)} are drawn` : "";
  return ` has ${counted(fit.refits, "refit")} up to ${day(isoDay(pooled(fit.dates).at(-1)))}${sample}.${failed ? ` Crosses mark the ${fixed(failed)} that did not converge.` : ""}`;
}
