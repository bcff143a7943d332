"""BlackJAX's No-U-Turn sampler, with its own checks."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from ...basics.errors import InputError
from ...numerics.arrays import Flag, Scalar, Vector, Whole

# The limits of Vehtari and others (2021), and a share of divergences that cannot move a 1% quantile by much.
MOST_R_HAT, FEWEST_EFFECTIVE, MOST_DIVERGENT = 1.01, 400, 0.0025

_WARM_UP = 500
_MOST_DOUBLINGS = 8  # of a trajectory: ample once whitened, and a hopeless run ends in time
# A first run, and one with shorter steps and thinning, for when that fails its checks.
_ACCEPTANCES, _THINNINGS = (0.85, 0.98), (1, 4)

_STATISTICS = ("lp", "energy", "acceptance_rate", "step_size", "n_steps", "tree_depth")  # as ArviZ names them


class Chains(NamedTuple):
    """Draws of the parameters, and how far to trust them."""

    draws: Float[Array, "chains draws size"]
    diverging: Bool[Array, "chains draws"]
    r_hat: Vector
    effective_sizes: Vector  # the lesser of those for the bulk and for the tails
    statistics: dict[str, Float[Array, "chains draws"]] | None = None  # of each draw's trajectory

    @property
    def mixed(self) -> Flag:
        """Whether every check is passed."""
        sound = (self.r_hat < MOST_R_HAT) & (self.effective_sizes >= FEWEST_EFFECTIVE)
        return sound.all(axis=-1) & (self.diverging.mean(axis=(-2, -1)) <= MOST_DIVERGENT)


def sampler() -> ModuleType:
    """BlackJAX, which is imported only when a posterior is asked for."""
    try:
        import blackjax
    except ImportError as error:
        raise InputError("Posteriors need BlackJAX. Install it with: pip install blackjax") from error
    return blackjax


def run_chains(
    log_density: Callable[[Vector], Scalar],
    parameters_at: Callable[[Vector], Vector],
    is_forbidden: Callable[[Vector], Flag] | None,
    starts: Float[Array, "chains size"],
    length: int,
    key: PRNGKeyArray,
    wanted: Flag,
) -> Chains:
    """One chain from each start, or NaN if none is `wanted`.

    A trajectory that ends where the prior `is_forbidden` has met a wall, which is no divergence.
    """
    blackjax = sampler()

    def chain(start: Vector, key: PRNGKeyArray, attempt: Whole) -> tuple[Array, Array, Array]:
        adaptation = blackjax.window_adaptation(
            blackjax.nuts,
            log_density,
            is_mass_matrix_diagonal=False,
            target_acceptance_rate=jnp.asarray(_ACCEPTANCES)[attempt],
            adaptation_info_fn=lambda *_: None,
            max_num_doublings=_MOST_DOUBLINGS,
        )
        warming, sampling = jax.random.split(key)
        (state, settings), _ = adaptation.run(warming, start, _WARM_UP)
        step = blackjax.nuts(log_density, **settings).step

        def draw(state: Any, key: PRNGKeyArray) -> tuple[Any, tuple[Vector, Flag, Vector]]:
            def move(index: Whole, carried: tuple[Any, Flag, Vector]) -> tuple[Any, Flag, Vector]:
                state, report = step(jax.random.fold_in(key, index), carried[0])
                diverged = report.is_divergent
                if is_forbidden is not None:
                    for end in (report.trajectory_leftmost_state, report.trajectory_rightmost_state):
                        diverged &= ~is_forbidden(end.position)
                figures = state.logdensity, report.energy, report.acceptance_rate, settings["step_size"]
                counts = report.num_integration_steps, report.num_trajectory_expansions
                return state, diverged, jnp.array([*figures, *counts], float)

            state, diverged, statistics = jax.lax.fori_loop(
                0,
                jnp.asarray(_THINNINGS)[attempt],
                move,
                (state, jnp.asarray(False), jnp.zeros(len(_STATISTICS))),
            )
            return state, (parameters_at(state.position), diverged, statistics)

        return jax.lax.scan(draw, state, jax.random.split(sampling, length))[1]

    def run(carried: tuple[Chains, Whole]) -> tuple[Chains, Whole]:
        attempt = carried[1]
        keys = jax.random.split(jax.random.fold_in(key, attempt), len(starts))
        draws, diverging, statistics = jax.vmap(chain, (0, 0, None))(starts, keys, attempt)
        checks = blackjax.diagnostics
        with jax.numpy_rank_promotion("allow"):  # BlackJAX relies on it
            r_hat, sizes = checks.rhat(draws), jnp.minimum(checks.ess_bulk(draws), checks.ess_tail(draws))
        named = dict(zip(_STATISTICS, jnp.moveaxis(statistics, -1, 0), strict=True))
        return Chains(draws, diverging, r_hat.reshape(-1), sizes.reshape(-1), named), attempt + 1

    count, size = starts.shape
    unknown = jnp.full(size, jnp.nan, float)
    none = Chains(
        jnp.full((count, length, size), jnp.nan, float),
        jnp.zeros((count, length), bool),
        unknown,
        unknown,
        dict.fromkeys(_STATISTICS, jnp.full((count, length), jnp.nan, float)),
    )
    return jax.lax.while_loop(
        lambda carried: wanted & ~carried[0].mixed & (carried[1] < len(_ACCEPTANCES)),
        run,
        (none, jnp.asarray(0)),
    )[0]
