"""What the benchmarks share: data, pinning, wrk, and targets that are ratios within one run."""

import itertools
import json
import os
import random
import re
import statistics
import subprocess
import sys
import time
from collections import namedtuple
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent / "e2e"))
import harness  # noqa: E402

CORES = sorted(os.sched_getaffinity(0))
ON_SERVER_CORE = ["taskset", "-c", str(CORES[0])]
ON_CLIENT_CORE = ["taskset", "-c", str(CORES[-1])]

WORDS = [f"{head}{tail}" for head in ("ba", "ce", "di", "fo", "gu", "ha", "ke", "li", "mo", "nu")
         for tail in ("rand", "lest", "mick", "ston", "wulf", "pern", "dash", "vine", "tork")]

# Answers in each second of the clock, and in each second of the server's processor time.
Rate = namedtuple("Rate", "per_second per_cpu_second")
Turn = namedtuple("Turn", "rate p50_ms p99_ms")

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


def index_users(server):
    for field in ("city", "age"):
        server.client.put(f"/collections/users/indexes/{field}", {"fields": [field]}).expect(201)


def _run_wrk(server, script, arguments, seconds, connections):
    output = subprocess.check_output(
        [*ON_CLIENT_CORE, "wrk", "--threads", "1", "--connections", str(connections),
         "--duration", f"{seconds}s", "--timeout", "30s",
         "--script", str(Path(__file__).with_name(script)), server.url, "--",
         *map(str, arguments)], text=True)
    if re.search("Non-2xx|Socket errors|wrong [^0]", output):
        raise RuntimeError(f"some requests failed:\n{output}")
    return (int(re.search(r"(\d+) requests in", output)[1]),
            float(re.search(r"Requests/sec:\s+([\d.]+)", output)[1]), output)


def wrk(server, script, *arguments, seconds, connections=50):
    """Runs a Lua script's requests. Gives how many were answered, and how many a second."""
    return _run_wrk(server, script, arguments, seconds, connections)[:2]


def mix(server, count, seconds, connections=32, **shares):
    """One Turn of the requests in work.lua, on the first `count` documents of `users`."""
    arguments = [count, random.randrange(10**9), *itertools.chain(*shares.items())]
    before = cpu_seconds(server.process)
    answers, per_second, output = _run_wrk(server, "work.lua", arguments, seconds, connections)
    p50, p99 = map(int, re.search(r"p50 (\d+) p99 (\d+)", output).groups())
    return Turn(Rate(per_second, answers / (cpu_seconds(server.process) - before)),
                p50 / 1000, p99 / 1000)


def wait_until_quiet(at_most_seconds=60):
    """So that what one turn left to do in the background does not slow the next."""
    def busy_ticks():
        user, nice, system, _, waiting = map(int, Path("/proc/stat").read_text().split()[1:6])
        return user + nice + system + waiting

    for _ in range(at_most_seconds * 10):
        before = busy_ticks()
        time.sleep(0.1)
        if busy_ticks() - before <= 2:
            return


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
