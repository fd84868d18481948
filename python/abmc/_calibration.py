"""Fits parameters to observed rows, with Optuna's samplers."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._fit import Curves, Fit
from ._inputs import Inputs
from ._listener import Listener, warn
from ._losses import FOR_COUNTS, LOSSES, Numbers
from ._model import Model
from ._observed import Observed
from ._options import Options, Parameters, require_whole
from ._ranges import Range, Ranges, design, ranges_of
from .errors import InputError, RunError, _no_such

if TYPE_CHECKING:
    from optuna import Study
    from optuna.samplers import BaseSampler

Loss = str | Callable[[pd.DataFrame, pd.DataFrame], Any]
Candidate = dict[str, Any]

# Trials that run side by side. It is fixed, so that the cores do not change the result.
BATCH = 16
FINALISTS = 12
# A finalist gets this many times the replicates of a trial.
FRESH_FACTOR = 5
# A fit is good if it is behind the best by no more than this share of the best's own runs are.
SHARE_OF_RUNS = 0.75
# Or by this share of the best loss, for data that is noisier than the model.
SHARE_OF_LOSS = 0.1
AVERAGES: dict[str, Callable[..., Any]] = {"mean": np.mean, "median": np.median}


@dataclass
class Judge:
    """Runs candidates, and compares them with the observations."""

    model: Model
    observed: list[Observed]
    loss: Loss
    average: Callable[..., Any]
    first_failure: str | None = None

    def simulate(
        self, candidates: Sequence[Candidate], replicates: int, options: Options
    ) -> list[Numbers]:
        """For each record: by candidate, replicate, observed row and column."""
        result = self.model._sweep(design(candidates), replicates, True, options, lambda *_: None)
        self.first_failure = self.first_failure or next(iter(result.failures.values()), None)
        runs = len(candidates) * replicates
        matched = [it.match(result[it.name], runs) for it in self.observed]
        return [it.reshape(len(candidates), replicates, *it.shape[1:]) for it in matched]

    def curves(self, runs: list[Numbers]) -> list[list[Numbers]]:
        """By candidate and record."""
        return [list(it) for it in zip(*(self.average(it, axis=1) for it in runs), strict=True)]

    def distance(self, curves: Sequence[Numbers], truths: Sequence[Numbers] | None = None) -> float:
        """From the observations, or from other values in their place."""
        total = 0.0
        for index, (observed, curve) in enumerate(zip(self.observed, curves, strict=True)):
            is_known = observed.values.notna().to_numpy()
            truth = observed.values.to_numpy() if truths is None else truths[index]
            if np.isnan(curve[is_known]).any():
                return np.inf
            if isinstance(self.loss, str):
                with np.errstate(invalid="ignore", divide="ignore"):
                    total += LOSSES[self.loss](curve[is_known], truth[is_known]).sum()
            else:
                frames = (observed.frame(it) for it in (curve, np.where(is_known, truth, np.nan)))
                total += np.sum(np.asarray(self.loss(*frames), dtype=float))
        return np.inf if np.isnan(total) else float(total)


def _choose_loss(loss: Loss | None, observed: list[Observed]) -> Loss:
    values = np.concatenate([it.values.to_numpy().ravel() for it in observed])
    values = values[~np.isnan(values)]
    if loss is None:
        return "poisson" if ((values >= 0) & (values % 1 == 0)).all() else "squares"
    if not callable(loss) and loss not in LOSSES:
        raise InputError(_no_such("loss", loss, LOSSES))
    if loss in FOR_COUNTS and (values < 0).any():
        raise InputError(f"The loss `{loss}` is for counts, but some observations are below 0.")
    return loss


def _distribution(span: Range) -> Any:
    from optuna import distributions

    if span.choices:
        return distributions.CategoricalDistribution(range(len(span.choices)))
    if span.type == "float":
        return distributions.FloatDistribution(span.low, span.high, log=span.is_logarithmic)
    return distributions.IntDistribution(int(span.low), int(span.high), log=span.is_logarithmic)


@contextmanager
def _quiet_study(sampler: "BaseSampler | None", seed: int, trials: int) -> Iterator["Study"]:
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            sampler = sampler or optuna.samplers.TPESampler(
                seed=seed,
                n_startup_trials=max(BATCH, trials // 5),
                multivariate=True,
                constant_liar=True,
            )
        yield optuna.create_study(sampler=sampler)
    finally:
        optuna.logging.set_verbosity(verbosity)


def calibrate(
    model: Model,
    ranges: Ranges,
    observed: Mapping[str, Any],
    *,
    loss: Loss | None = None,
    average: str = "mean",
    trials: int = 400,
    replicates: int = 8,
    seed: int = 1,
    parameters: Parameters | None = None,
    inputs: Inputs | None = None,
    until: float | None = None,
    threads: int | None = None,
    sampler: "BaseSampler | None" = None,
    progress: bool | None = None,
) -> Fit:
    """Looks within `ranges` for the values with which some records match `observed`.

    Each trial runs on the same few seeds, and `loss` compares their `average` with the data. The
    best trials then run again on fresh seeds. One `seed` gives one fit, on any number of threads.
    """
    model = model.with_changes(parameters, inputs=inputs)
    spans = ranges_of(model, ranges)
    if not isinstance(observed, Mapping) or not observed:
        raise InputError('Give the observations by their record, as in `{"outbreak": cases}`.')
    if average not in AVERAGES:
        raise InputError(_no_such("average", average, AVERAGES))
    require_whole("trials", trials, 1)
    seed = require_whole("seed", seed, 0, 2**64 - 1) % 2**30
    data = [Observed(model, name, rows) for name, rows in observed.items()]
    judge = Judge(model, data, _choose_loss(loss, data), AVERAGES[average])
    if until is None and all("time" in it.keys for it in data):
        until = max(it.last_time() for it in data)
    # Neither set of seeds has the small ones with which people make up data.
    options = Options(2 * seed + 2, until, threads)

    candidates: list[Candidate] = []
    curves: list[list[Numbers]] = []
    losses: list[float] = []
    distributions = {name: _distribution(span) for name, span in spans.items()}
    with _quiet_study(sampler, seed, trials) as study, Listener(progress, "trial") as listener:
        for first in range(0, trials, BATCH):
            batch = [study.ask(distributions) for _ in range(min(BATCH, trials - first))]
            candidates += [
                {name: spans[name].value(it.params[name]) for name in spans} for it in batch
            ]
            curves += judge.curves(judge.simulate(candidates[first:], replicates, options))
            for trial, own in zip(batch, curves[first:], strict=True):
                losses.append(judge.distance(own))
                study.tell(trial, losses[-1])
            listener.show(len(losses), trials)
    table = pd.DataFrame(candidates).assign(**{"loss" if "loss" not in spans else "loss.1": losses})
    fresh = replace(options, seed=options.seed + 1)
    fit = _conclude(judge, study, table, candidates, curves, FRESH_FACTOR * replicates, fresh)
    warn(_doubts(fit, spans, judge))
    return fit


def _conclude(
    judge: Judge,
    study: "Study",
    trials: pd.DataFrame,
    candidates: list[Candidate],
    curves: list[list[Numbers]],
    replicates: int,
    options: Options,
) -> Fit:
    losses = trials.iloc[:, -1]
    different = losses[~trials.duplicated() & np.isfinite(losses)]
    chosen = list(different.nsmallest(FINALISTS).index)
    runs = judge.simulate([candidates[it] for it in chosen], replicates, options) if chosen else []
    fresh_curves = judge.curves(runs)
    fresh_losses = [judge.distance(own) for own in fresh_curves]
    if not np.isfinite(fresh_losses).any():
        cause = judge.first_failure or "Some of the values to compare are `none` or NaN."
        raise RunError(f"No trial has a finite loss.\n{cause}")
    winner = int(np.argmin(fresh_losses))
    best = fresh_curves[winner]
    floor = judge.distance(best, best)
    scatter = [
        judge.distance(best, [it[winner, run] for it in runs]) - floor for run in range(replicates)
    ]
    tolerance = max(np.quantile(scatter, SHARE_OF_RUNS), SHARE_OF_LOSS * abs(losses.min() - floor))
    is_good = (losses <= losses.min() + tolerance) | (trials.index == chosen[winner])
    good = trials[is_good].sort_values(trials.columns[-1], kind="stable")
    values = {name: [candidates[it][name] for it in good.index] for name in candidates[0]}
    return Fit(
        best=candidates[chosen[winner]],
        loss=fresh_losses[winner],
        loss_name=judge.loss if isinstance(judge.loss, str) else "your own",
        ranges={name: (min(own), max(own)) for name, own in values.items()},
        good=good,
        finalists=trials.loc[chosen].assign(fresh_loss=fresh_losses),
        trials=trials,
        study=study,
        _curves=[
            Curves(
                it,
                best[index],
                runs[index][winner],
                np.array([curves[row][index] for row in good.index]),
            )
            for index, it in enumerate(judge.observed)
        ],
    )


def _doubts(fit: Fit, spans: dict[str, Range], judge: Judge) -> Iterator[str]:
    if judge.first_failure:
        yield f"Some runs failed, so their trials are ruled out. The first:\n{judge.first_failure}"
    for name, span in spans.items():
        if span.type == "float" and not span.at(0.01) < fit.best[name] < span.at(0.99):
            yield f"The best `{name}` is at the edge of its range, so a wider one may fit better."
    for observed in judge.observed:
        if observed.outlasts_runs:
            yield f"Every run ends before the last row of `{observed.name}`, and keeps its last values."
