"""Collections and single documents."""

import json
import unittest
from concurrent.futures import ThreadPoolExecutor

from data_harness import DataTest
from harness import quote, start_server


class Documents(DataTest):
    def test_a_document_comes_back_with_id_and_version_first(self):
        written = self.client.put(self.at("a"), {"z": 1, "_version": "9", "a": [1.0]}).expect(201)
        version = written.json["_version"]
        read = self.client.get(self.at("a")).expect(200)
        self.assertEqual(read.text, f'{{"_id":"a","_version":"{version}","z":1,"a":[1.0]}}')
        self.assertEqual(read.headers["ETag"], f'"{version}"')
        self.assertEqual(written.headers["X-ThemisDB-Version"], version)
        replaced = self.client.put(self.at("a"), {}).expect(200)
        self.assertGreater(int(replaced.json["_version"]), int(version))

    def test_an_insert_refuses_a_taken_id_and_generates_ordered_ones(self):
        path = f"{self.path}/documents"
        created = self.client.post(path, {"_id": "x/é"}).expect(201)
        self.assertEqual(self.client.get(created.headers["Location"]).json["_id"], "x/é")
        self.client.post(path, {"_id": "x/é"}).expect(409, "already_exists")
        self.assertEqual(self.client.post(path, {"_id": 7}).expect(201).json["_id"], "7")
        generated = [self.client.post(path, {}).expect(201).json["_id"] for _ in range(20)]
        self.assertEqual(generated, sorted(set(generated)))

    def test_a_deleted_document_is_gone_and_uncounted(self):
        self.put(a={}, b={})
        self.client.delete(self.at("a")).expect(204)
        self.client.get(self.at("a")).expect(404, "not_found")
        self.client.delete(self.at("a")).expect(404, "not_found")
        self.client.patch(self.at("a"), {}).expect(404, "not_found")
        self.assertEqual(self.client.get(self.path).json["count"], 1)

    def test_conditions_guard_reads_and_writes(self):
        self.client.put(self.at("a"), {}, headers={"If-Match": "*"}).expect(412)
        tag = self.client.put(self.at("a"), {}, headers={"If-None-Match": "*"}).headers["ETag"]
        self.client.put(self.at("a"), {}, headers={"If-None-Match": "*"}).expect(412)
        self.client.get(self.at("a"), headers={"If-None-Match": f'"1", W/{tag}'}).expect(304)
        self.client.put(self.at("a"), {}, headers={"If-Match": "junk"}).expect(400)
        self.client.patch(self.at("a"), {"n": 1}, headers={"If-Match": tag}).expect(200)
        for method in ("GET", "PUT", "PATCH", "DELETE"):
            reply = self.client.request(method, self.at("a"), "{}", headers={"If-Match": tag})
            reply.expect(412, "version_mismatch")
        self.assertEqual(self.client.get(self.at("a")).json["n"], 1)

    def test_each_kind_of_patch_answers_with_the_new_document(self):
        self.put(a={"n": 1, "o": {"x": 1, "y": 2}, "t": ["p"]})
        self.client.patch(self.at("a"), {"o": {"x": None}}).expect(200)
        self.client.patch(self.at("a"), [{"op": "add", "path": "/t/0", "value": "q"}]).expect(200)
        patched = self.client.patch(self.at("a"), {"$inc": {"n": 2}}).expect(200).json
        self.assertEqual(patched, self.client.get(self.at("a")).json)
        self.assertEqual([patched[name] for name in "not"], [3, {"y": 2}, ["q", "p"]])
        self.assertEqual(list(self.client.get(self.at("a"), fields="o.y,n").json),
                         ["_id", "_version", "n", "o"])

    def test_concurrent_increments_are_all_counted(self):
        self.put(a={"n": 0})
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda _: self.client.patch(self.at("a"), {"$inc": {"n": 1}}).expect(200),
                          range(200)))
        self.assertEqual(self.client.get(self.at("a")).json["n"], 200)

    def test_large_integers_keep_every_digit(self):
        self.client.put(self.at("a"), '{"n":9007199254740993}').expect(201)
        self.assertIn('"n":9007199254740993}', self.client.get(self.at("a")).text)
        self.index("n")
        self.assertEqual(self.ids(filter={"n": 9007199254740992}), [])
        self.assertEqual(self.ids(filter={"n": 9007199254740993}), ["a"])

    def test_text_keeps_its_code_points(self):
        for text in (r'"e\u0301"', r'"\u00e9"', r'"\ud83e\udd89\u0000z"'):
            self.client.put(self.at("a"), f'{{"s":{text}}}')
            self.assertEqual(self.client.get(self.at("a")).json["s"], json.loads(text))
        self.client.put(self.at("a"), r'{"s":"\ud83e"}').expect(400)

    def test_ids_with_plus_slash_and_percent_stay_apart(self):
        self.put(**{"c++": {}, "x/y": {}, "x%2Fy": {}})
        for segment, found in (("c++", "c++"), ("c%2B%2B", "c++"), ("x%2Fy", "x/y"),
                               ("x%252Fy", "x%2Fy")):
            self.assertEqual(self.client.get(f"{self.path}/documents/{segment}").json["_id"], found)
        self.client.get(f"{self.path}/documents/c%20%20").expect(404)

    def test_a_body_split_inside_a_character_is_stored_intact(self):
        self.client.put(self.at("a"), iter([b'{"s":"\xc3', b'\xa9"}'])).expect(201)
        self.assertEqual(self.client.get(self.at("a")).json["s"], "é")

    def test_a_large_document_reads_back(self):
        self.put(a={"s": "x" * 3_000_000})
        self.assertEqual(len(self.client.get(self.at("a")).expect(200).json["s"]), 3_000_000)

    def test_bad_writes_are_refused_and_create_nothing(self):
        for status, body in ((400, ""), (400, '{"a":'), (400, b'{"a":"\xff"}'), (400, "[1]"),
                             (400, '{"_id":"other"}'), (400, '{"_redundancy":{}}'),
                             (400, '{"a":' * 101 + "1" + "}" * 101),
                             (413, json.dumps({"s": "x" * (17 << 20)}))):
            with self.subTest(body=body[:20]):
                self.client.put(self.at("a"), body).expect(status)
        self.client.put(self.at("x" * 513), {}).expect(400)
        self.client.put(self.at("a"), {}, headers={"X-ThemisDB-Redundancy": "{}"}).expect(400)
        self.client.put(self.at("a"), {}, write_concern="most").expect(400)
        self.client.put(self.at("a"), {}, headers={"If-Match": "*"}).expect(412)
        self.client.put(f"/collections/{quote('no spaces')}/documents/a", {}).expect(400)
        self.client.get(self.path).expect(404)

    def test_racing_first_writes_share_one_collection(self):
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda n: self.client.put(self.at(n), {}).expect(201), range(40)))
        self.assertEqual(self.client.get(self.path).json["count"], 40)


