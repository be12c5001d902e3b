"""Batches and snapshots."""

import hashlib

from data_harness import DataTest


class Batches(DataTest):
    def batch(self, *operations):
        return self.client.post(
            "/batch", {"operations": [{"collection": self.name, **given} for given in operations]})

    def test_operations_across_collections_share_one_version_and_see_each_other(self):
        other = f"{self.name}-other"
        self.put(old={})
        reply = self.batch({"op": "insert", "id": 1, "document": {"n": 1}},
                           {"op": "patch", "id": "1", "patch": {"$inc": {"n": 1}}},
                           {"op": "insert", "collection": other, "document": {"_id": "x"}},
                           {"op": "delete", "id": "old"}).expect(200).json
        self.assertEqual([result["_id"] for result in reply["results"]], ["1", "1", "x", "old"])
        self.assertEqual(self.client.get(self.at(1)).json,
                         {"_id": "1", "_version": reply["version"], "n": 2})
        self.assertEqual(self.client.get(f"/collections/{other}/documents/x").json["_version"],
                         reply["version"])
        self.assertEqual(self.ids(), ["1"])

    def test_one_failure_undoes_all_and_names_its_operation(self):
        self.index("v", unique=True)
        self.put(a={"v": 1})
        new = f"{self.name}-new"
        for status, failing in ((409, {"op": "insert", "id": "a", "document": {}}),
                                (409, {"op": "put", "id": "c", "document": {"v": 2}}),
                                (412, {"op": "check", "id": "a", "if_version": "1"}),
                                (404, {"op": "check", "id": "absent"}),
                                (404, {"op": "delete", "id": "absent"}),
                                (400, {"op": "put", "document": {}}),
                                (400, {"op": "put", "id": "a", "document": {"_id": "b"}}),
                                (400, {"op": "patch", "id": "a", "document": {}}),
                                (400, {"op": "check", "id": "a", "if_version": 1.5}),
                                (400, {"op": "upsert", "id": "a"})):
            reply = self.batch({"op": "put", "id": "b", "document": {"v": 2}},
                               {"op": "insert", "collection": new, "document": {}}, failing)
            self.assertEqual(reply.expect(status).json["operation"], 2)
        self.assertEqual(self.ids(), ["a"])
        self.client.get(f"/collections/{new}").expect(404)

    def test_a_snapshot_serves_every_kind_of_read_until_it_is_deleted(self):
        self.put(a={"n": 1})
        self.client.put(f"{self.path}/views/v", {"group_by": "n"}).expect(201)
        snapshot = self.client.post("/snapshots").expect(201).json["snapshot"]
        self.put(a={"n": 2}, b={"n": 3})
        self.assertEqual(self.client.get(self.at("a"), snapshot=snapshot).json["n"], 1)
        self.client.get(self.at("b"), snapshot=snapshot).expect(404)
        self.assertEqual(self.ids(snapshot=snapshot), ["a"])
        self.assertEqual(self.post("count", snapshot=snapshot).json["count"], 1)
        view = self.client.get(f"{self.path}/views/v", snapshot=snapshot)
        self.assertEqual(view.json["count"], 1)
        self.client.delete(f"/snapshots/{snapshot}").expect(204)
        self.client.get(self.at("a"), snapshot=snapshot).expect(404)


class ScopedTokens(DataTest):
    SECRET = "a-token-for-one-collection"
    server_options = {
        "token": "the-administrator's-token",
        "config": {"server.yaml": {"auth": {"tokens": [
            {"name": "app", "sha256": hashlib.sha256(SECRET.encode()).hexdigest(),
             "role": "write", "collections": ["mine"]}]}}},
    }

    def test_a_scope_holds_for_every_operation_list_and_snapshot(self):
        self.put(secret={})
        app = self.server.new_client(self.SECRET)
        own = {"op": "put", "collection": "mine", "id": "a", "document": {}}
        for other in ({"op": "check"}, {"op": "delete"}, {"op": "patch", "patch": {}},
                      {"op": "put", "document": {}}, {"op": "insert", "document": {}}):
            operations = [own, {**other, "collection": self.name, "id": "secret"}]
            self.assertEqual(app.post("/batch", {"operations": operations})
                             .expect(403, "forbidden").json["operation"], 1)
        app.get("/collections/mine").expect(404)
        app.post("/batch", {"operations": [own]}).expect(200)
        self.assertEqual([c["name"] for c in app.get("/collections").json["collections"]], ["mine"])
        snapshot = app.post("/snapshots").expect(201).json["snapshot"]
        app.get(self.at("secret"), snapshot=snapshot).expect(403)

    def test_only_an_administrator_weakens_the_write_concern(self):
        app, path = self.server.new_client(self.SECRET), "/collections/mine/documents/concern"
        app.put(path, {}, write_concern="none").expect(403, "forbidden")
        self.client.put(path, {}, write_concern="none").expect(201)
        app.delete(path, write_concern="all").expect(204)
        self.client.delete("/collections/mine").expect(204)
