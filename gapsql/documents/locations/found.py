"""The result of expanding the user's paths."""

from collections import Counter
from dataclasses import dataclass, field

from gapsql.documents.reading import File
from gapsql.errors import Text

from .survey import PathScope, Survey


@dataclass
class Found:
    """The files that some paths lead to, and an account of what was left out."""

    files: list[File] = field(default_factory=list)
    side_files: list[File] = field(default_factory=list)  # what other tools left beside the data; also in `skipped`
    skipped: Counter[str] = field(default_factory=Counter)  # by kind, such as "hidden file"
    failures: list[Text] = field(default_factory=list)
    survey: Survey = field(default_factory=Survey)

    def add_dead_end(self, scope: PathScope, failure: Text) -> None:
        """Record the failure of a path or a pattern that leads to nothing."""
        self.failures.append(failure)
        self.survey.dead_ends.append((scope, failure))

    def add_missing(self, source: str, failure: Text) -> None:
        """Record the failure of a named path, at which the disk or the server says that there is nothing."""
        self.survey.missing_files.add(source)
        self.add_dead_end(PathScope(source), failure)
