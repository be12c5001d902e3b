"""Disks go away, within and beyond what the policies tolerate."""

import json
import os
import shutil
import signal

from disk_harness import DiskTest, Writers, flip_byte
from harness import eventually, run_command


def destroy(disk):
    """A running server may create a file in it meanwhile."""
    eventually(lambda: shutil.rmtree(disk, ignore_errors=True) or not disk.exists())


def zero_tail(path, count):
    with open(path, "r+b") as file:
        file.seek(-count, os.SEEK_END)
        file.write(bytes(count))


class WithinThePolicy(DiskTest):
    def test_any_of_three_disks_can_be_deleted_under_load_and_a_kill_loses_nothing(self):
        for number in range(3):
            with self.subTest(disk=number):
                self.start(3)
                self.write_tables(200)
                with Writers(self) as writers:
                    writers.wait_for(50)
                    self.admin("flush")
                    destroy(self.disks[number])
                    self.admin("flush")
                    self.await_state(self.disks[number], "offline")
                    self.assertEqual(self.health()["status"], "degraded")
                    writers.wait_for(50)
                    self.server.kill()
                self.assertEqual(writers.refusals, [])
                del self.server.data_dirs[number]
                self.server.start()
                self.assert_all_there()
                self.write(1)

    def fill_six_disks(self):
        self.start(6, "--tolerate", 2)
        self.write_tables(600)
        self.write(100)
        self.admin("flush")
        self.write(20)
        self.assertLessEqual({"SST_L2_PLUS", "SST_L0", "WAL"}, {b["type"] for b in self.blobs()})
        self.assertEqual(self.health(), {"status": "ok", "tolerates": 2})
        self.server.kill()

    def test_any_two_of_six_disks_can_go_while_it_is_stopped(self):
        self.fill_six_disks()
        for pair in self.each_pair():
            for disk in pair:
                destroy(disk)
            self.server.start()
            self.write(5)
            self.assert_all_there()

    def test_any_two_of_six_disks_can_go_while_it_runs(self):
        self.fill_six_disks()
        for pair in self.each_pair():
            self.server.start()
            self.write(20)
            for disk in pair:
                destroy(disk)
            self.write(5)
            self.admin("scrub", repair="false")  # looks at the labels, and at no open descriptor
            self.assertNotIn("online", [self.target(disk)["state"] for disk in pair])
            self.write(5)
            self.assert_all_there()
            self.server.kill()
            self.server.start()
            self.assert_all_there()

    def test_a_stale_disk_listed_first_is_brought_up_to_date(self):
        self.start(3)
        first, second, stale = self.disks
        self.client.put("/collections/c/documents/x", {"v": 1}).expect(201)
        self.client.put("/collections/c/documents/y", {"v": 1}).expect(201)
        self.detach(stale)
        self.await_state(stale, "offline")
        self.client.delete("/collections/c/documents/x").expect(204)
        self.client.put("/collections/c/documents/y", {"v": 2}).expect(200)
        self.server.stop()
        self.attach(stale)

        self.server.data_dirs = [stale]
        self.assertFalse(self.server.try_start())
        self.assertIn(str(first), self.server.log)

        self.server.data_dirs = [stale, first, second]
        self.server.start()
        self.await_healthy()
        self.server.stop()
        destroy(first)
        self.server.start()
        self.client.get("/collections/c/documents/x").expect(404)
        self.assertEqual(self.client.get("/collections/c/documents/y").json["v"], 2)

    def test_a_start_with_a_disk_that_missed_the_last_run_always_succeeds(self):
        self.start(3)
        for _ in range(8):
            self.detach(self.disks[0])
            self.server.restart()
            self.write(5)
            self.server.stop()
            self.attach(self.disks[0])
            self.server.start()
        self.assert_all_there()

    def test_a_disk_that_returns_is_used_again(self):
        self.start(3)
        self.write_tables(100)
        self.detach(self.disks[0])
        self.await_state(self.disks[0], "offline")
        self.write_tables(100)
        self.attach(self.disks[0])
        self.await_healthy()
        eventually(lambda: self.blobs(type="SST_L2_PLUS")[0]["redundancy"]["mode"] == "PARITY")
        self.assert_all_there()

    def test_a_second_server_on_any_of_the_disks_is_refused(self):
        self.start(2)
        second = run_command("serve", "--listen", "127.0.0.1:0", "--data-dir", self.disks[1])
        self.assertEqual(second.returncode, 1)
        self.assertIn("another server", second.stderr)
        self.write(1)


