"""Reading a printed table without simulating it."""

from dataclasses import replace

from mcengine.laws.censoring import as_schemes
from mcengine.reader.request import Request
from mcengine.review.audit.printed import Instructions, read_printed
from mcengine.review.audit.printed.designs import UserDesign
from mcengine.review.audit.printed.user_laws import UserLaws
from mcengine.review.audit.printed.user_statistics import wanted_tests


def read_table(path, statistic, replications=10_000, alpha=None, laws=None, censoring=None, **request):
    """Return the file's only table, with all the notes."""
    design = UserDesign(censoring and as_schemes(censoring))
    given = Instructions(wanted_tests(statistic), replications, alpha, UserLaws(laws), design)
    printed = read_printed(path, given, Request(**request))
    [table] = printed.tables
    return replace(table, notes=[*table.notes, *printed.notes])
