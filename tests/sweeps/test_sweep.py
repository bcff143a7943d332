import inspect
import json
import math
import os
import re
import shutil
import subprocess
import sys
import threading
import time

import jax
import numpy as np
import pytest
import sweep_problems
import xarray
from support import MEDIAN, ROOT, two_step
from sweep_problems import LARGE, ON_LOOPBACK, problem

import ssdesign as ss
from ssdesign.sweeps.grid import Grid
from ssdesign.sweeps.kernel import Kernel

SMALL = {"scale1": [700, 900, 1100], "scale2": [300, 400]}


@pytest.fixture(scope="module")
def large():
    return ss.sweep(problem, **LARGE, workers=1)


def test_a_grid_is_labelled_and_equals_single_designs(tmp_path):
    grid = ss.sweep(problem, **SMALL)
    design = ss.optimize(*problem(1100, 300))
    assert grid["change_times"].dims == ("scale1", "scale2", "change")
    assert grid["converged"].all()
    np.testing.assert_allclose(grid["change_times"].sel(scale1=1100, scale2=300), design.plan.change_times)
    np.testing.assert_allclose(grid["value"].sel(scale1=1100, scale2=300), design.value)
    grid.to_netcdf(tmp_path / "grid.nc")
    xarray.testing.assert_equal(xarray.load_dataset(tmp_path / "grid.nc"), grid)


def test_spare_columns_become_labels():
    points = {
        "scale1": [900, 700],
        "scale2": [400, 300],
        "lot": ["A", "B"],
        "value": [1.5, 2.5],
        "point": ["p", "q"],
        0: [1, 2],
    }
    grid = ss.sweep(lambda scale1, scale2: {"value": scale1 / scale2}, points=points)
    assert list(grid["lot"].values) == ["A", "B"]
    np.testing.assert_array_equal(grid["value_label"], [1.5, 2.5])
    assert {"point_label", "0"} < set(grid.coords)
    np.testing.assert_allclose(grid["value"], [9 / 4, 7 / 3])


@pytest.mark.parametrize("function", [lambda scale: {"x": scale}, lambda scale=1.0: {"x": scale}])
def test_a_misspelt_column_is_not_taken_for_a_label(function):
    with pytest.raises(ss.InputError, match="Did you mean 'scale'"):
        ss.sweep(function, points={"lot": ["A", "B"], "scael": [1, 2]})
    with pytest.raises(ss.InputError, match="only if every argument is given, and 'scale' is not"):
        ss.sweep(function, points={"lot": ["A", "B"]})


def test_a_forecast_is_kept_by_step_and_prints_as_a_table():
    def expected(scale1):
        return ss.forecast(*two_step(ss.Exponential(), (scale1, 400), change_times=[600]))

    grid = ss.sweep(expected, scale1=[900, 600, -1])
    assert list(grid["converged"]) == [True, True, False]
    assert grid["failures"].dims == ("scale1", "step")
    np.testing.assert_allclose(grid["failures"][:2, 0], -30 * np.expm1([-2 / 3, -1]))
    assert f"{-30 * np.expm1(-1):.2f}" in str(expected(600))


def test_bad_points_are_flagged_in_place():
    grid = ss.sweep(problem, points={"scale1": [900, -1, np.nan, 900], "scale2": [400, 400, 400, 300]})
    assert grid["status"].values.tolist() == [0, ss.Status.INVALID_INPUT, ss.Status.INVALID_INPUT, 0]
    assert np.isnan(grid["value"]).values.tolist() == [False, True, True, False]


def test_any_number_can_be_an_axis():
    def everything(stresses, end, units, use):
        model, _ = two_step(ss.Exponential())
        plan = ss.Plan(stresses, end=end, units=units)
        return model, plan, ss.Variance(ss.LogMean(stress=use))

    grid = ss.sweep(
        everything, stresses=[[0.5, 1], [0.3, 0.9]], end=[1000, np.inf], units=[10, 20], use=[0, 0.1]
    )
    design = ss.optimize(*everything([0.3, 0.9], np.inf, 20, 0.1))
    assert float(grid["value"][1, 1, 1, 1]) == pytest.approx(float(design.value))


