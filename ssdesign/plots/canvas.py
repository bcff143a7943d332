"""What all figures share: colours, axes, and labels in the user's units."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import offset_copy

from ..basics.errors import InputError, expect
from ..basics.status import Result
from ..numerics.arrays import Number
from ..profiles.base import Profile, Stress

BLUE, ORANGE, GREY, PALE = "#1f5fa8", "#c8500a", "#59636e", "#d5e3f4"
SERIES = (BLUE, ORANGE, "#1a7f5a", "#8250a8", "#a07400", GREY)
DASH: dict[str, Any] = {"marker": "_", "markersize": 12, "markeredgewidth": 2}  # fitted values; dots are data
MOST_VECTOR_POINTS = 2000  # more are rasterised, to keep files small

# Blue and orange stand for the whole product and its use.
_CAUSE_COLOURS = ("#1a7f5a", "#8250a8", "#a07400", "#c2306b", "#1497b0", "#6b4430", "#7a9a01", "#1c2530")
_LEGEND_WIDTH = 66  # letters
_EXAMPLES = {
    "Design": "ss.optimize(model, plan, criterion)",
    "Fit": "ss.fit(data, plan, ss.Weibull, ss.LogLinear)",
    "Posterior": "ss.posterior(data, plan, ss.Weibull, ss.LogLinear)",
    "Interval": "ss.predict_failures(model, plan, data, now=400)",
}


def figure(value: Number, digits: int = 4) -> str:
    """A number for people: rounded, and without an exponent where that is short."""
    value = float(value)
    if not np.isfinite(value):
        return "unknown" if np.isnan(value) else str(value).replace("inf", "∞")
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}"


def percent(share: Number) -> str:
    """A share for people, with two digits of its distance from 0% or 100%."""
    distance = 100 * min(float(share), 1 - float(share))
    if not distance > 0:
        return f"{figure(100 * share)}%"
    return f"{100 * float(share):.{np.clip(1 - int(np.floor(np.log10(distance))), 1, 12)}f}%"


def titled(name: str, unit: str) -> str:
    """A quantity's name with its unit, if it has one."""
    return f"{name} ({unit})" if unit else name


def literal(text: str) -> str:
    """Text that matplotlib will not take for a formula."""
    return text.replace("$", r"\$")


def entry_for(text: str) -> str:
    """A legend's label that holds the user's text. Matplotlib would drop one that begins with "_"."""
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + literal(textwrap.fill(text, _LEGEND_WIDTH - 10))


def cause_style(index: int) -> dict[str, Any]:
    """How one cause is drawn in every figure."""
    turn, place = divmod(index, len(_CAUSE_COLOURS))
    return {"color": _CAUSE_COLOURS[place], "linestyle": ("-", "--", "-.")[turn % 3]}


class Wording(NamedTuple):
    """The user's names for time and stress."""

    time_unit: str = ""
    stress_label: str = "Stress"
    stress_unit: str = ""

    @property
    def stress_title(self) -> str:
        """The heading of an axis or a column of stresses."""
        return titled(self.stress_label, self.stress_unit)

    def timed(self, *names: str) -> list[str]:
        """The headings of some columns of times."""
        return [titled(name, self.time_unit) for name in names]

    def time(self, value: Number, digits: int = 4) -> str:
        """A time with its unit."""
        return f"{figure(value, digits)} {self.time_unit}".strip()

    def stress(self, value: Stress) -> str:
        """A stress within a sentence: with its unit, or else with its name."""
        name = "stress" if self.stress_label == "Stress" else self.stress_label
        return f"{levels(value)} {self.stress_unit}" if self.stress_unit else f"{name} {levels(value)}"

    def where(self, stress: Stress | Profile) -> str:
        """The conditions of use, with their preposition."""
        return "under the use profile" if isinstance(stress, Profile) else f"at {self.stress(stress)}"


def levels(stress: Stress) -> str:
    """A stress of one variable or of several."""
    text = ", ".join(f"{level:.6g}" for level in np.ravel(stress))
    return f"({text})" if np.ndim(stress) else text


def axes(ax: Axes | None, title: str, x_label: str, y_label: str) -> Axes:
    """The given axes, or those of a new figure, labelled."""
    if ax is None:
        from matplotlib import pyplot  # it picks a backend, which reports do without

        ax = pyplot.subplots(layout="constrained")[1]
    expect(ax, Axes, "ax", "matplotlib.pyplot.subplots()[1]")
    ax.set_title(literal(title), loc="left", fontsize="medium", fontweight="bold", wrap=True)
    ax.set_xlabel(literal(x_label))
    ax.set_ylabel(literal(y_label))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e8ebee")
    ax.set_axisbelow(True)
    return ax


def legend(ax: Axes, **options: object) -> None:
    """A legend in the house style."""
    ax.legend(**{"fontsize": "small", "framealpha": 0.9, "edgecolor": "none"} | options)


def legend_below(ax: Axes, columns: int, below: float = 34, **options: object) -> None:
    """A legend some points `below` axes that have no free corner. Long labels get fewer columns."""
    lengths = [len(label) for label in ax.get_legend_handles_labels()[1]]
    while columns > 1 and sum(map(max, filter(len, np.array_split(lengths, columns)))) > _LEGEND_WIDTH:
        columns -= 1
    anchor = offset_copy(ax.transAxes, ax.get_figure(), y=-below, units="points")  # type: ignore[arg-type]
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": anchor}
    legend(ax, ncols=columns, columnspacing=1, **place, **options)


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with ordinary numbers, however few decades it spans."""
    low, high = axis.get_view_interval()
    decades = np.log10(high / low)
    subs = (1,) if decades > 2.2 else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 4, 5, 6, 8)
    axis.set_major_locator(LogLocator(subs=subs, numticks=8 if decades > 7 else 99))
    axis.set_major_formatter(FuncFormatter(lambda value, _: figure(value) if value < 1e6 else f"{value:.3g}"))
    axis.set_minor_formatter(NullFormatter())


def expect_single(result: Result, kind: type[Result], name: str) -> None:
    """Raise unless this is one concrete result of its kind."""
    expect(result, kind, name, _EXAMPLES.get(kind.__name__, ""))
    if not result._is_single:
        raise InputError(f"{name} is a batch, or is traced. Draw one at a time, outside jit and vmap.")
