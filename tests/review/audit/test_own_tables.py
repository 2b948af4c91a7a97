"""Every table of critical values or power that mcengine renders is read back, and audited as reproduced."""

import warnings
from functools import cache

import pytest

import mcengine as mc
from mcengine._util.table_kinds import describe, with_request
from mcengine.laws.censoring import name_of
from mcengine.reader.request import Request
from mcengine.report.formats import FORMATS, render
from mcengine.report.page import Rerun, Section, write_page
from mcengine.report.parquet import write_table
from mcengine.review.audit.cells import last_place
from mcengine.review.audit.printed import Instructions, read_printed
from mcengine.review.audit.printed.user_statistics import wanted_tests

pytestmark = pytest.mark.filterwarnings(
    "error::mcengine.errors.McengineWarning", "ignore::mcengine.errors.UnitWarning"
)

REPLICATIONS = 2000
LONG = "1/(1+a) - E[exp(-a*Y)] + (E[Y^2] - 2)/100; a=1,2"
VERY_LONG = " + ".join(f"E[exp(-{k}*Y)]/{k}" for k in range(1, 9))
MIXTURE = "mixture(exponential, gamma:3, weights=[0.3, 0.7])"
SIX = ["nbul:s=0.5,1", "ks", "lorenz:p=0.1,0.25", "hp-nbue:tail=both"]
# The statistics, the laws (none for critical values) and the other arguments of each table.
REQUESTS = {
    "one statistic": (["nbu2"], [], {"n": [10, 20], "alpha": [0.1, 0.05]}),
    "exact, lower and two-sided": (["gini", "gini:tail=both", "greenwood", "gnedenko"], [], {"n": [5, 10]}),
    "discrete": (["proschan-pyke", "hp-nbu", "deshpande"], [], {"n": [5, 8], "alpha": [0.1, 0.05]}),
    "formulas, split": ([LONG, "-E[Y^2]", "T = E[Y*(Y<1)]; tail=both", VERY_LONG], [], {"n": 10}),
    "names like headings and units": (
        ["p = E[Y^3]", "100*E[Y^2]", "mean = E[log(Y)]", "moran"],
        [],
        {"n": 8},
    ),
    "names like laws and levels": (["W = E[Y^2]"], ["emnw:3", "gompertz:1e-05"], {"n": 8, "alpha": 0.2}),
    "parameters like levels": (
        ["E[exp(-p*Y)]; p=0.05", "E[Y^alpha]; alpha=0.1"],
        ["gamma:2"],
        {"n": 8, "alpha": 0.2},
    ),
    "a supremum": (["Sup[t: abs(E[(Y>t)] - exp(-t))]"], ["gamma:2"], {"n": 8}),
    "schemes": (
        ["nbu2", "ks"],
        [],
        {"n": 12, "censoring": ["none", "type1:20%", "type2:25%", "progressive(0*7,4)"]},
    ),
    "one power": (["weibull-lr"], ["gamma:2"], {"n": 10}),
    "laws across, split": (
        ["E[Y^2] - 2"],
        [
            "exponential",
            "weibull:0.8,1.2,1.5,2",
            "uniform",
            "lfr:1,2",
            "chen:1",
            MIXTURE,
            "scipy.lognorm:s=0.5",
        ],
        {"n": 10, "alpha": [0.1, 0.05]},
    ),
    "statistics across": ([LONG, "nbu2", "envelope"], ["weibull:2", MIXTURE], {"n": [10, 15]}),
    "statistics down, n across": ([*SIX, LONG], ["halfnormal"], {"n": [10, 20], "alpha": [0.1, 0.05]}),
    "statistics down, laws across": (
        [*SIX, VERY_LONG],
        ["weibull:1.5,2", "emnw:3", "emnw:3,theta=0.25"],
        {"n": [10, 12]},
    ),
    "censored powers": (
        ["nbu2", "ks"],
        ["weibull:2"],
        {"n": 12, "censoring": ["exponential:20%", "none", "progressive(2,0,0,2,0,0,0,0)"]},
    ),
    "ipcw": (["U[min(Y1, Y2)]"], ["weibull:2"], {"n": 12, "censoring": "exponential:20%", "method": "ipcw"}),
    "ipcw points": (["U[min(Y1, Y2)]"], [], {"n": 12, "censoring": "exponential:20%", "method": "ipcw"}),
    "exact under censoring": (["hp-nbue"], [], {"censoring": "progressive(0*7,4)", "method": "ttt"}),
    "normal": (["greenwood", "nbu2:tail=both"], ["exponential", "weibull:2"], {"n": 10, "rule": "normal"}),
    "normal, censored": (
        ["nbu2"],
        ["exponential", "weibull:2"],
        {"n": 15, "censoring": ["type1:20%", "type2:20%"], "method": "ttt", "rule": "normal"},
    ),
    "bootstrap": (
        ["nbu2"],
        ["weibull:2"],
        {"n": 15, "censoring": ["none", "type1:20%"], "rule": "bootstrap"},
    ),
    "another method": (["nbu2", LONG], ["weibull:2"], {"n": 12, "censoring": "uniform:30%", "method": "ttt"}),
    "digits": (
        ["nbul", "gini:tail=both", "hp-nbu", "proschan-pyke"],
        [],
        {"n": [4, 10], "alpha": [0.05, 0.01], "digits": 3},
    ),
    "digits, powers": (
        ["nbu2", "hp-nbue", "envelope"],
        ["weibull:1.5,5"],
        {"n": 10, "censoring": ["none", "type2:20%"], "digits": 2},
    ),
    "digits, normal": (["nbu2"], ["exponential", "weibull:2"], {"n": 10, "rule": "normal", "digits": 2}),
    "digits, bootstrap": (
        ["nbu2"],
        ["weibull:2"],
        {"n": 15, "censoring": ["none", "type1:20%"], "rule": "bootstrap", "digits": 1},
    ),
}


