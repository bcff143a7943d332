"""A checkpoint is reused by the problem that wrote it, and by no other."""

import inspect
import json
import shutil
import threading
import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray
from support import ROOT
from sweep_problems import ON_LOOPBACK

import ssdesign as ss
from ssdesign.sweeps import checkpoint, runners
from ssdesign.sweeps.grid import Grid
from ssdesign.sweeps.kernel import Kernel

SQUARE = {"a": np.linspace(1, 2, 32), "b": np.linspace(1, 2, 32)}
WIDE = {"a": np.arange(200.0), "b": np.arange(100.0)}
FORMATS = ROOT / "tests" / "formats"


def ratio(a, b):
    """The problem of formats/checkpoint-1-square, which the first release wrote, and of checkpoint-2."""
    return {"ratio": a / b, "high": a + b > 3.7}


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.iterdir()}


@pytest.fixture
def upgrade(monkeypatch):
    return lambda: monkeypatch.setattr(checkpoint, "software_version", lambda: "later")


@pytest.fixture(params=["fresh", "checkpoint-1-square", "checkpoint-2"])
def square(request, tmp_path):
    if request.param == "fresh":
        ss.sweep(ratio, **SQUARE, checkpoint=tmp_path)
    else:
        shutil.copytree(FORMATS / request.param, tmp_path, dirs_exist_ok=True)
    return tmp_path


def test_the_same_problem_resumes_and_says_so(square, capsys):
    before = stamps(square)
    xarray.testing.assert_allclose(ss.sweep(ratio, **SQUARE, checkpoint=square), ss.sweep(ratio, **SQUARE))
    assert stamps(square) == before
    assert f"Reusing {len(before) - 1} of {len(before) - 1} chunk(s)" in capsys.readouterr().err


@pytest.mark.parametrize(
    "changed",
    [
        lambda a, b: ratio(b, a),
        lambda a, b: ratio(a, b) | {"high": (a + b > 3.7) ^ (a - b > 0.72)},
        lambda a, b: ratio(a, b) | {"more": a},
    ],
    ids=["swapped", "a flag at 4% of the points", "another result"],
)
def test_a_changed_problem_is_refused(square, changed):
    before = stamps(square)
    with pytest.raises(ss.InputError, match="different problem"):
        ss.sweep(changed, **SQUARE, checkpoint=square)
    assert stamps(square) == before


def test_a_constant_that_changes_one_point_in_20000_is_seen(tmp_path):
    table = np.zeros((200, 100))

    def looked_up(a, b):
        return {"y": jnp.asarray(table)[a.astype(int), b.astype(int)]}

    ss.sweep(looked_up, **WIDE, checkpoint=tmp_path)
    table = table.copy()
    table[150, 7] = 1
    with pytest.raises(ss.InputError, match="differ at a = 150, b = 7"):
        ss.sweep(looked_up, **WIDE, checkpoint=tmp_path)


def test_other_code_with_the_same_results_resumes(tmp_path, capsys, upgrade):
    def rechecked(problem):
        assert (ss.sweep(problem, **WIDE, checkpoint=tmp_path)["y"][:, 0] == 2 * WIDE["a"]).all()
        assert stamps(tmp_path) == before
        return int(capsys.readouterr().err.rpartition("; ")[2].split()[0].replace(",", ""))

    ss.sweep(lambda a, b: {"y": 2 * a}, **WIDE, checkpoint=tmp_path)
    before = stamps(tmp_path)
    assert rechecked(lambda a, b: {"y": 2 * a}) == 0
    assert rechecked(lambda a, b: {"y": a + a}) == 20_000
    upgrade()
    assert 1024 < rechecked(lambda a, b: {"y": a + a}) < 1200
    with pytest.raises(ss.InputError, match="different problem"):
        ss.sweep(lambda a, b: {"y": 2 * a + (b == 7)}, **WIDE, checkpoint=tmp_path)


@pytest.fixture
def move(monkeypatch):
    return lambda: monkeypatch.setattr(checkpoint, "compiler_version", lambda: "another processor")


def test_the_same_program_resumes_however_another_processor_rounds(tmp_path, monkeypatch, move):
    first = ss.sweep(ratio, **SQUARE, checkpoint=tmp_path)
    move()
    monkeypatch.setattr(runners, "in_batches", None)
    xarray.testing.assert_identical(ss.sweep(ratio, **SQUARE, checkpoint=tmp_path), first)


@pytest.mark.parametrize("elsewhere", ["move", "upgrade"])
def test_rounding_is_no_other_problem_but_a_small_result_still_counts(tmp_path, elsewhere, request):
    def swept(last=1.7347e-11, place=1.0, value=1e-11):
        def found(a, b):
            failures = jnp.stack([30 * a, last])
            return {"failures": failures, "gap": jnp.where(a == 1, last, a), "place": place, "value": value}

        return ss.sweep(found, **SQUARE, checkpoint=tmp_path)

    first = swept()
    request.getfixturevalue(elsewhere)()
    xarray.testing.assert_identical(swept(last=1.7354e-11, place=1 + 1e-6), first)
    for change in ({"last": 1e-2}, {"place": 1.001}, {"value": 1.00001e-11}):
        with pytest.raises(ss.InputError, match="different problem"):
            swept(**change)


def test_one_changed_point_is_seen_on_another_processor(tmp_path, move):
    ss.sweep(lambda a, b: {"y": 2 * a}, **WIDE, checkpoint=tmp_path)
    move()
    with pytest.raises(ss.InputError, match="differ at a = 150, b = 7"):
        ss.sweep(lambda a, b: {"y": 2 * a + (a == 150) * (b == 7)}, **WIDE, checkpoint=tmp_path)


