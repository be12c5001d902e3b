"""Policies for collections, documents and fields."""

import hashlib
import json
import shutil

from data_harness import DataTest
from disk_harness import DiskTest
from harness import eventually

ONE_COPY = {"mode": "MIRROR", "replication_factor": 1}


def copies(count, **more):
    return {"mode": "MIRROR", "replication_factor": count, **more}


def content(reply):
    return {key: value for key, value in reply.expect(200).json.items()
            if key not in ("_id", "_version")}


class PolicyTest(DataTest):
    server_options = {"disks": 4}

    def layouts(self):
        """For each rule that decides one of the collection's tables: its fragments on disk."""
        self.client.post("/admin/compact", collection=self.name).expect(200)
        blobs = self.client.get(f"/admin{self.path}/blobs").json["blobs"]
        return {blob["redundancy"]["source"].removeprefix(f"collections.{self.name}."):
                len(blob["locations"]) for blob in blobs if blob["collection"]}


class CollectionPolicies(PolicyTest):
    def test_the_tables_follow_each_change(self):
        self.client.put(self.path, {"redundancy": copies(3, tier="hot")}).expect(201)
        self.put(a={})
        self.assertEqual(self.layouts(), {"redundancy": 3})
        parity = {"mode": "parity", "erasure_coding": {"data_shards": 3, "parity_shards": 1}}
        merged = self.client.patch(self.path, {"redundancy": parity}).expect(200).json
        self.assertEqual(merged["redundancy"], {"tier": "hot", **parity})
        self.assertEqual(self.layouts(), {"redundancy": 4})
        self.client.patch(self.path, {"blob_overrides": {"SST_L2_PLUS": copies(2)}}).expect(200)
        self.assertEqual(self.layouts(), {"blob_overrides.SST_L2_PLUS": 2})
        self.client.delete(self.path).expect(204)
        self.put(a={})
        self.assertEqual(list(self.layouts()), ["built-in"])

    def test_a_policy_that_is_wrong_or_cannot_be_met_changes_nothing(self):
        for status, word, settings in (
                (422, "5", {"redundancy": copies(5)}),
                (422, "5", {"field_overrides": {"f": copies(5)}}),
                (422, "key", {"field_overrides": {"f": {"encryption": "AES_256_GCM"}}}),
                (422, "replication_factor", {"redundancy": copies(0)}),
                (422, "fifo", {"compaction": "fifo", "field_overrides": {"f": copies(2)}}),
                (400, "redundancy.copies", {"redundancy": {"copies": 2}}),
                (400, "SST_L9", {"blob_overrides": {"SST_L9": {}}}),
                (400, "top-level", {"field_overrides": {"a.b": copies(2)}}),
                (400, "f.ttl_hours", {"field_overrides": {"f": {"ttl_hours": 0}}}),
                (400, "f.encryption", {"field_overrides": {"f": {"encryption": "ROT13"}}})):
            self.assertIn(word, self.client.put(self.path, settings).expect(status).json["detail"])
        self.client.get(self.path).expect(404)