class BeyondThePolicy(DiskTest):
    def test_losing_most_disks_makes_it_read_only_until_they_return(self):
        self.start(3, "--tolerate", 2)
        self.write_tables(50)
        impact = self.client.get("/admin/impact", targets="disk2,disk3").expect(200).json
        self.assertEqual((impact["lost_blobs"], impact["read_only"]), (0, True))
        self.server.process.send_signal(signal.SIGSTOP)  # so that both go at once
        self.detach(*self.disks[1:])
        self.server.process.send_signal(signal.SIGCONT)
        eventually(lambda: self.health()["status"] == "read_only")
        refusal = self.client.put("/collections/c/documents/x", {}).expect(503, "unavailable")
        self.assertIn(str(self.disks[1]), refusal.json["detail"])
        self.client.get("/ready").expect(503)
        self.assertEqual(self.metric("read_only"), 1)
        self.assert_all_there()
        self.attach(*self.disks[1:])
        self.await_healthy()
        self.assertEqual(self.metric("read_only"), 0)
        self.client.get("/collections/c/documents/x").expect(404)
        self.write(1)

    def test_a_start_on_a_minority_must_be_forced_and_makes_the_others_foreign(self):
        self.start(3, "--tolerate", 2)
        alone, *others = self.disks
        self.write(10)
        self.server.stop()
        self.detach(alone)
        self.server.start().stop()
        self.attach(alone)
        self.detach(*others)
        self.assertFalse(self.server.try_start())
        for text in (*map(str, others), "--force-degraded"):
            self.assertIn(text, self.server.log)

        self.server.start("--force-degraded")
        self.assert_all_there()
        before = sorted(file.name for file in (alone.parent / f"{others[0].name}.away").iterdir())
        self.attach(*others)
        self.await_state(others[0], "foreign")
        self.client.post(f"/admin/targets/{self.target(others[0])['id']}/replace").expect(400)
        self.server.restart()
        self.assertEqual(sorted(file.name for file in others[0].iterdir()), before)

    def test_a_lost_log_stops_the_start_unless_its_loss_is_accepted(self):
        self.start(3)
        self.write_tables(10)
        self.client.put("/collections/c/documents/late", {}).expect(201)
        wal = max(self.blobs(type="WAL"), key=lambda blob: blob["file"])
        self.server.kill()
        for location in wal["locations"]:
            with open(location["path"], "r+b") as file:
                file.seek(70)
                file.write(b"rot!")
        self.assertFalse(self.server.try_start("--force-degraded"))
        self.assertIn(wal["file"], self.server.log)
        self.server.start("--accept-log-loss")
        self.assert_all_there()
        self.client.get("/collections/c/documents/late").expect(404)

    def test_a_sealed_log_that_is_lost_is_named_too(self):
        self.start(4)
        self.write(5, "unflushed")
        self.write(5)
        self.admin("flush", collection="c")
        wal = min(self.blobs(type="WAL"), key=lambda blob: blob["file"])
        wal = self.client.patch(f"/admin/blobs/{wal['id']}/redundancy", {"replication_factor": 4})
        self.server.kill()
        for location in wal.json["locations"]:
            os.unlink(location["path"])
        self.assertFalse(self.server.try_start())
        self.assertRegex(self.server.log, f"{wal.json['file']}.*--accept-log-loss")
        self.assertTrue(self.server.try_start("--accept-log-loss"))

    def test_a_bad_sector_at_the_end_of_the_only_log_is_not_taken_for_a_torn_write(self):
        self.start(1)
        for _ in range(50):
            self.write(1, size=20)
        catalog = self.disks[0] / "catalog"
        before = catalog.read_bytes()
        self.write(1, size=20)
        eventually(lambda: catalog.read_bytes() != before)  # it has recorded the length
        (wal,) = self.blobs(type="WAL")
        self.server.kill()
        zero_tail(wal["locations"][0]["path"], 1000)
        self.assertFalse(self.server.try_start())
        self.assertIn(f"{wal['file']} is damaged", self.server.log)

    def test_a_bad_sector_at_the_end_of_the_only_catalog_loses_nothing(self):
        self.start(1)
        self.write(10)
        self.admin("flush")
        self.server.stop()
        catalog = self.disks[0] / "catalog"
        whole, files = catalog.read_bytes(), set(os.listdir(self.disks[0]))
        catalog.write_bytes(whole[:-4104] + bytes(4096) + whole[-8:])
        self.assertFalse(self.server.try_start())
        self.assertIn("damaged", self.server.log)
        self.assertEqual(set(os.listdir(self.disks[0])), files)
        catalog.write_bytes(whole[:-8] + bytes(8))
        self.server.start()
        self.assert_all_there()

    def lose_a_table(self):
        """Keeps one table of `frail` on a single disk, and takes that disk away."""
        self.start(3)
        self.write_tables(50, "sound")
        self.client.put("/collections/frail/indexes/key", {"fields": ["key"]}).expect(201)
        self.write_tables(50, "frail")
        self.lost = set(self.written["frail"])
        (table,) = [b for b in self.blobs(type="SST_L2_PLUS") if b["collection"] == "frail"]
        table = self.client.patch(f"/admin/blobs/{table['id']}/redundancy",
                                  {"mode": "MIRROR", "replication_factor": 1}).expect(200).json
        self.write(20, "frail")
        self.admin("flush")
        self.write(5, "frail")
        (location,) = table["locations"]
        impact = self.client.get("/admin/impact", targets=location["shard"]).expect(200).json
        self.assertEqual((impact["lost_collections"], impact["lost_blobs"]), (["frail"], 1))
        disk = next(disk for disk in self.disks if location["path"].startswith(f"{disk}/"))
        self.server.stop()
        self.detach(disk)
        self.server.start()
        return disk

    def test_a_loss_stays_in_its_collection_and_ends_when_the_disk_returns(self):
        disk = self.lose_a_table()
        self.assertEqual(self.health(), {"status": "damaged", "tolerates": 0})
        self.assertEqual(self.metric("blob_lost"), 1)
        for key in sorted(self.lost)[:5]:
            self.client.get(f"/collections/frail/documents/{key}").expect(503, "data_lost")
        self.client.get("/collections/frail/documents").expect(503, "data_lost")
        self.client.get("/collections/frail/export").expect(503, "data_lost")
        self.client.put("/collections/frail/documents/x", {}).expect(503, "data_lost")
        self.write_tables(10, "sound")
        self.assert_all_there("sound")

        self.attach(disk)
        self.await_healthy()
        self.write_tables(10, "frail")
        self.assert_all_there()

    def middle_of_a_level(self):
        """Stops the server, and gives the only fragment of a table that has others beside it."""
        self.start(1, config={"server.yaml": {"rocksdb": {"table_size_mb": 1}}})
        self.write(2000, size=1000)
        self.admin("flush")
        self.write_tables(2000, size=1000)
        _, middle, *_ = sorted(self.blobs(type="SST_L2_PLUS"), key=lambda blob: blob["file"])
        self.server.stop()
        return middle["locations"][0]["path"]

    def test_a_compaction_does_not_pass_over_a_table_whose_first_block_is_bad(self):
        fragment = self.middle_of_a_level()
        flip_byte(fragment)
        self.server.start()
        self.client.post("/admin/compact").expect(503, "data_lost")
        self.server.stop()
        flip_byte(fragment)
        self.server.start()
        self.assert_all_there()

    def test_a_scan_does_not_pass_over_a_lost_table_in_the_middle_of_a_level(self):
        os.unlink(self.middle_of_a_level())
        self.server.start()
        for sort in ("_id", "-_id"):
            self.client.get("/collections/c/documents", sort=sort, limit=5000).expect(
                503, "data_lost")
        self.client.post("/collections/c/count", {"where": "key != ''"}).expect(503, "data_lost")

    def test_the_rest_can_be_salvaged_before_a_loss_is_accepted(self):
        self.lose_a_table()
        export = self.client.get("/collections/frail/export", salvage="true").expect(200)
        self.assertEqual(export.headers["X-ThemisDB-Partial"], "true")
        self.assertEqual({json.loads(line)["_id"] for line in export.text.splitlines()},
                         set(self.written["frail"]) - self.lost)

        preview = self.admin("collections/frail/accept-loss", dry_run="true")
        self.assertEqual((preview["discarded"], preview["readable_documents"]), (False, 25))
        self.assertEqual(self.health()["status"], "damaged")
        self.assertTrue(self.admin("collections/frail/accept-loss")["discarded"])
        self.assertEqual(self.client.post("/collections/frail/count").json["count"], 0)
        self.client.post("/collections/frail/import", export.body).expect(200)
        self.assertEqual(self.client.post("/collections/frail/indexes/key/verify").json,
                         {"missing": 0, "extra": 0, "documents": 25})
        eventually(lambda: self.health()["status"] == "degraded")
        self.server.restart()
        self.assertEqual(self.client.post("/collections/frail/count").json["count"], 25)
        self.assert_all_there("sound")
