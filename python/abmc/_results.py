"""The tables of a run or a sweep, and the page that shows them."""

import html
import json
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .errors import _no_such

# The frame of a page cannot reach the notebook around it.
FRAME = '<iframe sandbox="allow-scripts" width="100%" height="720" frameborder="0" srcdoc="{}"></iframe>'


class NoSuchName(KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


class Tables(Mapping[str, pd.DataFrame]):
    """A DataFrame for each record and log, by its name."""

    summary: str

    def __init__(
        self, tables: dict[str, pd.DataFrame], summary: str, page: Callable[[], str] | str
    ) -> None:
        self._tables = tables
        self.summary = summary
        self._page = page

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            raise NoSuchName(_no_such("record or log", name, self._tables))
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    # A mapping would compare its DataFrames, which have no truth value.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name} ({len(table)} rows)" for name, table in self.items())
        return f"<abmc.{type(self).__name__}: {sizes or 'no tables'}. {self.summary}>"

    def _html(self) -> str:
        if not isinstance(self._page, str):
            self._page = self._page()
        return self._page

    def _repr_html_(self) -> str:
        return FRAME.format(html.escape(self._html()))

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Writes the page that the command calls `report.html`."""
        Path(path).write_text(self._html(), encoding="utf-8")


class Result(Tables):
    """What one run has given."""

    digest: str
    """A hash of the final state, as the command prints it."""
    stats: dict[str, Any]
    """What the command's `--stats` has."""

    def __init__(
        self, tables: dict[str, pd.DataFrame], figures: str, page: Callable[[], str] | str
    ) -> None:
        self.stats = json.loads(figures)
        self.digest = self.stats["digest"]
        super().__init__(tables, self.stats.pop("summary"), page)


class SweepResult(Tables):
    """The rows of many runs. Each table starts with `run`, `seed` and the varied parameters."""

    failures: dict[int, str]
    """The error of each run that has met one, by the run's number. Those have no rows."""

    def __init__(
        self,
        tables: dict[str, pd.DataFrame],
        summary: str,
        failures: dict[int, str],
        page: Callable[[], str],
    ) -> None:
        super().__init__(tables, summary, page)
        self.failures = failures

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_page": self._html()}
