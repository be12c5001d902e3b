"""What history and the changefeed cost.

Delay: from sending a write to reading its event on a waiting stream, so the commit is included.
Old get: a document with 1,000 versions in table files, as of random versions between its own,
against its current version. Writes: 50 connections replace random documents, with and without an
index whose field changes, in collections with and without history, by turns.
"""

import argparse
import random
import statistics
import time

from common import ON_SERVER_CORE, Report, Server, cpu_seconds, documents, load, wrk
from feed_harness import EventStream


def delays_ms(server, count):
    """The subscriber is read first, so the writer's own reply does not hold it up."""
    server.client.put("/collections/feed", {}).expect(201)
    writer = server.http_connection()
    delays = []
    with EventStream(server, "/collections/feed/changes", since="now") as stream:
        for number in range(count):
            time.sleep(0.001)
            start = time.perf_counter()
            writer.request("PUT", f"/api/v1/collections/feed/documents/{number}", b'{"n":1}')
            assert next(stream)["id"] == str(number)
            delays.append((time.perf_counter() - start) * 1000)
            writer.getresponse().read()
    writer.close()
    return delays


def by_turns(server, options, runs, **wrk_options):
    """For each list of arguments, the median rate and processor time in microseconds."""
    results = [[] for _ in runs]
    for _ in range(options.rounds):
        for arguments, turns in zip(runs, results):
            before = cpu_seconds(server.process)
            count, rate = wrk(server, "history.lua", *arguments, seconds=options.seconds,
                              **wrk_options)
            turns.append((rate, (cpu_seconds(server.process) - before) / count * 1e6))
    return [tuple(map(statistics.median, zip(*turns))) for turns in results]


def show(report, names, results):
    for name, (rate, cpu_us) in zip(names, results):
        report.figure(name, rate, f"a second, {cpu_us:.1f} µs of processor time each")


def compare_gets(server, options, report):
    server.client.put("/collections/past", {"history": True}).expect(201)
    versions = [int(server.client.put("/collections/past/documents/a", {**document, "_id": "a"})
                    .json["_version"]) for document in documents(1000)]
    server.client.post("/admin/compact").expect(200)
    moments = [f"?as_of={random.randrange(old, new)}" for old, new in zip(versions, versions[1:])]
    random.shuffle(moments)
    current, old = results = by_turns(server, options, [["get", ""], ["get", *moments]])
    show(report, ["current get", "get as of an old version"], results)
    report.at_most("old / current, in time", current[0] / old[0], 2)
    report.figure("old / current, in processor time", old[1] / current[1])


def compare_writes(server, options, report, indexed):
    label = "with an index" if indexed else "no index"
    names = [f"{name}{int(indexed)}" for name in ("plain", "history")]
    for name, history in zip(names, (False, True)):
        server.client.put(f"/collections/{name}", {"history": history}).expect(201)
        if indexed:
            server.client.put(f"/collections/{name}/indexes/city", {"fields": ["city"]}).expect(201)
        load(server, name, documents(options.documents))
    plain, kept = results = by_turns(server, options,
                                     [["put", name, options.documents] for name in names])
    show(report, [f"writes, {label}", f"writes with history, {label}"], results)
    report.at_most(f"throughput that history costs, {label}, %", 100 * (1 - kept[0] / plain[0]), 40)
    report.figure("the same by processor time, %", 100 * (1 - plain[1] / kept[1]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=50_000)
    parser.add_argument("--changes", type=int, default=3000)
    parser.add_argument("--seconds", type=int, default=5, help="of each turn")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--disks", type=int, default=3)
    options = parser.parse_args()
    report = Report()

    with Server(disks=options.disks, wrapper=ON_SERVER_CORE) as server:
        delays = delays_ms(server.start(), options.changes)
        report.figure("from a write to its subscriber, median", statistics.median(delays), "ms")
        report.at_most("the same at p99, ms", statistics.quantiles(delays, n=100)[98], 10)
        compare_gets(server, options, report)
        for indexed in (False, True):
            compare_writes(server, options, report, indexed)
    report.finish()


if __name__ == "__main__":
    main()
