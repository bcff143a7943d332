"""Han (2006): equal steps under progressive Type-I censoring."""

import functools

import jax.numpy as jnp
import numpy as np
import pandas as pd
from ledger import reference

import ssdesign as ss

CRITERIA = {"V": ss.Variance(ss.LogMean(stress=10.0)), "D": ss.DOptimal(), "A": ss.criteria.TraceOptimal()}
REACHING = {"given": ss.schemes.ReachesLastStep()}
SCHEMES = {
    "all": lambda shares: {"censoring": ss.schemes.WithdrawShare(shares)},
    "survivors": lambda shares: {"censoring": ss.WithdrawSurvivors(shares)},
    "reaching": lambda shares: {"censoring": ss.WithdrawSurvivors(overall=shares), **REACHING},
}
# The scheme, its share, the first mean, the units, the ratios of successive means, the numbers of steps.
FIGURES = {
    "3.1": ("all", 0.1, 100, 1, [0.3], (2, 3, 4)),
    "3.2": ("all", 0.2, 300, 1, [0.5], (2, 3, 4)),
    "3.3": ("survivors", 0.3, 50, 1, [0.1], (2, 3, 4)),
    "3.4": ("survivors", 0.5, 70, 1, [0.7], (2, 3, 4)),
    "3.5": ("reaching", 0.1, 100, 5, [0.1, 0.3, 0.5], (2,)),
    "3.6": ("reaching", 0.2, 300, 5, [0.1, 0.3, 0.5], (2,)),
}


def setting(scheme, steps, overall_share, mean1, rho, n, length=1.0):
    model = ss.Model(ss.Exponential(), ss.LogLinear.through([15, 20], scales=[mean1, mean1 * rho]))
    options = SCHEMES[scheme](jnp.full(steps - 1, overall_share))
    return model, ss.Plan(10.0 + 5 * np.arange(1, steps + 1), end=steps * length, units=n, **options)


def optimum(scheme, steps, criterion, overall_share, mean1, rho, n):
    model, plan = setting(scheme, steps, overall_share, mean1, rho, n)
    design = ss.optimize(model, plan, CRITERIA[criterion], vary=ss.search.EqualSteps())
    return {"best": design, "expected": ss.forecast(model, design.plan)}


def criteria(scheme, steps, overall_share, mean1, rho, n, length):
    """In the paper's terms: for one unit, and D and A to be maximised."""
    model, plan = setting(scheme, steps, overall_share, mean1, rho, n, length)
    information = ss.information(model, plan) / n
    in_use = jnp.array([1.0, 10.0])
    variance = in_use @ jnp.linalg.solve(information, in_use)
    return {"V": variance, "D": jnp.linalg.det(information), "A": jnp.trace(information)}


def solved(table, scheme):
    """The table with each cell's step length, shares of the survivors and status; a sweep for each kind."""
    parts = []
    for kind, cells in table.groupby(["k", "criterion"]):
        grid = ss.sweep(functools.partial(optimum, scheme, *kind), points=cells)
        found = {"length": grid["best_change_times"][:, 0], "status": grid["best_status"]}
        parts.append(cells.assign(**found, shares=list(grid["expected_survivor_shares"].values)))
    return pd.concat(parts).sort_index()


def run(ledger):
    large = solved(reference("han_tables_3.1-3.4.csv").assign(n=1), "all")
    slip = {"106.79 is printed as 106.7.": large["printed_tau"] == 106.7}
    ledger.compare(
        "Tables 3.1 and 3.2", large.iloc[:, :5], large["printed_tau"], large["length"], 0.0501, slip
    )
    shares = large.assign(printed=large["printed_survivor_shares"].str.split()).explode(["printed", "shares"])
    ledger.compare("Tables 3.3 and 3.4", shares.iloc[:, :5], shares["printed"], shares["shares"], 0.00501)

    # The columns headed "n ≥ 20" hold the large-sample limits.
    small = solved(reference("han_tables_3.5-3.8.csv").assign(k=2).replace({"n": {20: 10**6}}), "reaching")
    cells, exists = small.iloc[:, :5], small["status"] != ss.Status.NO_OPTIMUM
    corner = small.eval("n == 5 and overall_share == 0.2 and rho == 0.3")
    missed = {"a shallow local optimum is missed.": corner & small.eval("criterion == 'A'")}
    slip = {"0.455 is printed once as 0.46.": corner & small.eval("criterion == 'V' and mean1 == 100")}
    printed = small.filter(like="printed").apply(lambda column: column.str.extract(r"([\d.]+)")[0])
    lengths, shares = small["length"].where(exists), small["shares"].str[0].where(exists)
    ledger.compare("Tables 3.5 and 3.6", cells, printed["printed_tau"], lengths, 0.0501, missed)
    ledger.compare(
        "Tables 3.7 and 3.8", cells, printed["printed_survivor_share"], shares, 0.00501, missed | slip
    )
    unbounded = small.eval("n == 5 and overall_share == 0.1 and criterion == 'D'")
    known = {"the determinant grows without bound here, which the paper does not flag.": unbounded}
    flagged = small["printed_tau"].str.contains("DNE")
    ledger.compare("No global optimum", cells, flagged, small["status"] != ss.Status.OK, 0, known)

    for number, settings in FIGURES.items():
        with ledger.figure(f"Figure {number}", 1, 3) as axes:
            draw_criteria(axes, *settings)


def draw_criteria(axes, scheme, share, mean1, units, ratios, step_counts):
    lengths = mean1 * np.geomspace(0.003, 4, 120)
    for steps in step_counts:
        point = {"overall_share": [share], "mean1": [mean1], "n": [units]}
        grid = ss.sweep(functools.partial(criteria, scheme, steps), points=point, length=lengths, rho=ratios)
        for ax, name in zip(axes, CRITERIA, strict=True):
            for rho in ratios:
                ax.plot(lengths, grid[name].sel(point=0, rho=rho), label=f"{steps} steps, ρ = {rho}")
            ax.set(xlabel="step length", ylabel=name)
    axes[0].set(yscale="log", ylim=(None, 1e3))
    axes[0].legend()
