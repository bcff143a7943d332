"""Long tables of each unit's stress history."""

import io

import jax
import numpy as np
import pandas as pd
import pytest

import ssdesign as ss

HEADER = "unit,start,stop,volts,event\n"
LOG = HEADER + "a2,0,10.5,20,0\na2,10.5,15,20,0\na2,15,30,25,1\na10,0,12,22,0\na10,12,40,28,0\n"


def read(text, **options):
    return ss.read_histories(io.StringIO(text), **options)


def frame():
    return pd.read_csv(io.StringIO(LOG))


def workbook():
    file = io.BytesIO()
    frame().to_excel(file, index=False, startrow=2)
    return io.BytesIO(file.getvalue())


def as_surpyval():
    return frame().assign(event=lambda rows: 1 - rows.event).set_axis(["i", "xl", "xr", "Z", "c"], axis=1)


@pytest.mark.parametrize(
    "source",
    [
        lambda: io.StringIO(LOG),
        lambda: io.StringIO("Chamber 4\n\n" + LOG.replace(",", ";").replace(".", ",")),
        lambda: io.BytesIO(LOG.replace(",", "\t").encode("utf-16")),
        lambda: io.StringIO(LOG.replace(HEADER, "Serial No,From (h),To (h),Voltage [kV],Failed\n")),
        lambda: io.StringIO(LOG.replace("volts", "var1").replace("unit", "id")),
        lambda: io.StringIO(LOG.replace("a2,15,", "a2,15.000000000000002,")),
        lambda: io.StringIO(frame().iloc[[4, 2, 0, 3, 1]].to_csv()),
        lambda: io.StringIO("Exported from surpyval\n" + as_surpyval().to_csv(index=False)),
        lambda: frame().iloc[::-1],
        lambda: frame().assign(event=lambda rows: rows.event == 1).to_dict("list"),
        lambda: frame().assign(comment=["", "door open", "", "", ""]),
        as_surpyval,
        workbook,
    ],
)
def test_forms_of_one_log(source):
    data, plans = ss.read_histories(source())
    assert (data.time.tolist(), data.failed.tolist()) == ([30, 40], [True, False])
    assert data.group.tolist() == [0, 1]
    checked = [ss.Plan([20, 25], change_times=[15]), ss.Plan([22, 28], change_times=[12], end=40)]
    assert repr(plans) == repr(checked)
    assert jax.tree.map(lambda x: (type(x), x.dtype), plans) == jax.tree.map(
        lambda x: (type(x), x.dtype), checked
    )


def test_options_name_the_columns():
    text = "who,a,b,x,y,z,how\n7,0,5,1,2,3,on\n7,5,9,4,5,6,off"
    options = {"unit": "who", "start": "a", "stop": "b", "status": "how", "failed_value": "off"}
    data, (plan,) = read(text, stress=["y", "x"], **options)
    assert (data.failed.tolist(), plan.stresses.tolist()) == ([True], [[2, 1], [5, 4]])
    assert "Columns not used: 'z'." in data.notes


def test_covariates():
    text = "id,start,stop,temp,supplier,thickness,site,lot,event\n"
    text += "1,0,5,80,Bosch,2,X,7,0\n1,5,8,90,\uff42osch,2,X,7,1\n2,0,6,80,3M,3,X,8,1\n3,0,7,80,Cree,2,X,9,0"
    data, plans = read(text)
    assert [plan.stresses[0].tolist() for plan in plans] == [[80, 1, 0, 2], [80, 0, 0, 3], [80, 0, 1, 2]]
    notes = " ".join(data.notes)
    assert "'3M' is the baseline" in notes
    assert "'temp', 'supplier' is 'Bosch', 'supplier' is 'Cree', 'thickness'." in notes
    assert "'site' is 'X' in every row" in notes
    assert "not used: 'lot'" in notes


def test_entry_and_count():
    text = "id,start,stop,volts,event,entry,n\n1,0,5,2,0,,3\n1,5,9,3,1,6,3\n2,0,4,2,0,,10"
    data, (plan,) = read(text)
    assert (data.entry.tolist(), data.count.tolist(), plan.units) == ([6, 0], [3, 10], 13)


def test_without_a_status_all_units_failed():
    data, _ = ss.read_histories(frame().drop(columns="event"))
    assert data.failed.all()
    assert "no status column" in data.notes[0]


def test_units_share_a_plan_only_while_their_stresses_agree():
    rows = [
        "1,0,10,2,0\n1,10,20,3,0",
        "2,0,10,2,1",  # failed at the change
        "3,0,10,2,0\n3,10,14,3,1",
        "4,0,10,2,0\n4,10,20,3,1",
        "5,0,10,2,0\n5,10,12,4,1",  # another second stress
        "6,0,9,2,0\n6,9,12,3,0",  # an earlier change
    ]
    data, plans = read(HEADER + "\n".join(rows))
    assert data.group.tolist() == [0, 0, 0, 0, 1, 2]
    assert [(plan.units, plan.end) for plan in plans] == [(4, 20), (1, np.inf), (1, 12)]


