"""Tables of several tests and of parameter values, laid out as journals print them. Nothing is simulated."""

import pytest
from printed_tables import read_table

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")
TUNED = "T = 1/(1+a) - E[exp(-a*Y)]; a=1"


@pytest.fixture
def read(tmp_path):
    def run(content, statistic="ad", **options):
        (tmp_path / "table.txt").write_text(content.replace(" // ", "\n"), "utf-8")
        return read_table(tmp_path / "table.txt", statistic, **options)

    return run


def powers(table):
    found = {(cell.n, cell.law.name): cell.text for cell in table.cells}
    assert len(found) == len(table.cells)
    return found


def tabular(*rows, caption=""):
    body = "\\\\\n".join(rows)
    return (
        f"\\begin{{table}}\n\\begin{{tabular}}{{lccccccc}}\\toprule\n{body}\\\\\n\\bottomrule\\end{{tabular}}\n"
        f"\\caption{{{caption}}}\\end{{table}}\n"
    )


# The column AD of every table below. The other tests have the powers 11 to 19.
AD = {
    (20, "weibull:1.4"): "0.32",
    (20, "uniform"): "0.64",
    (50, "weibull:1.4"): "0.75",
    (50, "uniform"): "1.00",
}
AT_20, AT_50 = "W(1.4) 11 32 12 // U 13 64 14", "W(1.4) 15 75 16 // U 17 100 18"
BESIDE = "W(1.4) 11 32 12 15 75 16 // U 13 64 14 17 100 18"
LAYOUTS = {
    "blocks": f"Alt. KS AD CM // n = 20 // {AT_20} // n = 50 // {AT_50}",
    "panels": f"Table 4. Power (%) // Alternative KS A² W² // (a) n = 20 // {AT_20} // (b) n = 50 // {AT_50}",
    "panels with headings": f"Panel A: n = 20 // Alt KS A2 W2 // {AT_20} // Panel B: n = 50 // "
    f"Alt KS A2 W2 // {AT_50}",
    "blocks with a level": f"Alt KS AD CM // n = 20, α = 0.05 // {AT_20} // n = 50, α = 0.05 // {AT_50}",
    "two captions": f"Table 1. Percentage of rejections for samples of size 20 // Alt KS AD CM // {AT_20} // "
    f"Table 2. Percentage of rejections, N = 10000, n = 50 // Alt KS AD CM // {AT_50}",
    "unknown rivals": f"Distribution T_n AD S_n // n=20 // {AT_20} // n=50 // {AT_50}",
    "subscripts from a PDF": f"Alternative KSn ADn CMn // n = 20 // {AT_20} // n = 50 // {AT_50}".replace(
        "W(", "𝑊 ("
    ),
    "superscripts from a PDF": f"Alt. D A 2 W2 // n = 20 // {AT_20} // n = 50 // {AT_50}",
    "rivals named like headings": f"Alt CV AD P // n = 20 // {AT_20} // n = 50 // {AT_50}",
    "a rival called p": f"Alt p AD CM // n = 20 // {AT_20} // n = 50 // {AT_50}",
    "a rival called U": f"Alt KS AD U // n = 20 // {AT_20} // n = 50 // {AT_50}",
    "no corner": f"KS AD CM // n = 20 // {AT_20} // n = 50 // {AT_50}",
    "full names": "Law\tn\tKolmogorov–Smirnov\tAnderson–Darling // Weibull(1.4)\t20\t11\t32 // "
    "\t50\t15\t75 // "
    "Uniform\t20\t13\t64 // \t50\t17\t100",
    "n above the tests": f"n = 20 n = 50 // Alt. KS AD CM KS AD CM // {BESIDE}",
    "the tests above n": "KS AD CM // Alt. 20 50 20 50 20 50 // W(1.4) 11 15 32 75 12 16 // "
    "U 13 17 64 100 14 18",
    "an unknown test above n": "New AD // Alt. n=20 n=50 n=20 n=50 // W(1.4) 11 15 32 75 // U 13 17 64 100",
    "n first": "n Alt KS AD CM // 20 W(1.4) 11 32 12 // U 13 64 14 // 50 W(1.4) 15 75 16 // U 17 100 18",
    "n second": "Alt n KS AD CM // W(1.4) 20 11 32 12 // 50 15 75 16 // U 20 13 64 14 // 50 17 100 18",
    "n low in its block": "n Alt KS AD CM // W(1.4) 11 32 12 // 20 U 13 64 14 // W(1.4) 15 75 16 // "
    "50 U 17 100 18",
    "tests down": "n Test W(1.4) U // 20 KS 11 13 // AD 32 64 // CV 12 14 // 50 KS 15 17 // AD 75 100 // "
    "CV 16 18",
    "tests down, n second": "Statistic n W(1.4) U(0,1) // T1 20 11 13 // 50 15 17 // A² 20 32 64 // "
    "50 75 100",
    "tests down, no corner": "W(1.4) U // n = 20 // KS 11 13 // AD 32 64 // n = 50 // KS 15 17 // AD 75 100",
    "tests called methods": "Method,n,W(1.4),U // Ours,20,11,13 // AD,20,32,64 // Ours,50,15,17 // "
    "AD,50,75,100",
    "tests down, laws above n": "W(1.4) U // Test n=20 n=50 n=20 n=50 // KS 11 15 13 17 // AD 32 75 64 100",
    "tests down, n above laws": "n=20 n=50 // Test W(1.4) U W(1.4) U // KS 11 13 15 17 // AD 32 64 75 100",
    "a block for each test": "n W(1.4) U // New // 20 11 13 // 50 15 17 // AD test // 20 32 64 // "
    "50 75 100 // "
    "Other // 20 12 14 // 50 16 18",
    "a block for each law": "n KS AD // W(1.4) // 20 11 32 // 50 15 75 // Uniform // 20 13 64 // 50 17 100",
    "a table for each test": "Table 1. Power of the KS test // n W(1.4) U // 20 11 13 // 50 15 17 // "
    "Table 2. Power of the AD test // n W(1.4) U // 20 32 64 // 50 75 100",
    "a table for each law": "Table 1. Power against W(1.4) // Test 20 50 // KS 11 15 // AD 32 75 // "
    "Table 2. Power against the uniform distribution // Test 20 50 // KS 13 17 // AD 64 100",
    "continued with more tests": "Table 2. Power, n = 20 // Alt KS CM // W(1.4) 11 12 // U 13 14 // "
    "Table 2 (continued) // Alt AD EP // W(1.4) 32 19 // U 64 19 // Table 3. Power, n = 50 // Alt AD EP // "
    "W(1.4) 75 19 // U 100 19",
    "beside efficiencies": f"Table 1. Bahadur efficiencies // Alt KS AD // W(1.4) 0.5 0.9 // "
    f"Table 2. Powers // "
    f"Alt KS AD CM // n = 20 // {AT_20} // n = 50 // {AT_50}",
    "stars": f"n = 20 n = 50 // Alt. KS AD CM KS AD CM // {BESIDE.replace('100', '*')} // "
    f"* denotes power 100%.",
    "stars unexplained": f"Alt KS AD CM // n = 20 // {AT_20} // n = 50 // W(1.4) 15 75 16 // U ∗ ∗ ∗",
    "an average": f"Alt KS AD CM // n = 20 // {AT_20} // Average 12 48 13 // n = 50 // {AT_50}",
    "classes of laws": "Class,Alt,n,KS,AD // IFR,W(1.4),20,11,32 // ,,50,15,75 // IFRA,U,20,13,64 // "
    ",,50,17,100",
    "groups of laws": "n,Test,IFR laws,Bounded laws // ,,W(1.4),U // 20,KS,11,13 // ,AD,32,64 // "
    "50,KS,15,17 // "
    ",AD,75,100",
    "merged CSV": ",n=20,,,n=50,, // Alt,T,AD,CM,T,AD,CM // "
    + BESIDE.replace(" // ", "\n").replace(" ", ","),
    "long": "test,law,n,power // KS,W(1.4),20,0.11 // AD,W(1.4),20,0.32 // AD,U,20,0.64 // "
    "AD,W(1.4),50,0.75 // "
    "AD,U,50,1.00",
    "markdown": "| Alt. | *n* | KS | $A^2$ | // |---|---|---|---| // | W(1.4) | 20 | 11 | **32** | // "
    "| | 50 | 15 | __75__ | // | U | 20 | 13 | **64** | // | | 50 | 17 | \\* | //  // An asterisk means 100.",
    "html": "<table><caption>Power</caption><tr><th rowspan=2>Alt<th colspan=2>n = 20<th colspan=2>n = 50"
    "<tr><th>KS<th>A<sup>2</sup><th>KS<th>A<sup>2</sup><tr><td>W(1.4)<td>11<td><b>32</b><td>15<td>75"
    "<tr><td>U<td>13<td>64<td>17<td>100</table>",
    "latex, multirow": tabular(
        r"$n$ & Alt. & $KS_n$ & $A_n^2$ & $\overline{KS}_n$",
        r"\multirow{2}{*}{20} & $W(1.4)$ & 11 & \textbf{32} & 12",
        r"& $\mathcal{U}$ & 13 & {\bf 64} & 14",
        r"\midrule & $W(1.4)$ & 15 & $\mathbf{75}$ & 16",
        r"\multirow{-2}{*}{50} & $U$ & 17 & $\ast$ & 18",
        caption=r"Percentage of rejections; $\ast$ stands for 100",
    ),
    "latex, spanning blocks": tabular(
        r"Alternative & $\widehat{\Delta}_n$ & AD & CM",
        r"& \multicolumn{3}{c}{$n=20$}",
        "W(1.4) & 11 & 32 & 12",
        "U & 13 & 64 & 14",
        r"& \multicolumn{3}{c}{$n=50$}",
        "W(1.4) & 15 & 75 & 16",
        "U & 17 & 100 & 18",
    ),
    "latex, beside a tuned test": tabular(
        r"\multirow{2}{*}{Alt.} & \multirow{2}{*}{$n$} & \multicolumn{2}{c}{$T_{n,a}$} & \multirow{2}{*}{AD}",
        r"\cmidrule{3-4} & & $a=1$ & $a=2$ &",
        "W(1.4) & 20 & 11 & 12 & 32",
        "& 50 & 15 & 16 & 75",
        "U & 20 & 13 & 14 & 64",
        "& 50 & 17 & 18 & 100",
    ),
    "names of several words": "Test W(1.4) U // Sample size 20 // Kolmogorov Smirnov 11 13 // "
    "Anderson and Darling (1954) 32 64 // Sample size 50 // Our new test 15 17 // Anderson Darling 75 100",
    "θ for some laws": "Law θ KS AD // 5% level // n = 20 // IFR alternatives // Weibull 1.4 11 32 // "
    "Uniform 13 64 // n = 50 // Weibull 1.4 15 75 // Uniform 17 100",
    "commas in the caption of CSV": "Percentage of rejections, α = 0.05, n = 20 // Alt,KS,AD // "
    "W(1.4),11,32 // "
    "U,13,64 // Percentage of rejections, α = 0.05, n = 50 // Alt,KS,AD // W(1.4),15,75 // U,17,100",
    "latex, subtables": r"\begin{table}\caption{Power}"
    + (
        tabular("Alt & KS & AD", "W(1.4) & 11 & 32", "U & 13 & 64", caption="$n=20$")
        + tabular("Alt & KS & AD", "W(1.4) & 15 & 75", "U & 17 & 100", caption="$n=50$")
    ).replace("{table}", "{subtable}")
    + r"\end{table}",
    "latex, two floats": tabular("Alt & KS & AD", "W(1.4) & 11 & 32", "U & 13 & 64", caption="Power, $n=20$")
    + tabular("Alt & KS & AD", "W(1.4) & 15 & 75", "U & 17 & 100", caption="Power, $n=50$"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_right_test_is_found_and_the_others_are_named(read, layout):
    table = read(LAYOUTS[layout])
    assert powers(table) == AD
    assert {(cell.alpha, cell.design.statistic.name) for cell in table.cells} == {(0.05, "ad")}
    assert any("Not audited: the" in note for note in table.notes)
    assert not table.guesses


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_test_that_the_table_lacks_is_refused(read, layout):
    with pytest.raises(mc.InputError, match=r"none of them is known to be cox-oakes.*--statistic"):
        read(LAYOUTS[layout], "cox-oakes")


@pytest.mark.parametrize(
    ("heading", "statistic"),
    [
        *((name, "cvm") for name in ("CM", "CvM", "W²", "W2", "$W_n^2$", r"$\omega^2$", "Cramér–von Mises")),
        *((name, "mrl-ks") for name in (r"$\overline{KS}$", r"$\overline{KS}_n$", "K̄S")),
        ("EP", "epps-pulley:tail=both"),
        ("$CO_n$", "cox-oakes"),
        ("BH", "bh-laplace:a=2"),
        ("Gini", "gini"),
        ("HP", "hp-nbue"),
        ("NBU(2)", "nbu2"),
        (r"$\hat\Delta_n$", "Delta = E[Y^2]"),
        ("Tn", "T = E[Y^2]"),
        ("V*", "V* = hp-nbue"),
        ("Test 2", "Test 2 = E[Y^2]"),
        ("T(3)", "T(3) = nbu2"),
    ],
)
def test_a_test_is_known_by_its_usual_names(read, heading, statistic):
    content = f"Power, n = 20 // Alt\tKS\t{heading}\tT(4)\tV // W(2)\t11\t32\t12\t13"
    if statistic.startswith("T = "):
        content = content.replace("T(4)", "S(4)")
    assert powers(read(content, statistic)) == {(20, "weibull:2"): "0.32"}


def test_the_usual_abbreviations_of_laws_are_read(read):
    laws = {
        **{"Exp(1)": "exponential", "Γ(2)": "gamma:2", "G(0.4)": "gamma:0.4", "HN": "halfnormal"},
        **{"U": "uniform", "CH(0.5)": "chen:0.5", "LF(2)": "lfr:2", "EV(1.5)": "gompertz:1.5"},
        **{"LN(0.8)": "lognormal:0.8", "DL(1)": "dhillon:1", "MK(2)": "makeham:2", "W(2)": "weibull:2"},
        **{"EMNW(3)": "emnw:3", "EMNW(3, 0.25)": "emnw:3,theta=0.25"},
    }
    down = "Power, n=20 // Alt KS AD // " + " // ".join(f"{name} 11 32" for name in laws)
    across = f"Power, n=20 // Test {' '.join(laws)} // KS {' 11' * len(laws)} // AD {' 32' * len(laws)}"
    for content in (down, across):
        assert [cell.law.name for cell in read(content).cells] == list(laws.values())
    assert read(down, laws={"EV(1.5)": "chen:3"}).cells[7].law.name == "chen:3"
    with pytest.raises(mc.InputError, match=r"'PW\(2\)' is not a law.*--law"):
        read(f"{down} // PW(2) 11 32")


def test_the_one_unknown_test_is_a_guess_and_two_are_asked_about(read):
    table = read("Power, n=20 // Alt KS T_n // W(2) 11 32", "E[Y^2]")
    assert powers(table) == {(20, "weibull:2"): "0.32"}
    assert "'T_n' was taken for E[Y^2]" in table.guesses[0].statement
    with pytest.raises(mc.InputError, match=r"'T_n', 'S_n'.*--statistic 'T_n = E"):
        read("Power, n=20 // Alt T_n S_n // W(2) 11 32", "E[Y^2]")


def test_the_only_test_is_audited_with_a_warning_if_it_is_another(read):
    with pytest.warns(mc.McengineWarning, match="calls its test 'KS', and was audited for ad"):
        read("Power, n=20 // Alt KS // W(2) 11")


def test_two_columns_for_one_test_are_refused(read):
    with pytest.raises(mc.InputError, match="more than one table"):
        read("Power, n=20 // Alt KS KS AD // W(2) 11 12 13 // U 14 15 16", "ks")


def test_several_tests_are_audited_together(read):
    table = read(LAYOUTS["blocks"], ["ks", "cvm"])
    assert [(cell.design.statistic.name, cell.text) for cell in table.cells[:2]] == [
        ("ks", "0.11"),
        ("cvm", "0.12"),
    ]


BY_VALUE = {(20, 0.5): "0.31", (20, 2): "0.32", (50, 0.5): "0.71", (50, 2): "0.72"}
ROWS = "20 31 32 // 50 71 72"
TUNINGS = {
    "named": f"n a=0.5 a = 2 // {ROWS}",
    "a fraction": f"n a=1/2 a=2 // {ROWS}",
    "a corner": f"n\\a 0.5 2 // {ROWS}",
    "a heading above": "n,a, // ,0.5,2 // 20,31,32 // 50,71,72",
    "a heading above, in spaces": f"n a // 0.5 2 // {ROWS}",
    "bare": f"n 0.5 2 // {ROWS}",
    "subscripts": f"n T_0.5 T_2 // {ROWS}",
    "subscripts from a PDF": f"n Tn,0.5 Tn,2 // {ROWS}",
    "brackets": "n KS T(0.5) T(2) // 20 11 31 32 // 50 12 71 72",
    "named in brackets": "n KS T(a=0.5) T(a=2) // 20 11 31 32 // 50 12 71 72",
    "beside a rival": "n a=0.5 a=2 KS // 20 31 32 11 // 50 71 72 12",
    "under the test, in spaces": "n T KS // 0.5 2 // 20 31 32 11 // 50 71 72 12",
    "another letter": f"n λ=0.5 λ=2 // {ROWS}",
    "down the side": "a n=20 n=50 // 0.5 31 71 // 2 32 72",
    "down the side, named": "n=20 n=50 // a=0.5 31 71 // a=2 32 72",
    "a second key": "n a Power // 20 0.5 31 // 2 32 // 50 0.5 71 // 2 72",
    "beside the tests": "Test,a,20,50 // T,0.5,31,71 // ,2,32,72 // KS,-,11,12 // BH,1,13,14",
    "blocks": "n Power // a = 0.5 // 20 31 // 50 71 // a = 2 // 20 32 // 50 72",
    "latex": tabular(r"$n$ & $T_{n,0.5}$ & $T_n^{(2)}$ & $BH_{1}$", "20 & 31 & 32 & 11", "50 & 71 & 72 & 12"),
    "latex, two levels": tabular(
        r"& \multicolumn{2}{c}{$T_{n,a}$} & \multicolumn{2}{c}{$M_{n,a}$}",
        r"$n$ & 0.5 & 2 & 0.5 & 2",
        "20 & 31 & 32 & 11 & 12",
        "50 & 71 & 72 & 13 & 14",
    ),
}


def by_value(table):
    found = {(cell.n, *cell.design.statistic.tunable().values()): cell.text for cell in table.cells}
    assert len(found) == len(table.cells)
    return found


@pytest.mark.parametrize("layout", TUNINGS)
def test_each_value_of_a_parameter_gets_its_own_statistic(read, layout):
    content = TUNINGS[layout]
    caption = "Power against W(1.4)"
    content = (
        content.replace("caption{", f"caption{{{caption}")
        if "caption" in content
        else f"{caption} // {content}"
    )
    assert by_value(read(content, TUNED)) == BY_VALUE
    with pytest.warns(mc.McengineWarning, match="no numbers for T:a=3"):
        listed = read(content, TUNED.replace("a=1", "a=2,3"))
    assert by_value(listed) == {key: text for key, text in BY_VALUE.items() if key[1] == 2}
    assert any("Not audited" in note for note in listed.notes)
    assert bool(listed.guesses) == (layout in ("bare", "another letter"))


@pytest.mark.parametrize(
    ("headings", "statistic", "names"),
    [
        ("BH(1) BH(1.5)", "bh-laplace", ["bh-laplace", "bh-laplace:a=1.5"]),
        ("p=0.25 p=0.75", "lorenz", ["lorenz:p=0.25", "lorenz:p=0.75"]),
        ("s=1 s=2", "nbul:r=2", ["nbul:s=1,r=2", "nbul:s=2,r=2"]),
        ("β=1 β=2", "T = E[exp(-beta*Y)]; beta=1", ["T:beta=1", "T:beta=2"]),
        ("T0.25 T0.75", "deshpande", ["deshpande:b=0.25", "deshpande:b=0.75"]),
    ],
)
def test_parameters_that_look_like_levels_or_shapes(read, headings, statistic, names):
    table = read(f"Power, n = 20 // Alt {headings} // W(2) 31 32", statistic)
    assert [(cell.design.statistic.name, cell.alpha) for cell in table.cells] == [(x, 0.05) for x in names]


def test_critical_values_have_parameters_above_or_beside_their_levels(read):
    for content in (
        "a=0.5 a=2 // n 5% 1% 5% 1% // 20 0.11 0.12 0.13 0.14",
        "5% 1% // n a=0.5 a=2 a=0.5 a=2 // 20 0.11 0.13 0.12 0.14",
        "a n α=0.05 α=0.01 // 0.5 20 0.11 0.12 // 2 20 0.13 0.14",
        "Table 1. Percentiles for a = 0.5 // n 95% 99% // 20 0.11 0.12 // Table 2. Percentiles for a = 2 // "
        "n 95% 99% // 20 0.13 0.14",
    ):
        cells = read(content, TUNED).cells
        assert {(cell.design.statistic.name, cell.tail_probability): cell.text for cell in cells} == {
            ("T:a=0.5", 0.05): "0.11",
            ("T:a=0.5", 0.01): "0.12",
            ("T:a=2", 0.05): "0.13",
            ("T:a=2", 0.01): "0.14",
        }, content


def test_values_for_a_statistic_without_a_parameter_are_refused(read):
    with pytest.raises(mc.InputError, match="nbu2 has no parameter"):
        read("Upper 5% points // n a=1 a=2 // 20 0.11 0.12", "nbu2")


@pytest.mark.parametrize(
    "content",
    [
        "Power, n=20 // Alt KS AD // Size 4 5 // W(2) 11 32",
        "Power, n=20 // Alt KS AD // H0 4 5 // W(2) 11 32",
        "Power, n=20 // Test Size W(2) // KS 4 11 // AD 5 32",
        "Power against W(2) // Size Power // n KS AD KS AD // 20 4 5 11 32",
    ],
)
def test_a_size_among_powers_is_the_exponential_law(read, content):
    assert powers(read(content)) == {(20, "exponential"): "0.05", (20, "weibull:2"): "0.32"}


def test_a_size_beside_a_critical_value_is_left_out(read):
    table = read("n\t5%\tActual size // 20\t0.11\t0.049")
    assert [cell.text for cell in table.cells] == ["0.11"]
    assert "'Actual size'" in " ".join(table.notes)


@pytest.mark.parametrize(
    "content",
    [
        "n Censoring W(2) // 20 10% 0.71 // 30% 0.52",
        "n,Censoring rate,W(2) // 20,0.1,0.71 // 20,0.3,0.52",
        "n W(2) // 10% censoring // 20 0.71 // 30% censoring // 20 0.52",
        "Power against W(2) // ,Censoring, // n,10%,30% // 20,0.71,0.52",
    ],
)
def test_each_proportion_censored_gets_its_own_scheme(read, content):
    cells = read(content, censoring="uniform:10%,30%").cells
    assert [(cell.design.scheme.name, cell.alpha, cell.text) for cell in cells] == [
        ("uniform:10%", 0.05, "0.71"),
        ("uniform:30%", 0.05, "0.52"),
    ]
    table = read(content, censoring="type1:30%")
    assert [cell.text for cell in table.cells] == ["0.52"]
    assert "Not audited: the numbers whose censoring is 10%." in table.notes
    with pytest.raises(mc.InputError, match="--censoring exponential:10%,30%"):
        read(content)


def test_progressive_schemes_are_read_from_their_removals(read):
    table = read("n m Scheme W(2) // 20 10 (10,0*9) 0.5 // 20 10 (0*9, 10) 0.4")
    assert [cell.design.scheme.name for cell in table.cells] == ["progressive(10,0*9)", "progressive(0*9,10)"]


def test_a_star_that_means_something_else_is_an_empty_cell(read):
    table = read("Power, n=20 // Alt KS AD // W(2) 11 32 // U 12 * // * not computed")
    assert powers(table) == {(20, "weibull:2"): "0.32"}


def test_a_caption_with_two_sample_sizes_is_not_read_as_one(read):
    with pytest.raises(mc.InputError, match="no sample size"):
        read("Power for n = 20 and n = 50 // Alt KS AD // W(2) 11 32")
