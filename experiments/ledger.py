"""The record of one paper's reproduction: printed against computed, and the figures."""

import contextlib
import re
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

_SHOWN_ROWS = 8


def reference(name):
    """A table of the figures that a paper prints."""
    return pd.read_csv(Path(__file__).parent / "reference" / name)


class Ledger:
    """Keeps each comparison as text and in a folder, and counts what no known error explains."""

    def __init__(self, folder, quick):
        self.folder, self.quick, self.disagreements, self.lines = folder, quick, 0, []
        folder.mkdir(parents=True, exist_ok=True)

    def replicates(self, in_the_paper):
        return in_the_paper // 20 if self.quick else in_the_paper

    def compare(self, title, cells, printed, computed, tolerance, known=None, against="printed"):
        """`cells` labels the rows. `known` maps each error of the paper to the rows that it excuses."""
        table = pd.DataFrame(cells).reset_index(drop=True)
        table[against], table["computed"] = (np.asarray(each, float).ravel() for each in (printed, computed))
        agrees = np.isclose(table["computed"], table[against], 0, np.ravel(tolerance), equal_nan=True)
        differs = ~agrees & np.isfinite(table["computed"].to_numpy())
        excused = {reason: np.ravel(rows) & differs for reason, rows in (known or {}).items()}
        verdicts = np.select(
            [agrees, *excused.values()], ["agrees", *["known error"] * len(excused)], "DISAGREES"
        )
        self._judge(title, table.assign(verdict=verdicts), "agrees")
        self.lines += [f"Known error: {reason}" for reason, rows in excused.items() if rows.any()]

    def confirm(self, title, table, holds):
        """A claim that must hold in every row."""
        self._judge(title, table.assign(verdict=np.where(holds, "holds", "DISAGREES")), "holds")

    def table(self, title, table):
        """Figures that the paper has nothing to hold against."""
        table.to_csv(self._path(title, "csv"), index=False)
        self._show(title, table)

    @contextlib.contextmanager
    def figure(self, title, rows=1, columns=1):
        """Axes to draw on, saved on leaving."""
        figure = Figure(figsize=(3.6 * columns, 3 * rows + 0.3), layout="constrained")
        figure.suptitle(title)
        yield figure.subplots(rows, columns, squeeze=False).ravel()
        figure.savefig(self._path(title, "png"), dpi=110)

    def _judge(self, title, table, good):
        table.to_csv(self._path(title, "csv"), index=False)
        unexplained, sound = table["verdict"] == "DISAGREES", table["verdict"] == good
        self.disagreements += int(unexplained.sum())
        worst_first = np.argsort(sound.to_numpy(int) - unexplained.to_numpy(int), kind="stable")
        self._show(f"{title}: {good} in {sound.sum()} of {len(table)}", table.iloc[worst_first])

    def _show(self, heading, table):
        self.lines += ["", heading, table.head(_SHOWN_ROWS).to_string(index=False, float_format="%.6g")]
        if len(table) > _SHOWN_ROWS:
            self.lines.append(f"... and {len(table) - _SHOWN_ROWS} more rows")

    def _path(self, title, suffix):
        return self.folder / f"{re.sub('[^a-z0-9.]+', '_', title.lower()).strip('_')}.{suffix}"
