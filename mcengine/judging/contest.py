"""Power and efficiency beside the best tests, and the sentence on where it beats them."""

import math
from dataclasses import dataclass

import pyarrow as pa

from mcengine._tables import make_table
from mcengine.engine.driver import Engine
from mcengine.judging.case import ALPHA, SURE, Case, Powers, Remark, shown
from mcengine.report.numbers import half_width, with_error
from mcengine.report.rows import Row, grouped
from mcengine.statistics import registry
from mcengine.statistics.envelope import ENVELOPE
from mcengine.studies.efficiency import EfficiencyRequest
from mcengine.sums.statistic import Statistic, other_tail

# Those that lead somewhere in docs/choosing.md.
_ONE_SIDED = ["hp-nbue", "epps-pulley", "cox-oakes", "weibull-lr", "moran", "jackson", "greenwood"]
_TWO_SIDED = ["hp-nbue", "cox-oakes", "moran", "jackson", "ad", "cvm", "ks"]
_CENSORED = ["weibull-lr", "nbu2", "cox-oakes", "hp-nbue", "moran"]
_EFFICIENT = ["hp-nbue", "cox-oakes", "moran", "greenwood"]
# Rising hazards, and one that rises and then falls, where the field has most room.
_RISING = ["lfr:1,3", "makeham:2", "weibull:1.5,2", "gamma:2", "uniform", "lognormal:0.8"]
_OTHERS = ["weibull:0.7", "gamma:0.5", "chen:0.5", "lognormal:1.5"]
_CENSORED_LAWS, _SCHEMES = ["lfr:1", "makeham:2", "weibull:1.5", "gamma:2"], ["exponential:30%", "type1:30%"]
# A smaller difference in power is a tie, however sure it is.
_TIE = 0.01
_MOST_TRIED_ON_ALL = 3


@dataclass(frozen=True)
class _Match:
    """One law, n and scheme: the statistic, and the best of its rivals there."""

    own: Row
    rival: Row

    @property
    def lead(self) -> float:
        return float(self.own["power"] - self.rival["power"])

    @property
    def outcome(self) -> int:
        margin = max(_TIE, SURE * math.hypot(self.own["se"], self.rival["se"]))
        return (self.lead > margin) - (self.lead < -margin)

    @property
    def setting(self) -> str:
        scheme = self.own["censoring"]
        return f"{self.own['alternative']} at n = {self.own['n']}" + f" under {scheme}" * (scheme != "none")

    @property
    def gap(self) -> str:
        return with_error(
            abs(self.lead), math.hypot(*(half_width(row, "power") for row in (self.own, self.rival)))
        )

    def __str__(self) -> str:
        return f"{self.setting} ({shown(self.own)} to {shown(self.rival)} for {self.rival['statistic']})"


