"""History, reads of the past, soft delete, restore and purge."""

import datetime
import json
import time

from data_harness import DataTest, pages
from disk_harness import DiskTest
from harness import eventually
from test_encryption import ENCRYPTED, USERS, KeyTest, new_key

KEEP_ALL = {"history": {"enabled": True}, "changefeed": {"values": True}}


def version_of(reply):
    return reply.headers["X-ThemisDB-Version"]


class History(DataTest):
    def setUp(self):
        super().setUp()
        self.client.put(self.path, {"history": {"enabled": True}}).expect(201)

    def versions(self, key, **parameters):
        path = f"{self.at(key)}/history"
        return [version for page in pages(lambda cursor: self.client.get(path, cursor=cursor,
                                                                         **parameters))
                for version in page["versions"]]

    def now(self):
        return version_of(self.client.get(self.path))

    def test_versions_come_newest_first_with_the_fields_that_changed(self):
        at = self.at("a")
        replies = [self.client.put(at, {"x": 1, "o": {"p": 1, "q": 1}}),
                   self.client.patch(at, {"o": {"q": 2}, "y": 1}),
                   self.client.patch(at, {"x": None}), self.client.delete(at, soft="true"),
                   self.client.post(f"{at}/restore"), self.client.delete(at)]
        versions = self.versions("a", limit=2)[::-1]
        self.assertEqual([each["version"] for each in versions], list(map(version_of, replies)))
        self.assertEqual([(each["operation"], each["changed"]) for each in versions],
                         [("insert", ["x", "o"]), ("update", ["o", "y"]), ("update", ["x"]),
                          ("delete", ["o", "y"]), ("insert", ["o", "y"]), ("delete", ["o", "y"])])
        self.assertEqual([versions[1]["document"], versions[5]["document"]],
                         [replies[1].json, None])
        self.assertEqual(self.versions("a", field="x", limit=1), [versions[2], versions[0]])
        self.assertNotIn(versions[1], self.versions("a", field="o.p"))
        self.assertIn(versions[1], self.versions("a", field="o.q"))
        self.client.get(f"{self.at('never')}/history").expect(404)

    def test_every_read_takes_as_of(self):
        self.put(**{"d/a": {"city": "Oslo", "n": 1}, "b": {"city": "Oslo", "n": 2}})
        then = self.now()
        self.client.delete(self.at("d/a")).expect(204)
        self.put(b={"city": "Rome", "n": 5}, c={"city": "Rome", "n": 6})
        self.client.put(f"{self.path}/views/v", {"group_by": "city"}).expect(201)

        def get(route, **parameters):
            reply = self.client.get(self.path + route, as_of=then, **parameters).expect(200)
            self.assertEqual(version_of(reply), then)
            return reply

        def ids(route, **parameters):
            return [each["_id"] for each in get(route, **parameters).json["documents"]]

        self.assertEqual(get("/documents/b").json["n"], 2)
        self.client.get(self.at("c"), as_of=then).expect(404)
        self.assertEqual(ids("/documents", sort="n"), ["d/a", "b"])
        self.assertEqual(get("/documents", delimiter="/").json["containers"], ["d/"])
        self.assertEqual(self.ids(where="n < 5", as_of=then), ["b", "d/a"])
        self.assertEqual(self.post("count", where="n < 5", as_of=int(then)).json["count"], 2)
        self.assertEqual(self.post("aggregate", metrics={"n": {"$sum": "n"}}, as_of=then)
                         .json["groups"][0]["n"], 3)
        self.assertEqual([get("").json["count"], get("/views/v").json["count"]], [2, 2])
        self.assertEqual(get("/views/v/groups").json["groups"], [{"key": "Oslo", "count": 2}])
        self.assertEqual(ids("/views/v/documents"), ids("/views/v/groups/Oslo"), ["b", "d/a"])
        self.assertEqual([json.loads(line)["n"] for line in get("/export").text.splitlines()],
                         [2, 1])

    def test_an_index_made_later_answers_for_the_past_without_replaying_it(self):
        for turn in range(3):
            self.put(**{str(n): {"email": f"{n}@{turn}"} for n in range(500)})
            if turn == 1:
                then = self.now()
        self.index("email", unique=True)
        self.assertEqual(self.ids(where="email == '7@1'", as_of=then), ["7"])
        self.assertEqual(self.ids(where="email in ['7@0', '7@2']", as_of=then), [])
        self.assertEqual(self.plan(where="email == '7@1'", as_of=then),
                         {"index": "email", "keys_read": 1, "documents_read": 1})

    def test_as_of_is_a_version_or_a_time_and_includes_it(self):
        self.put(a={"n": 1})
        time.sleep(0.005)
        self.put(a={"n": 2})
        utc = self.versions("a")[1]["time"]
        zone = datetime.timezone(datetime.timedelta(hours=2))
        local = datetime.datetime.fromisoformat(utc).astimezone(zone).isoformat()
        for moment, n in ((utc, 1), (local, 1), ("9999-01-01T00:00:00Z", 2)):
            self.assertEqual(self.client.get(f"{self.at('a')}?as_of={moment}").json["n"], n)
        for bad in (int(time.time()), int(time.time() * 1000), "yesterday", "", "-1"):
            self.client.get(self.at("a"), as_of=bad).expect(400, "invalid_request")
        gone = self.client.get(self.at("a"), as_of="2001-01-01T00:00:00Z").expect(410, "gone")
        self.client.get(self.at("a"), as_of=gone.json["earliest_version"]).expect(404)

    def test_switching_it_off_must_be_explicit_and_the_past_begins_when_it_is_on(self):
        self.put(a={"n": 1})
        then = self.now()
        self.client.patch(self.path, {"history": {"retention": "30d"}}).expect(200)
        self.assertEqual(self.client.put(self.path, {"description": "x"}).json["history"],
                         {"enabled": True, "retention": "30d"})
        self.assertNotIn("history", self.client.put(self.path, {"history": None}).json)
        self.put(a={"n": 2})
        self.client.get(self.at("a"), as_of=then).expect(400)
        self.client.get(f"{self.at('a')}/history").expect(400)
        self.client.patch(self.path, {"history": {"enabled": True}}).expect(200)
        self.client.get(self.at("a"), as_of=then).expect(410)
        self.assertEqual([each["baseline"] for each in self.versions("a")], [True])
        for bad in ({"retention": "soon"}, {"retention": 30}, {"keep": True}, "yes"):
            self.client.patch(self.path, {"history": bad}).expect(400)
        self.client.patch(self.path, {"compaction": "fifo"}).expect(422)

    def test_an_expiry_is_listed_though_a_write_came_before_the_sweep(self):
        self.index("n", name="ttl", type="ttl", ttl_seconds=1)
        self.put(a={"n": 1})
        eventually(lambda: self.client.get(self.at("a")).status == 404)
        self.put(a={"n": 2})
        self.client.delete(f"{self.path}/indexes/ttl").expect(204)
        for limit in (1, 2, 3):
            self.assertEqual([each["operation"] for each in self.versions("a", limit=limit)][-3:],
                             ["insert", "expire", "insert"])

    def test_a_purge_erases_the_past_of_one_document(self):
        self.index("n")
        self.put(a={"n": 1}, ab={"n": 1})
        then = self.now()
        self.client.delete(self.at("a")).expect(204)
        self.client.delete(self.at("a"), purge="true").expect(204)
        self.client.delete(self.at("a"), purge="true").expect(404)
        self.client.get(f"{self.at('a')}/history").expect(404)
        self.client.get(self.at("a"), as_of=then).expect(404)
        self.assertEqual(self.post("count", where="n == 1", as_of=then).json["count"], 1)


