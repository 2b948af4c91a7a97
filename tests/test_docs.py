"""The examples in the manual run as printed.

A page's blocks run in order, in an empty folder. A block whose first line is `# NAME.EXT` is saved under
that name. Other Python blocks are run, and so is each `$ mcengine` line of a console block, whose
output must start as shown.
"""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from mcengine.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", page.read_text("utf-8"))


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if {"python", "console"} & {kind for kind, _ in blocks(p)}],
    ids=lambda p: p.name,
)
@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for kind, code in blocks(page):
        if file := re.match(r"# (\w+\.\w+)\n", code):
            Path(file[1]).write_text(code, "utf-8")
        elif kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "console":
            for line, printed in re.findall(r"(?m)^\$ mcengine (.*)\n((?:[^$].*\n)*)", code):
                done = CliRunner().invoke(main, shlex.split(line, comments=True), catch_exceptions=False)
                assert done.exit_code == 0, f"{line}: {done.stderr}"
                assert done.stdout.startswith(printed.removesuffix("...\n"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```$|`[^`\n]*`", "", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", prose):
        headings = re.findall(r"(?m)^#+ (.+)", (page.parent / file if file else page).read_text("utf-8"))
        assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")
