"""Whatever a study or a stored result holds, reading it gives a result or an `InputError`."""

import contextlib
import copy
import datetime
import json
import os
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

import ssdesign as ss
from ssdesign.cli.example import starters
from ssdesign.files.results import read_fit, read_plan
from ssdesign.files.study.study import gives_change_times, plan_files, problem_of

FORMATS = ROOT / "tests" / "formats"
BASIC = starters()["basic"]
FIT, PLAN = (json.loads((FORMATS / f"{kind}-1.json").read_text()) for kind in ("fit", "plan"))
EXAMPLES = int(os.environ.get("SSDESIGN_FUZZ_EXAMPLES", "60"))
FROM_A_FILE = """
distribution = { type = "Weibull", shape = 2 }
link = { type = "LogLinear", scales = [900, 400] }
plan = { file = "steps.csv", units = 30, times = "ends", stress = "Volts" }
fit = { compare = ["LogNormal"], replicates = 50, key = 1 }
"""
STUDIES = [*starters().values(), (FORMATS / "study-1.toml").read_text("utf-8"), FROM_A_FILE]


def places(value, path=()):
    inner = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, part in inner:
        yield (*path, key), part
        yield from places(part, (*path, key))


def edits(documents, *special):
    """Documents with a few entries removed, or set to odd values or to parts of the others."""
    parts = [place for document in documents for place in places(document)]
    names = sorted({path[-1] for path, _ in parts if isinstance(path[-1], str)})
    numbers = [0, -1, 1, 2, 0.5, 1e-320, 1e308, 2**63, 10**400, np.inf, -np.inf, np.nan]
    plain = st.sampled_from([*numbers, True, False, "", "x", "1", "a\0", [], {}, *special])
    nested = st.lists(plain | st.lists(plain, max_size=2), max_size=3)
    values = plain | nested | st.sampled_from([part for _, part in parts])

    @st.composite
    def edited(draw):
        document = copy.deepcopy(draw(st.sampled_from(documents)))
        for _ in range(draw(st.integers(1, 2))):
            *way, last = draw(st.sampled_from([path for path, _ in places(document)]))
            holder = document
            for key in way:
                holder = holder[key]
            action = draw(st.sampled_from(["set", "set", "set", "remove", "add"]))
            if action == "remove":
                del holder[last]
            else:
                key = draw(st.sampled_from(names)) if action == "add" and isinstance(holder, dict) else last
                holder[key] = copy.deepcopy(draw(values))
        return document

    return edited()


