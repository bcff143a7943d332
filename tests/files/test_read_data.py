"""Reading life data as people save them."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ssdesign as ss
from ssdesign.files.reading import read_data
from ssdesign.files.tables import decoding, table

PLAIN = "time,status,count\n12.5,failed,1\n1250.75,failed,2\n1400,censored,30\n"


def read(text, **options):
    return read_data(io.BytesIO(text) if isinstance(text, bytes) else io.StringIO(text), **options)


def assert_plain(data):
    assert data.time.tolist() == [12.5, 1250.75, 1400]
    assert data.failed.tolist() == [True, True, False]
    assert data.count.tolist() == [1, 2, 30]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " | "),
        PLAIN.replace(",", "   "),
        "# " + PLAIN.replace(",", " "),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";").replace("1250.75", "1.250,75").replace("12.5", "12,5"),
        PLAIN.replace("1250.75", '"1,250.75"').replace("1400", "1\u202f400"),
        PLAIN.replace("\n", ",,\n") + ",,,,\n\n",
        "Time to failure, bulbs\nUnits,33\n\n" + PLAIN,
        "```\n" + PLAIN + "```\n",
        PLAIN.replace("failed,2\n", "failed,2\n# door opened, 5 min\n\ntime,status,count\n"),
        PLAIN.replace("count\n", "count\n[h],,[pcs]\n"),
        PLAIN.replace("time,status,count", ' "Time\n(h)" , STATE ,Number in State'),
        PLAIN.replace("time,status,count", "TimeToFailure_hrs,Event,Qty"),
        PLAIN.replace("failed", "failed\0\0"),
        "time,status,count\n12.5 h,F,1\n1250.75 h,F,2\n1400 h,S,30",
        "id,time,status,count\n#1,12.5,F,1\n#2,1250.75,F,2\n#3,1400,S,30",
        "id,time,status,count\n1,12.5,F,1\n# 2,99,F,1\n3,1250.75,F,2\n4,1400,S,30",
    ],
)
def test_layouts_give_the_same_data(text):
    assert_plain(read(text.encode()))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252", "cp437"]
)
def test_encodings(encoding, tmp_path):
    path = tmp_path / "lives.csv"
    path.write_bytes(("Prüfung bei 85 °C\n" + PLAIN).encode(encoding))
    data = read_data(path)
    assert_plain(data)
    assert ("Windows-1252" in repr(data)) == encoding.startswith("cp")


@pytest.mark.parametrize(
    ("header", "failed", "censored", "options"),
    [
        ("status", "F", "S", {}),
        ("status", "Failure", "Right-Censored", {}),
        ("status", "1", "0", {}),
        ("event", "1.0", "0.0", {}),
        ("Failed?", "T", "F", {}),
        ("Censored", "no", "yes", {}),
        ("Censored", "F", "T", {}),
        ("Status (1=failed)", "1", "0", {}),
        ("Censored", "1", "0", {"failed_value": 1}),
        ("Censored", "0", "1", {"failed_value": 0}),
        ("status", "2", "1", {"censored_value": 1}),
        ("cause", "wire", "", {"status": "cause", "censored_value": ""}),
    ],
)
def test_status_spellings(header, failed, censored, options):
    text = PLAIN.replace("failed", failed).replace("censored", censored).replace("status", header)
    assert_plain(read(text, **options))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,Censored\n5,1\n6,0", "line 2: 'Censored' is '1'.*failed_value=1"),
        ("time,Status (0=failed)\n5,1\n6,0", "failed_value=1"),
        ("time,status\n5,1\n6,2", "line 2.*failed_value="),
        ("time,status\n5,F\n6,", "line 3.*censored_value=''"),
        ("time,status\n5,interval", "'lower' and 'upper'"),
        ("time,flag\n5,1\n6,0", "status='flag'"),
        ("time,cause\n5,wire\n6,", "status='cause'"),
        ("time,notes\n5,\n6,still running", "status='notes'"),
        ("time,status,w\n5,F,1\n6,S,30", "count='w'"),
        ("n,time\n1,5\n2,6\n3,9", "count='n' or ignore='n'"),
        ("time,hours\n5,6", "time='time'"),
        ("time in step,volts\n5,6", "time_in_step=True"),
        ('time,status\n"1,234",F', "line 2: 'time' is '1,234'.*decimal="),
        ("time;status\n1.234;F", "line 2.*decimal="),
        ("time;status\n1,5;F\n2.5;F", "line 3.*one mark"),
        ("time,status\n1,5,F", "line 2 has 3 cells"),
        ("title\n\ntime\n5\n\n0", "line 6: 'time' is '0', but a time must be positive"),
        ("time\n5\n-3\n-4", "line 3.*1 more row"),
        ("time,status\n5,F\n#N/A,F", "line 3.*needs a number"),
        ("time\n5 h\n6 min", "line 3.*unit"),
        ("time\n5\n10³", "line 3.*not a number"),
        ("time\n5\n12:30", "line 3.*clock time"),
        ("time,count\n5,1.5", "line 2.*whole number"),
        ('time,note\n5,"open\n6,x\n', "line 2.*quotes"),
        ("lower,upper\n5,4", "line 2.*below the lower"),
        ("lower,upper,status\n5,,failed", "line 2.*a failure needs"),
        ("lower,upper,status\n5,9,censored", "line 2.*the row is censored"),
        ("time,step\n50,1\n3,2", "line 3.*time_in_step=True"),
        ("5,6\n7,8", "no header"),
        ("a,b\n7,8", "time="),
        ("time,status\n", "no rows"),
        ("", "is empty"),
        (bytes(range(256)), "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
    ],
)
def test_doubts_and_faults_name_the_line_and_the_remedy(text, message):
    with pytest.raises(ss.InputError, match=message):
        read(text)


def test_options_settle_doubts():
    assert read("time;status\n1.234;F", decimal=",").time.tolist() == [1234]
    assert read("time;status\n1.234;F", decimal=".").time.tolist() == [1.234]
    assert read("time,hours\n5,6", time="Hours").time.tolist() == [6]
    assert read("time,flag\n5,1\n6,0", ignore="flag").failures == 2
    assert read("a,b,c\n5,1,2", time="a", stress=["c", "b"]).stress.tolist() == [[2, 1]]
    with pytest.raises(ss.InputError, match="Did you mean 'status'"):
        read(PLAIN, status="statsu")


def test_what_is_left_out_is_noted():
    assert read(PLAIN).notes == ()
    shown = repr(read("Bulbs\ntime,lot\n5,wire\n6,seal"))
    for note in ["line 1", "not used: 'lot'", "every row was read as a failure"]:
        assert note in shown


def test_bounds():
    data = read("lower,upper\n,4\n4,8\n9,9\n10,\n10,inf")
    expected = ss.Data.between([0, 4, 9, 10, 10], [4, 8, 9, np.inf, np.inf])
    for name in ("time", "failed", "after"):
        np.testing.assert_array_equal(getattr(data, name), getattr(expected, name))


@pytest.mark.parametrize(
    ("labels", "indices"), [("0 2", [0, 2]), ("2 1", [1, 0]), ("G10 G9 g9", [1, 0, 0]), ("100 20", [1, 0])]
)
def test_groups(labels, indices):
    assert read_data({"time": [5] * len(indices), "group": labels.split()}).group.tolist() == indices


def test_data_frames():
    frame = pd.read_csv(io.StringIO(PLAIN))
    flags = frame.drop(columns="status").assign(failed=[True, True, False])
    for source in (frame, frame.convert_dtypes(), frame.to_dict("list"), flags, flags.convert_dtypes()):
        assert_plain(read_data(source))
    assert_plain(read(frame.to_csv()))
    for source, message in [
        (frame.assign(time=[1, None, 2]).convert_dtypes(), "data frame: row 2: 'time' is empty"),
        (frame.set_index("status"), "reset_index"),
        ({"time": np.array([5], "m8[ns]")}, "time_unit="),
        ({"time": [1, 2], "status": ["F"]}, "differ in length"),
        ([1, 2], "not list"),
    ]:
        with pytest.raises(ss.InputError, match=message):
            read_data(source)


def test_workbooks():
    rows = [["Bulbs"], [], [None, "Time (h)", "Failed", "Count"]]
    rows += [[None, 12.5, True, 1], [None, "1250,75", True, 2], [], [None, 1400, False, 30]]
    assert_plain(read(workbook(About=[["Run in May"]], Lives=rows)))
    both = workbook(Old=[["time"], [5], [0]], New=rows)
    assert_plain(read(both, sheet="New"))
    assert_plain(read(both, sheet=1))
    for sheet, message in [(None, "sheet='Old'"), ("Nwe", "Did you mean 'New'"), (0, "row 3: 'time' is 0")]:
        with pytest.raises(ss.InputError, match=message):
            read(both, sheet=sheet)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ss.InputError, match="lives.csv: cannot be read"):
        read_data(tmp_path / "lives.csv")


def test_oversized_input_is_refused(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(decoding.LARGEST_FILE + 1)
    with pytest.raises(ss.InputError, match="limit of 200,000,000 bytes"):
        read_data(path)
    with pytest.raises(ss.InputError, match="limit of 5,000,000 rows"):
        read("time\n" + "1\n" * (table.MOST_ROWS + 1))
    sparse = io.BytesIO()
    with zipfile.ZipFile(sparse, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", '<worksheet><dimension ref="A1:XFD1048576"/>')
    with pytest.raises(ss.InputError, match="30,000,000 cells"):
        read(sparse.getvalue())
