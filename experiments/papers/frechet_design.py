"""Hakamipour and Rezaei: optimal simple plans for Fréchet lives."""

import numpy as np
import pandas as pd
from ledger import reference

import ssdesign as ss

WRONG_INFORMATION = "the paper's hand-derived information is wrong, as the simulation below shows."
EXAMPLE = {"scale1": 0.9, "scale2": 0.4, "shape": 2.0, "lowest": 0.5, "reliability": 0.5, "time": 10.0}
# For each panel of a figure: the value that varies, its range, and where the rest differ from the example.
FIGURES = {
    ("Figure 1: the quantile's optimum", "quantile"): [
        ("scale1", (0.5, 1.7), {}),
        ("scale2", (0.1, 0.8), {}),
        ("shape", (0.5, 3), {}),
        ("reliability", (0.05, 0.95), {}),
        ("lowest", (0.05, 0.8), {}),
    ],
    ("Figure 2: the reliability's optimum", "reliability"): [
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
    targets = {
        "quantile": ss.LogQuantile(1 - reliability, stress=0.0),
        "reliability": ss.Reliability(time, stress=0.0),
    }
    return {name: ss.optimize(model, plan, ss.Variance(target)) for name, target in targets.items()}


def run(ledger):
    estimates(ledger)
    table = reference("frechet_table_3.csv")
    cells = table[["scale1", "scale2"]]
    rows = [
        EXAMPLE | {"part": "example"},
        *(EXAMPLE | cell | {"part": "table"} for cell in cells.to_dict("records")),
    ]
    for (title, _), panels in FIGURES.items():
        for name, limits, others in panels:
            rows += [
                EXAMPLE | others | {name: value, "part": title + name} for value in np.linspace(*limits, 25)
            ]
    points = pd.DataFrame(rows)
    grid = ss.sweep(optima, points=points[list(EXAMPLE)]).squeeze("change").drop_dims("step").to_dataframe()
    example, best = grid.iloc[0], grid[points["part"] == "table"]

    wrong = {"excused": True, "reason": WRONG_INFORMATION}
    found = 1000 * example[["quantile_change_times", "reliability_change_times"]]
    ledger.compare(
        "Examples", [816.5, 892.5], found, 0.05, cells={"target": ["median", "reliability"]}, **wrong
    )
    ledger.compare(
        "Table 3, change times",
        table["printed_reliability_tau"],
        best["reliability_change_times"],
        1e-3,
        cells=cells,
        **wrong,
    )
    ledger.compare(
        "Table 3, variances",
        table["printed_reliability_av"],
        best["reliability_value"],
        1e-4,
        cells=cells,
        **wrong,
    )
    # Table 2 is missing from the paper's text, and Table 3 is wrong: hold both to the recomputed values.
    ledger.compare(
        "Table 2, recomputed",
        table["median_tau"],
        best["quantile_change_times"],
        1e-5,
        cells=cells,
        against="recomputed",
    )
    ledger.compare(
        "Table 3, recomputed",
        table["reliability_tau"],
        best["reliability_change_times"],
        1e-5,
        cells=cells,
        against="recomputed",
    )
    whose_variance(ledger, table)

    for (title, target), panels in FIGURES.items():
        with ledger.figure(title, 1, 5) as axes:
            for ax, (name, *_) in zip(axes, panels, strict=True):
                curve = grid[points["part"] == title + name]
                curve.plot(
                    x=name, y=f"{target}_change_times", ylim=(0, 1), ylabel="change time", legend=False, ax=ax
                )


def estimates(ledger):
    """Table 1: the mean and the mean squared error of the estimates."""

    def errors(scale1, scale2, shape, units, key):
        plan = ss.Plan([0.5, 1.0], change_times=[2.5], end=5, units=units, max_units=1000)
        return ss.fit(ss.simulate(model_of(scale1, scale2, shape), plan, key), plan, ss.Frechet)

    table, replicates = reference("frechet_table_1.csv"), ledger.replicates(10_000)
    settings = table.iloc[::3]
    truth = settings["true_scale1_scale2_shape"].str.split(expand=True).to_numpy(float)
    points = dict(zip(["scale1", "scale2", "shape"], truth.T, strict=True)) | {"units": settings["n"]}
    fits = ss.sweep(errors, points=points, replicates=replicates)
    found = np.stack([fits[name] for name in ("scales[0]", "scales[1]", "shape_result")], axis=1)
    first = {"excused": table["true_scale1_scale2_shape"] == "1.5 1 1"}
    first["reason"] = (
        "the first setting's estimates are biased, and some vary less than the information allows."
    )
    for column, values in [("mean", found), ("mse", (found - truth[:, :, None]) ** 2)]:
        noise = np.nanstd(values, axis=2) * np.sqrt(1 / replicates + 1 / 10_000)
        computed = np.nanmean(values, axis=2)
        ledger.compare(
            f"Table 1, {column}",
            table[f"printed_{column}"],
            computed,
            4 * noise + 5e-5,
            cells=table.iloc[:, :3],
            **first,
        )


def whose_variance(ledger, table):
    """Simulate the printed plans of three cells at which the printed variance is far from ours."""
    cells, units, tests = table.iloc[[20, 27, 35]], 50_000, max(60, ledger.replicates(200))

    def rehearsal(scale1, scale2, change):
        plan = ss.Plan([0.5, 1.0], change_times=[change], end=1.0, units=units)
        return ss.rehearse(model_of(scale1, scale2), plan, ss.Reliability(10, stress=0.0), tests=tests)

    found = [rehearsal(*cell) for cell in cells[["scale1", "scale2", "printed_reliability_tau"]].to_numpy()]
    simulated, ours = (
        units * np.array([getattr(each, name) for each in found]) ** 2 for name in ("spread", "promised")
    )
    labels = cells[["scale1", "scale2", "printed_reliability_av"]]
    ledger.compare(
        "Our variances against a simulation",
        simulated,
        ours,
        3 * ours * np.sqrt(2 / tests),
        cells=labels,
        against="simulated",
    )
