"""Slow, literal twins of the statistics, written from their definitions and sharing no code with them.

Scalar sums are carried to 120 digits. Double and triple sums visit every term, in floats.
"""

import math
from fractions import Fraction

import mpmath
import numba
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 120
TOLERANCE = 1e-12


def exceeds(left, right):
    """Whether left > right by more than the relative tolerance for ties."""
    return left > right * (1 + TOLERANCE)


def ordered(times, event=None):
    """The times in order, with failures before censored times at ties, and a flag for each failure."""
    event = [True] * len(times) if event is None else event
    pairs = sorted(zip(map(float, times), map(bool, event), strict=True), key=lambda p: (p[0], not p[1]))
    return [time for time, _ in pairs], [is_failure for _, is_failure in pairs]


def survival(failed):
    """The Kaplan-Meier estimate S_0 … S_n after each ordered time, as exact fractions."""
    n, levels = len(failed), [Fraction(1)]
    for k, is_failure in enumerate(failed, start=1):
        levels.append(levels[-1] * (1 - Fraction(int(is_failure), n - k + 1)))
    return levels


def masses(failed):
    """The Kaplan-Meier masses. Any mass that is left over goes to the last time."""
    s, n = survival(failed), len(failed)
    return [s[k - 1] - s[k] for k in range(1, n)] + [s[n - 1]]


def precise(fractions):
    """Fractions as 120-digit numbers."""
    return [mp.mpf(f.numerator) / f.denominator for f in fractions]


class Weighted:
    """Times `y` with their Kaplan-Meier masses `w`. The times are divided by their mean, unless `raw`."""

    def __init__(self, times, event=None, raw=False):
        z, failed = ordered(times, event)
        self.w = precise(masses(failed))
        unit = 1 if raw else mp.fdot(self.w, z)
        self.y = [mp.mpf(time) / unit for time in z]

    def mean(self, function):
        return mp.fdot(self.w, map(function, self.y))

    def phi(self, s):
        """The empirical Laplace transform at s."""
        return self.mean(lambda y: mp.exp(-s * y))

    def moment(self, k):
        return self.mean(lambda y: y**k)

    def floats(self):
        return np.array(self.y, dtype=float), np.array(self.w, dtype=float)

    def pairs(self):
        """The V-statistic for P(Y1 > Y2)."""
        y, w = self.floats()
        return w @ exceeds(y[:, None], y[None, :]) @ w

    def triples(self):
        return triple_sums(*self.floats())


@numba.njit
def triple_sums(y, w):
    """The V-statistics with the kernels [Y1 > Y2 + Y3] and max(Y1 - Y2 - Y3, 0)²."""
    proportion = q = 0.0
    for i in range(len(y)):
        for j in range(len(y)):
            inner_proportion = inner_q = 0.0
            for k in range(len(y)):
                inner_proportion += w[k] * (y[i] > (y[j] + y[k]) * (1 + TOLERANCE))
                inner_q += w[k] * max(y[i] - y[j] - y[k], 0.0) ** 2
            proportion += w[i] * w[j] * inner_proportion
            q += w[i] * w[j] * inner_q
    return proportion, q


def nbu2(times, event=None):
    x = Weighted(times, event)
    return float(x.mean(lambda y: y * mp.exp(-y)) + x.phi(1) ** 2 - x.phi(1))


def nbul(times, event=None, s=0.5, r=1):
    x, s, f = Weighted(times, event), mp.mpf(s), math.factorial
    first = (x.moment(r + 1) / (s * (r + 1)) + (-1) ** r * f(r) / s ** (r + 2)) * (1 - x.phi(s))
    terms = ((-1) ** i * s ** (r - i) * x.moment(r - i + 1) / f(r - i + 1) for i in range(r + 1))
    return float(first - f(r) / s ** (r + 1) * mp.fsum(terms))


def uba(times, event=None):
    x = Weighted(times, event)
    return float(x.triples()[0] - x.phi(1) * x.pairs())


def ubact(times, event=None):
    x = Weighted(times, event)
    return float(x.triples()[1] / x.phi(1) - 1)


