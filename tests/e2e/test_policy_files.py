"""storage_redundancy.yaml, collections/*.yaml, check-config, and reloading them."""

import unittest
from pathlib import Path

from harness import ROOT, eventually, new_server, run_command, shared_data, start_server
from policy_harness import REDUNDANCY, fill, layouts, tables, traffic


def folder_files(folder):
    return {str(file.relative_to(folder)): file.read_text() for file in folder.rglob("*.yaml")}


class Checking(unittest.TestCase):
    def check(self, config, *flags):
        server = new_server(self, config=config)
        run = run_command("check-config", server.config_dir, *flags, cwd=server.root)
        self.assertEqual({path.name for path in server.root.iterdir()}, {"config"})
        return run

    def test_a_mistake_is_placed_by_file_and_line(self):
        tier = "storage_tiers:\n  hot:\n    "
        for name, text, message in [
            (REDUNDANCY, "global:\n  repair_after: 5",
             ":2: global.repair_after: unknown key; the nearest known key is "
             "'repair_after_seconds'"),
            (REDUNDANCY, "global:\n  default_redundancy_mode: RAID", ":2: global.default_red"),
            (REDUNDANCY, "global:\n  blob_metadata_store: consul", "not supported"),
            (REDUNDANCY, "blob_types:\n  WAL:\n    priority: URGENT", ":3: blob_types.WAL.prio"),
            (REDUNDANCY, "blob_types:\n  WAL:\n    replication_factor:", "has no value"),
            (REDUNDANCY, "blob_types:\n  WAL: {replication_factor: 0}", "replication_factor"),
            (REDUNDANCY, "blob_types:\n  SST_L9: {}", "SST_L2_PLUS"),
            (REDUNDANCY, "storage_tiers:\n  tepid: {path: a}", "warm"),
            (REDUNDANCY, tier + "erasure_coding: {data_shard: 2}", "is 'data_shards'"),
            (REDUNDANCY, tier + "targets: [a, ./a/]", "given twice"),
            (REDUNDANCY, tier + "targets: [{id: x, path: a}, {id: x, path: b}]", "the id 'x'"),
            (REDUNDANCY, tier + "targets: [{id: x}]", "either a path or an endpoint"),
            (REDUNDANCY, tier + "{path: a, type: OBJECT_STORAGE}", "does not fit"),
            (REDUNDANCY, tier + "path: s3://bucket", "endpoint"),
            (REDUNDANCY, tier + "endpoint: http://127.0.0.1/bucket", "s3://BUCKET"),
            (REDUNDANCY, tier + "{endpoint: s3://b, url: 'http://a:b@127.0.0.1'}", "no user"),
            ("collections/a.yaml", "redundancy:\n  mode: MIRROR\n  tier: tepid",
             "a.yaml:3: redundancy.tier: "),
            ("collections/a.yaml", "blob_overrides:\n  WAL:\n    copies: 2", "a.yaml:3: "),
            ("collections/a.yaml", "collection: a/b", "a.yaml:1: collection: "),
            ("storage_redundancy.yml", "", "rename"),
        ]:
            with self.subTest(text):
                run = self.check({name: text + "\n"})
                self.assertEqual(run.returncode, 1)
                self.assertIn(message, run.stderr)

    def test_data_directories_clash_with_hot_targets_and_with_each_other(self):
        run = self.check({REDUNDANCY: "storage_tiers: {hot: {path: a}}"}, "--data-dir", "b")
        self.assertIn("one or the other", run.stderr)
        self.assertIn("twice", self.check({}, "--data-dir", "a", "--data-dir", "a/").stderr)

    def test_it_says_when_a_start_would_need_a_token(self):
        self.assertIn("THEMISDB_TOKEN", self.check({"server.yaml": "listen: 0.0.0.0:1"}).stdout)

    def test_it_shows_the_layouts_and_what_cannot_be_met(self):
        output = self.check({
            REDUNDANCY: "storage_tiers: {HOT: {targets: [a, b, c]}}\n"
                        "blob_types: {wal: {retention_hours: 1, geo_replicate: true}}",
            "collections/big.yaml": "redundancy: {mode: mirror, replication_factor: 5}"}).stdout
        self.assertRegex(output, r"\(default\) +SST_L2_PLUS +warm +PARITY\(2\+1\) +1 +built-in")
        self.assertRegex(output, r"big +SST_L0 +hot +MIRROR\(3\), not MIRROR\(5\) +2 ")
        self.assertIn("too few targets: collections.big.redundancy asks for MIRROR(5)", output)
        self.assertRegex(output, "too few zones.*WAL")
        self.assertIn("too few targets: --tolerate 2", self.check({}, "--tolerate", "2").stdout)

    def test_it_says_what_would_have_no_effect(self):
        output = self.check({
            "server.yaml": "encryption: {key_file: absent.keys}",
            REDUNDANCY: "blob_types: {SST_L0: {write_concern: ALL, tier: archive}}",
            "collections/c.yaml": "blob_overrides: {WAL: {tier_down_after_days: 1}}"}).stdout
        for warning in ("blob_types.SST_L0.write_concern has no effect",
                        "tier archive has no targets", "absent.keys is missing",
                        "c.blob_overrides.WAL.tier_down_after_days has no"):
            self.assertIn(warning, output)


