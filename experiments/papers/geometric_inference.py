"""Inference for a simple step-stress test with geometric lives: nine kinds of interval."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from ledger import reference

import ssdesign as ss

MEANS, LEVELS, SIZES = {"mean1": 10, "mean2": 5}, [0.9, 0.95], [10, 15, 20]
MODEL = ss.Model(ss.Geometric(), ss.links.GeometricMeans([1, 2], list(MEANS.values())))
COMMON, EXPECTED = {"errors": "common"}, {"information": "expected"}
METHODS = {
    "P": {"method": "percentile"},
    "ShWP": {"method": "shortest-percentile"},
    "St-I": {"method": "studentised", **COMMON},
    "ShWSt-I": {"method": "shortest-studentised", **COMMON},
    "St-II": {"method": "studentised", **COMMON, **EXPECTED},
    "ShWSt-II": {"method": "shortest-studentised", **COMMON, **EXPECTED},
    "Appr-I": {"method": "wald"},
    "Appr-II": {"method": "wald", **EXPECTED},
    "Exact": {"method": "exact"},
}
FAILURES = [1, 2, 2, 2, 2, 3, 5, 5, 6, 6, 6, 6, 7, 8, 9, 9, 9]
TABLE_3 = {
    "P": [6.4167, 21.25, 6.0, 23.75, 2.5, 6.8333, 2.3077, 7.8],
    "ShWSt-I": [5.0874, 13.2701, 2.7283, 14.1818, 2.0909, 5.4656, 1.5959, 5.8182],
    "Exact": [6.2697, 19.0887, 5.7711, 21.8869, 2.6884, 7.1213, 2.5053, 8.0948],
}


def plan_for(units):
    return ss.Plan([1, 2], change_times=[5], end=10, units=units, given=ss.schemes.FailureInEveryStep())


def intervals(data, plan, key, methods=METHODS):
    """The limits, by method, mean, level and side."""
    fit = ss.fit(data, plan, ss.Geometric, ss.links.GeometricMeans)
    replicates = fit.bootstrap(1000, key)

    def limits(method, mean, level):
        found = fit.interval(mean, level, replicates=replicates, **METHODS[method])
        return jnp.stack([found.lower, found.upper])

    at_levels = [[functools.partial(limits, method, mean) for mean in fit.estimates] for method in methods]
    return jnp.array([[jax.vmap(each)(jnp.array(LEVELS)) for each in row] for row in at_levels])


def one_test(units, key):
    data_key, bootstrap_key = jax.random.split(key)
    plan = plan_for(units)
    return {"limits": intervals(ss.simulate(MODEL, plan, data_key), plan, bootstrap_key)}


def labels(**axes):
    return pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)


def run(ledger):
    limits = intervals(ss.with_survivors(ss.Data(FAILURES), plan_for(20)), plan_for(20), 0, TABLE_3)
    cells = labels(method=TABLE_3, parameter=MEANS, level=LEVELS, side=["lower", "upper"])
    # A bootstrap limit moves by up to a fifth of the width from one set of 1,000 replicates to the next.
    tolerance = np.where(cells["method"] == "Exact", 1e-3, 0.2 * np.repeat(np.diff(limits), 2))
    ledger.compare("Table 3", cells, list(TABLE_3.values()), limits, tolerance)

    tests = ledger.replicates(1000)
    grids = [ss.sweep(functools.partial(one_test, units), replicates=tests, seed=units) for units in SIZES]
    lower, upper = np.stack([grid["limits"] for grid in grids], axis=1).reshape(tests, -1, 2).T
    cells = labels(n=SIZES, method=METHODS, parameter=MEANS, level=LEVELS)
    table, truth = (
        cells.merge(reference("geometric_coverage.csv")),
        cells["parameter"].map(MEANS).values[:, None],
    )
    covered = np.sum((lower <= truth) & (truth <= upper), axis=1) / np.sum(~np.isnan(lower), axis=1)
    # The paper's widths count only what lies above zero. Ours leave out exact intervals without an end.
    widths = np.where(np.isfinite(upper), upper, np.nan) - np.maximum(lower, 0)

    # The paper's coverages at n = 15 and 20 are multiples of 1/523 and 1/600: it kept about 500 tests.
    noise, chance = 4 * np.sqrt(1 / tests + 1 / 500), table["printed_coverage"]
    column = table.eval("n == 15 and parameter == 'mean2' and level == 0.95")
    known = {"in one column the 95% intervals cover hardly more than the 90% ones; the exact, less.": column}
    ledger.compare("Table 1, coverage", cells, chance, covered, noise * np.sqrt(chance * (1 - chance)), known)
    mean, tolerance = np.nanmean(widths, axis=1), noise * np.nanstd(widths, axis=1)
    ledger.compare("Table 1, width", cells, table["printed_width"], mean, tolerance)