class Collections(DataTest):
    def test_put_replaces_settings_and_patch_merges_them(self):
        self.client.patch(self.path, {}).expect(404)
        self.client.put(self.path, {"description": "d", "compaction": "UNIVERSAL"}).expect(201)
        merged = self.client.patch(self.path, {"schema": {"type": "object"}}).expect(200).json
        self.assertEqual((merged["description"], merged["compaction"]), ("d", "universal"))
        merged = self.client.patch(self.path, {"schema": {"required": ["a"]}}).json
        self.assertEqual(merged["schema"], {"type": "object", "required": ["a"]})
        self.assertNotIn("schema", self.client.patch(self.path, {"schema": None}).json)
        replaced = self.client.put(self.path, {}).expect(200).json
        self.assertEqual((replaced.get("description"), replaced["compaction"]), (None, "level"))

    def test_unknown_settings_are_named(self):
        for settings in ({"typo": ""}, {"history": {"typo": 1}}, {"changefeed": {"typo": 1}}):
            self.assertIn("typo", self.client.put(self.path, settings).expect(400).json["detail"])
        self.client.get(self.path).expect(404)

    def test_a_dropped_collection_leaves_nothing_to_its_successor(self):
        self.put(a={"v": 1})
        self.index("v", unique=True)
        self.client.delete(self.path).expect(204)
        self.client.delete(self.path).expect(404)
        self.put(b={"v": 1}, c={"v": 1})
        self.assertEqual(self.ids(), ["b", "c"])

    def test_a_schema_is_checked_against_stored_documents_first(self):
        schema = {"properties": {"age": {"type": "integer"}}}
        self.put(good={"age": 1}, bad={"age": "x"})
        refusal = self.client.patch(self.path, {"schema": schema}).expect(422, "schema_violation")
        self.assertEqual((refusal.json["id"], refusal.json["pointer"]), ("bad", "/age"))
        self.put(worse={"age": []})
        self.client.post(f"{self.path}/delete", {"where": "_id != 'good'"}).expect(200)
        self.client.patch(self.path, {"schema": schema}).expect(200)
        self.client.put(self.at("bad"), {"age": "x"}).expect(422, "schema_violation")
        self.client.patch(self.at("good"), {"age": 0.5}).expect(422, "schema_violation")

    def test_fifo_compaction_and_indexes_exclude_each_other(self):
        self.client.put(self.path, {"compaction": "fifo"}).expect(201)
        self.client.put(f"{self.path}/indexes/v", {"fields": ["v"]}).expect(422)
        self.client.put(f"{self.path}/views/v", {"group_by": "v"}).expect(422)
        self.client.patch(self.path, {"compaction": "level"}).expect(200)
        self.index("v")
        self.client.patch(self.path, {"compaction": "fifo"}).expect(422)

    def test_the_count_stays_exact_when_fifo_drops_documents(self):
        self.client.put(self.path, {"compaction": "fifo", "fifo_max_mb": 1}).expect(201)
        for table in range(6):
            self.put(**{f"{table}-{n}": {"s": self.random.randbytes(20_000).hex()}
                        for n in range(10)})
            self.client.post("/admin/flush", collection=self.name).expect(200)
        self.client.post("/admin/compact", collection=self.name).expect(200)
        self.client.patch(self.path, {"compaction": "level"}).expect(200)
        left = self.ids()
        self.assertLess(len(left), 60)
        self.assertEqual(self.client.get(self.path).json["count"], len(left))


