"""Judging a new statistic as a referee would.

`judge.py` runs the stages on a `JudgedStatistic`: `null_law`, `checks`, `equivalent_tests`,
`power_comparison` and `classic_datasets`. Each stage returns `Remark`s, and most return tables too.
`write_up.py` presents them all as a `Judgement`.
"""
