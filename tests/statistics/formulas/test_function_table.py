"""The table of formula functions states only true facts, and the interpreter agrees with NumPy."""

import numpy as np
import pytest

import mcengine as mc
from mcengine.statistics.formulas.functions import FUNCTIONS, functions_where

GRID = np.array([-2.5, -1.0, -0.25, 0.0, 0.25, 1.0, 2.0, 3.5])


@pytest.mark.parametrize("name", FUNCTIONS)
@np.errstate(all="ignore")
def test_the_declared_properties_hold_on_a_grid(name):
    function = FUNCTIONS[name]
    arguments = np.array(np.meshgrid(*[GRID] * function.arguments, indexing="ij"))
    apply = np.vectorize(function.numpy)
    values = apply(*arguments)
    assert function.defined_everywhere == np.isfinite(values).all()
    if function.never_negative:
        assert not (values < 0).any()
    if function.keeps_sign:
        assert not (values[(arguments >= 0).all(axis=0)] < 0).any()
    if function.increasing:
        assert not any((np.diff(values, axis=axis) < 0).any() for axis in range(values.ndim))
    if function.even:
        np.testing.assert_array_equal(apply(*-arguments), values)
    if function.symmetric:
        np.testing.assert_array_equal(values.T, values)


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
@pytest.mark.parametrize("name", functions_where(lambda each: each.by_name and not each.constants_only))
def test_the_interpreter_agrees_with_numpy(name, rng):
    function, x = FUNCTIONS[name], rng.uniform(0, 1 if name == "asin" else 3, size=70)
    text = ", ".join(["X", "X^2"][: function.arguments])
    expected = function(*[x, x**2][: function.arguments]).mean()
    assert mc.statistic(f"E[{name}({text})]")(x) == pytest.approx(expected, rel=1e-12)
