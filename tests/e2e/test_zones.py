"""geo_replicate to a bucket on Ceph, and starting again from that bucket alone."""

import random
import shutil
import time
import uuid
from pathlib import Path

from disk_harness import DiskTest, Writers
from harness import eventually, new_server
from policy_harness import REDUNDANCY
from s3_service import CREDENTIALS, Ceph, FaultyProxy

LAG_SECONDS = 1


class ZoneBucket(DiskTest):
    @classmethod
    def setUpClass(cls):
        cls.ceph = Ceph()
        cls.addClassCleanup(cls.ceph.close)
        cls.ceph.start()

    def setUp(self):
        self.bucket = f"b{uuid.uuid4().hex}"
        self.proxy = FaultyProxy(self.ceph.port)
        self.addCleanup(self.proxy.close)
        self.written = {}
        self.server = new_server(self, disks=0, env=CREDENTIALS, config={
            "server.yaml": {"rocksdb": {"compression": "none"}},
            "collections/c.yaml": {"redundancy": {"geo_replicate": True}},
            REDUNDANCY: {"global": {"geo_lag_seconds": LAG_SECONDS}, "storage_tiers": {
                "hot": {"targets": ["hot1", "hot2"], "zone": "east"},
                "warm": {"targets": ["warm1", "warm2"], "zone": "east"},
                "cold": {"id": "bucket", "endpoint": f"s3://{self.bucket}/db",
                         "compression": "ZSTD", "url": f"http://127.0.0.1:{self.proxy.port}"}}}})
        self.disks = [self.server.config_dir / name for name in ("hot1", "hot2", "warm1", "warm2")]
        self.server.start()
        self.await_state(f"s3://{self.bucket}/db", "online")

    def await_shipped(self):
        """Returns once the metric says that the bucket has all that was written before the call."""
        called = time.monotonic()
        eventually(lambda: self.metric("zone_lag_seconds") > 0)
        eventually(lambda: time.monotonic() - called > self.metric("zone_lag_seconds"))

    def await_copies(self, collection="c"):
        eventually(lambda: all(blob["zone_copy"] or blob["tier"] == "cold" for blob in self.blobs()
                               if blob["collection"] in (None, collection) and blob["size_bytes"]))

    def lose_the_zone(self):
        if self.server.running:
            self.server.kill()
        for disk in self.disks:
            shutil.rmtree(disk)

    def start_from_the_bucket(self):
        self.lose_the_zone()
        self.server.start("--force-degraded")

    def test_geo_replicated_collections_outlive_every_directory_and_the_others_are_lost(self):
        attachment = random.Random(1).randbytes(3 << 20)
        self.write_tables(300)
        self.write_tables(50, "local")
        self.client.put("/collections/c/documents/a", {"key": "a", "text": ""}).expect(201)
        self.client.put("/collections/c/documents/a/attachments/x", attachment).expect(201)
        self.admin("flush")
        self.write(20)
        self.await_copies()
        self.await_shipped()
        self.assertFalse(any(blob["zone_copy"] for blob in self.blobs()
                             if blob["collection"] == "local"))

        self.lose_the_zone()
        self.assertFalse(self.server.try_start())
        self.assertRegex(self.server.log, f"s3://{self.bucket}/db has the image.*--force-degraded")
        self.server.start("--force-degraded")
        self.assert_all_there("c")
        self.assertEqual(self.client.get("/collections/c/documents/a/attachments/x").body,
                         attachment)
        lost = next(iter(self.written.pop("local")))
        self.client.get(f"/collections/local/documents/{lost}").expect(503, "data_lost")
        self.write(20)

        self.admin("collections/local/accept-loss")
        self.await_healthy()
        self.assertEqual({place["tier"] for blob in self.blobs() for place in blob["locations"]}
                         - {"hot", "warm"}, set())
        self.assertEqual(len(self.client.get("/admin/targets").json["targets"]), 5)
        self.server.restart()
        self.write(5)
        self.await_shipped()
        self.start_from_the_bucket()
        self.assert_all_there()

    def test_the_log_runs_ahead_while_tables_are_slow_to_reach_the_bucket(self):
        self.write(5)
        self.await_shipped()
        refused = []

        def hold_up_large_uploads(method, path):
            if method == "POST":
                refused.append(path)
                time.sleep(3)

        self.proxy.choose_fault = hold_up_large_uploads
        self.write(14, size=900_000)
        self.admin("flush")
        eventually(lambda: refused)
        for _ in range(3):
            self.write(20)
            self.admin("flush")
        self.write(5)
        self.await_shipped()
        self.server.kill()
        self.proxy.choose_fault = lambda *_: None
        self.start_from_the_bucket()
        self.assert_all_there()

    def test_an_image_taken_at_any_moment_is_whole(self):
        for round_ in range(4):
            with Writers(self, 2) as writers:
                for step in range(4):
                    name = f"new{round_}-{step}"
                    self.client.put(f"/collections/{name}",
                                    {"redundancy": {"geo_replicate": True}}).expect(201)
                    self.write(3, name)
                    self.admin(random.choice(["flush", "compact"]))
                    writers.wait_for(10)
                shipped = {name: dict(documents) for name, documents in self.written.items()}
                self.await_shipped()
                self.admin("compact")
                time.sleep(random.random() / 3)
                self.server.kill()
            self.assertEqual(writers.refusals, [])
            self.written = shipped
            self.start_from_the_bucket()
            self.assert_all_there()
            self.await_healthy()

    def test_a_table_in_the_cold_tier_stays_for_as_long_as_the_image_needs_it(self):
        self.write_tables(100)
        self.await_copies()
        self.await_shipped()
        [table] = [blob for blob in self.blobs() if blob["collection"] == "c"]
        moved = self.admin(f"blobs/{table['id']}/tier", {"target_tier": "cold"})
        eventually(lambda: sum(table["id"] in key for key in self.ceph.keys(self.bucket))
                   == sum(place["tier"] == "cold" for place in moved["locations"]))
        shipped = {"c": dict(self.written["c"])}

        def stall_images(method, path):
            if method == "PUT" and "/image." in path:
                return "hang"

        self.proxy.choose_fault = stall_images
        self.write_tables(100)
        self.server.kill()
        self.server.start()
        self.admin("scrub")
        self.server.kill()
        self.proxy.choose_fault = lambda *_: None
        self.written = shipped
        self.start_from_the_bucket()
        self.assert_all_there()

    def test_a_bucket_that_hangs_holds_up_neither_writes_nor_the_watch_on_the_disks(self):
        bucket = f"s3://{self.bucket}/db"
        self.await_shipped()
        asked = len(self.proxy.seen)
        self.proxy.choose_fault = lambda *_: "hang"
        eventually(lambda: any(path.endswith("/label") for _, path, _ in self.proxy.seen[asked:]))
        self.detach(self.disks[3])
        self.await_state(self.disks[3], "offline")
        self.write(5)
        self.assertEqual(self.target(bucket)["state"], "online")  # it has yet to be given up on
        self.attach(self.disks[3])

        self.await_state(bucket, "offline")
        self.write_tables(50)
        self.assertGreater(self.metric("zone_lag_seconds"), LAG_SECONDS)
        self.assertEqual(self.health()["status"], "degraded")
        self.proxy.choose_fault = lambda *_: None
        self.await_shipped()
        self.start_from_the_bucket()
        self.assert_all_there()

    def test_a_table_lost_on_the_disks_comes_back_from_its_copy(self):
        self.write_tables(200)
        self.await_copies()
        self.server.stop()
        self.server.start()
        [table] = [blob for blob in self.blobs() if blob["collection"] == "c"]
        for place in table["locations"]:
            Path(place["path"]).unlink()
        self.admin("scrub")
        self.await_healthy()
        self.server.restart()
        self.assert_all_there()

    def test_a_scrub_finds_a_copy_that_is_gone_and_nothing_useless_stays(self):
        for _ in range(3):
            self.write_tables(50)
        self.await_copies()
        [table] = [blob for blob in self.blobs() if blob["collection"] == "c"]
        gone = table["zone_copy"][0]["path"]
        self.ceph.call("DELETE", gone.removeprefix("s3://"))
        self.assertEqual(self.admin("scrub")["corrupt"], 1)

        def holds_just_the_copies():
            copies = {place["path"] for blob in self.blobs() for place in blob["zone_copy"] or []}
            keys = {f"s3://{self.bucket}/{key}" for key in self.ceph.keys(self.bucket)}
            return gone not in copies and copies <= keys and len(keys - copies) == 2

        eventually(holds_just_the_copies)  # and the label, and one image
        self.start_from_the_bucket()
        self.assert_all_there()

        self.server.write_config("collections/c.yaml", "{}")
        self.admin("config/reload")
        eventually(lambda: self.ceph.keys(self.bucket) == ["db/label"])
        self.lose_the_zone()
        self.assertFalse(self.server.try_start("--force-degraded"))
        self.assertIn("nothing was geo-replicated", self.server.log)

    def test_a_clean_stop_ships_everything_and_the_old_disks_leave_the_bucket_alone(self):
        self.await_shipped()
        self.write(20)
        self.server.stop()
        self.detach(*self.disks)
        self.server.start("--force-degraded")
        self.assert_all_there()
        self.write(20)
        self.await_shipped()

        self.lose_the_zone()
        self.attach(*self.disks)
        self.server.start()
        self.await_state(f"s3://{self.bucket}/db", "foreign")
        self.client.put("/collections/c/documents/stale", {}).expect(201)
        self.admin("compact")
        self.start_from_the_bucket()
        self.assert_all_there()
        self.client.get("/collections/c/documents/stale").expect(404)
