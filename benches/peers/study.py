"""One calibration in abmc and in epiworldpy: `r0` of seirh, from the daily counts of the infectious.

Takes the tool and its number of cores. Prints its seconds, and the value that it found.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import abmc
import numpy as np
import optuna
from published import seirh_model

TRIALS, REPLICATES, BATCH = 1000, 4, 16
PEOPLE, DAYS, STATES, INFECTIOUS = 10_000, 100, 5, 2


def in_abmc(model: abmc.Model, observed: Any, cores: int) -> float:
    fit = abmc.calibrate(
        model,
        {"r0": (1, 4)},
        {"daily": observed},
        loss="squares",
        trials=TRIALS,
        replicates=REPLICATES,
        threads=cores,
    )
    return float(fit.best["r0"])


def loss_in_epiworld(observed: Any, r0: float) -> float:
    model = seirh_model(PEOPLE, 1, r0)
    runs = []
    for seed in range(REPLICATES):
        model.run(DAYS, seed)
        counts = np.array(model.get_db().get_hist_total()["counts"])
        runs.append(counts.reshape(-1, STATES)[:, INFECTIOUS])
    return float(((np.mean(runs, axis=0) - observed) ** 2).sum())


def in_epiworld(observed: Any, cores: int) -> float:
    """With the sampler and the batches of `abmc.calibrate`, but not its second round."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = optuna.samplers.TPESampler(
        seed=1, n_startup_trials=TRIALS // 5, multivariate=True, constant_liar=True
    )
    study = optuna.create_study(sampler=sampler)
    with ProcessPoolExecutor(cores) as pool:
        for first in range(0, TRIALS, BATCH):
            batch = [study.ask() for _ in range(min(BATCH, TRIALS - first))]
            values = [trial.suggest_float("r0", 1, 4) for trial in batch]
            losses = pool.map(partial(loss_in_epiworld, observed), values)
            for trial, loss in zip(batch, losses, strict=True):
                study.tell(trial, loss)
    return float(study.best_params["r0"])


if __name__ == "__main__":
    seirh = abmc.Model(Path(__file__).parents[2] / "examples/seirh.abm")
    rows = seirh.run({"r0": 2.5}, seed=99)["daily"][["time", "i"]]
    started = time.perf_counter()
    if sys.argv[1] == "abmc":
        best = in_abmc(seirh, rows, int(sys.argv[2]))
    else:
        best = in_epiworld(rows["i"].to_numpy(), int(sys.argv[2]))
    print(time.perf_counter() - started, best)
