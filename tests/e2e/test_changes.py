"""The changefeed: pages, long polls and server-sent events."""

import hashlib
import http.client
import itertools
import json
import random
import threading
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from data_harness import DataTest
from feed_harness import EventStream
from harness import eventually, start_server

BROKEN = (OSError, http.client.HTTPException)


def summary(changes):
    return [(change["operation"], change["id"]) for change in changes]


class Feed(DataTest):
    def changes(self, **parameters):
        return self.client.get(f"{self.path}/changes", **parameters).expect(200).json

    def await_waiting(self, count):
        eventually(lambda: self.server.metric("changefeed_waiting") == count)

    def test_every_kind_of_change_is_there_in_order_with_its_version(self):
        at = self.at("a")
        replies = [self.client.put(at, {"n": 1}), self.client.patch(at, {"n": 2}),
                   self.client.delete(at, soft="true"), self.client.post(f"{at}/restore"),
                   self.client.delete(at), self.client.put(at, {}),
                   self.client.delete(at, purge="true")]
        self.client.post(f"{self.path}/documents", {"_id": 1.5}).expect(400)
        changes = self.changes()["changes"]
        self.assertEqual([change["operation"] for change in changes],
                         ["insert", "update", "delete", "insert", "delete", "insert", "delete"])
        self.assertEqual([change["version"] for change in changes],
                         [reply.headers["X-ThemisDB-Version"] for reply in replies])
        self.assertEqual(list(changes[0]),
                         ["cursor", "version", "time", "collection", "id", "operation"])
        self.assertTrue(changes[2]["soft"] and changes[3]["restored"] and changes[6]["purged"])

    def test_since_takes_a_cursor_a_version_or_now_and_pages_split_a_commit(self):
        self.put(a={}, b={}, c={})
        self.put(d={})
        first = self.changes(limit=2)
        self.assertEqual(summary(first["changes"]), [("insert", "a"), ("insert", "b")])
        for name in ("since", "cursor"):
            rest = self.changes(**{name: first["next_cursor"]})
            self.assertEqual(summary(rest["changes"]), [("insert", "c"), ("insert", "d")])
        after = self.changes(since=first["changes"][0]["version"])
        self.assertEqual(summary(after["changes"]), [("insert", "d")])
        self.assertEqual(self.changes(since=rest["next_cursor"]),
                         {"changes": [], "next_cursor": rest["next_cursor"]})
        now = self.changes(since="now")
        self.put(e={})
        self.assertEqual(summary(self.changes(since=now["next_cursor"])["changes"]),
                         [("insert", "e")])
        for bad in ({"since": "c1zz"}, {"since": "1700000000"}, {"wait": "-1"}, {"limit": 0},
                    {"since": "now", "cursor": "now"}):
            self.client.get(f"{self.path}/changes", **bad).expect(400, "invalid_request")
        self.client.get("/collections/never/changes").expect(404)

    def test_values_are_the_documents_before_and_after(self):
        self.client.put(self.path, {"changefeed": {"values": True}}).expect(201)
        self.client.post("/batch", {"operations": [
            {"op": op, "collection": self.name, "id": "a", **more} for op, more in [
                ("put", {"document": {"n": 1}}), ("patch", {"patch": {"n": 2}}), ("delete", {})]]})
        self.assertEqual([[change[side] and change[side]["n"] for side in ("old", "new")]
                          for change in self.changes()["changes"]], [[None, 1], [1, 2], [2, None]])
        self.client.delete(self.at("a"), purge="true").expect(204)
        self.assertEqual({(change["old"], change["new"]) for change in self.changes()["changes"]},
                         {(None, None)})

    def test_the_feed_of_all_keeps_a_batchs_order_and_tells_of_a_drop(self):
        start = self.client.get("/changes", since="now").json["next_cursor"]
        names = [self.name + "z", self.name, self.name + "z"]
        self.client.post("/batch", {"operations": [
            {"op": "put", "collection": name, "id": number, "document": {}}
            for number, name in enumerate(names)]}).expect(200)
        page = self.client.get("/changes", since=start).json
        self.assertEqual([change["collection"] for change in page["changes"]], names)
        self.client.delete(self.path).expect(204)
        self.assertEqual(summary(self.changes(since=start)["changes"]), [("drop", None)])
        self.put(again={})
        self.assertEqual(summary(self.client.get("/changes", since=page["next_cursor"])
                                 .json["changes"]), [("drop", None), ("insert", "again")])

    def test_a_cursor_that_has_missed_changes_is_gone(self):
        self.put(a={})
        cursor = self.changes()["next_cursor"]
        self.client.patch(self.path, {"changefeed": False}).expect(200)
        self.put(unseen={})
        self.client.get(f"{self.path}/changes").expect(400)
        self.client.patch(self.path, {"changefeed": None}).expect(200)
        self.client.get(f"{self.path}/changes", since=cursor).expect(410, "gone")
        self.assertEqual(self.changes()["changes"], [])

    def test_a_drop_shows_though_the_feed_was_off(self):
        self.put(a={})
        cursor = self.changes()["next_cursor"]
        self.client.patch(self.path, {"changefeed": False}).expect(200)
        self.client.delete(self.path).expect(204)
        self.put(b={})
        self.assertEqual([change["operation"] for change in self.changes(since=cursor)["changes"]],
                         ["drop", "insert"])

    def test_values_that_were_switched_off_do_not_come_back(self):
        self.client.put(self.path, {"changefeed": {"values": True}}).expect(201)
        self.put(a={})
        for values in (False, True):
            self.client.patch(self.path, {"changefeed": {"values": values}}).expect(200)
        self.put(b={})
        self.assertEqual(["new" in change for change in self.changes()["changes"]], [False, True])

    def test_fifo_compaction_never_drops_changes_from_under_a_cursor_in_silence(self):
        self.client.put(self.path, {"compaction": "fifo", "fifo_max_mb": 1}).expect(201)
        self.put(first={})
        cursor = self.changes()["next_cursor"]
        for number in range(5):
            self.put(**{str(number): {"text": self.random.randbytes(300_000).hex()}})
            self.client.post("/admin/flush", collection=self.name).expect(200)
        eventually(lambda: self.client.get(self.at("0")).status == 404)
        self.client.get(f"{self.path}/changes", since=cursor).expect(410, "gone")
        self.assertEqual(self.changes()["changes"][-1]["id"], "4")

    def test_a_long_poll_ends_with_the_next_change_or_its_time(self):
        self.put(a={})
        cursor = self.changes()["next_cursor"]
        self.assertEqual(self.changes(since=cursor, wait=0.1),
                         {"changes": [], "next_cursor": cursor})
        with ThreadPoolExecutor() as pool:
            self.await_waiting(0)
            poll = pool.submit(self.changes, since="now", wait=50)
            self.await_waiting(1)
            self.client.put(f"{self.path}x/documents/other", {}).expect(201)
            self.put(b={})
            self.assertEqual(summary(poll.result()["changes"]), [("insert", "b")])

    def test_events_follow_and_resume_from_the_last_id(self):
        self.put(before={})
        with EventStream(self.server, f"{self.path}/changes", since="now") as stream:
            self.assertEqual(stream.response.headers["Content-Type"], "text/event-stream")
            self.put(**{"line\nbreak": {}, "b": {}})
            self.assertEqual(next(stream)["id"], "line\nbreak")
        with EventStream(self.server, f"{self.path}/changes", stream.last_id, since="now",
                         wait=0.2) as resumed:
            self.assertEqual(summary(resumed), [("insert", "b")])
        with EventStream(self.server, f"{self.path}/changes", limit=2) as limited:
            self.assertEqual(len(list(limited)), 2)
        self.await_waiting(0)
        with EventStream(self.server, f"{self.path}/changes", since="now") as stream:
            self.await_waiting(1)
            self.client.patch(self.path, {"changefeed": False}).expect(200)
            self.client.patch(self.path, {"changefeed": True}).expect(200)
            self.put(c={})
            self.assertEqual([event["code"] for event in stream], ["gone"])

    def test_hundreds_of_subscribers_hold_no_thread(self):
        self.put(a={})
        streams = [self.enterContext(EventStream(self.server, f"{self.path}/changes", since="now"))
                   for _ in range(300)]
        self.await_waiting(300)
        self.assertLess(len(list(Path(f"/proc/{self.server.process.pid}/task").iterdir())), 100)
        self.put(b={})
        self.assertEqual({next(stream)["id"] for stream in streams}, {"b"})
        self.doCleanups()
        self.await_waiting(0)


