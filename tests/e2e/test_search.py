"""What every kind of search shares: the request, fusion, what is visible, and lost indexes."""

from pathlib import Path

from disk_harness import DiskTest
from harness import eventually
from search_harness import SearchTest

OWL = {"text": {"query": "owl"}}
HERE = {"near": {"point": [0, 0]}}


class Searches(SearchTest):
    def setUp(self):
        super().setUp()
        self.index("name", name="words", type="text")
        self.index("name", name="parts", type="ngram")
        self.index("at", type="geo")
        self.put(a={"name": "owl", "at": [3, 0], "v": [3, 0]},
                 b={"name": "barn owl", "at": [2, 0], "v": [0, 0]},
                 c={"name": "wren", "at": [1, 0], "v": [1, 0]})

    def seen(self, **moment):
        """The owls, by each kind of index."""
        box = {"$geoWithin": {"$box": [[2, 0], [9, 0]]}}
        answers = [self.found(**OWL, **moment),
                   self.found(near={"point": [9, 0], "max_distance_m": 800_000}, **moment),
                   self.ids(filter={"name": {"$contains": "owl"}}, **moment),
                   self.ids(filter={"at": box}, **moment)]
        self.assertEqual(answers, answers[:1] * 4)
        return answers[0]

    def test_a_hit_has_its_document_with_the_fields_asked_for(self):
        [hit] = self.hits(**HERE, limit=1, fields=["name"], where="name != 'wren'")
        self.assertEqual(list(hit["document"]), ["_id", "_version", "name"])
        self.assertEqual(hit["document"]["_id"], "b")
        self.assertAlmostEqual(hit["score"], 1 / (1 + hit["distance"]))
        self.assertEqual(list(self.hits(**OWL)[0]), ["document", "score"])

    def test_rankings_are_fused_by_reciprocal_rank(self):
        hits = self.hits(**OWL, **HERE)
        self.assert_ranking(hits, "score",
                            [("a", 1 / 61 + 1 / 63), ("b", 1 / 62 + 1 / 62), ("c", 1 / 61)], "")
        self.assertEqual([round(hit["distance"] / 111_195) for hit in hits], [3, 2, 1])
        self.assertEqual(self.found(**OWL, **HERE, limit=1, where="_id != 'a'"), ["b"])

    def test_a_vector_ranking_is_fused_with_the_others(self):
        self.index("v", type="vector", dimensions=2, metric="l2")
        hits = self.hits(**OWL, **HERE, vector={"value": [0, 0]}, limit=2)
        self.assert_ranking(hits, "score", [("b", 2 / 62 + 1 / 61), ("a", 1 / 61 + 2 / 63)], "")

    def test_an_expired_document_is_not_found_before_it_is_swept(self):
        self.index("until", type="ttl", ttl_seconds=1, **{"from": "field"})
        self.client.patch(self.at("a"), {"until": 1_600_000_000}).expect(200)
        self.assertEqual(self.seen(), ["b"])
        self.assertEqual(self.found(**OWL, limit=1), ["b"])

    def test_a_soft_deleted_document_is_found_again_once_restored(self):
        self.client.delete(self.at("a"), soft="true").expect(204)
        self.assertEqual(self.seen(), ["b"])
        self.client.post(f"{self.at('a')}/restore").expect(200)
        self.assertEqual(self.seen(), ["a", "b"])

    def test_a_snapshot_keeps_its_answers_and_scores(self):
        before = self.hits(**OWL)
        snapshot = self.client.post("/snapshots").expect(201).json["snapshot"]
        self.put(a={"name": "hawk"}, d={"name": "old grey owl", "at": [1.9, 0]})
        self.assertEqual(self.seen(snapshot=snapshot), ["a", "b"])
        self.assertEqual(self.hits(**OWL, snapshot=snapshot), before)

    def test_answers_outlast_a_crash(self):
        before = self.hits(**OWL, **HERE)
        self.server.kill()
        self.server.start()
        self.assertEqual(self.hits(**OWL, **HERE), before)
        self.assertEqual(self.seen(), ["a", "b"])

    def test_one_of_several_indexes_must_be_named(self):
        self.index("name", name="plain", type="text", language="none")
        self.refused(self.post("search", **OWL), 400, "plain", "words", "'index'")
        self.assertEqual(self.found(text={"query": "owls", "index": "plain"}), [])
        self.assertEqual(self.found(text={"query": "owls", "index": "words"}), ["a", "b"])
        self.refused(self.post("search", text={"query": "owl", "index": "at"}), 400,
                     "no text index")

    def test_a_bad_request_is_refused(self):
        self.refused(self.post("search"), 400, "'text'", "'near'")
        self.refused(self.post("search", **OWL, sort=["a"]), 400, "sort")
        self.refused(self.post("search", **OWL, limit=0), 400, "limit")
        self.client.post("/collections/absent/search", OWL).expect(404)


class LostIndexes(DiskTest):
    def lose_the_text_tables(self, **rule):
        self.start(3, config={"storage_redundancy.yaml": {"blob_types": {"INDEX_FTS": rule}}})
        for kind in ("text", "ngram"):
            self.client.put(f"/collections/c/indexes/{kind}",
                            {"type": kind, "fields": ["key"]}).expect(201)
        self.write_tables(300)
        self.key = min(self.written["c"])
        tables = self.blobs(type="INDEX_FTS")
        self.assertTrue(tables)
        self.server.stop()
        for table in tables:
            for location in table["locations"]:
                Path(location["path"]).unlink()
        self.server.start()

    def replies(self):
        return [self.client.post("/collections/c/search", {"text": {"query": self.key}}),
                self.client.post("/collections/c/query", {
                    "filter": {"key": {"$contains": self.key}}, "use_index": "ngram"})]

    def await_answers(self):
        def answered():
            replies = self.replies()
            for reply in replies:
                self.assertTrue(reply.status == 503 or self.key in reply.expect(200).text)
            return all(reply.status == 200 for reply in replies)

        eventually(answered, 20)
        self.await_healthy()
        self.write(1)
        self.assert_all_there()

    def test_they_are_rebuilt_from_the_documents(self):
        self.lose_the_text_tables(rebuild_on_loss=True)
        self.await_answers()

    def test_without_rebuild_on_loss_they_fail_until_asked_to_rebuild(self):
        self.lose_the_text_tables(rebuild_on_loss=False)
        for reply in self.replies():
            reply.expect(503, "data_lost")
        self.assert_all_there()
        self.client.post("/collections/c/indexes/text/rebuild").expect(200)
        self.await_answers()
