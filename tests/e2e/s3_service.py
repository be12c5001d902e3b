"""A real S3 service for tests, and a proxy that makes it misbehave. Both listen on loopback."""

import contextlib
import http.client
import os
import re
import shutil
import socket
import subprocess
import tempfile
import threading
import unittest
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from harness import eventually

ACCESS_KEY, SECRET_KEY = "test-access", "test-secret"
CREDENTIALS = {"AWS_ACCESS_KEY_ID": ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": SECRET_KEY}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Ceph:
    """One monitor, one in-memory storage daemon and the S3 gateway."""

    def __init__(self):
        if not shutil.which("radosgw"):
            raise unittest.SkipTest("Ceph is not installed")
        self.folder = Path(tempfile.mkdtemp(prefix="themisdb-ceph-"))
        self.port = free_port()
        self._daemons = {}

    def start(self):
        monitor_port = free_port()
        monitor = f"v2:127.0.0.1:{monitor_port}"
        settings = {
            "fsid": uuid.uuid4(), "mon_host": monitor, "ms_bind_msgr1": "false",
            "public_addr": "127.0.0.1", "cluster_addr": "127.0.0.1", "ms_mon_client_mode": "crc",
            **{f"auth_{party}_required": "none" for party in ("cluster", "service", "client")},
            **{f"{daemon}_data": self.folder / daemon for daemon in ("mon", "osd", "rgw")},
            "run_dir": self.folder, "crash_dir": self.folder, "log_file": self.folder / "$name.log",
            "mon_cluster_log_file": self.folder / "cluster.log", "mon_data_avail_crit": 0,
            "paxos_propose_interval": 0.05, "osd_objectstore": "memstore",
            "memstore_device_bytes": 4 << 30, "osd_crush_chooseleaf_type": 0,
            "osd_pool_default_size": 1, "osd_pool_default_pg_num": 1,
            "osd_pool_default_pgp_num": 1, "osd_pool_default_pg_autoscale_mode": "off",
            "rgw_frontends": f"beast endpoint=127.0.0.1:{self.port}", "rgw_thread_pool_size": 16,
            "rgw_dns_name": "localhost",
        }
        (self.folder / "ceph.conf").write_text(
            "[global]\n" + "".join(f"{key} = {value}\n" for key, value in settings.items()))
        for daemon in ("mon", "osd", "rgw"):
            (self.folder / daemon).mkdir()

        as_monitor = ["ceph-mon", "--id", "a", "--public-addr", monitor]
        self._run(*as_monitor, "--mkfs", "--keyring", os.devnull)
        self._spawn(*as_monitor)
        eventually(lambda: accepts(monitor_port))
        # Its bindings are installed for Debian's own Python.
        self._run("/usr/bin/python3", shutil.which("ceph"), "osd", "create")
        self._run("ceph-osd", "--id", "0", "--mkfs")
        self._spawn("ceph-osd", "--id", "0")
        self._run("radosgw-admin", "user", "create", "--uid", "test", "--display-name", "test",
                  "--access-key", ACCESS_KEY, "--secret", SECRET_KEY)
        self.start_gateway()

    def start_gateway(self):
        self._spawn("radosgw", "--name", "client.rgw")
        eventually(lambda: accepts(self.port), 180)

    def stop_gateway(self):
        self._end("radosgw")

    def close(self):
        for name in list(self._daemons):
            self._end(name)
        shutil.rmtree(self.folder, ignore_errors=True)

    def call(self, method, path):
        """A signed request with no body. curl expands a range such as [1-9] in the path."""
        return subprocess.check_output(
            ["curl", "--silent", "--fail", "--noproxy", "*", "--request", method,
             "--aws-sigv4", "aws:amz:us-east-1:s3", "--user", f"{ACCESS_KEY}:{SECRET_KEY}",
             "--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD", "--header", "Content-Length: 0",
             f"http://127.0.0.1:{self.port}/{path}"], text=True)

    def keys(self, path):
        return re.findall("<Key>(.*?)</Key>", self.call("GET", path))

    def _run(self, *command):
        subprocess.run([*command, "--conf", self.folder / "ceph.conf"], check=True,
                       capture_output=True, timeout=180)

    def _spawn(self, *command):
        self._daemons[command[0]] = subprocess.Popen(
            [*command, "--foreground", "--conf", self.folder / "ceph.conf"],
            stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def _end(self, name):
        daemon = self._daemons.pop(name)
        daemon.kill()
        daemon.wait()


class _Relay(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append((self.command, self.path, self.headers))
        fault = self.server.choose_fault(self.command, self.path)
        if fault == "hang":
            self.server.closing.wait()
        if fault in ("drop", "hang"):
            self.close_connection = True
            return
        if fault == "503":
            self.answer(503, [], b"<Error><Code>SlowDown</Code></Error>")
            return
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.server.to)) as ceph:
            ceph.request(self.command, self.path, body or None,
                         {name: value for name, value in self.headers.items() if name != "Expect"})
            reply = ceph.getresponse()
            kept = [(name, reply.headers[name]) for name in ("ETag", "Content-Range")
                    if name in reply.headers]
            content = reply.read()
        if fault == "cut" and not content:
            self.close_connection = True
        else:
            self.answer(reply.status, kept, content, fault == "cut")

    def answer(self, status, headers, content, cut=False):
        self.send_response(status)
        for name, value in [*headers, ("Content-Length", len(content))]:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content[:len(content) // 2] if cut else content)
        self.close_connection = cut

    def log_message(self, *_):
        pass

    do_GET = do_PUT = do_POST = do_DELETE = relay


class FaultyProxy(ThreadingHTTPServer):
    """`choose_fault(method, path)` gives None, "503", "hang", "drop" (the request never arrives) or
    "cut" (it is carried out, and half of the reply is sent)."""

    request_queue_size = 64

    def __init__(self, to, tls=None):
        super().__init__(("127.0.0.1", 0), _Relay)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.to, self.port = to, self.server_address[1]
        self.seen, self.closing = [], threading.Event()
        self.choose_fault = lambda method, path: None
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def handle_error(self, *_):
        pass  # the server under test may leave at any moment

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()
