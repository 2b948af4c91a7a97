"""Simulating until a critical value or a power has a given half-width, by the quicker way of sampling.

`goals.py` holds the stopping rules, and turns a half-width into the standard errors that its runs must reach.
A run, in `runs.py`, estimates one tail of one statistic, plainly or by importance sampling, and `choice.py`
chooses between the two. `rounds.py` gives the work of all the goals to the driver.

What a goal does depends on its own results alone, and never on a clock or on the other goals.
"""
