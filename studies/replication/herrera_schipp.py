"""The ACD-POT tables of Herrera and Schipp: the 2011 paper on Bayer, and the later one on Bayer and the DAX."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from ...models.acdpot.conditional_tail import ConditionalTail
from ...models.acdpot.kernels.likelihood import BETA2, BETA3, minimiser
from ...models.backtests.in_sample import IN_SAMPLE_LEVELS
from ...models.catalogue import parse_model
from ...models.engine.rolling import roll
from ...models.engine.schedule import Recipe
from ...models.numerics.optimiser import search
from ...models.window import Window
from ...render.sheet import Sheet
from ...schemas.errors import ShortHistoryError
from ...schemas.limits import is_violation
from ..fit import Fit, fit_sample
from ..thresholds import study_thresholds
from .files import file_returns
from .wording import by_level, none_rejects, span, verdict

_LAST_FITTED, _LAST_TESTED = date(2008, 1, 18), date(2009, 1, 16)
# Half the 95 % point of χ² for the two parameters that a linear scale adds.
_SIGNIFICANT_GAIN = 3.0
# A lead in mean log-likelihood, or a relative spread of VaR, under which a choice is said to matter little.
_SMALL_LEAD, _SMALL_SPREAD = 2.0, 0.1
Counts = tuple[int, int, int]

# Tables A.1 to A.3 of 2011: the log-likelihood, and the in-sample violations at 95, 99 and 99.9 %.
_EARLY_FITS = {
    "bACDu": (-2053.55, (389, 103, 2)), "bACDl": (-2037.37, (248, 63, 7)), "bACDe": (-2044.21, (294, 55, 3)),
    "bLog-ACDu": (-2052.87, (389, 102, 1)), "bLog-ACDl": (-2036.39, (251, 56, 7)),
    "bLog-ACDe": (-2043.30, (298, 51, 2)),
    "bEXACDu": (-2054.38, (388, 102, 1)), "bEXACDl": (-2037.41, (248, 64, 7)), "bEXACDe": (-2044.64, (293, 53, 2)),
    "bBCACDu": (-2054.31, (386, 102, 1)), "bBCACDl": (-2037.26, (250, 64, 7)), "bBCACDe": (-2046.35, (289, 70, 6)),
    "gACDu": (-2042.72, (386, 95, 0)), "gACDl": (-2024.80, (245, 54, 6)), "gACDe": (-2032.27, (291, 46, 0)),
    "gLog-ACDu": (-2042.61, (390, 90, 0)), "gLog-ACDl": (-2025.03, (243, 43, 5)),
    "gLog-ACDe": (-2031.90, (289, 41, 0)),
    "gEXACDu": (-2133.07, (387, 61, 3)), "gEXACDl": (-2138.13, (400, 144, 10)), "gEXACDe": (-2033.52, (288, 43, 0)),
    "gBCACDu": (-2043.57, (389, 93, 0)), "gBCACDl": (-2025.24, (244, 53, 6)), "gBCACDe": (-2033.16, (293, 43, 0)),
}  # fmt: skip
# Tables B.2 to B.4 of the later paper: the same, then the parameters as printed. None is a blank cell.
_PARAMETERS = ("w", "a", "b", "xi", "omega", "beta1", "beta2", "beta3")
_LATE_FITS: dict[str, dict[str, tuple[float, Counts, tuple[float | None, ...]]]] = {
    "Bayer": {
        "bACD3": (-2035.40, (238, 43, 9), (1.050, 0.220, 0.733, 0.085, 0.761, 3.8e-7, 19.45, 2.15)),
        "bLog-ACD3": (-2034.74, (238, 39, 8), (0.276, 0.157, 0.777, 0.093, 0.762, 2.7e-7, 16.755, 2.072)),
        "bEXACD4": (-2030.90, (264, 49, 10), (0.139, 0.162, 0.887, 0.088, 0.665, 0.174, 0.077, 0.291)),
        "gACD3": (-2024.44, (223, 38, 7), (0.738, 0.165, 0.760, 0.086, 0.728, 5.5e-6, 19.477, 2.078)),
        "gLog-ACD3": (-2021.46, (230, 37, 6), (0.208, 0.138, 0.804, 0.089, 0.765, 3.8e-6, 28.094, 2.353)),
        "gLog-ACD4": (-2018.10, (249, 42, 8), (0.187, 0.122, 0.826, 0.091, 0.663, 0.170, 0.075, 0.279)),
    },
    "DAX": {
        "bACD4": (-1880.42, (335, 75, 10), (1.273, 0.189, 0.789, 0.025, 0.583, 0.104, 0.122, 1.572)),
        "bLog-ACD4": (-1881.02, (327, 71, 9), (0.234, 0.117, 0.829, 0.025, 0.583, 0.103, 0.122, 1.578)),
        "bEXACD4": (-1883.38, (334, 73, 10), (0.147, 0.173, 0.900, 0.025, 0.583, 0.103, 0.122, 1.578)),
        "gACD3": (-1880.55, (244, 45, 7), (0.793, 0.195, 0.716, 0.021, 0.580, 0.071, 32.091, 2.706)),
        "gLog-ACD2": (-1881.17, (239, 41, 7), (0.156, 0.152, 0.815, 0.033, 0.373, 0.094, 3.298, None)),
        "gLog-ACD3": (-1877.52, (246, 37, 5), (0.200, 0.167, 0.783, 0.021, 0.569, 0.077, 22.461, 2.433)),
    },
}
# Tables A.4 and B.6: violations in 288 days.
_EARLY_BACKTESTS = {"gACDl": (18, 4, 0), "gLog-ACDl": (20, 3, 0), "gBCACDl": (19, 5, 0)}
_LATE_BACKTESTS = {
    "Bayer": {"gLog-ACD3": (15, 5, 3), "gLog-ACD4": (16, 5, 3)},
    "DAX": {"gACD2": (22, 6, 1), "gLog-ACD3": (21, 6, 1)},
}
_LATE_GRID = [
    f"{distribution}{mean}{n}"
    for distribution in "bg"
    for mean in ("ACD", "Log-ACD", "BCACD", "EXACD")
    for n in "12345"
]


class _BacktestSample:
    """A series up to the end of the backtest, with its fits to the days before."""

    def __init__(self, name: str, file: str, folder: Path) -> None:
        frame = file_returns(folder, file).filter(pl.col("date") <= _LAST_TESTED)
        self.name, self.days, self.returns = name, frame["date"].to_numpy(), frame["ret"].to_numpy()
        self.fitted = int((frame["date"] <= _LAST_FITTED).sum())
        if not 1000 <= self.fitted < frame.height:
            raise ShortHistoryError(
                f"{folder / file}.csv has {self.fitted} returns up to {_LAST_FITTED}, and {frame.height - self.fitted} "
                f"from then to {_LAST_TESTED}. Give daily closes from the early 1990s to that day."
            )
        self._fits: dict[str, Fit] = {}

    def fit(self, name: str) -> Fit:
        if name not in self._fits:
            self._fits[name] = fit_sample(self.name, Window(self.returns[: self.fitted]), parse_model(name))
        return self._fits[name]

    def loglik(self, name: str) -> float:
        return self.fit(name).loglik or np.nan

    def violations(self, name: str) -> str:
        return by_level(self.fit(name).var_tests.filter(test="kupiec")["violations"])

    def on_coverage(self, claim: str, name: str, printed: Counts) -> str:
        """Judge the claim that a model fails Kupiec's test in sample."""
        p_values = self.fit(name).var_tests.filter(test="kupiec")["p_value"]
        covers = none_rejects(p_values)
        return verdict(
            claim,
            None if covers is None else not covers,
            f"our {name} has {self.violations(name)} violations, with p-values of {span(p_values, '.2g')}, and the "
            f"paper's {by_level(printed)}",
        )

    def backtests(self, printed: dict[str, Counts]) -> pl.DataFrame:
        origins, levels, rows = np.arange(self.fitted - 1, self.days.size - 1), np.array(IN_SAMPLE_LEVELS), []
        for name, counts in printed.items():
            rolled = roll(
                Recipe(parse_model(name), "expanding"), Window(self.returns, self.days), origins, "long", levels, (1,)
            )
            var = rolled.var[:, 0]
            ours = by_level(np.sum(is_violation(-self.returns[origins + 1, None], var), axis=0))
            rows.append((self.name, name, int(np.isfinite(var[:, 0]).sum()), ours, by_level(counts)))
        return pl.DataFrame(rows, ["series", "model", "days", "violations", "printed"], orient="row")