class DocumentPolicies(PolicyTest):
    def test_a_policy_stays_until_a_write_names_another_or_null(self):
        header = {"X-ThemisDB-Redundancy": json.dumps(copies(4))}
        self.client.put(self.path, {"schema": {"propertyNames": {"const": "n"}}}).expect(201)
        self.client.put(self.at("a"), {"n": 1}, headers=header).expect(201)
        self.client.put(self.at("a"), {"n": 2}).expect(200)
        self.client.patch(self.at("a"), {"n": 3}).expect(200)
        self.assertEqual(content(self.client.get(self.at("a"))), {"_redundancy": copies(4), "n": 3})
        self.assertEqual([count for source, count in self.layouts().items()
                          if source.startswith("documents.")], [4])
        self.client.put(self.at("a"), {"_redundancy": copies(3)}, headers=header).expect(400)
        self.client.patch(self.at("a"), {"_redundancy": copies(3)}).expect(200)
        self.assertEqual([count for source, count in self.layouts().items()
                          if source.startswith("documents.")], [3])
        self.client.put(self.at("a"), {"n": 4, "_redundancy": None}).expect(200)
        self.assertEqual(content(self.client.get(self.at("a"))), {"n": 4})
        self.assertEqual(list(self.layouts()), ["built-in"])
        self.assertEqual(self.client.get(self.path).json["count"], 1)

    def test_an_export_carries_the_policy_into_an_import(self):
        self.put(a={"_redundancy": copies(3), "n": 1}, b={"n": 2})
        for form in ("ndjson", "csv"):
            copy = f"{self.path}-{form}"
            exported = self.client.get(f"{self.path}/export", format=form).expect(200).body
            self.client.post(f"{copy}/import", exported, format=form).expect(200)
            self.assertEqual([content(self.client.get(f"{copy}/documents/{key}")) for key in "ab"],
                             [{"_redundancy": copies(3), "n": 1}, {"n": 2}])

    def test_policies_are_limited_in_number_and_an_unused_one_makes_room(self):
        def with_policy(number):
            return {"_redundancy": {"tier_down_after_days": number + 1}}

        self.client.put(self.at("a"), {"_redundancy": copies(5)}).expect(422)
        self.client.get(self.path).expect(404)
        self.put(**{str(number): with_policy(number) for number in range(8)})
        self.client.put(self.at("a"), with_policy(8)).expect(422, "unsatisfiable_policy")
        self.client.delete(self.at("0")).expect(204)
        self.client.put(self.at("a"), with_policy(8)).expect(201)
        self.assertEqual(self.ids(), list("1234567a"))

    def test_a_rule_that_names_no_layout_weakens_nothing(self):
        self.client.put(self.path, {"blob_overrides": {"SST_L2_PLUS": copies(4)},
                                    "field_overrides": {"x": {"priority": "HIGH"}}}).expect(201)
        self.put(a={"x": 1}, b={"_redundancy": {"priority": "HIGH"}})
        self.client.post("/admin/compact", collection=self.name).expect(200)
        blobs = self.client.get(f"/admin{self.path}/blobs", type="CUSTOM").json["blobs"]
        self.assertEqual([len(blob["locations"]) for blob in blobs], [4, 4])

    def test_a_rule_that_could_not_do_what_it_says_is_refused(self):
        for settings, cause in (
                ({"redundancy": {"replication_factor": 3, "data_shards": 2}}, "one of them"),
                ({"redundancy": {"geo_replicate": True}}, "second zone"),
                ({"field_overrides": {"x": {"geo_replicate": True}}}, "second zone"),
                ({"blob_overrides": {"SST_L0": {"write_concern": "ALL"}}}, "no effect"),
                ({"blob_overrides": {"SST_L1": {"rebuild_on_loss": True}}}, "no effect")):
            self.assertIn(cause, self.client.put(self.path, settings).expect(422).json["detail"])
        self.client.get(self.path).expect(404)

    def test_attachments_follow_their_field_and_move_with_their_document(self):
        self.client.put(self.path, {"field_overrides": {"photo": copies(3)}}).expect(201)
        self.put(a={})
        files = f"{self.at('a')}/attachments"
        self.client.put(f"{files}/photo", b"pixels").expect(201)
        self.client.patch(self.at("a"), {"_redundancy": copies(4)}).expect(200)
        self.assertEqual(self.client.get(f"{files}/photo").expect(200).body, b"pixels")
        self.assertEqual(self.layouts()["field_overrides.photo"], 3)
        self.client.delete(self.at("a")).expect(204)
        self.put(a={})
        self.client.get(f"{files}/photo").expect(404)


