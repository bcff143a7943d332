"""A singular matrix names the parameters at fault, whatever their units."""

import numpy as np
import pytest
from slips import Gompertz

import ssdesign as ss
from ssdesign.fisher.identification import confounded, scale_duplicates


@pytest.mark.parametrize("units", [np.ones(6), 10.0 ** np.array([-9, 7, 0, 12, -5, 3])])
def test_each_set_of_confounded_parameters_is_found(units):
    a, b, c = np.random.default_rng(0).normal(size=(3, 20))
    scores = np.column_stack([a, b, 3 * a, c, 0 * a, -b]) * units
    assert confounded(scores.T @ scores, "uvwxyz") == [["u", "w"], ["v", "z"], ["y"]]


@pytest.mark.parametrize("matrix", [[[1e-20, 0.5], [0.5, 1e20]], [[np.nan, 0], [0, 1]]])
def test_a_regular_or_unknown_matrix_blames_nothing(matrix):
    assert confounded(matrix, "uv") == []


def test_a_scale_inside_a_law_is_found_unless_it_is_known():
    assert scale_duplicates(Gompertz(0.5, 2.0), ["a", "b"]) == ["a", "b"]
    assert scale_duplicates(Gompertz(0.5, 2.0), ["a"]) == []
    assert scale_duplicates(ss.Weibull(2.0), ["shape"]) == []
