"""Local Bahadur efficiencies against closed forms, literal discretisations and other spellings."""

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

import mcengine as mc
from mcengine.cli import main
from mcengine.report.panels import efficiency_panels
from mcengine.report.rows import rows_of
from mcengine.statistics.bahadur import lacks_bahadur
from mcengine.statistics.omnibus import BhLaplace, HmLaplace, Klar

FAMILIES = ["weibull", "gamma", "lfr", "makeham", "emnw:3"]
GAP = "(E[Y <= t] - 1 + exp(-t))"
PAIRS = "(U[abs(Y1 - Y2) < t] - U[2*min(Y1, Y2) < t])"


def bahadur(statistic, families=FAMILIES, **options):
    return mc.efficiency(statistic, families, bahadur=True, **options)["bahadur_efficiency"].to_pylist()


# The literal twin works on many short cells of x. A grid of t lies on their edges, as do the halves of its
# values, so that no influence function jumps inside a cell.
EDGES = np.r_[0.0, 2.0 ** np.arange(-30, 5.5, 1 / 64)]
MASSES = -np.diff(np.exp(-EDGES))
X = ((1 + EDGES[:-1]) * np.exp(-EDGES[:-1]) - (1 + EDGES[1:]) * np.exp(-EDGES[1:])) / MASSES
X = np.where(EDGES[1:] > 0.01, X, (EDGES[1:] + EDGES[:-1]) / 2)  # The exact mean cancels in a tiny cell.
T = EDGES[(EDGES > 2.0**-17) & (EDGES < 32)][::2, None]
DT = T[:, 0] * np.log(2) / 32


def projected(functions):
    """Return the functions less their projections on 1 and x, in coordinates where means are dot products."""
    basis = np.linalg.qr((np.sqrt(MASSES) * [np.ones(len(X)), X]).T)[0]
    scaled = functions * np.sqrt(MASSES)
    return scaled - np.einsum("tk,xk->tx", np.einsum("tx,xk->tk", scaled, basis), basis)


SCORES = projected(np.array([(1 - X) * np.log(X), np.log(X), -X * X, -np.exp(-X), -np.exp(-2 * X)]))
SCORES /= np.linalg.norm(SCORES, axis=1, keepdims=True)


def literal_supremum(psi, both_signs=True):
    drifts = np.einsum("tx,fx->tf", projected(psi), SCORES)
    return (abs(drifts) if both_signs else drifts).max(0).clip(min=0) ** 2 / (projected(psi) ** 2).sum(
        1
    ).max()


def literal_integral(psi, weight):
    rows = projected(psi) * np.sqrt(weight.ravel() * DT)[:, None]
    vector = SCORES[0]
    for _ in range(8):  # The power method. `einsum` starts no threads.
        image = np.einsum("tx,x", rows, vector / np.linalg.norm(vector))
        vector = np.einsum("tx,t", rows, image)
    return (np.einsum("tx,fx->tf", rows, SCORES) ** 2).sum(0) / (image @ image)


# Influence functions, derived by hand and given up to terms in 1 and x.
BELOW = 1.0 * (X <= T)
OF_PAIRS = 2 * (np.exp(-np.maximum(X - T, 0)) - np.exp(-X - T) + (X > T / 2) * np.exp(-T / 2))
LAPLACE = np.exp(-T * X)
TWINS = {
    "ks": lambda: literal_supremum(BELOW),
    "mrl-ks": lambda: literal_supremum(np.minimum(X, T) - BELOW),
    f"Sup[t: {GAP}]; tail=upper": lambda: literal_supremum(BELOW, both_signs=False),
    f"Sup[t: abs{PAIRS}]": lambda: literal_supremum(OF_PAIRS),
    "Sup[t: abs(E[exp(-t*Y)] - 1/(1 + t))*exp(-t)]": lambda: literal_supremum(LAPLACE * np.exp(-T)),
    f"Sup[t: abs{GAP}*(t > 1)*(t < 1.001)]": lambda: literal_supremum(1.0 * (np.ones((1, 1)) >= X)),
    "cvm": lambda: literal_integral(BELOW, np.exp(-T)),
    "ad": lambda: literal_integral(BELOW, -1 / np.expm1(-T)),
    "mrl-cvm": lambda: literal_integral(np.minimum(X, T) - BELOW, np.exp(-T)),
    "bh-laplace:a=2": lambda: literal_integral(LAPLACE * (1 - (1 + T) * X), np.exp(-2 * T)),
    "hm-laplace": lambda: literal_integral(LAPLACE, (1 + T) ** 2 * np.exp(-T)),
    "klar:a=3": lambda: literal_integral(np.maximum(X - T, 0), np.exp(-3 * T)),
    f"Avg[t: {PAIRS}^2]": lambda: literal_integral(OF_PAIRS, np.exp(-T)),
    "Int[t: (E[sin(t*Y)] - t*E[cos(t*Y)])^2*exp(-2*t)]": lambda: literal_integral(
        np.sin(T * X) - T * np.cos(T * X), np.exp(-2 * T)
    ),
}


