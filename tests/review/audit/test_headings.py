"""What a table's headings, caption and footnotes say of its laws, unit, level and subject."""

import pytest
from printed_tables import read_table

import mcengine as mc
from mcengine.review.audit.printed.user_laws import split_options

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")


@pytest.fixture
def read(tmp_path):
    def run(content, statistic="nbu2", laws=None):
        path = tmp_path / "table.txt"
        path.write_text(content.replace(" // ", "\n"), "utf-8")
        return read_table(path, statistic, 5000, laws=laws)

    return run


def laws_of(table):
    return list(dict.fromkeys(cell.law.name for cell in table.cells))


def with_headings(*headings, between="\t", mark="."):
    rows = [["n", *headings], *([n, *[f"0{mark}{n}5"] * len(headings)] for n in ("10", "20"))]
    return " // ".join(between.join(row) for row in rows)


# The law, and whether it is a guess that the numbers must support.
SPELLINGS = {
    "Gamma(2,2)": ("gamma:2", False),
    "Gamma (2, 2)": ("gamma:2", False),
    "Γ(3,1)": ("gamma:3", False),
    "W(1.5,1)": ("weibull:1.5", False),
    "W(1.5, 1.0)": ("weibull:1.5", False),
    "Weibull(2; 1)": ("weibull:2", False),
    "Weibull[2,1]": ("weibull:2", False),
    "weibull:2,1": ("weibull:2", False),
    "W(1,1.4)": ("weibull:1.4", True),
    "W(1/2, 1)": ("weibull:0.5", False),
    r"$W(\frac{3}{2},\,1)$": ("weibull:1.5", False),
    "W(1,25)": ("weibull:1.25", True),
    "W(0,5)": ("weibull:0.5", False),
    "G(1, 2)": ("gamma:2", True),
    "G(2)": ("gamma:2", True),
    "Gamma(shape=3, scale=2)": ("gamma:3", False),
    "Gamma(rate = 3, shape = 2)": ("gamma:2", False),
    "Gamma(shape=1,scale=2)": ("gamma:1", False),
    "Weibull(scale 3, shape 2)": ("weibull:2", False),
    "Weibull shape=2, scale=3": ("weibull:2", False),
    "Gamma(α=3, β=2)": ("gamma:3", True),
    "Gamma α=3, β=2": ("gamma:3", True),
    "Gamma(θ=2, k=3)": ("gamma:3", True),
    "Weibull(η=3, β=2)": ("weibull:2", True),
    "Weibull(a=2, b=1)": ("weibull:2", False),
    "LN(0,0.8)": ("lognormal:0.8", True),
    "LN(0,1)": ("lognormal:1", False),
    "LN(0, 0.8²)": ("lognormal:0.8", False),
    r"$LN(\mu=2,\sigma=0.8)$": ("lognormal:0.8", False),
    r"$LN(\mu=0,\sigma^2=0.64)$": ("lognormal:0.8", False),
    "Lognormal(sdlog=0.8, meanlog=-1)": ("lognormal:0.8", False),
    "LFR(1,2)": ("lfr:2", True),
    "Makeham(2,1)": ("makeham:2", True),
    "U(0,2)": ("uniform", False),
    "HN(0,1)": ("halfnormal", False),
    "Exp(0.5)": ("exponential", False),
}


@pytest.mark.parametrize("heading", SPELLINGS)
def test_a_law_reads_the_same_with_any_delimiter(read, heading):
    for between in ("\t", " ", ",", ";", " | "):
        if between == "," and heading == "weibull:2,1":
            continue
        law = read(with_headings(heading, "dhillon:1", between=between)).laws[0]
        assert (law.law.name, law.is_guess) == SPELLINGS[heading], between
        assert law.note or not law.is_guess


