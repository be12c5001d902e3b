"""Three nodes whose store is all in a bucket, with three etcd members and Ceph beside it.

Lag: from a write's acknowledgement until a replica answers with it, while other clients write.
Takeover: from kill -9 of the leader until another node acknowledges a write.
"""

import argparse
import contextlib
import statistics
import threading
import time

from common import Report, documents, load, wrk
from cluster_harness import CUT_OFF, Cluster, bucket_tiers
from etcd_service import Etcd
from harness import eventually
from s3_service import Ceph

PROBE = "/collections/probe/documents/a"


def show_times(report, name, times_ms):
    report.figure(f"{name}, median", statistics.median(times_ms), "ms")
    p99 = statistics.quantiles(times_ms, n=100)[98]
    report.figure(f"{name}, p99", p99, "ms")
    return p99


def elapsed_ms(action):
    start = time.perf_counter()
    action()
    return (time.perf_counter() - start) * 1000


def lag_ms(leader, replica):
    version = leader.client.put(PROBE, {}).headers["X-ThemisDB-Version"]
    return elapsed_ms(lambda: replica.client.get(
        PROBE, headers={"X-ThemisDB-Min-Version": version}).expect(200))


def takes_a_write(node):
    with contextlib.suppress(*CUT_OFF):
        return node.client.put(PROBE, {}).status == 200


def measure(cluster, options, report):
    leader, replica, _ = cluster.grow(3)
    leader.client.put("/collections/users/indexes/city", {"fields": ["city"]}).expect(201)
    seconds = elapsed_ms(lambda: load(leader, "users", documents(options.documents))) / 1000
    report.figure("import", options.documents / seconds, "documents a second")
    show_times(report, "one client's write", [
        elapsed_ms(lambda: leader.client.put(PROBE, {})) for _ in range(300)])

    def write(seconds):
        return wrk(leader, "history.lua", "put", "users", options.documents, seconds=seconds,
                   connections=32)[1]

    report.figure("writes on 32 connections", write(5), "a second")
    writers = threading.Thread(target=write, args=(options.seconds,))
    writers.start()
    lags = []
    while writers.is_alive():
        lags.append(lag_ms(leader, replica))
    report.at_most("replica lag under them at p99, ms", show_times(report, "lag", lags), 1000)

    takeovers = []
    for _ in range(options.takeovers):
        leader = cluster.leader()
        write(2)
        start = time.perf_counter()
        cluster.destroy(leader)
        eventually(lambda: any(map(takes_a_write, cluster.nodes)))
        takeovers.append(time.perf_counter() - start)
        cluster.add()
    report.figure("takeover, median", statistics.median(takeovers), "s")
    report.at_most("the slowest takeover, s", max(takeovers), cluster.lease_seconds + 5)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=200_000)
    parser.add_argument("--seconds", type=int, default=30, help="of measuring the lag")
    parser.add_argument("--takeovers", type=int, default=10)
    options = parser.parse_args()
    report = Report()
    with contextlib.closing(Etcd()) as etcd, contextlib.closing(Ceph()) as ceph:
        etcd.start()
        ceph.start()
        with contextlib.closing(Cluster(etcd.urls, bucket_tiers(ceph.port, "bench"), 5)) as cluster:
            measure(cluster, options, report)
    report.finish()


if __name__ == "__main__":
    main()
