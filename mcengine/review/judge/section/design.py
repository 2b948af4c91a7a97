"""The subsection on the design of the study: the method, the alternatives, the rivals and the censoring."""

from mcengine._util.text import join_with_and
from mcengine._version import __version__
from mcengine.report.rows import Row, distinct
from mcengine.review.judge.section.definitions import Definitions
from mcengine.review.judge.section.laws import describe_schemes
from mcengine.review.judge.section.manuscript import Manuscript
from mcengine.review.judge.section.wording import count, items, percentage, sentences
from mcengine.statistics.envelope import ENVELOPE
from mcengine.statistics.nbu2 import Nbu2PaperCensored
from mcengine.statistics.nbul import NbulPaperCensored
from mcengine.statistics.weibull_lr import WeibullLr
from mcengine.sums.derived.censored_forms import under_censoring
from mcengine.sums.statistic import AGEING


def design_of_study(manuscript: Manuscript, definitions: Definitions) -> list[str]:
    """Return the paragraphs. They define every law that the results use, so those must be written first."""
    laws = sentences(
        "The alternatives are the following lifetime distributions:", items(manuscript.laws.definitions())
    )
    return [_method(manuscript), laws, _rivals(manuscript, definitions), _censoring(manuscript)]


def _method(manuscript: Manuscript) -> str:
    rows, judged = manuscript.rows["power"], manuscript.results.featured
    sizes = join_with_and(f"${count(n)}$" for n in distinct(rows, "n"))
    exact = dict.fromkeys(
        manuscript.tests[row["statistic"]].symbol for row in rows if row["method"] == "exact"
    )
    return sentences(
        f"We estimate size and power by Monte Carlo simulation, at the {percentage(judged.design.alpha)} "
        f"level and for samples of size $n={sizes[1:]}.",
        f"For each test and sample size, the critical value is the empirical quantile of the statistic in "
        f"{count(judged.replications)} samples from the standard exponential distribution, Exp(1).",
        f"For {join_with_and(exact)} the exact null distribution is used instead." if exact else "",
        f"Power is the proportion of rejections in {count(judged.replications)} samples from the "
        "alternative, and the empirical size is that in as many exponential samples, drawn independently of "
        "those for the critical value.",
        "All the tests are applied to the same samples.",
        r"Monte Carlo errors are given as the half-widths of 95\% confidence intervals, and those of size "
        "and power include the error in the critical value.",
        f"The computations were made with the software mcengine, version {__version__}, with "
        f"seed~{judged.seed}.",
    )


def _rivals(manuscript: Manuscript, definitions: Definitions) -> str:
    tests, rows = manuscript.tests, manuscript.rows
    in_power = [
        tests[name]
        for name in distinct(rows["power"] + rows["censored_power"], "statistic")
        if name != ENVELOPE.name
    ]
    rivals = [each for each in in_power if each.symbol != tests.symbol]
    two_sided = [
        each.symbol if "sided" in each.values else each.in_text
        for each in rivals
        if each.statistic.tail == "both"
    ]
    one_sided = [each.in_text for each in rivals if each.statistic.aim == AGEING]
    rescaled = [each.in_text for each in rivals if not each.statistic.unit_free]
    said = [f"We compare {tests.symbol} with the following tests:", definitions.of_rivals(tests.rivals)]
    if unused := [symbol for symbol in tests.rivals if all(each.symbol != symbol for each in rivals)]:
        said.append(f"We use {join_with_and(unused)} only for comparing efficiencies or $p$-values.")
    if one_sided and len(one_sided) == len(rivals):
        said.append("In the study of power, each is a one-sided test against ageing.")
    elif one_sided:
        said.append(f"We use {join_with_and(one_sided)} one-sided, against ageing.")
    if two_sided:
        said.append(
            f"In the study of power we use {join_with_and(two_sided)} two-sided, with half of the level in "
            "each tail."
        )
    if rescaled:
        said.append(
            f"For power, we compute {join_with_and(rescaled)} on the lifetimes divided by their mean."
        )
    if manuscript.results.comparison.rivals.has_envelope:
        said.append(
            "As a benchmark for complete samples we give the power envelope, which is the power of the most "
            "powerful scale-invariant test against each alternative; see "
            f"{manuscript.bibliography.cite('lehmann2005')}."
        )
    return sentences(*said)


def _censoring(manuscript: Manuscript) -> str:
    rows = manuscript.rows["censored_power"]
    if not rows:
        return ""
    said = describe_schemes(manuscript.results.comparison.schemes, manuscript.bibliography)
    said.append(
        f"Each censored setting uses {count(rows[0]['replications'])} samples, with critical values for the "
        "same scheme, which is thus treated as known."
    )
    said += _censored_forms(manuscript, rows)
    if any(row["undefined"] for row in rows):
        said.append("A sample with too few failures for a statistic to be defined counts as not rejecting.")
    return sentences(*said)


def _censored_forms(manuscript: Manuscript, rows: list[Row]) -> list[str]:
    """Return the sentences that say how the tests in these rows are computed on censored samples."""
    forms: dict[str, list[str]] = {}
    for name in distinct(rows, "statistic"):
        test = manuscript.tests[name]
        method = under_censoring(test.statistic, None)[1]
        if isinstance(test.statistic, WeibullLr):
            method = "likelihood"
        elif isinstance(test.statistic, Nbu2PaperCensored | NbulPaperCensored):
            method = "own"
        forms.setdefault(method, []).append(test.symbol)
    said = []
    for method, symbols in forms.items():
        if method == "km":
            words = (
                "each average over the sample is replaced by one that is weighted by the jumps of the "
                f"estimator of {manuscript.bibliography.cite('kaplan1958')}, with any remaining mass at the "
                "largest time"
            )
        elif method == "ttt":
            words = (
                "the statistic is computed on the complete sample that has the same total times on test "
                "between successive failures"
            )
        elif method == "likelihood":
            words = "the likelihood of the censored sample is used"
        else:
            words = "the statistic is computed directly from the times and the censoring indicators"
        said.append(f"For {join_with_and(symbols)}, {words}.")
    return said
