"""A user's program, written against the release of format 2. What it printed there is in program.json."""

import json

import tailcast as tc

prices = tc.read_prices("*a.csv")
risk = tc.book_risk({"alpha": 1000, "beta": -400, "USD": 50_000}, prices, tags={"beta": "hedge"})
before = tc.book_risk({"alpha": 900, "beta": -400}, prices, currency="USD", as_of="2021-01-15")
figures = {
    "value": risk.value,
    "var": risk.var,
    "es": risk.es,
    "ten_days": tc.book_risk({"alpha": 1000}, prices, horizon=10).var,
    "hedge": risk.by("tag").filter(tag="hedge")["var"].item(),
    "what_if": risk.what_if({"beta": -100}).var,
    "largest_change": risk.change_from(before)["var"].max(),
    "period": risk.stress("2020-03-02", "2020-03-31").loss,
    "shock": risk.stress(shocks={"alpha": -20}).loss,
    "rolled": tc.roll_book({"alpha": 1000, "beta": 500}, prices, start="2021-02-01", levels=[0.99])["var"].mean(),
    "gjr": tc.fit(tc.log_returns(tc.read_prices("bars.csv", ranges=True)), "gjr-t-evt").loglik,
    "yield": tc.fit(tc.read_differences("yield.csv"), "hs").forecast(levels=[0.99])["var"].item(),
}
print(json.dumps(figures, indent=1))
