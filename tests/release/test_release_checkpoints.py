"""Checkpoints that the release wrote resume, though a later search may end on slightly other digits."""

import shutil

import pytest
import xarray
from release_sweeps import CHECKPOINTS, SWEEPS, run


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEPS)
def test_a_released_checkpoint_resumes_untouched_and_equals_a_fresh_sweep(name, tmp_path):
    folder = shutil.copytree(CHECKPOINTS / name, tmp_path / name)

    def chunks():
        return {path.name: (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.glob("*.npz")}

    written = chunks()
    resumed = run(name, checkpoint=folder)
    assert written
    assert chunks() == written
    assert resumed["converged"].all()
    xarray.testing.assert_allclose(resumed, run(name), rtol=1e-4, atol=1e-4)