def nbuc2(times, event=None, r=0, s=0):
    x, a, b = Weighted(times, event), r + 3, s + 1
    m_a, m_b, m_c = (x.moment(k) / math.factorial(k) for k in (a, b, a + b))
    return float(1 - m_c / (m_a * m_b))


def nbu2_paper(times):
    x, n = Weighted(times, raw=True), len(times)
    return float(n * (x.mean(lambda y: y * mp.exp(-y)) + x.phi(1) ** 2 - x.phi(1)) / (n - 1))


def nbul_paper(times, s=0.5):
    x, s = Weighted(times, raw=True), mp.mpf(s)
    return float((-1 + s * x.moment(1) + (1 - s**2 * x.moment(2) / 2) * x.phi(s)) / s**3)


def uba_paper(times, gamma=1):
    x = Weighted(times, raw=True)
    return float(x.triples()[0] - x.phi(gamma) * x.pairs())


def ubact_paper(times, event=None):
    x = Weighted(times, event)
    return float((x.triples()[1] - x.phi(1)) / 2)


def nbuc2_paper(times, r=0, s=0):
    x, n, a, b, f = Weighted(times), len(times), r + 3, s + 1, math.factorial
    y, _ = x.floats()
    products = (y[:, None] ** a * y[None, :] ** b)[~np.eye(n, dtype=bool)]
    return float(math.fsum(products) / (n * (n - 1) * f(a) * f(b)) - x.moment(a + b) / f(a + b))


def printed_terms(times, event):
    """The papers' ordered times Z, Kaplan-Meier estimate S and gaps D, each indexed from 0."""
    times, failed = ordered(times, event)
    z = [mp.mpf(time) for time in [0, *times]]
    return z, precise(survival(failed)), [0, *(z[k] - z[k - 1] for k in range(1, len(z)))]


def nbul_paper_censored(times, event=None, s=0.5):
    (z, level, d), s, ks = printed_terms(times, event), mp.mpf(s), range(1, len(times) + 1)
    phi = mp.fsum(level[k - 1] * d[k] for k in ks)
    omega = 2 * mp.fsum(z[k] * level[k - 1] * d[k] for k in ks)
    theta = mp.fsum(mp.exp(-s * z[k]) * ((level[k - 2] if k > 1 else 1) - level[k - 1]) for k in ks)
    return float((-1 + s * phi + (1 - s**2 * omega / 2) * theta) / s**3)


def nbu2_paper_censored(times, event=None):
    z, level, d = (np.array(terms, dtype=float) for terms in printed_terms(times, event))
    a = (np.exp(-z) * d)[1:]
    v = np.cumsum([0, *(level[:-1] * d[1:])])
    double = 0.0
    for a_i, z_i in zip(a, z[1:], strict=True):
        sums = z_i + z[1:]
        counts = np.sum(~exceeds(z[None, 1:], sums[:, None]), axis=1)
        double += a_i * (a @ v[np.where(exceeds(z[-1], sums), counts, 0)])
    return float((a @ level[:-1]) * (a @ (level[:-1] * z[:-1])) + a @ v[:-1] - double)


def hp_nbu_count(times):
    """The number of ordered triples i > j > k with x_i > x_j + x_k. An equality counts as 1/2."""
    x, total = np.sort(np.asarray(times, dtype=float)), 0.0
    j, k = np.tril_indices(len(x), -1)
    pair_sums = x[j] + x[k]
    for i in range(2, len(x)):
        sums = pair_sums[j < i]
        above, below = exceeds(x[i], sums), exceeds(sums, x[i])
        total += above.sum() + (~above & ~below).sum() / 2
    return total


def hp_nbu(times):
    n = len(times)
    return 2 * hp_nbu_count(times) / (n * (n - 1) * (n - 2))


def spacings(times):
    """The normalised spacings D_1 … D_n, as exact fractions."""
    x, n = [Fraction(0), *sorted(map(Fraction, map(float, times)))], len(times)
    return [(n - i + 1) * (x[i] - x[i - 1]) for i in range(1, n + 1)]


def hp_nbue(times):
    totals, n = np.cumsum(spacings(times)), len(times)
    return float(sum(totals[:-1]) / totals[-1] / n - Fraction(n - 1, 2 * n))


