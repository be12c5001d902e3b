"""Time series: writes, queries, retention, limits, access and lost disks."""

import gzip
import hashlib
import itertools
import json
import os
import random
import shutil
import struct
import threading
import time
import unittest

import test_repair
from data_harness import pages
from disk_harness import DiskTest, bytes_under, flip_byte
from harness import ServerTest, eventually, new_server, quote, start_server

HOUR = 3_600_000


def now_ms():
    return int(time.time() * 1000)


def write(client, metric, *points, **series):
    """Each point is (timestamp, value)."""
    body = {"points": [{"timestamp": at, "value": value, **series} for at, value in points]}
    reply = client.post(f"/timeseries/{quote(metric)}/points", body).expect(200)
    assert reply.json == {"written": len(points)}


def write_lines(client, text, precision="ms"):
    return client.post("/timeseries/write", text, precision=precision)


def query(client, metric, **body):
    return client.post(f"/timeseries/{quote(metric)}/query", body).expect(200).json["series"]


def points_of(client, metric, **body):
    return [point for series in query(client, metric, **body) for point in series["points"]]


def noise(metric, times, hosts=10):
    """Lines whose values do not compress."""
    rng = random.Random(metric)
    return "\n".join(f"{metric},host=h{host} value={rng.random()} {at}"
                     for at in times for host in range(hosts))


def table_bytes(client):
    blobs = client.get("/admin/collections/~timeseries/blobs").expect(200).json["blobs"]
    return sum(blob["size_bytes"] for blob in blobs if blob["collection"])


