"""The design of the study that `judge` runs: what its author chose, and the usual choices for the rest."""

from dataclasses import dataclass

from mcengine._util.arguments import as_alphas
from mcengine._util.specs import as_list
from mcengine._util.types import SchemesLike, SizesLike
from mcengine.errors import InputError
from mcengine.laws.base import Law, LawsLike
from mcengine.laws.censoring import Scheme, as_schemes
from mcengine.laws.families import EXPONENTIAL
from mcengine.laws.parse import as_laws
from mcengine.review.judge.settings import ALPHA
from mcengine.studies.sample_sizes import sizes_under
from mcengine.sums.statistic import StatisticLike, StatisticsLike


@dataclass(frozen=True)
class Design:
    """The author's choices. A field that is None leaves the choice to each stage.

    `laws` never has the exponential law, and `schemes` never has complete data, since both are always
    simulated. So an empty list of schemes means that there is no censoring.
    """

    laws: list[Law] | None = None
    sizes: list[int] | None = None
    rivals: list[StatisticLike] | None = None
    schemes: list[Scheme] | None = None
    alpha: float = ALPHA

    @classmethod
    def of(
        cls,
        against: LawsLike | None,
        n: SizesLike | None,
        rivals: StatisticsLike | None,
        censoring: SchemesLike,
        alpha: float | str,
    ) -> "Design":
        """Return the design for these arguments of `judge`, or raise `InputError`."""
        laws = None if against is None else [law for law in as_laws(against) if law is not EXPONENTIAL]
        if laws == []:
            raise InputError(
                "The size under the exponential law is always simulated. Name an alternative too, such as "
                "weibull:1.5."
            )
        listed = None if rivals is None else as_list(rivals)
        if listed == []:
            raise InputError("No rival was given. Name one, such as hp-nbue, or leave rivals out.")
        level, *other_levels = as_alphas(alpha)
        if other_levels:
            raise InputError(
                f"judge takes one significance level, not {1 + len(other_levels)}. For several, use "
                "`mcengine power`."
            )
        schemes = None if censoring is None else [each for each in as_schemes(censoring) if each]
        # Complete samples suit any size, so only a scheme that fixes another size is refused.
        sizes = None if n is None else sorted(sizes_under([None, *(schemes or [])], n))
        return cls(laws, sizes, listed, schemes, level)

    @property
    def rivals_in_words(self) -> str:
        return "the chosen rivals" if self.rivals else "the usual rivals"

    def options(self) -> list[str]:
        """Return the command's options for this design, without the rivals."""
        pairs = [("--against", law.name) for law in self.laws or []]
        if self.sizes:
            pairs.append(("--n", ",".join(map(str, self.sizes))))
        if self.schemes is not None:
            pairs += [("--censoring", name) for name in [each.name for each in self.schemes] or ["none"]]
        if self.alpha != ALPHA:
            pairs.append(("--alpha", repr(self.alpha)))
        return [word for pair in pairs for word in pair]


USUAL_DESIGN = Design()
