"""Han (2006): equal steps under progressive Type-I censoring."""

import jax.numpy as jnp
import numpy as np
from ledger import reference

import ssdesign as ss

CRITERIA = {"V": ss.Variance(ss.LogMean(stress=10.0)), "D": ss.DOptimal(), "A": ss.criteria.TraceOptimal()}
SCHEMES = {
    "all": lambda shares: {"censoring": ss.schemes.WithdrawShare(shares)},
    "survivors": lambda shares: {"censoring": ss.WithdrawSurvivors(shares)},
    "reaching": lambda shares: {
        "censoring": ss.WithdrawSurvivors(overall=shares),
        "given": ss.schemes.ReachesLastStep(),
    },
}
# The scheme, its share, the first mean, the ratios of successive means, and the numbers of steps.
FIGURES = {
    "3.1": ("all", 0.1, 100, [0.3], (2, 3, 4)),
    "3.2": ("all", 0.2, 300, [0.5], (2, 3, 4)),
    "3.3": ("survivors", 0.3, 50, [0.1], (2, 3, 4)),
    "3.4": ("survivors", 0.5, 70, [0.7], (2, 3, 4)),
    "3.5": ("reaching", 0.1, 100, [0.1, 0.3, 0.5], (2,)),
    "3.6": ("reaching", 0.2, 300, [0.1, 0.3, 0.5], (2,)),
}


def setting(scheme, steps, overall_share, mean1, rho, n=1, length=1.0):
    model = ss.Model(ss.Exponential(), ss.LogLinear.through([15, 20], scales=[mean1, mean1 * rho]))
    options = SCHEMES[scheme](jnp.full(steps - 1, overall_share))
    return model, ss.Plan(10.0 + 5 * np.arange(1, steps + 1), end=steps * length, units=n, **options)


def solved(table, scheme):
    """The table with each cell's step length, shares of the survivors and status."""
    table = table.assign(length=np.nan, status=0, shares=None)
    for (steps, name), cells in table.groupby(["k", "criterion"]):

        def best(steps=steps, name=name, **cell):
            design = ss.optimize(*setting(scheme, steps, **cell), CRITERIA[name], vary=ss.search.EqualSteps())
            return {"best": design, "shares": ss.forecast(design.model, design.plan).survivor_shares}

        grid = ss.sweep(best, points=cells.filter(["overall_share", "mean1", "rho", "n"]))
        table.loc[cells.index, ["length", "status"]] = np.c_[
            grid["best_change_times"][:, 0], grid["best_status"]
        ]
        table.loc[cells.index, "shares"] = cells.index.map(
            dict(zip(cells.index, grid["shares"].values, strict=True)).get
        )
    return table


def run(ledger):
    large = solved(reference("han_tables_3.1-3.4.csv"), "all")
    slip = {"excused": large["printed_tau"] == 106.7, "reason": "106.79 is printed as 106.7."}
    ledger.compare(
        "Tables 3.1 and 3.2", large["printed_tau"], large["length"], 0.0501, cells=large.iloc[:, :5], **slip
    )
    shares = large.assign(printed=large["printed_survivor_shares"].str.split()).explode(["printed", "shares"])
    ledger.compare(
        "Tables 3.3 and 3.4", shares["printed"], shares["shares"], 0.00501, cells=shares.iloc[:, :5]
    )

    # The columns headed "n ≥ 20" hold the large-sample limits.
    small = solved(reference("han_tables_3.5-3.8.csv").assign(k=2).replace({"n": {20: 10**6}}), "reaching")
    cells, exists = small.iloc[:, :5], small["status"] != ss.Status.NO_OPTIMUM
    shallow = small.eval("n == 5 and overall_share == 0.2 and rho == 0.3 and criterion == 'A'")
    misprint = small.eval(
        "n == 5 and overall_share == 0.2 and rho == 0.3 and criterion == 'V' and mean1 == 100"
    )
    missed = {"excused": shallow | misprint}
    missed["reason"] = "a shallow local optimum is missed, and a share of 0.455 is printed once as 0.46."
    for title, column, found, tolerance in [
        ("Tables 3.5 and 3.6", "printed_tau", small["length"], 0.0501),
        ("Tables 3.7 and 3.8", "printed_survivor_share", small["shares"].str[0], 0.00501),
    ]:
        printed = small[column].str.extract(r"([\d.]+)")[0]
        ledger.compare(title, printed, found.where(exists), tolerance, cells=cells, **missed)
    unflagged = {"excused": small.eval("n == 5 and overall_share == 0.1 and criterion == 'D'")}
    unflagged["reason"] = "the determinant grows without bound here, which the paper does not flag."
    ledger.compare(
        "No global optimum",
        small["printed_tau"].str.contains("DNE"),
        small["status"] != 0,
        0,
        cells=cells,
        **unflagged,
    )

    for number, settings in FIGURES.items():
        with ledger.figure(f"Figure {number}", 1, 3) as axes:
            draw_criteria(axes, *settings)


def draw_criteria(axes, scheme, share, mean1, ratios, step_counts):
    units = 5 if scheme == "reaching" else 1
    for steps in step_counts:

        def criteria(rho, length, share, mean1, steps=steps):
            model, plan = setting(scheme, steps, share, mean1, rho, units, length)
            variance, determinant, trace = (ss.evaluate(model, plan, each) for each in CRITERIA.values())
            return {"V": variance * units, "D": 1 / determinant / units**2, "A": 1 / trace / units}

        lengths = mean1 * np.geomspace(0.003, 4, 200)
        grid = ss.sweep(criteria, rho=ratios, length=lengths, share=[share], mean1=[mean1]).squeeze(
            ["share", "mean1"]
        )
        for ax, name in zip(axes, CRITERIA, strict=True):
            ax.plot(
                lengths,
                grid[name].T,
                label=[f"{steps} steps, ρ = {rho}" for rho in ratios]
                if len(ratios) > 1
                else f"{steps} steps",
            )
            ax.set(xlabel="step length", ylabel=name)
    axes[0].set(yscale="log", ylim=(None, 1e3))
    axes[0].legend()
