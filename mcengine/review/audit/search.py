"""Trying the known slips on a table that misses, and keeping only what chance cannot account for."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.normal_formula import normal_formulas
from mcengine.review.audit.pilot import Pilot
from mcengine.review.audit.readings import NormalRule, Part, Point, Reading
from mcengine.review.audit.slips import FACTORS, Readings, prefixed, with_point_moved
from mcengine.review.audit.tolerance import MOST_Z
from mcengine.statistics.influence import has_influence

Cells = Sequence[PrintedCell]

_USUAL_SHARES = (0.25, 0.2, 0.15, 0.1, 0.05, 0.025, 0.02, 0.01, 0.005, 0.001)
_MOST_PLACES = 3
# A slip, or two joined, must match this share of the cells, and leave only Monte Carlo error in those.
_MOST, _MOST_OF_TWO, _MEAN_SQUARE = 0.8, 0.95, 2.0
# The cells that it must match beyond the constants fitted for it; more for a lone column's fitted level.
_SPARE, _LONE_COLUMN = 3, 8
# What a miss costs, in the units of z². The simpler of two readings that fit is taken.
_MISS, _PLAIN, _RARE, _FITTED = 25.0, 4.0, 8.0, 9.0
_SHUFFLES = 2000


@dataclass(frozen=True, eq=False)
class _Fit:
    """A reading of some cells. Without a `slip` it is the stated one."""

    cells: Cells
    slip: Reading | None
    misfits: Floats
    price: float = 0.0
    fitted: int = 0

    @property
    def matches(self) -> int:
        return int((self.misfits <= MOST_Z).sum())

    @property
    def costs(self) -> Floats:
        return np.asarray(np.minimum(self.misfits**2, _MISS))

    @property
    def score(self) -> float:
        return float(self.costs.sum()) + self.price + _FITTED * min(self.fitted, 2)

    @property
    def is_close(self) -> bool:
        squares = self.misfits[self.misfits <= MOST_Z] ** 2
        enough = len(squares) >= max(_MOST * len(self.cells), _SPARE + self.fitted)
        return enough and squares.sum() <= _MEAN_SQUARE * len(squares) + 2 * MOST_Z

    def improves_on(self, stated: "_Fit") -> bool:
        """One misprint is no evidence on the other cells, so the greatest gain does not count."""
        gains = np.sort(stated.costs - self.costs)[:-1]
        return self.is_close and self.matches > stated.matches and gains.sum() > 2 * _PLAIN


class Search:
    """`rescaled` is the statistic with the times treated the other way, and the words for that slip."""

    def __init__(self, pilot: Pilot, plain: Readings, rescaled: tuple[Readings, str] | None) -> None:
        self._pilot, self._plain, self._rescaled = pilot, plain, rescaled

    def parts(self, cells: Cells) -> list[Part]:
        """The best account of the table that beats its own numbers shuffled."""
        stated = self._fit(cells, None)
        stories = [story for story in ([self._best(stated)], self._by_column(cells)) if story != [stated]]
        stories.sort(key=lambda story: sum(fit.score for fit in story))
        story = next((story for story in stories if self._convinces(story)), [stated])
        return [part for fit in story for part in self._with_decimal_slips(fit)]

    def count_matches(self, cells: Cells) -> int:
        """How many of the cells match what the table says that they are."""
        return self._fit(cells, None).matches

    def _fit(self, cells: Cells, slip: Reading | None, price: float = 0.0, fitted: int = 0) -> _Fit:
        reading = slip or self._plain.stated
        return _Fit(
            cells, slip, self._pilot.misfits([(cell, reading(cell)) for cell in cells]), price, fitted
        )

    def _best(self, stated: _Fit, *, any_level: bool = False) -> _Fit:
        if stated.matches == len(stated.cells):
            return stated
        fits = (self._fit(stated.cells, *each) for each in self._slips(stated.cells, any_level))
        for fit in sorted((fit for fit in fits if fit.improves_on(stated)), key=lambda fit: fit.score):
            is_single, is_whole = fit.price < _MISS, fit.matches >= _MOST_OF_TWO * len(fit.cells)
            if fit.slip is None or not self._is_telling(fit.cells, fit.slip):
                continue
            if is_single or (is_whole and self._beats_any_factor(fit.cells, [fit])):
                return fit
        return stated

    def _is_telling(self, cells: Cells, slip: Reading) -> bool:
        return 2 * sum(self._pilot.is_telling(cell, slip(cell)) for cell in cells) >= len(cells)

    def _by_column(self, cells: Cells) -> list[_Fit]:
        """Each level, or each family of laws, on its own. Those that nothing fits stay together."""
        columns: dict[object, list[PrintedCell]] = {}
        for cell in cells:
            columns.setdefault((cell.level, cell.tail, cell.family), []).append(cell)
        stated = [self._fit(column, None) for column in columns.values()]
        # A wrong factor moves every column to some odd level, so only a minority may have one.
        any_level = 2 * sum(fit.is_close for fit in stated) >= len(stated) or (
            len(stated) == 1 and len(cells) >= _LONE_COLUMN
        )
        best = [self._best(fit, any_level=any_level) for fit in stated]
        models = {fit: fit.slip(fit.cells[0]) for fit in best if fit.slip}
        named = [model.words for model in models.values()]
        one_by_one = any_level or cells[0].law or self._beats_any_factor(cells, best)
        slipped = [
            fit
            for fit, model in models.items()
            if 2 * named.count(model.words) > len(best) or (one_by_one and self._plain.is_of_itself(model))
        ]
        right = [cell for fit in stated if fit.is_close for cell in fit.cells]
        taken = {cell for fit in slipped for cell in fit.cells}
        rest = [cell for cell in cells if cell not in taken]
        groups = [rest]
        if rest and 2 * self._fit(rest, None).matches <= len(rest):
            sound = set(right) - taken
            groups = [[cell for cell in rest if (cell in sound) == wanted] for wanted in (True, False)]
        return [*slipped, *(self._fit(group, None) for group in groups if group)]

    def _beats_any_factor(self, cells: Cells, columns: list[_Fit]) -> bool:
        """Whether several slips together fit clearly better than one factor that no known slip gives."""
        if cells[0].law:
            return True

        def cost(factor: float) -> float:
            return self._fit(cells, self._plain.scaled("", lambda _: factor)).score

        own = sum(float(fit.costs.sum()) for fit in columns)
        return all(fit.is_close for fit in columns) and own + _FITTED < min(
            map(cost, np.geomspace(0.5, 2, 70))
        )

    def _slips(self, cells: Cells, any_level: bool) -> Iterator[tuple[Reading, float, int]]:
        yield from ((slip, price, 0) for slip, price in _slips_of(self._plain, cells))
        if moved := self._decimal_slip(cells, self._plain.stated):
            yield moved, _PLAIN, 0
        if self._rescaled:
            form, words = self._rescaled
            for slip, price in [(form.stated, 0.0), *_slips_of(form, cells)]:
                yield prefixed(words, slip), _PLAIN + (price and price + _MISS), 0
        if cells[0].law:
            return
        with contextlib.suppress(InputError):
            yield from ((slip, _PLAIN, fitted) for slip, fitted in normal_formulas(cells, self._plain))
        if any_level:
            points = [(cell, point) for cell in cells if isinstance(point := self._plain.stated(cell), Point)]
            share = round(fmean(self._pilot.share_beyond(*each) for each in points), 3)
            if 0.001 <= share <= 0.5:
                yield self._plain.at_level(share, fitted=True), _PLAIN, 1

    def _decimal_slip(self, cells: Cells, reading: Reading) -> Reading | None:
        """One move must fit, and no other: anything small enough matches a power of 0."""
        slips = {
            places: with_point_moved(reading, places)
            for places in range(-_MOST_PLACES - 1, _MOST_PLACES + 2)
            if places
        }
        fitting = [
            places for places, slip in slips.items() if 2 * self._fit(cells, slip).matches > len(cells)
        ]
        is_sure = len(fitting) == 1 and abs(fitting[0]) <= _MOST_PLACES
        return slips[fitting[0]] if is_sure and self._is_telling(cells, slips[fitting[0]]) else None

    def _convinces(self, story: list[_Fit]) -> bool:
        if not any(fit.slip for fit in story) and len(story) == 1:
            return False
        if all(fit.matches == len(fit.cells) for fit in story):
            return True
        questions = [(cell, (fit.slip or self._plain.stated)(cell)) for fit in story for cell in fit.cells]
        fits = self._pilot.misfits(questions, every_pair=True) <= MOST_Z
        # Stray matches in a column that is given up are no part of the claim.
        fits[np.concatenate([[not fit.is_close] * len(fit.cells) for fit in story])] = False
        places = np.arange(len(questions))
        orders = np.random.default_rng(0).permuted(np.tile(places, (_SHUFFLES, 1)), axis=1)
        return bool(fits[places, orders].sum(axis=1).max() < fits.trace())

    def _with_decimal_slips(self, fit: _Fit) -> Iterator[Part]:
        """A lone cell may have slipped, among many that match."""
        table, reading, moved = fit.cells[0].table, fit.slip or self._plain.stated, set()
        if 3 * fit.matches >= 2 * len(fit.cells) and not isinstance(reading(fit.cells[0]), NormalRule):
            for cell in (cell for cell, z in zip(fit.cells, fit.misfits, strict=True) if z > MOST_Z):
                if cell not in moved and (slip := self._decimal_slip([cell], reading)):
                    moved.add(cell)
                    yield Part(table, None, self._plain.stated, slip, {cell}.__contains__)
        yield Part(table, None, self._plain.stated, fit.slip, (set(fit.cells) - moved).__contains__)


def _slips_of(form: Readings, cells: Cells) -> Iterator[tuple[Reading, float]]:
    """Those with nothing to fit, each with its price."""
    is_power, two_sided = cells[0].law is not None, form.statistic.tail == "both"
    if len({cell.share for cell in cells}) == 1:
        yield from ((form.at_level(share), _PLAIN) for share in _USUAL_SHARES if share != cells[0].share)
    else:
        yield from ((form.with_alpha_times(factor), _PLAIN) for factor in (0.5, 2.0))
    has_limit = not form.scheme and has_influence(form.statistic) and _has_normal_law(form, cells)
    if not is_power:
        yield form.in_other_tail, _PLAIN
        yield from ((form.times(factor), _RARE if "2" in factor else _PLAIN) for factor in FACTORS)
        yield form.with_sign_reversed, _RARE
        yield from [(form.standardised, _RARE)] * has_limit
    elif two_sided:
        yield from ((form.in_tail(tail), _PLAIN) for tail in ("upper", "lower"))
    else:
        yield from ((slip, _PLAIN) for slip in (form.past_the_wrong_point, form.in_other_tail))
        yield from ((slip, _RARE) for slip in (form.in_tail("both"), form.point_under_alternative))
        yield from [(form.by_normal_rule, _PLAIN)] * has_limit


def _has_normal_law(form: Readings, cells: Cells) -> bool:
    try:
        return all(form.normal_law(cell.n) for cell in cells)
    except InputError:
        return False