class Points(ServerTest):
    _numbers = itertools.count()

    def setUp(self):
        self.metric = f"m{next(self._numbers)}"
        self.path = f"/timeseries/{self.metric}"

    def write(self, *points, **series):
        write(self.client, self.metric, *points, **series)

    def query(self, **body):
        """The answer, which must be the same once the points are packed."""
        answer = query(self.client, self.metric, **body)
        self.client.post("/admin/flush").expect(200)
        self.assertEqual(query(self.client, self.metric, **body), answer)
        return answer

    def test_points_come_back_in_order_and_the_last_write_wins(self):
        self.write((2000, 2), ("1969-12-31T23:59:59.5Z", -1.5), (2000, 3), entity="a",
                   tags={"x": "1", "y": "2"})
        self.write(("1970-01-01T01:00:01+01:00", 1), entity="a", tags={"y": "2", "x": 1})
        self.write((0, 9))
        self.assertEqual(self.query(), [
            {"entity": None, "tags": {}, "points": [[0, 9]]},
            {"entity": "a", "tags": {"x": "1", "y": "2"},
             "points": [[-500, -1.5], [1000, 1], [2000, 3]]}])
        self.write((1000, 7), entity="a", tags={"x": "1", "y": "2"})
        self.assertEqual(self.query(entity="a", to=2000, **{"from": 1000})[0]["points"],
                         [[1000, 7]])

    def test_extreme_values_come_back_bit_for_bit(self):
        doubles = [-0.0, 5e-324, 1.7976931348623157e308, -1.7976931348623157e308, 0.1 + 0.2, 1e22]
        integers = [2**53 + 1, -2**63, 2**63 - 1, 2**64 - 1]
        self.write(*enumerate(doubles + integers))
        values = [value for _, value in self.query()[0]["points"]]
        self.assertEqual(struct.pack("6d", *values[:6]), struct.pack("6d", *doubles))
        self.assertEqual(values[6:], integers)

    def test_a_sum_beyond_a_double_is_null_and_its_mean_is_right(self):
        self.write((0, 1.5e308), (1, 1.5e308))
        self.assertEqual(self.query(aggregate="sum")[0]["points"], [[0, None]])
        self.assertEqual(self.query(aggregate="avg")[0]["points"], [[0, 1.5e308]])

    def test_each_aggregate_works_in_steps_aligned_to_the_epoch(self):
        self.write((-1, 10), (1, 4), (2, 8), (3, 1), (299_999, 3), (900_000, 5))
        for aggregate, middle in {"min": 1, "max": 8, "avg": 4, "sum": 16, "first": 4,
                                  "last": 3}.items():
            self.assertEqual(self.query(aggregate=aggregate, step="5m")[0]["points"],
                             [[-300_000, 10], [0, middle], [900_000, 5]])
        self.assertEqual(self.query(aggregate="count", **{"from": 0})[0]["points"], [[0, 5]])

    def test_series_are_selected_and_grouped_by_tags_and_entity(self):
        for entity, zone, value in ("a", "n", 1), ("b", "n", 2), ("c", "s", 4), ("c", None, 8):
            self.write((0, value), entity=entity, tags={"zone": zone})

        def sums(**body):
            return [(series["entity"], series["tags"], series["points"][0][1])
                    for series in self.query(aggregate="sum", **body)]

        self.assertEqual(len(sums()), 4)
        self.assertEqual(sums(group_by=[]), [(None, {}, 15)])
        self.assertEqual(sums(group_by=["zone"]),
                         [(None, {}, 8), (None, {"zone": "n"}, 3), (None, {"zone": "s"}, 4)])
        self.assertEqual(sums(group_by=["entity"], entity=["a", "c"]),
                         [("a", {}, 1), ("c", {}, 12)])
        self.assertEqual(sums(entity="c", tags={"zone": "s"}), [("c", {"zone": "s"}, 4)])
        self.assertEqual(sums(tags={"zone": "w"}), [])

    def test_line_protocol_and_json_reach_the_same_series(self):
        text = f"# note\r\n{self.metric},host=é\\ 1,entity=e value=1,idle=2i 1500000\r\n"
        for body, headers in (text.encode("utf-8-sig"), {}), (text.encode("utf-16"), {}), (
                gzip.compress(text.encode()), {"Content-Encoding": "gzip"}):
            reply = self.client.post("/timeseries/write", body, headers=headers, db="d", rp="r")
            self.assertIn("X-ThemisDB-Version", reply.expect(204).headers)
        self.write((2, 3), entity="e", tags={"host": "é 1"})
        self.assertEqual(self.query(),
                         [{"entity": "e", "tags": {"host": "é 1"}, "points": [[1, 1], [2, 3]]}])
        self.assertEqual(points_of(self.client, f"{self.metric}_idle"), [[1, 2]])

    def test_a_point_with_no_time_gets_the_present(self):
        before = now_ms()
        write_lines(self.client, f"{self.metric},by=line value=1").expect(204)
        self.client.post(f"{self.path}/points", {"points": [{"value": 1}]}).expect(200)
        self.assertEqual(len(self.query(to=now_ms() + 1, **{"from": before})), 2)

    def test_a_bad_line_or_point_is_named_and_nothing_is_stored(self):
        good = f"{self.metric} value=1 1\n"
        for line, status in ("x value=one", 400), ('x value="one"', 422), ("write value=1", 400):
            self.assertEqual(write_lines(self.client, good + line).expect(status).json["line"], 2)
        for point, status in (({"value": "1"}, 422), ({"value": None}, 422), ({}, 400),
                              ({"value": 1, "timestamp": 17 * 10**17}, 422),
                              ({"value": 1, "timestamp": "noon"}, 400),
                              ({"value": 1, "time": 1}, 400), ({"value": 1, "tags": []}, 400),
                              ({"value": 1, "tags": {"a": "x" * 5000}}, 413)):
            reply = self.client.post(f"{self.path}/points", {"points": [{"value": 1}, point]})
            self.assertEqual(reply.expect(status).json["point"], 1)
        self.client.get(self.path).expect(404)

    def test_lines_that_lost_their_breaks_are_refused_with_the_cure(self):
        for text in "a value=1 1a value=2 2", "# notea value=1 1":
            self.assertIn("--data-binary", write_lines(self.client, text).expect(400).text)

    def test_a_comment_cannot_swallow_lines_that_end_otherwise(self):
        write_lines(self.client, "# note\ra value=1 1\rb value=2 2\n").expect(400)

    def test_a_bad_query_or_definition_names_its_member(self):
        self.write((0, 1))
        for member, body in {"aggregate": {"aggregate": "mean"}, "steps": {"steps": "1m"},
                             "step": {"aggregate": "avg", "step": "0s"},
                             "group_by": {"group_by": ["a"]}, "from": {"from": 2, "to": 1},
                             "to": {"to": "today"}}.items():
            self.assertIn(member, self.client.post(f"{self.path}/query", body).expect(400).text)
        self.assertIn("retention", self.client.put(self.path, {"retention": "7"}).expect(400).text)
        self.client.put("/timeseries/write", {}).expect(400)
        self.client.post("/timeseries/absent/query").expect(404)

    def test_a_metric_is_defined_described_listed_and_deleted(self):
        self.client.put(self.path, {"retention": "100y"}).expect(201)
        self.write((5, 1), (9, 1))
        for host in "ÿÿÿ", "???", ">>>":
            self.write((7, 1), tags={"host": host})
        self.assertEqual(self.client.get(self.path).json, {
            "name": self.metric, "retention": "100y", "effective_retention": "100y",
            "series": 4, "points": 5, "first": 5, "last": 9})
        listed = pages(
            lambda cursor: self.client.get(f"{self.path}/series?limit=1&cursor={cursor}"))
        self.assertEqual([page["series"][0]["tags"].get("host") for page in listed],
                         [None, ">>>", "???", "ÿÿÿ"])
        self.assertEqual(self.client.put(self.path, {}).expect(200).json["effective_retention"],
                         "forever")
        self.assertIn(f'"{self.metric}"', self.client.get("/timeseries").text)
        self.client.delete(self.path).expect(204)
        self.client.delete(self.path).expect(404)
        self.assertNotIn(f'"{self.metric}"', self.client.get("/timeseries").text)
        self.write((1, 2))
        self.assertEqual(points_of(self.client, self.metric), [[1, 2]])

    def test_the_lines_of_an_export_write_the_same_points(self):
        self.write(*((at, at / 10) for at in range(3000)), entity='a"\n', tags={"b": ""})
        self.client.post("/admin/flush").expect(200)
        self.write((7, 2**53 + 1), entity='a"\n', tags={"b": ""})
        for line in self.client.get(f"{self.path}/export").expect(200).body.splitlines():
            self.client.post("/timeseries/a%2Fcopy/points", line).expect(200)
        self.assertEqual(query(self.client, "a/copy"), self.query())


