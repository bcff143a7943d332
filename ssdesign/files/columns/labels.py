"""Cells that name things, such as groups, units and suppliers."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Int

from ...basics.labels import label_of, natural_order, numbered_groups
from ...plans.groups import Groups
from ..messages import listed
from ..tables.table import Cell, Column
from .cause_names import name_in
from .headers import bare


def numbered(column: Column, name_of: Callable[[Cell], str]) -> tuple[list[str], Int[np.ndarray, "rows"]]:
    """The distinct names of a column's cells in their natural order, and each row's index among them."""
    names = {cell: name_of(cell) for cell in column.distinct}
    ordered = sorted(set(names.values()), key=lambda name: (natural_order(label_of(name)), name))
    places = {name: place for place, name in enumerate(ordered)}
    return ordered, column.each(lambda cell: places[names[cell]], int)


def groups_in(column: Column, plans: Groups | None, has_stress: bool) -> tuple[Column, tuple[str, ...]]:
    """The index of each row's plan, and the labels that the indices stand for, if the cells are labels."""
    column.require(column.each(lambda cell: cell != "", bool), "each row needs a group")
    forms = set(map(label_of, column.distinct))
    whole = all(isinstance(form, float) and form >= 0 and form.is_integer() for form in forms)
    keyed = plans is not None and bool(plans.labels)
    if whole and not keyed and (0 in forms or bare(column.header) == "group index"):
        return column.holding(column.each(label_of)), ()
    labels, index = numbered_groups(column.each(lambda cell: name_in(cell) or str(cell), object).tolist())
    if plans is not None:
        index, labels = plans.matched(index, labels, warning=not has_stress)
    if not keyed:
        shown = listed(f"{label} = {place}" for place, label in enumerate(labels))
        column.table.notes.append(
            f"Groups were numbered for a list of plans: {shown}. Plans in a dict are matched by label."
        )
    return column.holding(index), labels
