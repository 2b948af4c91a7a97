"""Judging a new statistic as a referee would.

`judge.py` runs the stages on a `JudgedStatistic` for each value of the parameters, under the author's
`Design`: `null_law`, `checks`, `equivalent_tests`, `power_comparison`, `efficiencies` and `classic_datasets`.
Each stage returns `Remark`s, and most return tables too. `write_up.py` presents the `Results` as a
`Judgement`, and `section/` writes them as the simulation section of a paper.
"""
