"""The time from starting the program to its first answer about a document, after a clean stop."""

import argparse
import statistics
import time

from common import Report, Server, document_id, documents, index_users, load


def restart_seconds(server, collection):
    server.stop()
    started = time.perf_counter()
    server.start().client.get(f"/collections/{collection}/documents/{document_id(0)}").expect(200)
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=2_000_000)
    parser.add_argument("--collections", type=int, default=1000)
    options = parser.parse_args()

    report = Report()
    with Server(disks=3) as server:
        index_users(server.start())
        load(server, "users", documents(options.documents))
        report.at_most(f"seconds with {options.documents:,} documents",
                       statistics.median(restart_seconds(server, "users") for _ in range(5)), 2)
    with Server(disks=3) as server:
        server.start()
        for number in range(options.collections):
            load(server, f"c{number}", documents(10))
        report.at_most(f"seconds with {options.collections:,} collections",
                       statistics.median(restart_seconds(server, "c0") for _ in range(5)), 2)
    report.finish()


if __name__ == "__main__":
    main()
