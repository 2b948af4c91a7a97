"""`Avg`, `Int` and `Sup`: the brackets that run over a variable, which is called t here.

A *knot* is a value of t at which a comparison, `min`, `max` or `abs` changes its branch, as Y <= t does at
each time. The knots cut the half-line into *pieces*. A *step* is a sum over the sample that is constant on
each piece, so that one sort and one running sum give it for all t. Any other average that depends on t is
*direct*: it is computed afresh at each t.

`terms` and `knots` solve for the knots, and `analysis` rewrites the body in terms of steps. `closed_forms`
integrates or maximises a piece exactly where it can. `in_lanes` turns the commonest case into a plan for the
interpreter. For the others, `pieces` does the sorting and `adaptive` the numerical work. `brackets` chooses
among these, and `faults` explains a failure.
"""