def hp_dmrl(times):
    x, n = sorted(map(Fraction, map(float, times))), Fraction(len(times))
    ranks = map(Fraction, range(1, len(x) + 1))
    c = [4 * i**3 / 3 - 4 * n * i**2 + 3 * n**2 * i - n**3 / 2 + n**2 / 2 - i**2 / 2 + i / 6 for i in ranks]
    return float(sum(ci * xi for ci, xi in zip(c, x, strict=True)) / (n**4 * sum(x) / n))


def deshpande(times, b=0.44):
    x = np.asarray(times, dtype=float)
    return float(exceeds(x[:, None], b * x[None, :])[~np.eye(len(x), dtype=bool)].mean())


def spacing_score(times, six_times_score):
    """Σ a_j D_j / Σ D_j, where `six_times_score` gives the integer 6 a_j."""
    d = spacings(times)
    return float(sum(six_times_score(j) * dj for j, dj in enumerate(d, start=1)) / (6 * sum(d)))


def klefsjo_ifr(times):
    n, m = len(times), len(times) + 1
    return math.sqrt(7560 / n**7) * spacing_score(times, lambda j: m**3 * j - 3 * m**2 * j**2 + 2 * m * j**3)


def klefsjo_ifra(times):
    n = len(times)
    return math.sqrt(210 / n**5) * spacing_score(
        times, lambda j: 2 * j**3 - 3 * j**2 + j * (1 - 3 * n - 3 * n**2) + 2 * n + 3 * n**2 + n**3
    )


def value(spec, times, event=None):
    """The twin of a statistic written as `name` or `name:key=value,key=value`."""
    name, _, settings = spec.partition(":")
    pairs = (setting.split("=") for setting in settings.split(",") if setting)
    parameters = {key: int(text) if text.isdigit() else float(text) for key, text in pairs}
    twin = globals()[name.replace("-", "_")]
    return twin(times, **parameters) if event is None else twin(times, event, **parameters)


def ttt_sample(times, event):
    """The complete sample whose normalised spacings are the total times on test between failures."""
    z, failed = ordered(times, event)
    z = [Fraction(time) for time in z]
    on_test = [
        0,
        *(sum(min(other, t) for other in z) for t, is_failure in zip(z, failed, strict=True) if is_failure),
    ]
    r = len(on_test) - 1
    steps = [(on_test[j] - on_test[j - 1]) / (r - j + 1) for j in range(1, r + 1)]
    return np.array(np.cumsum(steps), dtype=float)


def censoring_law(z, failed, position):
    """The censoring times that the conditional bootstrap may give one unit, and their probabilities."""
    if not failed[position]:
        return [z[position]], [1.0]
    values, probabilities, left = [], [], 1.0
    for later in range(position + 1, len(z)):
        if not failed[later]:
            values.append(z[later])
            probabilities.append(left / (len(z) - later))
            left -= probabilities[-1]
    return [*values, math.inf], [*probabilities, left]


def km_bootstrap(times, event, replications, rng):
    """Times and event flags from the conditional bootstrap: a row a replicate, a column an ordered unit."""
    z, failed = ordered(times, event)
    lifetimes = rng.exponential(sum(z) / sum(failed), (replications, len(z)))
    laws = (censoring_law(z, failed, position) for position in range(len(z)))
    ends = np.column_stack(
        [rng.choice(values, replications, p=probabilities) for values, probabilities in laws]
    )
    return np.minimum(lifetimes, ends), lifetimes <= ends


def wear_out_score(times, event=None):
    """The standardised cumulative total time on test statistic."""
    z, failed = ordered(times, event)
    on_test = [
        sum(min(other, t) for other in z) for t, is_failure in zip(z, failed, strict=True) if is_failure
    ]
    whole = sum(z)
    terms = len(on_test) - (on_test[-1] == whole)
    return (sum(on_test[:terms]) / whole - terms / 2) / math.sqrt(terms / 12)


def at_equal_rates(values, rates):
    """The p-value of values[0], with the replicates adjusted to its fitted rate by local regression."""
    u = (rates - rates[0]) / rates.std()
    weights = np.exp(-2 * u**2)
    residuals = values - np.polyval(np.polyfit(u, values, 2, w=np.sqrt(weights)), u)
    return weights[residuals >= residuals[0]].sum() / weights.sum()
