"""Groups that have labels find their own plans."""

import io

import jax
import numpy as np
import pytest

import ssdesign as ss

PLANS = {name: ss.Plan([stress], end=100) for name, stress in [("Low", 1), ("Medium", 2), ("High", 3)]}
COLUMNS = {"time": [90, 70, 30, 50, 10, 20], "group": ["Low", "Low", "Medium", "medium", "High", "High"]}
MODEL = ss.Model(ss.Exponential(), ss.LogLinear.through([1, 3], scales=[80, 15]))
BY_INDEX = ss.Data(COLUMNS["time"], group=[0, 0, 1, 1, 2, 2])


def scales(data, plans):
    return list(ss.fit(data, plans, ss.Exponential).estimates.values())


@pytest.mark.parametrize(
    "read",
    [ss.read_data, lambda columns: ss.read_data(columns, plan=PLANS), lambda columns: ss.Data(**columns)],
)
def test_plans_are_keyed_by_label(read):
    data = read(COLUMNS)
    np.testing.assert_allclose(scales(data, PLANS), [80, 40, 15])
    assert "Medium" in repr(data)
    fit = ss.fit(data, {name.upper(): plan for name, plan in PLANS.items()}, ss.Exponential)
    assert ss.log_likelihood(fit.model, fit.plan, fit.data) == pytest.approx(fit.log_likelihood)


def test_labels_pass_through_jit():
    expected = ss.log_likelihood(MODEL, list(PLANS.values()), BY_INDEX)
    assert jax.jit(ss.log_likelihood)(MODEL, PLANS, ss.Data(**COLUMNS)) == pytest.approx(expected)


def test_a_list_keeps_the_alphabetical_order_but_says_so():
    data = ss.read_data(COLUMNS)
    assert any("High = 0, Low = 1, Medium = 2" in note for note in data.notes)
    with pytest.warns(UserWarning, match=r"in the order \['High', 'Low', 'Medium'\]") as caught:
        found = scales(data, [PLANS[name] for name in sorted(PLANS)])
    assert caught[0].filename == __file__
    np.testing.assert_allclose(sorted(found), [15, 40, 80])


@pytest.mark.parametrize(
    ("labels", "plain"),
    [
        ("A B C", True),
        ("3 1 2", True),
        ("oven9 oven10 oven11", True),
        ("85 125 150", True),
        ("150 125 85", False),
        ("L M H", False),
        ("B C", False),
        ("lota lotb lotc", False),
    ],
)
def test_only_an_order_that_is_in_doubt_warns(labels, plain, recwarn):
    ss.read_data({"time": [5] * len(labels.split()), "group": labels.split()}, plan=list(PLANS.values()))
    assert len(recwarn) == (not plain)


@pytest.mark.slow
def test_stresses_settle_the_order_of_a_list():
    data = ss.Data(**COLUMNS, stress=[1, 1, 2, 2, 3, 3])
    np.testing.assert_allclose(sorted(scales(data, [PLANS[name] for name in sorted(PLANS)])), [15, 40, 80])
    with pytest.raises(ss.InputError, match=r"group Low.* must be in the order \['High'"):
        scales(data, list(PLANS.values()))


def test_numbers_may_be_labels():
    plans = dict(zip([150, 0, 85], PLANS.values(), strict=True))
    columns = COLUMNS | {"group": [150, 150, 0, 0, 85, 85]}
    for data in (ss.Data(**columns), ss.read_data(columns), ss.read_data(columns, plan=plans)):
        np.testing.assert_allclose(scales(data, plans), [80, 40, 15])


@pytest.mark.parametrize(
    ("data", "plans", "complaint"),
    [
        (ss.Data([5], group=["Hihg"]), PLANS, "No plan has the group's label 'Hihg'. Did you mean 'High'"),
        (BY_INDEX, PLANS, r"the plans have the labels \['Low', 'Medium', 'High'\]"),
        (ss.Data(**COLUMNS), PLANS | {"low": PLANS["Low"]}, "differ by more than case"),
        (ss.Data(**COLUMNS), PLANS | {"Low": ss.Plan([1], end=100, units=5)}, "2 units in group Low"),
        (ss.Data(**COLUMNS), PLANS | {"High": ss.Plan([3], end=15)}, "group High.* has time 20"),
    ],
)
def test_a_mismatch_names_the_label(data, plans, complaint):
    with pytest.raises(ss.InputError, match=complaint):
        scales(data, plans)


def test_labels_survive_simulating_writing_and_adding_survivors():
    plans = {name: ss.Plan([stress], end=100, units=3) for name, stress in [("Warm, dry", 1), ("=Hot", 3)]}
    drawn, file = ss.simulate(MODEL, plans, key=0), io.StringIO()
    ss.write_data(drawn, file)
    read = ss.read_data(io.StringIO(file.getvalue()), plan=plans)
    assert (read.group_labels, read.group.tolist()) == (tuple(plans), drawn.group.tolist())
    whole = ss.with_survivors(ss.Data([5, 6, 7, 8], group=["=Hot"] * 3 + ["Warm, dry"]), plans)
    assert whole.notes == ("2 survivor(s) were added, censored at 100 in group Warm, dry.",)
    assert whole.group_labels[int(whole.group[-1])] == "Warm, dry"
