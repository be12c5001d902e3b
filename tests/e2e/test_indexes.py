"""Index definitions, unique values, expiry and views."""

import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

from data_harness import DataTest, pages
from harness import eventually, start_server


class Indexes(DataTest):
    def test_an_index_is_created_once_described_and_dropped(self):
        self.put(a={"v": [1, 2]}, b={})
        path = f"{self.path}/indexes/v"
        self.assertEqual(self.index("v")["state"], "ready")
        self.client.put(path, {"type": "value", "fields": ["v"], "unique": False}).expect(200)
        self.client.put(path, {"fields": ["w"]}).expect(409, "already_exists")
        [listed] = self.client.get(f"{self.path}/indexes").json["indexes"]
        self.assertEqual((listed["fields"], listed["entries"]), (["v"], 3))
        self.assertEqual(self.client.post(f"{path}/rebuild").expect(200).json["entries"], 3)
        self.assertEqual(self.client.post(f"{path}/verify").expect(200).json,
                         {"missing": 0, "extra": 0, "documents": 2})
        self.client.delete(path).expect(204)
        self.client.get(path).expect(404)

    def test_a_build_that_is_not_awaited_is_a_job(self):
        self.put(**{str(n): {"v": n} for n in range(10_000)})
        reply = self.client.put(f"{self.path}/indexes/v", {"fields": ["v"]}, wait=0)
        [job] = [job for job in self.client.get("/jobs").json["jobs"]
                 if job["collection"] == self.name]
        if reply.status != 201:  # on a busy machine the build can outrun the reply
            self.assertEqual(reply.expect(202).json, {"job": job["id"]})
        result = eventually(lambda: self.client.get(f"/jobs/{job['id']}").json.get("result"))
        self.assertEqual(result["entries"], 10_000)

    def test_bad_definitions_are_refused_and_create_nothing(self):
        for definition in ({}, {"fields": []}, {"fields": ["a", "a"]}, {"fields": ["-a"]},
                           {"fields": ["a"], "uniq": True}, {"fields": ["a"], "type": "hash"},
                           {"fields": ["a", "b"], "type": "graph", "vertices": "no/such"},
                           {"fields": ["a"], "filter": {"a": {"$no": 1}}}, {"type": "ttl"},
                           {"type": "ttl", "ttl_seconds": 0},
                           {"type": "ttl", "ttl_seconds": 1, "from": "field"}):
            self.client.put(f"{self.path}/indexes/i", definition).expect(400, "invalid_request")
        self.client.put(f"{self.path}/indexes/i", {"fields": ["a"]}, wait="soon").expect(400)
        self.client.get(self.path).expect(404)

    def test_arrays_that_multiply_into_too_many_entries_are_refused(self):
        self.index("a", "b")
        wide = list(range(1000))
        self.client.put(self.at("x"), {"a": wide, "b": wide}).expect(422, "invalid_value")

    def test_small_documents_with_very_many_entries_cannot_fill_the_memory(self):
        document = {"a": list(range(100)), "b": list(range(100)), "at": 1600000000}
        self.put(**{str(n): document for n in range(8)})
        self.assertEqual(self.index("a", "b")["entries"], 80_000)
        insert = {"op": "insert", "collection": self.name, "document": document}
        self.client.post("/batch", {"operations": [insert] * 10_000}).expect(413, "too_large")
        self.index("at", type="ttl", ttl_seconds=0, **{"from": "field"})
        self.assertEqual(self.client.post("/admin/ttl/sweep").json, {"deleted": 8})
        self.assertEqual(self.client.get(f"{self.path}/indexes/a_b").json["entries"], 0)

    def test_fields_inside_one_array_are_paired_by_element(self):
        self.index("o.items.sku", "o.items.size", name="pair", unique=True)
        self.put(a={"o": {"items": [{"sku": n, "size": -n} for n in range(1, 501)]}},
                 b={"o": {"items": [{"sku": 1, "size": -2}]}})
        self.assertEqual(self.client.get(f"{self.path}/indexes/pair").json["entries"], 501)
        self.assertEqual(self.ids(filter={"o.items.sku": 1, "o.items.size": -2}), ["a", "b"])
        self.client.put(self.at("c"), {"o": {"items": [{"sku": 2, "size": -2}]}}).expect(409)

    def test_the_same_filter_in_other_words_is_the_same_definition(self):
        view = f"{self.path}/views/v"
        created = self.client.put(view, {"where": "age > 1"}).expect(201)
        self.assertIn("X-ThemisDB-Version", created.headers)
        self.client.put(view, {"filter": {"age": {"$gt": 1}}}).expect(200)
        self.client.put(view, {"where": "age > 2"}).expect(409)
        self.client.put(view, {"group_by": "$age"}).expect(400)

    def test_a_failed_unique_build_names_two_documents(self):
        self.put(first={"v": 1}, other={"v": 2}, second={"v": 1.0})
        path = f"{self.path}/indexes/v"
        refusal = self.client.put(path, {"fields": ["v"], "unique": True})
        self.assertRegex(refusal.expect(409, "unique_violation").json["detail"], "first.*second")
        self.client.get(path).expect(404)

    def test_null_and_missing_never_conflict_and_a_value_is_freed_by_a_change(self):
        self.index("v", unique=True)
        self.put(a={}, b={}, c={"v": None}, d={"v": None}, e={"v": []}, f={"v": []},
                 g={"v": [1, 1, 2]})
        self.client.put(self.at("h"), {"v": 2}).expect(409, "unique_violation")
        self.put(g={"v": 1}, h={"v": 2})

    def test_one_of_sixteen_racing_inserts_gets_a_unique_value(self):
        self.index("v", unique=True)
        start = threading.Barrier(16, timeout=60)

        def insert(value):
            start.wait()
            return self.client.post(f"{self.path}/documents", {"v": value}).status

        with ThreadPoolExecutor(16) as pool:
            for value in range(200):
                self.assertEqual(sorted(pool.map(insert, [value] * 16)), [201] + [409] * 15)


