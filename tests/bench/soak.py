"""A long mixed load on ten times as much data as the memory budget, then reads during a repair.

Compactions, expiry and scrubs run throughout. Memory, descriptors and threads must level off.
"""

import argparse
import os
import shutil
import statistics
import time

from common import (ON_SERVER_CORE, Report, Server, documents, index_users, load, mix,
                    peak_memory_mb, wait_until_quiet)

DOCUMENT_BYTES = 380
TURN_SECONDS = 10
SETTINGS = {"server.yaml": {"ttl": {"sweep_interval_seconds": 5}}}


def job_runs(server, job):
    now = server.client.get(f"/jobs/{job['job']}").expect(200).json
    if now["error"]:
        raise RuntimeError(f"a job failed: {now}")
    return now["state"] != "done"


def soak(server, count, options, report):
    server.client.put("/collections/sessions/indexes/expiry",
                      {"type": "ttl", "ttl_seconds": 20}).expect(201)
    compacted = server.metric("rocksdb_compaction_write_bytes_total")
    samples, scrub = [], None
    for _ in range(options.minutes * 60 // TURN_SECONDS):
        if not scrub or not job_runs(server, scrub):
            scrub = server.client.post("/admin/scrub", wait=0).expect(202).json
        turn = mix(server, count, TURN_SECONDS, read=55, query=5, upsert=30, expiring=10)
        held = [len(os.listdir(f"/proc/{server.process.pid}/{kind}")) for kind in ("fd", "task")]
        samples.append((turn.rate.per_second, *held))
    rates, descriptors, threads = zip(*samples)
    report.figure("requests", statistics.median(rates), "a second")
    report.at_least("MB compacted",
                    (server.metric("rocksdb_compaction_write_bytes_total") - compacted) / 1e6, 1)
    report.at_least("MB scrubbed", server.metric("blob_scrub_bytes_total") / 1e6, 1)
    report.at_least("documents expired", server.metric("ttl_deleted_total"), 1)
    report.at_most("peak memory, MB", peak_memory_mb(server.process),
                   1.25 * options.memory_mb + 100)
    half = len(samples) // 2
    for name, counts in (("descriptors", descriptors), ("threads", threads)):
        report.figure(f"most {name}", max(counts))
        report.at_most(f"{name}, second half against first",
                       max(counts[half:]) / max(counts[:half]), 1.1)


def reads_during_repair(server, count, report):
    """Destroys and replaces each target in turn."""
    def p99_ms():
        return mix(server, count, 1, read=1).p99_ms

    server.client.post("/admin/compact", wait=3600).expect(200)
    repaired = server.metric("blob_repair_bytes_total")
    healthy, repairing = [], []
    for number, directory in enumerate(server.data_dirs, 1):
        wait_until_quiet()
        p99_ms()
        healthy += [p99_ms() for _ in range(6)]
        shutil.rmtree(directory)
        while server.client.get("/health").json["status"] == "ok":
            time.sleep(0.1)
        directory.mkdir()
        job = server.client.post(f"/admin/targets/disk{number}/replace", wait=0).expect(202).json
        turns = [p99_ms()]
        while job_runs(server, job):
            turns.append(p99_ms())
        repairing += turns[:-1] or turns  # the last one outlasted the repair
    report.at_least(f"MB repaired in about {len(repairing)} seconds",
                    (server.metric("blob_repair_bytes_total") - repaired) / 1e6, 1)
    for when, delays in (("before", healthy), ("during", repairing)):
        report.figure(f"read p99 {when} the repairs", statistics.median(delays),
                      f"ms, and {max(delays):.2f} in the worst turn")
    report.at_most("during against before",
                   statistics.median(repairing) / statistics.median(healthy), 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=20)
    parser.add_argument("--memory-mb", type=int, default=256)
    options = parser.parse_args()

    report = Report()
    count = 10 * (options.memory_mb << 20) // DOCUMENT_BYTES
    with Server(disks=3, flags=["--memory-mb", options.memory_mb], config=SETTINGS,
                wrapper=ON_SERVER_CORE) as server:
        index_users(server.start())
        report.figure("documents", load(server, "users", documents(count)))
        soak(server, count, options, report)
        reads_during_repair(server, count, report)
    report.finish()


if __name__ == "__main__":
    main()
