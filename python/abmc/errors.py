"""What can go wrong. Each message has the file, the line, the cause and a hint."""

import difflib
from collections.abc import Iterable


class Error(Exception):
    """Any of those below."""


class ModelError(Error):
    """The model, a parameter's value or a data file has errors."""


class RunError(Error):
    """The model did something without meaning while it ran."""


class InputError(Error, ValueError):
    """An argument or a checkpoint cannot be used."""


class ResourceError(Error):
    """The system refused memory, threads or a file."""


class ModelWarning(UserWarning):
    """Something doubtful, such as a guess about a data file."""


def _no_such(what: str, name: object, known: Iterable[str]) -> str:
    names = list(known)
    near = difflib.get_close_matches(str(name), names, n=1)
    listed = ", ".join(f"`{name}`" for name in names) or "none"
    hint = f"Did you mean `{near[0]}`?" if near else f"There are: {listed}."
    return f"There is no {what} called `{name}`. {hint}"
