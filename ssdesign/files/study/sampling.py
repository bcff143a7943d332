"""The tables [prior] and [posterior]: what is believed before the data, and how the posterior is sampled."""

from typing import NamedTuple

from ...basics.errors import InputError, expect_whole
from ...inference.bayes.sampling import expect_sample_size
from ...lifetimes.beliefs import MOST_MODELS
from .documents import Table, as_table, flattened, is_number, options_in


class Sampler(NamedTuple):
    """The size and seed of a posterior's sample, and how many of its draws a re-plan averages over."""

    draws: int = 4000
    chains: int = 4
    key: int = 0
    planning_draws: int = 500


def sampler_from(tables: Table) -> Sampler:
    """The options in [posterior]."""
    sampler = Sampler(**options_in(tables, "posterior", Sampler._fields))
    expect_sample_size(sampler.draws, sampler.chains, " in [posterior]")
    expect_whole(sampler.key, "key in [posterior]", 0, 2**32 - 1)
    expect_whole(sampler.planning_draws, "planning_draws in [posterior]", 1, MOST_MODELS)
    return sampler


def prior_from(tables: Table) -> dict[str, list[float]]:
    """The ranges in [prior], by the names of their parameters."""
    ranges = dict(flattened(as_table(tables.get("prior", {}), "prior")))
    for name, ends in ranges.items():
        if not (
            isinstance(ends, list) and len(ends) == 2 and all(map(is_number, ends)) and ends[0] < ends[1]
        ):
            hint = " Doubt that a plan is to allow for goes in [uncertainty]." * (name == "type")
            raise InputError(
                f"{name:.60} in [prior] must be a low value and then a higher one, such as [1.5, 3], "
                f"but got {ends!r:.60}.{hint}"
            )
    return ranges
