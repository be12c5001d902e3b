"""Layouts, rot, scrubs, and the operator's routes for blobs and targets."""

import hashlib
import json
import os
import shutil
import subprocess
import time
from pathlib import Path

from disk_harness import DiskTest, Writers, bytes_under, flip_byte
from harness import Server, eventually


def layout(blob):
    redundancy = blob["redundancy"]
    return redundancy.get("replication_factor") or (redundancy["data_shards"],
                                                    redundancy["parity_shards"])


def settings(**keys):
    return {"storage_redundancy.yaml": {"global": keys}}


class Layouts(DiskTest):
    def test_a_compacted_table_is_not_written_again_after_the_next_commit(self):
        self.start(1)
        self.write_tables(100)
        tables = [blob["id"] for blob in self.blobs(type="SST_L2_PLUS")]
        for _ in range(5):
            time.sleep(0.3)
            self.write(1, "other")
        self.assertEqual([blob["id"] for blob in self.blobs(type="SST_L2_PLUS")], tables)

    def test_the_built_in_layouts_fit_themselves_to_the_disks(self):
        for disks, deep, tolerates in [(1, 1, 0), (2, 2, 1), (3, (2, 1), 1), (4, (2, 2), 2),
                                       (5, (3, 2), 2), (6, (4, 2), 2)]:
            with self.subTest(disks=disks):
                self.start(disks)
                self.write_tables(20)
                (table,) = self.blobs(type="SST_L2_PLUS")
                self.assertEqual((layout(table), table["tolerates"]), (deep, tolerates))
                self.assertEqual({layout(wal) for wal in self.blobs(type="WAL")}, {min(disks, 3)})
                self.assertEqual(self.health(), {"status": "ok", "tolerates": tolerates})
                self.assertEqual(self.metric("blob_repair_operations_total"), 0)

    def test_100_mb_of_tables_take_at_most_one_and_a_half_times_their_size(self):
        self.start(6, "--tolerate", 2)
        lines = (json.dumps({"text": os.urandom(50_000).hex()}).encode() + b"\n"
                 for _ in range(1050))
        self.client.post("/collections/c/import", lines, format="ndjson").expect(200)
        self.admin("compact", wait=60)
        tables = [blob for blob in self.blobs() if blob["collection"]]
        self.assertEqual({(blob["type"], layout(blob)) for blob in tables},
                         {("SST_L2_PLUS", (4, 2))})
        size = sum(blob["size_bytes"] for blob in tables)
        self.assertGreater(size, 100e6)
        eventually(lambda: bytes_under(self.disks) <= 1.55 * size)

    def test_a_small_table_does_not_swell_and_its_fragments_match_their_checksums(self):
        self.start(6)
        self.write_tables(3)
        (table,) = self.blobs(type="SST_L2_PLUS")
        self.assertEqual(len({location["shard"] for location in table["locations"]}), 6)
        for location in table["locations"]:
            content = Path(location["path"]).read_bytes()
            self.assertEqual(location["checksum"], "sha256:" + hashlib.sha256(content).hexdigest())
            self.assertEqual(location["size_bytes"], len(content))
            self.assertLess(len(content), table["size_bytes"] / 4 + 100)

    def test_a_patch_encodes_a_blob_anew_under_readers_and_lasts(self):
        self.start(4)
        self.write_tables(2000)
        path = f"/admin/blobs/{self.blobs(type='SST_L2_PLUS')[0]['id']}"
        with Writers(self):
            for body, expected in [({"mode": "MIRROR", "replication_factor": 3}, 3),
                                   ({"erasure_coding": {"data_shards": 3, "parity_shards": 1},
                                     "stripe_size_kb": 4}, (3, 1))]:
                blob = self.client.patch(f"{path}/redundancy", body).expect(200).json
                self.assertEqual((layout(blob), blob["health"]), (expected, "healthy"))
        self.assert_all_there()
        self.server.restart()
        self.assertEqual(layout(self.client.get(path).json), (3, 1))
        self.client.patch(f"{path}/redundancy", {"replication_factor": 5}).expect(
            422, "unsatisfiable_policy")
        self.client.patch(f"{path}/redundancy", {"replication_factor": 0}).expect(422)
        self.client.patch(f"{path}/redundancy", {"copies": 2}).expect(400)

    def test_a_live_log_takes_more_copies_but_no_parity_and_no_fewer(self):
        self.start(4)
        self.write(5)
        (wal,) = self.blobs(type="WAL")
        path = f"/admin/blobs/{wal['id']}/redundancy"
        self.client.patch(path, {"data_shards": 2, "parity_shards": 2}).expect(422)
        self.client.patch(path, {"replication_factor": 1}).expect(422)
        self.assertEqual(layout(self.client.patch(path, {"replication_factor": 4}).json), 4)

    def test_write_concern_all_is_refused_while_a_disk_is_away(self):
        self.start(3)
        for concern in ("NONE", "ONE", "MAJORITY", "AVAILABLE", "ALL"):
            self.write(1, write_concern=concern)
        self.detach(self.disks[0])
        self.await_state(self.disks[0], "offline")
        self.client.put("/collections/c/documents/x", {}, write_concern="ALL").expect(
            503, "unavailable")
        self.client.get("/collections/c/documents/x").expect(404)
        self.write(1, write_concern="NONE")
        self.server.kill()
        self.server.start()
        self.assert_all_there()


