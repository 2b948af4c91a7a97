"""Whatever the layout, the outcome is the truth, a warning or a refusal."""

import warnings
from contextlib import suppress
from itertools import islice

import numpy as np
import pytest
import random_files
from random_files import FIELD, PLAIN, UNFAMILIAR, UNUSABLE, add_covariates, save

from mcengine.errors import InputError

FILES = 60


def files(layout, covariates=3):
    for number in range(FILES):
        rng = np.random.default_rng([number, *layout.__name__.encode()])
        sheet = add_covariates(rng, layout(rng), covariates)
        yield number, sheet, save(rng, sheet)


def outcome(read, content, **options):
    """The sample if it was read without a warning, else None."""
    with warnings.catch_warnings(record=True) as caught, suppress(InputError):
        warnings.simplefilter("always")
        data = read(content, **options)
        return None if caught else sorted(zip(data.times.tolist(), data.event.tolist(), strict=True))
    return None


@pytest.mark.parametrize("layout", UNFAMILIAR + UNUSABLE)
def test_no_file_is_misread_without_a_warning(read, layout):
    # Among three or more covariates, counts of under five different values pass for a score.
    for number, sheet, content in files(layout, 2 if layout is random_files.foreign_counts else 3):
        assert outcome(read, content) in (None, sheet.truth), number


@pytest.mark.parametrize("layout", UNFAMILIAR + UNUSABLE)
def test_naming_the_time_hides_no_other_doubt(read, layout):
    for number, sheet, content in files(layout, 0):
        known = [name for name in sheet.columns if name in [*random_files.TIME_HEADINGS, "hours"]]
        time = sheet.options.get("time") or known[0]
        assert outcome(read, content, time=time) in (None, sheet.truth), number


@pytest.mark.parametrize("layout", PLAIN)
def test_an_ordinary_table_is_read_without_a_warning(read, layout):
    for number, sheet, content in files(layout):
        assert outcome(read, content) == sheet.truth, number


@pytest.mark.parametrize("layout", UNFAMILIAR)
def test_the_right_keywords_give_the_truth(read, layout):
    for number, sheet, content in files(layout):
        # A short second time can look like an age at entry.
        settled = {"start": "none"} if layout is random_files.decoy_time else {}
        assert outcome(read, content, **sheet.options, **settled) == sheet.truth, number


@pytest.mark.filterwarnings("error::mcengine.McengineWarning")
@pytest.mark.parametrize("layout", FIELD)
def test_field_data_are_read_with_their_keyword(read, layout):
    for number, sheet, content in islice(files(layout), 20):
        data = read(content, **sheet.options)
        ((role, heading),) = sheet.options.items()
        assert data.times.tolist() == sheet.columns["time"], number
        assert getattr(data, role).tolist() == sheet.columns[heading], number


def test_a_pasted_list_is_read_or_else_needs_only_time_all(read):
    for number in range(4 * FILES):
        text, sheet = random_files.pasted(np.random.default_rng(number))
        found = outcome(read, text) or outcome(read, text, time="all", decimal=".")
        assert found == sheet.truth, number