class FieldPolicies(PolicyTest):
    def test_stored_documents_follow_a_policy_in_and_out_and_look_the_same(self):
        self.put(a={"z": 1, "email": "a@x", "m": 2}, b={"email": ["b@x", None]}, c={})
        self.index("email", unique=True)
        before = self.client.get(f"{self.path}/documents").json
        self.client.patch(self.path, {"field_overrides": {"email": copies(3)}}).expect(200)
        self.assertEqual(self.layouts()["field_overrides.email"], 3)
        self.assertEqual(json.dumps(self.client.get(f"{self.path}/documents").json),
                         json.dumps(before))
        self.assertEqual(self.ids(where="email == 'b@x'"), ["b"])
        self.client.put(self.at("d"), {"email": "a@x"}).expect(409)
        self.client.patch(self.path, {"field_overrides": {"email": None}}).expect(200)
        self.assertEqual(list(self.layouts()), ["built-in"])
        self.assertEqual(self.client.get(f"{self.path}/documents").json, before)

    def test_a_field_that_must_not_be_copied_cannot_be_in_an_index_or_view(self):
        for policy in ({"ttl_hours": 1}, {"redundancy_mode": "NONE"}):
            self.client.put(self.path, {"field_overrides": {"s": policy}})
            for route, definition in (("indexes", {"fields": ["n", "s.x"]}),
                                      ("indexes", {"fields": ["n"], "where": "!s"}),
                                      ("indexes", {"type": "ttl", "ttl_seconds": 1, "fields": "s"}),
                                      ("views", {"group_by": "s"}), ("views", {"where": "s > 1"})):
                self.client.put(f"{self.path}/{route}/i", definition).expect(422)
        self.index("n")
        self.client.patch(self.path, {"field_overrides": {"n": {"ttl_hours": 1}}}).expect(422)


class Weakening(PolicyTest):
    SECRET = "a-token-that-writes"
    server_options = {
        "disks": 4, "token": "the-administrator's-token",
        "config": {"server.yaml": {"auth": {"tokens": [
            {"name": "app", "sha256": hashlib.sha256(SECRET.encode()).hexdigest(),
             "role": "write"}]}}},
    }

    def test_a_writer_may_only_strengthen_on_every_route(self):
        self.client.put(self.path, {"redundancy": copies(2, write_concern="ALL")}).expect(201)
        app = self.server.new_client(self.SECRET)
        app.put(self.at("a"), {"_redundancy": copies(3)}).expect(201)
        app.put(self.at("a"), {}).expect(200)
        for weaker in (None, copies(2), copies(3, priority="EPHEMERAL"),
                       copies(3, write_concern="NONE")):
            change = {"_redundancy": weaker}
            operation = {"op": "put", "collection": self.name, "id": "a", "document": change}
            for reply in (app.put(self.at("a"), change), app.patch(self.at("a"), change),
                          app.post("/batch", {"operations": [operation]}),
                          app.post(f"{self.path}/update", {"filter": {}, "patch": change}),
                          app.post(f"{self.path}/import", [{"_id": "a", **change}],
                                   on_conflict="replace")):
                reply.expect(403, "forbidden")
        app.put(self.at("b"), {"_redundancy": ONE_COPY}).expect(403)
        app.put(self.at("b"), {}, write_concern="AVAILABLE").expect(403)
        self.client.put(self.at("a"), {"_redundancy": ONE_COPY}).expect(200)


