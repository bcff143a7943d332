import io
import subprocess
import sys

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure
from scipy import stats
from support import MEDIAN, two_step

import ssdesign as ss
from ssdesign import plots
from ssdesign.plots.nonparametric import plotting_positions, unwatched

MODEL, PLAN = two_step(ss.Exponential())


def drawn(plot, *arguments, **options):
    ax = Figure(layout="constrained").subplots()
    assert plot(*arguments, ax=ax, **options) is ax
    ax.figure.savefig(io.BytesIO(), format="png")
    return ax


def labelled(ax, label):
    return next(artist for artist in ax.get_children() if str(artist.get_label()).startswith(label))


def variance(stresses, change_times):
    """Of the log median at stress 0, from the expected failures of the exponential."""
    scales, stresses = 2025 * (4 / 9) ** (2 * np.array(stresses)), np.array(stresses)
    failures = -30 * np.diff(np.exp(-np.cumsum([0, *np.diff([0, *change_times, 1000]) / scales])))
    return failures @ stresses**2 / (failures.sum() * (failures @ stresses**2) - (failures @ stresses) ** 2)


@pytest.fixture(scope="module")
def fit():
    return ss.fit(ss.simulate(MODEL, PLAN, 1), PLAN, ss.Exponential, ss.LogLinear)


@pytest.mark.slow
def test_matplotlib_is_optional():
    program = (
        "import sys, ssdesign as ss; assert 'matplotlib' not in sys.modules\n"
        "sys.modules['matplotlib'] = None\n"
        "try: import ssdesign.plots\nexcept ss.InputError as error: print(error)"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert "pip install matplotlib" in run.stdout


def test_the_profile_shows_steps_failures_and_literal_labels():
    ax = drawn(plots.profile, MODEL, PLAN, time_unit="h", stress_label=r"$\nonsense$", stress_unit="V")
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), [[0, 0.5], [500, 0.5], [500, 1], [1000, 1]])
    failures = -30 * np.diff(np.exp([0, -5 / 9, -5 / 9 - 5 / 4]))
    assert [text.get_text() for text in ax.texts] == [f"{count:.1f}" for count in failures]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (h)", r"\$\nonsense\$ (V)")


def test_the_efficiency_curve_and_its_range_match_the_closed_form():
    design = ss.optimize(MODEL, PLAN, MEDIAN)
    ax = drawn(plots.efficiency, design)
    times, efficiencies = ax.lines[0].get_data()
    np.testing.assert_allclose(
        efficiencies, [design.value / variance([0.5, 1], [t]) for t in times], atol=1e-6
    )
    band = labelled(ax, "Within 95%")
    for edge in (band.get_x(), band.get_x() + band.get_width()):
        assert float(design.value / variance([0.5, 1], [edge])) == pytest.approx(0.95, abs=1e-6)
    assert labelled(ax, "Best").get_xdata() == design.plan.change_times


@pytest.mark.slow
def test_efficiency_keeps_to_whole_times_and_constraints():
    design = ss.optimize(
        MODEL, PLAN, MEDIAN, constraints=[ss.search.WholeTimes(50), ss.search.ShortestStep(340)]
    )
    ax = drawn(plots.efficiency, design)
    times, efficiencies = ax.lines[0].get_data()
    np.testing.assert_array_equal(times[np.isfinite(efficiencies)], np.arange(350, 651, 50))
    good = [t for t in range(350, 651, 50) if design.value / variance([0.5, 1], [t]) >= 0.95]
    assert labelled(ax, "Within").get_label() == f"Within 95%: {good[0]} to {good[-1]}"


@pytest.mark.slow
def test_the_contour_of_two_change_times_lies_at_95_per_cent():
    stresses = [0.5, 0.7, 1.0]
    design = ss.optimize(MODEL, ss.Plan(stresses, end=1000, units=30), MEDIAN)
    points = drawn(plots.efficiency, design).collections[-1].get_paths()[0].vertices
    assert len(points) > 10
    np.testing.assert_allclose(
        [design.value / variance(stresses, point) for point in points], 0.95, atol=3e-3
    )


