"""Everything that the stages of `judge` have found, from which its reports are written."""

from dataclasses import dataclass

import pyarrow as pa

from mcengine.review.judge.equivalent_tests import EquivalentTest
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.null_law import NullSummary
from mcengine.review.judge.parameter_values import ParameterValues
from mcengine.review.judge.power_comparison import PowerComparison
from mcengine.review.judge.remark import Remark


@dataclass(frozen=True)
class Results:
    """The results of all the stages.

    `featured` is the value of the parameters that the findings and the conclusion describe. `nulls` has an
    entry for every value, and `equivalents` for each value that gives the same test as a built-in one.
    """

    values: ParameterValues
    featured: JudgedStatistic
    comparison: PowerComparison
    nulls: dict[JudgedStatistic, NullSummary]
    equivalents: dict[JudgedStatistic, EquivalentTest]
    tables: dict[str, pa.Table]
    checks: list[Remark]
    findings: list[Remark]
    conclusion: str
