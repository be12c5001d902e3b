"""The OpenAPI description: valid, in step with the route table, and true of real replies."""

import base64
import os
import re
import shutil
import unittest

from harness import ServerTest, eventually, new_server
from openapi_description import (KEYWORDS, Description, Tour, Validator, examples_of, objects_in,
                                 request_examples, structure_faults, subschemas)

ROADS = [{"_id": "a7", "from": "Hamburg", "to": "Hanover", "km": 150, "toll": False},
         {"_id": "a2", "from": "Hanover", "to": "Berlin", "km": 285, "toll": False},
         {"_id": "a24", "from": "Hamburg", "to": "Berlin", "km": 290, "toll": True}]


class TheDescription(ServerTest):
    maxDiff = None

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.document = cls.server.client.get("/openapi.json").expect(200).json
        cls.description = Description(cls.document)

    def assert_of_each_operation(self, holds):
        self.assertEqual([f"{method} {pattern}" for method, pattern, operation
                          in self.description.operations if not holds(pattern, operation)], [])

    def test_it_is_valid_openapi(self):
        self.assertEqual(structure_faults(self.document), [])

    def test_every_schema_is_valid_and_has_only_known_keywords(self):
        schemas = [(place, part.get("schema", {}))
                   for place, part in self.description.typed_parts()]
        for place, schema in schemas + list(self.document["components"]["schemas"].items()):
            with self.subTest(place):
                Validator.check_schema(schema)
                self.assertLessEqual({key for each in subschemas(schema) for key in each}, KEYWORDS)

    def test_every_reference_resolves_and_every_component_is_used(self):
        components = self.document["components"]
        self.assertEqual({each["$ref"] for each in objects_in(self.document) if "$ref" in each},
                         {f"#/components/{kind}/{name}" for kind in components
                          for name in components[kind] if kind != "securitySchemes"})

    # The server gives a role to each operation in its table, and adds those that the files lack.
    def test_every_operation_has_a_route(self):
        self.assert_of_each_operation(lambda _, operation: "x-role" in operation)

    def test_every_route_has_an_id_of_its_own_a_tag_and_a_reply(self):
        ids = [operation.get("operationId") for _, _, operation in self.description.operations]
        self.assert_of_each_operation(
            lambda _, operation: "operationId" in operation and "tags" in operation
            and ids.count(operation["operationId"]) == 1
            and any(status < "400" for status in operation["responses"]))

    def test_a_body_is_described_with_an_example_where_the_route_takes_one(self):
        self.assert_of_each_operation(
            lambda _, operation: (operation["x-body"] != "none") == ("requestBody" in operation)
            == bool(request_examples(operation)))

    def test_every_parameter_header_and_body_has_a_schema(self):
        self.assertEqual([place for place, part in self.description.typed_parts()
                          if not part.get("schema")], [])

    # The server takes a described parameter that the route lacks for a header.
    def test_no_parameter_is_described_that_the_route_lacks(self):
        self.assert_of_each_operation(lambda _, operation: all(
            each["name"][0].isupper() == (each["in"] == "header")
            for each in operation["parameters"]))

    def test_what_a_replica_refuses_has_the_redirect_and_other_reads_take_a_version(self):
        def holds(pattern, operation):
            if not pattern.startswith("/api/") or re.search("/(cluster|config|openapi)", pattern):
                return True
            leader_only = operation["x-role"] != "read" or re.search(
                r"/snapshots|\{collection\}/export", pattern)
            names = [each["name"] for each in operation["parameters"]]
            redirects = "307" in operation["responses"]
            return (redirects if leader_only else
                    "X-ThemisDB-Min-Version" in names and (redirects or "snapshot" not in names))

        self.assert_of_each_operation(holds)

    def test_every_example_fits_its_schema(self):
        self.assertEqual([f"{place}: {fault}" for place, part in self.description.typed_parts()
                          for value in examples_of(part).values()
                          for fault in self.description.faults(part["schema"], value)], [])

    def test_the_checks_notice_a_wrong_type_and_a_member_too_many_or_too_few(self):
        index = {"name": "i", "type": "geo", "fields": ["at"], "state": "ready", "entries": 0,
                 "size_bytes": 0}
        schema = {"type": "array", "items": {"$ref": "#/components/schemas/Index"}}
        self.assertEqual(self.description.faults(schema, [index]), [])
        for wrong in ({**index, "entries": "0"}, {**index, "unique": True}, {"name": "i"}):
            self.assertTrue(self.description.faults(schema, [wrong]), wrong)
        self.assertTrue(structure_faults({**self.document, "paths": {"/": {"get": {}}}}))