@pytest.mark.slow
def test_efficiency_needs_an_optimum():
    with pytest.raises(ss.InputError, match="no best plan.*did not converge"):
        plots.efficiency(ss.optimize(MODEL, PLAN, MEDIAN, max_iterations=1))


def test_sweeps_leave_out_what_did_not_converge():
    values = np.arange(6.0).reshape(3, 2)
    grid = xarray.Dataset(
        {
            "best_change_times": (("a", "b", "change"), values[..., None]),
            "best_converged": (("a", "b"), values != 2),
        },
        {"a": [30, 20, 10], "b": [1, 2]},
    )
    cells = drawn(plots.sweep, grid, "best_change_times").collections[0].get_array()
    np.testing.assert_array_equal(cells.filled(-1), [[4, -1, 0], [5, 3, 1]])
    ax = drawn(plots.sweep, grid, "best_change_times", kind="lines")
    np.testing.assert_array_equal(labelled(ax, "1").get_xydata(), [[10, 4], [20, np.nan], [30, 0]])
    assert labelled(ax, "Did not converge").get_xdata() == [20]
    with pytest.raises(ss.InputError, match="dataset.sel"):
        plots.sweep(grid.expand_dims(c=[1, 2]), "best_change_times")


def test_the_probability_plot_carries_failures_to_the_use_stress(fit):
    ax, scale = drawn(plots.probability, fit, 0.0), fit.model.link.scale
    times = np.sort(fit.data.time[fit.data.failed & (fit.data.count > 0)])
    exposures = np.minimum(times, 500) / scale(0.5) + np.maximum(times - 500, 0) / scale(1.0)
    shares = (np.arange(len(times)) + 0.5) / 30
    expected = [exposures * scale(0.0), np.log(-np.log1p(-shares))]
    np.testing.assert_allclose(labelled(ax, "Data").get_data(), expected, atol=1e-9)
    lives, heights = labelled(ax, "Exponential fit").get_data()
    np.testing.assert_allclose(lives, np.exp(heights) * scale(0.0))
    residuals = labelled(drawn(plots.residuals, fit), "Data").get_data()
    np.testing.assert_allclose(residuals, [exposures, -np.log1p(-shares)])


def test_life_against_stress_follows_the_fit(fit):
    ax = drawn(plots.life_stress, fit, 0.0, level=0.9)
    stresses, lives = labelled(ax, "Median").get_data()
    np.testing.assert_allclose(lives, [np.log(2) * fit.model.link.scale(stress) for stress in stresses])
    band, median = labelled(ax, "90% limits").get_paths()[0].vertices, fit.predict(0.0, 0.9)["median"]
    np.testing.assert_allclose(np.unique(band[band[:, 0] == 0, 1]), [median.lower, median.upper])


def test_positions_of_censored_data_match_scipy():
    random = np.random.default_rng(0)
    time, failed = random.integers(1, 20, 60).astype(float), random.random(60) < 0.6
    times, shares = plotting_positions(ss.Data(time, failed))
    cdf = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).cdf.evaluate
    np.testing.assert_allclose(shares, (cdf(times) + cdf(times - 0.5)) / 2)
    # One interval that holds no other time leads through Turnbull's estimate to the same answer.
    mixed = ss.Data([0.5, *time], [True, *failed], after=[0, *np.full(60, np.nan)])
    np.testing.assert_allclose(plotting_positions(mixed)[1], [1 / 61, *(1 + 60 * shares) / 61], atol=1e-7)


def test_positions_of_overlapping_intervals_maximise_the_likelihood():
    # With masses p on (0, 1] and q on (1, 2], the likelihood is p q³ (p + q)⁴ (1 − p − q)².
    data = ss.Data.between([0, 1, 0, 2], [1, 2, 2, np.inf], [1, 3, 4, 2])
    np.testing.assert_allclose(plotting_positions(data), [[1, 2], [0.2, 0.8]], atol=1e-8)