def test_every_row_keeps_its_stress_whatever_is_shared():
    random = np.random.default_rng(0)
    rows = [
        (unit, hour, hour + 1, random.choice([-1.0, 0.0, 2.0]), 0)
        for unit in range(300)
        for hour in range(random.integers(1, 6))
    ]
    data, plans = ss.read_histories(
        pd.DataFrame(rows, columns=HEADER.strip().split(",")).sample(frac=1, random_state=0)
    )
    assert len(plans) < 100
    for unit, start, stop, volts, _ in rows:
        plan = plans[int(data.group[unit])]
        assert plan.profile.stress(start + 0.5) == volts
        assert stop <= data.time[unit] <= plan.end


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a2,15,30", "a2,16,30", "line 4, unit 'a2'.*line 3 stops at 15.*gap"),
        ("a2,15,30", "a2,14,30", "line 4, unit 'a2'.*line 3 stops at 15.*overlap"),
        ("a10,0,12,22,0", "a10,0,12,22,0\na10,0,12,22,0", "line 6, unit 'a10'.*overlap"),
        ("a10,0,", "a10,3,", "line 5, unit 'a10'.*begin at 0.*'entry'"),
        ("a10,0,", "a10,-3,", "line 5, unit 'a10'.*begin at 0"),
        ("12,40", "12,12", "line 6, unit 'a10'.*after 'start'"),
        ("12,40", "12,inf", "line 6, unit 'a10'.*finite"),
        ("22,0", "22,1", "line 5, unit 'a10'.*later rows"),
        ("12,40", ",40", "line 6, unit 'a10': 'start' is empty"),
        ("40,28", "40,", "line 6, unit 'a10': 'volts' is empty"),
        ("10.5,20", "10.5,high", "line 2, unit 'a2'.*not a number"),
        ("28,0", "28,", "line 6, unit 'a10'.*needs a status"),
        ("a10,12", ",12", "line 6: 'unit' is empty"),
        ("event", "c", r"Give failed_value=1\.$"),
        ("event", "arrest", "status='arrest'"),
        ("unit", "who", "unit="),
        ("stop", "b", "stop="),
        ("volts", "comment", "stress="),
    ],
)
def test_broken_logs(old, new, message):
    with pytest.raises(ss.InputError, match=message):
        read(LOG.replace(old, new))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"ohms": [1.0, 1.1, 1.3, 1.0, 1.2]}, "'ohms' changes within a unit.*ignore='ohms'"),
        ({"supplier": ["A", "A", "A", None, None]}, "row 4, unit 'a10': 'supplier' is empty"),
        ({"supplier": ["A", "A", "A", "B", None]}, "row 5, unit 'a10': 'supplier' is empty"),
        ({"entry": [0, 0, 0, 5, 6]}, "row 4, unit 'a10'.*disagrees"),
        ({"entry": [30, 30, 30, 0, 0]}, "row 1, unit 'a2'.*before its last stop"),
        ({"count": [1, 2, 2, 1, 1]}, "row 1, unit 'a2'.*disagrees"),
    ],
)
def test_doubtful_columns(column, message):
    with pytest.raises(ss.InputError, match=message):
        ss.read_histories(frame().assign(**column))


def test_a_column_of_names_is_no_covariate():
    columns = {"id": range(40), "start": [0] * 40, "stop": [5] * 40, "volts": [2] * 40, "event": [1] * 40}
    with pytest.raises(ss.InputError, match="40 different words.*ignore='tag'"):
        ss.read_histories(columns | {"tag": [f"t{unit}" for unit in range(40)]})


def forty_units():
    """Weibull lives under a power law, with a factor for each supplier, from no random numbers."""
    rows = []
    for unit in range(40):
        time, left = 0.0, (-np.log((unit * 0.6180339887 + 0.3) % 1)) ** (1 / 1.7)
        for step in range(6):
            volts, length = 10 + (7 * unit + 5 * step**2 + 3 * step) % 23, 20 + (3 * unit + 11 * step) % 17
            scale = 120 * (volts / 20) ** -2 * (1.0, 1.5, 0.7)[unit % 3]
            fails = left * scale <= length
            rows.append((unit, time, time + min(length, left * scale), volts, "ABC"[unit % 3], int(fails)))
            time, left = time + length, left - length / scale
            if fails:
                break
    return pd.DataFrame(rows, columns=["id", "start", "stop", "volts", "supplier", "event"])


# The figures below are from surpyval 0.30: WeibullAFT.fit_tvc(id, start, stop, 1 - event, Z), where Z holds
# log(volts) and then any indicators of B and C. Its coefficients speed time up, so they are minus our slopes.
def test_a_fit_agrees_with_surpyval():
    fit = ss.fit(*ss.read_histories(forty_units(), ignore="supplier"), ss.Weibull, ss.InversePower)
    assert fit.log_likelihood == pytest.approx(-186.229257075, abs=1e-8)
    assert fit.model.vector().tolist() == pytest.approx([np.log(1815.81), 0.932640, 1.595544], rel=1e-5)


def test_a_fit_with_a_covariate_agrees_with_surpyval():
    data, plans = ss.read_histories(forty_units())
    fit = ss.fit(data, plans, ss.Weibull, ss.links.MultiLogLinear, transforms=["log", "linear", "linear"])
    assert fit.log_likelihood == pytest.approx(-180.735407833, abs=1e-8)
    assert fit.model.link.slopes.tolist() == pytest.approx([-0.923924, 0.338443, -0.479488], rel=1e-5)
