"""Statistics that are defined by a formula, such as "E[Y^2]" or "U[abs(Y1 - Y2)]/2".

In the notation, X is a time and Y is a time divided by the sample mean; i is its rank, D its normalised
spacing and T its scaled total time on test. E[...] is a sample mean or, with Y1, Y2 and Y3, a V-statistic.
U[...] is a U-statistic and Max[...] a maximum. All three are called averages here, and the expression in the
brackets is the body (the kernel, in the theory of U-statistics).

`parser` turns the text into a `tree` of the operations in `functions`. `plan` rewrites each average as cheap
sums, which come from `batch_sums` or from a `program` for the interpreter. `limit` and `integrals` evaluate
the same tree at the exponential law, for the influence function. Avg, Int and Sup run over a variable:
`over_t` evaluates them on samples, and `expansion` at the exponential law. `base` and `typed` present all
this as a `Statistic`.
"""
