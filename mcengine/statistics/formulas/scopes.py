"""Noticing brackets whose indices are unlikely to mean what the writer intended.

Every average runs over all the indices that it names, whatever the averages around it do. In mathematics an
inner sum often holds an outer index fixed, so a formula copied from a paper can silently become another one.
"""

from dataclasses import dataclass, field

from mcengine.statistics.formulas.tree import RANK_VARIABLES

_LONGEST_QUOTE = 60
_USE_AVG = (
    "To hold a time fixed while an inner average runs, use Avg: in Avg[t: (E[Y <= t] - 1 + exp(-t))^2], t "
    "runs over the times, and E[Y <= t] is the empirical distribution function at each."
)


@dataclass
class Scope:
    """The brackets of an average: those `around` it, the `variables` named directly in it, and its `text`."""

    around: list["Scope"]
    variables: list[str] = field(default_factory=list)
    text: str = ""

    @property
    def indices(self) -> dict[str, str]:
        """The indices of these brackets, such as "1" for Y1 and X1, each mapped to a variable that has it."""
        times = {name[1:]: name for name in self.variables if name not in RANK_VARIABLES}
        return times if times or not self.variables else {"": self.variables[0]}

    def reused_rank_variables(self) -> list[str]:
        """The rank variables shared with the enclosing brackets, if only these brackets also name a time."""
        outer = {name for each in self.around for name in each.variables}
        has_new_time = not {*self.variables} <= {*RANK_VARIABLES} and outer <= {*RANK_VARIABLES}
        return sorted(outer.intersection(self.variables)) if has_new_time else []

    @property
    def quoted(self) -> str:
        """The text of the brackets, shortened for a message."""
        return self.text if len(self.text) <= _LONGEST_QUOTE else self.text[: _LONGEST_QUOTE - 4] + "...]"


def index_warnings(scopes: list[Scope]) -> tuple[str, ...]:
    """A sentence for each bracket that mixes an outer index with a new one, or has no index of its own."""
    sentences = []
    for scope in scopes:
        outer = {index for each in scope.around for index in each.indices}
        reused = [name for index, name in scope.indices.items() if index in outer]
        if len(reused) == len(scope.indices):
            reused = scope.reused_rank_variables()
        if reused:
            names = " and ".join(reused)
            sentences.append(
                f"The inner average {scope.quoted} runs over {names} again, and does not keep the value that "
                f"the brackets around it give to {names}. It is therefore one number for the whole sample. "
                f"{_USE_AVG}"
            )
        elif not scope.variables and any(scope is each for inner in scopes for each in inner.around):
            sentences.append(
                f"{scope.quoted} has no index of its own, so it averages nothing: each inner average runs "
                "over all the indices that it names, and is one number for the whole sample. "
                f"{_USE_AVG}"
            )
        elif not scope.variables:
            sentences.append(
                f"{scope.quoted} has no index of its own, so it averages nothing. Put Y, X, i, D or T inside "
                "it, or leave its brackets out."
            )
    return tuple(dict.fromkeys(sentences))