class Rot(DiskTest):
    def test_rotten_parity_is_found_and_mended_before_it_is_needed(self):
        self.start(6, "--tolerate", 2)
        self.write_tables(500)
        (table,) = self.blobs(type="SST_L2_PLUS")
        flip_byte(next(place["path"] for place in table["locations"] if place["is_parity"]))
        report = self.admin("scrub")
        self.assertEqual((report["corrupt"], report["repaired"], report["lost"]), (1, 1, []))
        self.assertGreater(self.metric("blob_checksum_errors_total"), 0)
        self.assertEqual(self.metric("blob_repair_operations_total"), 1)
        self.server.stop()
        for place in table["locations"][:2]:
            shutil.rmtree(Path(place["path"]).parent)
        self.server.start()
        self.assert_all_there()

    def test_a_scrub_without_repair_reports_and_leaves_it(self):
        self.start(3)
        self.write_tables(50)
        (table,) = self.blobs(type="SST_L2_PLUS")
        fragment = Path(table["locations"][0]["path"])
        flip_byte(fragment)
        rotten = fragment.read_bytes()
        for _ in range(2):
            report = self.admin("scrub", repair="false")
            self.assertEqual((report["corrupt"], report["repaired"]), (1, 0))
            time.sleep(0.7)
        self.assertEqual(fragment.read_bytes(), rotten)
        (blob,) = self.blobs(health="degraded")
        self.assertEqual((blob["id"], blob["reason"]), (table["id"], "checksum_error"))
        self.assertEqual(self.admin(f"blobs/{table['id']}/repair")["health"], "healthy")

    def test_a_read_mends_what_it_meets(self):
        self.start(2)
        self.write_tables(500)
        (table,) = self.blobs(type="SST_L2_PLUS")
        self.server.stop()
        # Each copy is rotten, but in another place.
        for number, place in enumerate(table["locations"]):
            flip_byte(place["path"], 100 + 50_000 * number)
        self.server.start()
        self.assert_all_there()
        eventually(lambda: self.metric("blob_repair_operations_total") > 0)
        self.assertEqual(self.admin("scrub")["lost"], [])
        self.assertEqual(self.admin("scrub")["corrupt"], 0)

    def test_one_blob_beyond_repair_is_named_and_the_others_are_mended(self):
        self.start(2)
        for number in range(20):
            self.write(200, f"c{number}")
        self.admin("compact")
        hopeless, *others = self.blobs(type="SST_L2_PLUS")
        self.assertEqual(len(others), 19)
        for place in hopeless["locations"] + [blob["locations"][0] for blob in others]:
            flip_byte(place["path"])
        report = self.admin("scrub")
        self.assertEqual((report["corrupt"], report["repaired"], report["lost"]),
                         (20, 19, [hopeless["id"]]))
        self.assert_all_there(*(blob["collection"] for blob in others))

        # Only the documents in the bad block are lost.
        path = f"/collections/{hopeless['collection']}"
        self.server.restart()
        self.client.get(f"{path}/export").expect(503, "data_lost")
        saved = [json.loads(line)
                 for line in self.client.get(f"{path}/export", salvage="true").text.splitlines()]
        self.assertIn(len(saved), range(150, 200))
        for document in saved:
            self.assertEqual(document["text"],
                             self.written[hopeless["collection"]][document["_id"]]["text"])

    def test_a_lost_large_value_costs_only_its_own_document(self):
        self.start(2)
        self.write(50)
        self.write_tables(3, size=1_200_000)
        (values,) = self.blobs(type="BLOB_LARGE")
        self.server.stop()
        for place in values["locations"]:
            flip_byte(place["path"], 50_000)
        self.server.start()
        self.assertEqual(self.admin("scrub")["lost"], [values["id"]])
        export = self.client.get("/collections/c/export", salvage="true").expect(200)
        self.assertEqual(len(export.text.splitlines()), 52)
        self.assertEqual(self.admin("collections/c/accept-loss")["readable_documents"], 52)
        self.write(1)

    def test_a_scrub_mends_the_live_log_and_the_catalog(self):
        self.start(3)
        self.write(20)
        (wal,) = self.blobs(type="WAL")
        flip_byte(wal["locations"][0]["path"], 200)
        os.unlink(wal["locations"][1]["path"])
        flip_byte(self.disks[0] / "catalog")
        report = self.admin("scrub")
        self.assertEqual((report["corrupt"], report["repaired"]), (2, 2))
        self.assertEqual(self.admin("scrub")["corrupt"], 0)
        self.server.kill()
        shutil.rmtree(Path(wal["locations"][2]["path"]).parent)
        self.server.start()
        self.assert_all_there()

    def test_files_that_can_be_made_again_are_not_lost_with_their_last_copy(self):
        self.start(1)
        self.write(20)
        for running in (True, False):
            doomed = [blob for blob in self.blobs() if blob["file"] in ("CURRENT", "IDENTITY")
                      or (running and blob["type"] == "WAL")]
            self.assertEqual(len(doomed), 3 if running else 2)
            for blob in doomed:
                flip_byte(blob["locations"][0]["path"], 70)
            if running:
                self.admin("scrub")
                self.await_healthy()
                self.write(1)
            self.server.kill()
            self.server.start()
            self.assert_all_there()

    def test_the_scheduled_scrub_finds_rot_that_nobody_reads(self):
        self.start(3, config=settings(scrub_interval_hours=0.0002))
        self.write_tables(50)
        (table,) = self.blobs(type="SST_L2_PLUS")
        flip_byte(table["locations"][2]["path"])
        eventually(lambda: self.metric("blob_repair_operations_total") == 1)
        self.assertEqual(self.admin("scrub")["corrupt"], 0)