def test_a_second_sweep_compiles_nothing_yet_sees_changed_globals(compilations, monkeypatch):
    before = ss.sweep(problem, **SMALL)
    compilations.clear()
    ss.sweep(problem, scale1=[800, 850], scale2=[200, 250])
    assert not compilations
    monkeypatch.setattr(sweep_problems, "PLAN", ss.Plan([0.5, 1.0], end=1000, units=60))
    np.testing.assert_allclose(ss.sweep(problem, **SMALL)["value"], before["value"] / 2)


def test_monte_carlo_depends_on_the_seed_alone():
    def study(scale, key):
        model, plan = two_step(ss.Exponential(), [scale, 400], units=200)
        fit = ss.fit(ss.simulate(model, plan, key), plan, ss.Exponential, ss.LogLinear)
        return {"fit": fit, "median": fit.interval(MEDIAN.target), "truth": MEDIAN.target(model)}

    def run(**options):
        return ss.sweep(study, scale=[900, 1200], replicates=300, **options)

    grid = run(seed=1)
    xarray.testing.assert_identical(grid, run(seed=1, workers=1, chunk_size=10_000))
    assert not (grid["fit_slope"] == run(seed=2)["fit_slope"]).any()
    covered = (grid["median_lower"] < grid["truth"]) & (grid["truth"] < grid["median_upper"])
    np.testing.assert_allclose(covered.mean("replicate"), 0.95, atol=0.04)


@pytest.mark.slow
def test_a_run_on_several_devices_that_is_killed_resumes_to_the_same_grid(tmp_path, large, capsys):
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2"}
    with subprocess.Popen([sys.executable, sweep_problems.__file__, tmp_path], env=environment) as process:
        while len(list(tmp_path.glob("*.npz"))) < 20 and process.poll() is None:
            time.sleep(0.002)
        process.kill()
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.npz")}
    assert 20 <= len(kept) < 100_000 // 1024
    damaged, _ = kept.popitem()
    damaged.write_bytes(damaged.read_bytes()[:100])

    xarray.testing.assert_identical(ss.sweep(problem, **LARGE, checkpoint=tmp_path), large)
    assert all(path.stat().st_mtime_ns == written for path, written in kept.items())
    assert "; 0 of their points were rechecked" in capsys.readouterr().err  # the program was recognised


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_grid(tmp_path, large):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, **ON_LOOPBACK}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim, chunks_at_death = next(iter(client.run(os.getpid).values())), []

        def kill_half_way():
            deadline = time.monotonic() + 120
            while len(list(tmp_path.glob("*.npz"))) < 50 and time.monotonic() < deadline:
                time.sleep(0.005)
            os.kill(victim, 9)
            chunks_at_death.append(len(list(tmp_path.glob("*.npz"))))

        threading.Thread(target=kill_half_way, daemon=True).start()
        grid = ss.sweep(problem, **LARGE, client=client, checkpoint=tmp_path, chunk_size=1024)
    assert 50 <= chunks_at_death[0] < 100_000 // 1024
    xarray.testing.assert_allclose(grid, large, rtol=1e-12)


def test_the_clients_of_the_manual_and_the_checks_stay_on_this_machine():
    texts = [path.read_text("utf-8") for path in (*ROOT.glob("docs/**/*.md"), *ROOT.glob(".ci/*"))]
    calls = re.findall(r"(?:Client|Cluster)\(.*\)", "\n".join(texts))
    assert calls
    assert all(f'{name}="{value}"' in call for call in calls for name, value in ON_LOOPBACK.items())


def test_a_cluster_listens_on_loopback_alone_and_refuses_a_callback():
    distributed, psutil = map(pytest.importorskip, ("distributed", "psutil"))

    def outside(a):
        return {"y": jax.pure_callback(np.sqrt, a, a, vmap_method="expand_dims")}

    with distributed.Client(processes=False, **ON_LOOPBACK) as client:
        sockets = psutil.Process().net_connections()
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        with pytest.raises(ss.InputError, match="calls back into Python.*without a client"):
            ss.sweep(outside, a=[1, 4], client=client)


