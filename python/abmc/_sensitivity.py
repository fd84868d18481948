"""Says which parameters matter, with SALib's samples and indices."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._inputs import Inputs
from ._listener import Listener
from ._losses import Numbers
from ._model import Model
from ._observed import KEYS
from ._options import Options, Parameters, require_whole
from ._ranges import Ranges, design, ranges_of
from ._results import SweepResult
from .errors import InputError, RunError, _no_such

Measure = Callable[[Mapping[str, pd.DataFrame]], float]

# By default: base samples for Sobol's method, and trajectories for Morris's.
SAMPLES = {"sobol": 512, "morris": 30}
INDICES = {
    "sobol": ["S1", "S1_conf", "ST", "ST_conf"],
    "morris": ["mu_star", "mu_star_conf", "mu", "sigma"],
}
# So many runs' rows are in memory at once.
RUNS_AT_ONCE = 512


def _outputs(model: Model, output: str | Sequence[str] | None) -> dict[str, tuple[str, str]]:
    """The table and the column of each."""
    known = {
        f"{table}.{column}": (table, column)
        for table, columns in model.tables.items()
        for column in columns
    }
    if output is None:
        return {name: place for name, place in known.items() if place[1] not in KEYS}
    chosen = {}
    for name in [output] if isinstance(output, str) else output:
        places = [place for full, place in known.items() if name in (full, place[1])]
        if len(places) != 1:
            raise InputError(_no_such("one column", name, known))
        chosen[name] = places[0]
    return chosen


def _own_rows(model: Model, result: SweepResult, table: str) -> pd.DataFrame:
    """With each run's number for an index."""
    rows, columns = result[table], model.tables[table]
    return rows.iloc[:, -len(columns) :].set_axis(columns, axis=1).set_axis(rows.iloc[:, 0])


def _endings(
    model: Model, result: SweepResult, outputs: dict[str, tuple[str, str]], runs: int
) -> pd.DataFrame:
    """The mean over each run's last rows, or over a whole log."""
    logs = {name for name, is_log, _ in model._native.tables() if is_log}
    endings = pd.DataFrame(index=range(1, runs + 1))
    for name, (table, column) in outputs.items():
        rows = _own_rows(model, result, table)
        if table not in logs:
            rows = rows[rows["time"] == rows.groupby(level=0)["time"].transform("max")]
        if rows[column].dtype.kind in "biuf":
            endings[name] = rows[column].astype(float).groupby(level=0).mean()
    return endings


def _measured(model: Model, result: SweepResult, measure: Measure, runs: int) -> pd.DataFrame:
    tables = {table: _own_rows(model, result, table) for table in result}

    def of_run(run: int) -> float:
        return measure(
            {name: rows.loc[run:run].reset_index(drop=True) for name, rows in tables.items()}
        )

    return pd.DataFrame({"output": [float(of_run(run + 1)) for run in range(runs)]})


def _indices(
    method: str, problem: dict[str, Any], shares: Numbers, values: Numbers, seed: int
) -> pd.DataFrame:
    from SALib.analyze import morris, sobol

    if np.ptp(values) == 0:
        found: Any = dict.fromkeys(INDICES[method], 0.0)
    elif method == "sobol":
        found = sobol.analyze(problem, values, calc_second_order=False, seed=seed)
    else:
        found = morris.analyze(problem, shares, values, seed=seed)
    columns = {index: np.asarray(found[index]) for index in INDICES[method]}
    return pd.DataFrame(columns, index=pd.Index(problem["names"], name="parameter"))


def sensitivity(
    model: Model,
    ranges: Ranges,
    output: str | Sequence[str] | Measure | None = None,
    *,
    method: str = "sobol",
    samples: int | None = None,
    replicates: int = 4,
    seed: int = 1,
    parameters: Parameters | None = None,
    inputs: Inputs | None = None,
    until: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Gives a row of Sobol's or Morris's indices for each parameter in `ranges`.

    `output` is a column, as `"outbreak.recovered"`, whose last value counts; or a function that
    makes a number of one run's tables. For a list of columns, or by default all, the rows are by
    output and parameter. Each sample is the mean over the same few seeds.
    """
    from SALib.sample import morris, sobol

    model = model.with_changes(parameters, inputs=inputs)
    spans = ranges_of(model, ranges)
    if method not in SAMPLES:
        raise InputError(_no_such("method", method, SAMPLES))
    count = require_whole("samples", SAMPLES[method] if samples is None else samples, 2, 2**24)
    seed = require_whole("seed", seed, 0, 2**64 - 1) % 2**30 + 1
    outputs = {} if callable(output) else _outputs(model, output)
    problem = {"num_vars": len(spans), "names": list(spans), "bounds": [[0.0, 1.0]] * len(spans)}
    if method == "sobol":
        shares = sobol.sample(problem, count, calc_second_order=False, seed=seed)
    else:
        shares = morris.sample(problem, count, seed=seed)
    candidates = [
        {name: span.at(share) for (name, span), share in zip(spans.items(), row, strict=True)}
        for row in shares
    ]
    options = Options(seed, until, threads)
    parts = []
    stride = max(RUNS_AT_ONCE // require_whole("replicates", replicates, 1), 1)
    with Listener(progress, "sample") as listener:
        for first in range(0, len(candidates), stride):
            batch = candidates[first : first + stride]
            result = model._sweep(design(batch), replicates, True, options, lambda *_: None)
            for run, error in result.failures.items():
                raise RunError(f"A run with {batch[(run - 1) // replicates]} failed:\n{error}")
            runs = len(batch) * replicates
            if callable(output):
                parts.append(_measured(model, result, output, runs))
            else:
                parts.append(_endings(model, result, outputs, runs))
            listener.show(first + len(batch), len(candidates))
    values = pd.concat(parts)
    usable = [name for name in values if np.isfinite(values[name]).all()]
    lacking = [name for name in (outputs or values.columns) if name not in usable]
    if lacking and (output is not None or not usable):
        raise InputError(f"`{lacking[0]}` is not a finite number in every run.")
    means = {name: values[name].to_numpy().reshape(-1, replicates).mean(axis=1) for name in usable}
    tables = {name: _indices(method, problem, shares, own, seed) for name, own in means.items()}
    is_one = isinstance(output, str) or callable(output) or (output is None and len(tables) == 1)
    return next(iter(tables.values())) if is_one else pd.concat(tables, names=["output"])
