"""The exact distribution of a linear function of a point that is uniform on the simplex."""

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.jit import kernel


@kernel
def upper_tails(coefficients: Floats, points: Floats) -> Floats:
    """Return P(Σ c_i S_i > w) for each w of `points`, where S is uniform on the simplex.

    The coefficients are in increasing order. The density is a B-spline with those knots (Curry and Schoenberg
    1966), and this is the recurrence of Varsi (1973) for its integral. Every step is a weighted mean, so
    nothing cancels, and tied coefficients need no care. A point takes at most n²/4 steps.
    """
    n = coefficients.size
    tails, means = empty(points.size), empty(n + 1)
    for place in range(points.size):
        w, below = points[place], 0
        while below < n and coefficients[below] <= w:
            below += 1
        above = n - below
        means[0] = 0.0
        for k in range(above):
            means[k + 1] = 1.0
        for j in range(below):
            gap = w - coefficients[j]
            for k in range(above):
                excess = coefficients[below + k] - w
                inverse = 1.0 / (excess + gap)
                means[k + 1] = excess * inverse * means[k + 1] + gap * inverse * means[k]
        tails[place] = means[above]
    return tails
