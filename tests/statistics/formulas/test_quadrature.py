"""No unchecked quadrature: narrow and discontinuous kernels get the right efficiency, or are simulated."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special

import mcengine as mc
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.formulas.limit import centre_of

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")


def against_weibull(statistic, **options):
    [row] = mc.efficiency(statistic, "weibull", **options).to_pylist()
    return row


def by_scipy(psi, points):
    """The null variance and the absolute efficiency against Weibull laws, from an influence function."""
    edges = [0.0, *sorted(point for point in points if point > 0), 60.0]

    def mean(f):
        pieces = itertools.pairwise(edges)
        return sum(integrate.quad(lambda x: f(x) * math.exp(-x), a, b, epsabs=1e-14)[0] for a, b in pieces)

    centre, along_scale = mean(psi), mean(lambda x: psi(x) * (x - 1))

    def projected(x):
        return psi(x) - centre - along_scale * (x - 1)

    variance = mean(lambda x: projected(x) ** 2)
    return variance, abs(mean(lambda x: projected(x) * (1 + (1 - x) * math.log(x)))) / math.sqrt(variance)


def check(text, psi, points):
    row = against_weibull(text)
    assert row["method"] == "quadrature", text
    assert (row["null_variance"], abs(row["efficiency"])) == approx(by_scipy(psi, points), rel=2e-5), text


def test_narrow_kernels_of_one_index(rng):
    for _ in range(4):
        c, w = round(rng.uniform(0.3, 3), 3), float(f"{10 ** rng.uniform(-4, -1):.2g}")
        kernels = {
            f"(Y - {c})^2 < {w}^2": lambda x, c=c, w=w: float(abs(x - c) < w),
            f"Y*Y + {c}^2 < {w}^2 + 2*{c}*Y" if w > 2e-3 else f"abs(Y - {c}) < {w}": (
                lambda x, c=c, w=w: float(abs(x - c) < w)
            ),
            f"Y^2 + exp(-((Y - {c})/{w})^2)/{w}": lambda x, c=c, w=w: (
                x * x + math.exp(-(((x - c) / w) ** 2)) / w
            ),
            f"1/(1 + ((Y - {c})/{w})^2)": lambda x, c=c, w=w: 1 / (1 + ((x - c) / w) ** 2),
            f"1/(1 + exp((Y - {c})/{w}))": lambda x, c=c, w=w: special.expit((c - x) / w),
        }
        for body, psi in kernels.items():
            check(f"E[{body}]", psi, [c + k * w for k in (-300, -30, -6, -1, 0, 1, 6, 30, 300)])


@pytest.mark.parametrize("width", [0.3, 0.03, 0.001])
def test_a_narrow_normal_kernel_of_two_indices(width):
    def psi(x):
        return (
            2 * width * math.sqrt(2 * math.pi) * math.exp(width**2 / 2 - x) * special.ndtr(x / width - width)
        )

    check(f"U[exp(-((Y1 - Y2)/{width})^2/2)]", psi, [width, 8 * width])


@pytest.mark.parametrize(
    ("text", "kernel"),
    [
        ("U[1/(1 + 400*(Y1 - Y2)^2)]", lambda a, b: 1 / (1 + 400 * (a - b) ** 2)),
        ("U[exp(-(log(Y1/Y2)/0.05)^2)]", lambda a, b: np.exp(-((np.log(a / b) / 0.05) ** 2))),
        ("U[(Y1 - Y2 - 1)^2 < 0.01]", lambda a, b: ((abs(a - b) - 1) ** 2 < 0.01) / 2),
        ("U[Y1*Y2*exp(-Y1*Y2) > 0.36]", lambda a, b: 1.0 * (a * b * np.exp(-a * b) > 0.36)),
    ],
)
def test_pairs_against_simulation(text, kernel, rng):
    """Hoeffding's variance is four times the covariance of two terms that share a time."""
    a, b, c = rng.exponential(size=(3, 1_000_000))
    with_b, with_c = kernel(a, b), kernel(a, c)
    mean, along_scale = with_b.mean(), (with_b * (a - 1)).mean()
    terms = 4 * (with_b - mean - along_scale * (a - 1)) * (with_c - mean - along_scale * (a - 1))
    row = against_weibull(text)
    assert row["method"] == "quadrature"
    assert row["null_variance"] == approx(terms.mean(), abs=4 * terms.std() / 1000)
    assert centre_of(mc.statistic(text).tree, 100) == approx(mean, abs=4 * with_b.std() / 1000)


@pytest.mark.parametrize("text", ["U[(Y1 - 1)^2 + (Y2 - 1)^2 < 0.25]", "E[Y^-0.49]"])
def test_efficiency_is_simulated_and_marked_so_if_no_two_levels_agree(text):
    table = mc.efficiency(text, "weibull", n=40, replications=500)
    assert table["method"].to_pylist() == ["simulated"]
    assert "Estimated by simulation, not by quadrature" in mc.render(table, "text")
    assert "those at n = 40" in mc.render(table, "text")


@pytest.mark.parametrize("p", [-0.4, -0.45, -0.47])
def test_a_variance_that_comes_mostly_from_very_short_times(p):
    row = against_weibull(f"E[Y^{p}]")
    assert row["method"] == "quadrature"
    assert row["null_variance"] == approx(
        math.gamma(1 + 2 * p) - (1 + p * p) * math.gamma(1 + p) ** 2, rel=2e-6
    )


def test_a_rough_influence_function_of_a_subclass_is_not_trusted():
    class Above(BuiltIn):
        family, summary, citation = "above", "", ""

        def compute(self, batch):
            return (batch.tiles > 0.7 * batch.tiles.mean(axis=1, keepdims=True)).mean(axis=1).ravel()

        def influence(self, x):
            return 1.0 * (x > 0.7)

    row = against_weibull(Above(), n=400, replications=4000)
    variance, _ = by_scipy(lambda x: float(x > 0.7), [0.7])
    assert row["method"] == "simulated"
    assert row["null_variance"] == approx(variance, abs=4 * row["null_variance_se"])
