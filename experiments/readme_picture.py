"""Draw docs/efficiency.png: the best two-step plan for Fréchet lives, and what other times would cost."""

from pathlib import Path

from matplotlib.figure import Figure

import ssdesign as ss
from ssdesign import plots

model = ss.Model(ss.Frechet(shape=2.0), ss.LogLinear.through([0.5, 1.0], scales=[900, 400]))
plan = ss.Plan(stresses=[0.5, 1.0], end=1000, units=30)
design = ss.optimize(model, plan, ss.Variance(ss.LogQuantile(0.5, stress=0.0)))

figure = Figure(figsize=(9, 3.2), layout="constrained")
left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
plots.profile(design, ax=left, time_unit="h")
plots.efficiency(design, ax=right, time_unit="h")
figure.savefig(Path(__file__).parents[1] / "docs" / "efficiency.png", dpi=140)
