"""Ingest, an hourly mean and disk space, beside InfluxDB on the same line protocol."""

import argparse
import contextlib
import http.client
import json
import math
import random
import socket
import subprocess
import tempfile
import time
import urllib.parse
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import Report, Server, cpu_seconds, harness, median_seconds, peak_memory_mb

START_SECONDS = 1_700_000_000
INTERVAL_SECONDS = 10
LINES_PER_REQUEST = 5000
QUERY_REPEATS = 5

# It syncs its log for every write by default. The two short times only make it compact fully once
# the writes have stopped, so that its size is its least.
INFLUX_CONFIG = """
reporting-enabled = false
bind-address = "127.0.0.1:{rpc_port}"
[meta]
dir = "{root}/meta"
[data]
dir = "{root}/data"
wal-dir = "{root}/wal"
wal-fsync-delay = "0s"
query-log-enabled = false
cache-snapshot-write-cold-duration = "3s"
compact-full-write-cold-duration = "6s"
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
[logging]
level = "error"
"""


def write_input(folder, series, points):
    """Gauges from 0 to 100 that wander, with two decimals, in the order that agents send them."""
    rng = random.Random(1)
    heads = [f"cpu,host=host{number:04},region=region{number % 10} value="
             for number in range(series)]
    levels = [rng.randrange(10_000) for _ in heads]
    files, lines = [], []
    ticks = points // series
    for tick in range(ticks):
        levels = [min(max(level + int(rng.random() * 201) - 100, 0), 10_000) for level in levels]
        tail = f" {START_SECONDS + tick * INTERVAL_SECONDS}000000000\n"
        lines += [f"{head}{level / 100}{tail}" for head, level in zip(heads, levels)]
        if len(lines) >= LINES_PER_REQUEST or tick == ticks - 1:
            files.append(folder / f"{len(files)}.txt")
            files[-1].write_text("".join(lines))
            lines.clear()
    return files


def post(connection, path, body):
    connection.request("POST", path, body)
    reply = connection.getresponse()
    text = reply.read()
    if reply.status >= 300:
        raise RuntimeError(f"{path}: {reply.status} {text[:500]}")
    return text


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def size_of(files):
    return sum(file.stat().st_size for file in files if file.is_file())


class Themis:
    name, write_path = "ThemisDB", "/api/v1/timeseries/write"

    def __init__(self, stack):
        self.server = stack.enter_context(Server()).start()
        self.process, self.port = self.server.process, self.server.port

    def settle(self):
        self.server.client.post("/admin/compact", wait=600).expect(200)

    def size_bytes(self):
        return size_of(self.server.data_dirs[0].rglob("*"))

    def ask(self, group_by):
        return self.server.client.post("/timeseries/cpu/query", {
            "aggregate": "avg", "step": "1h", "group_by": group_by}).expect(200).body

    @staticmethod
    def means(reply):
        return [point for series in json.loads(reply)["series"] for point in series["points"]]


class Influx:
    name, write_path = "InfluxDB", "/write?db=bench"

    def __init__(self, stack):
        self.root = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.port = free_port()
        config = self.root / "influxdb.conf"
        config.write_text(INFLUX_CONFIG.format(root=self.root, port=self.port,
                                               rpc_port=free_port()))
        self.process = stack.enter_context(subprocess.Popen(
            ["influxd", "run", "-config", config], stdout=subprocess.DEVNULL))
        stack.callback(self.process.terminate)
        harness.eventually(self.create_database, seconds=60)

    def create_database(self):
        try:
            return self.run("CREATE DATABASE bench")
        except ConnectionError:
            return None

    def run(self, statement):
        parameters = urllib.parse.urlencode({"db": "bench", "epoch": "ms", "q": statement})
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            return post(connection, f"/query?{parameters}", b"")

    def settle(self):
        """Until its log is empty and each shard is one file."""
        def settled():
            time.sleep(0.5)
            tables = [file.parent for file in self.root.rglob("*.tsm*")]
            return len(tables) == len(set(tables)) and not any(
                file.stat().st_size for file in self.root.rglob("*.wal"))

        harness.eventually(settled, seconds=600)

    def size_bytes(self):
        """Without the series index, whose files are mostly empty room."""
        return size_of(self.root.rglob("*.tsm"))

    def ask(self, group_by):
        return self.run(f"SELECT mean(value) FROM cpu WHERE time >= {START_SECONDS}s "
                        f"AND time < {START_SECONDS}s + 30d "
                        f"GROUP BY {', '.join(['time(1h)', *group_by])} fill(none)")

    @staticmethod
    def means(reply):
        return [point for series in json.loads(reply)["results"][0]["series"]
                for point in series["values"]]


def ingest(system, files, connections):
    def send(share):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", system.port)) as connection:
            for file in share:
                post(connection, system.write_path, file.read_bytes())

    start = time.perf_counter()
    with ThreadPoolExecutor(connections) as pool:
        list(pool.map(send, [files[first::connections] for first in range(connections)]))
    return time.perf_counter() - start


def measure(kind, files, options, report):
    """Its figures, and the means that it gave."""
    figures, means = {}, []
    with contextlib.ExitStack() as stack:
        system = kind(stack)
        figures["ingest"] = ingest(system, files, options.connections)
        report.figure(f"{kind.name}: ingest", options.points / figures["ingest"], "points/s")
        report.figure("  processor time", cpu_seconds(system.process), "s")
        system.settle()
        report.figure("  with its compactions", cpu_seconds(system.process), "s")
        report.figure("  peak memory", peak_memory_mb(system.process), "MiB")
        figures["size"] = system.size_bytes()
        report.figure("  on disk", figures["size"] / options.points, "bytes a point")
        for name, group_by in ("hourly mean", []), ("hourly mean by host", ["host"]):
            means += system.means(system.ask(group_by))
            before = cpu_seconds(system.process)
            figures[name] = median_seconds(lambda: system.ask(group_by), QUERY_REPEATS)
            report.figure(f"  {name}", figures[name] * 1000, "ms")
            report.figure("    processor time",
                          (cpu_seconds(system.process) - before) / QUERY_REPEATS * 1000, "ms")
    return figures, means


def cost_of_new_series(count):
    """The processor time to write and pack one point in each of so many series."""
    with Server() as server:
        server.start()
        lines = "".join(f"wide,host=h{number} value=1 0\n" for number in range(count))
        server.client.post("/timeseries/write", lines).expect(204)
        server.client.post("/admin/flush", wait=600).expect(200)
        return cpu_seconds(server.process)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--points", type=int, default=10_000_000)
    parser.add_argument("--connections", type=int, default=4)
    options = parser.parse_args()

    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        files = write_input(Path(folder), options.series, options.points)
        ours, our_means = measure(Themis, files, options, report)
        theirs, their_means = measure(Influx, files, options, report)
    if len(our_means) != len(their_means) or not all(
            a[0] == b[0] and math.isclose(a[1], b[1]) for a, b in zip(our_means, their_means)):
        raise RuntimeError("the two give different means")

    for name in "ingest", "hourly mean", "hourly mean by host":
        report.at_least(f"{name}, times as fast", theirs[name] / ours[name], 1.5)
    report.at_most("disk space, of InfluxDB's", ours["size"] / theirs["size"], 1)
    report.at_most("bytes a point", ours["size"] / options.points, 2)
    report.at_most("cost of 200,000 new series, of that of 50,000",
                   cost_of_new_series(200_000) / cost_of_new_series(50_000), 6)
    report.finish()


if __name__ == "__main__":
    main()
