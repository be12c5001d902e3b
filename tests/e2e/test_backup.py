"""Backups to a directory, the WAL archive, kept versions, and restores."""

import datetime
import os
import re
import shutil
import time
import unittest

from backup_harness import ARCHIVED, PLAIN, BackupTest, files_under, state_of
from disk_harness import Writers, flip_byte
from harness import eventually, new_server, run_command, start_server
from policy_harness import REDUNDANCY, layouts


def now():
    time.sleep(0.003)
    moment = datetime.datetime.now(datetime.timezone.utc).isoformat()
    time.sleep(0.003)
    return moment


class Backups(BackupTest):
    def test_a_second_backup_copies_only_what_is_new(self):
        self.begin({})
        self.write(2000, size=2000)
        self.client.put("/collections/c/documents/large", {"text": os.urandom(1 << 20).hex()})
        first, before = self.back_up(), files_under(self.place)
        self.assertEqual(first["copied_bytes"], first["size_bytes"])
        self.server.restart()
        self.write(10, "other")
        second, after = self.back_up(), files_under(self.place)
        self.assertEqual({path: after[path] for path in before}, before)
        added = sum(len(after[path][0]) for path in after.keys() - before.keys())
        self.assertLess(added, first["size_bytes"] / 100)
        self.assertAlmostEqual(second["copied_bytes"], added, delta=2000)

        self.client.delete("/admin/backups/1").expect(204)
        self.assertEqual([backup["id"] for backup in self.backups()], ["2"])
        self.assertTrue(self.admin("backups/2/verify")["verified"])
        self.assertEqual(state_of(self.restore().client), state_of(self.client))
        self.client.delete("/admin/backups/2").expect(204)
        self.assertEqual([path.name for path in files_under(self.place)], ["themisdb-backups"])

    def test_each_backup_under_load_is_the_state_at_its_version(self):
        self.begin({}, settings={"rocksdb": {"memtable_mb": 0.1}})
        self.client.put("/collections/c", {"history": {"enabled": True}}).expect(201)
        with Writers(self) as writers:
            taken = [writers.wait_for(100) or self.back_up() for _ in range(3)]
        self.assertEqual(writers.refusals, [])
        for backup in taken:
            then = self.client.get("/collections/c/export", as_of=backup["version"]).expect(200)
            restored = self.restore("--backup", backup["id"]).client
            self.assertEqual(restored.get("/collections/c/export").text, then.text)

    def test_a_cursor_from_after_the_restored_version_is_gone(self):
        self.begin({})
        cursors = []
        for _ in range(2):
            self.write(1)
            cursors.append(self.client.get("/changes").json["next_cursor"])
            self.back_up()
        restored = self.restore("--backup", "1").client
        restored.put("/collections/c/documents/new", {}).expect(201)
        restored.get("/changes", since=cursors[1]).expect(410, "gone")
        [change] = restored.get("/changes", since=cursors[0]).expect(200).json["changes"]
        restored.get("/changes", since=change["cursor"]).expect(200)

    def test_a_truncated_backup_fails_to_restore_and_says_why(self):
        self.begin({})
        self.write(200)
        self.back_up()
        self.write(200)
        self.back_up()
        files = [path for path in files_under(self.place) if "1" not in path.parts[-2:]]
        self.assertGreaterEqual(len(files), 7)
        for path in files:
            with self.subTest(path.name):
                whole = path.read_bytes()
                named = "meta/2" if path.name == "2" else re.escape(path.name)
                path.write_bytes(whole[:len(whole) // 2])
                self.assertRegex(self.assert_restore_fails("truncated|cut short"), named)
                if path.name not in ("2", "themisdb-backups"):
                    path.unlink()
                    self.assert_restore_fails(f"{named} is missing")
                path.write_bytes(whole)
        self.assertEqual(state_of(self.restore().client), state_of(self.client))

    def test_damage_is_found_and_never_passed_on_to_the_next_backup(self):
        self.begin({})
        self.write(500)
        self.back_up()
        table = max((self.place / "shared_checksum").iterdir(), key=os.path.getsize)
        flip_byte(table)
        reply = self.client.post("/admin/backups/1/verify").expect(503, "data_lost")
        self.assertIn(table.name, reply.json["detail"])
        self.assert_restore_fails("backup 1 is damaged")
        self.back_up()
        self.admin("backups/1/verify")
        os.truncate(table, 10)
        self.back_up()
        self.admin("backups/3/verify")

    def test_policies_come_back_on_any_number_of_targets(self):
        self.begin({}, disks=4)
        self.client.put("/collections/c", {"redundancy": {"replication_factor": 4}}).expect(201)
        self.client.put("/collections/d/documents/a", {"_redundancy": {"replication_factor": 3}})
        self.write_tables(300)
        self.write_tables(300, "plain")
        self.back_up()
        six = self.restore(disks=6).client
        self.assertEqual(state_of(six), state_of(self.client))
        self.assertEqual(layouts(six, "c"), {("MIRROR", 4)})
        self.assertEqual(layouts(six, "plain"), {("PARITY", 6)})
        [own] = six.get("/admin/blobs", type="CUSTOM").json["blobs"]
        self.assertEqual(len(own["locations"]), 3)
        self.assertEqual(six.get("/health").json["status"], "ok")

        one = self.restore(disks=1)
        self.assertIn("do not meet the policy", self.output)
        self.assertEqual(state_of(one.client), state_of(self.client))
        degraded = one.client.get("/admin/blobs", health="degraded").json["blobs"]
        self.assertEqual({blob["reason"] for blob in degraded}, {"too_few_targets"})
        one.data_dirs += [one.root / f"more{n}" for n in range(3)]
        one.restart()
        eventually(lambda: layouts(one.client, "c") == {("MIRROR", 4)})

        plain = self.restore(config={REDUNDANCY: PLAIN})
        self.assertEqual(state_of(plain.client), state_of(self.client))

    def test_a_backup_needs_no_more_than_the_policy_tolerates_and_is_no_use_of_a_table(self):
        self.begin({}, disks=3)
        self.write_tables(300)
        shutil.rmtree(self.disks[0])
        self.await_state(self.disks[0], "offline")
        reads = [blob["stats"]["read_count"] for blob in self.blobs(type="SST_L2_PLUS")]
        self.back_up()
        self.assertEqual([blob["stats"]["read_count"] for blob in self.blobs(type="SST_L2_PLUS")],
                         reads)
        self.assertEqual(state_of(self.restore().client), state_of(self.client))

    def test_a_cancelled_or_killed_backup_leaves_the_earlier_ones_whole(self):
        self.begin({}, settings={"backup": {"rate_limit_mb_per_second": 2}})
        self.write(10)
        self.back_up()
        state = state_of(self.client)
        self.write(3000, size=4000)

        def begin_backup():
            job = self.client.post("/admin/backups", wait=0).expect(202).json["job"]
            eventually(lambda: list(self.place.glob("shared_checksum/.*.tmp")))
            return f"/jobs/{job}"

        job = begin_backup()
        self.client.delete(job)
        eventually(lambda: self.client.get(job).json["state"] == "cancelled")
        begin_backup()
        self.server.kill()
        self.assertEqual(state_of(self.restore().client), state)
        self.server.write_config("server.yaml", {})
        self.server.start()
        self.assertEqual(self.back_up()["id"], "2")
        self.assertEqual(list(self.place.rglob("*.tmp")), [])

    def test_scheduled_backups_keep_the_latest_few(self):
        self.begin({}, settings={"backup": {"interval_hours": 0.0001, "keep": 2}})
        eventually(lambda: len(ids := [int(backup["id"]) for backup in self.backups()]) == 2
                   and ids[0] > 2)
        self.assertAlmostEqual(self.server.metric("backup_last_time_seconds"), time.time(),
                               delta=30)

    def test_a_place_that_is_not_its_own_is_refused_and_left_alone(self):
        self.begin({})
        self.write(10)
        self.back_up()
        self.server.stop()
        (self.server.root / "home" / "shared").mkdir(parents=True)
        (self.server.root / "home" / "shared" / "photo").write_text("mine")
        for place, reason in [(self.place, "another store"), (self.disks[0], "a store's data"),
                              (self.server.root / "home", "not known to be")]:
            with self.subTest(reason):
                before = files_under(place)
                other = start_server(self, flags=["--backup-dir", place],
                                     config={REDUNDANCY: ARCHIVED})
                self.assertIn(reason, other.client.post("/admin/backups").expect(409).text)
                other.client.delete("/admin/backups/1")
                other.stop()
                self.assertEqual(files_under(place), before)

    def test_mistakes_are_explained(self):
        bare = start_server(self).client
        self.assertIn("--backup-dir", bare.post("/admin/backups").expect(400).text)
        self.assertEqual(bare.get("/admin/backups").json, {"backups": [], "next_cursor": None})
        self.begin({})
        self.write(1)
        self.assert_restore_fails("there (is|are) no backup")
        self.back_up()
        for path in ("2", "x", "01", "..%2Fx"):
            self.client.post(f"/admin/backups/{path}/verify").expect(404)
            self.client.delete(f"/admin/backups/{path}").expect(404)
        self.client.post("/admin/wal-archive").expect(400)
        self.assert_restore_fails("RFC 3339", "--until", "1700000000")
        self.assert_restore_fails("--until can be", "--until", "2001-01-01")
        self.assert_restore_fails("is not archived", "--until", now())
        self.assert_restore_fails("there is no backup 7", "--backup", 7)
        self.server.stop()
        before = files_under(*self.disks)
        run = run_command("restore", "--from", self.place, "--data-dir", self.disks[0])
        self.assertIn("is not empty", run.stderr)
        self.assertEqual(files_under(*self.disks), before)
        (self.place / "themisdb-backups").write_text("format 2\n")
        self.assert_restore_fails("use a newer release")

    def test_bad_settings_are_named(self):
        for backup, named in [({"dir": "a", "endpoint": "s3://b"}, "keep one"),
                              ({"dir": "s3://b"}, "goes in endpoint"),
                              ({"endpoint": "b"}, "must be s3://"),
                              ({"dir": "a", "region": "x"}, "goes with endpoint"),
                              ({"interval_hours": 1}, "no dir or endpoint")]:
            server = new_server(self, config={"server.yaml": {"backup": backup}})
            self.assertRegex(run_command("check-config", server.config_dir).stderr,
                             rf"server.yaml:\d+: backup.*{named}")


class PointInTime(BackupTest):
    def drop_by_mistake(self, redundancy):
        self.begin(redundancy, disks=3)
        client, path = self.client, "/collections/people"
        client.put(path, {"history": {"enabled": True}}).expect(201)
        client.put(f"{path}/indexes/age", {"fields": ["age"]}).expect(201)
        client.put(f"{path}/indexes/mail", {"fields": ["mail"], "unique": True}).expect(201)
        client.put(f"{path}/views/towns", {"group_by": "town"}).expect(201)

        def write_people(numbers, age):
            for n in numbers:
                client.put(f"{path}/documents/{n}",
                           {"age": age + n % 3, "mail": f"m{n}", "town": f"t{n % 4}"})

        write_people(range(20), 30)
        early = self.version("people")
        with Writers(self) as writers:
            writers.wait_for(50)
            self.back_up()
            client.put("/collections/later/indexes/key", {"fields": ["key"]}).expect(201)
            self.write(100, "later")
            write_people(range(10, 30), 40)
            client.delete(f"{path}/documents/3").expect(204)
            writers.wait_for(50)
        self.assertEqual(writers.refusals, [])

        def answers(client):
            query = {"where": "age == 31", "explain": True}
            replies = [client.post(f"{path}/query", query),
                       client.post(f"{path}/query", {**query, "as_of": early}),
                       client.get(f"{path}/views/towns/groups"),
                       client.get(f"{path}/documents/12/history"),
                       client.get(f"{path}/documents/3/history"),
                       client.get(f"{path}/changes"),
                       client.post(f"{path}/indexes/mail/verify")]
            return state_of(client), [reply.expect(200).json for reply in replies]

        before, version = answers(client), self.version()
        self.assertEqual(before[1][1]["plan"]["index"], "age")
        self.assertEqual(len(before[1][3]["versions"]), 2)
        client.delete(path).expect(204)
        self.write(5)
        # The server goes on running, and archives a drop at once.
        eventually(lambda: int((self.archive()["last"] or {}).get("version", 0)) > int(version))
        restored = self.restore("--until", version, disks=5).client
        self.assertEqual(answers(restored), before)
        restored.put(f"{path}/documents/new", {"mail": "m1"}).expect(409, "unique_violation")

        self.server.stop()
        latest = state_of(self.restore().client)
        self.assertEqual(latest, state_of(self.server.start().client))
        self.assertNotIn("people", latest)

    def test_a_drop_by_mistake_is_undone_with_indexes_views_and_history(self):
        self.drop_by_mistake(ARCHIVED)

    def test_the_same_holds_without_blob_tracking(self):
        self.drop_by_mistake({**ARCHIVED, **PLAIN})

    def test_the_archive_has_no_gap_after_crashes_or_when_tracking_is_switched_on(self):
        self.begin({**ARCHIVED, **PLAIN}, settings={"rocksdb": {"memtable_mb": 0.1}})
        self.write(1)
        self.back_up()
        moments = []
        for crash in range(6):
            with Writers(self) as writers:
                writers.wait_for(150)
                self.server.kill()
            if crash == 2:
                self.server.write_config(REDUNDANCY, ARCHIVED)
            self.server.start()
            moments.append((now(), state_of(self.client)))
        self.server.stop()
        for moment, state in moments:
            self.assertEqual(state_of(self.restore("--until", moment).client), state)

    def test_a_restored_store_goes_on_in_the_same_place(self):
        self.begin()
        self.write(5)
        self.back_up()
        self.write(5)
        fork = self.version()
        self.write(5, "abandoned")
        abandoned = self.version(), state_of(self.client)
        self.server.stop()
        self.server = self.restore("--until", fork, config={REDUNDANCY: ARCHIVED})
        self.server.stop()
        self.server.start("--backup-dir", self.place)
        self.write(5, "new")
        state = state_of(self.client)
        self.server.stop()
        self.assertEqual(state_of(self.restore().client), state)
        self.assertEqual(state_of(self.restore("--until", abandoned[0]).client), abandoned[1])

    def test_a_gap_or_a_damaged_segment_fails_the_restore(self):
        self.begin()
        self.write(5)
        self.back_up()
        versions = []
        for _ in range(3):
            self.write(5)
            versions.append(self.admin("wal-archive")["last"]["version"])
        self.assertEqual(self.backups()[0]["restorable_until"]["version"], versions[2])
        middle, last = sorted((self.place / "wal").glob("*.commits"))[-2:]
        whole = middle.read_bytes()
        middle.write_bytes(whole[:-20])
        self.assert_restore_fails(f"{middle.name} is truncated.*--until {versions[0]}")
        self.assertIn(middle.name, self.client.post("/admin/backups/1/verify").expect(503).text)
        middle.unlink()
        self.assert_restore_fails(f"has a gap.*to {versions[0]}")
        self.assertEqual(state_of(self.restore("--until", versions[0]).client)["c"][0], 10)
        middle.write_bytes(whole)
        last.unlink()
        self.assert_restore_fails("its end is missing")

    def test_wals_wait_while_the_place_is_away_but_not_without_bound(self):
        self.begin(settings={"backup": {"archive_backlog_mb": 1}})
        self.write(5)
        self.back_up()

        def while_away(count, condition):
            self.place.rename(self.server.root / "away")
            self.write(count, size=1000)
            self.admin("flush")
            eventually(condition)
            self.assertIn("have gone", eventually(lambda: self.archive()["problem"]))
            self.assertFalse(self.place.exists())
            (self.server.root / "away").rename(self.place)
            self.admin("wal-archive")
            eventually(lambda: len(self.blobs(type="WAL")) <= 2)

        while_away(100, lambda: self.archive()["backlog_bytes"] > 100_000)
        self.assertEqual(state_of(self.restore().client), state_of(self.client))
        while_away(2000, lambda: self.server.metric("wal_archive_gaps_total") > 0)
        self.assert_restore_fails("has a gap")
        self.back_up()
        self.assertEqual(state_of(self.restore().client), state_of(self.client))

    def test_the_longest_retention_applies_and_absent_keeps_none(self):
        self.begin({}, settings={"backup": {"archive_interval_seconds": 0.1}})
        self.write(5)
        self.admin("flush")
        eventually(lambda: len(self.blobs(type="WAL")) == 1)
        self.assertEqual(self.archive()["segments"], 0)

        def retain(collection, **retention):
            self.client.put(f"/collections/{collection}", {"blob_overrides": {"WAL": retention}})

        retain("brief", retention_hours=0.0003)
        retain("long", retention_days=2)
        self.write(5)
        eventually(lambda: self.archive()["segments"])
        self.assertEqual(self.archive()["retention_hours"], 48)
        self.client.delete("/collections/long").expect(204)
        eventually(lambda: self.archive()["segments"] == 0)
        self.assert_all_there()
        self.client.put("/collections/c/documents/a",
                        {"_redundancy": {"retention_hours": 0}}).expect(400)

    def test_encrypted_and_memory_only_fields_never_reach_the_backups_in_clear(self):
        keys = {"server.yaml": {"encryption": {"key_file": "keys"}}, "keys": "k1 " + "A" * 43 + "="}
        self.start(2, "--backup-dir", "backups", config={REDUNDANCY: ARCHIVED, **keys})
        self.place = self.server.root / "backups"
        self.client.put("/collections/c", {"field_overrides": {
            "card": {"encryption": "AES_256_GCM"}, "pin": {"mode": "NONE"}}}).expect(201)
        for name in "ab":
            self.client.put(f"/collections/c/documents/{name}",
                            {"card": "secret-card", "pin": "secret-pin", "open": "not-hidden"})
            self.back_up() if name == "a" else self.admin("wal-archive")
        stored = b"".join(content for content, _ in files_under(self.place).values())
        self.assertIn(b"not-hidden", stored)
        self.assertNotIn(b"secret", stored)
        document = self.restore(config=keys).client.get("/collections/c/documents/b").json
        self.assertEqual((document["card"], document.get("pin")), ("secret-card", None))


class KeptVersions(BackupTest):
    RULES = {"blob_types": {"METADATA": {"backup_on_change": True, "version_history": 3},
                            "MANIFEST": {"version_history": 2}, "WAL": {"retention_hours": 1}}}

    def versions(self, kind):
        return self.client.get("/admin/versions", type=kind).expect(200).json["versions"]

    def keeps_the_latest(self):
        for name in "abcde":
            self.write(1, name)
            self.admin("flush")
            self.versions("MANIFEST")
        self.client.delete("/collections/b").expect(204)
        kept = self.versions("metadata")
        contents = [self.client.get(f"/admin/versions/{version['id']}").expect(200).json
                    for version in kept]
        self.assertEqual(["".join(content["collections"]) for content in contents],
                         ["acde", "abcde", "abcd"])
        newest, _ = self.versions("MANIFEST")
        self.assertEqual(len(self.client.get(f"/admin/versions/{newest['id']}").body),
                         newest["size_bytes"])
        self.server.restart()
        self.assertEqual(self.versions("METADATA"), kept)
        self.assertNotEqual(self.versions("MANIFEST")[0]["file"], newest["file"])
        self.client.get("/admin/versions/..%2Fthemisdb-backups").expect(404)
        return kept

    def test_they_name_the_version_before_a_drop(self):
        self.begin(self.RULES)
        drop = self.keeps_the_latest()[0]
        self.assertEqual(len(list((self.place / "versions").glob("kept-METADATA*"))), 3)
        restored = self.restore("--until", drop["previous_version"])
        self.assertEqual("".join(state_of(restored.client)), "abcde")

    def test_they_are_kept_with_no_place_for_backups_too(self):
        for more in ({}, PLAIN):
            self.start(2, config={REDUNDANCY: {**self.RULES, **more}})
            self.assertIn("the WAL is not archived", self.server.log)
            self.keeps_the_latest()

    def test_time_keeps_the_last_copy_of_each_replaced_manifest(self):
        self.begin({"blob_types": {"MANIFEST": {"retention_days": 1}}})
        for _ in range(3):
            self.write(1)
            self.admin("flush")
            self.server.restart()
        files = [version["file"] for version in self.versions("MANIFEST")]
        self.assertEqual((len(files), len(set(files))), (4, 4))
        self.assertEqual(self.versions("METADATA"), [])


if __name__ == "__main__":
    unittest.main()
