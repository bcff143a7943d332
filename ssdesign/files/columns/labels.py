"""Cells that name things, such as groups, units and suppliers."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Int

from ...basics.labels import label_of, natural_order, numbered_groups
from ...plans.groups import Groups
from ..placing import Parsed
from ..tables.table import Cell, Column, Table
from .cause_names import name_in
from .headers import bare

_MOST_SHOWN = 12


def numbered(column: Column, name_of: Callable[[Cell], str]) -> tuple[list[str], Int[np.ndarray, "rows"]]:
    """The distinct names of a column's cells in their natural order, and each row's index among them."""
    names = {cell: name_of(cell) for cell in set(column.cells)}
    ordered = sorted(set(names.values()), key=lambda name: (natural_order(label_of(name)), name))
    places = {name: place for place, name in enumerate(ordered)}
    by_cell = {cell: places[name] for cell, name in names.items()}
    return ordered, np.fromiter(map(by_cell.__getitem__, column.cells), int, len(column.cells))


def groups_in(
    table: Table, column: Column | None, plans: Groups | None, has_stress: bool
) -> tuple[Parsed | None, tuple[str, ...]]:
    """The index of each row's plan, and the labels that the indices stand for, if the cells are labels."""
    if column is None:
        return None, ()
    table.require([cell != "" for cell in column.cells], column, "each row needs a group")
    forms = {cell: label_of(cell) for cell in set(column.cells)}
    whole = all(isinstance(form, float) and form >= 0 and form.is_integer() for form in forms.values())
    keyed = plans is not None and bool(plans.labels)
    if whole and not keyed and (0 in forms.values() or bare(column.header) == "group index"):
        return Parsed(column, np.array([forms[cell] for cell in column.cells])), ()
    names = {cell: name_in(cell) or str(cell) for cell in forms}
    labels, index = numbered_groups([names[cell] for cell in column.cells])
    if plans is not None:
        index, labels = plans.matched(index, labels, warning=not has_stress)
    if not keyed:
        shown = ", ".join(f"{label} = {place}" for place, label in enumerate(labels[:_MOST_SHOWN]))
        table.notes.append(
            f"Groups were numbered for a list of plans: {shown}{', ...' * (len(labels) > _MOST_SHOWN)}. "
            "Plans in a dict are matched by label."
        )
    return Parsed(column, index), labels
