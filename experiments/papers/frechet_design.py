"""Hakamipour and Rezaei: optimal simple plans for Fréchet lives."""

import functools

import numpy as np
import pandas as pd
from ledger import reference

import ssdesign as ss

WRONG = {"the paper's hand-derived information is wrong, as the simulation shows.": True}
EXAMPLE = {"scale1": 0.9, "scale2": 0.4, "shape": 2.0, "lowest": 0.5, "reliability": 0.5, "time": 10.0}
# For each panel of a figure: the value that varies, its range, and where the rest differ from the example.
FIGURES = {
    "quantile": [
        ("scale1", (0.5, 1.7), {}),
        ("scale2", (0.1, 0.8), {}),
        ("shape", (0.5, 3), {}),
        ("reliability", (0.05, 0.95), {}),
        ("lowest", (0.05, 0.8), {}),
    ],
    "reliability": [
        ("scale1", (0.6, 1.4), {"scale2": 1.5}),
        ("scale2", (0.4, 1.4), {"scale1": 1.7}),
        ("shape", (0.5, 3), {}),
        ("time", (2, 10), {}),
        ("lowest", (0.05, 0.8), {"scale1": 1.5, "scale2": 0.9, "shape": 2.5}),
    ],
}


def model_of(scale1, scale2, shape=2.0, lowest=0.5):
    return ss.Model(ss.Frechet(shape), ss.LogLinear.through([lowest, 1.0], scales=[scale1, scale2]))


def optima(scale1, scale2, shape, lowest, reliability, time):
    model, plan = model_of(scale1, scale2, shape, lowest), ss.Plan([lowest, 1.0], end=1.0)
    return {
        "quantile": ss.optimize(model, plan, ss.Variance(ss.LogQuantile(1 - reliability, stress=0.0))),
        "reliability": ss.optimize(model, plan, ss.Variance(ss.Reliability(time, stress=0.0))),
    }


def estimates(max_units, scale1, scale2, shape, n, key):
    plan = ss.Plan([0.5, 1.0], change_times=[2.5], end=5, units=n, max_units=max_units)
    return {"fit": ss.fit(ss.simulate(model_of(scale1, scale2, shape), plan, key), plan, ss.Frechet)}


def run(ledger):
    table_1(ledger)
    table = reference("frechet_table_3.csv")
    cells = table[["scale1", "scale2"]]
    rows = [{"part": "example"}, *cells.assign(part="table").to_dict("records")]
    for target, panels in FIGURES.items():
        for name, limits, others in panels:
            rows += [others | {name: x, "part": f"{target} {name}"} for x in np.linspace(*limits, 25)]
    grid = ss.sweep(optima, points=pd.DataFrame(EXAMPLE | row for row in rows))
    parts = dict(list(grid.squeeze("change").drop_dims("step").to_dataframe().groupby("part")))

    found = 1000 * parts["example"][["quantile_change_times", "reliability_change_times"]]
    targets = {"target": ["median", "reliability"]}
    ledger.compare("Examples", targets, [816.5, 892.5], found, 0.05, WRONG)
    best, change = parts["table"], parts["table"]["reliability_change_times"]
    ledger.compare("Table 3, change times", cells, table["printed_reliability_tau"], change, 1e-3, WRONG)
    variance = best["reliability_value"]
    ledger.compare("Table 3, variances", cells, table["printed_reliability_av"], variance, 1e-4, WRONG)
    # Table 2 is missing from the paper's text, and the rest is wrong: hold all to the recomputed values.
    hold = functools.partial(ledger.compare, tolerance=1e-5, against="recomputed")
    hold("Table 2, recomputed", cells, table["median_tau"], best["quantile_change_times"])
    hold("Table 3, recomputed change times", cells, table["reliability_tau"], change)
    hold("Table 3, recomputed variances", cells, table["reliability_n_avar"], variance)
    hold("Examples, recomputed", targets, [848.07, 891.76], found, tolerance=0.005)
    whose_variance(ledger, table.iloc[[20, 27, 35]])

    for number, (target, panels) in enumerate(FIGURES.items(), start=1):
        with ledger.figure(f"Figure {number}: the optimum for the {target}", 1, 5) as axes:
            for ax, (name, *_) in zip(axes, panels, strict=True):
                curve = parts[f"{target} {name}"].set_index(name)[f"{target}_change_times"]
                curve.plot(ylim=(0, 1), ylabel="change time", ax=ax)


def table_1(ledger):
    """The mean and the mean squared error of the estimates."""
    table, replicates = reference("frechet_table_1.csv"), ledger.replicates(10_000)
    settings, names = table.iloc[::3, :2].reset_index(drop=True), ["scale1", "scale2", "shape"]
    settings[names] = settings.iloc[:, 0].str.split(expand=True).astype(float)
    found = np.empty((len(settings), 3, replicates))
    # Every test in a sweep is padded to one size, so tests of like size share a sweep.
    for room, points in settings.groupby(np.select([settings.n <= 200, settings.n <= 500], [200, 500], 1000)):
        fits = ss.sweep(functools.partial(estimates, room), points=points, replicates=replicates, seed=room)
        found[points.index] = np.stack([fits[f"fit_{x}"] for x in ("scales[0]", "scales[1]", "shape")], 1)

    reason = "the first setting's estimates are biased, and some vary less than the information allows."
    known = {reason: table.iloc[:, 0] == "1.5 1 1"}
    for column, values in [("mean", found), ("mse", (found - settings[names].values[:, :, None]) ** 2)]:
        tolerance = 4 * np.nanstd(values, axis=2) * np.sqrt(1 / replicates + 1 / 10_000) + 5e-5
        printed, computed = table[f"printed_{column}"], np.nanmean(values, axis=2)
        ledger.compare(f"Table 1, {column}", table.iloc[:, :3], printed, computed, tolerance, known)


def whose_variance(ledger, cells):
    """Simulate the printed plans of some cells at which the printed variance is far from ours."""
    units, tests = 10_000, 100 if ledger.quick else 300

    def rehearsal(scale1, scale2, printed_reliability_tau):
        plan = ss.Plan([0.5, 1.0], change_times=[printed_reliability_tau], end=1.0, units=units)
        return ss.rehearse(model_of(scale1, scale2), plan, ss.Reliability(10, stress=0.0), tests=tests)

    found = ss.sweep(rehearsal, points=cells)
    variances = {"printed": cells["printed_reliability_av"], "ours": units * found["promised"].values ** 2}
    table = cells[["scale1", "scale2"]].assign(**variances, simulated=units * found["spread"].values ** 2)
    ours, printed = (abs(np.log(table["simulated"] / table[name])) for name in ("ours", "printed"))
    noise = 3 * np.sqrt(2 / tests)
    claim = "Simulation bears out our variances, and not the printed ones"
    ledger.confirm(claim, table, (ours < noise) & (printed > noise))
