"""What every entry of the catalogue has."""

from collections.abc import Mapping
from typing import ClassVar

from mcengine._util.specs import Parameter, written
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.statistics.custom.subclasses import content_of, is_users_class, settings_of
from mcengine.statistics.formulas.base import ByFormula
from mcengine.sums.statistic import Statistic


class BuiltIn(Statistic):
    """A statistic of the package. Its parameters become attributes."""

    family: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    summary: ClassVar[str]
    citation: ClassVar[str]
    # Whether its null law moves so fast with n that a varying number of deaths blurs it.
    drifts = False

    def __init__(self, **values: float) -> None:
        changed = []
        for parameter in self.parameters:
            value = parameter.read(values.get(parameter.name, parameter.default), self.family)
            setattr(self, parameter.name, value)
            if value != parameter.default:
                changed.append(f"{parameter.name}={written(value)}")
        self.name = f"{self.family}:{','.join(changed)}" if changed else self.family

    @property
    def identity(self) -> str:
        """Its name, but only if it is exactly what the catalogue gives for that name."""
        return self.name if not is_users_class(type(self)) and self._is_unaltered() else content_of(self)

    def _is_unaltered(self) -> bool:
        try:
            fresh = self.with_values({})
        except (AttributeError, InputError):
            return False
        # These two record the tails that it has had, and of them only the sign reaches a value.
        names = {*settings_of(self), *settings_of(fresh), "sign"} - {"usual_tail", "directional"}
        return all(repr(getattr(self, name, None)) == repr(getattr(fresh, name, None)) for name in names)

    def tunable(self) -> dict[Parameter, float]:
        return {parameter: getattr(self, parameter.name) for parameter in self.parameters}

    def with_values(self, values: Mapping[str, float]) -> Statistic:
        present = {parameter.name: value for parameter, value in self.tunable().items()}
        return type(self)(**{**present, **values}).with_tail(self.tail)

    def lacks_efficiency(self) -> str:
        unknown = self.directional and type(self).influence is Statistic.influence
        return "is a sum for censored data" if unknown else super().lacks_efficiency()


class Written(ByFormula, BuiltIn):
    """One that its `formula` defines."""

    def __init__(self, **values: float) -> None:
        super().__init__(**values)
        self.values = {parameter.name: value for parameter, value in self.tunable().items()}

    def influence(self, x: Floats) -> Floats | None:
        return super().influence(x) if self.directional else None
