"""Mixes of reads and writes in the manner of YCSB, on uniformly random keys and three targets.

Each runs on a server that has one core, and on one that may also use the client's.
"""

import argparse
import statistics

from common import (ON_SERVER_CORE, Report, Server, documents, index_users, load, mix,
                    wait_until_quiet)

MIXES = {"C": {"read": 100}, "B": {"read": 95, "upsert": 5}, "A": {"read": 50, "upsert": 50},
         "F": {"read": 50, "modify": 50}, "E": {"scan": 95, "insert": 5}}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=200_000)
    parser.add_argument("--seconds", type=int, default=2, help="of each turn")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()

    report = Report()
    flags = ["--memory-mb", 1024]
    with Server(disks=3, flags=flags, wrapper=ON_SERVER_CORE) as pinned, \
            Server(disks=3, flags=flags) as free:
        for server in (pinned, free):
            index_users(server.start())
            load(server, "users", documents(options.documents))
            server.client.post("/admin/compact", wait=3600).expect(200)
            mix(server, options.documents, 5, read=1)
        for name, shares in MIXES.items():
            turns = {pinned: [], free: []}
            for _ in range(options.rounds):
                for server, figures in turns.items():
                    wait_until_quiet()
                    rate, *delays = mix(server, options.documents, options.seconds, **shares)
                    figures.append((rate.per_second, *delays))
            (one, p50, p99), (two, _, _) = (map(statistics.median, zip(*figures))
                                            for figures in turns.values())
            report.figure(f"{name} {shares}", one, f"a second, p50 {p50:.2f} ms, p99 {p99:.2f} ms, "
                          f"{two / one:.2f} times with a second core")
    report.finish()


if __name__ == "__main__":
    main()
