"""How a computation ended."""

import enum
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from ..numerics.arrays import Flag, NDArray, Number, Whole, is_concrete
from .remedies import Remedy
from .text import Description


class Status(enum.IntEnum):
    """How a computation ended: the `status` of a result. `str()` explains it.

    A batch of results, from `vmap` or `ss.sweep`, holds the integer codes, which count from 0 in this order.
    Only the first two are `converged`.

    Attributes:
        OK: The answer that was asked for.
        EMPTY_STEP: The optimum, but one step shrinks to the least time allowed. Leave that step out.
        LOCAL_OPTIMUM: The criterion improves further towards a degenerate test.
        NO_OPTIMUM: The criterion keeps improving towards a degenerate test.
        NOT_CONVERGED: The search ran out of iterations, or stalled.
        SINGULAR: The test cannot estimate every parameter.
        INFEASIBLE: No plan that was tried can be carried out.
        NOT_FINITE: The criterion is zero, infinite or NaN at every plan. Check the target and the law.
        INACCURATE: The information could not be integrated accurately. Raise `nodes`.
        INVALID_INPUT: Input that would have raised `InputError` outside `jit` and `vmap`. Run the case by
            itself to see the cause.
        NO_MAXIMUM: The likelihood has no maximum, so there is no estimate.
        NO_LIMIT: A confidence limit could not be placed. Use more replicates or another method.
        NOT_MIXED: A posterior's chains failed their checks. Raise `draws`, or narrow the prior.
        IMPROPER: Neither the data nor the prior bound some parameter.
    """

    OK = 0
    EMPTY_STEP = 1
    LOCAL_OPTIMUM = 2
    NO_OPTIMUM = 3
    NOT_CONVERGED = 4
    SINGULAR = 5
    INFEASIBLE = 6
    NOT_FINITE = 7
    INACCURATE = 8
    INVALID_INPUT = 9
    NO_MAXIMUM = 10
    NO_LIMIT = 11
    NOT_MIXED = 12
    IMPROPER = 13

    def __str__(self) -> str:
        return _EXPLANATIONS[self].format(draws=Remedy("raise draws"))

    def __format__(self, specification: str) -> str:
        return format(str(self), specification)


_EXPLANATIONS = {
    Status.OK: "converged",
    Status.EMPTY_STEP: "converged, with an empty step: it shrinks to the least time allowed, so leave it out",
    Status.LOCAL_OPTIMUM: "only a local optimum: the criterion improves further towards a degenerate test",
    Status.NO_OPTIMUM: "no optimum: the criterion keeps improving towards a degenerate test",
    Status.NOT_CONVERGED: "the search did not converge: raise max_iterations or change the optimizer",
    Status.SINGULAR: "singular information: this test cannot estimate every parameter",
    Status.INFEASIBLE: "infeasible: no plan that was tried can be carried out",
    Status.NOT_FINITE: "the criterion is zero, infinite or NaN at every plan: check the target and the law",
    Status.INACCURATE: "the information could not be integrated accurately: raise nodes",
    Status.INVALID_INPUT: "invalid input: run this case outside jit and vmap to see the cause",
    Status.NO_MAXIMUM: "no estimate: the likelihood has no maximum",
    Status.NO_LIMIT: "a confidence limit could not be placed: use more replicates or another method",
    Status.NOT_MIXED: "the chains failed their checks: {draws}, or narrow the prior",
    Status.IMPROPER: "the posterior is improper, or too vague to sample: nothing bounds some parameter",
}


def is_converged(code: Int[NDArray, "*batch"]) -> Bool[NDArray, "*batch"]:
    """Whether a status, or each of an array of codes, stands for the optimum that was asked for."""
    return code <= int(Status.EMPTY_STEP)


def first_that_applies(*cases: tuple[Flag | bool, Whole | Status]) -> Whole:
    """The code of the first (condition, status) pair whose condition is true, or else OK."""
    code = jnp.asarray(int(Status.OK), jnp.int32)
    for condition, status in reversed(cases):
        code = jnp.where(condition, jnp.asarray(status, jnp.int32), code)
    return code


class Described:
    """Something that shows as a table, on a terminal and in a notebook."""

    def _description(self) -> Description:
        """All that there is to say of it, to people and to programs."""
        raise NotImplementedError

    @property
    def _is_single(self) -> bool:
        """Whether this is one concrete result, neither traced nor a batch."""
        return True

    def __repr__(self) -> str:
        return self._description().worded().text() if self._is_single else eqx.tree_pformat(self)

    def _repr_html_(self) -> str | None:
        return self._description().worded().html() if self._is_single else None


class Summarised(Described, eqx.Module):
    """A described result that passes through `jit` and `vmap`."""


class Result(Summarised):
    """Anything that comes out of a search, and so carries a status."""

    code: Int[Array, "*batch"]

    @property
    def status(self) -> Any:
        """A `Status`; for a traced or batched result, the array of their codes."""
        return Status(int(self.code)) if self._is_single else self.code

    @property
    def converged(self) -> Bool[NDArray, "*batch"]:
        """Whether this is the optimum that was asked for. If not, `status` says why."""
        return is_converged(self.status)

    @property
    def _is_single(self) -> bool:
        return is_concrete(self.code) and jnp.ndim(self.code) == 0

    def _figures(self) -> dict[str, Number]:
        """The single numbers that sum the result up, by name. A sweep keeps these."""
        return {}

    def as_dict(self) -> dict[str, Any]:
        """The figures of a single result as plain values, with None for any that is not finite."""
        return description_of(self).as_dict()


def description_of(result: Described) -> Description:
    """A result's description, which also tells programs how any search for it ended."""
    description = result._description()
    if not isinstance(result, Result):
        return description
    ending = {
        "converged": result.converged,
        "status": result.status.name.lower(),
        "message": str(result.status),
    }
    return description._replace(values={**description.values, **ending})
