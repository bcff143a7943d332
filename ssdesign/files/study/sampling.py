"""The tables [prior] and [posterior]: what is believed before the data, and how the posterior is sampled."""

from collections.abc import Iterator
from typing import NamedTuple

from ...basics.errors import InputError, expect_whole
from ...inference.bayes.sampling import expect_sample_size
from ...lifetimes.beliefs import MOST_MODELS
from .documents import Table, as_table, is_number, options_in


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
    return dict(_ranges(as_table(tables.get("prior", {}), "prior"), ""))


def _ranges(table: Table, prefix: str) -> Iterator[tuple[str, list[float]]]:
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, dict):  # as TOML reads seal.shape
            yield from _ranges(value, f"{name}.")
        elif (
            isinstance(value, list) and len(value) == 2 and all(map(is_number, value)) and value[0] < value[1]
        ):
            yield name, value
        else:
            hint = " Doubt that a plan is to allow for goes in [uncertainty]." * (name == "type")
            raise InputError(
                f"{name:.60} in [prior] must be a low value and then a higher one, such as [1.5, 3], "
                f"but got {value!r:.60}.{hint}"
            )
