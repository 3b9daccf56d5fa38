"""A web server and a mock of S3, both on 127.0.0.1."""

import socket
import struct
import threading
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote


class WebServer(ThreadingHTTPServer):
    """Serves the bytes in `files` by name, without ranges. The other attributes say how."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {}
        self.framing = "length"  # or "chunked", or "none"
        self.states_size = True  # in the answer to HEAD
        self.fault = None  # "close" or "reset", after half of a file
        self.status = 200
        self.fetches = Counter()  # by name
        self.requests = []  # each with its path and its headers


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def log_message(self, *_):
        pass

    def begin(self):
        """Send the status, and return the file's name."""
        self.server.requests.append((self.path, dict(self.headers)))
        name = unquote(self.path.partition("?")[0][1:])
        self.send_response(self.server.status if name in self.server.files else 404)
        self.send_header("Connection", "close")
        if name.endswith("/"):
            self.send_header("Content-Type", "text/html")
        return name

    def do_HEAD(self):
        content = self.server.files.get(self.begin(), b"")
        if self.server.states_size:
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()

    def do_GET(self):
        server = self.server
        name = self.begin()
        content = server.files.get(name, b"")
        server.fetches[name] += 1
        if server.framing == "length":
            self.send_header("Content-Length", str(len(content)))
        elif server.framing == "chunked":
            self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        sent = content[: len(content) // 2] if server.fault else content
        if server.framing == "chunked":
            sent = b"%x\r\n%s\r\n" % (len(sent), sent) + (b"" if server.fault else b"0\r\n\r\n")
        self.wfile.write(sent)
        if server.fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.rfile.close()
            self.connection.close()


@contextmanager
def web_server():
    with WebServer() as server:
        server.handle_error = lambda *_: None  # a client that wants only the headers hangs up
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def s3_server():
    """Run moto, and yield its URL."""
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    finally:
        server.stop()
