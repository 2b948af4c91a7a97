"""Importance sampling on the spacings, with stratification. docs/digits.md describes the method.

`pilot.py` regresses the statistic on the spacings, and `strata.py` cuts the range of that linear predictor
into strata whose probabilities are exact. `allocation.py` decides how densely to sample each stratum,
`source.py` draws the samples, and `tally.py` counts their values stratum by stratum.
"""
