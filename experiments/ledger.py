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
    """Prints each comparison, writes it to a folder, and counts what no known error explains."""

    def __init__(self, folder, quick):
        self.folder, self.quick, self.disagreements = folder, quick, 0
        folder.mkdir(parents=True, exist_ok=True)

    def replicates(self, in_the_paper):
        return in_the_paper // 20 if self.quick else in_the_paper

    def compare(
        self, title, printed, computed, tolerance, *, cells=None, excused=False, reason="", against="printed"
    ):
        """`cells` labels the rows. Rows that are `excused` may differ, for the `reason` given."""
        table = pd.DataFrame(cells).reset_index(drop=True) if cells is not None else pd.DataFrame()
        table[against], table["computed"] = (
            np.ravel(np.asarray(values, float)) for values in (printed, computed)
        )
        agrees = np.isclose(
            table["computed"], table[against], rtol=0, atol=np.ravel(tolerance), equal_nan=True
        )
        table["verdict"] = np.where(agrees, "agrees", np.where(np.ravel(excused), "known error", "DISAGREES"))
        unexplained = table["verdict"] == "DISAGREES"
        self.disagreements += int(unexplained.sum())
        self.table(f"{title}: {agrees.sum()} of {len(table)} agree", table, title, unexplained * 2 + ~agrees)
        if (table["verdict"] == "known error").any():
            print(f"Known error: {reason}")

    def table(self, heading, table, name=None, importance=None):
        """Write a table, and print its first or most important rows."""
        table.to_csv(self._path(name or heading, "csv"), index=False)
        if importance is not None:
            table = table.iloc[np.argsort(-np.asarray(importance), kind="stable")]
        more = f"\n... and {len(table) - _SHOWN_ROWS} more rows" if len(table) > _SHOWN_ROWS else ""
        print(
            f"\n{heading}\n{table.head(_SHOWN_ROWS).to_string(index=False, float_format='%.6g')}{more}",
            flush=True,
        )

    @contextlib.contextmanager
    def figure(self, title, rows=1, columns=1):
        """Axes to draw on, saved on leaving."""
        figure = Figure(figsize=(3.6 * columns, 3 * rows + 0.3), layout="constrained")
        figure.suptitle(title)
        yield figure.subplots(rows, columns, squeeze=False).ravel()
        figure.savefig(self._path(title, "png"), dpi=110)

    def _path(self, title, suffix):
        return self.folder / f"{re.sub('[^a-z0-9.]+', '_', title.lower()).strip('_')}.{suffix}"
