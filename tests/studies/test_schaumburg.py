"""The simulation studies, and the replication of the paper's tables."""

import json

import pytest
from samples import shared
from typer.testing import CliRunner

import tailcast as tc
from tailcast.cli.app import app
from tailcast.studies.replication import schaumburg
from tailcast.studies.simulations import kernel_study, run_study, tail_study


def simulate(*arguments):
    return json.loads(CliRunner().invoke(app, ["simulate", *arguments, "--json"], catch_exceptions=False).stdout)


def test_errors_fall_with_the_sample_and_are_no_worse_than_printed():
    rows = simulate("kernels", "--replications", "40")["integrated_squared_error"]
    median = {(row["source"], row["days"], row["x"], row["model"]): row["ise_median"] for row in rows}
    printed = {key[2:]: value for key, value in median.items() if key[0] == "paper"}
    assert len(printed) == 4
    for case, value in printed.items():
        assert median["tailcast", 1000, *case] < min(value, median["tailcast", 200, *case])


def test_a_study_repeats_with_its_seed():
    first, again, other = (simulate("tails", "--replications", "2", "--seed", seed)["coverage"] for seed in "112")
    assert first == again != other


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("tail", None, 0), "tails"), (("tails", 0, 0), "replications"), (("tails", 1, -1), "seed")],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(tc.TailcastError, match=message):
        run_study(*arguments)


def test_the_papers_data_and_kernel_coverage_are_reproduced(monkeypatch):
    monkeypatch.setattr(schaumburg, "kernel_study", lambda: kernel_study(2))
    monkeypatch.setattr(schaumburg, "tail_study", lambda: tail_study(1))
    _, data, _, kernels, _, _ = schaumburg.sheets(shared("data/papers"))
    ours, printed = data.tables["Returns"].filter(series="eurostoxx50").drop("series", "source").rows()
    assert ours == pytest.approx(printed, rel=0.02)
    for row in kernels.tables["Coverage"].iter_rows(named=True):
        assert row["series"] == "dax" or row["out_of_sample"] == pytest.approx(row["paper_out"], abs=0.11)


def test_a_file_that_is_too_short_is_named(tmp_path):
    for name in ("dax", "ftse100", "eurostoxx50", "sp500"):
        (tmp_path / f"{name}.csv").write_text("date,close\n2010-01-04,100\n2010-01-05,101\n2010-01-06,102\n")
    with pytest.raises(tc.TailcastError, match=r"dax\.csv runs from 2010-01-04"):
        schaumburg.sheets(tmp_path)
