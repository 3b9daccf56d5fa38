"""Look up, list and fetch the files behind URLs, through fsspec.

A file is fetched whole when it is opened, and is read only once it is known to be complete. So a server need not
serve ranges, and a dropped connection never passes for the end of a file.
"""

import logging
import posixpath
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from gapsql.documents.reading import File, FileChanged, Unreadable
from gapsql.documents.side_files import CARD_LENGTH
from gapsql.runtime import ctrl_c

from . import urls
from .input_cache import Download, InputCache
from .trees import Entry, EntryKind

_FETCHED_AT_ONCE = 16 << 20  # bytes; each is a request of its own, except over HTTP
_CONNECT_SECONDS = 30
_SILENT_SECONDS = 120  # for which a server may send nothing
_SCHEMES_OF_THE_EXTRA = ("http", "https", "s3", "s3a")
_INSTALL_ADVICE = "In gapsql's folder, run: pip install '.[remote]'"
_NOT_FOUND = (404, 410)
_NO_LISTING = "HTTP cannot list a folder or match a pattern, so name each file."


class Missing(Unreadable):
    """The server says that there is nothing at a URL."""


@dataclass(frozen=True)
class _RemoteFile:
    """The `Origin` of a file on a server."""

    url: str = field(repr=False)  # as the user gave it, with any credentials
    path: str = field(repr=False)  # in the file system that the URL leads to
    size: int | None
    cache: InputCache

    @property
    def path_on_disk(self) -> None:
        return None

    def open(self) -> Download:
        fetch = partial(_fetch, self.url, self.path, self.size)
        return self.cache.download(f"{self.url} {self.path}", self.size or 0, fetch)


def look_up(url: str, cache: InputCache) -> File | None:
    """Return the file at a URL, or None if a folder is there. Raise `Missing` or another `Unreadable`."""
    with _explained(url):
        system, path = _file_system(url)
        system.invalidate_cache()  # fsspec keeps listings for as long as the process lives
        details = system.info(path)
    if details["type"] == "directory":
        return None
    if details.get("mimetype") == "text/html" and details["url"].partition("?")[0].endswith("/"):
        raise Unreadable(f"is a web page, such as the index of a folder. {_NO_LISTING}")
    size = details.get("size")
    if not size:  # only fetching the file tells its size
        size = _RemoteFile(url, path, None, cache).open().size
    source = urls.without_credentials(url)
    return File(source, source, urls.file_name(url), size, named=True, origin=_RemoteFile(url, path, size, cache))


class RemoteTree:
    """The `Tree` of a folder on a server that can list it."""

    def __init__(self, url: str, cache: InputCache) -> None:
        self.source = urls.without_credentials(url).rstrip("/")
        self._url = url
        self._cache = cache
        with _explained(url):
            self._system, self._top = _file_system(url)

    def entries_in(self, folder: str) -> list[Entry]:
        path = posixpath.join(self._top, folder) if folder else self._top
        with _explained(self._url):
            listing = self._system.ls(path, detail=True)  # `find` and `glob` pass over a folder that they cannot list
        entries = []
        for details in listing:
            name = posixpath.basename(details["name"].rstrip("/"))
            is_the_folder_itself = details["name"].strip("/") == path.strip("/")  # S3 may have an object for it
            if not is_the_folder_itself and name not in ("", ".", ".."):
                entries.append(self._entry(posixpath.join(folder, name), details))
        return entries

    def _entry(self, path: str, details: dict[str, Any]) -> Entry:
        if details["type"] == "directory":
            return Entry(path, EntryKind.FOLDER)
        if details["type"] != "file":
            return Entry(path, EntryKind.LINK if details["type"] == "link" else EntryKind.SPECIAL)
        size = details["size"]
        return Entry(path, EntryKind.FILE, size, _RemoteFile(self._url, details["name"], size, self._cache))

    def card(self, readme: Entry) -> bytes:
        assert readme.origin
        return readme.origin.open().read_at(0, CARD_LENGTH)


def _file_system(url: str) -> tuple[Any, str]:
    """Return the fsspec file system that a URL leads to, and the URL's path in it."""
    scheme = url.partition("://")[0]
    if not urls.is_http(url) and re.search(r"::\w+://", url):
        raise Unreadable("is a chain of URLs. Name the file or the archive by its own URL.")
    try:
        import fsspec

        if urls.is_http(url):
            return _http_file_system(url), url
        if scheme not in (*fsspec.available_protocols(), *fsspec.registry):
            raise Unreadable(f"fsspec knows no URLs that begin with {scheme}://. Check the spelling.")
        system, path = fsspec.core.url_to_fs(url)
    except ImportError as error:
        if scheme.lower() in _SCHEMES_OF_THE_EXTRA or error.name == "fsspec":
            raise Unreadable(f"reading a URL needs the extra `remote`. {_INSTALL_ADVICE}") from None
        raise Unreadable(f"fsspec needs another package for {scheme}:// URLs: {error}") from None
    return system, path