class RealReplies(unittest.TestCase):
    """The examples tell one story, so each part of the tour builds on those before it."""

    maxDiff = None

    def start(self):
        tiers = {tier: {"targets": [{"id": f"{kind}{n}", "path": f"../{kind}{n}"}
                                    for n in range(1, 7)]}
                 for tier, kind in (("hot", "ssd"), ("warm", "hdd"))}
        kept = {"WAL": {"retention_hours": 24}, "MANIFEST": {"version_history": 3},
                "METADATA": {"version_history": 3}}
        self.server = new_server(self, disks=0, flags=["--backup-dir", "backups"], config={
            "server.yaml": {"encryption": {"key_file": "field.keys"}},
            "field.keys": f"k1 {base64.b64encode(os.urandom(32)).decode()}\n",
            "storage_redundancy.yaml": {"storage_tiers": tiers, "blob_types": kept}})
        return Tour(self.server.start())

    def test_every_operation_answers_as_described(self):
        tour = self.start()
        for part in (self.collections, self.documents, self.attachments, self.transfer,
                     self.indexes, self.views, self.queries, self.search, self.history,
                     self.time_series, self.blobs, self.backups, self.jobs, self.targets,
                     self.system, self.removals):
            part(tour)
        self.assertEqual(tour.faults, [])

        operations = {name: route[2] for name, route in tour.routes.items()}
        self.assertEqual({name for name, _ in tour.statuses}, set(operations))
        # Whether a job answers 202 is a matter of timing.
        successes = {(name, status) for name, operation in operations.items()
                     for status in (200, 201, 204, 206, 304)
                     if str(status) in operation["responses"]}
        self.assertEqual(successes - tour.statuses, set())
        self.assertEqual(tour.examples, {(name, *example[:2]) for name in operations
                                         for example in request_examples(operations[name])})

    def collections(self, tour):
        tour("putCollection", 201)
        tour("putCollection")
        tour("patchCollection")
        tour("putCollection", 201, {"compaction": "fifo"}, collection="log")
        tour("putCollection", 400, {"redundancy": {"copies": 2}})
        tour("getCollection")
        tour("getCollection", 404, collection="absent")
        tour("listCollections", limit=1)

    def documents(self, tour):
        tour("putDocument", 201)
        tag = tour("putDocument").headers["ETag"]
        tour("getDocument", 304, **{"If-None-Match": tag})
        tour("insertDocument", 201, **{"X-ThemisDB-Redundancy": '{"replication_factor":4}'})
        tour("insertDocument", 409, {"_id": "alice"})
        tour("insertDocument", 422, {"age": "old"})
        tour("insertDocument", 400, "{")
        tour.each_example("patchDocument")
        tour("patchDocument", 412, **{"If-Match": tag})
        tour("deleteDocument", 204, soft=True)
        tour("getDocument", include_deleted=True, meta=True, fields=["name", "age"])
        tour("restoreDocument")
        tour("writeBatch", write_concern="ALL")
        purge = {"op": "delete", "collection": "accounts", "id": "a", "purge": True}
        tour("writeBatch", body={"operations": [purge]})
        tour("writeBatch", 404, {"operations": [{"op": "check", "collection": "users", "id": 7}]})
        snapshot = tour("createSnapshot", 201).json["snapshot"]
        tour("getDocument", snapshot=snapshot)
        tour("releaseSnapshot", 204, id=snapshot)
        tour("rotateKeys")

    def attachments(self, tour):
        tour("putAttachment", 201)
        tag = tour("putAttachment").headers["ETag"]
        tour("listAttachments")
        tour("getAttachment")
        tour("getAttachment", 206, Range="bytes=0-3")
        tour("getAttachment", 416, Range="bytes=999-")
        tour("getAttachment", 304, **{"If-None-Match": tag})
        tour("deleteAttachment", 204)

    def transfer(self, tour):
        tour.each_example("importDocuments")
        tour("importDocuments", 409)
        self.assertTrue(tour("importDocuments", body='{"age":1}\n{"age":"old"}\n',
                             on_error="skip").json["errors"])
        tour("importDocuments", body="a,-\n", format="csv", columns=["_id", "x"], null="-")
        tour("importDocuments", body=ROADS, collection="roads")
        tour("exportDocuments", salvage=True)
        tour("exportDocuments", format="csv", where="age >= 18")

    def indexes(self, tour):
        tour("putIndex", 201)
        tour("putIndex")
        for kind in ("partial", "ttl", "text", "ngram", "geo", "vector"):
            tour("putIndex", 201, example=kind, name=kind)
        tour("putIndex", 201, example="graph", name="map", collection="roads")
        tour("putIndex", 409, {"fields": ["city"], "unique": True}, name="city")
        tour("insertDocument", 409)
        for operation in ("listIndexes", "getIndex", "rebuildIndex", "verifyIndex", "sweepExpired"):
            tour(operation)

    def views(self, tour):
        tour("putView", 201)
        for operation in ("putView", "listViews", "getView"):
            tour(operation)
        self.assertTrue(tour("listViewDocuments").json["documents"])
        self.assertTrue(tour("listViewGroups").json["groups"])
        self.assertTrue(tour("listViewGroupDocuments", meta=True).json["documents"])

    def queries(self, tour):
        tour("listDocuments", sort=["-age", "name"], limit=2)
        tour("listDocuments", delimiter="r")
        tour("listDocuments", 400, where="age >")
        for page in tour.each_example("queryDocuments"):
            self.assertTrue(page["documents"])
        for operation in ("countDocuments", "aggregateDocuments"):
            tour(operation)
            tour(operation, body={"explain": True})
        tour("updateDocuments")
        tour("updateDocuments", 422, {"filter": {}, "patch": {"age": "old"}})
        tour("deleteDocuments")

    def search(self, tour):
        for answer in tour.each_example("search"):
            self.assertTrue(answer["hits"])
        self.assertTrue(tour("traverse").json["vertices"])
        self.assertTrue(tour("findPaths").json["paths"])
        tour("findShortestPath")

    def history(self, tour):
        tour("listDocumentVersions")
        tour("getDocument", 410, as_of="2001-01-01T00:00:00Z")
        tour("dropCollection", 204, collection="ledger")
        tour("listChanges")
        tour("listCollectionChanges", since="now", wait=0)
        tour("listCollectionChanges", limit=1, headers={"Accept": "text/event-stream"})
        tour("pruneHistory")

    def time_series(self, tour):
        tour("putMetric", 201, metric="memory")
        tour("getMetric", metric="memory")
        tour("writePoints")
        tour("writeLineProtocol", 204)
        tour("writeLineProtocol", 422, 'cpu value="text"')
        for answer in tour.each_example("queryMetric"):
            self.assertTrue(answer["series"])
        tour("exportMetric", salvage=True)
        for operation in ("listMetrics", "getMetric", "listSeries", "putMetric", "applyRetention",
                          "acceptTimeSeriesLoss"):
            tour(operation)

    def blobs(self, tour):
        tour("flush")
        tour("compact", collection="roads")
        tour("listBlobs", limit=10)
        tour("getBlobStats")
        tour("getBlobStats", collection="roads", type="CUSTOM")
        tables = tour("listCollectionBlobs", collection="roads", type="SST_L2_PLUS").json["blobs"]
        blob = next(table["id"] for table in tables if table["collection"] == "roads")
        for layout in ("mirror", "parity"):
            tour("encodeBlob", example=layout, id=blob)
        for operation in ("moveBlob", "repairBlob", "getBlob"):
            tour(operation, id=blob)
        tour("scrub", repair=False)

    def backups(self, tour):
        tour("createBackup", 201)
        for operation in ("archiveWal", "getWalArchive", "listBackups", "getBackup",
                          "verifyBackup"):
            tour(operation)
        tour("deleteBackup", 204)
        for kind in ("MANIFEST", "METADATA"):
            kept = eventually(lambda: tour("listKeptVersions", type=kind).json["versions"])
            tour("getKeptVersion", id=kept[0]["id"])

    def jobs(self, tour):
        job = eventually(lambda: tour("scrub", None, wait=0).json.get("job"))
        tour("getJob", id=job)
        eventually(lambda: tour("cancelJob", None, id=job).status == 200)
        tour("listJobs")

    def targets(self, tour):
        tour("getImpact", targets=["ssd1", "ssd2"])
        tour("getOverview", without=["ssd1"])
        tour("acceptLoss", dry_run=True)
        disk = self.server.root / "ssd1"
        shutil.rmtree(disk.rename(f"{disk}.failed"))
        disk.mkdir()
        eventually(lambda: tour("listTargets").json["targets"][0]["state"] == "blank")
        tour("replaceTarget")
        tour("drainTarget")

    def system(self, tour):
        for operation in ("getHealth", "getReadiness", "getPrometheusMetrics", "getOpenApi",
                          "getConfig", "reloadConfig", "getCluster", "getConsole"):
            tour(operation)
        self.server.write_config("server.yaml", {"unknown": 1})
        tour("reloadConfig", 400)
        for file in ("app.js", "base.css", "icon.svg"):
            tour("getConsoleFile", file=file)
        tour("getConsoleFile", 307, file="index.html")
        tour("getConsoleFolder", 307)
        tour("getRoot", 307)

    def removals(self, tour):
        for operation in ("deleteDocument", "dropIndex", "dropView", "dropMetric",
                          "dropCollection"):
            tour(operation, 204)
