"""The forms in which columns reach `Data`."""

import numpy as np
import pandas as pd
import pytest

import ssdesign as ss


def masked(*values):
    return np.ma.array(values, mask=np.arange(len(values)) == len(values) - 1)


@pytest.mark.parametrize("name", ["time", "failed", "count", "after", "entry", "cause", "group", "stress"])
def test_a_masked_entry_in_data_is_refused(name):
    with pytest.raises(ss.InputError, match=f"Data: {name} has 1 masked"):
        ss.Data(**{"time": [10, 20]} | {name: masked(1, 1)})


@pytest.mark.parametrize(
    "make",
    [
        lambda: ss.Data.between([1, 2], masked(3, 4)),
        lambda: ss.Data(list(masked(3, 4))),
        lambda: ss.Data([1, 2], list(masked(True, True))),
        lambda: ss.Plan(masked(1, 2)),
        lambda: ss.Plan([masked(1, 2), masked(3, 4)]),
        lambda: ss.Plan([1, 2], change_times=masked(5)),
        lambda: ss.Plan([1, 2], end=np.ma.masked),
        lambda: ss.Plan([1, 2], units=np.ma.array(5, mask=True)),
    ],
)
def test_a_masked_entry_is_refused_wherever_it_hides(make):
    with pytest.raises(ss.InputError, match="masked"):
        make()


def test_a_mask_that_hides_nothing_is_accepted():
    data = ss.Data(np.ma.array([10, 20.0]), np.ma.array([True, False], mask=False))
    assert (type(data.time), type(data.failed), data.failures) == (np.ndarray, np.ndarray, 1)


def test_nan_is_an_open_bound():
    data = ss.Data.between([np.nan, 5, 7, 9], [3, np.nan, 7, 11])
    assert (data.time.tolist(), data.failed.tolist()) == ([3, 5, 7, 11], [True, False, True, True])
    np.testing.assert_array_equal(data.after, [0, np.nan, np.nan, 9])
    with pytest.raises(ss.InputError, match=r"row 2 .* neither a lower nor an upper bound"):
        ss.Data.between([1, np.nan], [2, np.nan])


@pytest.mark.parametrize(
    "failed", [np.array([True, np.False_], object), pd.Series([1, 0], dtype=object), pd.array([True, False])]
)
def test_failed_may_hold_objects(failed):
    assert ss.Data([1, 2], failed).failed.tolist() == [True, False]


@pytest.mark.parametrize("odd", [None, "False", pd.NA, np.nan, 2])
def test_failed_holds_nothing_but_truth_values(odd):
    with pytest.raises(ss.InputError, match="True or False"):
        ss.Data([1, 2], np.array([True, odd], object))
