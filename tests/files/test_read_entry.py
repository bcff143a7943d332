"""Late entry in data files."""

import io

import pytest

import ssdesign as ss

ROWS = "\n0,20,1\n20.5,45,1\n30.5,80,1\n40.5,100,0\n"


def read(text, **options):
    return ss.read_data(io.StringIO(text), **options)


@pytest.mark.parametrize("header", ["entry", "Entry Time (h)", "left_truncation", "Truncated", "tl"])
def test_headers(header):
    data = read(header + ",time,event" + ROWS)
    assert (data.entry.tolist(), data.time.tolist()) == ([0, 20.5, 30.5, 40.5], [20, 45, 80, 100])


def test_a_fit_counts_only_the_time_after_entry():
    data = read("seen,time,event" + ROWS, entry="seen")
    fit = ss.fit(data, ss.Plan([1, 2], change_times=[50], end=100), ss.Exponential)
    # Time at risk over failures, in each step.
    assert fit.model.vector().tolist() == pytest.approx([(20 + 24.5 + 19.5 + 9.5) / 2, 30 + 50])


def test_no_entry_means_from_the_start():
    data = read("time;entry\n5;\n6;-inf\n7;2,5")
    assert data.entry.tolist() == [0, 0, 2.5]
    assert "1 row(s) with no 'entry'" in data.notes[-1]
    assert read("time,entry\n5,\n6,").entry is None


def test_entry_may_number_the_rows():
    text = "Entry,time,event\n1,20,1\n2,45,1\n3,80,0"
    assert read(text).entry is None
    assert "entry='Entry'" in read(text).notes[0]
    assert read(text, entry="Entry").entry.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("entry,time\n0,5\n7,7", "line 3: 'entry' is '7'.*enter before"),
        ("entry,time\n-1,5", "line 2.*at least 0"),
        ("truncated,time\n0,5\n1,7", "entry='truncated' or ignore="),
        ("entry,tl,time\n0,0,5", "could each be the entry"),
        ("id,start,stop,event\n1,0,5,0\n1,5,9,1", "ss.read_histories"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ss.InputError, match=message):
        read(text)