@pytest.mark.parametrize(
    ("content", "laws"),
    [
        (with_headings("W(1,5)", "W(2)", mark=","), ["weibull:1.5", "weibull:2"]),
        (with_headings("W(1,5; 1)", "Gamma(2,5)", mark=",", between=";"), ["weibull:1.5", "gamma:2.5"]),
        (with_headings("LN(0; 0,8)", mark=","), ["lognormal:0.8"]),
        (with_headings("W(2,1)", "W(3,1)", mark=","), ["weibull:2", "weibull:3"]),
        (with_headings("W(θ=1,5)", "LN(0,8)", mark=","), ["weibull:1.5", "lognormal:0.8"]),
        ("n W(1,5) W(2) // 10 37 76", ["weibull:1.5", "weibull:2"]),
        ("n Gamma(2,2) W(2,1) // 10 37 76", ["gamma:2", "weibull:2"]),
        ("Power against Gamma(scale, shape) // " + with_headings("Gamma(3,2)"), ["gamma:2"]),
        ("Power against W(a, b) with shape b // " + with_headings("W(2,1)"), ["weibull:1"]),
        ("Power against LN(μ, σ²) // " + with_headings("LN(0,0.25)"), ["lognormal:0.5"]),
        ("Power against Gamma(2,2) // n α=0.05 α=0.01 // 10 0.35 0.12", ["gamma:2"]),
        ("Power against the gamma law with α = 3, β = 2 // n 5% 1% // 10 0.35 0.12", ["gamma:3"]),
        ("Power against Weibull(2) // n power // 10 0.35", ["weibull:2"]),
        ("\tWeibull\t // n\t(2,1)\t(3, 1) // 10\t0.7\t0.9", ["weibull:2", "weibull:3"]),
        ("\tGamma\t // n\t2,2\t3,1 // 10\t0.7\t0.9", ["gamma:2", "gamma:3"]),
        ("\tGamma\t // n\tα=2, β=1\tα=3, β=1 // 10\t0.7\t0.9", ["gamma:2", "gamma:3"]),
        ("law\t(a, b)\tn=10 // Weibull\t(2,1)\t0.7 // \t(3,1)\t0.9", ["weibull:2", "weibull:3"]),
        ("law n=10 n=20 // Gamma(2, 2) 0.35 0.61 // W(2, 1) 0.76 0.98", ["gamma:2", "weibull:2"]),
        ("n\tWeibull(2,1), α=0.01 // 10\t0.45", ["weibull:2"]),
        ("θ\tWeibull n=20 // 2\t0.98", ["weibull:2"]),
    ],
)
def test_the_rest_of_the_table_settles_a_law(read, content, laws):
    assert laws_of(read(content)) == laws


@pytest.mark.parametrize(
    "headings",
    [
        ["Gamma(3,2)"],
        ["Weibull(a=2, b=3)"],
        ["Weibull(scale=2)"],
        ["Weibull(2,1,0.5)"],
        ["G(1,2)", "G(2,1)"],
        ["G(1,2)", "G(2,2)"],
        ["LFR(2,2)"],
        ["Gompertz(0.5,2)"],
        ["LN(0.5,1)"],
        ["LN(μ=0.5)"],
        ["U(1,2)"],
        ["Pareto(2,1)"],
        ["W(√2)"],
    ],
    ids=" ".join,
)
def test_an_ambiguous_law_is_asked_for(read, headings):
    content = with_headings(*headings, "dhillon:1")
    with pytest.raises(mc.InputError, match="--law"):
        read(content)
    assert laws_of(read(content, laws=dict.fromkeys(headings, "chen:2"))) == ["chen:2", "dhillon:1"]


def test_a_scale_is_asked_for_if_the_statistic_depends_on_it(read):
    assert laws_of(read(with_headings("Gamma(2,1)"), "nbu2-paper")) == ["gamma:2"]
    with pytest.raises(mc.InputError, match=r"scaled\(gamma:2, by=2\).*--law"):
        read(with_headings("Gamma(2,2)"), "nbu2-paper")


@pytest.mark.parametrize(
    ("content", "heading"),
    [
        ("n Alt A W(2) // 10 0.35 0.76", "alt a"),
        ("n,Gamma(3, 2),W(2) // 10,0.35,0.76", "gamma(3,2)"),
        ("law n=10 // F1 0.35 // W(2) 0.76", "F1"),
        ("\tGamma\tWeibull // n\t(3,2)\t2 // 10\t0.35\t0.76", "Gamma(3,2)"),
        (r"n & $\Gamma(3,2)$ & W(2) \\ // 10 & 0.35 & 0.76 \\", r"\Gamma(3,2)"),
    ],
)
def test_a_users_law_finds_its_heading(read, content, heading):
    assert laws_of(read(content, laws={heading: "gamma:3"})) == ["gamma:3", "weibull:2"]


