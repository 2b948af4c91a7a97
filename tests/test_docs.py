"""The examples in the manual run as printed, and its links lead somewhere.

The blocks of a page are taken in order, in an empty folder:

- A block whose first line is `# NAME.EXT` is saved under that name.
- A `python` block is run.
- In a `console` block, each `$ mcengine` line is run in this process. It must show some of its standard
  output, and all that it shows must match, line for line. A line of `...` stands for any lines left out.
- Each line of an `sh` block is run by the shell, with the installed `mcengine`, and must succeed. The only
  exceptions are the lines in `NOT_RUN` and the SLURM script, which get the checks named there.

Every file that a command or a page says is written must exist and open.
"""

import os
import re
import shlex
import subprocess
import sysconfig
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import click
import pytest
from click.testing import CliRunner
from PIL import Image

from mcengine.cli import main
from mcengine.report.parquet import read_table

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OMITTED = "..."

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")


def blocks(text):
    """Return the language and the code of each fenced block."""
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", text)


def console_examples(code):
    """Return each command of a console block, with the lines of output that are shown under it."""
    before, *examples = re.split(r"(?m)^\$ ", code)
    assert not before, f"A console block must start with a command: {before}"
    return [(command, shown) for command, *shown in map(str.splitlines, examples)]


def shell_commands(code):
    """Return the commands of an sh block, without their comments."""
    lines = (re.sub(r"(^|\s+)#.*", "", line) for line in code.splitlines())
    return [line for line in lines if line]


def output_matches(shown, output):
    """Return whether the output is the lines shown, with any lines in place of each `...`."""
    pattern = "".join(r"(?:.*\n)*" if line == OMITTED else re.escape(line.rstrip()) + "\n" for line in shown)
    return bool(re.fullmatch(pattern, "".join(line.rstrip() + "\n" for line in output.splitlines())))


def check_opens(path):
    """Open a file as its suffix says, or each file at the top of a folder."""
    assert path.exists(), f"{path} was not written"
    if path.is_dir():
        assert any(path.iterdir()), f"{path} is empty"
        for file in path.glob("[!.]*.*"):
            check_opens(file)
    elif path.suffix == ".parquet":
        assert read_table(path).num_rows > 0
    elif path.suffix == ".png":
        with Image.open(path) as image:
            image.load()
    elif path.suffix == ".svg":
        ElementTree.parse(path)
    elif path.suffix == ".pdf":
        assert re.fullmatch(rb"(?s)%PDF-.*%%EOF\s*", path.read_bytes()), f"{path} is not a whole PDF"
    elif path.suffix == ".html":
        assert path.read_text("utf-8").rstrip().endswith("</html>"), f"{path} is not a whole page"
    else:
        assert path.read_text("utf-8").strip(), f"{path} is empty"


def check_written_files(command, output):
    """Open what the command's flags, or its output, say that it wrote."""
    for name in re.findall(r"--(?:out|plot) (\S+)", command) + re.findall(r"(?m)^Wrote (\S+)$", output):
        check_opens(Path(name))


def check_listed_files(text):
    """Open the files that a page lists in a table headed `file`. A name with no suffix is a saved table."""
    for rows in re.findall(r"(?m)^\| file \|.*\n((?:\|.*\n)+)", text):
        for cell in re.findall(r"(?m)^\| ([^|]+)", rows):
            for name in re.findall(r"`(.+?)`", cell):
                pattern = name.replace("NAME", "*") if re.search("[./]", name) else f"{name}.parquet"
                paths = list(Path().glob(f"*/{pattern}"))
                assert paths, f"{name} was not written"
                for path in paths:
                    if path.is_file():
                        check_opens(path)


def run_in_process(command):
    """Run a `mcengine` command, and return its standard output."""
    program, *arguments = shlex.split(command, comments=True)
    assert program == "mcengine", f"A console block may run only mcengine: {command}"
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert done.exit_code == 0, f"{command} failed: {done.stderr}"
    return done.stdout


def run_in_shell(command, folder=None):
    """Run a command with this Python's scripts first on the path, and return its standard output."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        ["sh", "-c", command], cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, timeout=600
    )
    assert done.returncode == 0, f"{command} failed: {done.stderr.decode()}"
    return done.stdout.decode()


def check_console_example(command, shown):
    assert any(re.search(r"\w", line) for line in shown), f"{command} shows no output"
    output = run_in_process(command)
    assert output_matches(shown, output), f"{command} does not print what is shown, but:\n{output}"
    check_written_files(command, output)


def check_syntax(code):
    run_in_shell(f"sh -n -c {shlex.quote(code)}")


def check_installs_this_project(command):
    """Check that `pip install` names the clone, and only extras that pyproject.toml defines."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    target = re.fullmatch(r"\.(?:\[(\w+)\])?", shlex.split(command)[-1])
    assert target and target[1] in (None, *project["optional-dependencies"]), f"{command} names no extra"


def check_make_target(command):
    assert run_in_shell(command.replace("make", "make -n", 1), ROOT)


def check_flags_parse(command):
    """Parse the arguments of a `mcengine` or `dask` command without running it."""
    from distributed.cli import dask_scheduler, dask_worker

    commands = {
        "mcengine": main.commands,
        "dask": {"scheduler": dask_scheduler.main, "worker": dask_worker.main},
    }
    program, name, *arguments = shlex.split(command)
    commands[program][name].make_context(name, arguments)


