"""Clean Debian roots, and programs that run in them."""

import functools
import re
import shutil
import socket
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import ROOT, environment, eventually
from manual import examples

SLOW_SECONDS = 3600


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True,
                          stderr=subprocess.STDOUT, timeout=SLOW_SECONDS, **options)
    if done.returncode != 0:
        raise AssertionError(f"{command} exited with {done.returncode}:\n{done.stdout[-4000:]}")
    return done.stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@functools.cache
def compiler_cache():
    """Shared with the roots. It only gives an object back if every header is there and the same."""
    return run("ccache", "--get-config", "cache_dir").strip()


@functools.cache
def base_root():
    """The least that Debian 12 can be. It is kept for the next run."""
    root = Path.home() / ".cache" / "themisdb-base-root"
    if not (root / "complete").exists():
        shutil.rmtree(root, ignore_errors=True)
        run("debootstrap", "--variant=minbase", "bookworm", root)
        (root / "complete").touch()
    return root


def inside(root, *command, **variables):
    """A command that runs in a root, with mounts that end when it does."""
    enter = ('mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" && '
             'mkdir -p "$0/root/.cache/ccache" && mount --bind "$1" "$0/root/.cache/ccache" && '
             'shift && exec chroot "$0" "$@"')
    return ["unshare", "--mount", "sh", "-c", enter, root, compiler_cache(), "env", "-i",
            "HOME=/root", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "DEBIAN_FRONTEND=noninteractive",
            *(f"{name}={value}" for name, value in variables.items()), *command]


class RootTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="themisdb-root-", dir="/var/tmp"))
        self.addCleanup(run, "rm", "-rf", "--one-file-system", self.folder)

    def new_root(self):
        run("cp", "--archive", base_root(), self.folder / "root")
        return self.folder / "root"

    def serve(self, command):
        """Starts a server and gives its process, and the port that it names."""
        self.log = self.folder / "server.log"
        with self.log.open("w") as log:
            process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)
        pattern = re.compile(r"listening on http://\S+:(\d+)\n")
        eventually(lambda: pattern.search(self.log.read_text()) or process.poll() is not None,
                   SLOW_SECONDS)
        self.assertIsNone(process.poll(), self.log.read_text()[-4000:])
        return process, pattern.search(self.log.read_text())[1]

    def assert_first_example_works(self, port, token=None):
        """With this machine's curl, so that the root need not have its libraries."""
        header = f'-H "Authorization: Bearer {token}"' if token else ""
        script = (f'set -e; curl() {{ command curl -sS --fail-with-body {header} "$@"; }}\n'
                  + examples(ROOT / "README.md").replace("localhost:8765", f"127.0.0.1:{port}"))
        output = run("bash", "-c", script, env=environment())
        self.assertIn('"name":"Alice","age":31', output)
