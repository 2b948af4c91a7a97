"""The von Mises expansion, at the exponential law, of formulas whose averages depend on a variable.

`brackets.py` gives every average and variable of a formula an index of its own, so that each term of the
expansion is a multiple integral. `cuts.py` finds where such an integrand is not smooth, and `quadrature.py`
integrates it. `first_order.py` finds the terms of the influence function by the chain rule.
"""