def _http_file_system(url: str) -> Any:
    import aiohttp
    import fsspec

    client = {
        # By default a request may take five minutes in all, which is too little for a large file.
        "timeout": aiohttp.ClientTimeout(sock_connect=_CONNECT_SECONDS, sock_read=_SILENT_SECONDS),
        # The size can be checked only on the bytes that the server has. gapsql unpacks those itself.
        "headers": {"Accept-Encoding": "identity"},
        "auto_decompress": False,
        "trust_env": True,  # which honours HTTPS_PROXY and ~/.netrc
    }
    is_quoted = re.fullmatch(r"[!-~]*", url) is not None  # quoting it anew could spoil a signature
    return fsspec.filesystem("http", client_kwargs=client, encoded=is_quoted)


def _fetch(url: str, path: str, size: int | None) -> Download:
    """Copy a remote file into a temporary one, and check that it has its `size`, if that is known."""
    with _explained_locally():
        download = Download()
    for chunk in _chunks(url, path, size):
        ctrl_c.check()
        with _explained_locally():
            download.append(chunk)
        if size is not None and download.size > size:
            raise FileChanged(f"has grown beyond its {size:,} bytes since it was listed. Try again.")
    if size is not None and download.size < size:
        raise Unreadable(
            f"only {download.size:,} of its {size:,} bytes arrived: the connection was dropped, or the file has "
            "changed. Try again."
        )
    return download


def _chunks(url: str, path: str, size: int | None) -> Iterator[bytes]:
    """Yield the bytes of a remote file as they arrive."""
    with _explained(url):
        system, _ = _file_system(url)
        # Without blocks, a file comes in one HTTP response. With a size, fsspec does not ask for that again.
        options = {"block_size": 0, "size": size or 1} if urls.is_http(url) else {}
        stream = system.open(path, "rb", **options)
    with stream:
        while True:
            with _explained(url, "the connection was dropped, or the file has changed, while it was fetched"):
                chunk = stream.read(_FETCHED_AT_ONCE)
            if not chunk:
                break
            yield chunk
        if size is None and urls.is_http(url):
            _check_end_of_response(stream.r, url)


def _check_end_of_response(response: Any, url: str) -> None:
    """Do what can be done about a response that ends only by the closing of its connection.

    aiohttp takes even a reset for the end of such a response. A connection that is closed early, but in good order,
    looks like a complete one to any client.
    """
    if "Content-Length" in response.headers or "chunked" in response.headers.get("Transfer-Encoding", "").lower():
        return
    protocol = getattr(response, "_protocol", None)
    if protocol is not None and isinstance(protocol.exception(), OSError):
        raise Unreadable("the connection was dropped while it was fetched. Try again.")
    logging.getLogger("gapsql").warning(
        "%s: the server states no length, so gapsql cannot tell whether all of it has arrived.",
        urls.without_credentials(url),
    )


@contextmanager
def _explained_locally() -> Iterator[None]:
    """Turn a fault of the temporary file into an `Unreadable` that does not blame the server."""
    try:
        yield
    except OSError as error:
        raise Unreadable(
            f"its temporary copy cannot be written in {tempfile.gettempdir()}: {error.strerror}. "
            "Set TMPDIR to a folder with more room."
        ) from None


@contextmanager
def _explained(url: str, problem: str = "cannot be fetched") -> Iterator[None]:
    """Turn whatever a file system raises into an `Unreadable` that holds none of the URL's credentials."""
    try:
        yield
    except (Unreadable, MemoryError):
        raise
    except Exception as error:  # each file system has its own types
        raise _explanation(error, url, problem) from None


def _explanation(error: BaseException, url: str, problem: str) -> Unreadable:
    if urls.is_http(url) and isinstance(error, FileNotFoundError):
        error = error.__cause__ or error  # fsspec reports any failed look-up as a missing file
    status = getattr(error, "status", None)
    if isinstance(error, FileNotFoundError) or status in _NOT_FOUND:
        advice = _NO_LISTING if urls.is_http(url) and "*" in url else "Check the URL."
        return Missing(f"the server has no such file. {advice}")
    if type(error).__name__ == "NoCredentialsError":  # botocore's, which may not be installed
        return Unreadable("no credentials for S3 were found. Set them, or FSSPEC_S3_ANON=true for a public bucket.")
    cause = str(error).strip().partition("\n")[0].removesuffix(".") or type(error).__name__
    if status:
        cause = f"the server answers {status} {getattr(error, 'message', '')}".strip()
    is_refused = isinstance(error, PermissionError) or status in (401, 403)
    advice = "Check the URL and the credentials." if is_refused else "Check the URL and the network, and try again."
    return Unreadable(f"{problem} ({urls.hide_credentials(cause, url)}). {advice}")
