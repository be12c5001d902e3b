"""Read replicas of a store that is all in a bucket."""

import contextlib
import random
import re
import subprocess
import threading

from cluster_harness import ClusterTest, Inserts, bucket_tiers, describe, is_ready
from etcd_service import Relay
from feed_harness import EventStream
from harness import eventually, run_command


def having(reply):
    """The header that makes a replica wait for a reply's write."""
    return {"X-ThemisDB-Min-Version": reply.headers["X-ThemisDB-Version"]}


class Replicas(ClusterTest):
    def start(self, **options):
        self.cluster = self.new_cluster(**options)
        self.leader, self.replica = self.cluster.grow(2)
        self.writer, self.reader = self.leader.client, self.replica.client

    def mark(self):
        """The header that makes a replica wait for all that has been written."""
        return having(self.writer.put("/collections/marks/documents/a", {}))

    def test_a_node_keeps_nothing_but_its_settings_and_log(self):
        self.start()
        self.writer.put("/collections/c/documents/a", {"n": 1}).expect(201)
        self.writer.post("/admin/compact").expect(200)
        self.assertEqual({path.name for path in self.leader.root.iterdir()},
                         {"config", "server.log"})
        blobs = self.writer.get("/admin/blobs").json["blobs"]
        self.assertLessEqual({"WAL", "MANIFEST", "SST_L2_PLUS"}, {blob["type"] for blob in blobs})
        for blob in blobs:
            self.assertEqual((blob["health"], blob["redundancy"]["current_copies"]), ("healthy", 1))
            self.assertTrue(all(place["path"].startswith("s3://") for place in blob["locations"]))
        self.writer.get("/admin/overview").expect(200)
        for client in (self.writer, self.reader):
            self.assertEqual(client.get("/health").json["status"], "ok")

    def test_each_node_names_the_leader_and_the_others(self):
        self.start()
        for node, role in ((self.leader, "leader"), (self.replica, "replica")):
            cluster = describe(node)
            self.assertEqual((cluster["role"], cluster["leader_url"]), (role, self.leader.url))
            self.assertEqual({each["url"]: each["role"] for each in cluster["nodes"]},
                             {self.leader.url: "leader", self.replica.url: "replica"})
            self.assertEqual(node.metric("cluster_is_leader"), role == "leader")
        self.assertGreater(self.replica.metric("replica_lag_seconds"), 0)

    def test_whatever_writes_or_holds_a_moment_is_sent_to_the_leader(self):
        self.start()
        self.writer.put("/collections/c/documents/a", {}).expect(201)
        redirected = 0
        for pattern, methods in self.reader.get("/openapi.json").json["paths"].items():
            own = re.search(r"/admin/(cluster|config)", pattern)
            for method, operation in methods.items():
                if own or (operation["x-role"] in ("public", "read")
                           and not re.search("/snapshots|/export", pattern)):
                    continue
                path = re.sub(r"\{\w+\}", "a%2Fb", pattern)
                reply = self.reader.request(method.upper(), path).expect(307, "not_leader")
                self.assertEqual(reply.headers["Location"], self.leader.url + path)
                redirected += 1
        self.assertGreater(redirected, 40)

        snapshot = self.writer.post("/snapshots").json["snapshot"]
        self.reader.post("/collections/c/query", {"snapshot": snapshot}).expect(307)
        subprocess.run(["curl", "-sfL", "--noproxy", "*", "-X", "PUT", "-d", '{"n":7}',
                        f"{self.replica.url}/api/v1/collections/c/documents/b?write_concern=ONE"],
                       check=True, capture_output=True)
        self.assertEqual(self.writer.get("/collections/c/documents/b").json["n"], 7)

    def test_the_commands_follow_a_replica_to_its_leader(self):
        self.start()
        rows = self.replica.root / "rows.csv"
        rows.write_text("_id,n\na,1\n")
        for arguments in (["import", "c", rows], ["status"], ["export", "c"]):
            run = run_command(*arguments, "--url", self.replica.url)
            self.assertEqual((run.returncode, "not shown" in run.stdout), (0, False), run.stderr)
        self.assertIn('"n":1', run.stdout)

    def test_a_read_with_a_minimum_version_waits_for_that_write(self):
        self.start()
        for number in range(30):
            written = self.writer.put(f"/collections/c{number // 10}/documents/a", {"n": number})
            read = self.reader.get(f"/collections/c{number // 10}/documents/a",
                                   headers=having(written))
            self.assertEqual(read.expect(200).json["n"], number)
        self.reader.get("/collections", headers={"X-ThemisDB-Min-Version": "soon"}).expect(400)
        impatient = self.cluster.add(max_lag_seconds=1).client
        impatient.get("/collections", headers={"X-ThemisDB-Min-Version": str(1 << 63)}).expect(503)

    def test_a_replica_follows_definitions_and_every_kind_of_data(self):
        self.start()
        put, base = self.writer.put, "/collections/c"
        put(base, {"history": True}).expect(201)
        put(f"{base}/indexes/v", {"type": "vector", "fields": ["v"], "dimensions": 2,
                                  "metric": "l2"}).expect(201)
        put(f"{base}/indexes/t", {"type": "text", "fields": ["t"]}).expect(201)
        self.writer.post(f"{base}/import", [{"_id": str(n), "v": [n, 0], "t": f"word{n % 7}"}
                                            for n in range(1000)]).expect(200)
        past = self.mark()["X-ThemisDB-Min-Version"]
        put(f"{base}/documents/900", {"v": [0, 0.5]}).expect(200)
        self.writer.delete(f"{base}/documents/1").expect(204)
        put(f"{base}/documents/2/attachments/a", b"\0\1" * 900_000).expect(201)
        self.writer.post("/timeseries/m/points", {"points": [{"timestamp": 5, "value": 1.5}]})

        def compare():
            headers = self.mark()
            for path, body in [(f"{base}/search", {"vector": {"value": [0, 0]}, "limit": 3}),
                               (f"{base}/search", {"text": {"query": "word3"}}),
                               (f"{base}/count", {}), (f"{base}/count", {"as_of": past}),
                               ("/timeseries/m/query", {})]:
                self.assertEqual(self.reader.post(path, body, headers=headers).expect(200).json,
                                 self.writer.post(path, body).json)
            for path in ("documents/2/attachments/a", "documents/900/history", "changes"):
                self.assertEqual(self.reader.get(f"{base}/{path}").expect(200).body,
                                 self.writer.get(f"{base}/{path}").body)

        compare()
        eventually(lambda: self.replica.metric("vector_memory_bytes") > 0)
        self.writer.post("/admin/compact").expect(200)
        eventually(lambda: self.replica.metric("replica_bases_total") > 0)
        self.writer.patch(base, {"compaction": "universal"}).expect(200)
        put(f"{base}/documents/901", {"v": [0, 0.25]}).expect(200)
        compare()
        self.writer.delete(base).expect(204)
        self.reader.get(base, headers=self.mark()).expect(404)

    def test_a_past_that_a_replica_may_lack_is_read_from_the_leader(self):
        self.start()
        self.writer.put("/collections/c", {"history": True}).expect(201)
        written = self.writer.put("/collections/c/documents/a", {})
        for ahead, status in ((0, 200), (1, 307)):
            self.reader.get("/collections/c/documents/a", headers=having(written),
                            as_of=int(written.json["_version"]) + ahead).expect(status)

    def test_a_replica_that_cannot_read_the_bucket_keeps_no_files_for_long(self):
        self.cluster = self.new_cluster()
        leader, relay = self.cluster.add(), Relay(self.ceph.port)
        self.addCleanup(relay.close)
        replica = self.cluster.add(tiers=bucket_tiers(relay.port, self.bucket), max_lag_seconds=1)
        relay.close()
        leader.client.put("/collections/c/documents/a", {}).expect(201)
        leader.client.post("/admin/compact").expect(200)
        eventually(lambda: leader.metric("cluster_removals_waiting") == 0 and not is_ready(replica))

    def test_a_subscriber_of_a_replica_hears_of_writes(self):
        self.start()
        self.reader.get("/collections/marks", headers=self.mark()).expect(200)
        with EventStream(self.replica, "/changes", since="now") as stream:
            for name in "abc":
                self.writer.put(f"/collections/new/documents/{name}", {}).expect(201)
                self.assertEqual(next(stream)["id"], name)

    def test_memory_only_fields_are_read_from_the_leader(self):
        self.start(settings={"encryption": {"key_file": "absent"}})
        self.writer.put("/collections/c",
                        {"field_overrides": {"pin": {"mode": "NONE"}}}).expect(201)
        written = self.writer.put("/collections/c/documents/a", {"pin": 1}).expect(201)
        self.reader.get("/collections/c/documents/a", headers=having(written)).expect(307)
        self.reader.post("/collections/c/query", {}).expect(307)

    def test_reads_stay_whole_and_in_order_while_the_leader_replaces_its_files(self):
        self.start(settings={"memory_mb": 16, "rocksdb": {"memtable_mb": 0.2}})
        noise = random.Random(1)

        def write_round(number):
            return self.writer.post("/batch", {"operations": [
                {"op": "put", "collection": name, "id": str(key),
                 "document": {"round": number, "noise": noise.randbytes(400).hex()}}
                for name in "ab" for key in range(100)]}).expect(200)

        self.reader.get("/collections/a", headers=having(write_round(0))).expect(200)
        done = threading.Event()

        def write():
            with contextlib.closing(self.leader.new_client()) as self.writer:
                for number in range(1, 150):
                    write_round(number)
            done.set()

        thread = threading.Thread(target=write)
        thread.start()
        self.addCleanup(thread.join)
        rounds = []
        while thread.is_alive() or (done.is_set() and rounds[-1] < 149):
            documents = self.reader.get(f"/collections/{'ab'[len(rounds) % 2]}/documents",
                                        fields="round").expect(200).json["documents"]
            rounds.append(documents[0]["round"])
            self.assertEqual([document["round"] for document in documents], rounds[-1:] * 100)
        self.assertEqual((rounds, rounds[-1]), (sorted(rounds), 149))
        self.assertGreater(self.replica.metric("replica_bases_total"), 0)

    def test_the_leader_keeps_replaced_files_until_replicas_have_let_go(self):
        self.start(lease_seconds=60)

        def objects():
            return {f"s3://{self.bucket}/{key}" for key in self.ceph.keys(self.bucket)
                    if "blob_" in key}

        def named():
            return {place["path"] for blob in self.writer.get("/admin/blobs").json["blobs"]
                    for place in blob["locations"]}

        with Inserts(self.cluster) as inserts:
            inserts.await_progress(50)
        self.writer.post("/admin/flush").expect(200)
        self.cluster.freeze(self.replica)
        before = named()
        self.writer.put("/collections/log/documents/more", {"n": -1}).expect(201)
        self.writer.post("/admin/compact").expect(200)
        waiting = eventually(lambda: self.leader.metric("cluster_removals_waiting"))
        self.assertTrue(waiting and before - named())
        self.assertLessEqual(before, objects())
        self.cluster.thaw(self.replica)
        self.reader.get("/collections/log", headers=self.mark()).expect(200)
        self.assertEqual(inserts.missing_from(self.replica), [])
        eventually(lambda: objects() == named())

    def test_a_backup_of_a_cluster_restores_into_a_new_one(self):
        self.cluster = self.new_cluster()
        node = self.cluster.new_node().start("--backup-dir", "backups")
        node.client.put("/collections/c/documents/a", {"n": 1}).expect(201)
        node.client.post("/admin/backups").expect(201)
        shown = run_command("inspect", "--config", node.config_dir, env=node.env)
        self.assertIn("entity:c:a", shown.stdout, shown.stderr)

        fresh = self.new_cluster().new_node()
        restored = run_command("restore", "--from", node.root / "backups",
                               "--config", fresh.config_dir, env=fresh.env)
        self.assertEqual(restored.returncode, 0, restored.stderr)
        self.assertEqual(fresh.start().client.get("/collections/c/documents/a").json["n"], 1)
