"""Judging a new statistic: the checks, the findings, and their write-up."""
