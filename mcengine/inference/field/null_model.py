"""Fitting the null model from which the bootstrap draws field data."""

from dataclasses import replace

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.inference.field.ends import end_table
from mcengine.inference.field.inspections import infer_inspections
from mcengine.inference.field.score import as_strata, drops_last_failure, score_of, unit_of
from mcengine.inference.field.strata import any_within, offsets, starts_of_runs
from mcengine.inference.field.type_two import censored_at_failures
from mcengine.inference.observed import ObservedData
from mcengine.kernels.field_draws import DRAWN, FieldModel
from mcengine.kernels.field_score import Strata

# Survivors with more distinct records than this are represented by a systematic sample of about half as many.
_MOST_RECORDS = 4000
# A survivor in that sample stands for units that together expect at most this many failures.
_MOST_HAZARD = 0.1
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def evenly_spread(count: int) -> Floats:
    """Numbers in (0, 1) of which any consecutive ones cover it evenly: a Kronecker sequence."""
    return (0.5 + np.arange(count) * _GOLDEN_RATIO) % 1.0


def fit_null_model(observed: ObservedData) -> tuple[FieldModel, Strata]:
    """The model, and the fixed part of its risk sets."""
    drops_last = drops_last_failure(observed)
    data, never_censored = _informative_part(observed)
    found = infer_inspections(data)
    event, stratum, count = data.event, data.stratum, data.strata
    rates = _shrunk(observed, score_of(observed).rates)

    # A failure is seen if it comes before the unit's end, so the ends are estimated against ages of failure,
    # which are spread over their intervals. No end is then drawn before the inspection that found the
    # failure.
    last_known = data.last_known
    within = data.lower + (last_known - data.lower) * evenly_spread(data.n)
    reached = np.where(found.ends_at_inspection[stratum], last_known, within)
    table = end_table(data, within)
    stop_end = np.where(never_censored, table.first, table.stop)

    is_used = rates[stratum] > 0.0
    keeps_end = ~event | found.keeps_end
    kept, counts = _merged(data, np.flatnonzero(is_used & keeps_end), reached, rates)
    drawn = np.flatnonzero(is_used & ~keeps_end)
    rows, counts = np.append(kept, drawn), np.append(counts, np.full(len(drawn), DRAWN))
    sizes = np.maximum(counts, 1.0)
    strata, knots = as_strata(
        np.append(stratum[rows], stratum[kept]),
        np.append(data.entry[rows], reached[kept]),
        np.append(sizes, -counts[: len(kept)]),
        drops_last,
    )
    units = np.column_stack([data.entry[rows], reached[rows], counts, found.step[rows], found.anchor[rows]])
    links = np.column_stack([np.append(knots[len(rows) :], table.first[drawn]), stop_end[rows]])
    order = np.argsort(stratum[rows], kind="stable")
    first_unit, first_width = offsets(stratum[rows], count), offsets(stratum[event], count)
    ranges = [first_unit[:-1], first_unit[1:], first_width[:-1], first_width[1:]]
    model = FieldModel(
        rates=rates,
        ranges=np.column_stack([*ranges, found.first_cell, found.stop_cell, found.ends_at_inspection]),
        units=units[order],
        links=links[order],
        ends=table.ends,
        widths=(last_known - data.lower)[event][np.argsort(stratum[event], kind="stable")],
        cells=found.cells,
        ends_by_age=table.by_age,
        capacity=int((np.diff(strata.first_knot) + np.bincount(stratum[rows], sizes, count)).max()),
    )
    return model, strata


def _shrunk(data: ObservedData, rates: Floats) -> Floats:
    """The groups' fitted rates, drawn together until they vary only as much as the true rates seem to.

    The score of a censored group has a small bias that depends on its rate, and the biases of many groups add
    up. Rates from a few failures each are too spread out to reproduce that sum. These are constrained
    empirical Bayes estimates (Louis, 1984) of the log rates, with the variance between groups by the method
    of DerSimonian and Laird (1986).
    """
    failures = np.bincount(data.stratum, data.event)
    exposures = np.bincount(data.stratum, (data.lower - data.entry) / unit_of(data))
    usable = exposures > 0.0
    if usable.sum() < 2:
        return rates
    failures = failures[usable]
    times = np.divide(failures, rates[usable], out=exposures[usable], where=failures > 0.0)
    weights = failures + 0.5
    logs = np.log(weights / times)
    excess = (weights * (logs - np.average(logs, weights=weights)) ** 2).sum() - (len(logs) - 1)
    between = max(excess, 0.0) / (weights.sum() - (weights**2).sum() / weights.sum())
    centre = np.average(logs, weights=1 / (between + 1 / weights))
    estimates = np.exp(centre + (logs - centre) * np.sqrt(between / (between + 1 / weights)))
    shrunk = np.zeros(len(rates))
    shrunk[usable] = estimates * failures.sum() / (estimates * times).sum()
    return shrunk


def _informative_part(data: ObservedData) -> tuple[ObservedData, Flags]:
    """The data in order and in the unit of their score, and which of their units are never censored.

    A type II group has the null distribution of a complete sample of its failures, so it becomes one.
    """
    unit = unit_of(data)
    is_type_two = censored_at_failures(data) & any_within(data.stratum, ~data.event, data.strata)
    never_censored = is_type_two[data.stratum]
    rows = np.lexsort(
        (data.entry, data.upper, data.lower)
    )  # The order of the file must not change a p-value.
    rows = rows[(data.event | ~never_censored)[rows]]
    rounding = replace(data.rounding, step=data.rounding.step / unit) if data.rounding else None
    lower, upper, entry = (ages[rows] / unit for ages in (data.lower, data.upper, data.entry))
    return ObservedData(lower, upper, entry, data.stratum[rows], rounding=rounding), never_censored[rows]


def _merged(data: ObservedData, rows: Integers, ends: Floats, rates: Floats) -> tuple[Integers, Floats]:
    """One of these `rows` for each distinct record, and the number of units for which it stands."""
    rows = rows[ends[rows] > data.entry[rows]]
    rows = rows[np.argsort(data.entry[rows], kind="stable")]
    rows = rows[np.lexsort((ends[rows], data.stratum[rows]))]
    first = np.flatnonzero(starts_of_runs(data.stratum[rows], data.entry[rows], ends[rows]))
    rows, counts = rows[first], np.diff(first, append=len(rows)).astype(np.float64)
    if len(rows) <= _MOST_RECORDS:
        return rows, counts

    # Systematic sampling with probability proportional to the expected failures, which it therefore keeps.
    hazards = rates[data.stratum[rows]] * (ends[rows] - data.entry[rows]) * counts
    step = min(float(hazards.sum()) / (_MOST_RECORDS / 2), _MOST_HAZARD)
    is_certain = hazards >= step
    is_hit = np.diff(np.floor(np.cumsum(np.where(is_certain, 0.0, hazards)) / step + 0.5), prepend=0.0) > 0.0
    chosen = is_certain | is_hit
    weights = np.where(is_certain, counts, counts * step / np.maximum(hazards, step / data.n))[chosen]
    return rows[chosen], np.floor(weights + evenly_spread(len(weights)))