def test_axes_may_differ_in_their_last_bit_if_the_results_agree(tmp_path):
    def swept(a):
        return ss.sweep(lambda a: {"y": a - 1e9}, a=a, checkpoint=tmp_path)["y"].values

    first = swept([1e9, 0.1])
    np.testing.assert_array_equal(swept([1e9, np.nextafter(0.1, 1)]), first)
    with pytest.raises(ss.InputError, match="different problem"):
        swept([1e9 + 1, 0.1])


def test_chunks_of_two_problems_in_one_folder_are_told_apart(tmp_path):
    def spiked(height):
        return ss.sweep(lambda a, b: {"y": height * (a == 199) * (b == 99)}, **WIDE, checkpoint=tmp_path)

    spiked(1.0)
    max(tmp_path.glob("*.npz"), key=lambda path: int(path.stem)).unlink()
    assert spiked(2.0)["y"].sum() == 2
    with pytest.raises(ss.InputError, match="different problem"):
        spiked(1.0)


def test_a_change_behind_a_callback_is_seen(tmp_path):
    factor = [1.0]

    def outside(a, b):
        return {"y": jax.pure_callback(lambda x: factor[0] * np.asarray(x), a, a, vmap_method="expand_dims")}

    ss.sweep(outside, **SQUARE, checkpoint=tmp_path)
    ss.sweep(outside, **SQUARE, checkpoint=tmp_path)
    factor[0] = 2.0
    with pytest.raises(ss.InputError, match="different problem"):
        ss.sweep(outside, **SQUARE, checkpoint=tmp_path)


def test_optima_that_an_earlier_search_missed_are_all_corrected(tmp_path, upgrade, capsys):
    def search(missed):
        def found(a, b):
            value = 1.0 + missed * (b == 7)
            return {
                "value": value,
                "expected_failures": 1 + 1e-5 * missed * b / 100,
                "converged": a >= 0,
                "status": 0,
            }

        return ss.sweep(found, **WIDE, checkpoint=tmp_path)

    search(missed=True)
    upgrade()
    assert (search(missed=False)["value"] == 1).all()
    assert "200 corrected" in capsys.readouterr().err
    assert (search(missed=False)["value"] == 1).all()
    assert "corrected" not in capsys.readouterr().err


def test_no_flipped_bit_gives_other_numbers_or_an_error(tmp_path):
    kernel = Kernel(
        ratio,
        Grid({"a": [1, 2], "b": [4]}, None, None, inspect.signature(ratio).parameters),
        jax.random.key(0),
    )
    folder, columns = (
        checkpoint.Checkpoint(tmp_path, kernel, 2),
        [np.array([False, True]), np.array([0.25, 0.5])],
    )
    folder.save(0, columns)
    whole = (tmp_path / "0.npz").read_bytes()
    for place in range(len(whole)):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        (tmp_path / "0.npz").write_bytes(damaged)
        if stored := folder.load(0):
            np.testing.assert_equal(stored.columns, columns)


def test_a_chunk_with_a_flipped_bit_is_computed_again(square):
    damaged = bytearray((square / "0.npz").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    (square / "0.npz").write_bytes(damaged)
    xarray.testing.assert_identical(ss.sweep(ratio, **SQUARE, checkpoint=square), ss.sweep(ratio, **SQUARE))


@pytest.mark.parametrize("damage", [{"chunk_size": 0}, {"chunk_size": 1.5}, {"format": "2"}])
def test_a_damaged_manifest_is_refused(tmp_path, damage):
    manifest = json.loads((FORMATS / "checkpoint-2" / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | damage))
    with pytest.raises(ss.InputError, match="damaged manifest"):
        ss.sweep(ratio, **SQUARE, checkpoint=tmp_path)


def test_a_key_of_another_generator_gives_each_point_its_own_numbers():
    def drawn(seed, replicates):
        key = jax.random.key(seed, impl="rbg")
        return ss.sweep(lambda key: {"u": jax.random.uniform(key)}, replicates=replicates, seed=key)[
            "u"
        ].values

    np.testing.assert_array_equal(drawn(0, 12), drawn(0, 40)[:12])
    assert len({*drawn(0, 12), *drawn(1, 12)}) == 24


def test_a_cluster_that_grows_keeps_every_worker_busy(monkeypatch):
    distributed = pytest.importorskip("distributed")
    started, all_busy, busy = threading.Event(), threading.Event(), set()

    def held_until_all_are_busy(*arguments, compute=runners.in_batches):
        busy.add(distributed.get_worker().address)
        started.set()
        if len(busy) == 8:
            all_busy.set()
        all_busy.wait(max(0, deadline - time.monotonic()))
        return compute(*arguments)

    monkeypatch.setattr(runners, "in_batches", held_until_all_are_busy)
    options = {"processes": False, "threads_per_worker": 1, **ON_LOOPBACK}
    with distributed.LocalCluster(n_workers=1, **options) as cluster, distributed.Client(cluster) as client:
        deadline = time.monotonic() + 40
        threading.Thread(target=lambda: started.wait(60) and cluster.scale(8), daemon=True).start()
        grid = ss.sweep(lambda a: {"y": 2 * a}, a=np.arange(40_000.0), client=client)
        assert time.monotonic() < deadline  # or the tasks were let go before eight ran at once
    np.testing.assert_array_equal(grid["y"], 2 * grid["a"])
