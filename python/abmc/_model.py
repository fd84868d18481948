"""A compiled model, and the ways to run it."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any

import pandas as pd

from . import _native
from ._frames import to_frames
from ._inputs import Inputs, files
from ._listener import Listener, warn
from ._options import Options, Parameters, require_whole, settings, spelt
from ._results import Result, SweepResult
from ._simulation import Simulation
from .errors import InputError, RunError, _no_such

Axis = tuple[list[str], list[str]]


@dataclass(frozen=True)
class Parameter:
    """A `param` of a model."""

    type: str
    value: Any
    range: tuple[Any, Any] | None
    help: str


class Model:
    """An `.abm` file, or with `source` its text, compiled.

    `parameters` and `inputs` hold for all its runs, unless one has its own. A data file may be
    missing until a run has an input in its place.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None = None,
        parameters: Parameters | None = None,
        *,
        source: str | None = None,
        inputs: Inputs | None = None,
    ) -> None:
        if (path is None and source is None) or (isinstance(path, str) and "\n" in path):
            raise InputError("Give the path of a model, or its text as `source=`.")
        given = files(inputs)
        self._name = "model.abm" if path is None else os.fspath(path)
        self._native = _native.Model(self._name, source, settings(parameters), given)
        self._require_read(given)
        warn(self._native.warnings())

    def _require_read(self, given: list[tuple[str, bytes]]) -> None:
        paths = self._native.paths() if given and self._native.is_compiled() else None
        for path, _ in given:
            parts = PurePath(path).parts
            if paths is not None and all(
                PurePath(it).parts[-len(parts) :] != parts for it in paths
            ):
                raise InputError(_no_such("file of the model", path, paths))

    def with_changes(
        self, parameters: Parameters | None = None, *, inputs: Inputs | None = None
    ) -> "Model":
        """The same model with other values, or with data in place of some of its files."""
        new_settings, given = settings(parameters), files(inputs)
        if not new_settings and not given:
            return self
        model = object.__new__(Model)
        model._name, model._native = self._name, self._native.changed(new_settings, given)
        model._require_read(given)
        known = self._native.warnings()
        warn(warning for warning in model._native.warnings() if warning not in known)
        return model

    @property
    def parameters(self) -> dict[str, Parameter]:
        """By their names, in the order of the source."""
        return {
            name: Parameter(kind, value, (ends[0], ends[1]) if ends else None, text)
            for name, kind, value, ends, text in self._native.parameters()
        }

    @property
    def tables(self) -> dict[str, list[str]]:
        """The columns of each record and log."""
        return {name: columns for name, _, columns in self._native.tables()}

    def run(
        self,
        parameters: Parameters | None = None,
        *,
        seed: int = 1,
        until: float | None = None,
        inputs: Inputs | None = None,
        threads: int | None = None,
        engine: str = "auto",
        max_memory: int | None = None,
        progress: bool | None = None,
    ) -> Result:
        """Runs it from its set-up to its end."""
        model = self.with_changes(parameters, inputs=inputs)
        options = Options(seed, until, threads, engine, max_memory)
        with Listener(progress, "time") as listener:
            run = _native.Simulation(model._native, options, False, False, listener)
            run.advance(None, listener)
        return Result(to_frames(run.tables()), run.figures(), partial(model._draw, options))

    def _draw(self, options: Options) -> str:
        """Repeats a run for its page, so that a result need hold neither a world nor frames."""
        run = _native.Simulation(self._native, options, True, False, _ignore)
        run.advance(None, _ignore)
        return run.page()

    def start(
        self,
        parameters: Parameters | None = None,
        *,
        seed: int = 1,
        until: float | None = None,
        inputs: Inputs | None = None,
        threads: int | None = None,
        engine: str = "auto",
        max_memory: int | None = None,
        progress: bool | None = None,
    ) -> Simulation:
        """Sets a run up, and leaves it at time 0."""
        model = self.with_changes(parameters, inputs=inputs)
        options = Options(seed, until, threads, engine, max_memory)
        with Listener(False, "") as listener:
            return Simulation(
                _native.Simulation(model._native, options, True, True, listener), progress
            )

    def sweep(
        self,
        vary: Mapping[str, Iterable[Any]] | pd.DataFrame | None = None,
        *,
        replicates: int = 1,
        paired: bool = False,
        parameters: Parameters | None = None,
        seed: int = 1,
        until: float | None = None,
        inputs: Inputs | None = None,
        threads: int | None = None,
        max_memory: int | None = None,
        progress: bool | None = None,
    ) -> SweepResult:
        """Runs every combination of some values, or each row of a DataFrame, on all cores.

        With `paired`, replicate k of every choice has the same seed.
        """
        model = self.with_changes(parameters, inputs=inputs)
        options = Options(seed, until, threads, "auto", max_memory)
        known = model._native.warnings()
        with Listener(progress, "run") as listener:

            def listen(progress: Any, prints: list[str], doubts: list[str]) -> None:
                listener(progress, prints, [doubt for doubt in doubts if doubt not in known])

            result = model._sweep(_axes(vary), replicates, paired, options, listen)
        if result.failures:
            run, error = next(iter(result.failures.items()))
            if all(table.empty for table in result.values()):
                raise RunError(f"No run has any rows. Run {run} failed:\n{error}")
            count = len(result.failures)
            warn(
                [f"{count} of the runs failed, and have no rows. The first is run {run}:\n{error}"]
            )
        return result

    def _sweep(
        self, axes: list[Axis], replicates: int, paired: bool, options: Options, listener: Any
    ) -> SweepResult:
        require_whole("replicates", replicates, 1)
        sweep = _native.Sweep(self._native, axes, replicates, bool(paired), options, listener)
        failures = dict(sweep.failures())
        return SweepResult(to_frames(sweep.tables()), sweep.summary(), failures, sweep.page)

    def __getstate__(self) -> tuple[str, bytes]:
        return self._name, self._native.dump()

    def __setstate__(self, state: tuple[str, bytes]) -> None:
        self._name, self._native = state[0], _native.Model.load(state[1])

    def __repr__(self) -> str:
        parameters = self.parameters.items() if self._native.is_compiled() else ()
        values = "".join(f", {name}={parameter.value}" for name, parameter in parameters)
        return f"<abmc.Model {self._name}{values}>"


def _ignore(*_: object) -> None:
    pass


def _axes(vary: Mapping[str, Iterable[Any]] | pd.DataFrame | None) -> list[Axis]:
    if isinstance(vary, pd.DataFrame):
        rows = vary.itertuples(index=False)
        names = [str(name) for name in vary.columns]
        return [(names, [spelt(value) for row in rows for value in row])] if names else []
    axes = []
    for name, values in (vary or {}).items():
        listed = (
            values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        )
        axes.append(([name], [spelt(value) for value in listed]))
    return axes