class OwnServer(unittest.TestCase):
    def test_a_cursor_outlives_a_restart_which_waits_for_no_subscriber(self):
        server = start_server(self)
        for key in "ab":
            server.client.put(f"/collections/c/documents/{key}", {}).expect(201)
        cursor = server.client.get("/collections/c/changes").json["next_cursor"]
        with EventStream(server, "/changes", since="now") as stream:
            server.restart()
            self.assertEqual(list(stream), [])
        server.client.put("/collections/c/documents/c", {}).expect(201)
        for path in ("/changes", "/collections/c/changes"):
            self.assertEqual(summary(server.client.get(path, since=cursor).json["changes"]),
                             [("insert", "c")])

    def test_a_token_sees_only_its_collections_and_only_while_it_is_valid(self):
        def settings(secret):
            digest = hashlib.sha256(secret.encode()).hexdigest()
            return {"auth": {"tokens": [
                {"name": "reader", "sha256": digest, "role": "read", "collections": ["mine"]}]}}

        secret = "the-secret-of-the-reader"
        server = start_server(self, token="the-secret-of-the-admin",
                              config={"server.yaml": settings(secret)})
        with EventStream(server, "/changes", token=secret) as stream:
            for name in ("theirs", "mine"):
                server.client.put(f"/collections/{name}/documents/a", {}).expect(201)
                if name == "theirs":
                    server.client.delete("/collections/theirs").expect(204)
            self.assertEqual(next(stream)["collection"], "mine")
            reader = server.new_client(secret)
            self.assertEqual(len(reader.get("/changes").json["changes"]), 1)
            reader.get("/collections/theirs/changes").expect(403)
            server.write_config("server.yaml", settings("another-secret-altogether"))
            server.client.post("/admin/config/reload").expect(200)
            server.client.put("/collections/mine/documents/b", {}).expect(201)
            self.assertEqual(list(stream), [])

    def test_a_reader_that_does_not_read_holds_up_no_writer_and_misses_nothing(self):
        server = start_server(self)
        server.client.put("/collections/c", {"changefeed": {"values": True}}).expect(201)
        with EventStream(server, "/collections/c/changes") as stream:
            for number in range(150):
                server.client.put(f"/collections/c/documents/{number}", {"text": "x" * 200_000})
            # Far more than the sockets hold has been written, so the stream is stuck in a write.
            self.assertEqual(server.metric("changefeed_waiting"), 0)
            self.assertEqual([int(change["id"]) for change in itertools.islice(stream, 150)],
                             list(range(150)))

    def test_a_follower_rebuilds_the_collection_under_16_writers_disconnects_and_kills(self):
        server = start_server(self, disks=2)
        server.client.put("/collections/c", {"changefeed": {"values": True}}).expect(201)
        writing, following = threading.Event(), threading.Event()
        replica, cursors = {}, []

        def write(seed):
            rng = random.Random(seed)
            while writing.is_set():
                at = f"/collections/c/documents/{rng.randrange(100)}"
                operations = [{"op": "put", "collection": "c", "id": rng.randrange(100),
                               "document": {"n": rng.random()}} for _ in range(3)]
                request = rng.choice([
                    ("PUT", at, {"n": 0}), ("PATCH", at, {"$inc": {"n": 1}}), ("DELETE", at),
                    ("DELETE", f"{at}?soft=true"), ("POST", f"{at}/restore"),
                    ("POST", "/batch", {"operations": operations})])
                try:
                    server.client.request(*request)
                except BROKEN:
                    time.sleep(0.05)

        def apply(change):
            self.assertEqual(change["old"], replica.pop(change["id"], None))
            self.assertLess(cursors[-1] if cursors else "", change["cursor"])
            if change["new"]:
                replica[change["id"]] = change["new"]
            cursors.append(change["cursor"])

        def follow():
            rng = random.Random(0)
            while following.is_set():
                since = cursors[-1] if cursors else ""
                try:
                    if rng.random() < 0.5:
                        reply = server.client.get("/changes", since=since, wait=0.2, limit=50)
                        for change in reply.expect(200).json["changes"]:
                            apply(change)
                        continue
                    with EventStream(server, "/collections/c/changes", since, wait=0.2) as stream:
                        for change in itertools.islice(stream, rng.randrange(200)):
                            apply(change)
                except BROKEN:
                    time.sleep(0.05)

        writing.set()
        following.set()
        with ThreadPoolExecutor(17) as pool:
            try:
                follower = pool.submit(follow)
                writers = [pool.submit(write, seed) for seed in range(16)]
                for kills_left in range(3, -1, -1):
                    goal = len(cursors) + 700
                    eventually(lambda: len(cursors) >= goal or follower.done())
                    if kills_left:
                        server.kill()
                        server.start()
                writing.clear()
                for writer in writers:
                    writer.result()
                eventually(lambda: follower.done() or not server.client.get(
                    "/changes", since=cursors[-1]).json["changes"])
            finally:
                writing.clear()
                following.clear()
            follower.result()

        stored = map(json.loads, server.client.get("/collections/c/export").text.splitlines())
        self.assertEqual(replica, {document["_id"]: document for document in stored})
        # No change has appeared behind the follower's cursor.
        again = []
        while page := server.client.get("/changes", since=again[-1] if again else "",
                                        limit=10000).json["changes"]:
            again += [change["cursor"] for change in page]
        self.assertEqual(again, cursors)
