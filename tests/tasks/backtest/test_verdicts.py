import numpy as np
import polars as pl
import pytest
from forecasts import cash_fund, normal_forecasts, normal_var_es
from polars.testing import assert_frame_equal
from samples import weekdays

import tailcast as tc
from tailcast.backtesting import compare
from tailcast.models.backtests.battery import ES_TESTS
from tailcast.schemas.tables.backtests import Backtests
from tailcast.tasks.backtest.tracks import tracks_of

ROW = pl.int_range(pl.len())


def by_test(forecasts, period="all"):
    verdicts = Backtests.checked(tc.backtest(forecasts))
    assert verdicts.filter(pl.col("statistic").is_null() & pl.col("note").is_null()).is_empty()
    assert verdicts.filter(pl.col("finding").str.contains(r"\bnan\b")).is_empty()
    return {row["test"]: row for row in verdicts.filter(period=period).to_dicts()}


def with_violations(days, rows):
    return normal_forecasts(days).with_columns(loss=pl.when(ROW.is_in(rows)).then(pl.col("es")).otherwise(0.0))


def test_a_finding_is_a_plain_sentence():
    tests = by_test(with_violations(1000, list(range(0, 950, 50))))
    assert tests["kupiec"]["finding"] == "too many violations: 19, where 10 were expected"
    assert (tests["kupiec"]["verdict"], tests["traffic_light"]["note"]) == ("reject", "amber")
    assert tests["esf"]["statistic"] == pytest.approx(normal_forecasts(1000)["es"][:950:50].mean())
    assert tests["amterm"]["statistic"] == pytest.approx(2.6652 / 2.3263, rel=1e-4)


def test_no_violations_and_nothing_but_violations():
    none, every = by_test(with_violations(1000, [])), by_test(with_violations(1000, list(range(1000))))
    assert none["kupiec"]["statistic"] == pytest.approx(-2000 * np.log(0.99))
    assert none["kupiec"]["finding"].startswith("too few")
    assert every["kupiec"]["statistic"] == pytest.approx(-2000 * np.log(0.01))
    assert (none["traffic_light"]["note"], every["traffic_light"]["note"]) == ("green", "red")
    for name in ("independence", "dq", "duration", "ljung_box", "nolde_ziegel"):
        assert none[name]["verdict"] is every[name]["verdict"] is None


def test_twenty_days_and_a_hundred_thousand():
    short, long = by_test(normal_forecasts(20)), by_test(normal_forecasts(100_000))
    assert short["traffic_light"]["note"] == "needs 250 days, and has 20"
    assert short["kupiec"]["verdict"] == "pass"
    for name in ("kupiec", "independence", "dq", "acerbi_szekely_z2"):
        assert long[name]["p_value_mc"] == pytest.approx(long[name]["p_value"], abs=0.07)
    # Its asymptotic p-value assumes one tail, and the simulated one allows for a lighter and a heavier.
    assert long["du_escanciano"]["p_value_mc"] > long["du_escanciano"]["p_value"]


def test_a_model_with_no_es_says_so():
    tests = by_test(normal_forecasts().drop("es"))
    assert {tests[name]["note"] for name in (*ES_TESTS, "fz0")} == {"the model gives no ES"}


def test_a_gap_is_a_violation_in_the_light_alone():
    missing = (ROW < 30) | ROW.is_between(400, 405)
    tests = by_test(with_violations(500, [450]).with_columns(var=pl.when(~missing).then("var")), "last_250")
    assert [(tests[name]["days"], tests[name]["violations"]) for name in ("kupiec", "traffic_light")] == [
        (244, 1),
        (250, 7),
    ]
    assert tests["plus_factor"]["statistic"] == 0.65
    assert (
        by_test(normal_forecasts(500).with_columns(var=pl.when(~missing).then("var")))["traffic_light"]["days"] == 470
    )


def ten_day_forecasts(days, seed=0, scale=1.0):
    losses = np.convolve(np.random.default_rng(seed).normal(size=days + 9), np.ones(10), "valid")
    (var, es), dates = normal_var_es(scale * 10**0.5, 0.975), weekdays(days + 10)
    labels = {"series": "s", "model": f"{scale}", "side": "long", "level": 0.975, "horizon": 10}
    return pl.DataFrame({**labels, "origin": dates[:-10], "date": dates[10:], "loss": losses, "var": var, "es": es})


def test_overlapping_periods_are_judged_by_their_median_set():
    daily = ten_day_forecasts(3000, scale=0.85)
    tests, sets = by_test(daily), [by_test(daily.gather_every(10, first)) for first in range(10)]
    assert_frame_equal(tc.backtest(daily.drop("origin")), tc.backtest(daily))
    assert {found["kupiec"]["verdict"] for found in sets} == {"pass", "reject"}
    assert tests["kupiec"]["violations"] == sorted(found["kupiec"]["violations"] for found in sets)[5]
    assert tests["dq"]["p_value_mc"] == sorted(found["dq"]["p_value_mc"] for found in sets)[5]
    assert tests["fz0"]["statistic"] == pytest.approx(np.mean([found["fz0"]["statistic"] for found in sets]))
    assert {by_test(daily[first:])["kupiec"]["verdict"] for first in range(10)} == {tests["kupiec"]["verdict"]}
    # The report draws the set that the stored light counted.
    drawn = next(tracks_of(daily)).apart()[-250:]
    assert drawn.hits.sum() == by_test(daily, "last_250")["traffic_light"]["violations"]


