"""Tables with made-up values, for testing output without simulating."""

from itertools import product

from mcengine._util.table_kinds import make_table

# Enough statistics and alternatives to overflow a page or a legend.
ELEVEN = [
    *["nbu2", "nbul:s=0.5,r=1", "uba", "ubact", "nbuc2:r=0,s=0", "hp-nbu", "hp-nbue", "hp-dmrl"],
    *["deshpande:b=0.44", "klefsjo-ifr", "klefsjo-ifra"],
]
TWELVE = [f"{family}:{theta}" for family in ("lfr", "makeham", "weibull", "gamma") for theta in (1.5, 2, 3)]
# Names with characters that are special in Markdown, HTML, LaTeX or a spreadsheet.
AWKWARD = ["a|b", "<b>", "50%_{x}", "=1+1", "$x$", "[red]", "_é θ≤Ω", "*a*\\~^#&amp;`", "寿命", "-1"]
RUN = {"replications": 100_000, "seed": 7}


def critical_row(**changes):
    """Return one row of a table of critical values, with `changes` applied."""
    row = {"statistic": "nbu2", "n": 20, "censoring": "none", "alpha": 0.05, "tail": "upper", "size": 0.05}
    row |= {"critical_value": 0.044612, "ci_low": 0.04441, "ci_high": 0.04486, "method": "simulated"}
    return row | RUN | {"undefined": 0} | changes


def critical(*rows, **request):
    """Return a table of critical values with these rows."""
    return make_table("critical_values", rows, request)


def power(statistics=("nbu2",), alternatives=("weibull:2",), sizes=(20,), **request):
    """Return a power table in which every cell has a different value: 0.100, 0.102, 0.104 and so on."""
    rows = [
        critical_row(statistic=statistic, alternative=alternative, n=n, power=value)
        | {"ci_low": value - 0.003, "ci_high": value + 0.0034}
        for index, (statistic, alternative, n) in enumerate(product(statistics, alternatives, sizes))
        for value in [0.1 + 0.002 * index]
    ]
    return make_table("power", rows, request)


def efficiency(name="mine"):
    """Return an efficiency table with a row by quadrature, and a simulated row for the statistic `name`."""
    known = {"statistic": "nbu2", "slope": 1 / 16, "null_variance": 5 / 432, "method": "quadrature"}
    simulated = {"statistic": name, "slope": 0.4012, "null_variance": 1.0061, "method": "simulated"}
    simulated |= {"slope_se": 0.002, "null_variance_se": 0.01}
    rows = [
        known | {"efficiency": 0.580948, "relative_efficiency": 1},
        simulated
        | RUN
        | {"efficiency": 0.4, "relative_efficiency": 0.47407, "ci_low": 0.394, "ci_high": 0.406},
    ]
    return make_table("efficiency", [row | {"family": "lfr"} for row in rows], {})


def audit_row(**changes):
    """Return one reproduced cell of an audit, with `changes` applied."""
    row = {"table": "one", "n": 10, "level": 0.95, "printed": 0.12, "printed_text": "0.1200", "z": -1.26}
    row |= {"computed": 0.12112, "ci_low": 0.1207, "ci_high": 0.1215, "reading": "As the paper says."}
    return row | RUN | {"verdict": "reproduced", "expected": "reproduced"} | changes


def named(kind, name):
    """Return a table of `kind` in which a name that users choose, such as a statistic's, is `name`."""
    if kind == "power":
        return power([name, "uba"], ["weibull:2", name], [10, 20])
    if kind == "efficiency":
        return efficiency(name)
    row = {
        "critical_values": critical_row(statistic=name),
        "sample_size": critical_row(statistic=name, alternative=name, power=0.9, ci_low=0.89, ci_high=0.91)
        | {"n_low": 19, "n_high": 21, "expected_failures": 20, "target_power": 0.9},
        "classes": {"law": name, "class": "NBU", "verdict": "holds", "margin": 0.01, "checked_up_to": 31.5},
        "audit": audit_row(table=name),
        "claims": {"paper": name, "subject": "goldfish", "quantity": "value", "verdict": "explained"},
        "checks": {"check": "free of the unit", "passed": False, "finding": name},
        "findings": {"subject": "efficiency", "finding": name},
        "null_law": {"statistic": name, "n": 10, "mean": 0.01, "mean_se": 1e-3, "sd": 0.1, "sd_se": 1e-3},
        "pvalues": {
            "dataset": "liver",
            "n": 39,
            "events": 39,
            "statistic": name,
            "value": 0.2,
            "pvalue": 0.04,
        },
    }[kind]
    return make_table(kind, [row], {})
