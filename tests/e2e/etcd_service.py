"""A real etcd for tests, and a relay that can cut one client off from it. All on loopback."""

import base64
import contextlib
import json
import shutil
import socket
import subprocess
import tempfile
import threading
import unittest
import urllib.request
from pathlib import Path

from harness import eventually
from s3_service import free_port


def encode(text):
    return base64.b64encode(text.encode()).decode()


class Etcd:
    """With `tls`, an ssl.SSLContext, `flags` must give it a certificate."""

    def __init__(self, members=3, flags=(), tls=None):
        if not shutil.which("etcd"):
            raise unittest.SkipTest("etcd is not installed")
        self.folder = Path(tempfile.mkdtemp(prefix="themisdb-etcd-"))
        self.ports = [free_port() for _ in range(members)]
        self.urls = [f"http{'s' if tls else ''}://127.0.0.1:{port}" for port in self.ports]
        self.processes = {}
        self._peers = [f"http://127.0.0.1:{free_port()}" for _ in range(members)]
        self._flags = list(map(str, flags))
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}),
                                                   urllib.request.HTTPSHandler(context=tls))

    def start(self):
        """Starts the members that are not running, and waits until all serve."""
        peers = ",".join(f"m{member}={url}" for member, url in enumerate(self._peers))
        for member, (url, peer) in enumerate(zip(self.urls, self._peers)):
            if member not in self.processes:
                self.processes[member] = subprocess.Popen(
                    ["etcd", "--name", f"m{member}", "--data-dir", self.folder / str(member),
                     "--listen-client-urls", url, "--advertise-client-urls", url,
                     "--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
                     "--initial-cluster", peers, *self._flags],
                    stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        for member in self.processes:
            eventually(lambda: self._serves(member))
        return self

    def kill(self, *members):
        for member in members or list(self.processes):
            process = self.processes.pop(member)
            process.kill()
            process.wait()

    def close(self):
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    def call(self, path, body=None, member=None):
        url = self.urls[min(self.processes) if member is None else member]
        with self._opener.open(f"{url}/v3/{path}", json.dumps(body or {}).encode(), 10) as reply:
            return json.load(reply)

    def leading_member(self):
        statuses = {member: self.call("maintenance/status", member=member)
                    for member in self.processes}
        return next(member for member, status in statuses.items()
                    if status["leader"] == status["header"]["member_id"])

    def count(self, prefix):
        range_ = {"key": encode(prefix), "range_end": encode(prefix + "~"), "count_only": True}
        return int(self.call("kv/range", range_).get("count", 0))

    def _serves(self, member):
        with contextlib.suppress(OSError):
            return "leader" in self.call("maintenance/status", member=member)


class Relay:
    """Passes TCP on to a port. While `open` is clear, bytes wait, as in a network that is down."""

    def __init__(self, to):
        self.open = threading.Event()
        self.open.set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._accepted = []
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, args=(to,), daemon=True).start()

    def close(self):
        """Refuses new connections, and breaks the others."""
        self.open.set()
        for each in (self._listener, *self._accepted):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self, to):
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                self._accepted.append(near)
                threading.Thread(target=self._serve, args=(near, to), daemon=True).start()

    def _serve(self, near, to):
        with near, contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", to)) as far:
            back = threading.Thread(target=self._pump, args=(far, near), daemon=True)
            back.start()
            self._pump(near, far)
            back.join()

    def _pump(self, source, sink):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 16):
                self.open.wait()
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_WR)