class Contest:
    """Making one simulates nothing."""

    def __init__(self, case: Case) -> None:
        self._case, fair = case, case.fair
        self._two_sided = fair.tail == "both" or not fair.directional
        rivals = self._rivals(_TWO_SIDED if self._two_sided else _ONE_SIDED)
        laws, effort = _RISING + _OTHERS * self._two_sided, case.effort()
        self._complete = Powers([fair, *rivals, ENVELOPE], laws, case.sizes([10, 20, 50]), ALPHA, **effort)
        n = max(50, 3 * fair.smallest_n)
        self._censored = Powers(
            [fair, *self._rivals(_CENSORED)], _CENSORED_LAWS, n, ALPHA, _SCHEMES, **case.effort(0.5)
        )
        self.requests = [self._complete, self._censored]

    def _rivals(self, names: list[str], *, tails: bool = True) -> list[Statistic]:
        own, found = self._case.statistic, []
        for rival in map(registry.statistic, names):
            rival = rival.with_tail("both") if tails and self._two_sided and rival.directional else rival
            if rival.name == own.name:
                if type(rival) is type(own):
                    continue
                rival.name += " (built in)"
            found.append(rival)
        return found

    def efficiency(self, engine: Engine, infinite_variance: str) -> tuple[pa.Table, Remark]:
        case, subject = self._case, "efficiency"
        if why := "has no finite null variance" if infinite_variance else case.statistic.lacks_efficiency():
            return make_table("efficiency", [], {}), Remark(subject, f"None: it {why}.")
        chosen = [case.statistic, *self._rivals(_EFFICIENT, tails=False)]
        table = EfficiencyRequest(chosen, n=case.large_n, **case.effort(0.2)).compute(engine)
        own = [row for row in table.to_pylist() if row["statistic"] == case.statistic.name]
        values = (
            shown(row, "efficiency") if row["ci_low"] is not None else f"{row['efficiency']:.3f}"
            for row in own
        )
        brief = ", ".join(f"{row['family']} {value}" for row, value in zip(own, values, strict=True))
        more = "It depends on the unit, so these count a change in the mean as well." * (
            not case.statistic.unit_free
        )
        return table, Remark(subject, f"{brief}.", more)

    def run(
        self, engine: Engine, disguise: str | None, wrong_tail: bool
    ) -> tuple[dict[str, pa.Table], list[Remark], str]:
        tables = {
            "power": self._complete.compute(engine, "Power beside the best rivals and the envelope"),
            "censored_power": self._censored.compute(engine, "Power with 30% of the units censored"),
        }
        complete, censored = (self._matches(table.to_pylist()) for table in tables.values())
        rows = tables["power"].to_pylist()
        limit = min(
            self._matches(
                [row for row in rows if row["statistic"] in (self._case.fair.name, ENVELOPE.name)],
                envelope=True,
            ),
            key=lambda match: match.lead,
        )
        remarks = [
            _summary(
                "power", complete, f"It is at most {limit.gap} below the envelope, against {limit.setting}."
            ),
            _summary("power, 30% censored", censored),
        ]
        return tables, remarks, self._sentence(engine, complete + censored, disguise, wrong_tail)

    def _matches(self, rows: list[Row], *, envelope: bool = False) -> list[_Match]:
        name, found = self._case.fair.name, []
        for setting in grouped(rows, "alternative", "n", "censoring").values():
            others = [
                row
                for row in setting
                if row["statistic"] != name and (row["statistic"] == ENVELOPE.name) == envelope
            ]
            own = next(row for row in setting if row["statistic"] == name)
            found.append(_Match(own, max(others, key=lambda row: row["power"])))
        return found

    def _against_all(self, engine: Engine, match: _Match) -> _Match:
        own = match.own
        rivals = self._rivals([form.family for form in registry.RIVALS])
        request = Powers(
            rivals,
            own["alternative"],
            own["n"],
            ALPHA,
            own["censoring"],
            replications=own["replications"],
            seed=own["seed"],
        )
        return _Match(own, max(request.compute(engine).to_pylist(), key=lambda row: row["power"]))

    def _sentence(self, engine: Engine, matches: list[_Match], disguise: str | None, wrong_tail: bool) -> str:
        name, total = self._case.fair.name, len(matches)
        name = name if len(name) <= 30 else "It"
        worst = min(matches, key=lambda match: match.lead)
        behind = f"is up to {worst.gap} behind ({worst.rival['statistic']}, against {worst.setting})"
        behind = behind if worst.outcome < 0 else "is never behind"
        wins = sorted((match for match in matches if match.outcome > 0), key=lambda match: -match.lead)
        if wrong_tail and not wins:
            cure = f"tail={other_tail(self._case.fair.tail)}"
            return (
                f"{name} beats nothing against ageing, as it rejects in the wrong tail; judge it with {cure}."
            )
        if disguise:
            # Its form for censored data may still be its own.
            wins = [match for match in wins if match.own["censoring"] != "none"]
        tried = (self._against_all(engine, match) for match in wins[:_MOST_TRIED_ON_ALL])
        if won := next((match for match in tried if match.outcome > 0), None):
            more = f", and the usual rivals in {len(wins) - 1} more of {total} settings" * (len(wins) > 1)
            start = f"{name} beats every built-in test, at its defaults, against {won}"
            return f"{start}{more}; elsewhere it {behind}."
        if disguise:
            return f"{name} is {disguise} in another form, so it does not beat what exists, and it {behind}."
        if len(wins) > _MOST_TRIED_ON_ALL:
            return (
                f"{name} leads the usual rivals in {len(wins)} of {total} settings, but another built-in "
                f"test matches it in the {_MOST_TRIED_ON_ALL} clearest, and it {behind}."
            )
        level = sum(match.outcome >= 0 for match in matches)
        return (
            f"{name} beats what exists in none of the {total} settings tried: it keeps up with the best "
            f"rivals in {level or 'none'}, and {behind}."
        )


def _summary(subject: str, matches: list[_Match], more: str = "") -> Remark:
    ahead, level, behind = (sum(match.outcome == outcome for match in matches) for outcome in (1, 0, -1))
    worst = min(matches, key=lambda match: match.lead)
    brief = f"Ahead of the best rival in {ahead} settings, level in {level}, behind in {behind}."
    return Remark(subject, brief, (f"It does worst against {worst}. " * bool(behind) + more).strip())
