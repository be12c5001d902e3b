"""What the benchmarks share: data, pinning, wrk, and targets that are ratios within one run."""

import json
import os
import random
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent / "e2e"))
import harness  # noqa: E402

CORES = sorted(os.sched_getaffinity(0))
ON_SERVER_CORE = ["taskset", "-c", str(CORES[0])]
ON_CLIENT_CORE = ["taskset", "-c", str(CORES[-1])]

WORDS = [f"{head}{tail}" for head in ("ba", "ce", "di", "fo", "gu", "ha", "ke", "li", "mo", "nu")
         for tail in ("rand", "lest", "mick", "ston", "wulf", "pern", "dash", "vine", "tork")]

Server = harness.Server
harness.TIMEOUT_SECONDS = 3600


def document_id(number):
    return f"user{number:09}"


def documents(count, first=0):
    """Documents of about 380 bytes as JSON, the same at every run."""
    rng = random.Random(first)
    for number in range(first, first + count):
        name = rng.choices(WORDS, k=2)
        yield {
            "_id": document_id(number),
            "name": " ".join(name).title(),
            "email": f"{name[0]}.{name[1]}{number}@example.org",
            "age": rng.randrange(18, 90),
            "score": round(rng.uniform(0, 1000), 2),
            "active": rng.random() < 0.8,
            "city": f"city{rng.randrange(1000):03}",
            "tags": rng.choices(WORDS, k=3),
            "address": {"street": f"{rng.randrange(999)} {rng.choice(WORDS)} road",
                        "zip": f"{rng.randrange(100000):05}"},
            "bio": " ".join(rng.choices(WORDS, k=21)),
        }


def compact_json(value):
    return json.dumps(value, separators=(",", ":"))


def load(server, collection, source):
    """Streams documents through import, and gives how many arrived."""
    def pieces():
        lines = []
        for document in source:
            lines.append(compact_json(document) + "\n")
            if len(lines) == 1000:
                yield "".join(lines).encode()
                lines.clear()
        yield "".join(lines).encode()

    reply = server.client.post(f"/collections/{collection}/import", pieces(), format="ndjson")
    return reply.expect(200).json["imported"]


def wrk(server, script, *arguments, seconds, connections=50):
    """Runs a Lua script's requests. Gives how many were answered, and how many a second."""
    output = subprocess.check_output(
        [*ON_CLIENT_CORE, "wrk", "--threads", "1", "--connections", str(connections),
         "--duration", f"{seconds}s", "--script", str(Path(__file__).with_name(script)),
         server.url, "--", *map(str, arguments)], text=True)
    if "Non-2xx" in output or "Socket errors" in output:
        raise RuntimeError(f"some requests failed:\n{output}")
    return (int(re.search(r"(\d+) requests in", output)[1]),
            float(re.search(r"Requests/sec:\s+([\d.]+)", output)[1]))


def median_seconds(action, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def cpu_seconds(process):
    """User and system time so far."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_memory_mb(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+)", status)[1]) / 1024


class Report:
    """Prints figures as they come. `finish` exits with 1 if a target was missed."""

    def __init__(self):
        self.missed = False
        model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        print(f"{model[1] if model else 'unknown processor'}, {len(CORES)} cores")

    def figure(self, name, value, unit=""):
        print(f"{name:<52}{value:>12,.{0 if value >= 1000 else 2}f} {unit}", flush=True)

    def at_least(self, name, value, target):
        self._judge(name, value, f"at least {target}", value >= target)

    def at_most(self, name, value, target):
        self._judge(name, value, f"at most {target}", value <= target)

    def _judge(self, name, value, target, met):
        self.missed = self.missed or not met
        self.figure(name, value, f"({target}: {'met' if met else 'MISSED'})")

    def finish(self):
        sys.exit(1 if self.missed else 0)