def test_late_entrants_are_at_risk_only_from_their_entry():
    time, failed, entry = [2, 4, 6, 7, 9], [1, 1, 1, 0, 1], [1, 1, 3, 4, 5]
    survival = np.cumprod([1, 1 / 2, 1 / 2, 2 / 3, 0])
    expected = [[2, 4, 6, 9], 1 - (survival[:-1] + survival[1:]) / 2]
    for after in (None, [np.nan] * 4 + [8.5]):  # the second leads through Turnbull's estimate
        found = np.array(plotting_positions(ss.Data(time, failed, after=after, entry=entry)))
        np.testing.assert_allclose(found[:, :3], np.array(expected)[:, :3], atol=1e-7)
    # Nobody is at risk before 1, or from 2 to 5, and the lone first failure does not end the estimate.
    apart = ss.Data([2, 6, 7], entry=[1, 5, 5])
    times, shares = plotting_positions(apart)
    np.testing.assert_allclose(1 - shares[1:], np.exp(-1) * np.array([0.75, 0.25]))
    np.testing.assert_allclose(unwatched(apart, times), [1, 4, 4])


@pytest.mark.slow
def test_cycles_are_drawn_one_by_one_or_as_a_band():
    day = ss.profiles.Cyclic(ss.profiles.Piecewise([0, 12, 24], [0.5, 1, 0.5]), period=24)
    times, heights = drawn(plots.profile, MODEL, ss.Plan(profile=day, end=60)).lines[0].get_data()
    np.testing.assert_allclose(heights, 1 - abs(times % 24 - 12) / 24, atol=1e-9)
    assert times[-1] == pytest.approx(60, abs=0.1)
    ax = drawn(plots.profile, MODEL, ss.Plan(profile=day, end=240_000))
    assert ax.texts[0].get_text().startswith("10,000 cycles of 24")
    np.testing.assert_allclose(ax.collections[0].get_datalim(ax.transData).extents, [0, 0.5, 240_000, 1])


def test_many_plans_share_one_collection_and_no_legend():
    plans = [ss.Plan([[0, 0.5], [1, 1 + k]], change_times=[1 + k], end=50) for k in range(40)]
    ax = drawn(plots.profile, MODEL, plans, variable=1)
    assert (ax.get_legend(), len(ax.texts)) == (None, 0)
    np.testing.assert_allclose(ax.collections[0].get_segments()[3], [[0, 0.5], [4, 0.5], [4, 4], [50, 4]])


@pytest.mark.slow
def test_efficiency_over_a_number_between_bounds():
    design = ss.optimize(MODEL, PLAN, MEDIAN, vary=ss.search.Between("stresses[0]", 0.05, 0.9))
    ax = drawn(plots.efficiency, design)
    stresses, efficiencies = ax.lines[0].get_data()
    np.testing.assert_allclose(efficiencies, [design.value / variance([x, 1], [500]) for x in stresses], 1e-6)
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_xlim()) == ("stresses[0]", "log", (0.05, 0.9))
    with pytest.raises(ss.InputError, match="over"):
        plots.efficiency(design, over="end")


@pytest.mark.slow
def test_a_varying_shape_sets_the_paper_at_each_stress():
    model = ss.Model(ss.Weibull(shape=9.0), MODEL.link, varying={"shape": ss.LogLinear(0.2, 0.5)})
    plan = ss.Plan([0.5, 1.0], end=1000, units=200)
    fit = ss.fit(ss.simulate(model, plan, 1), plan, model.distribution, ss.LogLinear, varying=model.varying)
    shape, scale = np.exp(fit.estimates["shape.intercept"]), fit.model.link.scale(0.0)
    hazards, shares = plotting_positions(fit.residuals())
    np.testing.assert_allclose(
        labelled(drawn(plots.probability, fit, 0.0), "Data").get_data(),
        [scale * hazards ** (1 / shape), np.log(-np.log1p(-shares)) / shape],
    )
    assert "its scale and its shape" in plots.fit_report(fit)


@pytest.mark.slow
def test_a_use_profile_of_one_step_draws_as_its_stress(fit):
    steady = ss.profiles.Steps([0.2])
    points = [labelled(drawn(plots.probability, fit, use), "Data").get_xdata() for use in (steady, 0.2)]
    np.testing.assert_allclose(*points)
    median = labelled(drawn(plots.life_stress, fit, steady), "In use").get_ydata()
    np.testing.assert_allclose(median, np.log(2) * fit.model.link.scale(0.2))