def test_a_folder_from_another_sweep_is_refused(tmp_path):
    ss.sweep(problem, **SMALL, checkpoint=tmp_path)
    with pytest.raises(ss.InputError, match="its axes differ"):
        ss.sweep(problem, scale1=[700, 900, 1101], scale2=[300, 400], checkpoint=tmp_path)
    with pytest.raises(ss.InputError, match="different problem"):
        ss.sweep(lambda scale1, scale2: problem(scale1 * 1.001, scale2), **SMALL, checkpoint=tmp_path)
    manifest = tmp_path / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 3}))
    with pytest.raises(ss.InputError, match="needs a later ssdesign"):
        ss.sweep(problem, **SMALL, checkpoint=tmp_path)
    manifest.unlink()
    with pytest.raises(ss.InputError, match="holds other files"):
        ss.sweep(problem, **SMALL, checkpoint=tmp_path)


def test_a_checkpoint_of_format_1_still_opens(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "formats" / "checkpoint-1", tmp_path / "checkpoint")
    written = (folder / "0.npz").stat().st_mtime_ns
    xarray.testing.assert_allclose(ss.sweep(problem, **SMALL, checkpoint=folder), ss.sweep(problem, **SMALL))
    assert (folder / "0.npz").stat().st_mtime_ns == written


def test_the_progress_bar_goes_to_standard_error_when_asked(capsys):
    ss.sweep(problem, **SMALL)
    assert capsys.readouterr() == ("", "")
    ss.sweep(problem, **SMALL, progress=True)
    assert "0/6" in capsys.readouterr().err


@pytest.mark.parametrize("lanes", [4, 512], ids=["plain", "unrolled"])
@pytest.mark.slow
def test_the_kernels_lower_for_cuda_without_host_callbacks(lanes):
    def whole_study(scale, key):
        model, plan = two_step(ss.Weibull(2.0), [scale, 400], censoring=ss.Hybrid(25))
        fit = ss.fit(ss.simulate(model, plan, key), plan, ss.Weibull, ss.LogLinear)
        return ss.optimize(fit.model, plan, MEDIAN).value

    arguments = np.ones(lanes), jax.random.split(jax.random.key(0), lanes)
    exported = jax.export.export(jax.jit(jax.vmap(whole_study)), platforms=["cuda"])(*arguments)
    assert exported.platforms == ("cuda",)
    assert "stablehlo.custom_call" not in exported.mlir_module()


def test_a_batch_is_sized_by_the_memory_of_the_device():
    grid = Grid(LARGE, None, None, inspect.signature(problem).parameters)
    kernel = Kernel(problem, grid, jax.random.key(0))
    small, large, vast = (kernel.width("cuda", memory) for memory in (2**26, 2**30, 2**50))
    assert large == 16 * small
    assert grid.size <= vast < 2 * grid.size


MISTAKES = {
    "100,000 × 100,000 × 100 = 1,000,000,000,000 points": lambda: ss.sweep(
        lambda a, b, c: 1 / 0, a=range(100_000), b=range(100_000), c=range(100)
    ),
    "no argument 'scale_1'. Did you mean 'scale1'": lambda: ss.sweep(problem, scale_1=[1], scale2=[1]),
    "missing a required argument: 'scale2'": lambda: ss.sweep(problem, scale1=[1]),
    "scale2 must be a non-empty list": lambda: ss.sweep(problem, scale1=[1], scale2=[]),
    "columns of one length": lambda: ss.sweep(problem, points={"scale1": [1, 2], "scale2": [1]}),
    "Use jax.numpy": lambda: ss.sweep(lambda a: problem(math.exp(a), 1), a=[1]),
    "must return .model, plan, criterion.": lambda: ss.sweep(lambda a: problem(a, 1)[:2], a=[1]),
    "go together": lambda: ss.sweep(problem, **SMALL, replicates=5),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_each_mistake_is_named(message):
    with pytest.raises(ss.InputError, match=message):
        MISTAKES[message]()
