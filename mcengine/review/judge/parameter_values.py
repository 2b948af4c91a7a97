"""Judging one statistic at several values of its parameters, and saying which value is best where."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from mcengine._util.specs import written
from mcengine._util.text import join_with_and
from mcengine.errors import InputError
from mcengine.report.numbers import half_width, with_error
from mcengine.report.rows import Row, grouped
from mcengine.review.judge.design import Design
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.power_difference import RULE_FOR_TIES, among_the_best, setting_of
from mcengine.review.judge.remark import Remark
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.formulas.typed import Formula
from mcengine.sums.statistic import Statistic, StatisticLike


def stem_of(statistic: Statistic) -> str:
    """Return a statistic's name without its parameters and its tail."""
    if isinstance(statistic, Formula):
        return statistic.label or statistic.formula
    return statistic.family if isinstance(statistic, BuiltIn) else statistic.name.partition(":")[0]


def settings_of(statistic: Statistic) -> dict[str, str]:
    """Return the value of each parameter as text. Those of a user's function are known only from its name."""
    if isinstance(statistic, Formula | BuiltIn):
        return {parameter.name: written(value) for parameter, value in statistic.tunable().items()}
    pairs = (each.partition("=") for each in statistic.name.partition(":")[2].split(","))
    return {key: value for key, _, value in pairs if value and key != "tail"}


def varying_settings(statistics: Sequence[Statistic]) -> list[dict[str, str]]:
    """Return, for each statistic, the values of those parameters in which the statistics differ."""
    settings = list(map(settings_of, statistics))
    return [
        {key: value for key, value in each.items() if any(other.get(key) != value for other in settings)}
        for each in settings
    ]


class ParameterValues:
    """The judged statistic at each of the values that were listed, of which there may be only one.

    `labels` maps the name of each in the tables of power to its values, as in "a=2". `spec` is what a user
    writes to get them all again.
    """

    def __init__(self, given: StatisticLike, replications: int, seed: int, design: Design) -> None:
        if isinstance(given, list | tuple):
            raise InputError(
                "One statistic is judged at a time. List the values of its parameters in its text, as in "
                "'nbul:s=0.5,1', and name other tests in rivals=."
            )
        self.each = each = JudgedStatistic.each_in(given, replications, seed, design)
        statistics = [judged.statistic for judged in each]
        self.spec = str(given).strip() if len(each) > 1 else statistics[0].spec
        self.labels = {
            judged.scale_invariant.name: ",".join(map("=".join, settings.items()))
            for judged, settings in zip(each, varying_settings(statistics), strict=True)
        }
        if len(set(self.labels.values())) < len(each):
            raise InputError(
                "judge takes one tail for each value of the parameters. Give one tail, or name the other "
                "form with --rival (rivals=)."
            )

    @property
    def are_several(self) -> bool:
        return len(self.each) > 1

    def label_of(self, judged: JudgedStatistic) -> str:
        return self.labels[judged.scale_invariant.name]

    def most_powerful(self, rows: list[Row]) -> JudgedStatistic:
        """Return the value with the highest mean power in these rows of a power table."""
        return max(self.each, key=lambda judged: mean_power(rows, judged.scale_invariant.name)[0])

    def best_rows(self, rows: list[Row]) -> list[Row]:
        """Return, for each setting, the rows of the most powerful value and of those that tie with it."""
        own = (row for row in rows if row["statistic"] in self.labels)
        settings = grouped(own, "censoring", "alternative", "n").values()
        return [row for setting in settings for row in among_the_best(setting)]

    def best_where(self, rows: list[Row]) -> dict[tuple[str, ...], list[Row]]:
        """Group the laws by the names of the values that are best against them, or tie with the best.

        A law for which some value is best in all its settings is given once, as a row whose "n" is None.
        Any other has a row for each setting. The key is empty where all the values tie.
        """
        groups: dict[tuple[str, ...], list[Row]] = {}
        for law_rows in grouped(self.best_rows(rows), "alternative").values():
            settings = list(grouped(law_rows, "censoring", "n").values())
            best = [tuple(row["statistic"] for row in setting) for setting in settings]
            if always := tuple(name for name in self.labels if all(name in names for names in best)):
                found = [(always, law_rows[0] | {"n": None})]
            else:
                found = [(names, setting[0]) for names, setting in zip(best, settings, strict=True)]
            for names, row in found:
                groups.setdefault(names if len(names) < len(self.each) else (), []).append(row)
        order = list(self.labels)
        return dict(sorted(groups.items(), key=lambda item: [*map(order.index, item[0])] or [len(order)]))

    def remark_on_best(self, complete: list[Row], censored: list[Row], featured: JudgedStatistic) -> Remark:
        """Return the finding on which value is best where."""

        def where(rows: list[Row]) -> str:
            def place(row: Row) -> str:
                return setting_of(row) if row["n"] else str(row["alternative"])

            return "; ".join(
                f"{' or '.join(self.labels[name] for name in names) or 'no clear difference'} against "
                f"{join_with_and(map(place, places))}"
                for names, places in self.best_where(rows).items()
            )

        means = join_with_and(
            f"{with_error(*mean_power(complete, name))} for {label}" for name, label in self.labels.items()
        )
        detail = [
            f"With censoring: {where(censored)}." if censored else "",
            f"A value is named if its power is the highest, or ties with the highest. {RULE_FOR_TIES}",
            f"The mean power on complete samples is {means}.",
            f"The other findings are for {self.label_of(featured)}, whose mean is the highest.",
        ]
        return Remark(
            "best value", f"On complete samples: {where(complete)}.", " ".join(filter(None, detail))
        )

    def combined_checks(self, checks: list[list[Remark]], featured: JudgedStatistic) -> list[Remark]:
        """Return one outcome for each check, from those of each value. It fails if any value fails."""
        if not self.are_several:
            return checks[0]
        labels, combined = list(self.labels.values()), []
        for remarks in zip(*checks, strict=True):
            failed = [place for place, each in enumerate(remarks) if not each.passed]
            applied = [place for place, each in enumerate(remarks) if each.applies]
            places = failed or applied or list(range(len(remarks)))
            place = own if (own := self.each.index(featured)) in places else places[0]
            shown = remarks[place]
            summary = f"With {labels[place]}: {shown.summary}" if shown.applies else shown.summary
            if shown.applies and (others := [labels[k] for k in places if k != place]):
                summary += f" It also {'fails' if failed else 'passes'} with {join_with_and(others)}."
            combined.append(replace(shown, summary=summary))
        return combined


def mean_power(rows: list[Row], name: str) -> tuple[float, float]:
    """Return a test's mean power over the rows, and a bound on the Monte Carlo error of that mean.

    The powers at one n share a critical value, so their errors are averaged and not added in squares.
    """
    own = [row for row in rows if row["statistic"] == name]
    return fmean(row["power"] for row in own), fmean(half_width(row, "power") for row in own)
