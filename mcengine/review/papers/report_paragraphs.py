"""The paragraphs that appear both in the README and in the HTML report of `reproduce`."""

from collections.abc import Sequence

from mcengine.report.layouts.claims import VERDICTS_NOTE
from mcengine.report.numbers import ERROR_NOTATION_NOTE
from mcengine.review.audit.exact_numbers import Claim
from mcengine.review.audit.tolerance import MAX_Z
from mcengine.review.audit.verdicts import Finding, count_verdicts
from mcengine.review.papers.corrected_tables import REPLACEMENTS, Replacement
from mcengine.review.papers.run_outcome import ReproductionResults
from mcengine.review.papers.table_commentary import COMMENTARIES, with_interval
from mcengine.statistics.registry import statistic

TITLE = "The five papers' tables, computed again"
EXAMPLES, THEORY = "Worked examples", "Variances and efficiencies"


def overview(results: ReproductionResults) -> list[str]:
    """Return the opening paragraphs, which count the verdicts and define them."""
    return [
        f"Five papers propose tests of exponentiality against ageing, and four of them print "
        f"{len(results.by_table)} simulated tables, with {len(results.findings)} cells in all. Each cell was "
        f"simulated again, with these verdicts: {count_verdicts(results.findings)}.",
        *surprises(results),
        f"{VERDICTS_NOTE} A slip is a specific mistake, such as using the wrong tail. A match shows that the "
        "printed numbers can arise in that way, not that the authors' program did so. A printed power is "
        "also marked impossible if it is higher than any scale-invariant test can reach.",
        f"A cell matches if it is within {MAX_Z:g} standard errors of the new value (|z| ≤ {MAX_Z:g}), "
        "allowing for the Monte Carlo error of both simulations and for the printed rounding. "
        f"This run has {results.replications:,} replications and seed {results.seed}. "
        f"{ERROR_NOTATION_NOTE}",
    ]


def surprises(results: ReproductionResults) -> list[str]:
    """Return a warning if any verdict differs from the expected one, and otherwise an empty list."""
    if not (found := results.surprises):
        return []
    places = dict.fromkeys(
        f"{each.paper} claims" if isinstance(each, Claim) else each.cell.table for each in found
    )
    return [
        f"Not as expected: {len(found)} verdict(s), in {', '.join(places)}. This occasionally happens by "
        "chance, especially with few replications. If it persists with more replications, the installation "
        "may be faulty, and the findings for those tables should not be relied on."
    ]


def heading(table: str) -> str:
    """Return the heading of a printed table, such as "NBUL, Table 2: power"."""
    commentary = COMMENTARIES[table]
    return f"{commentary.paper}, Table {table.partition('-')[2]}: {commentary.claimed}"


def counts(findings: Sequence[Finding]) -> str:
    """Return the number of each verdict, and of impossible powers, as text."""
    impossible = sum(bool(finding.impossible) for finding in findings)
    verdicts = count_verdicts(findings)
    return f"{verdicts}; {impossible} impossible" if impossible else verdicts


def verdict_and_evidence(table: str, findings: Sequence[Finding]) -> str:
    """Return the paragraph on one printed table."""
    return f"Verdict: {counts(findings)}. {COMMENTARIES[table].evidence(findings)}"


def replacement_for(table: str) -> Replacement:
    """Return the corrected table that replaces a printed one."""
    return next(each for each in REPLACEMENTS if table in each.replaces)


def instead(table: str) -> str:
    """Return the advice on which statistic to use. The caller ends the sentence with the table's name."""
    name = COMMENTARIES[table].recommended
    size = "large" if statistic(name).tail == "upper" else "small"
    return f"Use instead the statistic {name}, which rejects for {size} values, with the table"


def corrected_tables() -> list[str]:
    """Return the paragraphs that introduce the corrected tables."""
    return [
        "These tables cover the sample sizes that the papers use; the NBUC(2) paper prints no table. They "
        "are for mcengine's default form of each of the five statistics. The default forms are "
        "scale-invariant, and each rejects in the tail towards which ageing moves it.",
        "The censored tables use Kaplan-Meier weights, and each is valid only under the censoring scheme "
        "that it names. For a censored sample of your own, use the command mcengine test, which calibrates "
        "the test to that sample's censoring.",
    ]


def _find(claims: Sequence[Claim], paper: str, subject: str) -> Claim:
    """Return the first claim of `paper` about `subject`."""
    return next(claim for claim in claims if (claim.paper, claim.subject) == (paper, subject))


def _correction(claim: Claim) -> str:
    """Return the right value and the printed one, as in "0.1367, not 0.01367"."""
    return f"{claim.right:.4g}, not {claim.printed}"


def examples(results: ReproductionResults) -> list[str]:
    """Return the paragraphs on the worked examples."""
    claims = results.examples
    goldfish, uba = _find(claims, "NBU(2)", "goldfish"), _find(claims, "UBA", "leukaemia40")
    point = next(f for f in results.by_table["nbu2-2.3"] if (f.cell.n, f.cell.level) == (10, 0.95)).stated
    return [
        f"The {len(claims)} printed values have these verdicts: {count_verdicts(claims)}.",
        "Two slips change a conclusion. In the NBU(2) paper, the statistic for the goldfish data is "
        f"{_correction(goldfish)}. The right value exceeds the 5% critical value, "
        f"{with_interval(point.value, point.low, point.high)}, so exponentiality is rejected, whereas the "
        "paper accepts it. In the UBA paper, the statistic for the leukaemia data, with γ = 1/mean as the "
        f"paper states, is {_correction(uba)}. A negative value points towards ageing, but the paper's test "
        "rejects only for large values.",
    ]


def theory(results: ReproductionResults) -> list[str]:
    """Return the paragraphs on the null variances and the efficiencies."""
    claims = results.theory
    nbul, uba, ubact = (_find(claims, paper, "exponential") for paper in ("NBUL", "UBA", "UBACT"))
    weibull, gamma = (_find(claims, "NBU(2)", family) for family in ("weibull", "gamma"))
    return [
        f"The {len(claims)} printed values have these verdicts: {count_verdicts(claims)}.",
        "Three printed null variances are incorrect, and so are the asymptotic normal tests and the "
        f"efficiencies that rely on them. The variance of the UBA statistic is {_correction(uba)}; that of "
        f"the UBACT statistic is {_correction(ubact)}; and that of the NBUL statistic, at the value of s "
        f"that the paper recommends, is {_correction(nbul)}.",
        f"The Pitman efficiency of the NBU(2) test against the Weibull family is {_correction(weibull)}, and "
        f"against the gamma family it is {_correction(gamma)}. That of the NBUC(2) test against the Makeham "
        f"family is {_correction(_find(claims, 'NBUC(2)', 'makeham'))}.",
    ]