@pytest.mark.filterwarnings("ignore::mcengine.errors.McengineWarning")
@pytest.mark.parametrize("statistic", TWINS)
def test_against_a_literal_discretisation(statistic):
    assert bahadur(statistic) == approx(TWINS[statistic](), abs=7e-4)


def test_normal_statistics_in_closed_form():
    weibull, gamma = np.pi**2 / 6, np.pi**2 / 6 - 1
    expected = [3 * np.log(2) ** 2 / weibull, 12 * (np.log(2) - 0.5) ** 2 / gamma, 3 / 4, 1, 15 / 16]
    assert bahadur("hp-nbue") == approx(expected, abs=1e-9)
    assert bahadur("hp-nbue:tail=both") == approx(expected, abs=1e-9)
    assert bahadur("hp-nbue:tail=lower") == [0] * 5


@pytest.mark.parametrize(
    ("statistic", "family"),
    [
        ("cox-oakes", "weibull"),
        ("moran", "gamma"),
        ("greenwood", "lfr"),
        ("E[exp(-0.01*Y)]", "emnw:1.01"),
        ("E[exp(-99*Y)]", "emnw:100"),
        ("U[exp(-99*Y1) + exp(-99*Y2) + exp(-99*Y3)]", "emnw:100"),
    ],
)
def test_a_score_test_is_fully_efficient(statistic, family):
    assert bahadur(statistic, family) == approx([1], abs=1e-5)


def test_the_test_of_angus_in_closed_form():
    """With s = e^-t the variance is s²(1 - s²), and the drifts are s²(1 - s)² and t²s²."""
    found = bahadur("Sup[t: abs(E[Y > 2*t] - E[Y > t]^2)]", ["makeham", "lfr"])
    assert found == approx([3 / 16, 4 / np.e**4], abs=1e-5)


SPELLINGS = {
    "ks": [
        "sqrt(n)*Sup[t: abs(exp(-t) - E[Y > t])] + 1/(6*sqrt(n))",
        f"Sup[t: n*{GAP}^2]",
        f"max(Sup[t: {GAP}], Sup[t: -{GAP}])",
        f"-log(Sup[t: max({GAP}, -{GAP})]/E[Y^2])",
        "Sup[t: (t < 1)*abs(E[1 - exp(-Y) <= t] - t)]",
        "Max[abs(i/n - 1 + exp(-Y))]",
    ],
    "cvm": [
        f"n*Int[t: {GAP}^2*exp(-t)]",
        f"sqrt(Int[t: (abs{GAP}*exp(-t/2))^2])",
        f"Int[t: {GAP}*E[Y > t]*{GAP}]",
        f"Avg[t: {GAP}^2]",
        "Int[t: E[Y > t]^2*exp(-t)] - 2*Int[t: E[Y > t]*exp(-2*t)] + 1/3",
    ],
    "ad": [f"Avg[t: (E[Y <= t] < 1)*{GAP}^2/(E[Y <= t]*(1 - E[Y <= t]))]"],
    f"Sup[t: {GAP}] + Sup[t: -{GAP}]": ["Max[i/n + exp(-Y) - 1] + Max[1 - exp(-Y) - (i - 1)/n]"],
    f"Sup[t: abs{PAIRS}]": ["Sup[t: abs(E[(abs(Y1 - Y2) < t) - (min(Y1, Y2) < t/2)])]; tail=upper"],
    "greenwood": ["(E[Y^2] - 2)^2; tail=upper", "abs(E[Y^2] - 2); tail=upper"],
}


@pytest.mark.filterwarnings("ignore::mcengine.errors.McengineWarning")
@pytest.mark.parametrize(("name", "other"), [(k, each) for k, listed in SPELLINGS.items() for each in listed])
def test_other_spellings(name, other):
    assert bahadur(other) == approx(bahadur(name), abs=5e-5)