@pytest.mark.parametrize(("step", "periods"), [(10, 589), (21, 281), (5, 589)])
@pytest.mark.parametrize("dropped", [(), ("origin",)])
def test_periods_that_do_not_overlap_are_all_kept(step, periods, dropped):
    assert by_test(ten_day_forecasts(5890).gather_every(step).drop(dropped))["kupiec"]["days"] == periods


def test_a_stray_overlap_or_a_missing_row_costs_few_periods():
    daily = ten_day_forecasts(2000)
    assert by_test(daily.filter((ROW % 10 == 0) | (ROW == 995)))["kupiec"]["days"] == 200
    sets = next(tracks_of(daily.filter(ROW % 97 != 50))).sets()
    assert (len(sets), sum(track.dates.size for track in sets)) == (10, 1979)
    assert all((track.origins[1:] >= track.dates[:-1]).all() for track in sets)


def test_a_var_below_zero_is_a_forecast():
    tests, same_days = by_test(cash_fund()), by_test(normal_forecasts())
    for name in ("traffic_light", "kupiec", "independence", "dq", "duration"):
        assert tests[name]["violations"] == same_days[name]["violations"] > 0
        assert tests[name]["statistic"] == pytest.approx(same_days[name]["statistic"])
    for name in ("fz0", "acerbi_szekely_z1", "acerbi_szekely_z2", "mcneil_frey", "nolde_ziegel_general", "amterm"):
        assert (tests[name]["statistic"], "positive" in tests[name]["note"]) == (None, True)
    assert tests["du_escanciano"]["verdict"] == tests["nolde_ziegel"]["verdict"] == "pass"
    assert by_test(cash_fund(scale=0.5))["nolde_ziegel"]["finding"].endswith("the gap from VaR to ES")
    ranking = compare([cash_fund(model="true"), cash_fund(scale=0.4, model="low")])
    assert ranking.select("model", "ranked_by", "in_mcs").rows() == [
        ("true", "pinball", True),
        ("low", "pinball", False),
    ]
    assert set(ranking["note"]) == {"FZ0 needs a positive ES on every day"}


@pytest.mark.parametrize("score", ["fz0", "pinball"])
def test_a_quiet_spell_does_not_count_against_the_true_model(score):
    rankings = pl.concat(
        compare([normal_forecasts(60, seed=seed, scale=scale, model=f"{scale}") for scale in (1.0, 0.9)], score=score)
        for seed in range(40)
    ).filter(model="1.0")
    assert (rankings["rank"] == 2).mean() > 0.4
    assert rankings["in_mcs"].mean() >= 0.9
    assert (rankings["dm_p"] < 0.05).sum() <= 2


def test_overlapping_periods_are_all_compared():
    ranking = compare([ten_day_forecasts(3000), ten_day_forecasts(3000, scale=0.5)])
    assert ranking.select("model", "days", "in_mcs").rows() == [("1.0", 3000, True), ("0.5", 3000, False)]
    short = compare([ten_day_forecasts(200), ten_day_forecasts(200, scale=0.5)])
    assert short.select("mcs_p", "note").row(0) == (None, "tests need 300 shared days")


def test_neither_the_unit_nor_the_order_nor_other_tracks_change_a_verdict():
    forecasts, columns = normal_forecasts(), ["test", "p_value", "p_value_mc", "verdict"]
    money = forecasts.with_columns(pl.col("loss", "var", "es") * 1e6).sample(fraction=1, shuffle=True, seed=0)
    crowd = tc.backtest(pl.concat([normal_forecasts(level=0.95), money]))
    assert_frame_equal(crowd.filter(level=0.99).select(columns), tc.backtest(forecasts).select(columns))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (-pl.col("var"), "positive numbers"),
        (pl.col("es") / 2, "below its VaR"),
        (pl.col("date").first(), "more than once"),
        (pl.col("loss") / 0, "infinite"),
        (pl.col("level") * 100, "Did you mean 0.99"),
        (pl.col("var").cast(pl.String), "must hold numbers"),
        (pl.lit("both").alias("side"), "'long' or 'short'"),
    ],
)
def test_misleading_forecasts_are_refused(change, words):
    with pytest.raises(tc.InputError, match=words):
        tc.backtest(normal_forecasts().with_columns(change))


def test_the_true_model_wins_on_the_days_that_all_share():
    true, low = normal_forecasts(3000, 0.95, model="true"), normal_forecasts(3000, 0.95, scale=0.6, model="low")
    twin = true.tail(2500).with_columns(model=pl.lit("twin"))
    ranking = compare([low, true, twin])
    assert ranking.select("model", "days", "in_mcs").rows() == [
        ("true", 2500, True),
        ("twin", 2500, True),
        ("low", 2500, False),
    ]
    assert ranking["fz0"][0] == pytest.approx(by_test(twin)["fz0"]["statistic"])
    assert ranking["dm_statistic"][2] == pytest.approx(-compare([low, twin], against="low")["dm_statistic"][0])
    assert ranking["dm_p"][2] < 0.001


def test_a_model_that_cannot_be_compared_is_named_and_spoils_nothing():
    models = [
        normal_forecasts(model="true"),
        normal_forecasts(scale=0.5, model="no_es").drop("es"),
        normal_forecasts(seed=1, model="other_losses"),
        normal_forecasts(model="new").tail(5),
    ]
    ranking = compare(models)
    assert ranking.select("model", "rank", "ranked_by").rows()[:2] == [("true", 1, "pinball"), ("no_es", 2, "pinball")]
    assert [note[:10] for note in ranking["note"][2:]] == ["its losses", "shares onl"]
    with pytest.raises(tc.InputError, match="two models"):
        compare(models[0])