def test_the_law_option_is_split_at_the_right_sign():
    assert split_options(["G(a=3,b=2)=gamma:3", "LN = scipy.lognorm:s=0.5"]) == {
        "G(a=3,b=2)": "gamma:3",
        "LN": "scipy.lognorm:s=0.5",
    }
    for options in (["gamma:3"], ["G=gamma:2", "G=gamma:3"]):
        with pytest.raises(mc.InputError, match="--law"):
            split_options(options)


@pytest.mark.parametrize(
    ("laws", "cause"),
    [
        ({"W(3)": "gamma:3"}, r"'W\(3\)', which the table does not have.*'W\(2\)'"),
        ({"W(2)": "gama:3"}, r"heading 'W\(2\)'.*gamma"),
        (["W(2)=gamma:3"], "a law for each heading"),
    ],
)
def test_a_bad_law_from_the_user_is_refused(read, laws, cause):
    with pytest.raises(mc.InputError, match=cause):
        read(with_headings("W(2)"), laws=laws)


LOW = "n W(0.8) W(2) // 10 0.5 0.9 // 20 0.2 97.4"
UNITS = {
    **{
        caption: f"{caption} // {LOW}"
        for caption in (
            "Table 2. Power (%) at the 5% level",
            "Power in per cent",
            "Percentage of rejections",
            "Estimated power × 100",
            "Power (x100%) with 30% censoring",
            "100 × power",
            "Rejection rates, multiplied by 100",
        )
    },
    "a footnote": f"{LOW} // Note: entries are percentages.",
    "headings": LOW.replace("W(0.8) W(2)", "W(0.8) (%) W(2) (%)"),
    "one heading": LOW.replace("W(0.8)", "W(0.8) [%]"),
    "a row of signs": LOW.replace("W(2)", "W(2) // (%) (%)"),
    "a heading above": "\tPower (%)\t // " + LOW.replace(" // ", "\n").replace(" ", "\t"),
    "the first row": LOW.replace("0.5 0.9", "0.5% 0.9%"),
    "long": "n,law,power (%) // 10,W(0.8),0.5 // 10,W(2),0.9 // 20,W(0.8),0.2 // 20,W(2),97.4",
    "below a tabular": r"\begin{tabular}{ccc} n & W(0.8) & W(2) \\ 10 & 0.5 & 0.9 \\ 20 & 0.2 & 97.4 "
    r"\end{tabular} \begin{tablenotes} \item All values in \%. \end{tablenotes}",
    **{
        caption: f"{caption} // n W(0.8) W(2) // 10 5 9 // 20 2 974"
        for caption in (
            "Power (‰)",
            "Power per mille",
            "Power x 1000",
            "Power (×10⁻³)",
            "Rejections out of 1,000",
        )
    },
    "per mille signs": "n W(0.8) W(2) // 10 5‰ 9‰ // 20 2‰ 974‰",
}


@pytest.mark.parametrize("form", UNITS)
def test_the_unit_of_powers_is_read_wherever_it_is_given(read, form):
    cells = read(UNITS[form]).cells
    assert [(cell.text, cell.alpha) for cell in cells] == [
        (text, 0.05) for text in ("0.005", "0.009", "0.002", "0.974")
    ]


@pytest.mark.parametrize(
    ("content", "texts"),
    [
        ("Power at the 5 % level, with s.e. in % // n W(2) W(3) // 10 0.7 0.9", ["0.7", "0.9"]),
        ("Percentage of rejections // n W(2) W(3) // 10 0.76 0.99", ["0.76", "0.99"]),
        ("Power from 5 × 10^4 samples // n W(2) W(3) // 10 0.7 0.9", ["0.7", "0.9"]),
        ("Number of rejections out of 5000 // n W(2) W(3) // 10 380 4,950", ["0.0760", "0.9900"]),
        ("n W(2) W(3) W(4) // 10 76 351 1000", ["0.076", "0.351", "1.000"]),
        ("n W(0.8) W(1.5) W(2) W(3) // 10 0.4 35 76 99.9", ["0.004", "0.35", "0.76", "0.999"]),
        ("Critical values × 100 // n 95% 99% // 10 7.11 9.60", ["0.0711", "0.0960"]),
        ("n 95% 99% (×10^3) // 10 0.0711 96.1", ["0.0711", "0.0961"]),
        ("Percentage points // n 95% 99% // 10 7.11 9.60", ["7.11", "9.60"]),
    ],
)
def test_other_units_and_what_only_looks_like_one(read, content, texts):
    assert [cell.text for cell in read(content).cells] == texts


