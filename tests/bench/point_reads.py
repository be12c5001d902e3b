"""GET of a random document against Redis GET of the same JSON.

Each server has one core and its client another, with 50 connections and no pipelining. The
documents are compacted into table files first. The two take turns, and the medians are compared.
"""

import argparse
import contextlib
import socket
import statistics
import subprocess

from common import (ON_CLIENT_CORE, ON_SERVER_CORE, Report, Server, compact_json, cpu_seconds,
                    documents, harness, load, wrk)


@contextlib.contextmanager
def redis_with_documents(count, folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    process = subprocess.Popen(
        [*ON_SERVER_CORE, "redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "",
         "--dir", folder], stdout=subprocess.DEVNULL)
    try:
        client = ["redis-cli", "-p", port]
        harness.eventually(
            lambda: subprocess.run([*client, "ping"], capture_output=True).stdout == b"PONG\n", 10)
        # These are the keys that redis-benchmark asks for.
        commands = "".join(f"SET key:{number:012} '{compact_json(document)}'\r\n"
                           for number, document in enumerate(documents(count)))
        subprocess.run([*client, "--pipe"], input=commands.encode(), capture_output=True,
                       check=True)
        assert int(subprocess.check_output([*client, "dbsize"])) == count
        yield process, port
    finally:
        process.kill()
        process.wait()


def redis_gets(port, count, requests):
    output = subprocess.check_output(
        [*ON_CLIENT_CORE, "redis-benchmark", "-p", port, "-t", "get", "-c", "50", "-r", str(count),
         "-n", str(requests), "--csv"], text=True)
    return requests, float(output.splitlines()[-1].split(",")[1].strip('"'))


def measure(process, run):
    """Requests a second, and the server's processor time for each in microseconds."""
    before = cpu_seconds(process)
    requests, rate = run()
    return rate, (cpu_seconds(process) - before) / requests * 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=200_000)
    parser.add_argument("--seconds", type=int, default=5, help="of each turn")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--disks", type=int, default=3)
    options = parser.parse_args()
    count = options.documents
    report = Report()

    with Server(disks=options.disks, wrapper=ON_SERVER_CORE) as server, \
            redis_with_documents(count, server.root) as (redis, port):
        assert load(server.start(), "users", documents(count)) == count
        server.client.post("/admin/compact", wait=3600).expect(200)

        def our_gets():
            return wrk(server, "point_reads.lua", count, seconds=options.seconds)

        our_gets()  # fills the cache
        requests = int(redis_gets(port, count, 100_000)[1] * options.seconds)
        turns = {"ThemisDB": [], "Redis": []}
        for _ in range(options.rounds):
            turns["ThemisDB"].append(measure(server.process, our_gets))
            turns["Redis"].append(measure(redis, lambda: redis_gets(port, count, requests)))

    rates = {}
    for name, results in turns.items():
        rates[name], cpu_us = map(statistics.median, zip(*results))
        report.figure(f"{name} reads", rates[name], "a second")
        report.figure(f"{name} processor time", cpu_us, "µs a read")
    report.at_least("ThemisDB / Redis", rates["ThemisDB"] / rates["Redis"], 0.8)
    report.finish()


if __name__ == "__main__":
    main()
