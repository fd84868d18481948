"""Turns Python's data into the bytes of a file that a model can read."""

import io
import numbers
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

from ._frames import to_parquet
from .errors import InputError

Inputs = Mapping[str, Any]


@dataclass(frozen=True)
class Raster:
    """An array with coordinates. Its first row is the northernmost.

    `origin` is the `x` and `y` of its upper left corner. NaN and masked values are missing.
    """

    values: Any
    origin: tuple[float, float]
    cell_size: float


def _numbers(array: Any) -> Any:
    if np.ma.isMaskedArray(array):
        return np.ma.filled(array.astype(float), np.nan)
    array = np.asarray(array)
    is_plain = array.dtype.kind in "biu" or array.dtype in (np.float32, np.float64)
    return array.astype(array.dtype.newbyteorder("=") if is_plain else float, copy=False)


def _as_esri(raster: Raster) -> bytes:
    values = _numbers(raster.values)
    rows, columns = values.shape
    (left, top), size = map(float, raster.origin), float(raster.cell_size)
    header = f"ncols {columns}\nnrows {rows}\nxllcorner {left}\nyllcorner {top - rows * size}"
    out = io.BytesIO()
    np.savetxt(out, values, "%.17g", header=f"{header}\ncellsize {size}", comments="")
    return out.getvalue()


def _graphml(graph: Any) -> Iterator[str]:
    """networkx's own writer is slower, and refuses a graph that has any list as an attribute."""
    keys: dict[tuple[str, str], int] = {}

    def data(owner: str, attributes: Mapping[Any, Any]) -> str:
        return "".join(
            f'<data key="k{keys.setdefault((owner, str(name)), len(keys))}">{escape(str(value))}</data>'
            for name, value in attributes.items()
            if isinstance(value, str | numbers.Number | np.generic) or hasattr(value, "isoformat")
        )

    ids = {node: quoteattr(str(node)) for node in graph}
    nodes = [
        f"<node id={ids[node]}>{data('node', own)}</node>" for node, own in graph.nodes(data=True)
    ]
    edges = [
        f"<edge source={ids[source]} target={ids[target]}>{data('edge', own)}</edge>"
        for source, target, own in graph.edges(data=True)
    ]
    yield "<graphml>"
    for (owner, name), index in keys.items():
        yield f'<key id="k{index}" for="{owner}" attr.name={quoteattr(name)}/>'
    yield f'<graph edgedefault="{"directed" if graph.is_directed() else "undirected"}">'
    yield from nodes
    yield from edges
    yield "</graph></graphml>"


def _as_bytes(data: Any) -> bytes:
    if isinstance(data, bytes):
        return data
    if isinstance(data, str | os.PathLike):
        return Path(data).read_bytes()
    if isinstance(data, Raster):
        return _as_esri(data)
    if hasattr(data, "adj") and hasattr(data, "is_directed"):
        return "\n".join(_graphml(data)).encode()
    if isinstance(data, pd.DataFrame) and hasattr(type(data), "__geo_interface__"):
        geographic: Any = data
        return str(geographic.to_json(default=str)).encode()
    if hasattr(data, "to_pandas"):
        data = data.to_pandas()
    is_array = isinstance(data, np.ndarray) and data.dtype.kind in "biuf"
    if is_array or (isinstance(data, list) and np.asarray(data).dtype.kind in "biuf"):
        out = io.BytesIO()
        np.save(out, _numbers(data))
        return out.getvalue()
    return to_parquet(pd.DataFrame(data))


def files(inputs: Inputs | None) -> list[tuple[str, bytes]]:
    converted = []
    for path, data in (inputs or {}).items():
        try:
            converted.append((os.path.normpath(path), _as_bytes(data)))
        except (OSError, TypeError, ValueError) as error:
            raise InputError(
                f"The input for `{path}` cannot be used: {error}. "
                "Give a DataFrame, an array, a networkx graph, a path or bytes."
            ) from error
    return converted