@cache
def made(request):
    statistics, laws, options = REQUESTS[request]
    effort = {} if "digits" in options else {"replications": REPLICATIONS}
    options = {"alpha": 0.05, "seed": 1, "workers": 1} | effort | options
    with warnings.catch_warnings(action="ignore"):
        return mc.power(statistics, laws, **options) if laws else mc.critical_values(statistics, **options)


def audited_statistics(request):
    return [each for each in REQUESTS[request][0] if each != "envelope"]


def saved(table, form, folder):
    path = folder / "table"
    if form == "parquet":
        write_table(table, path)
    elif form == "page":
        write_page(path, "A study", [Section("Results", table=table)], Rerun("mcengine run study.toml"))
    elif form == "labelled latex":
        labels = {name: f"S_{{{k}}}" for k, name in enumerate(dict.fromkeys(table["statistic"].to_pylist()))}
        path.write_text(mc.render(with_request(table, labels=labels), "latex"), "utf-8")
    elif form == "ascii":
        path.write_text(render(table, "text", "ascii"), "ascii")
    else:
        path.write_text(mc.render(table, form), "utf-8")
    return path


def expected_cells(table, statistics):
    """Return the value of each cell under its key, from the table's own rows."""
    is_power, rows = describe(table).kind == "power", table.to_pylist()
    return {
        (
            *(row["statistic"], row["censoring"], row.get("alternative"), row["n"]),
            row["alpha"] / 2 if "tail=both" in row["statistic"] and not is_power else row["alpha"],
            None if is_power else row["tail"],
        ): row["power" if is_power else "critical_value"]
        for row in rows
        if row["statistic"] in statistics and abs(row["power" if is_power else "critical_value"]) < 1e300
    }