class Examples(unittest.TestCase):
    def start(self, files):
        return start_server(self, disks=0, config=files)

    def test_each_example_starts_without_a_policy_warning_and_lays_data_out_as_it_says(self):
        for example, collection, layout in [
            ("one-disk", "c", ("MIRROR", 1)), ("six-disks", "c", ("PARITY", 6)),
            ("three-tiers", "c", ("PARITY", 4)), ("three-tiers", "orders", ("MIRROR", 3)),
        ]:
            with self.subTest(example):
                client = self.start(folder_files(ROOT / "config" / example)).client
                warnings = client.get("/admin/config").json["warnings"]
                self.assertEqual([text for text in warnings if "will be offline" not in text], [])
                fill(client, collection)
                self.assertEqual(layouts(client, collection), {layout})

    def reference_folder(self):
        return folder_files(shared_data("../examples/three-tiers"))

    def test_the_reference_folder_gives_each_collection_its_fragments(self):
        server = self.start(self.reference_folder())
        for collection, layout in [("users", ("MIRROR", 3)), ("transactions", ("MIRROR", 5)),
                                   ("sessions", ("MIRROR", 1)), ("media_assets", ("PARITY", 9)),
                                   ("other", ("PARITY", 6))]:
            fill(server.client, collection)
            self.assertEqual(layouts(server.client, collection), {layout}, collection)
        self.assertIn("collections.media_assets.redundancy asks for PARITY(10+4)",
                      run_command("check-config", server.config_dir).stdout)

    def test_the_reference_folder_takes_writes_with_one_path_for_each_tier(self):
        files = self.reference_folder()
        text = files[REDUNDANCY]
        tiers = "".join(f"  {tier}: {{path: {tier}}}\n" for tier in ("hot", "warm", "cold"))
        files[REDUNDANCY] = (text[:text.index("  hot:")] + tiers + text[text.index("blob_types:"):])
        server = self.start(files)
        self.assertRegex(server.log, "(?s)too few targets.*too few zones")
        for collection in ("users", "transactions", "sessions", "media_assets"):
            server.client.put(f"/collections/{collection}/documents/a", {"n": 1}).expect(201)


