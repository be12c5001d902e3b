"""The command line, variables, server.yaml, reloading and signals."""

import signal
import unittest

from harness import ROOT, eventually, new_server, run_command, start_server


class CommandLine(unittest.TestCase):
    def test_help_and_version_succeed_and_a_misspelt_flag_does_not(self):
        self.assertIn("--data-dir", run_command("serve", "--help").stdout)
        self.assertRegex(run_command("--version").stdout, r"^themisdb \d+\.\d+\.\d+")
        self.assertEqual(run_command().returncode, 2)
        run = run_command("serve", "--datadir", "x")
        self.assertEqual(run.returncode, 2)
        self.assertIn("--datadir", run.stderr)

    def test_flags_beat_variables_which_beat_the_file(self):
        server = new_server(self, config={"server.yaml": "memory_mb: 100\n"})

        def memory_mb(*flags):
            shown = server.start(*flags).client.get("/admin/config").expect(200).json
            server.stop()
            return shown["memory_mb"]

        self.assertEqual(memory_mb(), 100)
        server.env = {"THEMISDB_MEMORY_MB": "200", "THEMISDB_SOMETHING_ELSE": "x"}
        self.assertEqual(memory_mb(), 200)
        self.assertEqual(memory_mb("--memory-mb", "300"), 300)

    def test_a_bad_flag_or_variable_is_named_and_nothing_is_created(self):
        server = new_server(self)
        for flags, env, named in [
            (["--memory-mb", "lots"], {}, "--memory-mb: must be a whole number"),
            ([], {"THEMISDB_TOLERATE": "-1"}, "THEMISDB_TOLERATE: must be a whole number"),
            ([], {"THEMISDB_FORCE_DEGRADED": "maybe"}, "must be true or false"),
            (["--backup-dir", "ftp://b"], {}, "must be s3://BUCKET"),
        ]:
            with self.subTest(named):
                server.env = env
                self.assertFalse(server.try_start(*flags))
                self.assertIn(named, server.log)
                self.assertFalse(server.data_dirs[0].exists())

    def test_a_bad_or_taken_address_is_explained(self):
        server = start_server(self)
        for address, reason in [("8765", "HOST:PORT"), ("127.0.0.1:99999", "HOST:PORT"),
                                (f"127.0.0.1:{server.port}", "already in use")]:
            run = run_command("serve", "--listen", address, "--data-dir", server.root / "other")
            self.assertEqual(run.returncode, 1)
            self.assertIn(reason, run.stderr)

    def test_a_second_server_on_the_same_directory_is_refused(self):
        server = start_server(self)
        run = run_command("serve", "--listen", "127.0.0.1:0", "--data-dir", server.data_dirs[0])
        self.assertEqual(run.returncode, 1, run.stderr)
        server.client.get("/ready").expect(200)

    def test_a_relative_path_in_the_file_starts_from_its_folder(self):
        server = start_server(self, disks=0, config={"server.yaml": "data_dirs: [here]\n"})
        self.assertTrue(any((server.config_dir / "here").iterdir()))

    def test_the_manual_names_every_setting(self):
        shown = start_server(self).client.get("/admin/config").json
        manual = (ROOT / "docs" / "configuration.md").read_text()
        for section in ("auth", "cors", "limits", "log", "rocksdb", "tls", "ttl"):
            for key in shown[section]:
                self.assertIn(f"`{section}.{key}`", manual)


class Reloading(unittest.TestCase):
    def setUp(self):
        self.server = start_server(self, config={"server.yaml": "log:\n  level: info\n"})

    def reload(self, content):
        self.server.write_config("server.yaml", content)
        return self.server.client.post("/admin/config/reload")

    def settings(self):
        return self.server.client.get("/admin/config").expect(200).json

    def test_the_reply_says_what_changed_and_what_needs_a_restart(self):
        reply = self.reload("memory_mb: 64\nlog: {level: WARNING}\n").expect(200)
        self.assertEqual(reply.json, {"changed": ["log.level"], "needs_restart": ["memory_mb"]})
        self.assertEqual(self.settings()["log"]["level"], "warning")
        self.assertEqual(self.settings()["memory_mb"], 512)

    def test_sighup_reloads_and_a_failed_one_leaves_the_server_running(self):
        self.server.write_config("server.yaml", "limits: {connections: 77}\n")
        self.server.process.send_signal(signal.SIGHUP)
        eventually(lambda: self.settings()["limits"]["connections"] == 77)
        self.server.write_config("server.yaml", "limits: {connections: many}\n")
        self.server.process.send_signal(signal.SIGHUP)
        eventually(lambda: "the reload failed" in self.server.log)
        self.assertEqual(self.settings()["limits"]["connections"], 77)

    def test_a_mistake_is_placed_by_file_and_line_and_changes_nothing(self):
        before = self.settings()
        for text, detail in [
            ("limits:\n  conections: 5", ":3: limits.conections: unknown key; the nearest known "
                                         "key is 'connections'"),
            ("memory: 5", "the nearest known key is 'memory_mb'"),
            ("limits:\n  nesting: deep", ":3: limits.nesting: must be a whole number"),
            ("limits:\n  nesting:", ":3: limits.nesting: has no value"),
            ("limits:\n  query_seconds: .nan", "must be a number"),
            ("limits: 5", ":2: limits: must be a mapping"),
            ("threads: 1\nthreads: 2", ":3: threads: is given twice"),
            ("rocksdb: {compression: zip}", "lz4"),
            ("limits:\n\tnesting: 5", "tabs"),
            ("threads: [1", "not valid YAML"),
            ("---\nthreads: 1", "second document"),
            ("cors: &a\n  origins: *a", "alias"),
            ("cors: {origins: ['*']}", "no token"),
            ("cors: {origins: ['https://a.example/']}", "not an origin"),
            ("tls: {key_file: k.pem}", ":2: tls: needs both"),
            ("tls: {key_file: k.pem, certificate_file: c.pem}", "c.pem: No such file"),
            ("force_degraded: true", "unknown key"),
        ]:
            with self.subTest(text):
                reply = self.reload("log: {level: error}\n" + text + "\n")
                self.assertIn(detail, reply.expect(400, "invalid_request").json["detail"])
        self.assertEqual(self.settings(), before)

    def test_the_file_reads_the_same_however_an_editor_saved_it(self):
        text = "# Größe\nlimits:\n  connections: {}\n"
        for number, (encoding, line_end) in enumerate([
            ("utf-8-sig", "\n"), ("utf-8", "\r\n"), ("utf-8", "\r"), ("utf-16", "\r\n"),
            ("utf-16-be", "\n"), ("cp1252", "\r\n"),
        ], start=50):
            with self.subTest(encoding=encoding, line_end=line_end):
                saved = text.format(number).replace("\n", line_end).encode(encoding)
                self.reload(saved).expect(200)
                self.assertEqual(self.settings()["limits"]["connections"], number)
