"""A run that stands still between calls."""

import math
import os
from typing import Any

import pandas as pd

from . import _native
from ._frames import to_frame, to_frames
from ._listener import Listener, warn
from ._options import Options, Parameters, settings
from ._results import NoSuchName, Result
from .errors import InputError, _no_such


class Simulation:
    """One run, from `Model.start` or `abmc.resume`. Where it stops on the way changes no result."""

    def __init__(self, native: _native.Simulation, progress: bool | None) -> None:
        self._native = native
        self._progress = progress

    @property
    def time(self) -> float:
        """The time up to which it has run."""
        return self._native.time()

    @property
    def has_ended(self) -> bool:
        """Whether it has reached its end time or a `stop`, or nothing is left to happen."""
        return self._native.has_ended()

    @property
    def digest(self) -> str:
        """A hash of the present state."""
        return Result({}, self._native.figures(), "").digest

    @property
    def variables(self) -> dict[str, Any]:
        """The globals and the counters."""
        return dict(self._native.variables())

    def advance(self, time: float = math.inf) -> "Simulation":
        """Runs everything up to and including a time, or to the end. After Ctrl-C it can go on."""
        if not time >= self.time:
            raise InputError(
                f"The simulation is at time {self.time:g}, so it cannot advance to {time:g}. "
                "Give the time to reach, such as `simulation.time + 1`."
            )
        with Listener(self._progress, "time") as listener:
            self._native.advance(time, listener)
        return self

    def finish(self) -> Result:
        """Runs to the end, and gives all rows from the start, with the `at end` records."""
        with Listener(self._progress, "time") as listener:
            self._native.advance(None, listener)
        return self._result()

    def _result(self) -> Result:
        return Result(to_frames(self._native.tables()), self._native.figures(), self._native.page())

    def __getitem__(self, name: str) -> pd.DataFrame:
        """A row for each agent or region of a kind, or the rows of a record or log so far."""
        kinds = self._native.model().kinds()
        if name in kinds:
            return to_frame(self._native.read(name))
        tables = dict(self._native.tables())
        if name not in tables:
            raise NoSuchName(_no_such("kind, record or log", name, [*kinds, *tables]))
        return to_frame(tables[name])

    def branch(self, parameters: Parameters | None = None) -> "Simulation":
        """A second simulation in the same state, which goes on with these values."""
        model = self._native.model()
        branch = self._native.branch(
            model.changed(settings(parameters), []) if parameters else model
        )
        warn(branch.warnings()[len(self._native.warnings()) :])
        return Simulation(branch, self._progress)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint, for `abmc.resume` or the command."""
        self._native.save(path)

    def __repr__(self) -> str:
        return f"<abmc.Simulation at time {self.time:g}>"

    def _repr_html_(self) -> str:
        return self._result()._repr_html_()


def resume(
    path: str | os.PathLike[str],
    parameters: Parameters | None = None,
    *,
    until: float | None = None,
    threads: int | None = None,
    engine: str = "auto",
    max_memory: int | None = None,
    progress: bool | None = None,
) -> Simulation:
    """Opens a checkpoint, to go on from it with these values."""
    options = Options(1, until, threads, engine, max_memory)
    with Listener(False, "") as listener:
        native = _native.Simulation.resume(path, settings(parameters), options, listener)
    warn(native.warnings())
    return Simulation(native, progress)
