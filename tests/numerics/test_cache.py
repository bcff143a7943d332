"""Code on disk is reused for the same program, and for no other."""

import os
import shutil
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ssdesign as ss
from ssdesign.numerics.compilation import compiled, compiled_heavy

posix = pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SSDESIGN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def afresh(compilations):
    """Call a function that nothing in this process remembers, and say whether XLA compiled it."""

    def call(function, *arguments, wrapper=compiled):
        def kernel(*arguments):
            return function(*arguments)

        compilations.clear()
        return wrapper(kernel)(*map(np.asarray, arguments)), "jit(kernel)" in compilations

    return call


def double(x):
    return 2 * x


@pytest.mark.parametrize("wrapper", [compiled, compiled_heavy])
def test_the_same_program_is_loaded_whoever_wrote_it(wrapper, afresh):
    assert afresh(double, 1.0, wrapper=wrapper) == (2, True)
    assert afresh(lambda y: 2 * y, 4.0, wrapper=wrapper) == (8, False)
    assert afresh(lambda y: 3 * y, 4.0, wrapper=wrapper) == (12, True)


def test_programs_that_differ_in_the_argument_that_they_read_are_told_apart(afresh):
    assert afresh(lambda a, b: 2 * a, 1.0, 5.0)[0] == 2
    assert afresh(lambda a, b: 2 * b, 1.0, 5.0)[0] == 10


def test_loaded_code_gives_its_results_in_the_containers_of_this_call(afresh):
    assert afresh(lambda x: ss.Weibull(2 * x), 1.0)[0].shape == 2
    law, _ = afresh(lambda x: ss.Frechet(2 * x), 1.0)
    assert (type(law), law.shape) == (ss.Frechet, 2)


def test_the_results_of_loaded_code_can_be_differentiated(afresh):
    afresh(double, 0.1)
    chance, was_compiled = afresh(double, 0.1)
    assert not was_compiled
    assert jax.grad(lambda x: jnp.log(x) - jnp.log1p(-x))(chance) == pytest.approx(1 / 0.2 + 1 / 0.8)


def test_one_entry_of_a_large_constant_changes_the_program(afresh):
    table = np.arange(50_000.0)
    assert afresh(lambda i: jnp.asarray(table)[i], 31_000) == (31_000, True)
    assert afresh(lambda i: jnp.asarray(table)[i], 31_000) == (31_000, False)
    table[31_000] = 7
    assert afresh(lambda i: jnp.asarray(table)[i], 31_000) == (7, True)


def test_loaded_code_can_call_lapack(afresh):
    assert [afresh(lambda m: jnp.linalg.eigvalsh(m)[0], 4 * np.eye(5)) for _ in "12"] == [
        (4, True),
        (4, False),
    ]


def test_a_program_with_a_callback_is_not_kept(afresh, folder):
    assert afresh(lambda x: jax.pure_callback(double, x, x), 1.0) == (2, True)
    assert not list(folder.glob("*/*"))


def test_a_sweep_is_loaded_too(compilations, monkeypatch):
    monkeypatch.setattr("ssdesign.sweeps.kernel._executables", lambda program: {})
    for _ in range(2):
        assert ss.sweep(lambda x: {"y": 2 * x}, x=[1.0, 2.0])["y"].values.tolist() == [2, 4]
    assert compilations.count("jit(_batched)") == 1


def test_a_damaged_entry_is_made_again(afresh, folder):
    afresh(double, 1.0)
    (entry,) = folder.glob("*/*")
    contents = bytearray(entry.read_bytes())
    contents[len(contents) // 2] ^= 1
    entry.write_bytes(contents)
    assert [afresh(double, 1.0) for _ in range(2)] == [(2, True), (2, False)]


def test_a_cache_that_cannot_be_written_only_costs_time(afresh, folder, monkeypatch):
    afresh(double, 1.0)
    shutil.rmtree(folder)
    folder.write_text("a file is in the way")
    assert afresh(double, 1.0) == (2, True)
    monkeypatch.setenv("SSDESIGN_CACHE", str(folder / "inside"))
    assert afresh(double, 1.0) == (2, True)


def test_only_what_has_long_gone_unused_is_deleted(afresh, folder):
    folder.mkdir(mode=0o700)
    old, recent, foreign = (folder / name for name in (f"code-{'a' * 24}", f"code-{'b' * 24}", "notes"))
    for each, days in [(old, 40), (recent, 20), (foreign, 40)]:
        each.mkdir()
        os.utime(each, (time.time() - days * 86_400,) * 2)
    afresh(double, 1.0)
    assert [each.exists() for each in (old, recent, foreign)] == [False, True, True]


def test_nothing_is_kept_when_it_is_off(afresh, tmp_path, monkeypatch):
    monkeypatch.setenv("SSDESIGN_CACHE", "off")
    monkeypatch.chdir(tmp_path)
    assert [afresh(double, 1.0) for _ in range(2)] == [(2, True), (2, True)]
    assert not list(tmp_path.iterdir())


def test_the_settings_of_jax_are_left_alone(afresh, folder):
    before = jax.config.values
    afresh(double, 1.0)
    jax.jit(lambda x: x + 17)(1.0)
    assert jax.config.values == before
    assert len(list(folder.glob("*/*"))) == 1


def test_code_is_left_to_the_cache_of_jax_if_that_is_on(afresh, folder, monkeypatch):
    settings = jax.config.values | {"jax_compilation_cache_dir": "elsewhere"}
    monkeypatch.setattr(type(jax.config), "values", settings)
    afresh(double, 1.0)
    assert not list(folder.glob("*/*"))


@posix
def test_a_shared_folder_is_never_used(afresh, folder):
    folder.mkdir()
    folder.chmod(0o777)
    afresh(double, 1.0)
    assert not list(folder.iterdir())


def test_a_tilde_is_the_home_folder(afresh, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("SSDESIGN_CACHE", "~/kept")
    monkeypatch.chdir(tmp_path)
    afresh(double, 1.0)
    assert list(tmp_path.glob("kept/*/*"))
    assert not Path("~").exists()