class SoftDelete(DataTest):
    def test_it_hides_a_document_frees_its_values_and_keeps_its_id(self):
        self.index("email", unique=True)
        self.put(a={"email": "x"}, c={})
        self.client.put(f"{self.at('a')}/attachments/photo", b"bytes").expect(201)
        live = self.client.get(self.at("a"), meta="true").json
        self.assertEqual(list(live), ["_id", "_version", "_created", "_deleted", "email"])
        self.assertIsNone(live["_deleted"])

        self.client.delete(self.at("a"), soft="true").expect(204)
        for method, body in (("GET", None), ("PATCH", {})):
            self.client.request(method, self.at("a"), body).expect(404)
        self.client.get(f"{self.at('a')}/attachments/photo").expect(404)
        self.client.put(self.at("a"), {}).expect(409, "already_exists")
        self.client.post(f"{self.path}/documents", {"_id": "a"}).expect(409, "already_exists")
        self.assertEqual(self.client.get(self.path).json["count"], 1)
        hidden = self.client.get(self.at("a"), meta="true", include_deleted="true").json
        self.assertEqual(hidden["_created"], live["_created"])
        self.assertGreaterEqual(hidden["_deleted"], hidden["_created"])

        self.put(b={"email": "x"})
        self.assertEqual(self.ids(where="email == 'x'"), ["b"])
        self.assertEqual(self.ids(include_deleted=True, sort=["-_id"], limit=1), ["c", "b", "a"])
        self.assertEqual(self.post("count", include_deleted=True).json["count"], 3)
        self.client.post(f"{self.at('a')}/restore").expect(409, "unique_violation")
        self.client.delete(self.at("b")).expect(204)
        self.assertEqual(self.client.post(f"{self.at('a')}/restore").expect(200).json["email"], "x")
        self.client.post(f"{self.at('a')}/restore").expect(409)
        self.client.post(f"{self.at('b')}/restore").expect(404)
        self.assertEqual(self.client.get(f"{self.at('a')}/attachments/photo").body, b"bytes")
        self.assertEqual(self.client.get(self.at("a"), meta="true").json["_created"],
                         live["_created"])

    def test_batches_and_filters_delete_softly_and_a_plain_delete_frees_the_id(self):
        self.put(a={"n": 1}, b={"n": 2})
        self.assertEqual(self.post("delete", filter={}, soft=True).json["deleted"], 2)
        self.client.post("/batch", {"operations": [
            {"op": "restore", "collection": self.name, "id": "a"},
            {"op": "delete", "collection": self.name, "id": "b"},
            {"op": "insert", "collection": self.name, "id": "b", "document": {}},
            {"op": "delete", "collection": self.name, "id": "b", "soft": True}]}).expect(200)
        self.assertEqual(self.ids(), ["a"])
        self.client.delete(self.at("a"), soft="true", purge="true").expect(400)
        self.client.patch(self.path, {"schema": {"required": ["n"]}}).expect(200)
        self.client.post(f"{self.at('b')}/restore").expect(422, "schema_violation")

    def test_a_document_that_has_lost_a_field_to_time_is_never_not_modified(self):
        self.client.put(self.path, {"field_overrides": {"code": {"ttl_hours": 0.0001}}})
        cached = {"If-None-Match": self.client.put(self.at("a"), {"code": 1}).headers["ETag"]}
        eventually(lambda: "code" not in self.client.get(self.at("a")).json)
        for _ in range(2):
            self.client.get(self.at("a"), headers=cached).expect(200)
            self.client.post("/admin/ttl/sweep").expect(200)


