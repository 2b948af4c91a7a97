"""Writing the results of `judge` as the simulation section of a paper, in LaTeX.

`section.py` puts the subsections together, and `manuscript.py` has what they share. The section states
methods and results only: the checks and the advice belong to the HTML report.
"""
