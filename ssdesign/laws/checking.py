"""Finding what is wrong with a lifetime law before a plan or a fit depends on it."""

import functools
import inspect
from collections.abc import Callable
from typing import TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..basics.errors import InputError
from ..basics.text import show
from ..basics.tracing_errors import explaining_errors
from ..numerics.arrays import TINY, Elementwise, Flag, Number, Numbers, Scalar, Vector
from ..numerics.compilation import compiled
from ..numerics.jumps import jumps_of
from ..numerics.user_code import is_ours
from .base import LOG_EXPOSURE_LIMIT, SCALAR_METHODS, Distribution, defines

OnGrid: TypeAlias = Float[np.ndarray, "points"]

# Exposures over the whole working range, closest together around 1.
_GRID = np.exp(np.sinh(np.linspace(-1, 1, 4001) * np.arcsinh(LOG_EXPOSURE_LIMIT)))
_ROUNDING = 1e-12  # in a chance
_NEGLIGIBLE = 1e-9  # the chance in a tail where a formula may break down
_UNREACHED = 1e-6  # the chance that a long tail may leave beyond the grid
_AGREEMENT = 1e-6  # between a closed form and what is derived
_MEAN_AGREEMENT = 1e-4  # looser, as the derived mean extrapolates its tail
_PLAUSIBLE = 1e-15, 1e15  # exposures outside which a formula may overflow
_LEAST_DENSITY_JUMP = 1e-3  # on the log scale
_STAIRCASE = 3  # so many jumps are not meant
_EARLY = 1e-3  # a cumulative hazard before which nobody joins two pieces
_ROUNDING_REMEDY = (
    "The likely cause is rounding: 1 - exp(-x) loses its digits for a small x. Write its log as "
    "ss.special.log1mexp(-x), and the log of a power as a product."
)
_OVERFLOW = (
    "an overflow: exp(x) is infinite from x = 710, so add logs with jnp.logaddexp and "
    "ss.special.log_normal_cdf"
)
_LASTING = 0.5  # from a chance of 1e-6 to one of 1e-9, where a regular tail keeps about a thousandth
_BISECTIONS = 64
_PROBES, _DRAWS = 256, 4096
_LARGEST_SAMPLE_GAP = 3 / _DRAWS**0.5  # a sound sampler exceeds it with a chance of 3e-8


def check_law(law: Distribution) -> None:
    """Raise unless this is a usable law. Rounding or overflow is let pass in the far tails."""
    if any(np.ndim(parameter.value) for parameter in law.parameters()):
        raise InputError("check takes one law with known values. Call it outside jit, vmap and grad.")
    law, continuous = law._continuous, not law.discrete
    _check_tracing(law)
    hazards = -np.asarray(_evaluate(law, "log_survival", _GRID))
    sound = _check_survival(law, hazards)
    wide = _probes(law, hazards, sound, _NEGLIGIBLE)
    _check_continuity(law)
    _check_derivatives(law, np.append(_GRID[wide], 1.0))
    if continuous:
        _check_threshold(law)
    central = _probes(law, hazards, sound, _UNREACHED)
    _check_overrides(law, _GRID[central], hazards[central])
    _check_mean(law)
    _check_sample(law)


def is_users(law: Distribution) -> bool:
    """Whether a law's formula comes from outside the library."""
    return not is_ours(type(law._continuous))


def has_threshold(law: Distribution) -> bool:
    """Whether failures set in so abruptly, at some exposure, that the law is irregular."""
    return _abrupt_edge(law, upper=False) is not None


