"""A PostgreSQL of the benchmark's own, on loopback in a temporary folder, as a baseline.

    with Postgres() as postgres:
        postgres.sql("CREATE TABLE t (id text, n int)")
        postgres.copy("t", [("a", 1)])
        rate = postgres.bench("SELECT id FROM t WHERE n = :n", seconds=5, n="random(1, 9)")
"""

import csv
import io
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from common import ON_CLIENT_CORE, ON_SERVER_CORE, Rate, harness

# All data is in memory and the server has one core, so parallel plans and JIT would only cost time.
SETTINGS = {"listen_addresses": "127.0.0.1", "unix_socket_directories": "", "jit": "off",
            "shared_buffers": "1GB", "work_mem": "64MB", "maintenance_work_mem": "512MB",
            "max_parallel_workers_per_gather": 0, "random_page_cost": 1.1, "autovacuum": "off",
            "fsync": "off"}


def _program(name):
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    if not found:
        raise RuntimeError("PostgreSQL is not installed; run scripts/install-packages bench")
    return str(found[-1])


class Postgres:
    def __init__(self, **settings):
        self.settings = {**SETTINGS, **settings}
        self.root = self.port = self.process = None

    def __enter__(self):
        self.root = Path(tempfile.mkdtemp(prefix="themisdb-postgres-"))
        try:
            self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.process:
            self.process.send_signal(signal.SIGINT)
            self.process.wait()
        shutil.rmtree(self.root, ignore_errors=True)

    def _start(self):
        owner = {"cwd": self.root}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            shutil.chown(self.root, "postgres", "postgres")
            owner.update(user="postgres", group="postgres", extra_groups=[])
        data, log = self.root / "data", self.root / "log"
        subprocess.run([_program("initdb"), "--no-sync", "--auth=trust", "--username=bench",
                        "--encoding=UTF8", "--locale=C.UTF-8", data],
                       check=True, stdout=subprocess.DEVNULL, **owner)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        flags = [f"--{name}={value}" for name, value in dict(self.settings, port=self.port).items()]
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                [*ON_SERVER_CORE, _program("postgres"), "-D", data, *flags],
                stdout=output, stderr=output, **owner)
        harness.eventually(
            lambda: "ready to accept" in log.read_text() or self.process.poll() is not None)
        if self.process.poll() is not None:
            raise RuntimeError(f"PostgreSQL did not start:\n{log.read_text()}")

    def _client(self, name, *arguments, given=None):
        done = subprocess.run(
            [*ON_CLIENT_CORE, _program(name), "--host=127.0.0.1", f"--port={self.port}",
             "--username=bench", *map(str, arguments), "postgres"],
            input=given, capture_output=True, encoding="utf-8",
            env={**os.environ, "PGCLIENTENCODING": "UTF8"})
        if done.returncode != 0:
            raise RuntimeError(f"{name} failed:\n{done.stderr}")
        return done.stdout

    def sql(self, statements):
        """Runs statements, and gives the rows of their results as lists of text."""
        output = self._client("psql", "--no-psqlrc", "--quiet", "--csv", "--tuples-only",
                              "--set=ON_ERROR_STOP=1", given=statements)
        return list(csv.reader(io.StringIO(output)))

    def copy(self, table, rows):
        """Loads rows into a table, which may name its columns: "t (id, n)"."""
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        self._client("psql", "--no-psqlrc", f"--command=COPY {table} FROM STDIN (FORMAT csv)",
                     given=text.getvalue())

    def copy_file(self, table, path):
        self._client("psql", "--no-psqlrc", f"--command=\\copy {table} FROM '{path}' (FORMAT csv)")

    def cpu_seconds(self):
        """The processor time of the server and its ended sessions, once all have ended."""
        process = Path(f"/proc/{self.process.pid}")

        def has_session():
            for entry in Path("/proc").glob("[0-9]*"):
                try:
                    fields = (entry / "stat").read_text().rpartition(")")[2].split()
                    if int(fields[1]) == self.process.pid:
                        title = (entry / "cmdline").read_bytes()  # empty while it exits
                        if not title or b"bench" in title:
                            return True
                except OSError:
                    pass
            return False

        harness.eventually(lambda: not has_session())
        fields = (process / "stat").read_text().rpartition(")")[2].split()
        return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")

    def bench(self, statement, seconds, connections=4, **variables):
        """Repeats one prepared statement with pgbench. Each variable is a pgbench expression."""
        settings = "".join(f"\\set {name} {value}\n" for name, value in variables.items())
        return self.bench_each([settings + statement], seconds, connections)

    def bench_each(self, statements, seconds, connections=4):
        """Picks at random among up to 128 prepared statements."""
        files = []
        for number, statement in enumerate(statements):
            script = self.root / f"{number}.sql"
            script.write_text(statement + ";\n")
            files.append(f"--file={script}")
        before = self.cpu_seconds()
        output = self._client("pgbench", "--no-vacuum", "--protocol=prepared", *files,
                              f"--client={connections}", f"--time={seconds}")
        answers = int(re.search(r"actually processed: (\d+)", output)[1])
        return Rate(float(re.search(r"tps = ([\d.]+)", output)[1]),
                    answers / (self.cpu_seconds() - before))
