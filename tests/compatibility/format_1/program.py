"""A user's program, written against the release of format 1. What it printed there is in program.json."""

import json

import tailcast as tc

returns = tc.log_returns(tc.read_prices("*a.csv"))
alpha = returns.filter(series="alpha")
fit = tc.fit(alpha, "gjr-t-evt", side="short")
forecasts = tc.roll(alpha, ["gjr-t-evt", "ewma"], window=500, levels=[0.95], horizons=[1], refit_every=5)
tests = tc.backtest(forecasts).filter(test="kupiec", period="all").sort("model")
clusters = tc.decluster(returns, block="month")
figures = {
    "loglik": fit.loglik,
    "nu": fit.params["nu"],
    "persistence": fit.findings.statistics["persistence"],
    "first_chart_points": len(fit.findings.charts[0].curves[0].y),
    "mean_var": forecasts["var"].mean(),
    "mean_loss": forecasts["loss"].mean(),
    "kupiec": tests["statistic"].sum(),
    "pinball": tc.compare(forecasts)["pinball"].sum(),
    "skewness": tc.describe(alpha).statistics["skewness"],
    "d": tc.gph(alpha["ret"].abs()).d,
    "gev_shape": clusters.fits.filter(series="beta", law="gev")["shape"][0],
    "joint": tc.joint_tail(returns, loss=4, block="week", k=20, bootstrap=0).probability,
    "portfolio": tc.portfolio_returns(returns, {"alpha": 0.6, "beta": 0.4})["ret"].std(),
}
print(json.dumps(figures, indent=1))