class Retention(unittest.TestCase):
    def test_points_past_it_are_absent_from_points_aggregates_and_listings(self):
        client = start_server(self).client
        client.put("/timeseries/cpu", {"retention": "2s"}).expect(201)
        write(client, "cpu", (now_ms(), 1), tags={"host": "old"})
        write(client, "cpu", (now_ms() + HOUR, 2), tags={"host": "new"})
        time.sleep(3)
        for deleted in 1, 0:
            self.assertEqual([series["tags"] for series in query(client, "cpu")], [{"host": "new"}])
            self.assertEqual(points_of(client, "cpu", aggregate="sum", group_by=[])[0][1], 2)
            self.assertEqual(query(client, "cpu", tags={"host": "old"}, aggregate="count"), [])
            self.assertEqual(client.get("/timeseries/cpu").json["series"], 1)
            for listing in "", "/cpu/series", "/cpu/export":
                self.assertNotIn("old", client.get(f"/timeseries{listing}").expect(200).text)
            self.assertEqual(client.post("/admin/retention/apply").json["deleted"], deleted)

    def test_applying_it_gives_the_disk_space_back(self):
        server = start_server(self)
        client, now = server.client, now_ms()
        write_lines(client, noise("m", range(now - 200 * HOUR, now, 36_000))).expect(204)
        client.post("/admin/compact").expect(200)
        full = table_bytes(client)
        self.assertGreater(full, 1_000_000)
        client.put("/timeseries/m", {"retention": "10h"}).expect(200)
        applied = client.post("/admin/retention/apply").expect(200).json
        self.assertAlmostEqual(applied["deleted"], 190_000, delta=100)
        self.assertEqual(server.metric("retention_deleted_total"), applied["deleted"])
        self.assertGreater(applied["chunks"], 200)
        self.assertLess(table_bytes(client), full / 10)
        eventually(lambda: bytes_under(server.data_dirs) < full / 2, seconds=10)

    def test_the_timer_applies_the_default_unless_a_metric_has_its_own(self):
        server = start_server(self, config={"server.yaml": {
            "timeseries": {"retention": "1d", "retention_interval_seconds": 0.05}}})
        client = server.client
        client.put("/timeseries/kept", {"retention": "forever"}).expect(201)
        write(client, "kept", (0, 1))
        write_lines(client, noise("aged", range(5000))).expect(204)
        eventually(lambda: server.metric("retention_deleted_total") == 50_000)
        self.assertEqual(points_of(client, "kept"), [[0, 1]])
        self.assertEqual(client.get("/timeseries/aged").json["effective_retention"], "1d")
        eventually(lambda: 0 < table_bytes(client) < 10_000)

    def test_a_deleted_metric_gives_its_space_back(self):
        client = start_server(self).client
        write_lines(client, noise("m", range(5000))).expect(204)
        client.post("/admin/compact").expect(200)
        self.assertGreater(table_bytes(client), 300_000)
        client.delete("/timeseries/m").expect(204)
        eventually(lambda: table_bytes(client) < 10_000)

    def test_a_bad_default_stops_the_start_and_names_its_line(self):
        server = new_server(self, config={"server.yaml": "timeseries:\n  retention: 30\n"})
        self.assertFalse(server.try_start())
        self.assertRegex(server.log, r"server.yaml:2.*such as 30d")