def check_slurm_script(code):
    check_syntax(code)
    commands = re.findall(r"(?m)\b((?:dask|mcengine) .*?)(?: &)?$", code)
    assert commands
    for command in commands:
        check_flags_parse(command)


# The lines of sh blocks that the test suite cannot run, each with the check that it gets instead.
# docs/architecture.md tells the reader of these, so keep the two in step.
NOT_RUN = {
    # Installing needs the network.
    "python3 -m venv .venv && . .venv/bin/activate": check_syntax,
    "pip install .": check_installs_this_project,
    "pip install '.[cluster]'": check_installs_this_project,
    "pip install '.[formats]'": check_installs_this_project,
    # Each make target installs too. The first would run this test, and the others take long.
    "make test": check_make_target,
    "make tables": check_make_target,
    "make bench": check_make_target,
    "make bench-cores": check_make_target,
    "make bench-avx2": check_make_target,
    # These use fixed ports, which another program may hold. tests/engine/test_cluster.py runs a real cluster.
    "dask scheduler --host 127.0.0.1 --dashboard-address 127.0.0.1:8787": check_flags_parse,
    "dask worker tcp://127.0.0.1:8786 --host 127.0.0.1 --dashboard-address 127.0.0.1:0 --nworkers 2 "
    "--nthreads 1": check_flags_parse,
    "mcengine run study.toml --scheduler tcp://127.0.0.1:8786": check_flags_parse,
}


def check_shell_block(code):
    if "#SBATCH" in code:
        check_slurm_script(code)
        return
    for command in shell_commands(code):
        if command in NOT_RUN:
            NOT_RUN[command](command)
        else:
            check_written_files(command, run_in_shell(command))


def check_page(text, name="page", check_example=check_console_example):
    """Run the examples of a page in the current folder."""
    namespace = {"__name__": "__main__"}
    for language, code in blocks(text):
        if file := re.match(r"# (\w+\.\w+)\n", code):
            Path(file[1]).write_text(code, "utf-8")
        elif language == "python":
            exec(compile(code, name, "exec"), namespace)
        elif language == "console":
            for command, shown in console_examples(code):
                check_example(command, shown)
        elif language == "sh":
            check_shell_block(code)
        else:
            assert language in ("", "text"), f"No check is known for a block of {language}"
            assert not re.search(r"(?m)^(\$ )?mcengine ", code), f"A command would go unchecked: {code}"
    check_listed_files(text)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_page(page.read_text("utf-8"), page.name)


def test_every_exception_is_a_line_of_the_manual():
    code = [code for page in PAGES for language, code in blocks(page.read_text("utf-8")) if language == "sh"]
    assert set(NOT_RUN) <= set(shell_commands("".join(code)))


# At n = 2, hp-nbue is U/2 - 1/4 for a uniform U, so its upper 5% point is 0.225.
EXACT = "$ mcengine critical hp-nbue --n 2 --alpha 0.05"


def test_a_right_example_passes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_page(f"```console\n{EXACT} --out a.parquet\n...\n2  0.225000\n...\n```\n")


@pytest.mark.parametrize(
    ("language", "code", "complaint"),
    [
        ("console", f"{EXACT}\n...\n2  0.226000\n...", "does not print what is shown"),
        ("console", f"{EXACT}\n...\n2  0.225\n...", "does not print what is shown"),
        ("console", f"{EXACT}\n2  0.225000\n...", "does not print what is shown"),
        ("console", f"{EXACT}\n...\n2  0.225000", "does not print what is shown"),
        ("console", f"{EXACT}\n...\n2  0.225000\n...\nCritical values\n...", "does not print what is shown"),
        ("console", EXACT, "shows no output"),
        ("console", f"{EXACT}\n...\n-----------\n...", "shows no output"),
        ("console", "$ mcengine critical --no-such-flag\nCritical values", "failed"),
        ("console", "$ ls\nfile", "may run only mcengine"),
        ("sh", "mcengine --no-such-flag", "failed"),
        ("sh", "true --out table.parquet", "was not written"),
        ("sh", "echo cut short > plot.pdf; true --plot plot.pdf", "not a whole PDF"),
        ("bash", "true", "No check is known"),
        ("text", EXACT, "would go unchecked"),
    ],
)
def test_a_wrong_example_fails(language, code, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError, match=complaint):
        check_page(f"```{language}\n{code}\n```\n")


def test_a_listed_file_that_is_not_written_fails(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError, match="was not written"):
        check_page("| file | what it is |\n|---|---|\n| `report.html` | A report. |\n")


@pytest.mark.parametrize(
    ("check", "command"),
    [
        (check_syntax, "true && && true"),
        (check_installs_this_project, "pip install '.[no_such_extra]'"),
        (check_make_target, "make no-such-target"),
        (check_flags_parse, "dask worker --no-such-flag 2"),
        (check_flags_parse, "dask scheduler --no-such-flag"),
        (check_flags_parse, "mcengine run study.toml --no-such-flag"),
    ],
)
def test_a_wrong_line_that_is_not_run_fails(check, command):
    with pytest.raises((AssertionError, click.UsageError)):
        check(command)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CORRECTIONS.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```$|`[^`\n]*`", "", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", prose):
        headings = re.findall(r"(?m)^#+ (.+)", (page.parent / file if file else page).read_text("utf-8"))
        assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
    assert page.parent == ROOT or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_paths_in_the_repository_exist(page):
    paths = re.findall(r"`(?:python )?((?:mcengine|tests|benchmarks)/[\w./]*)`", page.read_text("utf-8"))
    assert [path for path in paths if not (ROOT / path).exists()] == []
