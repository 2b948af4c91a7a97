"""Auditing a printed table of critical values or powers against a fresh simulation.

`printed/` reads the table into cells. A *reading* says what a cell is, by giving it a model (`models.py`):
either what the paper states, or a *slip*, which is a known mistake such as the wrong tail (`slips.py`).
`measuring.py` simulates the models, `tolerance.py` says when a value matches, and `verdicts.py` gives each
cell its verdict. If a user's table misses, `search.py` looks for the slip that explains it.
"""