def doubts_about_density(law: Distribution) -> list[str]:
    """A warning, if the density of an otherwise usable law ends abruptly, or jumps outside its tails."""
    if law.discrete:
        return []
    if (edge := _abrupt_edge(law, upper=True)) is not None:
        return [f"{law}: lives end abruptly at u = {show(edge, 4)}. A test that can get so far is irregular."]
    hazards = -np.asarray(_evaluate(law, "log_survival", _GRID))
    central = _GRID[(hazards > _UNREACHED) & (hazards < -np.log(_UNREACHED))]
    jumps = jumps_of(lambda u: np.asarray(_evaluate(law, "log_density", u)), _GRID[::4], _LEAST_DENSITY_JUMP)
    jumps = [jump for jump in jumps if central.size and central[0] <= jump.place <= central[-1]]
    remedy = (
        _ROUNDING_REMEDY
        if jumps and np.interp(jumps[0].place, _GRID, hazards) < _EARLY
        else "That place moves with the scale, so the information is not the precision. Smooth the join."
    )
    return [
        f"{law}: the density jumps from {show(np.exp(jump.before), 4)} to {show(np.exp(jump.after), 4)} at "
        f"u = {show(jump.place, 6)}. {remedy}"
        for jump in jumps[:1]
    ]


def _definition(law: Distribution) -> str:
    return "log_survival" if defines(law, "log_survival") else "log_cdf"


def _call(law: Distribution, method: str, *arguments: Numbers) -> Elementwise:
    if method == "sample":
        return law.sample(jax.random.key(0), (_DRAWS,))
    return getattr(law, method)(*arguments)


_evaluate = compiled(_call)


@compiled
def _derived(law: Distribution, method: str, *arguments: Numbers) -> Elementwise:
    return getattr(Distribution, method)(law, *arguments)


def _check_tracing(law: Distribution) -> None:
    for method in filter(functools.partial(defines, law), (*SCALAR_METHODS, "mean", "sample")):
        arguments = (0.5,) if method in SCALAR_METHODS else ()
        with explaining_errors(law, method):
            result = _evaluate_shape(law, method, arguments)
        shape = () if isinstance(result, int | float) else getattr(result, "shape", None)
        if shape != ((_DRAWS,) if method == "sample" else ()):
            wanted = "an array of the shape asked for" if method == "sample" else "one number"
            raise InputError(f"{law}: {method} must return {wanted}, but returned {result}.")


def _evaluate_shape(law: Distribution, method: str, arguments: tuple[float, ...]) -> object:
    def call(law: Distribution, *arguments: Number) -> object:
        if method in SCALAR_METHODS:  # as it was written, for one number
            return inspect.unwrap(getattr(type(law), method))(law, *arguments)
        return _call(law, method)

    return eqx.filter_eval_shape(call, law, *map(np.asarray, arguments))


def _check_survival(law: Distribution, hazards: OnGrid) -> slice:
    """Check that survival falls from 1 to 0, and give the part of the grid that is free of NaN."""
    with np.errstate(over="ignore"):
        survival = np.exp(-hazards)
    if _definition(law) == "log_cdf":  # a CDF above 1 is no NaN of the user's making
        with np.errstate(over="ignore"):
            survival = -np.expm1(np.asarray(_evaluate(law, "log_cdf", _GRID)))
    missing = np.isnan(survival)
    middle = np.argmin(np.where(missing, np.inf, np.minimum(abs(survival - 0.5), 1 / TINY)))
    first = max(np.flatnonzero(missing[:middle]), default=-1) + 1
    last = middle + min(np.flatnonzero(missing[middle:]), default=len(_GRID) - middle) - 1

    def at(index: int | np.integer) -> str:
        return f"{show(survival[index], 9)} at u = {show(_GRID[index], 4)}"

    if missing.all():
        raise InputError(
            f"{law} is not finite: {_definition(law)} is NaN at every u. Check its signs and parameters, and "
            f"look for {_OVERFLOW}."
        )
    for end, gap, left_out in ((first, first - 1, 1 - survival[first]), (last, last + 1, survival[last])):
        # Overflow at an absurd exposure is not why a curve has levelled off too soon.
        if 0 <= gap < len(_GRID) and left_out > _NEGLIGIBLE and _PLAUSIBLE[0] < _GRID[gap] < _PLAUSIBLE[1]:
            raise InputError(
                f"{law} is not finite: {_definition(law)} is NaN at u = {show(_GRID[gap], 4)}, although "
                f"survival is {at(end)}. Look for the log or root of a negative number, 0 / 0, or "
                f"{_OVERFLOW}."
            )
    if abs(survival[first] - 1) > _UNREACHED:
        raise InputError(
            f"{law}: survival does not start at 1: it is {at(first)}. Check the constants, and that "
            f"{_definition(law)} returns the log of that very chance."
        )
    sound = slice(first, last + 1)
    with np.errstate(invalid="ignore"):
        rises = np.flatnonzero(survival[sound] - np.minimum.accumulate(survival[sound]) > _ROUNDING)
    if rises.size:
        index = first + rises[0]
        raise InputError(
            f"{law}: survival rises, to {at(index)}, but can only fall. Check the signs and the "
            "range of each parameter."
        )
    if abs(survival[last]) > _UNREACHED:
        raise InputError(
            f"{law}: survival does not reach 0: it is still {at(last)}. Every unit must fail in the end, "
            "and only once."
        )
    return sound


