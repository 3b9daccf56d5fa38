"""The examples in the README and docs/ run, and print what they show.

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

from gapsql.cli.commands import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```(sql|python|pycon|console)\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """As `make demo` leaves a fresh clone."""
    folder = tmp_path_factory.mktemp("docs")
    (folder / "samples").symlink_to(ROOT / "samples")
    cli(*re.search(r"gapsql (load .*)", (ROOT / "Makefile").read_text())[1].split(), cwd=folder)
    return folder


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(folder, page):
    session = {}

    def rerun(match):
        language, code, _ = match.groups()
        if language == "python":
            subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
            return match[0]
        if language == "pycon":  # the blocks of a page are one session
            with contextlib.chdir(folder):
                example = doctest.DocTestParser().get_doctest(code, session, page.name, None, 0)
                assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            session.update(example.globs)
            return match[0]
        if language == "sql":
            return f"```sql\n{code}```\n\n```text\n{cli('query', 'demo.duckdb', code, cwd=folder).stdout}```"
        commands = re.findall(r"^\$ gapsql (.*)", code, re.MULTILINE)
        shown = (f"$ gapsql {command}\n{cli(*shlex.split(command), cwd=folder).stdout}" for command in commands)
        return f"```console\n{''.join(shown)}```"

    present = EXAMPLE.sub(rerun, page.read_text())
    if os.environ.get("UPDATE_DOCS"):
        page.write_text(present)
    assert page.read_text() == present


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub("['`]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_command_and_option_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    for name, command in typer.main.get_command(app).commands.items():
        assert f"`gapsql {name} " in manual and f"Example: gapsql {name} " in command.help
        for option in (parameter.opts[0] for parameter in command.params if parameter.opts[0].startswith("--")):
            assert f"`{option}" in manual or f"| `{option[2:].replace('-', '_')}` |" in manual, option
