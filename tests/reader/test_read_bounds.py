"""Lifetimes given as a lower and an upper bound."""

import json

import pytest
from click.testing import CliRunner

import mcengine as mc
from mcengine.cli import main

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")


@pytest.mark.parametrize("no_end", ["", "inf", "Inf", "NA", ".", "∞", "+Infinity"])
def test_exact_and_right_censored_rows(no_end, read):
    data = read(f"L,U / 12,{no_end} / 5,5.0 / 31.5,31.5 / 40,{no_end} / 7,7", lower="L", upper="U")
    assert data.times.tolist() == [12, 5, 31.5, 40, 7]
    assert data.event.tolist() == [False, True, True, False, True]
    assert data.columns == {"lower": "L", "upper": "U"}


def test_with_counts_a_status_and_decimal_commas(read):
    text = "from;to;status;count / 1,5;1,5;failed;2 / 4;;censored;1 / 6,25;6,25;censored;1"
    data = read(text, lower=1, upper=2)
    assert data.times.tolist() == [1.5, 1.5, 4, 6.25]
    assert data.event.tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("8,7", "line 3.* below the lower"),
        ("NA,NA", "line 3.* and so is the upper"),
        ("8,unknown", "line 3, column 'U'"),
    ],
)
def test_a_faulty_row_is_refused(row, cause, read):
    with pytest.raises(mc.InputError, match=cause):
        read(f"L,U / 5,5 / {row} / 11,11 / 14,inf", lower="L", upper="U")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lower": 1}, "go together"),
        ({"upper": 2}, "go together"),
        ({"lower": 1, "upper": 2, "time": 1}, "not both"),
        ({"lower": 1, "upper": 2, "start": 1, "end": 2}, "not both"),
        ({"lower": 1, "upper": 1}, "--lower and --upper both name"),
    ],
)
def test_flags_that_do_not_fit(options, cause, read):
    with pytest.raises(mc.InputError, match=cause):
        read("L,U / 5,5 / 7,7 / 9,inf", **options)


def test_the_command_takes_the_flags():
    arguments = ["test", "-", "--lower", "L", "--upper", "U", "--json", "--statistic", "hp-nbue"]
    done = CliRunner().invoke(main, arguments, input="L,U\n5.13,5.13\n7.71,7.71\n9.02,9.02\n9.02,inf\n")
    assert (json.loads(done.stdout)["events"], json.loads(done.stdout)["censored"]) == (3, 1)


def test_a_warning_about_unused_bounds_names_the_flags(read):
    with pytest.warns(mc.McengineWarning, match="--lower L --upper U"):
        read("L,U,T / 120,130,15 / 19,inf,13 / 135,140,18 / 88,inf,40 / 61,70,22")
    with pytest.raises(mc.InputError, match="--lower lower --upper upper"):
        read("lower,upper / 5,5 / 7,7 / 9,")


@pytest.mark.parametrize(("upper", "lower"), [("upper", "lower"), ("right", "left"), ("XR", "XL")])
def test_the_advice_holds_when_the_upper_bound_comes_first(upper, lower, read):
    with pytest.raises(mc.InputError, match=f"--lower {lower} --upper {upper}"):
        read(f"{upper},{lower} / 5,5 / 7,7 / ,9")


def test_bounds_on_something_else_are_left_alone(read):
    data = read("hours,status,low,high / 26.6,0,2.9,4.05 / 37.3,1,2.98,4.22 / 65.1,0,2.96,4.22 / 80,1,3,4.1")
    assert data.times.tolist() == [26.6, 37.3, 65.1, 80]