def sheets(folder: Path) -> list[Sheet]:
    """Recompute the tables from `bayer.csv` and `dax_weekdays.csv`, which repeats the last close on holidays."""
    bayer, dax = _BacktestSample("Bayer", "bayer", folder), _BacktestSample("DAX", "dax_weekdays", folder)
    return [_early_paper(bayer), _late_paper(bayer, dax)]


def _on_backtest(table: pl.DataFrame) -> str:
    ours, printed = (table[column].str.extract(r"^(\d+)").cast(pl.Int64) for column in ("violations", "printed"))
    return (
        f"The paper counts 288 days, though its period has 260 weekdays; we have {span(table['days'])}. At 95 % our "
        f"counts of violations less the printed ones are {span(ours - printed)}."
    )


def _early_paper(bayer: _BacktestSample) -> Sheet:
    base, printed_base = bayer.loglik("gACDu"), _EARLY_FITS["gACDu"][0]
    rows = []
    for name, (printed, counts) in _EARLY_FITS.items():
        ours = bayer.loglik(name)
        rows.append(
            (name, ours, printed, ours - base, printed - printed_base, bayer.violations(name), by_level(counts))
        )
    columns = ["model", "loglik", "printed_loglik", "gain", "printed_gain", "violations", "printed_violations"]
    weight, gain = _linear_as_printed(bayer.fit("gACDu"))
    backtest, moving = bayer.backtests(_EARLY_BACKTESTS), bayer.loglik("gACDl") - base
    paragraphs = [
        f"Our Bayer prices start in {bayer.days[0].astype(object).year} and give {bayer.fitted:,} returns up to "
        f"{_LAST_FITTED}. The paper's start in 1990. Log-likelihoods of different samples differ in level, so compare "
        "the gain over gACDu. Violations are at 95, 99 and 99.9 %.",
        "The linear scale is printed as ω + β1·y + β2·ψ. With the printed β2 of 4.5 and ψ near 10 days, that would be "
        f"a scale of 45 %, so the paper must have computed β2/ψ, as we do. Fitted as printed, β2 is {weight:.2g} and "
        f"the gain is {gain:.1f}. "
        + verdict(
            "a moving scale fits better than a constant one",
            moving > _SIGNIFICANT_GAIN,
            f"with β2/ψ the gain is {moving:.1f}, where {_SIGNIFICANT_GAIN:g} is significant at 5 % and the paper has "
            f"{_EARLY_FITS['gACDl'][0] - printed_base:.1f}",
        ),
        "The printed gEXACDu and gEXACDl had not converged: gEXACDl lies 5 below gEXACDu, which it nests, and both lie "
        "about 100 below their neighbours.",
        bayer.on_coverage("a constant scale fails Kupiec's test in sample", "gACDu", _EARLY_FITS["gACDu"][1]),
        f"The backtest refits daily on all earlier returns. {_on_backtest(backtest)} The paper does not say what it "
        "did on days when the 95 % VaR lay under the threshold, where its formula is undefined.",
    ]
    tables = {"Fits": pl.DataFrame(rows, columns, orient="row"), "Backtest": backtest}
    return Sheet("Herrera and Schipp (2011): ACD-POT on Bayer, Tables A.1 to A.4", paragraphs, tables)


