import json

import jax.numpy as jnp
import numpy as np
import pytest

from ssdesign.basics.text import Description, Entry, noted

LIVES = Description(
    "Two <laws>",
    [Entry("law", "Law", ["Weibull", "a&b"]), Entry("aic", "AIC", np.array([12.345, np.inf]), ".1f")],
    [Entry("share", "Share", jnp.asarray(0.25), ".0%"), {"Limits": "wald"}, *noted(["One.", "Two."])],
    {"units": 3},
    labels=1,
)


def test_one_description_gives_text_html_and_plain_values():
    assert LIVES.worded().text().splitlines() == [
        "Two <laws>",
        "",
        "Law       AIC",
        "Weibull  12.3",
        "a&b       inf",
        "",
        "Share:  25%",
        "Limits: wald",
        "Note:   One. Two.",
    ]
    assert all(part in LIVES.worded().html() for part in ("Two &lt;laws&gt;", ">a&amp;b<", ">25%<"))
    assert json.loads(json.dumps(LIVES.as_dict(), allow_nan=False)) == {
        "units": 3,
        "law": ["Weibull", "a&b"],
        "aic": [12.345, None],
        "share": 0.25,
        "notes": ["One.", "Two."],
    }


def test_a_table_is_stored_by_rows_or_by_names():
    rows = LIVES._replace(rows_key="fits").as_dict()["fits"]
    assert rows == [{"law": "Weibull", "aic": 12.345}, {"law": "a&b", "aic": None}]
    named = Description(columns=[{"": ["shape"]}, Entry("errors", "Error", {"shape": 0.5}, ".2f")])
    assert (named.as_dict(), named.worded().rows) == ({"errors": {"shape": 0.5}}, [["shape", "0.50"]])


def test_programs_do_not_pay_for_words():
    assert Description(columns=[pytest.fail], facts=[pytest.fail, *noted([])]).as_dict() == {}
