"""What erasure coding costs: cold reads on 4+2 against one copy, and repair against cp."""

import argparse
import os
import shutil
import statistics
import subprocess
import time
from pathlib import Path

import common

SETTINGS = {"storage_redundancy.yaml": {"global": {"repair_rate_mb_per_second": 0,
                                                   "repair_after_seconds": 86400}}}


def evict(directories):
    for directory in directories:
        for file in Path(directory).glob("blob_*"):
            descriptor = os.open(file, os.O_RDONLY)
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
            os.close(descriptor)


def fill(server, count):
    server.start()
    # Text that does not compress makes the tables large enough that a run never warms them.
    common.load(server, "users", ({**document, "padding": os.urandom(500).hex()}
                                  for document in common.documents(count)))
    server.client.post("/admin/compact", wait=3600).expect(200)
    server.stop()


def cold_reads(server, arguments, without=0):
    """Reads a second, with the server's cache and the kernel's empty at the start."""
    all_disks = server.data_dirs
    server.data_dirs = all_disks[without:]
    server.start()
    evict(server.data_dirs)
    turn = common.mix(server, arguments.documents, arguments.seconds, connections=8, read=1)
    server.stop()
    server.data_dirs = all_disks
    return turn.rate.per_second


def repair_against_copy(server):
    """Megabytes a second written by a rebuild of one disk, and by cp and sync of that disk."""
    disk = server.data_dirs[0]
    copy = server.root / "copy"
    size = sum(file.stat().st_size for file in disk.iterdir()) / 1e6
    os.sync()
    evict(server.data_dirs)
    start = time.perf_counter()
    subprocess.check_call(["cp", "-r", disk, copy])
    subprocess.check_call(["sync", "--file-system", copy])
    copy_seconds = time.perf_counter() - start
    shutil.rmtree(copy)
    shutil.rmtree(disk)

    server.start()
    os.sync()
    evict(server.data_dirs[1:])
    start = time.perf_counter()
    server.client.post("/admin/targets/disk1/replace", wait=3600).expect(200)
    repair_seconds = time.perf_counter() - start
    written = server.metric("blob_repair_bytes_total") / 1e6
    assert server.client.get("/health").json["status"] == "ok"
    server.stop()
    return written / repair_seconds, size / copy_seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=1_000_000)
    parser.add_argument("--seconds", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()

    report = common.Report()
    options = {"flags": ["--memory-mb", 64], "config": SETTINGS}
    with common.Server(disks=1, **options) as single, common.Server(disks=6, **options) as coded:
        fill(single, arguments.documents)
        fill(coded, arguments.documents)
        rounds = [(cold_reads(single, arguments), cold_reads(coded, arguments),
                   cold_reads(coded, arguments, without=2)) for _ in range(arguments.rounds)]
        one, healthy, degraded = map(statistics.median, zip(*rounds))
        report.figure("cold reads, one copy", one, "/s")
        report.at_least("cold reads, healthy 4+2, against one copy", healthy / one, 0.9)
        report.at_least("cold reads, 4+2 without two, against one copy", degraded / one, 0.5)

        rounds = [repair_against_copy(coded) for _ in range(arguments.rounds)]
        repair, copy = map(statistics.median, zip(*rounds))
        report.figure("cp and sync", copy, "MB/s")
        report.figure("repair of 4+2", repair, "MB/s")
        report.at_least("repair against cp and sync", repair / copy, 0.5)
    report.finish()


if __name__ == "__main__":
    main()