def as_toml(value, outermost=False):
    if isinstance(value, dict):
        pairs = [f"{json.dumps(key)} = {as_toml(part)}" for key, part in value.items()]
        return "\n".join(pairs) if outermost else "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value) if isinstance(value, str | bool) else str(value)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("documents")
    (folder / "steps.csv").write_text("Time,Volts\n600,0.5\n1000,1\n")

    def saved(contents, name="study.toml"):
        (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return folder / name

    return saved


def use_study(path):
    with contextlib.suppress(ss.InputError):
        study = ss.read_study(path)
        for use in (
            lambda: study.known,
            lambda: gives_change_times(study),
            lambda: plan_files(study),
            lambda: problem_of(study),
        ):
            with contextlib.suppress(ss.InputError):
                use()


@settings(max_examples=EXAMPLES)
@given(edits(list(map(tomllib.loads, STUDIES)), datetime.date(2024, 1, 2), datetime.time(3)))
def test_any_values_in_a_study(saved, tables):
    use_study(saved(as_toml(tables, outermost=True)))


@settings(max_examples=EXAMPLES)
@given(
    st.integers(0, len(BASIC)), st.integers(0, 9), st.binary(max_size=4) | st.text(max_size=3).map(str.encode)
)
def test_any_bytes_in_a_study_or_a_fit(saved, place, length, noise):
    def damaged(text):
        return text.encode()[:place] + noise + text.encode()[place + length :]

    use_study(saved(damaged(BASIC)))
    with contextlib.suppress(ss.InputError):
        read_fit(saved(damaged(json.dumps(FIT)), "fit.json"), ss.read_study(saved(BASIC)))


@settings(max_examples=2 * EXAMPLES)
@given(edits([FIT | {"intervals": {}, "notes": []}], None))
def test_any_values_in_a_fit(saved, stored):
    with contextlib.suppress(ss.InputError):
        model, covariance = read_fit(saved(json.dumps(stored), "fit.json"), ss.read_study(saved(BASIC)))
        assert np.isfinite([each.value for each in model.parameters()]).all()
        assert np.isfinite(covariance).all()
        assert (np.diag(covariance) >= 0).all()


HEADING = {"format": 1, "kind": "plan", "labels": {}, "converged": True, "end": 300, "units": 40}
PLANS = [
    PLAN | {"study": "constant"},
    HEADING | {"study": "basic", "stresses": [100, 150], "change_times": [200], "ramp_rate": 5},
    HEADING
    | {"study": "ramp", "varied": {"profile.rate": 0.7}}
    | {"profile": {"type": "Ramp", "start": 20, "rate": 0.7, "ceiling": 60}},
]


@settings(max_examples=2 * EXAMPLES)
@given(edits(PLANS, None))
def test_any_values_in_a_plan(saved, stored):
    study = ss.read_study(saved(starters().get(str(stored.get("study")), BASIC)))
    with contextlib.suppress(ss.InputError):
        for plan in read_plan(saved(json.dumps(stored), "plan.json"), study).plans:
            assert plan.end > 0
            assert 0 < plan.units < np.inf


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"covariance": np.diag([1, np.nan, 1]).tolist()}, "each covariance must be .*finite"),
        ({"covariance": [[None] * 3] * 3}, "each covariance must be a number, but is null"),
        ({"covariance": np.diag([1, -1, 1]).tolist()}, "covariance is impossible"),
        ({"covariance": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]}, "covariance is impossible"),
        ({"covariance": (1.9 * np.eye(3) - 0.9).tolist()}, "covariance is impossible"),
        ({"estimated": ["intercept", "shape", "shape"]}, "estimated must list"),
        ({"estimated": ["intercept", "slope", "shape"]}, "estimated must list"),
        ({"parameters": FIT["parameters"] | {"shape": True}}, "shape must be a number"),
        ({"standard_errors": {"shape": -1}}, "standard error of shape is negative"),
        ({"log_likelihood": None}, "log_likelihood must be a number"),
        ({"failures": 61}, "more failures than units"),
        ({"status": "no_maximum"}, "did not converge"),
        ({"converged": False, "covariance": [[None] * 3] * 3}, "did not converge"),
    ],
    ids=range(13),
)
def test_an_impossible_fit_is_refused(saved, damage, message):
    with pytest.raises(ss.InputError, match=message):
        read_fit(saved(json.dumps(FIT | damage), "fit.json"), ss.read_study(saved(BASIC)))


@pytest.mark.parametrize("space", [" ", "\xa0", "\u202f", "\u200b "])
@pytest.mark.parametrize(
    ("ending", "encoding"),
    [("\r", "utf-8"), ("\r\r\n", "utf-8-sig"), ("\r\n", "utf-16-be"), ("\n", "utf-32")],
)
def test_a_study_reads_the_same_however_it_was_saved(saved, space, ending, encoding):
    text = BASIC.replace(" = ", f"{space}={space}").replace("Two temp", "Two\xa0'#temp").replace("\n", ending)
    study = ss.read_study(saved(text.encode(encoding)))
    assert (study.plan.end, study.labels["stress_unit"], study.title[:7]) == (1000, "°C", "Two\xa0'#t")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("title = \u201cLamps\u201d", "plain quotes"),
        ('title = "Lamps\u201d', "plain quotes"),
        ("slope = \u22122", "minus sign"),
        ("shape = 1,5", "decimal point"),
        ("end = 1\xa0000", "thousands"),
        ("scales = [1,000, 400]", "thousands"),
        ("level = .9", "digit on each side"),
        ("end = 1000 h", "without its unit"),
        ("by_cause = True", "lower case"),
        ("```toml", "backticks"),
        ("title = Lamps", "text in quotes"),
        (r'file = "C:\Users\lives.csv"', "single quotes"),
        ("end \uff1d 3", "fullwidth equals sign"),
    ],
)
def test_a_slip_in_typing_is_shown_with_its_line_and_cause(saved, line, cause):
    with pytest.raises(ss.InputError, match=f"at line 2, .* The line is .{line[:3]}.*{cause}"):
        ss.read_study(saved(f"# Lamps\r{line}\r"))


def test_an_absurd_number_is_refused_without_a_warning(saved):
    with pytest.raises(ss.InputError, match="Ramp: knots must be"):
        ss.read_study(saved(starters()["ramp"].replace("rate = 0.5", "rate = 1e-320")))


def test_a_legacy_encoding_is_placed(saved):
    line = BASIC[: BASIC.index("°")].count("\n") + 1
    with pytest.raises(ss.InputError, match=f"line {line} is not UTF-8"):
        ss.read_study(saved(BASIC.encode("cp1252")))
