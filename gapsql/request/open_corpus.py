"""What `find` needs of stored documents. `corpora` has the real corpus, and imports DuckDB, which files do without."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import pyarrow as pa


class OpenCorpus(ABC):
    """Documents that are stored already, and open for reading."""

    is_ours: bool  # no connection of the user's shares them, so another thread may read them

    @abstractmethod
    def tables(self, alphabet: str | None) -> Iterator[pa.Table]:
        """Yield the documents in order of `doc_id`, in their own alphabets unless one is given."""

    def has_stored_repeats(self) -> bool:
        """Return whether a load has stored repeats with the documents."""
        return False

    def stored(self, first: int, last: int) -> Iterator[tuple[str, pa.RecordBatch]]:
        """Yield each kind's name with the places of its repeats, in the documents from one `doc_id` to another."""
        return iter(())

    def expected_bytes(self) -> int:
        """Return about how much text there is, or 0 if that is not known."""
        return 0

    def has_several_files(self, with_one_name: bool = False) -> bool:
        """Return whether the documents come from several files.

        With `with_one_name`, return whether two documents from different files have the same name.
        """
        return False