@pytest.mark.parametrize("form", [BhLaplace, HmLaplace, Klar])
def test_a_built_ins_integral_is_the_same_statistic(form, rng):
    times = rng.weibull(1.5, 15)
    assert mc.statistic(f"{form.integral}; a=2.5")(times) == approx(form(a=2.5)(times), rel=1e-6)


@pytest.mark.filterwarnings("ignore::mcengine.errors.McengineWarning")
@pytest.mark.parametrize(
    ("statistic", "cause"),
    [
        ("entropy", "spacings"),
        ("nbu2-paper-censored", "censored data"),
        ("E[1/Y]", "no finite null variance"),
        (f"Int[t: abs{GAP}*exp(-t)]", "absolute value"),
        (f"Int[t: {GAP}^4*exp(-t)]", "neither the supremum"),
        (f"Int[t: {GAP}^2*exp(t)]", "no null limit"),
        (f"Sup[t: abs{GAP}*exp(t/2)]", "extreme times"),
        (f"Sup[t: abs{GAP}]; tail=lower", "close to its null value"),
        ("Sup[t: t*E[Y > t]]", "not 0 under the null"),
    ],
)
def test_the_reason_where_there_is_none(statistic, cause):
    assert cause in lacks_bahadur(mc.statistic(statistic))


@pytest.mark.parametrize(
    ("statistic", "options", "cause"),
    [
        ("ks", {}, "Add --bahadur"),
        (f"Sup[t: -{GAP}*exp(t/2)]; tail=upper", {}, "no Pitman efficiency. Leave it out"),
        (f"Sup[t: -{GAP}]", {}, "no normal limit.*Add --bahadur"),
        ("entropy", {}, "Leave it out"),
        ("entropy", {"bahadur": True}, "Neither efficiency.*spacings"),
        ("ks", {"bahadur": "no"}, "true or false"),
        ("ks", {"bahadur": True, "against": "emnw"}, "needs a value for beta"),
        ("ks", {"bahadur": True, "against": "emnw:3,theta=0.1"}, "family alone"),
    ],
)
def test_bad_requests(statistic, options, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.efficiency(statistic, **options)


def test_the_column_is_there_only_on_request():
    plain, full = mc.efficiency("nbu2"), mc.efficiency("nbu2", bahadur=True)
    assert full.column_names == [*plain.column_names, "bahadur_efficiency"]
    assert full.select(plain.column_names).to_pylist() == plain.to_pylist()
    assert "Bahadur" not in mc.render(plain)


def test_a_statistic_in_raw_times_is_taken_after_scaling():
    table = mc.efficiency("nbu2-paper", FAMILIES, bahadur=True)
    assert table["bahadur_efficiency"].to_pylist() == approx(bahadur("nbu2"))
    assert "divided by their mean" in " ".join(mc.render(table).split())


def test_a_mixed_table():
    mine = mc.define_statistic(lambda x: x.std(-1) / x.mean(-1), name="mine", tail="lower")
    table = mc.efficiency(["ks", "nbu2", mine], "lfr", bahadur=True, n=50, replications=500)
    omnibus, normal, simulated = table.to_pylist()
    assert (omnibus["efficiency"], omnibus["relative_efficiency"], simulated["bahadur_efficiency"]) == (
        None,
    ) * 3
    assert normal["bahadur_efficiency"] == approx(normal["efficiency"] ** 2)
    for format in ("text", "markdown", "latex", "html", "csv"):
        assert "0.3564" in mc.render(table, format)
    assert "No Bahadur efficiency is given for mine: it has no formula" in mc.render(table)
    [panel] = efficiency_panels(rows_of(table))
    assert [point.value for point in panel.points[:2]] == [omnibus["bahadur_efficiency"], approx(27 / 80)]


def test_the_best_parameter_beats_a_grid():
    [best] = mc.efficiency("hm-laplace", "makeham", bahadur=True, best="a").to_pylist()
    assert best["bahadur_efficiency"] >= max(bahadur("hm-laplace:a=0.5,1,2,3,4,5,10", "makeham"))
    assert bahadur(best["statistic"], "makeham") == [best["bahadur_efficiency"]]


def test_the_command():
    result = CliRunner().invoke(main, ["efficiency", "cvm", "--bahadur", "--against", "weibull,emnw:3"])
    assert result.exit_code == 0, result.output
    assert "0.8072" in result.output
    assert "0.9569" in result.output
