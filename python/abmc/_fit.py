"""What a calibration has found."""

import base64
import io
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._losses import Numbers
from ._observed import Observed

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from optuna import Study

MOST_PANELS = 24


@dataclass(frozen=True)
class Curves:
    """The simulated values for one record's observations, each by observed row and column."""

    observed: Observed
    of_best: Numbers
    runs_of_best: Numbers
    of_good_fits: Numbers


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    best: dict[str, Any]
    """The candidate that did best on fresh seeds."""
    loss: float
    """Its loss there."""
    loss_name: str
    ranges: dict[str, tuple[Any, Any]]
    """The least and the greatest value of each parameter among the good fits."""
    good: pd.DataFrame
    """The trials that fit about as well as the best, given how much its runs differ."""
    finalists: pd.DataFrame
    """The best trials, with their `loss` and their `fresh_loss`."""
    trials: pd.DataFrame
    """Each trial's parameters and `loss`, which is infinite if a run has failed."""
    study: "Study"
    """Optuna's, for its own plots."""
    _curves: list[Curves] = field(default_factory=list)

    def _table(self) -> pd.DataFrame:
        rows = {name: (value, *self.ranges[name]) for name, value in self.best.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["best", "low", "high"])

    def _headline(self) -> str:
        return (
            f"{len(self.good)} good fits among {len(self.trials)} trials. "
            f"The best has a loss ({self.loss_name}) of {self.loss:.4g} on fresh seeds."
        )

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self._table()}"

    def _repr_html_(self) -> str:
        from matplotlib.figure import Figure

        picture = io.BytesIO()
        self._draw(Figure()).savefig(picture, format="png")
        image = f'<img src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
        return f"<p>{self._headline()}</p>{self._table().to_html()}{image}"

    def plot(self) -> "Figure":
        """Draws the data with the best fit, the good fits and the spread of single runs."""
        from matplotlib import pyplot

        return self._draw(pyplot.figure())

    def _draw(self, figure: "Figure") -> "Figure":
        panels = [(it, *panel) for it in self._curves for panel in _panels(it.observed)]
        panels = panels[:MOST_PANELS]
        across = min(len(panels), 2)
        down = -(-len(panels) // across)
        figure.set_size_inches(6.4 * across, 4 * down)
        figure.set_layout_engine("constrained")
        for index, (curves, title, rows, column, places) in enumerate(panels):
            axes = figure.add_subplot(down, across, index + 1, title=title, xlabel=str(places.name))
            x = places.to_numpy()
            bands = [
                ("90% of its runs", 0.15, np.quantile(curves.runs_of_best, [0.05, 0.95], axis=0)),
                ("good fits", 0.3, np.quantile(curves.of_good_fits, [0, 1], axis=0)),
            ]
            axes.plot(
                x, curves.of_best[rows, column], "C0" if len(x) > 1 else "C0_", label="best fit"
            )
            for label, alpha, band in bands:
                low, high = band[:, rows, column]
                width = 0 if len(x) > 1 else 12
                axes.fill_between(x, low, high, color="C0", alpha=alpha, lw=width, label=label)
            axes.plot(
                x, curves.observed.values.to_numpy()[rows, column], "ko", ms=4, label="observed"
            )
            if x.dtype.kind == "M":
                axes.tick_params(axis="x", labelrotation=30)
        figure.axes[0].legend()
        return figure


def _panels(observed: Observed) -> list[tuple[str, Any, int, "pd.Series[Any]"]]:
    """For each column and group: a title, its rows, the column, and the rows' places along x."""
    keys = observed.keys if observed.keys.shape[1] else pd.DataFrame({"time": ["at the end"]})
    along = "time" if "time" in keys else next((key for key in keys if key != "id"), "id")
    others = keys.drop(columns=along)
    labels = pd.Series([", ".join(map(str, row)) for row in others.to_numpy()])
    panels = []
    for column, name in enumerate(observed.values.columns):
        for label in labels.unique():
            places = keys[along][labels == label].sort_values()
            panels.append((f"{name}, {label}" if label else name, places.index, column, places))
    return panels