@pytest.mark.parametrize("form", [*FORMATS, "ascii", "labelled latex", "parquet"])
@pytest.mark.parametrize("request_name", REQUESTS)
def test_each_number_is_read_back_with_its_own_design(tmp_path, request_name, form):
    table = made(request_name)
    path, tests = saved(table, form, tmp_path), wanted_tests(audited_statistics(request_name))
    one_alone = wanted_tests(tests[-1].statistics[-1])
    for wanted in (tests, one_alone):
        [printed] = read_printed(path, Instructions(wanted, REPLICATIONS), Request()).tables
        expected = expected_cells(table, [each.name for test in wanted for each in test.statistics])
        assert len(printed.cells) == len(expected)
        for cell in printed.cells:
            design = cell.design
            key = (design.statistic.name, name_of(design.scheme))
            key += (cell.law.name if cell.law else None, cell.n, cell.tail_probability)
            key += (None if cell.law else cell.tail or design.statistic.tail,)
            assert cell.value == pytest.approx(
                expected.pop(key), rel=1e-9, abs=float(last_place(cell.text))
            ), key
            options = REQUESTS[request_name][2]
            assert not design.scheme or design.method == options.get("method", design.method)
            assert design.is_subsampled == (options.get("rule") == "bootstrap")
            assert (design.rule or "simulated") == options.get("rule", "simulated")


@pytest.mark.parametrize("request_name", REQUESTS)
def test_each_table_is_audited_as_reproduced(tmp_path, request_name):
    """Every form gives the same cells, by the test above, so the forms are taken in turn."""
    forms = [*FORMATS, "page"]
    table, form = made(request_name), forms[list(REQUESTS).index(request_name) % len(forms)]
    found = mc.audit_table(
        saved(table, form, tmp_path),
        audited_statistics(request_name),
        REPLICATIONS,
        replications=2000,
        workers=1,
    )
    assert set(found["verdict"].to_pylist()) == {"reproduced"}
    assert not any(found["impossible"].to_pylist())
    assert found.num_rows == len(expected_cells(table, set(table["statistic"].to_pylist()) - {"envelope"}))


@pytest.mark.parametrize(
    ("statistic", "design"),
    [
        (
            "1/(1+a) - E[exp(-a*Y)]; a=1,2",
            {"rivals": ["hp-nbue", "E[Y*log(Y)]"], "censoring": "progressive(0*4,2,2)", "alpha": 0.1},
        ),
        ("E[exp(-X)]; tail=both", {"rivals": ["ks"], "censoring": "type2:20%"}),
    ],
)
def test_the_section_and_the_report_of_judge_are_reproduced(tmp_path, statistic, design):
    laws = ["weibull:1.5", MIXTURE]
    judged = mc.judge(statistic, tmp_path, against=laws, n=10, replications=2000, workers=1, **design)
    own = {name for name in judged["power"]["statistic"].to_pylist() if "exp(" in name}
    count = sum(
        row["statistic"].removesuffix(" on X/mean") in {each.removesuffix(" on X/mean") for each in own}
        for name in ("critical_values", "size", "power", "censored_power")
        for row in judged[name].to_pylist()
    )
    found = mc.audit_table(tmp_path / "simulation.tex", statistic, 2000, replications=2000, workers=1)
    assert found["verdict"].to_pylist() == ["reproduced"] * count
    # The report has all those cells, and the powers of the checks too.
    tables = read_printed(
        tmp_path / "report.html", Instructions(wanted_tests(statistic), 2000), Request()
    ).tables
    in_report = {
        (
            cell.design.statistic.name,
            name_of(cell.design.scheme),
            cell.n,
            cell.law and cell.law.name,
            cell.tail_probability,
        )
        for table in tables
        for cell in table.cells
    }
    keys = ("statistic", "censoring", "n", "alternative", "alpha")
    assert in_report >= {tuple(row[key] for key in keys) for row in found.to_pylist()}
    rival = mc.audit_table(
        tmp_path / "simulation.tex", design["rivals"][0], 2000, replications=2000, workers=1
    )
    assert rival["verdict"].to_pylist() == ["reproduced"] * 6
