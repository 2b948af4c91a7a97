"""The kernels of the Laplace omnibus tests, against the interpreter and the literal twins."""

import naive_rivals
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcengine as mc
from mcengine.statistics.formulas import evaluation
from mcengine.statistics.formulas.pair_sums import HENZE_MEINTANIS, pair_sum_for
from mcengine.sums.batch import Batch

SPECS = [f"{name}:a={a}" for name in ("bh-laplace", "hm-laplace") for a in (0.01, 1, 2, 20)]


def kernel_sums(spec):
    return [node for node in evaluation.sums_of(mc.statistic(spec)._plan) if pair_sum_for(node)]


def awkward_samples(rng, n):
    """Ordinary and widely spread times, ties, zeros, and extreme units."""
    tied = rng.integers(0, 4, (6, n)) * 0.1
    tied[:, 0] = 0.3
    spread = [rng.weibull(shape, n) for shape in (0.03, 0.15, 0.5, 1, 1, 3, 50)]
    return np.sort([*spread, *tied, np.ones(n), np.eye(n)[0], spread[3] * 1e-200, spread[3] * 1e200])


@pytest.mark.parametrize("spec", SPECS)
def test_the_kernels_agree_with_the_interpreter_and_the_twins(spec, rng, monkeypatch):
    (node,) = kernel_sums(spec)
    for n in (2, 3, 4, 5, 52, 101):
        rows = awkward_samples(rng, n)
        values = mc.statistic(spec).compute(Batch.of(rows))[: len(rows)]
        assert_allclose(values, [naive_rivals.value(spec, row) for row in rows], 1e-9, 1e-10)
        by_kernel = evaluation.values_on(node, Batch.of(rows))
        with monkeypatch.context() as patch:
            patch.setattr(evaluation, "pair_sum_for", lambda _: None)
            assert_allclose(by_kernel, evaluation.values_on(node, Batch.of(rows)), 1e-13, 1e-13)


@pytest.mark.filterwarnings("ignore::mcengine.errors.McengineWarning")  # The odd ones are rightly warned of.
def test_a_typed_formula_gets_the_kernel_only_if_it_is_the_same_sum(rng):
    y = rng.exponential(size=9)
    s = (y[:, None] + y) / y.mean()
    for formula, has_kernel, terms in [
        (f"{HENZE_MEINTANIS}; a=3", True, (1 + (s + 4) ** 2) / (s + 3) ** 3),
        (f"{HENZE_MEINTANIS}; a=1e80", False, (1 + (s + 1e80) ** 2) / (s + 1e80) ** 3),
        (f"{HENZE_MEINTANIS}; a=-30", False, (1 + (s - 29) ** 2) / (s - 30) ** 3),
        ("E[(1 + (Y1 + Y2 + 3 + 1)^2)/(Y1 + Y2 + 2)^3]", False, (1 + (s + 4) ** 2) / (s + 2) ** 3),
    ]:
        assert bool(kernel_sums(formula)) == has_kernel
        assert mc.statistic(formula)(y) == pytest.approx(terms.mean(), rel=1e-12, abs=0)


def test_censored_samples_keep_their_kaplan_meier_masses():
    times, masses = np.array([1.0, 2.0, 4.0, 7.0]), np.array([2, 0, 3, 3]) / 8
    s = (times[:, None] + times) / (masses @ times) + 1
    found = mc.statistic(f"{HENZE_MEINTANIS}; a=1")(times, [1, 0, 1, 1])
    assert found == pytest.approx(masses @ ((1 + (s + 1) ** 2) / s**3) @ masses, rel=1e-12)