class Targets(DiskTest):
    def test_a_blank_directory_is_left_empty_until_it_is_replaced(self):
        self.start(3)
        self.write_tables(100)
        blank = self.disks[1]
        self.detach(blank)
        blank.mkdir()
        self.admin("flush")
        self.await_state(blank, "blank")
        self.write_tables(10)
        self.server.restart()
        self.assertEqual((self.target(blank)["state"], os.listdir(blank)), ("blank", []))

        name = self.target(blank)["id"]
        self.assertEqual(self.admin(f"targets/{name}/replace")["state"], "online")
        self.assertEqual(self.health(), {"status": "ok", "tolerates": 1})
        self.assertEqual(len(self.client.get("/admin/targets").json["targets"]), 3)
        self.server.kill()
        shutil.rmtree(self.disks[0])
        self.server.start()
        self.assert_all_there()

    def test_the_data_of_a_disk_that_stays_away_is_rebuilt_elsewhere(self):
        self.start(7, "--tolerate", 2, config=settings(repair_after_seconds=0.1))
        self.write_tables(200)
        disk = Path(self.blobs(type="SST_L2_PLUS")[0]["locations"][0]["path"]).parent
        self.detach(disk)
        self.await_state(disk, "offline")
        eventually(lambda: not self.blobs(health="degraded"))
        self.assertEqual(self.health(), {"status": "degraded", "tolerates": 2})
        self.admin(f"targets/{self.target(disk)['id']}/drain")
        self.assertEqual(self.health()["status"], "ok")

    def test_a_drained_disk_can_be_taken_away_and_a_new_one_is_used(self):
        self.start(2)
        self.write_tables(200)
        old, kept = self.disks
        with Writers(self) as writers:
            drained = self.admin(f"targets/{self.target(old)['id']}/drain")
        self.assertEqual((drained["state"], drained["used_bytes"], writers.refusals),
                         ("draining", 0, []))
        self.client.post(f"/admin/targets/{self.target(kept)['id']}/drain").expect(422)
        self.server.stop()
        shutil.rmtree(old)

        self.server.data_dirs = [kept, self.server.root / "new1", self.server.root / "new2"]
        self.server.start()
        eventually(lambda: layout(self.blobs(type="SST_L2_PLUS")[0]) == (2, 1))
        self.await_healthy()
        self.assert_all_there()

    def test_a_disk_that_hangs_is_dropped(self):
        self.start(3, config=settings(io_timeout_seconds=2))
        self.write(5)
        # Opening a pipe that nobody writes to blocks for ever.
        os.mkfifo(self.disks[0] / "pipe")
        os.rename(self.disks[0] / "pipe", self.disks[0] / "label")
        self.await_state(self.disks[0], "offline")
        self.write_tables(5)
        self.assert_all_there()
        self.server.stop()


