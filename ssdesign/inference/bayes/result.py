"""A posterior, and what can be asked of it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from ...basics.component import UNIT_INTERVAL, ends_of, in_range
from ...basics.errors import InputError, all_hold, enforce
from ...basics.remedies import Remedy
from ...basics.status import Status, first_that_applies
from ...basics.text import Description, Entry, Words, noted, show
from ...criteria.targets import Pair, Target, TargetLike, target_for
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Matrix, NDArray, Number, Scalar, Whole
from ...numerics.compilation import compiled
from ...plans.groups import Groups
from ...profiles.base import Stress
from ..fits.estimate import Analysis
from ..fits.notes import extrapolation_notes
from ..intervals.methods import Interval, Intervals, level_and_tails, lives_at
from .chains import FEWEST_EFFECTIVE, MOST_DIVERGENT, MOST_R_HAT, Chains
from .prior import stated_as

if TYPE_CHECKING:
    import xarray

_AT_ONCE = 4096  # draws, which bounds the memory that a target takes


class Posterior(Analysis):
    """Draws from the posterior of a model's parameters, with the checks that say how far to trust them.

    Attributes:
        model: The model with each parameter at its median. To plan with all the doubt that is left, use
            `ss.Prior.from_posterior`.
        draws: The draws of each parameter, by name, with a row for each chain.
        converged: Whether the draws passed their checks.
        status: A `Status`, which says why if they did not.
        notes: The same in more detail, and where the data are at odds with the prior or the model.
        r_hat: Each parameter's rank-normalised split R-hat, which must be below 1.01.
        effective_sizes: How many independent draws each parameter's are worth. 400 are needed.
        divergences: How many draws came from a trajectory that diverged. One in 400 is allowed.
        prior: The 95% range that was stated for some parameters.
        plan: The plans that were run, as `Groups`.
        data: The data.
    """

    model: Lifetime
    plan: Groups
    data: Any
    prior: dict[str, Pair]
    _chains: Chains
    _unbounded: Bool[NDArray, "size"]
    _has_log_prior: bool = eqx.field(static=True, default=False)
    _level: float = eqx.field(static=True, default=0.95)  # of the printed limits

    def _by_name(self, values: Float[NDArray, "*shape size"]) -> dict[str, Any]:
        return {name: values[..., index] for index, name in enumerate(self.model.parameter_names)}

    @property
    def draws(self) -> dict[str, Float[NDArray, "chains draws"]]:
        """The draws of each parameter, with a row for each chain."""
        return self._by_name(self._chains.draws)

    @property
    def r_hat(self) -> dict[str, Number]:
        """Each parameter's rank-normalised split R-hat, which must be below 1.01."""
        return self._by_name(self._chains.r_hat)

    @property
    def effective_sizes(self) -> dict[str, Number]:
        """How many independent draws each parameter's are worth, in the bulk or the tails. 400 are needed."""
        return self._by_name(self._chains.effective_sizes)

    @property
    def divergences(self) -> Whole:
        """How many draws came from a trajectory that diverged. One in 400 is allowed."""
        return self._chains.diverging.sum(axis=(-2, -1))

    @property
    def notes(self) -> list[str]:
        """Why the status is not "converged", or else where the data are at odds with the prior or model."""
        if not self.converged:
            return list(self._doubts())
        return [*self._conflicts(), *self._observations.notes(self.model)]

    @property
    def _stated(self) -> dict[str, str]:
        """Each parameter's prior range in words; empty if it has none."""
        return {
            name: f"{stated} " * (stated not in ("", name))
            + " to ".join(map(show, self.prior.get(stated, ())))
            for name, stated in stated_as(self.model, self.prior).items()
        }

    def _conflicts(self) -> Iterator[str]:
        for name, _, median, _ in self.model.unknowns():
            if name in self.prior and not self.prior[name][0] <= median <= self.prior[name][1]:
                yield (
                    f"The data are at odds with the prior: the median of {name}, {show(median, 4)}, lies "
                    "outside its stated range. The result is a compromise between the two."
                )

    def _doubts(self) -> Iterator[str]:
        if self.status == Status.IMPROPER:
            names = ", ".join(name for name, flag in self._by_name(self._unbounded).items() if flag)
            hint = " (for an intercept, one for scale: the life at the first stress)" * ("intercept" in names)
            remedy = f"State a range for each in {Remedy('prior')}{hint}."
            yield f"The posterior does not fall off along {names}. {remedy}"
            return
        for name, r_hat in self.r_hat.items():
            if not r_hat < MOST_R_HAT:
                yield f"The chains disagree on {name}: its R-hat is {r_hat:.3f}."
            elif not self.effective_sizes[name] >= FEWEST_EFFECTIVE:
                yield f"The draws of {name} are worth only {self.effective_sizes[name]:.0f} independent ones."
        if self._chains.diverging.mean() > MOST_DIVERGENT:
            yield f"{self.divergences} trajectories diverged, so a narrow part of the posterior was missed."

    def interval(self, target: TargetLike, level: Number = 0.95, *, side: str = "both") -> Interval:
        """An equal-tailed credible interval, whose `estimate` is the posterior median.

        Args:
            target: A parameter's name, a target such as `LogQuantile`, or a function of the model.
            level: The chance that the interval holds the target.
            side: "both", or "lower" or "upper" for that limit alone.

        Returns:
            The interval, with the status of the posterior.
        """
        (level, tails), target = level_and_tails(level, side), target_for(self.model, target)
        if not (self._is_single and self.status == Status.IMPROPER):
            enforce(target.model_requirements(self.model))
        code, lower, median, upper = _limits(target, self.model, self._vectors, self.code, level, tails)
        notes, none = extrapolation_notes(self, target), jnp.asarray(0)
        return Interval(
            code, lower, median, upper, level, none, target, "posterior", target.logarithmic, notes
        )

    def predict(self, stress: Stress, level: float = 0.95, **causes: Any) -> Intervals:
        """B1, B10, median and (if it exists) mean life, in units of time, with credible intervals.

        Args:
            stress: A constant stress, or a profile.
            level: The chance that each interval holds its life.
            **causes: `cause=` or `without=`, as for a `LogQuantile`.

        Returns:
            The `Intervals`, by name.

        Raises:
            InputError: If the posterior is improper.
        """
        if self._is_single and self.status == Status.IMPROPER:
            raise InputError(f"There is nothing to predict from. {self.notes[0]}")
        return lives_at(self.model, stress, causes, lambda target: self.interval(target, level))

    @property
    def _vectors(self) -> Float[NDArray, "draws size"]:
        return self._chains.draws.reshape(-1, len(self.model.parameter_names))

    def to_xarray(self, *, sample_stats: bool = False) -> "xarray.Dataset | xarray.DataTree":
        """The draws by `chain` and `draw`, as ArviZ takes them: `arviz.summary(posterior.to_xarray())`.

        Args:
            sample_stats: Whether to add the sampler's statistics, from which ArviZ shows divergences and
                energies. ArviZ 1 takes the result as it is, and earlier versions through
                `arviz.from_datatree`.

        Returns:
            An `xarray.Dataset` with a variable for each parameter. With `sample_stats`, an `xarray.DataTree`
            of the groups `posterior` and `sample_stats`. The latter holds `diverging`, `energy`, `lp`,
            `acceptance_rate`, `step_size`, `n_steps` and `tree_depth`, in the sampler's own coordinates.
        """
        import xarray

        axes, diverging = ("chain", "draw"), np.asarray(self._chains.diverging)
        places = {axis: np.arange(size) for axis, size in zip(axes, diverging.shape, strict=True)}

        def labelled(arrays: dict[str, Any]) -> xarray.Dataset:
            variables = {name: (axes, np.asarray(values)) for name, values in arrays.items()}
            return xarray.Dataset(variables, places, {"status": str(self.status)})

        if not sample_stats:
            return labelled(self.draws).assign_coords(diverging=(axes, diverging))
        statistics = {"diverging": diverging, **(self._chains.statistics or {})}
        return xarray.DataTree.from_dict(
            {"posterior": labelled(self.draws), "sample_stats": labelled(statistics)}
        )

    def _figures(self) -> dict[str, Number]:
        checks = {"r_hat": self._chains.r_hat.max(axis=-1), "divergences": self.divergences}
        return {parameter.name: parameter.value for parameter in self.model.unknowns()} | checks

    def _description(self) -> Description:
        title = f"Posterior of {self.model._names}: {self._observations.counts()[1]}"
        facts: list[Entry | Words] = [*noted(self.notes), {"Status": self.status}]
        values = self._model_in_words() | {
            "medians": {parameter.name: parameter.value for parameter in self.model.parameters()},
            **{name: getattr(self, name) for name in ("prior", "r_hat", "effective_sizes")},
            "draws": len(self._vectors),
            "divergences": int(self.divergences),
        }
        if np.isnan(self._vectors).any():
            return Description(title, (), facts, values)
        level, tail = f"{show(100 * self._level)}%", (1 - self._level) / 2
        shares = {"Median": 0.5, f"Lower {level}": tail, f"Upper {level}": 1 - tail}
        columns: list[Entry | Words] = [
            {"Parameter": self.model.parameter_names, "Prior 95%": self._stated},
            {
                label: [show(x, 4) for x in np.asarray(jnp.quantile(self._vectors, at, 0, method="nearest"))]
                for label, at in shares.items()
            },
            Entry("r_hat", "R-hat", self.r_hat, ".3f"),
            Entry("effective_sizes", "Effective draws", self.effective_sizes, ".0f"),
        ]
        sampled = f"{len(self._vectors):,} in {len(self._chains.draws)} chains, {self.divergences} divergent"
        return Description(title, columns, [{"Draws": sampled}, *facts], values, labels=1)