@pytest.mark.parametrize(
    "content",
    [
        "Power at the 10 per cent level // {}",
        "Power at the 0.10 level // {}",
        "Power at a significance level of 0.1 // {}",
        "Power of tests of size 0.10 // {}",
        "Power at α = 0.1 with 30% censoring // {}",
        "Power at the 10% level, with 95% confidence intervals // {}",
        "{} // Note: the nominal level is 10%.",
        "{} // All tests have α = 0.10.",
    ],
)
def test_the_level_is_read_from_a_caption_or_a_footnote(read, content):
    [cell] = read(content.format("n W(2) // 10 0.87")).cells
    assert (cell.alpha, cell.alpha_is_assumed) == (0.1, False)


def test_a_caption_may_give_the_tail(read):
    with pytest.warns(mc.McengineWarning, match="rejects in its upper tail"):
        table = read("Lower percentage points // n 5% 1% // 10 -0.05 -0.08")
    assert [(cell.tail, cell.tail_probability) for cell in table.cells] == [("lower", 0.05), ("lower", 0.01)]


SIZES = "n 5% 1% // 10 0.0736 0.0096 // 20 0.0606 0.0102"


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"{caption} // {SIZES}"
            for caption in (
                "Empirical type I error of the asymptotic test",
                "Table 3: Sizes",
                "Table 3. Size of the test",
                "Type-1 error rates",
                "Attained significance levels",
                "Empirical level when the asymptotic critical values are used",
                "Estimated probability of an error of the first kind",
                "Rejection rates under H0",
                "Proportion of rejections",
                "False alarm rate",
                "Power under the null hypothesis",
                "Exact size of the normal approximation",
                "Size and power",
            )
        ),
        f"{SIZES} // Entries are empirical sizes.",
        "\tEmpirical size\t // n\t5%\t1% // 10\t0.0736\t0.0096",
        "Empirical size // n CM KS AD // 10 0.051 0.0736 0.052",
        "Empirical size // n Exp(1) Exp(2) // 10 0.0736 0.0491",
        "n,alpha,size // 10,0.05,0.0736",
        "n,alpha,type_I_error // 10,0.05,0.0736",
    ],
)
def test_a_table_of_sizes_is_read_as_rejection_rates_under_the_null(read, content):
    table = read(content, "ks")
    assert laws_of(table) == ["exponential"]
    assert (table.cells[0].n, table.cells[0].alpha, table.cells[0].text) == (10, 0.05, "0.0736")


@pytest.mark.parametrize(
    "content",
    [
        f"Critical values for various sample sizes // {SIZES}",
        f"Critical values and their actual sizes // {SIZES}",
        f"Table 1. Samples of size 10 and 20 // {SIZES}",
        f"Boundary of the rejection region // {SIZES}",
        f"The test of Chen (2000) against gamma alternatives // {SIZES}",
        f"{SIZES} // The actual size may be lower.",
        "Size 5% 1% // 10 0.0736 0.0096 // 20 0.0606 0.0102",
        "Empirical size and power // n Exp(1) W(2) // 10 0.05 0.76 // 20 0.05 0.98",
    ],
)
def test_a_mention_of_size_is_not_a_table_of_sizes(read, content):
    cells = read(content).cells
    assert len(cells) == 4
    assert not all(cell.is_under_null for cell in cells)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Type II error // n W(2) // 10 0.24", "'type ii error'"),
        ("Average p-values // n W(2) // 10 0.04", "'average p-values'"),
        ("Power against the Pareto law // n 5% 1% // 10 0.7 0.4", "no alternative law"),
        ("law α β n=10 // Gamma 2 1 0.35", "columns α and β"),
    ],
)
def test_what_is_neither_a_power_nor_a_critical_value_is_refused(read, content, cause):
    with pytest.raises(mc.InputError, match=cause):
        read(content)
