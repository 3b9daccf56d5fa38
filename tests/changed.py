"""Print the tests for the files that have changed since the last commit. `make test-quick` runs them."""

import subprocess
from pathlib import Path

ALWAYS = ["tests/test_errors.py", "tests/test_reference.py", "tests/test_whole_source.py", "tests/core/test_search.py"]


def tests_of(changed):
    """Return a changed test file itself, or else the tests that lie nearest to a changed module's place in tests/."""
    if changed.parts[0] == "tests":
        return [changed] if changed.name.startswith("test_") and changed.exists() else []
    folder = Path("tests", *changed.parts[1:-1])
    if (own := folder / f"test_{changed.name}").exists():
        return [own]
    while not (found := sorted(folder.glob("test_*.py"))):
        folder = folder.parent
    if "formats" in folder.parts:  # this one covers the modules of all subfolders
        found.append(Path("tests/documents/formats/test_formats.py"))
    return found


def git(*arguments):
    return subprocess.check_output(["git", *arguments, "--", "gapsql/*.py", "tests/*.py"], text=True).splitlines()


if __name__ == "__main__":
    changed = git("diff", "--name-only", "HEAD") + git("ls-files", "--others", "--exclude-standard")
    print(*sorted({*ALWAYS, *(str(test) for name in changed for test in tests_of(Path(name)))}))
