"""Collections of records, beside the plainest other way to do the same work, and their memory as they grow."""

import sys
from collections.abc import Callable, Sized
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import duckdb
import pyarrow as pa
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet as pq

import gapsql

from . import inputs, record_inputs
from .commands import MICROSATELLITES, PYTRF
from .measure import GAPSQL, best_seconds, duration, factor, print_heading, print_row, run_command, write_fasta
from .record_inputs import write_fastq, write_table

MIN_LENGTH = 12  # of a run. Few are so long, so that reading weighs as much as it can
FORMATS = {".parquet": "Parquet", ".jsonl": "JSON Lines", ".csv": "CSV"}
# A script that takes a new database and a file of records as arguments.
CREATE_TABLE = """
import duckdb, sys
with duckdb.connect(sys.argv[1]) as con:
    con.execute(f"CREATE TABLE documents AS FROM '{sys.argv[2]}'")
"""

Work = Callable[[], object]


def _compare(name: str, work: Work, against: str, other: Work, rounds: int = 3) -> None:
    """Print a row with the best times of two ways to do some work. The first round also compiles."""
    seconds, other_seconds = best_seconds(work, other, rounds=rounds)
    print_row(name, duration(seconds), against, duration(other_seconds), factor(seconds / other_seconds))


def _compare_searches(name: str, search: Callable[[], Sized], against: str, other: Callable[[], Sized]) -> None:
    """Check that two searches find as many rows as each other, and print a row with their times."""
    assert len(search()) == len(other()), name
    _compare(name, search, against, other)


def _runs_by_pyarrow(path: Path) -> pa.Table:
    """Read the names and the texts of a file with pyarrow, and search the texts."""
    columns = ["id", "text"]
    if path.suffix == ".parquet":
        records = pq.read_table(path, columns=columns)
    elif path.suffix == ".csv":
        parsing = pyarrow.csv.ParseOptions(newlines_in_values=True)
        converting = pyarrow.csv.ConvertOptions(include_columns=columns)
        records = pyarrow.csv.read_csv(path, parse_options=parsing, convert_options=converting)
    else:
        schema = pa.schema(dict.fromkeys(columns, pa.string()))
        parsing = pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore")
        records = pyarrow.json.read_json(path, parse_options=parsing)
    return gapsql.runs(records["text"], min_length=MIN_LENGTH)


def _runs_by_read_text(folder: Path) -> pa.Table:
    """Read the names and the texts of a folder's files with DuckDB, and search the texts."""
    files = duckdb.sql("SELECT filename, content FROM read_text(?)", params=[f"{folder}/*"]).to_arrow_table()
    return gapsql.runs(files["content"], min_length=MIN_LENGTH)


def _finding(tables: dict[str, Path], small_files: Path) -> None:
    """Time `find` beside reading by other means and searching the column."""
    find = partial(gapsql.find, "runs", min_length=MIN_LENGTH)
    for name, path in tables.items():
        _compare_searches(f"`find`, {name}", partial(find, path), "pyarrow", partial(_runs_by_pyarrow, path))
    by_duckdb = partial(_runs_by_read_text, small_files)
    _compare_searches("`find`, 5,000 small files", partial(find, small_files), "`read_text`", by_duckdb)


def _joining(search: str, reads: list[str], **arguments: object) -> None:
    """Time a lateral join on a table of reads beside the function on their column. Both return all rows in Arrow."""
    table = pa.table({"text": reads})
    con = gapsql.connect()
    con.from_arrow(table).create("reads")
    spelled = "".join(f", {name} := {value!r}" for name, value in arguments.items())
    query = f"SELECT reads.rowid, found.* FROM reads, {search}(text{spelled}) AS found"
    function = partial(getattr(gapsql, search), table["text"], **arguments)
    name = f"A lateral join with `{search}`, {len(reads):,} reads"
    _compare_searches(name, lambda: con.sql(query).to_arrow_table(), "the function", function)


def _scoring(name: str, texts: pa.ChunkedArray) -> None:
    """Time `repetition_scores` beside the two searches that it cannot do without."""

    def both_shares() -> None:
        gapsql.duplicate_share(texts)
        gapsql.duplicate_share(texts, alphabet="words")

    _compare(f"`repetition_scores`, {name}", partial(gapsql.repetition_scores, texts), "two shares", both_shares)


def _threads(folder: Path) -> None:
    """Time a search with many rows on two threads and on one, as a function and with `find`."""
    bases = inputs.chromosome_x().replace("N", "")[:20_000_000]
    searches = {
        "`gapped_repeats`": partial(gapsql.gapped_repeats, bases, alphabet="dna"),
        "`find`": partial(gapsql.find, "gapped_repeats", write_fasta(folder / "x.fa", [bases], width=60)),
    }
    for name, search in searches.items():
        work = f"All gapped repeats of 20 Mb with {name}, on two threads"
        _compare(work, partial(search, threads=2), "one thread", partial(search, threads=1), rounds=7)


