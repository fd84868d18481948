"""Shows what a run has to say on its way: prints, warnings and a progress bar."""

import sys
import time
import warnings
from collections.abc import Iterable
from types import TracebackType
from typing import Any

from .errors import ModelWarning

# In seconds. Shorter work shows no bar.
PATIENCE = 1.0


def is_in_notebook() -> bool:
    return "ipykernel" in sys.modules


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(f"\n{message}", ModelWarning, stacklevel=4)


class Listener:
    """`progress` is none to show a bar only where someone may be watching."""

    def __init__(self, progress: bool | None, label: str) -> None:
        is_watched = is_in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        self._shows_progress = is_watched if progress is None else progress
        self._label = label
        self._started = time.monotonic()
        self._bar: Any = None

    def __call__(
        self, progress: tuple[float, float | None] | None, prints: list[str], doubts: list[str]
    ) -> None:
        for text in prints:
            print(text, file=sys.stderr)
        warn(doubts)
        if progress is not None:
            self.show(*progress)

    def show(self, done: float, total: float | None) -> None:
        if not self._shows_progress or time.monotonic() - self._started < PATIENCE:
            return
        if self._bar is None:
            from tqdm.auto import tqdm

            form = "{desc} {n:g}" + (" of {total:g} {bar} {remaining} left" if total else "")
            self._bar = tqdm(
                desc=self._label, total=total, initial=done, leave=False, bar_format=form
            )
        self._bar.update(done - self._bar.n)

    def __enter__(self) -> "Listener":  # noqa: PYI034 (`Self` needs Python 3.11)
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if self._bar is not None:
            self._bar.close()
