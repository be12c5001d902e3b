"""Indexed queries of 20 documents as a collection grows tenfold, and page 1,000 against page 1.

Two servers hold the two sizes, compacted. They take turns at the same queries, with random values
spread over the whole collection, so both meet the same load on the machine.
"""

import argparse
import random
import statistics

from common import ON_SERVER_CORE, Report, Server, documents, load, median_seconds

QUERY = "/collections/users/query"
PAGE = 20
QUERIES = {
    "equality": lambda rng: {"filter": {"city": f"city{rng.randrange(1000):03}"}},
    "sorted range": lambda rng: {"filter": {"score": {"$gte": rng.uniform(0, 990)}},
                                 "sort": ["score"]},
    "wide range, by id": lambda rng: {"filter": {"score": {"$lt": rng.uniform(50, 100)}}},
    "equality, sorted down": lambda rng: {"filter": {"age": rng.randrange(18, 90)},
                                          "sort": ["-score"]},
}


def prepare(server, count):
    assert load(server.start(), "users", documents(count)) == count
    for fields in (["city"], ["score"], ["age", "score"]):
        path = f"/collections/users/indexes/{'_'.join(fields)}"
        server.client.put(path, {"fields": fields}, wait=3600).expect(201)
    server.client.post("/admin/compact", wait=3600).expect(200)


def run(server, query):
    return server.client.post(QUERY, {**query, "limit": PAGE}).expect(200)


def compare(actions, repeats):
    """The median microseconds of each action, from ten turns each after one to warm the caches."""
    turns = [[median_seconds(action, repeats) * 1e6 for action in actions] for _ in range(11)]
    return [statistics.median(times) for times in zip(*turns[1:])]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=200_000, help="in the smaller collection")
    parser.add_argument("--repeats", type=int, default=500, help="of a query in each turn")
    parser.add_argument("--disks", type=int, default=3)
    parser.add_argument("--memory-mb", type=int, default=2048)
    options = parser.parse_args()
    sizes = (options.documents, options.documents * 10)
    settings = {"disks": options.disks, "wrapper": ON_SERVER_CORE,
                "flags": ["--memory-mb", options.memory_mb]}
    report, rng = Report(), random.Random(1)

    with Server(**settings) as small, Server(**settings) as large:
        for server, count in zip((small, large), sizes):
            prepare(server, count)
            # A scan brings the documents into the cache, as far as they fit.
            server.client.post("/collections/users/count", {"use_index": False}).expect(200)

        for name, make in QUERIES.items():
            assert run(large, {**make(rng), "explain": True}).json["plan"]["documents_read"] < 1000
            times = compare([lambda server=server: run(server, make(rng))
                             for server in (small, large)], options.repeats)
            for count, microseconds in zip(sizes, times):
                report.figure(f"{name}, {count:,} documents", microseconds, "µs")
            report.at_most(f"{name}, large / small", times[1] / times[0], 1.5)

        for sort in ("_id", "score", "-score"):
            first = late = {"sort": [sort]}
            for _ in range(999):
                late = {**first, "cursor": run(large, late).json["next_cursor"]}
            times = compare([lambda query=query: run(large, query) for query in (first, late)],
                            options.repeats)
            report.figure(f"page 1 by {sort}", times[0], "µs")
            report.at_most(f"page 1,000 / page 1 by {sort}", times[1] / times[0], 1.25)
    report.finish()


if __name__ == "__main__":
    main()
