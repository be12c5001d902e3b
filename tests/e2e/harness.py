"""Starts the real server on loopback and talks to it.

    class Example(ServerTest):            # one server for the class
        def test_a_document_reads_back(self):
            self.client.put("/collections/c/documents/a", {"n": 1}).expect(201)

    server = start_server(self, disks=3)  # or one of the test's own, to kill and restart

Paths get the prefix /api/v1 unless they are /health, /ready or /metrics.
"""

import http.client
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
import unittest
import urllib.parse
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("THEMISDB_BINARY", str(ROOT / "build" / "themisdb"))
TIMEOUT_SECONDS = int(os.environ.get("THEMISDB_TEST_TIMEOUT_SECONDS", 60))


def quote(segment):
    """One path segment, such as a document's id."""
    return urllib.parse.quote(str(segment), safe="")


def shared_data(name):
    """The folder of a public data set. Skips the test if there is none."""
    root = os.environ.get("THEMISDB_TEST_DATA")
    if not root or not Path(root, name).exists():
        raise unittest.SkipTest(f"THEMISDB_TEST_DATA does not hold {name}")
    return Path(root, name)


def eventually(condition, seconds=TIMEOUT_SECONDS):
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"still not true after {seconds} s")
        time.sleep(0.01)
    return result


def environment(**variables):
    """This process's variables without those that the server reads, and the given ones."""
    return {**{name: value for name, value in os.environ.items()
               if not name.startswith(("THEMISDB_", "AWS_"))}, **variables}


def check_no_sanitizer_report(output):
    """The exit status would not do: a process may be killed, or be expected to fail."""
    if re.search(r"(ERROR|WARNING|FATAL): \w+Sanitizer|:\d+: runtime error: ", output):
        raise AssertionError(f"a sanitizer found a fault:\n{output}")


def run_command(*arguments, env=None, **options):
    """Runs `themisdb ARGUMENTS` to its end."""
    options = {"capture_output": True, "text": True, "timeout": TIMEOUT_SECONDS, **options}
    run = subprocess.run([BINARY, *map(str, arguments)], env=environment(**env or {}), **options)
    check_no_sanitizer_report(str(run.stderr))
    return run


def make_certificate(folder, key_file="key.pem"):
    """Writes a self-signed cert.pem for 127.0.0.1."""
    subprocess.run(
        ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
         "-nodes", "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1",
         "-keyout", key_file, "-out", "cert.pem"], cwd=folder, check=True, capture_output=True)


class Reply:
    def __init__(self, response):
        self.status = response.status
        self.headers = response.headers
        self.body = response.read()

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return json.loads(self.body)

    def expect(self, status, code=None):
        """Asserts the status, and an error's code. Returns the reply."""
        if self.status != status or (code and self.json["code"] != code):
            raise AssertionError(f"expected {status} {code or ''}, got {self.status} "
                                 f"{self.body[:2000].decode(errors='replace')}")
        return self


class Client:
    """One keep-alive connection, for one thread. It reconnects once the server has closed it."""

    def __init__(self, server, token=None):
        self.server = server
        self.token = token
        self._connection = None
        self._peer = None

    def request(self, method, path, body=None, headers=None, **parameters):
        """A dict or list goes as JSON, text as UTF-8, bytes as they are, an iterator in chunks."""
        if not re.match(r"/(health|ready|metrics|api)\b", path):
            path = "/api/v1" + path
        if parameters:
            path += ("&" if "?" in path else "?") + urllib.parse.urlencode(parameters)
        if isinstance(body, (dict, list)):
            body = json.dumps(body)
        if isinstance(body, str):
            body = body.encode()
        token = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        # Another thread may be restarting the server, whose port is known last.
        if self._peer != (peer := (self.server.process, self.server.port)):
            self.close()
            self._peer, self._connection = peer, self.server.http_connection()
        try:
            self._connection.request(method, path, body, {**token, **(headers or {})})
            return Reply(self._connection.getresponse())
        except (OSError, http.client.HTTPException):
            self.close()
            raise

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def put(self, path, body=None, **options):
        return self.request("PUT", path, body, **options)

    def post(self, path, body=None, **options):
        return self.request("POST", path, body, **options)

    def patch(self, path, body=None, **options):
        return self.request("PATCH", path, body, **options)

    def delete(self, path, **options):
        return self.request("DELETE", path, **options)

    def close(self):
        if self._connection:
            self._connection.close()


