"""Checks arguments, and spells values as the command would take them."""

import datetime
import enum
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .errors import InputError

Parameters = Mapping[str, Any]


def require_whole(name: str, value: Any, least: int, most: int = 2**32) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(
            f"`{name}` cannot be {value!r}. Give a whole number from {least} to {most}."
        )
    return int(value)


@dataclass(frozen=True)
class Options:
    seed: int = 1
    until: float | None = None
    threads: int | None = None
    engine: str = "auto"
    max_memory: int | None = None

    def __post_init__(self) -> None:
        require_whole("seed", self.seed, 0, 2**64 - 1)
        if self.threads is not None:
            require_whole("threads", self.threads, 1, 1024)
        if self.max_memory is not None:
            require_whole("max_memory", self.max_memory, 2**20, 2**63)


def spelt(value: Any) -> str:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, str | numbers.Number):
        return str(value)
    raise InputError(
        f"A parameter cannot be {value!r:.60}. Give one number, bool, date or string. "
        "`sweep` takes several, and `inputs` takes data."
    )


def settings(parameters: Parameters | None) -> list[tuple[str, str]]:
    if parameters is not None and not hasattr(parameters, "items"):
        raise InputError('Give parameters by their names, as in `{"rate": 0.5}`.')
    pairs = () if parameters is None else parameters.items()
    return [(str(name), spelt(value)) for name, value in pairs]
