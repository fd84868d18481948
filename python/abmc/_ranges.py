"""The values that a study may give to each of some parameters."""

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ._model import Axis, Model, Parameter
from ._options import spelt
from .errors import InputError, _no_such

Ranges = Mapping[str, Any] | Iterable[str]


@dataclass(frozen=True)
class Range:
    """Floats, or whole numbers that may stand for days or for the indices of choices."""

    low: float
    high: float
    type: str
    is_logarithmic: bool = False
    choices: Sequence[Any] = ()

    def value(self, number: float) -> Any:
        if self.choices:
            return self.choices[int(number)]
        if self.type == "date":
            return datetime.date.fromordinal(int(number))
        return float(number) if self.type == "float" else int(number)

    def at(self, share: float) -> Any:
        """Even shares from 0 to 1 give even values."""
        high = self.high if self.type == "float" else self.high + 1
        if self.is_logarithmic:
            number = self.low * (high / self.low) ** share
        else:
            number = self.low + share * (high - self.low)
        return self.value(min(number if self.type == "float" else math.floor(number), self.high))


def _range(name: str, parameter: Parameter, given: Any) -> Range:
    kind = parameter.type
    if kind not in ("int", "float", "date"):
        choices = [False, True] if given is None and kind == "bool" else given
        if isinstance(choices, list | tuple) and choices:
            return Range(0, len(choices) - 1, kind, choices=choices)
        raise InputError(f"`{name}` is no number, so give a list of the values to try.")
    hint = f'Write `{{"{name}": (low, high)}}`, or for a logarithmic scale `(low, high, "log")`.'
    if given is None and parameter.range is None:
        raise InputError(f"The model gives `{name}` no range. {hint}")

    def number(end: Any) -> float:
        return datetime.date.fromisoformat(spelt(end)).toordinal() if kind == "date" else float(end)

    try:
        ends: Any = parameter.range if given is None else given
        first, second, *scale = ends
        low, high = number(first), number(second)
    except (TypeError, ValueError) as error:
        raise InputError(f"{given!r} is no range for `{name}`. {hint}") from error
    if not -math.inf < low < high < math.inf or scale not in ([], ["log"]) or (scale and low <= 0):
        raise InputError(f"{given!r} is no range for `{name}`. {hint}")
    if kind == "int" and (low % 1 or high % 1):
        raise InputError(f"`{name}` is an int. For fractions, write `param {name}: float = …`.")
    least, most = parameter.range or (first, second)
    if low < number(least) or high > number(most):
        raise InputError(f"The model allows `{name}` only from {least} to {most}.")
    return Range(low, high, kind, bool(scale))


def ranges_of(model: Model, ranges: Ranges) -> dict[str, Range]:
    """A name alone takes the range that the model declares."""
    names = [ranges] if isinstance(ranges, str) else ranges
    given = dict(ranges) if isinstance(ranges, Mapping) else dict.fromkeys(names)
    if not given:
        raise InputError('No parameter is named. Write `{"rate": (0, 1)}`.')
    parameters = model.parameters
    for name in given:
        if name not in parameters:
            raise InputError(_no_such("parameter", name, parameters))
    return {name: _range(name, parameters[name], ends) for name, ends in given.items()}


def design(candidates: Sequence[Mapping[str, Any]]) -> list[Axis]:
    values = [spelt(value) for candidate in candidates for value in candidate.values()]
    return [(list(candidates[0]), values)]
