"""Finds, for each observed row, the row of each run that it should match."""

from typing import Any

import numpy as np
import pandas as pd

from ._losses import Numbers
from ._model import Model
from .errors import InputError, _no_such

KEYS = ("time", "id", "source", "target")
# Times that differ only by rounding are one time.
TIME_DIGITS = 9


class Observed:
    """The observations of one record. `keys` say which row is meant, and `values` are compared."""

    def __init__(self, model: Model, name: str, data: Any) -> None:
        tables = {table: (is_log, columns) for table, is_log, columns in model._native.tables()}
        if name not in tables:
            raise InputError(_no_such("record", name, tables))
        is_log, self._columns = tables[name]
        if is_log:
            raise InputError(f"`{name}` is a log, whose rows differ from run to run. Fit a record.")
        frame = pd.DataFrame([data] if _is_one_row(data) else data)
        frame = frame.reset_index(drop=not any(frame.index.names))
        for column in frame.columns:
            if column not in self._columns:
                raise InputError(_no_such(f"column of `{name}`", column, self._columns))
        numeric = [column for column in frame.columns if frame[column].dtype.kind in "biuf"]
        measured = [column for column in numeric if column not in KEYS]
        self.name = name
        self.outlasts_runs = True
        self.keys = frame.drop(columns=measured)
        self.values = frame[measured].astype(float)
        if not self.values.notna().to_numpy().any():
            raise InputError(f"The observations of `{name}` have no numbers to compare.")
        if self.keys.isna().to_numpy().any():
            raise InputError(f"Some observations of `{name}` lack one of {list(self.keys)}.")
        if self.keys.columns.empty and len(frame) > 1:
            raise InputError(f"The observations of `{name}` need a column `time`, or one of dates.")

    def last_time(self) -> float:
        self._observed_moments("time")
        return float(self.keys["time"].max())

    def frame(self, values: Numbers) -> pd.DataFrame:
        """Values in the shape of the observed ones, with the keys for an index."""
        frame = pd.concat([self.keys, pd.DataFrame(values, columns=self.values.columns)], axis=1)
        return frame.set_index(list(self.keys.columns)) if self.keys.shape[1] else frame

    def match(self, rows: pd.DataFrame, runs: int) -> Numbers:
        """By run, observed row and column. A run that has ended early keeps its last values."""
        own = rows.iloc[:, -len(self._columns) :].set_axis(self._columns, axis=1)
        keys = list(self.keys.columns)
        dates = [key for key in keys if own[key].dtype.kind == "M"]
        clock = "time" if "time" in keys or not dates else dates[0]
        groups = {key: f"group {key}" for key in keys if key != clock}
        simulated = pd.DataFrame({"run": rows.iloc[:, 0], "at": _moments(own[clock])})
        simulated["found"], simulated["row"] = simulated["at"], np.arange(len(own))
        wanted = pd.DataFrame(index=self.keys.index)
        wanted["at"] = self._observed_moments(clock) if clock in keys else np.inf
        for key, label in groups.items():
            simulated[label], wanted[label] = own[key].astype(str), self.keys[key].astype(str)
        identity = ["run", *groups.values()]
        if simulated.duplicated([*identity, "at"]).any() and clock == "time":
            raise InputError(
                f"`{self.name}` has several rows at one time, so the observations need its `id`."
            )
        wanted = pd.DataFrame({"run": np.arange(1, runs + 1)}).merge(wanted, how="cross")
        order = np.argsort(wanted["at"].to_numpy(), kind="stable")
        found = (
            pd.merge_asof(
                wanted.iloc[order], simulated.sort_values("at", kind="stable"), on="at", by=identity
            )
            .set_axis(order)
            .sort_index()
        )
        ends = found["run"].map(simulated.groupby("run")["at"].max())
        is_absent = (found["found"] != found["at"]) & (found["at"] <= ends)
        self._require(~(is_absent | found["row"].isna()) | ends.isna(), runs)
        self.outlasts_runs &= clock in keys and not ends.max() >= wanted["at"].max()
        values = own[list(self.values.columns)].to_numpy(np.float64, na_value=np.nan)
        values = np.vstack([values, np.full(values.shape[1], np.nan)])
        return values[found["row"].fillna(-1).to_numpy(np.int64)].reshape(runs, *self.values.shape)

    def _observed_moments(self, clock: str) -> Any:
        try:
            column = self.keys[clock]
            return _moments(column if clock == "time" else pd.to_datetime(column, format="ISO8601"))
        except (TypeError, ValueError) as error:
            sort = "numbers" if clock == "time" else "dates such as 2020-03-01"
            raise InputError(
                f"The column `{clock}` of the observations must hold {sort}."
            ) from error

    def _require(self, is_matched: "pd.Series[bool]", runs: int) -> None:
        """A row that no run has is a mistake, and not bad luck."""
        unmatched = np.flatnonzero(~is_matched.to_numpy().reshape(runs, -1).any(axis=0))
        if unmatched.size:
            row = ", ".join(f"{key} {value}" for key, value in self.keys.iloc[unmatched[0]].items())
            raise InputError(
                f"The record `{self.name}` has no row for the observation with {row}. "
                "Record at the times of the observations, and with the same keys."
            )


def _is_one_row(data: Any) -> bool:
    return isinstance(data, dict) and all(np.ndim(value) == 0 for value in data.values())


def _moments(column: "pd.Series[Any]") -> Any:
    if column.dtype.kind == "M":
        return column.to_numpy().astype("M8[D]").astype(np.float64)
    return column.to_numpy(np.float64).round(TIME_DIGITS)
