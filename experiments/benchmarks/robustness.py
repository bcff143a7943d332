"""A Bayesian plan and a rehearsal, warm: python experiments/benchmarks/robustness.py"""

from timing import fastest, peak_gibibytes, require

import ssdesign as ss

if __name__ == "__main__":
    model = ss.Model(ss.Frechet(shape=2.0), ss.LogLinear.through([0.5, 1.0], scales=[900, 400]))
    plan = ss.Plan([0.5, 1.0], end=1000, units=30)
    median = ss.Variance(ss.LogQuantile(0.5, stress=0.0))
    prior = ss.Prior.around(model, plan.stresses, factor=2, draws=1000)
    design = ss.optimize(prior, plan, median)
    require(design.converged, design.status)
    bayesian, rehearsal = fastest(
        lambda: ss.optimize(prior, plan, median),
        lambda: ss.rehearse(model, design.plan, median, tests=10_000),
        rounds=3,
    )
    print(f"Bayesian plan over 1,000 draws: {bayesian:.2f} s; rehearsal of 10,000 tests: {rehearsal:.2f} s")
    print(f"{peak_gibibytes():.2f} GiB at the peak")
