"""Inference for a simple step-stress test with geometric lives: nine kinds of interval."""

import jax
import jax.numpy as jnp
import numpy as np
from ledger import reference

import ssdesign as ss

MODEL = ss.Model(ss.Geometric(), ss.links.GeometricMeans([1, 2], [10, 5]))
PARAMETERS = {"mean1": ("means[0]", 10), "mean2": ("means[1]", 5)}
LEVELS = [0.9, 0.95]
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
TABLE_3 = {
    "P": [6.4167, 21.25, 6.0, 23.75, 2.5, 6.8333, 2.3077, 7.8],
    "ShWSt-I": [5.0874, 13.2701, 2.7283, 14.1818, 2.0909, 5.4656, 1.5959, 5.8182],
    "Exact": [6.2697, 19.0887, 5.7711, 21.8869, 2.6884, 7.1213, 2.5053, 8.0948],
}


def plan_for(units):
    return ss.Plan([1, 2], change_times=[5], end=10, units=units, given=ss.schemes.FailureInEveryStep())


def intervals(data, plan, key, methods=METHODS):
    """Each method's limits for each mean, at the levels 0.9 and 0.95."""
    fit = ss.fit(data, plan, ss.Geometric, ss.links.GeometricMeans)
    replicates = fit.bootstrap(1000, key)

    def at(level):
        found = {
            f"{parameter} {method}": fit.interval(name, level, replicates=replicates, **METHODS[method])
            for method in methods
            for parameter, (name, _) in PARAMETERS.items()
        }
        return {name: jnp.stack([each.lower, each.upper]) for name, each in found.items()}

    return jax.vmap(at)(jnp.array(LEVELS))


def run(ledger):
    failures = [1, 2, 2, 2, 2, 3, 5, 5, 6, 6, 6, 6, 7, 8, 9, 9, 9]
    data = ss.with_survivors(ss.Data(failures), plan_for(20))
    for method, printed in TABLE_3.items():
        found = intervals(data, plan_for(20), 0, [method])
        limits = np.concatenate(list(found.values()))
        # A bootstrap limit moves by up to a fifth of the width from one set of 1,000 replicates to the next.
        tolerance = 1e-3 if method == "Exact" else 0.2 * np.repeat(np.ptp(limits, axis=1), 2)
        ledger.compare(
            f"Table 3, {method}",
            printed,
            limits,
            tolerance,
            cells={"interval": np.repeat(list(found), 4), "level": np.repeat(LEVELS * 2, 2)},
        )

    table, tests = reference("geometric_coverage.csv"), ledger.replicates(1000)
    grids = {units: coverage_study(units, tests) for units in (10, 15, 20)}
    widths, covered = [], []
    for row in table.itertuples():
        limits = grids[row.n][f"{row.parameter} {row.method}"].values[:, LEVELS.index(row.level)]
        (lower, upper), truth = limits[~np.isnan(limits[:, 0])].T, PARAMETERS[row.parameter][1]
        widths.append(upper[np.isfinite(upper)] - lower[np.isfinite(upper)])
        covered.append(np.mean((lower <= truth) & (truth <= upper)))

    # The paper's coverages at n = 15 and 20 are multiples of 1/523 and 1/600: it kept about 500 tests.
    noise, chance, cells = np.sqrt(1 / tests + 1 / 500), table["printed_coverage"], table.iloc[:, :4]
    ledger.compare(
        "Table 1, coverage", chance, covered, 4 * noise * np.sqrt(chance * (1 - chance)), cells=cells
    )
    infinite = {"excused": table["method"] == "Exact"}
    infinite["reason"] = (
        "some exact upper limits are infinite, so no mean width exists; ours is over the rest."
    )
    spreads = np.array([np.std(width) for width in widths])
    ledger.compare(
        "Table 1, width",
        table["printed_width"],
        list(map(np.mean, widths)),
        4 * noise * spreads,
        cells=cells,
        **infinite,
    )


def coverage_study(units, tests):

    def one_test(key):
        data_key, bootstrap_key = jax.random.split(key)
        return intervals(ss.simulate(MODEL, plan_for(units), data_key), plan_for(units), bootstrap_key)

    return ss.sweep(one_test, replicates=tests, seed=units)
