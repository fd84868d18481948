import re
from pathlib import Path

import abmc
import numpy as np
import pandas as pd
import pytest

DECAY = """
param rate = 0.5 from 0 to 2
param start = 500
record left every 1 { atoms = poisson(mean: start * exp(-rate * now)) }
until 9"""

# Ishigami and Homma's function, whose indices are known in closed form.
ISHIGAMI = """
param x1 = 0.0
param x2 = 0.0
param x3 = 0.0
record f at end { y = sin(x1) + 7 * pow(sin(x2), 2) + 0.1 * pow(x3, 4) * sin(x1) }"""


@pytest.fixture
def decay():
    model = abmc.Model(source=DECAY)
    return model, {"left": model.run({"rate": 0.3, "start": 2000}, seed=99)["left"]}


@pytest.mark.parametrize(
    "loss", [None, "negative_binomial", lambda mine, real: (mine - real).abs()]
)
def test_calibration_recovers_known_parameters(decay, loss):
    model, observed = decay
    ranges = {"rate": (0, 1), "start": (100, 10000, "log")}
    fit = abmc.calibrate(model, ranges, observed, loss=loss, trials=240, replicates=3)
    assert fit.best == {"rate": pytest.approx(0.3, 0.1), "start": pytest.approx(2000, 0.1)}
    low, high = fit.ranges["rate"]
    assert 0.2 < low <= fit.best["rate"] <= high < 0.4
    assert fit.loss == fit.finalists["fresh_loss"].min() != fit.finalists["loss"].min()


def test_a_seed_gives_one_fit_on_any_threads(decay):
    model, observed = decay

    def trials(**options):
        return abmc.calibrate(
            model, ["rate"], observed, parameters={"start": 2000}, trials=48, **options
        ).trials

    assert trials(threads=1).equals(trials(threads=3)) and not trials(seed=2).equals(trials())


def test_a_fit_at_the_edge_and_wrong_observations_are_pointed_out(decay):
    model, observed = decay
    with pytest.warns(abmc.ModelWarning, match="edge of its range"):
        abmc.calibrate(model, {"rate": (1, 2)}, observed, trials=160, replicates=1)
    rows = observed["left"]
    for wrong, words in [
        ({"lef": rows}, "Did you mean `left`"),
        ({"left": rows.rename(columns={"atoms": "atom"})}, "Did you mean `atoms`"),
        (
            {"left": rows.assign(time=rows["time"] + 0.5)},
            "no row for the observation with time 0.5",
        ),
    ]:
        with pytest.raises(abmc.InputError, match=words):
            abmc.calibrate(model, ["rate"], wrong, trials=2)


def test_sobols_indices_match_ishigamis():
    ranges = dict.fromkeys(["x1", "x2", "x3"], (-np.pi, np.pi))
    found = abmc.sensitivity(abmc.Model(source=ISHIGAMI), ranges, "y", samples=1024, replicates=1)
    assert list(found["S1"]) == pytest.approx([0.3139, 0.4424, 0], abs=0.03)
    assert list(found["ST"]) == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.03)


def test_morriss_effects_are_the_slopes_of_a_plane():
    model = abmc.Model(source=re.sub(r"y = .*", "y = 3 * x1 - x2 + random() }", ISHIGAMI))
    ranges = dict.fromkeys(["x1", "x2", "x3"], (0, 2))
    found = abmc.sensitivity(model, ranges, lambda run: run["f"]["y"][0], method="morris")
    assert list(found["mu"]) == pytest.approx([6, -2, 0], abs=1e-9)


def test_the_study_in_the_manual_agrees_with_the_literature(blocks):
    Path("school.abm").write_text(blocks("study.md", "abm")[0])
    names = {}
    exec("".join(blocks("study.md", "python")), names)  # noqa: S102
    best, averted = names["fit"].best, names["averted"].mean()
    assert best == {"contacts": pytest.approx(1.66, 0.1), "recovery": pytest.approx(0.45, 0.1)}
    assert averted["vaccines"] > 2 * averted["distancing"] > 0
    assert all(Path(name).stat().st_size > 10000 for name in ["fit.png", "policies.png"])
    assert "<img" in names["fit"]._repr_html_()


def test_keyed_draws_cut_the_variance_of_a_difference(blocks):
    keyed = blocks("study.md", "abm")[0]
    plain = re.sub(
        r"keyed\(.*?\) {",
        "if true {",
        keyed.replace("keyed(self) { chance(vaccinated) }", "chance(vaccinated)"),
    )

    def variance(source, paired):
        arms = abmc.Model(source=source, parameters={"contacts": 1.75, "recovery": 0.44}).sweep(
            {"distancing": [0, 0.05]}, replicates=500, paired=paired
        )
        return np.diff(arms["toll"]["cases"].to_numpy().reshape(2, -1), axis=0).var()

    assert variance(plain, False) > 100 * variance(plain, True) > 500 * variance(keyed, True)


def test_the_examples_of_the_reference_run(blocks):
    Path("flu.abm").write_text(blocks("tutorial.md", "abm")[-1])
    names = {}
    exec("".join(blocks("python.md", "python")), names)  # noqa: S102
    assert isinstance(names["indices"], pd.DataFrame)


def test_the_fit_of_the_tutorial_runs(blocks):
    before, init = blocks("tutorial.md", "abm")[-1].split("init {")
    after = init.split("\n}\n", 1)[1]
    Path("flu.abm").write_text(before + blocks("tutorial.md", "text")[0] + after)
    Path("villages.csv").write_text(blocks("tutorial.md", "csv")[0])
    names = {}
    exec(blocks("tutorial.md", "python")[0], names)  # noqa: S102
    assert 0.02 < names["fit"].best["contagion"] < 0.5