def _check_continuity(law: Distribution) -> None:
    jumps = jumps_of(lambda u: np.exp(np.asarray(_evaluate(law, "log_survival", u))), _GRID[::4], _UNREACHED)
    for jump in jumps:
        # A difference from 1 that has lost its digits is first exactly zero, and then a staircase.
        rounded = jump.before == 1 or jump.after == 0 or len(jumps) >= _STAIRCASE
        raise InputError(
            f"{law}: survival jumps from {show(jump.before, 6)} to {show(jump.after, 6)} at "
            f"u = {show(jump.place, 6)}, where no density can account for the failures. "
            + (_ROUNDING_REMEDY if rounded else "Make its pieces meet, or look for a term that underflows.")
        )


def _check_threshold(law: Distribution) -> None:
    if (edge := _abrupt_edge(law, upper=False)) is not None:
        raise InputError(
            f"{law} is irregular: failures set in abruptly at a threshold, u = {show(edge, 4)}. That moves "
            "with the scale, so the information is not the precision. Use a law that is positive from zero."
        )


def _abrupt_edge(law: Distribution, upper: bool) -> float | None:
    """Where a tail ends, if the information about the scale does not die away towards that end."""
    chances = np.array([_NEGLIGIBLE, _UNREACHED])
    hazards, (low, high) = -np.log(chances) if upper else chances, np.log(_GRID[[[0, 0], [-1, -1]]])
    for _ in range(_BISECTIONS):  # the law's own root search may stop on the wrong side of an edge
        middle = (low + high) / 2
        found = -np.asarray(_evaluate(law, "log_survival", np.exp(middle)))
        beyond = np.where(np.isnan(found), middle > 0, found > hazards)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    inside = low if upper else high
    log_density = np.asarray(_evaluate(law, "log_density", np.exp(inside)))
    far, near = 2 * (inside + log_density) - np.log(chances)
    # A formula that has lost its digits begins with a flat stair, which is another flaw.
    pair = np.exp(inside[0] + np.array([0, -_UNREACHED if upper else _UNREACHED]))
    is_stair = np.ptp(_evaluate(law, "log_survival", pair)) == 0
    abrupt = far > max(near + np.log(_LASTING), np.log(_UNREACHED)) and not is_stair
    return float(np.exp(inside[0])) if abrupt else None


def _probes(law: Distribution, hazards: OnGrid, sound: slice, tail: float) -> Int[np.ndarray, "points"]:
    """A fixed number of places on the grid, spread over all but the two tails."""
    inside = sound.start + np.flatnonzero((hazards[sound] > tail) & (hazards[sound] < -np.log(tail)))
    if not inside.size:
        edge = _GRID[sound][np.argmax(hazards[sound] > tail)]
        raise InputError(f"{law}: survival drops from 1 to 0 at once, near u = {show(edge, 4)}.")
    return inside[np.linspace(0, len(inside) - 1, _PROBES).round().astype(int)]