class Secrets(KeyTest):
    def write_past(self):
        """Leaves SECRET-1 only in the past, and SECRET-3 only in a soft-deleted document."""
        def put(key, text):
            return self.client.put(f"{USERS}/documents/{key}", dict.fromkeys(
                ("inline", "apart", "token"), text))

        self.then = version_of(put("a", "SECRET-1"))
        put("a", "SECRET-2")
        put("b", "SECRET-3")
        self.client.delete(f"{USERS}/documents/b", soft="true").expect(204)

    def protect(self):
        self.client.put(USERS, {**KEEP_ALL, "field_overrides": {
            "inline": ENCRYPTED, "apart": {**ENCRYPTED, "replication_factor": 3},
            "token": {"redundancy_mode": "NONE"}}})

    def assert_past_reads(self):
        versions = self.client.get(f"{USERS}/documents/a/history").expect(200).json["versions"]
        changes = self.client.get(f"{USERS}/changes").expect(200).json["changes"]
        expected = {"_id": "a", "_version": self.then, "inline": "SECRET-1", "apart": "SECRET-1"}
        self.assertEqual([self.client.get(f"{USERS}/documents/a", as_of=self.then).json,
                          versions[1]["document"], changes[0]["new"], changes[1]["old"]],
                         [expected] * 4)
        self.assertNotIn("token", json.dumps([versions, changes]))
        hidden = self.client.get(f"{USERS}/documents/b", include_deleted="true").expect(200)
        self.assertEqual(hidden.json["apart"], "SECRET-3")

    def test_the_past_is_encrypted_and_has_no_memory_only_value(self):
        self.start()
        self.protect()
        self.write_past()
        self.assert_past_reads()
        self.client.post("/admin/flush").expect(200)
        self.assertFalse(self.on_disk("SECRET"))

    def test_a_new_policy_reaches_the_past(self):
        self.start()
        self.client.put(USERS, KEEP_ALL).expect(201)
        self.write_past()
        self.assertTrue(self.on_disk("SECRET-1"))
        self.protect()
        eventually(lambda: not self.on_disk("SECRET"))
        self.assert_past_reads()

    def test_after_a_rotation_the_past_needs_only_the_new_key(self):
        self.start()
        self.protect()
        self.write_past()
        newer = new_key("k2")
        self.server.write_config("field.keys", self.key + newer)
        self.client.post("/admin/encryption/rotate").expect(200)
        self.server.write_config("field.keys", newer)
        self.server.restart()
        self.assert_past_reads()

    def test_a_purge_and_a_compaction_leave_nothing_on_the_disks(self):
        self.start(**{"collections/users.yaml": KEEP_ALL})
        self.client.put(f"{USERS}/indexes/inline", {"fields": ["inline"]}).expect(201)
        self.write_past()
        self.client.post("/admin/flush").expect(200)
        for key in "ab":
            self.client.delete(f"{USERS}/documents/{key}", purge="true").expect(204)
        self.assertTrue(self.on_disk("SECRET-1"))
        self.client.post("/admin/compact").expect(200)
        eventually(lambda: not self.on_disk("SECRET"), 10)


class LostDisks(DiskTest):
    def test_the_past_of_a_document_has_as_many_copies_as_the_document(self):
        self.start(5)
        self.client.put("/collections/c", {**KEEP_ALL, "redundancy": {"replication_factor": 1}})
        at = "/collections/c/documents/vip"
        then = version_of(self.client.put(at, {"n": 1, "_redundancy": {"replication_factor": 3}}))
        self.client.patch(at, {"n": 2}).expect(200)
        cursor = self.client.get("/changes").json["next_cursor"]
        self.client.put("/collections/c/documents/plain", {}).expect(201)
        self.admin("compact")
        (plain,) = [blob["locations"][0]["path"]
                    for blob in self.blobs(type="SST_L2_PLUS") if len(blob["locations"]) == 1]
        self.server.stop()
        self.detach(next(disk for disk in self.disks if plain.startswith(str(disk))))
        self.server.start()

        self.client.get("/collections/c/documents/plain").expect(503, "data_lost")
        self.client.get("/collections/c/changes", since=cursor).expect(503, "data_lost")
        self.admin("collections/c/accept-loss")
        self.assertEqual(self.client.get(at, as_of=then).expect(200).json["n"], 1)
        self.client.get("/collections/c/changes", since=cursor).expect(410, "gone")