def _write_anew(database: Path, *command: object) -> float:
    """Run a command that makes a database, and delete that. Return the command's peak memory in MiB."""
    mebibytes = run_command(*command).mebibytes
    database.unlink()
    return mebibytes


def _load(path: Path) -> float:
    """Load a file into a new corpus without searching it. Return the peak memory in MiB."""
    corpus = path.with_name("corpus.duckdb")
    return _write_anew(corpus, *GAPSQL, "load", corpus, path, "--kinds", "none")


def _loading(name: str, path: Path) -> None:
    """Time `load` beside DuckDB's own way to store a file as a table."""
    database = path.with_name("plain.duckdb")
    create_table = partial(_write_anew, database, sys.executable, "-c", CREATE_TABLE, database, path)
    _compare(f"`load --kinds none`, {name}", partial(_load, path), "`CREATE TABLE AS`", create_table)


def _microsatellites(fastq: Path) -> None:
    """Time `find` beside pytrf, and check that the two list about as many loci."""
    ours = fastq.with_name("ours.tsv")
    theirs = fastq.with_name("theirs.tsv")
    find = partial(run_command, *MICROSATELLITES, fastq, "-o", ours)
    pytrf = partial(run_command, *PYTRF, fastq, "-o", theirs)
    _compare("`find microsatellite_loci`, a million reads", find, "`pytrf findstr`", pytrf)
    ratio = ours.read_bytes().count(b"\n") / theirs.read_bytes().count(b"\n")
    assert 0.95 < ratio < 1.05, ratio  # pytrf leaves out a locus that overlaps the one before


def _find_memory(search: str, options: str, path: Path) -> float:
    """Return the peak memory of `gapsql find` in MiB. The rows are written, and thrown away."""
    return run_command(*GAPSQL, "find", search, path, *options.split(), "-o", "/dev/null").mebibytes


class _Growth(NamedTuple):
    """A command whose memory is measured on a growing input."""

    name: str
    write: Callable[[int], Path]  # writes the input so many times over
    peak_of: Callable[[Path], float]

    def peaks(self) -> list[str]:
        """Return the peak memory on the input, and on ten times the input."""
        cells = []
        for times in (1, 10):
            path = self.write(times)
            cells.append(f"{self.peak_of(path):.0f} MiB")
            path.unlink()
        return cells


def _memory(folder: Path, records: pa.Table, reads: list[str]) -> None:
    """Print the peak memory of some commands. Two run at a time, since their time does not count here."""
    growths = [
        _Growth(
            "`find gapped_repeats`, 1.3 million rows as GFF3",
            lambda times: write_fasta(folder / "grown.fa", inputs.genomes(times)),
            partial(_find_memory, "gapped_repeats", "--format gff3"),
        ),
        _Growth(
            "`find microsatellite_loci`, a million reads",
            partial(write_fastq, folder / "grown.fq", reads),
            partial(_find_memory, "microsatellite_loci", "--format tsv"),
        ),
        _Growth(
            "`load --kinds none`, short records in Parquet",
            partial(write_table, folder / "loaded.parquet", records),
            _load,
        ),
    ]
    find_runs = partial(_find_memory, "runs", f"--min-length {MIN_LENGTH} --format tsv")
    for suffix, format_name in FORMATS.items():
        write = partial(write_table, folder / f"grown{suffix}", records)
        growths.append(_Growth(f"`find runs`, short records in {format_name}", write, find_runs))
    print_heading("Records, peak memory", "Command", "The input", "Ten times the input")
    with ThreadPoolExecutor(2) as pool:
        for growth, peaks in zip(growths, pool.map(_Growth.peaks, growths), strict=True):
            print_row(growth.name, *peaks)


def run(folder: Path) -> None:
    """Print the tables on collections of records."""
    shapes = {"short": record_inputs.texts(300_000, 300), "long": record_inputs.texts(3_000, 30_000)}
    tables = {
        f"{shape} records in {format_name}": write_table(folder / f"{shape}{suffix}", records)
        for shape, records in shapes.items()
        for suffix, format_name in FORMATS.items()
    }
    reads = record_inputs.reads(1_000_000)
    columns = ("Work", "Time", "Against", "Its time", "Relative to that")

    print_heading("Records, warm calls on both cores", *columns)
    _finding(tables, record_inputs.write_files(folder / "files", record_inputs.texts(5_000, 3_000)))
    _joining("microsatellite_loci", reads)
    _joining("gapped_repeats", reads[:100_000], alphabet="dna", max_text=0)
    for shape, records in shapes.items():
        _scoring(f"a fifth of the {shape} records", records["text"][: len(records) // 5])
    _threads(folder)

    print_heading("Records, commands", *columns)
    _microsatellites(write_fastq(folder / "reads.fq", reads))
    for name in ("short records in Parquet", "short records in JSON Lines", "long records in Parquet"):
        _loading(name, tables[name])

    _memory(folder, shapes["short"], reads)