class Reloading(unittest.TestCase):
    def start(self, **hot_reload):
        server = start_server(self, disks=4, config={
            REDUNDANCY: {"hot_reload": hot_reload},
            "collections/c.yaml": "redundancy: {replication_factor: 2}"})
        fill(server.client, "c")
        self.assertEqual(layouts(server.client, "c"), {("MIRROR", 2)})
        return server

    def test_an_edit_re_encodes_under_load_and_a_broken_one_changes_nothing(self):
        server = self.start(enabled=True, check_interval_seconds=0.05)
        with traffic(server, "c"):
            server.write_config("collections/c.yaml",
                                "redundancy: {mode: PARITY, data_shards: 3, parity_shards: 1}")
            eventually(lambda: layouts(server.client, "c") == {("PARITY", 4)})
            settings = server.client.get("/admin/config").json

            server.write_config("collections/c.yaml", "redundancy: {mode: MIROR}")
            eventually(lambda: server.metric("config_reload_failed") == 1)
        self.assertIn("c.yaml:1: redundancy.mode", server.log)
        self.assertEqual(server.client.get("/admin/config").json, settings)
        self.assertEqual(layouts(server.client, "c"), {("PARITY", 4)})
        self.assertEqual(tables(server.client, "c")[0]["redundancy"]["source"],
                         "collections.c.redundancy")

    def test_apply_to_new_blobs_only_leaves_the_old_ones(self):
        server = self.start(apply_to_new_blobs_only=True)
        for name in "cd":
            server.write_config(f"collections/{name}.yaml", "redundancy: {replication_factor: 3}")
        self.assertEqual(server.client.post("/admin/config/reload").json["changed"],
                         ["collections.c", "collections.d"])
        fill(server.client, "d")
        self.assertEqual(layouts(server.client, "d"), {("MIRROR", 3)})
        self.assertEqual(layouts(server.client, "c"), {("MIRROR", 2)})
        self.assertEqual(tables(server.client, "c")[0]["health"], "healthy")

    def test_a_target_can_be_added_but_not_taken_away_in_use(self):
        def hot(*paths):
            return {"storage_tiers": {"hot": {"targets": list(paths)}}}

        server = start_server(self, disks=0, config={REDUNDANCY: hot("a")})
        fill(server.client, "c")
        server.write_config(REDUNDANCY, {**hot("a", "b"), "global": {"io_timeout_seconds": 5}})
        self.assertEqual(server.client.post("/admin/config/reload").json,
                         {"changed": ["storage_tiers.hot"],
                          "needs_restart": ["global.io_timeout_seconds"]})
        eventually(lambda: server.client.get("/health").json == {"status": "ok", "tolerates": 1})
        server.write_config(REDUNDANCY, hot("b"))
        self.assertIn("drain", server.client.post("/admin/config/reload").expect(400).text)


class Tiers(unittest.TestCase):
    def test_an_unread_table_or_a_full_tier_moves_data_down_into_compressed_fragments(self):
        for cause in ({"tier_down_after_days": 0.00001}, {"max_capacity_gb": 0.000001}):
            with self.subTest(cause):
                client = start_server(self, disks=0, config={
                    "server.yaml": "rocksdb: {compression: none}",
                    REDUNDANCY: {"global": {"default_replication_factor": 1}, "storage_tiers": {
                        "hot": {"path": "hot"}, "warm": {"path": "warm", **cause},
                        "cold": {"path": "cold", "compression": "zstd"}}}}).client
                fill(client, "c")
                [table] = eventually(
                    lambda: [blob for blob in tables(client, "c") if blob["tier"] == "cold"])
                fragment = Path(table["locations"][0]["path"])
                self.assertEqual(fragment.parent.name, "cold")
                self.assertLess(fragment.stat().st_size, table["size_bytes"] * 0.75)
                self.assertEqual(client.get("/collections/c/export").text.count("\n"), 500)


class TrackingOff(unittest.TestCase):
    off = "global: {enable_blob_tracking: false}"

    def test_the_directory_is_an_ordinary_rocksdb_one(self):
        server = start_server(self, config={REDUNDANCY: self.off})
        fill(server.client, "c")
        server.restart().client.get("/collections/c/documents/7").expect(200)
        self.assertTrue(list(server.data_dirs[0].glob("*.sst")))
        self.assertIs(server.client.get("/admin/config").json["global"]["enable_blob_tracking"],
                      False)
        server.client.post("/admin/config/reload").expect(200)

    def test_a_tracked_directory_is_not_opened_as_an_empty_one(self):
        server = start_server(self)
        server.stop()
        server.write_config(REDUNDANCY, self.off)
        self.assertFalse(server.try_start())
        self.assertIn("holds tracked blobs", server.log)
