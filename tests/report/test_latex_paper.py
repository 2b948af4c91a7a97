"""The tables of a paper are labelled, and divided only between their blocks."""

import re

import pytest

from mcengine.report.grid import Grid, GridColumn
from mcengine.report.latex_paper import PaperTables
from mcengine.report.numbers import verbatim_number


@pytest.mark.parametrize(("blocks", "rows", "floats"), [(3, 9, 1), (3, 17, 2), (23, 2, 2), (1, 60, 2)])
def test_a_block_is_divided_only_if_it_is_taller_than_a_page(blocks, rows, floats):
    sizes = [verbatim_number(str(n)) for n in range(blocks) for _ in range(rows)]
    keys = [GridColumn("", "n", sizes), GridColumn("", "law", ["size", *["other"] * (rows - 1)] * blocks)]
    tables = PaperTables("mine")
    reference = tables.add("power", [Grid("Power", keys, [GridColumn("", "T", sizes)], ["A note."])])
    found = tables.take()
    assert [re.search(r"\\label\{(.*?)\}", each)[1] for each in found] == re.findall(r"\{(.*?)\}", reference)
    assert (len(found), sum(each.count("other") for each in found)) == (floats, blocks * (rows - 1))
    assert all("A note." in each for each in found)
    assert all(re.search(r"midrule\n.*& size", each) for each in found) == (rows < 60)