class Server(unittest.TestCase):
    def test_definitions_and_field_order_survive_a_restart(self):
        server = start_server(self)
        client = server.client
        client.put("/collections/c", {"description": "d", "schema": {"required": ["z"]}})
        client.put("/collections/c/indexes/a", {"fields": ["a"], "unique": True}).expect(201)
        client.put("/collections/c/documents/x", {"z": 1, "a": "x", "m": 3}).expect(201)
        client.put("/collections/gone/documents/x", {}).expect(201)
        client.delete("/collections/gone").expect(204)
        server.restart()
        [listed] = client.get("/collections").json["collections"]
        self.assertEqual([listed[key] for key in ("name", "count", "description")], ["c", 1, "d"])
        [found] = client.post("/collections/c/query", {"where": "a == 'x'"}).json["documents"]
        self.assertEqual(list(found), ["_id", "_version", "z", "a", "m"])
        client.put("/collections/c/documents/y", {}).expect(422, "schema_violation")
        client.put("/collections/c/documents/y", {"z": 1, "a": "x"}).expect(409)

    def test_limits_on_collections_indexes_and_batches_are_named(self):
        limits = {"collections": 3, "indexes": 1, "batch_operations": 2}
        client = start_server(self, config={"server.yaml": {"limits": limits}}).client
        for name in "cab":
            client.put(f"/collections/{name}/indexes/v", {"fields": ["v"]}).expect(201)
        insert = {"op": "insert", "collection": "a", "document": {}}
        for refusal in (client.put("/collections/d/documents/x", {}),
                        client.put("/collections/a/indexes/w", {"fields": ["w"]}),
                        client.post("/batch", {"operations": [insert] * 3})):
            self.assertIn("limit", refusal.expect(413, "too_large").json["detail"])
        first = client.get("/collections", limit=2).json
        second = client.get("/collections", limit=2, cursor=first["next_cursor"]).json
        self.assertEqual([c["name"] for c in first["collections"] + second["collections"]],
                         list("abc"))
        self.assertIsNone(second["next_cursor"])
