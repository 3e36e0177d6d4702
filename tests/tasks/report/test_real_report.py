"""The report that a real run makes of the demo's prices."""

from datetime import date

from workspaces import table, tailcast

from tailcast.schemas.workspace import Workspace
from tailcast.studies.demo import LAST_DAY, prepare_demo

SETTINGS = """
models = ["gjr-t-evt", "ewma"]
levels = [0.975, 0.99]
horizons = [1, 5]
refit_every = 63

[[portfolios]]
name = "stocks"
holdings = [{ series = "sp500", weight = 0.5 }, { series = "nasdaq", weight = 0.5 }]
"""


def test_every_section_is_drawn_and_the_controls_work(tmp_path, prefect_api, request):
    prepare_demo(Workspace(tmp_path))
    (tmp_path / "tailcast.toml").write_text(SETTINGS)
    files = [tmp_path / "demo-prices" / f"{name}.csv" for name in ("sp500", "nasdaq")]
    outcome = tailcast("run", *files, "--as-of", LAST_DAY, "--workspace", tmp_path)
    assert outcome.code == 0, outcome.err
    # The browser's event loop must not be running while Prefect is.
    page = request.getfixturevalue("page")
    page.goto((tmp_path / "reports" / "index.html").as_uri())
    page.click("tbody a:text('stocks')")
    page.select_option("[name=model]", "gjr-t-evt")
    line = {"series": "stocks", "model": "gjr-t-evt", "level": 0.99}
    for horizon in (5, 1):
        page.select_option("[name=horizon]", str(horizon))
        var = table(tmp_path, "forecasts", **line, horizon=horizon, origin=date(2018, 12, 31))["var"].item()
        finding = table(tmp_path, "backtests", **line, horizon=horizon, period="all", test="kupiec")["finding"].item()
        assert f"{var:.2f}%" in page.inner_text("#latest")
        assert finding in page.inner_text("#tests").lower()
    assert "beta" in page.inner_text("#parameter-charts")
    assert (
        page.locator("#cluster-chart .point").count()
        == table(tmp_path, "maxima", series="stocks", method="runs").height
    )
    assert page.locator("#joint tbody tr").count() == table(tmp_path, "joint_tails").height > 0
    assert page.problems == page.requests_out == []