class Expiry(DataTest):
    def expire_by_field(self):
        return self.index("at", type="ttl", ttl_seconds=60, **{"from": "field"})

    def test_every_form_of_time_expires(self):
        self.assertEqual(self.expire_by_field()["from"], "field")
        self.put(a={"at": 1600000000}, b={"at": 1600000000000},
                 c={"at": "2020-09-13T14:26:40+02:00"}, d={"at": "2020-09-13"},
                 future={"at": 99_999_999_999}, never={"at": None}, none={})
        self.assertEqual(self.ids(), ["future", "never", "none"])
        self.assertEqual(self.client.post("/admin/ttl/sweep").json, {"deleted": 4})

    def test_a_field_that_is_no_time_is_refused_in_a_write_and_in_a_build(self):
        self.put(old={"at": "yesterday"})
        definition = {"type": "ttl", "fields": ["at"], "ttl_seconds": 1, "from": "field"}
        refusal = self.client.put(f"{self.path}/indexes/at", definition).expect(422)
        self.assertIn('"old"', refusal.json["detail"])
        self.put(old={})
        self.expire_by_field()
        for value in ("soon", "1600000000", True, [1], {}):
            self.client.put(self.at("a"), {"at": value}).expect(422, "invalid_value")

    def test_an_expired_document_is_absent_everywhere_before_the_sweep(self):
        self.expire_by_field()
        self.index("v", unique=True)
        view = f"{self.path}/views/all"
        self.client.put(view, {"group_by": "v"}).expect(201)
        self.put(**{"dir/old": {"v": 1, "at": 1600000000}, "live": {"v": 2}})

        self.client.get(self.at("dir/old")).expect(404)
        self.assertEqual(self.client.get(self.path).json["count"], 1)
        self.assertEqual(self.post("count", where="v > 0").json["count"], 1)
        self.assertEqual(self.client.get(view).json["count"], 1)
        self.assertEqual(self.client.get(f"{view}/groups").json["groups"], [{"key": 2, "count": 1}])
        self.assertEqual(self.client.get(f"{view}/groups/1").json["documents"], [])
        listing = self.client.get(f"{self.path}/documents", delimiter="/").json
        self.assertEqual(listing["containers"], [])
        self.client.put(self.at("new"), {"v": 1}).expect(201)


class Sweeper(unittest.TestCase):
    def test_it_runs_by_itself(self):
        settings = {"ttl": {"sweep_interval_seconds": 0.1}}
        server = start_server(self, config={"server.yaml": settings})
        index = server.client.put("/collections/c/indexes/t", {"type": "ttl", "ttl_seconds": 0.2})
        self.assertEqual(index.expect(201).json["from"], "write")
        server.client.put("/collections/c/documents/a", {}).expect(201)
        eventually(lambda: server.metric("ttl_deleted_total") == 1)
        eventually(lambda: server.client.get("/collections/c/indexes/t").json["entries"] == 0)


class Views(DataTest):
    def members(self, path, **parameters):
        listed = pages(lambda cursor: self.client.get(path, limit=1, cursor=cursor, **parameters))
        return [document["_id"] for page in listed for document in page["documents"]]

    def test_a_category_follows_every_write(self):
        view = f"{self.path}/views/big"
        self.put(a={"n": 11}, b={"n": 1}, c={"n": 12})
        self.assertEqual(self.client.put(view, {"where": "n > 10"}).expect(201).json["count"], 2)
        self.put(a={"n": 0}, b={"n": 20}, d={"n": 15})
        self.client.delete(self.at("c"))
        self.assertEqual(self.client.get(view).json["count"], 2)
        self.assertEqual(self.members(f"{view}/documents"), ["b", "d"])
        self.assertEqual(self.members(f"{view}/documents", sort="n"), ["d", "b"])
        self.client.get(f"{view}/groups").expect(400)
        self.client.delete(view).expect(204)
        self.assertEqual(self.client.get(f"{self.path}/views").json["views"], [])

    def test_a_catalogue_puts_a_document_in_the_group_of_each_element(self):
        view = f"{self.path}/views/tags"
        self.client.put(view, {}).expect(400)
        self.client.put(view, {"group_by": "t", "where": "!draft"}).expect(201)
        self.put(a={"t": ["x/y", "z", "z"]}, b={"t": "z"}, c={"t": "z", "draft": True}, d={},
                 e={"t": 7}, f={"t": "7"}, g={"t": True})
        listed = pages(lambda cursor: self.client.get(f"{view}/groups", limit=2, cursor=cursor))
        self.assertEqual([(g["key"], g["count"]) for page in listed for g in page["groups"]],
                         [(7, 1), ("7", 1), ("x/y", 1), ("z", 2), (True, 1)])
        self.assertEqual(self.client.get(view).json["count"], 5)
        for key, members in (("z", ["a", "b"]), ("x%2Fy", ["a"]), ("7", ["f"]),
                             ("7?json=true", ["e"]), ("true", ["g"]), ("nothing", [])):
            self.assertEqual(self.members(f"{view}/groups/{key}"), members)