class FullDisk(DiskTest):
    def start_on_small_disk(self, megabytes, directories=1):
        """A real file system, in a mount namespace that outlasts restarts. Gives its path."""
        if subprocess.run(["unshare", "-m", "true"], capture_output=True).returncode != 0:
            self.skipTest("a private mount needs root")
        self.server, self.written = Server(), {}
        (mount,) = self.server.data_dirs
        mount.mkdir()
        script = f"mount -t tmpfs -o size={megabytes}m none {mount} && echo && read -r _"
        holder = subprocess.Popen(["unshare", "-m", "sh", "-c", script],
                                  stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.addCleanup(holder.communicate)
        self.addCleanup(self.server.close)
        holder.stdout.readline()
        self.server.wrapper = ["nsenter", "-m", "-t", holder.pid]
        self.server.data_dirs = [mount / str(number) for number in range(directories)]
        self.server.start()
        return Path(f"/proc/{holder.pid}/root{mount}")

    def test_a_disk_that_the_server_fills_itself_can_be_read_restarted_and_cleared(self):
        for megabytes, directories in [(24, 1), (72, 3)]:
            with self.subTest(directories=directories):
                self.start_on_small_disk(megabytes, directories)
                self.write(10, "kept")
                for _ in range(4):  # each flush of the log makes a little room again
                    with self.assertRaisesRegex(AssertionError, "got 507.*disk_full"):
                        for _ in range(1000):
                            self.write(20, size=10_000)
                    self.admin("flush")
                self.server.kill()
                self.server.start()
                self.assert_all_there()
                self.server.restart()
                self.client.delete("/collections/c").expect(204)
                self.await_healthy()
                self.write(100, "kept")
                self.assert_all_there("kept")

    def test_a_full_disk_refuses_writes_until_space_is_freed(self):
        filler = self.start_on_small_disk(48) / "filler"
        (disk,) = self.server.data_dirs
        self.write(100)

        with self.assertRaises(OSError), filler.open("wb", buffering=0) as file:
            while True:
                file.write(bytes(1 << 16))
        with self.assertRaisesRegex(AssertionError, "got 507.*disk_full"):
            for _ in range(1000):
                self.write(10)
        self.assert_all_there()
        self.assertEqual(self.target(disk)["state"], "online")
        key, _ = self.written["c"].popitem()
        self.client.delete(f"/collections/c/documents/{key}").expect(204)

        filler.unlink()
        self.await_healthy()
        self.write_tables(100)
        self.assert_all_there()
        self.assertEqual(self.client.post("/collections/c/count").json["count"],
                         len(self.written["c"]))
