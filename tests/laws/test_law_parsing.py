"""Every spelling of a law, and every way to misspell one."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from mcengine import constructions as c
from mcengine.errors import InputError
from mcengine.laws.parse import LAW_HELP, as_law, as_laws


@pytest.mark.parametrize(
    ("spec", "names"),
    [
        ("Weibull: 1.5, 2.0", ["weibull:1.5", "weibull:2"]),
        (["gamma:theta=2", "gamma:2", "EXPONENTIAL"], ["gamma:2", "exponential"]),
        ("weibull:2,3, scipy.gamma:2,scale=3", ["weibull:2", "weibull:3", "scipy.gamma:a=2,scale=3"]),
        ("series(lfr:1,gamma:2), gamma:2", ["series(lfr:1, gamma:2)", "gamma:2"]),
    ],
)
def test_lists_of_laws(spec, names):
    assert [law.name for law in as_laws(spec)] == names


@pytest.mark.parametrize(
    ("text", "built", "name"),
    [
        (" StandBy (gamma:2.0,gamma:2) ", c.standby("gamma:2", "gamma:2"), "standby(gamma:2, gamma:2)"),
        ("series(count=3.0, lfr:1)", c.series("lfr:1", count=np.int64(3)), "series(lfr:1, count=3)"),
        (
            "parallel(scipy.gamma:2, scale=3, count=scipy.poisson:2, loc=1)",
            c.parallel(stats.gamma(2, scale=3), count=stats.poisson(2, loc=1)),
            "parallel(scipy.gamma:a=2,scale=3, count=scipy.poisson:mu=2,loc=1)",
        ),
        (
            "mixture(lfr:1, scaled(lfr:1, by=2), weights=[.25,.75])",
            c.mixture(["lfr:1", c.scaled("lfr:1", 2)], weights=np.array([0.25, 0.75])),
            "mixture(lfr:1, scaled(lfr:1, by=2), weights=[0.25, 0.75])",
        ),
        ("mixture(lfr:1,lfr:2,weights=[.5,.5])", c.mixture("lfr:1", "lfr:2"), "mixture(lfr:1, lfr:2)"),
        ("shocks([1,.5,0], rate=1)", c.shocks(np.array([1, 0.5])), "shocks(discrete(1, 0.5))"),
        (
            "shocks(discrete(1,.5,then=.1), gaps=[scipy.gamma:2,scale=3,lfr:1])",
            c.shocks(c.discrete(1, 0.5, then=0.1), gaps=[stats.gamma(2, scale=3), "lfr:1"]),
            "shocks(discrete(1, 0.5, then=0.1), gaps=[scipy.gamma:a=2,scale=3, lfr:1])",
        ),
        ("excess(gamma:2, at=1e0)", c.excess("gamma:2", 1), "excess(gamma:2, at=1)"),
        ("piecewise(breaks=1, rates=[0,2])", c.piecewise([0, 2], [1]), "piecewise(rates=[0, 2], breaks=[1])"),
    ],
)
def test_text_and_python_give_one_name_that_reads_back(text, built, name):
    assert as_law(text).name == built.name == as_law(name).name == name


@pytest.mark.parametrize("example", [example for example, _ in LAW_HELP])
def test_listed_examples_are_laws(example):
    law = as_law(example)
    assert as_law(law.name).name == law.name


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("weibul:2", "Did you mean 'weibull'"),
        ("paralel(gamma:2, count=2)", "Did you mean 'parallel'"),
        ("weibull(2)", "Write weibull:2"),
        ("weibull:2,3", "One law is needed"),
        ("weibull:2,", "theta must be"),
        ("weibull:nan", "theta must be"),
        ("standby:2", "in brackets"),
        ("standby(gamma:2", "lacks a closing"),
        ("standby(gamma:2, lfr:1))", "closes nothing"),
        ("standby(gamma:2, lfr:1) x", "Unknown law"),
        ("standby(gamma:2, lfr:1)(2)", "closes nothing"),
        ("standby()", "two laws or more"),
        ("standby(gamma:2)", "two laws or more"),
        ("standby(gamma:2, lfr:1, count=2)", "one law and a count"),
        ("parallel(gamma:2, 3)", "is 2 laws"),
        ("parallel(exponential, 3)", "Write it as in"),
        ("parallel(scipy.gamma:2, 3)", "too many unnamed"),
        ("parallel(gamma:2, cuont=3)", "Did you mean 'count'"),
        ("parallel(gamma:2, count=2, count=3)", "given twice"),
        ("parallel(gamma:2, count=2.5)", "whole number"),
        ("parallel(gamma:2, count=0)", "whole number"),
        ("standby(standby(gamma:2, count=1000), count=1000)", "too many draws"),
        ("mixture(gamma:2, lfr:1, weights=[0.5, 0.6])", "add up to 1"),
        ("mixture(gamma:2, lfr:1, weights=1)", "one weight for each"),
        ("scaled(gamma:2)", "Write it as in"),
        ("scaled(gamma:2, by=-1)", "by must be"),
        ("scaled(gamma:2, lfr:1, by=2)", "one law here"),
        ("scaled(" * 13 + "lfr:1" + ", by=2)" * 13, "brackets deep"),
        ("shocks([0.9, 0.5])", "must start with 1"),
        ("shocks([1, 0.5, 0.6])", "cannot rise"),
        ("shocks(gamma:2)", "not a discrete law"),
        ("shocks([1, 0.5], rate=2, gaps=gamma:2)", "not both"),
        ("shocks([1], gaps=[gamma:2, lfr:1])", "laws for the gaps"),
        ("excess(gamma:2, at=1e9)", "earlier time"),
        ("piecewise(rates=[1, 0], breaks=[1])", "never fail"),
        ("piecewise(rates=[1, 2, 3], breaks=[2, 1])", "must increase"),
        ("piecewise(rates=[1, 2], breaks=[])", "one more rate"),
        ("discrete(1, 0.5)", "is discrete"),
        ("", "Unknown law"),
        ([], "No law"),
        (None, "not a law"),
        (2.0, "not a law"),
    ],
)
def test_refusals_name_the_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        as_law(spec)


def test_scipy_stats_is_imported_only_for_its_own_laws():
    code = (
        "import sys; from mcengine.laws.parse import as_law; "
        "as_law('parallel(gamma:2, count=[1, 0.5])').survival(1.0); print('scipy.stats' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