class Guards(unittest.TestCase):
    def test_an_answer_or_a_metric_beyond_its_limit_is_refused_by_name(self):
        client = start_server(self, config={"server.yaml": {
            "limits": {"metrics": 1, "query_series": 2, "query_points": 6}}}).client
        write_lines(client, noise("m", range(3), hosts=3)).expect(204)
        self.assertEqual(len(points_of(client, "m", tags={"host": ["h0", "h1"]})), 6)
        self.assertEqual(len(points_of(client, "m", aggregate="max", step="1ms", group_by=[])), 3)
        for limit, body in ("query_series", {"to": 1}), ("query_points", {}):
            self.assertIn(limit, client.post("/timeseries/m/query", body).expect(413).text)
        reply = write_lines(client, "m value=1 99\nother value=1 1").expect(413)
        self.assertIn("limits.metrics", reply.text)
        self.assertEqual(query(client, "m", **{"from": 99}), [])

    def test_a_limited_token_reaches_only_the_metrics_that_it_names(self):
        scopes = {"documents": ["cpu"], "one": ["~timeseries/cpu"], "all": ["~timeseries"]}
        tokens = [{"name": name, "role": "admin", "collections": collections,
                   "sha256": hashlib.sha256(name.encode()).hexdigest()}
                  for name, collections in scopes.items()]
        server = start_server(self, token="root-secret",
                              config={"server.yaml": {"auth": {"tokens": tokens}}})
        documents, one, every = map(server.new_client, scopes)
        write_lines(every, "cpu value=1 1\nsecret value=1 1").expect(204)
        documents.post("/timeseries/cpu/query").expect(403)
        documents.get("/timeseries").expect(403)
        write_lines(one, "cpu value=2 2\nsecret value=2 2").expect(403)
        write_lines(one, "cpu value=3 3").expect(204)
        self.assertEqual(points_of(one, "cpu"), [[1, 1], [3, 3]])
        self.assertEqual([metric["name"] for metric in one.get("/timeseries").json["metrics"]],
                         ["cpu"])
        for route in "secret", "secret/series", "secret/export", "absent":
            one.get(f"/timeseries/{route}").expect(403)
        one.post("/admin/retention/apply").expect(403)
        every.post("/admin/retention/apply").expect(200)
        every.post("/admin/compact", collection="~timeseries").expect(200)
        every.get("/collections/cpu").expect(403)