class Losses(DiskTest):
    def holders(self, collection, source):
        """The disks with a fragment of a table whose rule ends so."""
        return sorted({disk for blob in self.blobs() for disk in self.disks
                       if blob["collection"] == collection
                       and blob["redundancy"]["source"].endswith(source)
                       and any(at["path"].startswith(f"{disk}/") for at in blob["locations"])})

    def destroy(self, *disks):
        """A restart empties the caches."""
        self.server.stop()
        for disk in disks:
            shutil.rmtree(disk)
        self.server.start()

    def fill_weak_and_firm(self):
        self.start(6, "--tolerate", 2)
        self.client.put("/collections/weak", {"redundancy": ONE_COPY}).expect(201)
        self.client.put("/collections/firm", {"redundancy": copies(3)}).expect(201)
        self.client.put("/collections/weak/indexes/key", {"fields": ["key"], "unique": True})
        vital = "/collections/weak/documents/vital"
        self.client.put(vital, {"key": "vital", "_redundancy": copies(5)}).expect(201)
        self.write_tables(200, "weak")
        self.write_tables(200, "firm")
        return vital

    def test_a_five_copy_document_outlives_any_two_of_six_disks(self):
        vital = self.fill_weak_and_firm()
        [only] = self.holders("weak", "redundancy")
        self.server.stop()
        for pair in self.each_pair():
            for disk in pair:
                shutil.rmtree(disk)
            self.server.start()
            self.assertEqual(self.client.get(vital).expect(200).json["key"], "vital")
            if only in pair:
                for key in list(self.written["weak"])[:5]:
                    self.client.get(f"/collections/weak/documents/{key}").expect(503, "data_lost")
            else:
                key, document = next(iter(self.written["weak"].items()))
                self.assertEqual(content(self.client.get(f"/collections/weak/documents/{key}")),
                                 document)
            self.write(5, "firm")
            self.assert_all_there("firm")

    def test_a_five_copy_document_is_left_when_its_collection_s_loss_is_accepted(self):
        vital = self.fill_weak_and_firm()
        [only] = self.holders("weak", "redundancy")
        self.destroy(only, next(disk for disk in self.disks if disk != only))
        self.assertEqual(self.client.get(vital).expect(200).json["key"], "vital")
        for key in list(self.written["weak"])[:20]:
            self.client.get(f"/collections/weak/documents/{key}").expect(503, "data_lost")
        self.client.post("/collections/weak/query").expect(503, "data_lost")
        self.write(10, "firm")
        self.assert_all_there("firm")
        salvaged = self.client.get("/collections/weak/export", salvage="true").expect(200)
        self.assertEqual(salvaged.json["_id"], "vital")

        self.assertEqual(self.admin("collections/weak/accept-loss")["families"], ["documents"])
        self.assertEqual(self.client.get("/collections/weak").json["count"], 1)
        found = self.client.post("/collections/weak/query", {"where": "key == 'vital'"}).json
        self.assertEqual(len(found["documents"]), 1)
        self.client.post("/collections/weak/documents", {"key": "vital"}).expect(409)

    def test_a_lost_field_fails_only_what_needs_it(self):
        self.start(4)
        path = "/collections/c"
        self.client.put(path, {"field_overrides": {"thumb": ONE_COPY}}).expect(201)
        self.client.put(f"{path}/documents/a", {"n": 1, "thumb": "pixels"}).expect(201)
        self.client.put(f"{path}/documents/b", {"n": 2}).expect(201)
        self.admin("compact")
        self.destroy(*self.holders("c", "thumb"))

        self.assertIn("thumb", self.client.get(f"{path}/documents/a").expect(503).json["detail"])
        self.assertEqual(content(self.client.get(f"{path}/documents/a", fields="n")), {"n": 1})
        self.client.put(f"{path}/documents/c", {"n": 3}).expect(201)
        self.client.put(f"{path}/indexes/n", {"fields": ["n"]}).expect(201)
        self.client.get(f"{path}/documents", where="n > 1").expect(200)
        self.client.get(f"{path}/export", fields="n").expect(200)
        self.assertEqual(self.client.post(f"{path}/count", {"where": "n != 2"}).json["count"], 2)
        self.client.post(f"{path}/count", {"where": "!thumb"}).expect(503, "data_lost")
        self.assertEqual(len(self.client.get(f"{path}/export", salvage=1).text.splitlines()), 3)

        self.assertEqual(self.admin("collections/c/accept-loss")["families"],
                         ["field_overrides.thumb"])
        self.assertEqual(content(self.client.get(f"{path}/documents/a")), {"n": 1})
        self.client.patch(f"{path}/documents/a", {"thumb": "new"}).expect(200)

    def test_only_ephemeral_data_is_discarded_by_itself(self):
        self.start(5, config={"storage_redundancy.yaml": {"global": {"repair_after_seconds": 0.1}}})
        for name, more in (("cache", {"priority": "EPHEMERAL"}), ("kept", {})):
            self.client.put(f"/collections/{name}", {"redundancy": copies(1, **more)}).expect(201)
            self.write_tables(10, name)
        self.destroy(*set(self.holders("cache", "redundancy") + self.holders("kept", "redundancy")))
        eventually(lambda: self.client.post("/collections/cache/count").json.get("count") == 0)
        self.write(1, "cache")
        self.client.post("/collections/kept/query").expect(503, "data_lost")

    def test_write_concern_all_in_a_documents_policy_needs_its_copies(self):
        self.start(4)
        vital = "/collections/c/documents/vital"
        self.client.put(vital, {"_redundancy": copies(4, write_concern="ALL")}).expect(201)
        self.destroy(self.disks[0])
        self.client.put(vital, {}).expect(503, "unavailable")
        self.client.put("/collections/c/documents/plain", {}).expect(201)
