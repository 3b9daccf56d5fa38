"""Tell URLs from paths, and take the credentials out of them."""

import hashlib
import os
import re
from urllib.parse import unquote

_SCHEME = re.compile(r"[A-Za-z][\w+.-]+(::\w+)*://")
_LOCAL_SCHEME = re.compile(r"(?i)(file|local)://(localhost(?=/))?")
# A user and a password. The second choice takes a password with a slash, and leaves a port alone.
_USER = re.compile(r"(?<=://)([^/?#]*|[^/:\[]*:(?!\d*[/?#]).*?)@")
_PLACE_BEFORE_AT = re.compile(r"(?i)(abfss?|wasbs?|az|oci)://[^/:]*@")  # a container or a bucket, and no user
# The names of a query's parameters that hold a secret, or that change with each signing.
# `token` counts in any name but `tokenizer` and the like.
_CREDENTIAL = re.compile(
    r"(?i)x-(amz|goog|oss)-.*"
    r"|.*(token(?!i[sz])|secret|signature|credential|passw(or)?d|access[-_]?(key|id)|api[-_]?key).*"
    r"|sig|auth|authorization|pass|pwd|hmac|jwt|session([-_]?id)?|expires|policy|key-pair-id"
)
_AZURE_SIGNING = re.compile(r"s(v|s|rt?|p|t|e|pr|ip|i|dd|k\w+)")  # which come with `sig`
_DIGEST = re.compile(r"sha256-[0-9a-f]{12}")


def is_url(path: str) -> bool:
    return _SCHEME.match(path) is not None


def is_http(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def as_local_path(path: str) -> str:
    """Return the path that a `file://` URL stands for, and anything else as it is."""
    scheme = _LOCAL_SCHEME.match(path)
    if not scheme:
        return path
    as_written = path[scheme.end() :]
    return as_written if os.path.lexists(as_written) else unquote(as_written)


def without_credentials(url: str) -> str:
    """Return a URL as gapsql shows and stores it. Anything that is no URL is returned as it is.

    The query keeps the parameters that are no credentials, since they may tell one file from another.

    >>> without_credentials("https://ann:secret@example.org/get?id=7&token=abc#top")
    'https://example.org/get?id=7'
    """
    if not is_url(url) or _PLACE_BEFORE_AT.match(url):
        return url
    url = _USER.sub("", url)
    if not is_http(url):  # elsewhere, `?` and `#` may be part of a name or of a pattern
        return url
    address, _, query = url.partition("#")[0].partition("?")
    parameters = [(unquote(parameter.partition("=")[0]), parameter) for parameter in query.split("&") if parameter]
    is_signed_for_azure = any(name == "sig" for name, _ in parameters)
    kept = []
    for name, parameter in parameters:
        if name.lower() == "key":  # a secret on some servers, and the name of the file on others
            kept.append(f"{name}={_digest(parameter.partition('=')[2])}")
        elif not _CREDENTIAL.fullmatch(name) and not (is_signed_for_azure and _AZURE_SIGNING.fullmatch(name)):
            kept.append(parameter.replace("/", "%2F"))  # in a source, a slash stands only between folders
    return f"{address}?{'&'.join(kept)}" if kept else address


def _digest(value: str) -> str:
    """Return a text that tells a value from others, and does not give it away. A digest stays as it is."""
    if _DIGEST.fullmatch(value):
        return value
    return "sha256-" + hashlib.sha256(value.encode(errors="replace")).hexdigest()[:12]


def hide_credentials(text: str, url: str) -> str:
    """Take the credentials out of a library's message about a URL, which may quote that URL or one it led to."""
    text = re.sub(r"\w+://[^\s'\"]+", lambda quoted: without_credentials(quoted[0]), text)
    user = _USER.search(url)
    if user:
        for secret in filter(None, re.split("[:/]", user[1])):
            text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "…", text)
    return text


def file_name(url: str) -> str:
    """Return the last part of a URL's path, or the host if there is no path."""
    address = without_credentials(url)
    if is_http(url):
        address = unquote(address.partition("?")[0])
    return [part for part in address.split("/") if part not in ("", ".", "..")][-1]