def _linear_as_printed(constant: Fit) -> tuple[float, float]:
    """Return β2 and the gain of ω + β1·y + β2·ψ, which is the linear scale with the exponent of 1/ψ held at −1."""
    assert isinstance(constant.estimate.state, ConditionalTail)
    fitted = constant.estimate.state.fitted
    lower, upper = (bound.copy() for bound in replace(fitted.structure, scale="linear").bounds)
    lower[BETA3] = upper[BETA3] = -1.0
    start = fitted.optimum.x.copy()
    start[BETA2] = 0.05
    found = search(minimiser, fitted.events, lower, upper, lambda: [start])
    return found.x[BETA2] * fitted.unit / fitted.reference, fitted.optimum.value - found.value


def _late_paper(bayer: _BacktestSample, dax: _BacktestSample) -> Sheet:
    fits, parameters = [], []
    for sample in (bayer, dax):
        for name, (loglik, counts, printed) in _LATE_FITS[sample.name].items():
            fit, label = sample.fit(name), (sample.name, name)
            passed = int((fit.var_tests["p_value"] >= 0.05).sum())
            fits.append((*label, fit.loglik, loglik, sample.violations(name), by_level(counts), passed))
            parameters += [(*label, "ours", *map(fit.params.get, _PARAMETERS)), (*label, "printed", *printed)]
    columns = ["series", "model", "loglik", "printed_loglik", "violations", "printed_violations", "var_tests_passed"]
    tables = {
        "Fits": pl.DataFrame(fits, columns, orient="row"),
        "Parameters": pl.DataFrame(parameters, ["series", "model", "source", *_PARAMETERS], orient="row"),
        "Backtest": pl.concat(sample.backtests(_LATE_BACKTESTS[sample.name]) for sample in (bayer, dax)),
    }
    title = "Herrera and Schipp, on forecasting VaR: Bayer and the DAX, Tables B.2 to B.4 and B.6"
    return Sheet(title, [*_differences(dax), _on_backtest(tables["Backtest"]), *_claims(bayer, dax)], tables)


