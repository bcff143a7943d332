"""Which planning values an optimal plan depends on most."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.errors import InputError, expect
from ..basics.status import Summarised
from ..basics.text import Description, show
from ..lifetimes.base import Lifetime
from ..lifetimes.model import link_parameters, parts_with_laws
from ..numerics.arrays import Scalar, Vector
from ..numerics.linalg import pivot_rows
from ..plans.groups import AnyPlan
from ..profiles.base import Levels
from ..search.between import Between
from .optimization import optimize
from .result import Design


class Sensitivity(Summarised):
    """Elasticities: by how many per cent each figure moves when a planning value rises by 1%.

    The plan is taken to be optimised again. Whole-number change times do not move for so small a change.

    Attributes:
        names: The planning values. Scales at the plan's stresses stand for the link's coefficients, wherever
            they can.
        change_times: The elasticities of the change times, with a row for each name.
        value: The elasticity of the criterion, for each name.
        others: The like for each number that `Between` varied, by its path.
        most_for_change_times: The name that moves a change time most, or None if none moves.
        most_for_precision: The name that moves the criterion most.
    """

    names: tuple[str, ...] = eqx.field(static=True)
    change_times: Float[np.ndarray, "names changes"]
    value: Float[np.ndarray, "names"]
    others: dict[str, Float[np.ndarray, "names"]] = eqx.field(default_factory=dict)

    @property
    def most_for_change_times(self) -> str | None:
        """The planning value that moves a change time most."""
        moves = np.max(abs(self.change_times), axis=1, initial=0)
        return self.names[np.argmax(moves)] if moves.any() else None

    @property
    def most_for_precision(self) -> str:
        """The planning value that moves the criterion most."""
        return self.names[np.argmax(abs(self.value))]

    def _description(self) -> Description:
        changes = {f"Change {index + 1}": column for index, column in enumerate(self.change_times.T)}
        figures = changes | self.others | {"Criterion": self.value}
        columns = {label: [f"{each:+.3f}%" for each in column] for label, column in figures.items()}
        facts = {"Precision depends most on": self.most_for_precision}
        if changes or not self.others:
            facts = {"Change times depend most on": self.most_for_change_times or "nothing"} | facts
        values = {name: self._of_row(row) for row, name in enumerate(self.names)}
        title = "If a planning value were 1% higher"
        return Description(title, [{"": self.names}, columns], [facts], values, labels=1)

    def _of_row(self, row: int) -> dict[str, object]:
        others = (
            {"varied": {path: column[row] for path, column in self.others.items()}} if self.others else {}
        )
        return {"change_times": self.change_times[row], "value": self.value[row], **others}


def sensitivity(design: Design) -> Sensitivity:
    """How the change times and the precision of an optimal plan depend on each planning value.

    Args:
        design: The result of `ss.optimize`.

    Returns:
        A `Sensitivity`, which prints as a table.

    Raises:
        InputError: Unless the design has converged, is for one model and a test that has not begun, and is
            outside `jit` and `vmap`.
    """
    expect(design, Design, "design", "the result of ss.optimize")
    model = design._one_model
    if model is None or not (design._is_single and design.converged):
        raise InputError("A sensitivity needs one converged design for one model, outside jit and vmap.")
    design._expect_unstarted("ss.sensitivity")
    paths = [each.path for each in design.vary if isinstance(each, Between)]
    parameters = list(model.parameters())

    def model_at(values: Vector) -> Lifetime:
        return model.with_values(
            {parameter.name: value for parameter, value in zip(parameters, values, strict=True)}
        )

    def figures(plan: AnyPlan, value: Scalar) -> Float[Array, "figures"]:
        times = (each.change_times for each in plan.plans if each._has_steps)
        return jnp.concatenate([*times, jnp.stack([*map(plan.read, paths), value])])

    def best_figures(values: Vector) -> Float[Array, "figures"]:
        best = optimize(
            model_at(values), design.plan, design.criterion, vary=design.vary, constraints=design.constraints
        )
        return figures(best.plan, best.value)

    values, sizes = np.array([p.value for p in parameters]), np.asarray(figures(design.plan, design.value))
    names, directions = _planning_values(model, _round_levels(design.plan), model_at, values)
    slopes = (
        np.asarray(jax.jacfwd(best_figures)(values)) @ directions / np.where(sizes, sizes, np.inf)[:, None]
    )
    changes = len(slopes) - len(paths) - 1
    return Sensitivity(
        names, slopes[:changes].T, slopes[-1], dict(zip(paths, slopes[changes:-1], strict=True))
    )


def _round_levels(plan: AnyPlan) -> Levels:
    """Stresses that stand for the plan, in as few digits as people would name them."""
    return np.concatenate(
        [
            each.stresses if each._has_steps else np.vectorize(lambda x: float(f"{x:.4g}"))(each.levels())
            for each in plan.plans
        ]
    )


def _planning_values(
    model: Lifetime,
    stresses: Levels,
    model_at: Callable[[Vector], Lifetime],
    values: Float[np.ndarray, "names"],
) -> tuple[tuple[str, ...], Float[np.ndarray, "names names"]]:
    """Scales at some of the plan's stresses stand for the links' coefficients, wherever they can."""
    names, directions = [parameter.name for parameter in model.parameters()], np.diag(values)
    places = np.flatnonzero(np.isin(names, link_parameters(model)))
    if not places.size:
        return tuple(names), directions

    def log_scales(values: Vector) -> Vector:
        parts = parts_with_laws(model_at(values)).values()
        return jnp.concatenate([jax.vmap(part.link.log_scale)(stresses) for part in parts])

    jacobian = np.asarray(jax.jacfwd(log_scales)(values))[:, places]
    if all(
        len(np.unique(stresses, axis=0)) >= len(link_parameters(part))
        for part in parts_with_laws(model).values()
    ):
        labels = [
            f"{cause} scale at stress {show(x, 6)}".strip()
            for cause in parts_with_laws(model)
            for x in stresses
        ]
        anchors = pivot_rows(jacobian)
        for place, anchor in zip(places, anchors, strict=True):
            names[place] = labels[anchor]
        directions[np.ix_(places, places)] = np.linalg.inv(jacobian[anchors])
    return tuple(names), directions