@compiled
def _smooth_at(law: Distribution, exposures: Numbers) -> tuple[Bool[Array, "points"], Bool[Array, "points"]]:
    """Whether the log-likelihood's terms are finite, and whether their fourth derivatives are."""
    parameters = list(law.parameters())
    values = jnp.asarray([parameter.value for parameter in parameters], float)

    def terms(point: Vector) -> Scalar:
        moved = law.with_values({p.name: point[1 + index] for index, p in enumerate(parameters)})
        u = jnp.exp(point[0])
        return moved.log_survival(u) + moved.log_density(u)

    def differentiated(function: Callable[[Vector], Scalar]) -> Callable[[Vector], Scalar]:
        return lambda point: jax.jvp(function, (point,), (jnp.append(1.0, values),))[1]

    def at(u: Scalar) -> tuple[Flag, Flag]:
        point = jnp.append(jnp.log(u), values)
        # The last is taken in reverse mode, which alone meets the unused branch of a `where`.
        fourth = jax.grad(differentiated(differentiated(differentiated(terms))))(point)
        return jnp.isfinite(terms(point)), jnp.all(jnp.isfinite(fourth))

    return jax.vmap(at)(exposures)


def _check_derivatives(law: Distribution, exposures: OnGrid) -> None:
    methods = _definition(law) + (" or log_density" if defines(law, "log_density") else "")
    finite, smooth = map(np.asarray, _smooth_at(law, exposures))
    if not finite.all():
        raise InputError(
            f"{law}: the density is zero, infinite or NaN at u = {show(exposures[~finite][0], 4)}. "
            f"Check {methods}: a law must have a positive density at every u > 0."
        )
    if not smooth.all():
        raise InputError(
            f"{law}: a derivative of {methods} is NaN or infinite at u = {show(exposures[~smooth][0], 4)}, "
            "and a search needs four. Both branches of a jnp.where must be finite there, so guard their "
            f"inputs too; avoid roots and powers of zero, and look for {_OVERFLOW}."
        )


def _check_overrides(law: Distribution, exposures: OnGrid, hazards: OnGrid) -> None:
    def compare(claim: str, label: str, places: OnGrid, found: OnGrid, due: OnGrid, misses: OnGrid) -> None:
        if not np.all(misses <= _AGREEMENT):
            worst = np.argmax(np.where(np.isnan(misses), np.inf, misses))
            raise InputError(
                f"{law}: {claim} disagrees with {_definition(law)} at {label} = {show(places[worst], 4)}: "
                f"it gives {show(found[worst], 7)} where {show(due[worst], 7)} follows. Mend or remove it."
            )

    for method in ("log_cdf", "log_density"):
        if defines(law, method) and method != _definition(law):
            found, due = (np.asarray(way(law, method, exposures)) for way in (_evaluate, _derived))
            compare(method, "u", exposures, found, due, abs(found - due))
    for method, label, places in (
        ("exposure_at", "hazard", hazards),
        ("quantile", "probability", -np.expm1(-hazards)),
    ):
        if defines(law, method):
            found = np.asarray(_evaluate(law, method, places))
            compare(method, label, places, found, exposures, abs(found / exposures - 1))
    if law.memoryless:
        due = exposures * hazards[_PROBES // 2] / exposures[_PROBES // 2]
        compare("memoryless = True", "u", exposures, -due, -hazards, abs(due / hazards - 1))


def _check_mean(law: Distribution) -> None:
    if defines(law, "mean"):
        found, due = float(_evaluate(law, "mean")), float(_derived(law, "mean"))
        if not np.isclose(found, due, rtol=_MEAN_AGREEMENT, atol=0):
            raise InputError(
                f"{law}: mean disagrees with {_definition(law)}: it gives {found:.7g} where {due:.7g} "
                "follows. Mend or remove it."
            )


def _check_sample(law: Distribution) -> None:
    if defines(law, "sample"):
        draws = np.sort(_evaluate(law, "sample"))
        due, found = np.exp(_evaluate(law, "log_cdf", draws)), (np.arange(_DRAWS) + 0.5) / _DRAWS
        worst = np.argmax(abs(due - found))
        if not abs(due - found)[worst] <= _LARGEST_SAMPLE_GAP:
            raise InputError(
                f"{law}: sample disagrees with {_definition(law)}: {found[worst]:.1%} of its draws lie below "
                f"u = {show(draws[worst], 4)}, where {due[worst]:.1%} should. Mend or remove it."
            )
