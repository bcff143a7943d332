"""Arefi and Razmkhah (2013): optimal simple plans for geometric lives."""

import jax.numpy as jnp
import numpy as np
import pandas as pd

import ssdesign as ss

STRESSES = [24, 36]


def hazard_in_use(model):
    """−log R(1) at 20 kV. It has the optimum of any reliability, and exists even if estimated below zero."""
    first, second = -jnp.log1p(-model.link.probabilities)
    return (first - 0.25 * second) / 0.75


CRITERIA = {"AV": ss.Variance(hazard_in_use), "D": ss.DOptimal(), "P": ss.criteria.POptimal()}


def setting(p1, p2, end=55, units=20, change_times=None):
    model = ss.Model(ss.Geometric(), ss.links.LinearRate(STRESSES, [p1, p2]))
    return model, ss.Plan(
        STRESSES, change_times=change_times, end=end, units=units, given=ss.schemes.FailureInEveryStep()
    )


def optima(p1, p2, end, units):
    return {
        name: ss.optimize(*setting(p1, p2, end, units), criterion) for name, criterion in CRITERIA.items()
    }


def run(ledger):
    example = {"p1": 0.03, "p2": 0.08, "end": 55, "units": 20}
    ranges = {
        "p1": np.linspace(0.01, 0.07, 13),
        "p2": np.linspace(0.04, 0.3, 14),
        "end": range(20, 201, 10),
        "units": range(3, 41),
    }
    rows = [example, example | {"p1": 0.02, "p2": 0.05}]
    rows += [example | {name: value, "varied": name} for name, values in ranges.items() for value in values]
    points = pd.DataFrame(rows)
    grid = ss.sweep(optima, points=points)
    best = points.assign(**{name: grid[f"{name}_change_times"][:, 0] for name in CRITERIA})
    cells = {"example": np.repeat(["5.1", "6"], 3), "criterion": [*CRITERIA] * 2}
    ledger.compare("Examples", cells, [26, 20, 22, 32, 24, 27], best[list(CRITERIA)][:2], 0)

    with ledger.figure("Figure 1: optimal change times", 2, 2) as axes:
        for ax, name in zip(axes, ranges, strict=True):
            best[best["varied"] == name].plot(
                x=name, y=list(CRITERIA), style=["--", ":", "-"], ax=ax, ylabel="change time"
            )

    with ledger.figure("Figure 2: optimal change times from a pilot's estimates", 1, 2) as (boxes, shares):
        found = {name: replanned(ledger, name, best[name][1]) for name in CRITERIA}
        boxes.boxplot(list(found.values()), tick_labels=list(found))
        shares.hist(
            list(found.values()), bins=np.arange(0.5, 56, 2), histtype="step", density=True, label=list(found)
        )
        boxes.set_ylabel("change time")
        shares.set_xlabel("change time")
        shares.legend()
    quartiles = pd.DataFrame({name: np.percentile(times, [25, 50, 75]) for name, times in found.items()})
    ledger.table("Figure 2, quartiles", quartiles.assign(percentile=[25, 50, 75]))


def replanned(ledger, criterion, change_time):
    """The optima at the estimates of pilot tests, each run on the true optimum."""
    model, plan = setting(0.02, 0.05, change_times=[change_time])

    def pilot(key):
        fit = ss.fit(ss.simulate(model, plan, key), plan, ss.Geometric, ss.links.LinearRate)
        return fit.model, plan, CRITERIA[criterion]

    designs = ss.sweep(pilot, replicates=ledger.replicates(10_000))
    return designs["change_times"].values[designs["converged"].values, 0]
