"""Turns blocks of bytes into DataFrames and back, with no object for each cell."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from . import _native

Column = tuple[str, str, bytearray, bytearray | None, list[str]]
SECONDS_A_DAY = 86400


def _values(kind: str, words: Any, missing: Any, labels: list[str]) -> Any:
    if kind == "int":
        return words if missing is None else pd.arrays.IntegerArray(words, missing)
    if kind == "bool":
        return words != 0 if missing is None else pd.arrays.BooleanArray(words != 0, missing)
    if kind == "text":
        codes = words if missing is None else np.where(missing, -1, words)
        return pd.Categorical.from_codes(codes, categories=pd.Index(labels, dtype=str))
    values = words.view(np.float64) if kind == "float" else (words * SECONDS_A_DAY).view("M8[s]")
    if missing is not None:
        values[missing] = None
    return values


def to_frame(columns: list[Column]) -> pd.DataFrame:
    """A name that is taken gets `.1` after it, as `read_csv` would give it."""
    seen: Counter[str] = Counter()
    data = {}
    for name, kind, words, missing, labels in columns:
        mask = None if missing is None else np.frombuffer(missing, np.bool_)
        values = _values(kind, np.frombuffer(words, np.int64), mask, labels)
        data[f"{name}.{seen[name]}" if seen[name] else name] = values
        seen[name] += 1
    return pd.DataFrame(data, copy=False)


def to_frames(tables: list[tuple[str, list[Column]]]) -> dict[str, pd.DataFrame]:
    return {name: to_frame(columns) for name, columns in tables}


def _packed(name: str, series: "pd.Series[Any]") -> tuple[str, str, bytes, bytes, list[str]]:
    labels: list[str] = []
    words: Any
    kind: str = series.dtype.kind
    if kind == "b" or (kind in "iu" and not (series > 2**63 - 1).any()):
        kind, words = "bool" if kind == "b" else "int", series.to_numpy(np.int64, na_value=0)
    elif kind == "f":
        kind, words = "float", series.to_numpy(np.float64, na_value=np.nan)
    else:
        # The model's own column says what these are, as it does for the cells of a CSV file.
        codes, uniques = pd.factorize(series)
        own, texts = pd.factorize(np.array([str(value) for value in uniques], dtype=object))
        kind, words, labels = "text", np.append(own, 0)[codes].astype(np.int64), list(texts)
    return name, kind, words.tobytes(), series.isna().to_numpy().tobytes(), labels


def to_parquet(frame: pd.DataFrame) -> bytes:
    """An index becomes the first columns, unless it only numbers the rows."""
    if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(drop=all(name in frame for name in frame.index.names))
    return _native.as_parquet([_packed(str(name), series) for name, series in frame.items()])
