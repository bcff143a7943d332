"""Which parameters a test cannot tell apart, and how to say so."""

import functools
from collections.abc import Iterator, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..basics.parameters import shifted
from ..laws.base import Distribution, exposure_near
from ..lifetimes.base import Lifetime, full_names
from ..lifetimes.model import parts_with_laws
from ..numerics.arrays import Numbers, Vector
from ..numerics.compilation import compiled
from ..profiles.base import Levels, Stress
from .information import Information

_SCALE = "the link's scale"
_NOISE, _FLAT = 1e-14, 1e-10  # eigenvalues, as shares of their sum
_SWAMPED = 100  # how many times the flat directions must multiply a parameter's variance
_TOGETHER = 1e-3  # the least cosine between two parameters that move together
_HAZARDS = np.geomspace(1e-4, 8, 48)  # at which a law's curve is compared


def confounded(matrix: Numbers, names: Sequence[str], basis: Numbers | None = None) -> list[list[str]]:
    """The sets of parameters that an information matrix cannot tell apart, whatever their units.

    Args:
        matrix: The information. One that is not finite shows nothing.
        names: The parameters.
        basis: The directions along which the matrix is held, as columns. By default they are the
            parameters themselves, each in units of its own information.

    Returns:
        The sets, in the order of the names. A parameter of which nothing is learnt is a set by itself.
    """
    matrix = np.asarray(matrix)
    if not np.isfinite(matrix).all():
        return []
    if basis is None:
        sizes = np.sqrt(abs(np.diag(matrix)))
        basis = np.diag(1 / np.where(sizes > 0, sizes, 1.0))
        matrix = basis @ matrix @ basis
    values, vectors = np.linalg.eigh(matrix)
    shares = np.maximum(values / (abs(values).sum() or 1.0), _NOISE)
    flat, moves = shares <= _FLAT, np.asarray(basis) @ vectors
    variances = moves**2 / shares
    lost = np.flatnonzero(variances[:, flat].sum(axis=1) > _SWAMPED * variances[:, ~flat].sum(axis=1))
    moves = moves[lost][:, flat]
    moves /= np.linalg.norm(moves, axis=1, keepdims=True)
    linked = np.linalg.matrix_power(abs(moves @ moves.T) > _TOGETHER, len(lost))
    return [[names[index] for index in lost[list(row)]] for row in dict.fromkeys(map(tuple, linked))]


def scale_duplicates(law: Distribution, names: Sequence[str]) -> list[str]:
    """Those of the named parameters of a law that, alone or together, only stretch its time."""
    law = law._continuous
    own = [parameter.name for parameter in law.parameters()]
    names = [name for name in own if name in names]
    if not names:
        return []
    slopes = np.asarray(_slopes(law))[:, [0, *(1 + own.index(name) for name in names)]]
    slopes = slopes[np.isfinite(slopes).all(axis=1)]
    if len(slopes) < len(_HAZARDS) // 2:
        return []
    sets = confounded(slopes.T @ slopes, [_SCALE, *names])
    return next((found[1:] for found in sets if found[0] == _SCALE), [])


@compiled
def _slopes(law: Distribution) -> Float[Array, "hazards scale_and_parameters"]:
    """How the log cumulative hazard moves with the log of the exposure, and with each parameter."""
    parameters, exposures = list(law.parameters()), exposure_near(law, _HAZARDS)

    def log_hazards(shift: Vector) -> Float[Array, "hazards"]:
        values = zip(parameters, shifted(parameters, shift[1:]), strict=True)
        moved = law.with_values({parameter.name: value for parameter, value in values})
        return jnp.log(-moved.log_survival(exposures * jnp.exp(shift[0])))

    return jax.jacfwd(log_hazards)(jnp.zeros(1 + len(parameters)))


def duplicate_in_words(law: Distribution, names: Sequence[str], known: str = "known=[{!r}]") -> str:
    """What to tell someone whose law has these `scale_duplicates`. `known` is how they fix a parameter."""
    verb, which = ("together duplicate", "one") if len(names) > 1 else ("duplicates", "it")
    return (
        f"{law.name} has a scale of its own: {_listed(names)} {verb} {_SCALE}, and no test can estimate "
        f"both scales. Fix {which} with {known.format(names[-1])}, or take it out of the formula."
    )


def why_singular(model: Lifetime, information: Information, known: str = "known=[{!r}]") -> list[str]:
    """Sentences that name the parameters which an information matrix leaves open.

    Args:
        model: The values at which the information was found.
        information: Expected or observed information.
        known: How the reader declares a parameter known, with a place for its name. A fit
            has `"known={{{!r}: 1}}"`.

    Returns:
        A sentence for each set of parameters, then the remedy for each law that carries a scale of its
        own. There are none if the matrix is regular, or is not finite.
    """
    sets = confounded(information.along_basis, model.parameter_names, information.basis)
    sentences = [
        f"The test cannot tell {_listed(names)} apart."
        if len(names) > 1
        else f"The test says nothing about {names[0]}."
        for names in sets
    ]
    return [*sentences, *duplicated_scales(model, {name for names in sets for name in names}, known)]


def duplicated_scales(model: Lifetime, lost: set[str], known: str) -> Iterator[str]:
    """The remedy for each law whose own scale is among the parameters that are `lost`."""
    for cause, part in parts_with_laws(model).items():
        of_link, of_law = (
            [p.name for p in part.unknowns(own) if full_names(model, cause, [p])[0] in lost]
            for own in (part.link, part.distribution)
        )
        if of_link and (names := scale_duplicates(part.distribution, of_law)):
            yield duplicate_in_words(part.distribution, names, known) + f" (Cause {cause!r}.)" * bool(cause)


def of_the_laws(model: Lifetime) -> Bool[np.ndarray, "size"]:
    """Which of the unknown parameters belong to a law, and not to a link."""
    names = [
        name
        for cause, part in parts_with_laws(model).items()
        for name in full_names(model, cause, part.unknowns(part.distribution))
    ]
    return np.isin(model.parameter_names, names)


def seen_at(model: Lifetime, stresses: Levels) -> Information:
    """A matrix that is singular wherever even the whole curve of life at these stresses shows nothing."""
    basis = model.basis(stresses)

    def slopes_at(cause: str, stress: Stress) -> Float[Array, "hazards size"]:
        part = model._parts[cause]
        exposures, log_scale = exposure_near(part.law_at(stress), _HAZARDS), part._log_scale_at(stress)

        def log_hazards(shift: Vector) -> Float[Array, "hazards"]:
            moved = model.with_vector(model.vector() + basis @ shift)._parts[cause]
            stretch = jnp.exp(log_scale - moved._log_scale_at(stress))
            return jnp.log(-moved.law_at(stress).log_survival(exposures * stretch))

        return jax.jacfwd(log_hazards)(jnp.zeros(len(basis)))

    slopes = jnp.concatenate(
        [jax.vmap(functools.partial(slopes_at, cause))(stresses) for cause in model._parts]
    )
    return Information(jnp.einsum("shi,shj->ij", slopes, slopes), basis)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