class Server:
    """A server process and its temporary folder.

    `data_dirs`, `flags` and `env` may be changed between starts. `config` maps the names of files
    in the configuration folder to their text, or to a dict. `wrapper` goes before the command.
    """

    def __init__(self, disks=1, flags=(), config=None, env=None, token=None, wrapper=()):
        self.root = Path(tempfile.mkdtemp(prefix="themisdb-test-"))
        self.data_dirs = [self.root / f"disk{number}" for number in range(disks)]
        self.config_dir = self.root / "config"
        self.config_dir.mkdir()
        self.flags, self.env, self.wrapper = list(flags), dict(env or {}), list(wrapper)
        self.token = token
        self.binary = BINARY
        self.listen = "127.0.0.1:0"
        self.tls = None  # an ssl.SSLContext makes the clients use TLS
        self.process = None
        self.port = None
        self._log = self.root / "server.log"
        self._clients = []
        self._own = threading.local()
        for name, content in (config or {}).items():
            self.write_config(name, content)

    def write_config(self, name, content):
        if isinstance(content, dict):
            content = json.dumps(content, indent=1)  # JSON is YAML
        path = self.config_dir / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)

    def try_start(self, *extra_flags):
        """True once it serves on a free port, false if it exits. `log` then says why."""
        assert not self.running
        if self.process:
            check_no_sanitizer_report(self.log)
        command = [*self.wrapper, self.binary, "serve", "--listen", self.listen,
                   "--config", self.config_dir, *self.flags, *extra_flags]
        for data_dir in self.data_dirs:
            command += ["--data-dir", data_dir]
        token = {"THEMISDB_TOKEN": self.token} if self.token else {}
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log,
                                            cwd=self.root, env=environment(**token, **self.env))
        pattern = re.compile(r"listening on https?://\S+:(\d+)\n")
        eventually(lambda: pattern.search(self.log) or not self.running)
        if self.running:
            self.port = int(pattern.search(self.log)[1])
        return self.running

    def start(self, *extra_flags):
        if not self.try_start(*extra_flags):
            raise AssertionError(f"the server did not start:\n{self.log}")
        return self

    def stop(self):
        """SIGTERM, which must end it cleanly."""
        self.process.send_signal(signal.SIGTERM)
        if self.process.wait(TIMEOUT_SECONDS) != 0:
            raise AssertionError(f"the server exited with {self.process.returncode}:\n{self.log}")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.stop()
        return self.start()

    def close(self):
        """Removes everything. Fails if the server crashed, or cannot stop cleanly."""
        try:
            for client in self._clients:
                client.close()
            if self.running:
                self.stop()
            elif self.process and self.process.returncode not in (0, 1, -signal.SIGKILL):
                raise AssertionError(f"the server crashed:\n{self.log}")
            if self.process:
                check_no_sanitizer_report(self.log)
        finally:
            if self.running:
                self.kill()
            shutil.rmtree(self.root, ignore_errors=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    @property
    def log(self):
        """The output since the last start."""
        return self._log.read_text(errors="replace")

    @property
    def url(self):
        return f"{'https' if self.tls else 'http'}://127.0.0.1:{self.port}"

    @property
    def client(self):
        """The calling thread's own client, with the server's token. It outlives restarts."""
        if not hasattr(self._own, "client"):
            self._own.client = self.new_client(self.token)
        return self._own.client

    def new_client(self, token=None):
        client = Client(self, token)
        self._clients.append(client)
        return client

    def http_connection(self):
        if self.tls:
            return http.client.HTTPSConnection("127.0.0.1", self.port, timeout=TIMEOUT_SECONDS,
                                               context=self.tls)
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=TIMEOUT_SECONDS)

    def connect(self):
        """A bare socket."""
        return socket.create_connection(("127.0.0.1", self.port), TIMEOUT_SECONDS)

    def metric(self, name, **labels):
        """The sum of the samples of themisdb_NAME that have these labels."""
        lines = self.client.get("/metrics").expect(200).text.splitlines()
        return sum(float(line.rsplit(" ", 1)[1]) for line in lines
                   if re.match(f"themisdb_{name}[{{ ]", line)
                   and all(f'{key}="{value}"' in line for key, value in labels.items()))


def new_server(test, **options):
    """A Server, not yet started, that goes when the test ends."""
    server = Server(**options)
    test.addCleanup(server.close)
    return server


def start_server(test, **options):
    return new_server(test, **options).start()


class ServerTest(unittest.TestCase):
    """Tests that share one server, made with `server_options`."""

    server_options = {}

    @classmethod
    def setUpClass(cls):
        cls.server = Server(**cls.server_options)
        cls.addClassCleanup(cls.server.close)
        cls.server.start()

    @property
    def client(self):
        return self.server.client
