"""The paragraphs that the README and the HTML report share."""

from collections.abc import Sequence

from mcengine.report.layouts.claims import VERDICTS
from mcengine.report.numbers import BRACKETS
from mcengine.review.audit.exact_numbers import Claim
from mcengine.review.audit.tolerance import MOST_Z
from mcengine.review.audit.verdicts import Finding, count_verdicts
from mcengine.review.papers.corrected_tables import REPLACEMENTS, Replacement
from mcengine.review.papers.run_outcome import Results
from mcengine.review.papers.table_commentary import ACCOUNTS, with_interval
from mcengine.statistics.registry import statistic

TITLE = "The five papers' tables, computed again"
EXAMPLES, THEORY = "Worked examples", "Variances and efficiencies"


def overview(results: Results) -> list[str]:
    return [
        f"Five papers propose tests of exponentiality against ageing, and four of them print "
        f"{len(results.by_table)} simulated tables. Of their {len(results.findings)} cells, a fresh run "
        f"finds {count_verdicts(results.findings)}.",
        *surprises(results),
        f"{VERDICTS} Impossible: it is printed as a power, and no test free of the unit can reach it.",
        f"A cell matches when it is within {MOST_Z:g} standard errors of both simulations "
        f"(|z| ≤ {MOST_Z:g}). This run has {results.replications:,} replications and seed {results.seed}. "
        f"{BRACKETS}",
    ]


def surprises(results: Results) -> list[str]:
    """A warning, if the run did not find what was expected."""
    if not (found := results.surprises):
        return []
    places = dict.fromkeys(
        f"{each.paper} claims" if isinstance(each, Claim) else each.cell.table for each in found
    )
    return [
        f"Not as expected: {len(found)} verdict(s), in {', '.join(places)}. Chance does this now and then, "
        "above all with few replications. If it persists with more, suspect the installation, and "
        "do not rely on the findings for those tables."
    ]


def heading(table: str) -> str:
    account = ACCOUNTS[table]
    return f"{account.paper}, Table {table.partition('-')[2]}: {account.claimed}"


def counts(findings: Sequence[Finding]) -> str:
    impossible = sum(bool(finding.impossible) for finding in findings)
    return count_verdicts(findings) + f"; {impossible} impossible" * bool(impossible)


def verdict_and_evidence(table: str, findings: Sequence[Finding]) -> str:
    return f"Verdict: {counts(findings)}. {ACCOUNTS[table].evidence(findings)}"


def replacement_for(table: str) -> Replacement:
    return next(each for each in REPLACEMENTS if table in each.replaces)


def instead(table: str) -> str:
    """The start of a sentence, which the name of the replacement ends."""
    name = ACCOUNTS[table].instead
    size = "large" if statistic(name).tail == "upper" else "small"
    return f"Use instead {name}, which rejects for {size} values, with the table"


def corrected_tables() -> list[str]:
    return [
        "These are for the five default forms, on the papers' grids of n; the NBUC(2) paper prints no table. "
        "The default forms are free of the unit of time, and reject in the tail that ageing moves them to.",
        "The censored tables use Kaplan-Meier weights, and each holds only under its own scheme. For a "
        "censored sample of your own, the command mcengine test calibrates to that sample's censoring.",
    ]


def _find(claims: Sequence[Claim], paper: str, subject: str) -> Claim:
    return next(claim for claim in claims if (claim.paper, claim.subject) == (paper, subject))


def _correction(claim: Claim) -> str:
    return f"{claim.right:.4g}, not {claim.printed}"


def examples(results: Results) -> list[str]:
    claims = results.examples
    goldfish, uba = _find(claims, "NBU(2)", "goldfish"), _find(claims, "UBA", "leukaemia40")
    point = next(f for f in results.by_table["nbu2-2.3"] if (f.cell.n, f.cell.level) == (10, 0.95)).stated
    return [
        f"Of {len(claims)} printed values: {count_verdicts(claims)}.",
        f"Two slips change a conclusion. The NBU(2) paper's goldfish value is {_correction(goldfish)}. "
        f"That is past the 95% point, {with_interval(point.value, point.low, point.high)}, so exponentiality "
        "is rejected, where the paper accepts it. The UBA paper's leukaemia value, with γ = 1/mean as it "
        f"states, is {_correction(uba)}. Ageing moves it that way, but the paper's test rejects only for "
        "large values.",
    ]


def theory(results: Results) -> list[str]:
    claims = results.theory
    nbul, uba, ubact = (_find(claims, paper, "exponential") for paper in ("NBUL", "UBA", "UBACT"))
    weibull, gamma = (_find(claims, "NBU(2)", family) for family in ("weibull", "gamma"))
    return [
        f"Of {len(claims)} printed values: {count_verdicts(claims)}.",
        "Three null variances are wrong, and so are the normal rules and efficiencies built on them. "
        f"UBA's is {_correction(uba)}; UBACT's is {_correction(ubact)}; and NBUL's, at the s that it "
        f"recommends, is {_correction(nbul)}.",
        f"NBU(2)'s efficiency against the Weibull family is {_correction(weibull)}, and against the gamma "
        f"{_correction(gamma)}. NBUC(2)'s against the Makeham family is "
        f"{_correction(_find(claims, 'NBUC(2)', 'makeham'))}.",
    ]
