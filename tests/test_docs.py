"""The examples in the READMEs and docs/ run, and print what they show.

UPDATE_DOCS=1 writes the present output into the pages instead.
"""

import contextlib
import doctest
import os
import re
import shlex
import subprocess
import sys

import pytest
import typer.main
from support import ROOT, cli

import gapsql
from gapsql.cli.commands import app

READMES = [ROOT / "README.md", ROOT / "samples" / "README.md", ROOT / "sql" / "examples" / "README.md"]
PAGES = [*READMES, *sorted((ROOT / "docs").glob("*.md"))]

# A block of code that is run. A block of SQL is followed by a block of text that shows its result.
EXAMPLE = re.compile(r"```(?P<language>sql|python|pycon|console)\n(?P<code>.*?)```(?:\n\n```text\n.*?```)?", re.DOTALL)
LOCAL_LINK = re.compile(r"\]\((?!http)(?P<path>[^)#]*)#?(?P<anchor>[^)]*)\)")

for_each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A folder with what the examples read, as a fresh clone has it after `make demo`."""
    folder = tmp_path_factory.mktemp("docs")
    for name in ("samples", "sql"):
        (folder / name).symlink_to(ROOT / name)
    load_command = re.search(r"gapsql (load .*)", (ROOT / "Makefile").read_text())[1]
    cli(*load_command.split(), cwd=folder)
    return folder


def check_pycon(code, variables, page, folder):
    """Run a block as a doctest. `variables` carries the names that it defines to the page's next block."""
    with contextlib.chdir(folder):
        example = doctest.DocTestParser().get_doctest(code, variables, page.name, None, 0)
        assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
    variables.update(example.globs)


def sql_with_result(code, folder):
    """Run SQL on the demo's corpus, and return its block followed by a block with the result."""
    result = cli("query", "demo.duckdb", code, cwd=folder).stdout
    return f"```sql\n{code}```\n\n```text\n{result}```"


def console_with_output(code, folder):
    """Run the gapsql commands of a console block, and return the block with each command's output."""
    shown = ""
    for command in re.findall(r"^\$ gapsql (.*)", code, re.MULTILINE):
        output = cli(*shlex.split(command), cwd=folder).stdout
        shown += f"$ gapsql {command}\n{output}"
    return f"```console\n{shown}```"


def anchors_of(page):
    """Return the anchors that GitHub gives to the headings of a page."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub("['`?]", "", heading.lower()).replace(" ", "-") for heading in headings]


@for_each_page
def test_examples(folder, page):
    variables = {}

    def rerun(example):
        language = example["language"]
        code = example["code"]
        if language == "sql":
            return sql_with_result(code, folder)
        if language == "console":
            return console_with_output(code, folder)
        if language == "pycon":
            check_pycon(code, variables, page, folder)
        else:
            subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
        return example[0]

    present = EXAMPLE.sub(rerun, page.read_text())
    if os.environ.get("UPDATE_DOCS"):
        page.write_text(present)
    assert page.read_text() == present


@for_each_page
def test_links_lead_somewhere(page):
    for path, anchor in LOCAL_LINK.findall(page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in anchors_of(target)


def test_the_readme_links_to_every_page():
    linked = {path for path, _ in LOCAL_LINK.findall((ROOT / "README.md").read_text())}
    for page in PAGES[1:]:
        assert str(page.relative_to(ROOT)) in linked


def test_every_command_and_option_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    for name, command in typer.main.get_command(app).commands.items():
        assert f"`gapsql {name} " in manual
        assert f"Example: gapsql {name} " in command.help
        for parameter in command.params:
            option = parameter.opts[0]
            if option.startswith("--"):
                keyword = option.removeprefix("--").replace("-", "_")
                assert f"`{option}" in manual or f"| `{keyword}` |" in manual, option


def test_every_public_name_is_on_the_python_page():
    documented = re.findall(r"`gapsql\.(\w+)", (ROOT / "docs" / "python.md").read_text())
    assert set(documented) - {"__all__"} == set(gapsql.__all__)
