"""Vector indexes and searches, against brute force."""

import math
import threading
import time
from pathlib import Path

from data_harness import DataTest
from disk_harness import DiskTest
from harness import eventually, start_server

DISTANCES = {
    "l2": math.dist,
    "dot": lambda a, b: -sum(x * y for x, y in zip(a, b)),
    "cosine": lambda a, b: 1 + DISTANCES["dot"](a, b) / math.hypot(*a) / math.hypot(*b),
}


class VectorTest(DataTest):
    def vector_index(self, dimensions, metric="l2", **options):
        return self.index("v", type="vector", dimensions=dimensions, metric=metric, **options)

    def hits(self, value, vector=None, **search):
        reply = self.post("search", vector={"value": value, **(vector or {})}, **search)
        return reply.expect(200).json["hits"]

    def nearest(self, value, vector=None, **search):
        return [hit["document"]["_id"] for hit in self.hits(value, vector, **search)]

    def description(self):
        return self.client.get(f"{self.path}/indexes/v").expect(200).json

    def await_links(self):
        eventually(lambda: self.description().get("unlinked") == 0)

    def random_vector(self, dimensions):
        return [self.random.randrange(-999, 1000) / 128 for _ in range(dimensions)]


class Vectors(VectorTest):
    def test_a_selective_filter_deletes_a_move_and_a_restart_give_the_right_neighbours(self):
        self.vector_index(2)
        self.put(**{str(i): {"i": i, "v": [i, 0]} for i in range(1, 1001)})
        for vector in ({}, {"ef": 3}, {"exact": True}):
            self.assertEqual(self.nearest([0, 0], vector, where="i > 995", limit=3),
                             ["996", "997", "998"])
        self.await_links()
        self.post("delete", where="i <= 500").expect(200)
        self.client.patch(self.at(900), {"v": [0, 0]}).expect(200)
        for step in (self.server.restart, self.await_links, lambda: None):
            for vector in ({}, {"ef": 3}):
                self.assertEqual(self.nearest([0, 0], vector, limit=3), ["900", "501", "502"])
            step()

    def test_each_metric_gives_its_distance_and_a_score_that_falls_with_it(self):
        vectors = {"a": [1, 0], "b": [3, 4], "c": [-2, 0]}
        self.put(**{key: {"v": vector} for key, vector in vectors.items()},
                 d={"v": None}, e={"other": 1})
        for metric, order in (("l2", "acb"), ("cosine", "abc"), ("dot", "bac")):
            self.vector_index(2, metric, name=metric)
            hits = self.hits({"$vector": [2, 0]}, {"index": metric})
            self.assertEqual("".join(hit["document"]["_id"] for hit in hits), order)
            for hit, key in zip(hits, order):
                self.assertAlmostEqual(hit["distance"], DISTANCES[metric]([2, 0], vectors[key]), 6)
            self.assertTrue(hits[0]["score"] > hits[1]["score"] > hits[2]["score"])
        self.assertIn("name one", self.post("search", vector={"value": [2, 0]}).expect(400).text)

    def test_searches_agree_with_brute_force_under_random_writes_and_deletes(self):
        for metric, distance in DISTANCES.items():
            self.setUp()
            self.vector_index(6, metric)
            self.index("indexed")
            documents, found, wanted = {}, 0, 0
            for _ in range(5):
                written = {}
                for _ in range(700):
                    group = self.random.randrange(100)
                    written[str(self.random.randrange(2500))] = {
                        "v": self.random_vector(6), "indexed": group, "plain": group}
                self.put(**written)
                documents.update(written)
                doomed = self.random.sample(sorted(documents), 200)
                self.post("delete", filter={"_id": {"$in": doomed}}).expect(200)
                documents = {key: documents[key] for key in documents.keys() - doomed}
                if self.random.random() < 0.6:
                    self.await_links()

                for field, below in (("plain", None), ("plain", 50), ("indexed", 50),
                                     ("plain", 2), ("indexed", 2), ("indexed", 0)):
                    query = self.random_vector(6)
                    where = None if below is None else f"{field} < {below}"
                    truth = sorted((distance(query, document["v"]), key)
                                   for key, document in documents.items()
                                   if below is None or document[field] < below)[:10]
                    exact = self.hits(query, {"exact": True}, where=where)
                    self.assertEqual([hit["document"]["_id"] for hit in exact],
                                     [key for _, key in truth])
                    for hit, (expected, _) in zip(exact, truth):
                        self.assertAlmostEqual(hit["distance"], expected, 4)
                    approximate = self.nearest(query, where=where)
                    self.assertEqual(len(set(approximate)), len(truth))
                    found += len({*approximate} & {key for _, key in truth})
                    wanted += len(truth)
            self.assertGreater(found / wanted, 0.98, metric)
            verified = self.client.post(f"{self.path}/indexes/v/verify").expect(200).json
            self.assertEqual((verified["missing"], verified["extra"]), (0, 0))
            self.assertEqual(self.description()["entries"], len(documents))

    def recall(self, metric, vectors, queries):
        self.client.post(f"{self.path}/import",
                         [{"_id": n, "v": vector} for n, vector in enumerate(vectors)]).expect(200)
        self.vector_index(len(vectors[0]), metric)
        return sum(len({*self.nearest(query)} & {*self.nearest(query, {"exact": True})})
                   for query in queries) / len(queries) / 10

    def test_the_dot_product_finds_short_vectors_too(self):
        vectors = [[self.random.random() for _ in range(16)] for _ in range(3000)]
        queries = [[self.random.gauss(0, 1) for _ in range(16)] for _ in range(100)]
        self.assertGreater(self.recall("dot", vectors, queries), 0.9)

    def test_vectors_that_come_in_order_along_a_line_are_all_found(self):
        self.assertEqual(self.recall("l2", [[n, 0] for n in range(3000)],
                                     [[n + 0.1, 0] for n in range(0, 3000, 5)]), 1)

    def test_a_write_is_found_as_soon_as_it_is_acknowledged_while_others_write(self):
        self.put(**{f"old{n}": {"v": self.random_vector(4)} for n in range(1200)})
        self.vector_index(4)
        failures = []

        def work(worker):
            for step in range(60):
                place = [100.0 * (worker + 1), step, 0, 0]
                self.client.put(self.at(worker), {"v": place})
                hit = self.hits(place, limit=1)[0]
                if (hit["document"]["_id"], hit["distance"]) != (str(worker), 0):
                    failures.append((place, hit))

        threads = [threading.Thread(target=work, args=(worker,)) for worker in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        self.assertEqual(failures, [])

    def test_thousands_of_equal_vectors_neither_trap_a_search_nor_take_memory(self):
        others = {f"n{n}": {"v": self.random_vector(8)} for n in range(1200)}
        self.put(**others)
        distinct = self.vector_index(8)["memory_bytes"]
        self.put(**{f"same{n:04}": {"v": [0] * 8} for n in range(3000)})
        self.await_links()
        self.assertLess((self.description()["memory_bytes"] - distinct) / 3000, distinct / 1200 / 2)
        self.assertEqual(self.nearest([0] * 8, limit=3), ["same0000", "same0001", "same0002"])
        self.assertEqual(self.nearest([0] * 8, limit=1, where="_id > 'same2998'"), ["same2999"])
        for key in list(others)[:50]:
            self.assertEqual(self.nearest(others[key]["v"], limit=1), [key])

    def test_updates_and_deletes_free_their_memory(self):
        self.vector_index(256, m=4, ef_construction=10)
        sizes = []
        for _ in range(4):
            self.put(**{str(n): {"v": self.random_vector(256)} for n in range(400)})
            self.await_links()
            sizes.append(self.description()["memory_bytes"])
        eventually(lambda: self.description()["memory_bytes"] < sizes[0] * 1.3)
        self.post("delete", filter={}).expect(200)
        eventually(lambda: self.description()["memory_bytes"] < sizes[0] / 4)
        self.assertEqual(self.nearest([1] * 256), [])
        before = self.server.metric("vector_memory_bytes")
        self.client.delete(self.path).expect(204)
        eventually(lambda: self.server.metric("vector_memory_bytes") < before)

    def test_expired_and_soft_deleted_documents_are_not_found(self):
        self.vector_index(1)
        self.index("tag")
        self.index("until", type="ttl", ttl_seconds=0, **{"from": "field"})
        self.put(**{str(n): {"v": [n], "tag": 1, "until": time.time() + 1 if n < 200 else None}
                    for n in range(204)})
        self.client.delete(self.at(200), soft="true").expect(204)
        eventually(lambda: self.client.get(self.at(199)).status == 404)
        for search in ({}, {"where": "tag == 1"}, {"vector": {"exact": True}}):
            self.assertEqual(self.nearest([0], **search), ["201", "202", "203"])
        self.client.post(f"{self.at(200)}/restore").expect(200)
        self.assertEqual(self.nearest([0], limit=1), ["200"])

    def test_a_snapshot_and_the_past_keep_their_neighbours(self):
        self.client.put(self.path, {"history": {"enabled": True}}).expect(201)
        self.put(a={"v": [1]}, b={"v": [2]}, c={"v": [3]}, odd={"v": "no vector"})
        version = self.client.get(self.at("a")).json["_version"]
        self.client.delete(self.at("odd")).expect(204)
        self.vector_index(1)
        snapshot = self.client.post("/snapshots").expect(201).json["snapshot"]
        self.put(a={"v": [9]}, d={"v": [0]})
        self.client.delete(self.at("b")).expect(204)
        self.assertEqual(self.nearest([0]), ["d", "c", "a"])
        for moment in ({"snapshot": snapshot}, {"as_of": version}):
            self.assertEqual([(hit["document"]["v"], hit["distance"])
                              for hit in self.hits([0], **moment)], [([1], 1), ([2], 2), ([3], 3)])
            self.assertEqual(self.nearest([0], where="_id != 'a'", **moment), ["b", "c"])

    def test_a_vector_that_does_not_fit_is_refused_and_nothing_is_written(self):
        self.vector_index(3, "cosine")
        for value, reason in (([1, 2], "2 dimensions"), ({"$vector": [1, 2, 3, 4]}, "4 dimensions"),
                              ([], "0 dimensions"), ("text", "a string"),
                              ([1, "2", 3], "position 1"),
                              ([1, 2, None], "position 2"), ([1e300, 0, 0], "position 0"),
                              ({"$vector": [0, 3e38, 0]}, "position 1"), ([0, 0, 0], "all zeros")):
            for reply in (self.client.put(self.at("a"), {"v": value}),
                          self.post("search", vector={"value": value})):
                self.assertIn(reason, reply.expect(422, "invalid_value").json["detail"])
        self.client.get(self.at("a")).expect(404)
        self.put(a={"w": [1, 2]})
        self.client.put(f"{self.path}/indexes/w",
                        {"type": "vector", "fields": ["w"], "dimensions": 3}).expect(422)

    def test_a_bad_definition_or_search_names_its_fault(self):
        good = {"type": "vector", "fields": ["v"], "dimensions": 2}
        for name, value in (("dimensions", None), ("dimensions", 0), ("fields", ["a", "b"]),
                            ("metric", "manhattan"), ("m", 1), ("ef_construction", 0), ("ef", 1)):
            reply = self.client.put(f"{self.path}/indexes/v", {**good, name: value})
            self.assertIn(name, reply.expect(400).json["detail"])
        self.index("v", type="vector", dimensions=2)
        for name, value in (("value", None), ("ef", 0), ("exact", 1), ("index", "x"), ("k", 3)):
            reply = self.post("search", vector={"value": [1, 2], name: value})
            self.assertIn(name, reply.expect(400).json["detail"])

    def test_the_limit_on_dimensions_is_a_setting_that_spares_existing_indexes(self):
        server = start_server(self)

        def create(name, dimensions):
            return server.client.put(f"/collections/c/indexes/{name}",
                                     {"type": "vector", "fields": ["v"], "dimensions": dimensions})

        self.assertIn("limits.dimensions", create("a", 4097).expect(413).json["detail"])
        create("a", 4096).expect(201)
        server.write_config("server.yaml", {"limits": {"dimensions": 8}})
        server.restart()
        create("b", 9).expect(413)
        server.client.put("/collections/c/documents/x", {"v": [1] * 4096}).expect(201)


class VectorsOnDisks(DiskTest):
    INDEX = "/collections/c/indexes/v"

    def fill(self, numbers, height=0):
        lines = "".join(f'{{"_id":{n},"v":[{n},{height}]}}\n' for n in numbers)
        self.client.post("/collections/c/import", lines, on_conflict="replace").expect(200)

    def nearest(self, *value):
        reply = self.client.post("/collections/c/search", {"vector": {"value": value}, "limit": 2})
        return reply.status == 200 and [hit["document"]["_id"] for hit in reply.json["hits"]]

    def start_with_vectors(self, disks):
        self.start(disks)
        self.fill(range(3000))
        self.client.put(self.INDEX, {"type": "vector", "fields": ["v"], "dimensions": 2,
                                     "metric": "l2"}).expect(201)

    def test_writes_just_before_a_crash_are_found_after_it(self):
        self.start_with_vectors(1)
        self.fill([7, 5000], height=100)
        self.client.delete("/collections/c/documents/8").expect(204)
        self.server.kill()
        self.server.start()
        for _ in ("while it loads", "once it is linked"):
            self.assertEqual(self.nearest(7.1, 0), ["6", "9"])
            self.assertEqual(self.nearest(7, 100)[0], "7")
            self.assertEqual(self.nearest(5000, 0), ["5000", "2999"])
            eventually(lambda: self.client.get(self.INDEX).json.get("unlinked") == 0)

    def test_a_lost_table_below_one_with_range_deletions_is_rebuilt(self):
        self.start_with_vectors(1)
        self.admin("flush")
        self.client.put(f"{self.INDEX}2",
                        {"type": "vector", "fields": ["w"], "dimensions": 2}).expect(201)
        self.client.delete(f"{self.INDEX}2").expect(204)
        self.fill([1])
        tables = self.blobs(type="INDEX_VECTOR")
        self.server.kill()
        for blob in tables:
            Path(blob["locations"][0]["path"]).unlink(missing_ok=True)
        self.server.start()
        eventually(lambda: self.nearest(7.1, 0) == ["7", "8"])

    def test_lost_tables_of_vectors_and_edges_are_rebuilt_from_the_documents(self):
        self.start_with_vectors(2)
        self.client.put("/collections/c/indexes/g",
                        {"type": "graph", "fields": ["_id", "v.1"]}).expect(201)
        self.admin("flush")
        kinds = ("INDEX_VECTOR", "INDEX_GRAPH")
        tables = {kind: self.blobs(type=kind) for kind in kinds}
        self.assertTrue(all(tables.values()))
        self.server.stop()
        for blob in sum(tables.values(), []):
            for location in blob["locations"]:
                Path(location["path"]).unlink()
        self.server.start()
        eventually(lambda: self.nearest(7.1, 0) == ["7", "8"])
        eventually(lambda: self.client.post("/collections/c/traverse", {"start": 5}).json.get(
            "vertices") == [{"id": "0", "depth": 1}])
        self.await_healthy()