def target_at(
    target: Target, model: Lifetime, vectors: Float[NDArray, "draws size"]
) -> Float[NDArray, "draws"]:
    """A target at each of many values of a model's parameters."""
    return jax.lax.map(
        lambda vector: target(model.with_vector(vector)), vectors, batch_size=min(len(vectors), _AT_ONCE)
    )


@compiled
def _limits(
    target: Target, model: Lifetime, vectors: Matrix, code: Whole, level: Scalar, tails: Pair
) -> tuple[Whole, Scalar, Scalar, Scalar]:
    values = target_at(target, model, vectors)
    # A mean life may be infinite at some draws, between which nothing can be interpolated.
    shares = jnp.stack([tails[0], 0.5, 1 - tails[1]])
    lower, median, upper = jnp.quantile(values, shares, method="nearest")
    valid = all_hold([in_range(level, UNIT_INTERVAL, "level"), *target.own_requirements()])
    code = first_that_applies(
        (code != Status.OK, code), (~valid, Status.INVALID_INPUT), (jnp.isnan(median), Status.NO_LIMIT)
    )
    limits = jnp.where(tails > 0, jnp.stack([lower, upper]), ends_of(target.range))
    lower, upper = jnp.where(valid, limits, jnp.nan)
    return code, lower, median, upper