def _differences(dax: _BacktestSample) -> list[str]:
    gaps = [dax.loglik(name) - loglik for name, (loglik, _, _) in _LATE_FITS["DAX"].items()]
    return [
        f"On the DAX our log-likelihoods less the printed ones are {span(gaps, '.0f')}. Our returns have a standard "
        f"deviation of {dax.returns[: dax.fitted].std():.3f} %, against its 1.375 %, and we condition on the first "
        "exceedance. Log-likelihoods of different samples cannot be compared in level.",
        "The generalized gamma's printed k is 21 to 84, with errors nearly as large. Our Q = 1/√k is "
        f"{dax.fit('gLog-ACD2').params['q']:.2g} for gLog-ACD2 on the DAX, where 0 is the log-normal limit.",
        "In the Hawkes rows (those ending in 4) the printed β2 and β3 seem to have changed places, and the printed "
        "exponent lacks its minus sign. In the polynomial rows (3), β2 grows exponentially with β3, so compare them "
        "together. The paper's EXACD has δ on a bound of zero, and ours may be negative.",
        "For Bayer the two papers' backtests disagree with each other at 99.9 %, with 0 and 3 violations in that year.",
    ]


def _claims(bayer: _BacktestSample, dax: _BacktestSample) -> list[str]:
    ranked = [sorted((sample.fit(name).aic or np.inf, name) for name in _LATE_GRID)[:3] for sample in (bayer, dax)]
    best = [", ".join(f"{name} ({aic:,.1f})" for aic, name in three) for three in ranked]
    lead = [
        np.mean([sample.loglik(f"g{name[1:]}") - sample.loglik(name) for name in _LATE_GRID if name[0] == "b"])
        for sample in (bayer, dax)
    ]
    recursion = [
        np.mean([sample.loglik(name) - sample.loglik(name.replace("Log-", "")) for name in _LATE_GRID if "Log" in name])
        for sample in (bayer, dax)
    ]
    bunching = dax.fit("gLog-ACD2").var_tests.filter(level=0.95, test="ljung_box")["p_value"]
    study = study_thresholds("Bayer", bayer.returns[: bayer.fitted], parse_model("gACD2"), "long", 0.85, 0.94, 100)
    steadiest = "{:.3f} to {:.3f}".format(*study.suggested) if study.suggested else "not found"
    var = study.sensitivity["var_99"].drop_nulls().to_numpy()
    return [
        verdict(
            "the Hawkes scale (4) fits best",
            all(three[0][1].endswith("4") for three in ranked),
            f"of the {len(_LATE_GRID)} models, our best three by AIC are {best[0]} on Bayer, and {best[1]} on the DAX",
        ),
        verdict(
            "the generalized gamma fits better than the Burr",
            min(lead) > 0,
            f"its mean lead in log-likelihood is {lead[0]:.1f} on Bayer, and {lead[1]:.1f} on the DAX",
        ),
        verdict(
            "Log-ACD fits markedly better than ACD",
            min(recursion) > _SMALL_LEAD,
            f"its mean lead is {recursion[0]:.1f} and {recursion[1]:.1f}, and we ask for {_SMALL_LEAD:g}",
        ),
        dax.on_coverage("the Burr fails Kupiec's test on the DAX", "bACD4", _LATE_FITS["DAX"]["bACD4"][1]),
        verdict(
            "these models remove the clustering of violations",
            none_rejects(bunching),
            f"for gLog-ACD2 on the DAX at 95 %, the p-value of Ljung-Box at five lags is {span(bunching, '.2g')}",
        )
        + " The paper prints 0.24. Its values follow those of its one-lag independence test closely, so it probably "
        "used one lag. The last column counts the in-sample VaR tests that pass.",
        verdict(
            "the threshold matters little",
            var.max() - var.min() < _SMALL_SPREAD * var.mean(),
            f"from the quantile 0.85 to 0.94, Bayer's mean 99 % VaR is {span(var, '.2f')} %",
        )
        + f" Our steadiest range is {steadiest}; the paper chose 0.90 to 0.92 by eye.",
    ]
