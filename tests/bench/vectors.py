"""Nearest neighbours among Fashion-MNIST's images through HTTP, against hnswlib in process.

Both have one core, m = 16, ef_construction = 200 and ef = 64. The queries are test images, and
recall is against brute force. hnswlib 0.6 filters by marking the other vectors as deleted.
"""

import argparse
import gzip
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from common import ON_SERVER_CORE, Rate, Report, Server, compact_json, cpu_seconds, harness, load
from posting import post_all

IMAGES = Path("/usr/share/datasets/fashion-mnist")
SIDE = 28
PIXELS = SIDE * SIDE
DEFAULT_EF = 64
SEARCH = "/collections/images/search"
INDEX = "/collections/images/indexes/pixels"


def read_images(name, count):
    pixels = gzip.decompress((IMAGES / f"{name}-images-idx3-ubyte.gz").read_bytes())[16:]
    return [pixels[start:start + PIXELS] for start in range(0, len(pixels), PIXELS)][:count]


def mirrored(image):
    return b"".join(image[start:start + SIDE][::-1] for start in range(0, PIXELS, SIDE))


def document(number, image):
    return {"_id": number, "shard": number % 100, "pixels": list(image)}


def recall(found, truth):
    return sum(len({*a} & {*b}) for a, b in zip(found, truth)) / sum(map(len, truth))


class Baseline:
    def __init__(self, folder, queries):
        self.folder, self.query_count, self.process = folder, len(queries), None
        (folder / "queries").write_bytes(b"".join(queries))
        subprocess.run(["g++", "-std=c++20", "-O3", "-march=native", "-DNDEBUG", "-o",
                        folder / "baseline", Path(__file__).with_name("hnswlib_baseline.cc")],
                       check=True)

    def _start(self, mode, images):
        (self.folder / mode).write_bytes(b"".join(images))
        command = [self.folder / "baseline", mode, self.folder / mode, self.folder / "queries"]
        return subprocess.Popen([*ON_SERVER_CORE, *command], text=True, stdin=subprocess.PIPE,
                                stdout=subprocess.PIPE)

    def truth(self, images, numbers):
        """For each query, the ten nearest of the images with these numbers."""
        lines = self._start("truth", [images[n] for n in numbers]).communicate()[0].splitlines()
        return [[numbers[int(row)] for row in line.split()] for line in lines]

    def build(self, images):
        self.process = self._start("search", images)
        assert self.process.stdout.readline() == "built\n"

    def search(self, ef, seconds, shards=100):
        print(ef, seconds, shards, file=self.process.stdin, flush=True)
        rate, *found = (self.process.stdout.readline().split() for _ in range(self.query_count + 1))
        return Rate(*map(float, rate)), [list(map(int, rows)) for rows in found]


def by_turns(runs, rounds):
    """The median Rate of each run, after a first turn that warms up."""
    turns = [[run() for run in runs] for _ in range(rounds + 1)]
    return [Rate(*map(statistics.median, zip(*rates))) for rates in zip(*turns[1:])]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vectors", type=int, default=60_000)
    parser.add_argument("--queries", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    report = Report()
    images, queries = read_images("train", options.vectors), read_images("t10k", options.queries)
    everything = range(len(images))

    def measure(name, shards=100, where=None):
        numbers = [n for n in everything if n % 100 < shards]
        bodies = [compact_json({"vector": {"value": list(query)}, "fields": ["_id"],
                                "where": where}) for query in queries]
        found = [[int(hit["document"]["_id"])
                  for hit in server.client.post(SEARCH, body).expect(200).json["hits"]]
                 for body in bodies]
        report.at_least(f"{name}, recall@10 in %",
                        100 * recall(found, baseline.truth(images, numbers)), 98)
        runs = [lambda: post_all(server, SEARCH, bodies, 1),
                lambda: baseline.search(DEFAULT_EF, 1)[0]]
        if where:
            runs.append(lambda: baseline.search(DEFAULT_EF, 1, shards)[0])
        ours, unfiltered, *filtered = by_turns(runs, options.rounds)
        report.figure(f"{name}, ThemisDB", ours.per_second, "/s")
        report.figure(f"{name}, hnswlib with no filter", unfiltered.per_second, "/s")
        report.at_least(f"{name}, ratio", ours.per_second / unfiltered.per_second, 0.6)
        for theirs in filtered:
            report.figure(f"{name}, ratio with the same filter",
                          ours.per_second / theirs.per_second)

    with tempfile.TemporaryDirectory() as folder, Server(
            wrapper=ON_SERVER_CORE, flags=["--memory-mb", 2048]) as server:
        baseline = Baseline(Path(folder), queries)
        baseline.build(images)
        report.figure("hnswlib, build", cpu_seconds(baseline.process), "processor s")
        report.figure("hnswlib, recall@10 in %", 100 * recall(baseline.search(DEFAULT_EF, 0)[1],
                                                              baseline.truth(images, everything)))

        load(server.start(), "images", map(document, everything, images))
        server.client.put("/collections/images/indexes/shard", {"fields": ["shard"]}).expect(201)
        before = cpu_seconds(server.process)
        index = server.client.put(INDEX, {"type": "vector", "fields": ["pixels"], "metric": "l2",
                                          "dimensions": PIXELS}, wait=3600).expect(201).json
        report.figure("ThemisDB, build", cpu_seconds(server.process) - before, "processor s")
        report.figure("ThemisDB, memory of the index", index["memory_bytes"] / 2**20, "MiB")
        server.client.post("/admin/compact", wait=3600).expect(200)
        measure("all")
        measure("50% filter", 50, "shard < 50")
        measure("1% filter", 1, "shard == 0")

        images[::2] = map(mirrored, images[::2])
        server.client.post("/collections/images/import",
                           "\n".join(compact_json(document(n, images[n])) for n in everything[::2]),
                           on_conflict="replace").expect(200)
        harness.eventually(lambda: server.client.get(INDEX).json["unlinked"] == 0, 3600)
        server.client.post("/admin/compact", wait=3600).expect(200)
        report.figure("half replaced, memory of the index",
                      server.client.get(INDEX).json["memory_bytes"] / 2**20, "MiB")
        measure("half replaced")

        server.kill()
        start = time.perf_counter()
        server.start()
        harness.eventually(lambda: server.client.get(INDEX).json.get("unlinked") == 0, 3600)
        report.figure("from a crash to a linked index", time.perf_counter() - start, "s")
        baseline.process.communicate()
    report.finish()


if __name__ == "__main__":
    main()