class Disks(DiskTest):
    def test_acknowledged_points_outlast_kills_in_the_middle_of_packing(self):
        self.start(2)
        acknowledged, times = [], itertools.count()

        def until_killed(action):
            try:
                while True:
                    action(self.client)
            except Exception:
                return

        def add(client):
            at = next(times)
            write_lines(client, f"a,n={at % 7} value={at} {at}\nb value={at} {at}").expect(204)
            acknowledged.append(at)

        for _ in range(3):
            goal = len(acknowledged) + 150
            threads = [threading.Thread(target=until_killed, args=[action])
                       for action in (add, add, lambda client: client.post("/admin/flush"))]
            for thread in threads:
                thread.start()
            eventually(lambda: len(acknowledged) > goal)
            self.server.kill()
            for thread in threads:
                thread.join()
            self.server.start()
            stored = points_of(self.client, "b")
            self.assertEqual(sorted(points_of(self.client, "a")), stored)
            self.assertLessEqual({(at, at) for at in acknowledged}, set(map(tuple, stored)))

    def test_points_outlast_a_lost_disk(self):
        self.start(3)
        self.client.put("/timeseries/empty").expect(201)
        self.server.restart()
        write_lines(self.client, noise("m", range(2000))).expect(204)
        self.admin("compact")
        write(self.client, "m", (5, 5))
        before = query(self.client, "m")
        self.server.kill()
        self.detach(self.disks[0])
        self.server.start()
        self.assertEqual(query(self.client, "m"), before)
        self.assertNotIn("~timeseries", self.server.log + self.client.get("/collections").text)

    def test_many_metrics_share_the_syncs_of_their_packing(self):
        self.start(1)
        write_lines(self.client, "".join(f"m{n} value={n} 1\n" for n in range(500))).expect(204)
        self.admin("flush")
        self.assertEqual(self.server.metric("timeseries_points_packed_total"), 500)
        self.assertLess(self.server.metric("store_commit_groups_total"),
                        self.server.metric("store_commits_total"))

    def test_a_salvage_is_whole_though_it_is_the_first_to_meet_the_damage(self):
        self.start(1)
        write_lines(self.client, noise("m", range(4000))).expect(204)
        self.admin("compact")
        [table] = self.blobs(type="SST_L2_PLUS")
        self.server.stop()
        flip_byte(table["locations"][0]["path"], table["size_bytes"] // 2)
        export = self.server.start().client.get("/timeseries/m/export", salvage="true").expect(200)
        self.assertEqual(export.headers["X-ThemisDB-Partial"], "true")
        self.assertTrue(export.text)

    def test_a_loss_beyond_the_policy_is_reported_salvaged_and_accepted(self):
        self.start(1, config={"server.yaml": {"rocksdb": {"table_size_mb": 0.05}}})
        self.write_tables(10)
        self.client.put("/timeseries/m", {"retention": "100y"}).expect(201)
        write_lines(self.client, noise("m", range(4000))).expect(204)
        self.admin("compact")
        whole = {(series["tags"]["host"], *point)
                 for series in query(self.client, "m") for point in series["points"]}
        accept = "collections/~timeseries/accept-loss"
        self.assertFalse(self.admin(accept)["discarded"])
        tables = sorted((blob for blob in self.blobs() if blob["collection"] == "~timeseries"),
                        key=lambda blob: blob["file"])
        self.server.stop()
        os.unlink(tables[1]["locations"][0]["path"])
        self.server.start()

        self.client.post("/timeseries/m/query", {"aggregate": "count"}).expect(503, "data_lost")
        self.client.get("/timeseries/m").expect(503, "data_lost")
        write_lines(self.client, "m value=1").expect(503, "data_lost")
        self.assertEqual(self.health()["status"], "damaged")
        self.write(1)
        self.assert_all_there()

        export = self.client.get("/timeseries/m/export", salvage="true").expect(200)
        self.assertEqual(export.headers["X-ThemisDB-Partial"], "true")
        saved = {(point["tags"]["host"], point["timestamp"], point["value"])
                 for line in export.text.splitlines() for point in json.loads(line)["points"]}
        self.assertTrue(saved < whole and len(saved) > len(whole) / 2)

        self.assertEqual(self.admin(accept, dry_run="true"),
                         {"damaged": True, "discarded": False, "metrics": ["m"]})
        self.assertTrue(self.admin(accept)["discarded"])
        self.await_healthy()
        write(self.client, "m", (1, 1))
        self.admin("flush")
        self.server.restart()
        self.assertEqual(points_of(self.client, "m"), [[1, 1]])
        self.assertEqual(self.client.get("/timeseries/m").json["retention"], "100y")


class FullDisk(DiskTest):
    start_on_small_disk = test_repair.FullDisk.start_on_small_disk

    def test_a_shorter_retention_is_the_way_out(self):
        self.start_on_small_disk(24)
        written = 0
        for _ in range(4):  # each flush of the log makes a little room again
            while (reply := write_lines(self.client, noise("m", range(written, written + 5000)))
                   ).status == 204:
                written += 5000
            reply.expect(507, "disk_full")
            self.admin("flush")
        self.assertEqual(self.client.get("/timeseries/m").json["points"], written * 10)
        self.client.put("/timeseries/m", {"retention": "1d"}).expect(200)
        self.assertEqual(self.admin("retention/apply")["deleted"], written * 10)
        eventually(lambda: write_lines(self.client, "m value=1").status == 204)
        self.assertLess(table_bytes(self.client), 10_000)

    def test_points_that_cannot_be_packed_do_not_block_the_way_out(self):
        mount = self.start_on_small_disk(48)
        write_lines(self.client, noise("m", range(50_000))).expect(204)
        self.admin("compact")
        write_lines(self.client, noise("m", [*range(50_000, 70_000), now_ms()])).expect(204)
        self.server.restart()  # which takes them out of the log, but does not pack them
        filler = mount / "filler"
        filler.write_bytes(bytes(shutil.disk_usage(mount).free - (1 << 20)))
        eventually(lambda: write_lines(self.client, "other value=1").status == 507)

        self.admin("flush")
        self.assertEqual(self.client.get("/timeseries/m").json["points"], 700_010)
        self.client.put("/timeseries/m", {"retention": "1d"}).expect(200)
        # Its compaction needs more room than is left.
        self.assertEqual(self.client.post("/admin/retention/apply").json["deleted"], 700_000)
        os.truncate(filler, filler.stat().st_size - (2 << 20))
        eventually(lambda: self.client.post("/admin/retention/apply").status == 200)
        self.assertLess(table_bytes(self.client), 10_000)
        self.client.put("/timeseries/m", {"retention": "100y"}).expect(200)
        self.assertEqual(self.client.get("/timeseries/m").json["points"], 10)
