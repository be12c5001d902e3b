"""themisdb inspect."""

import shutil
import unittest

from backup_harness import PLAIN, files_under
from disk_harness import DiskTest
from harness import run_command
from policy_harness import REDUNDANCY


class Inspect(DiskTest):
    def fill(self, disks, **options):
        """Ends as after a crash, with one document only in the WAL."""
        self.start(disks, **options)
        self.client.put("/collections/users/indexes/age", {"fields": ["age"]}).expect(201)
        self.write_tables(150)
        self.client.put("/collections/users/documents/alice", {"age": 30}).expect(201)
        self.client.put("/collections/users/documents/%1B%5B2J%0A", {}).expect(201)
        self.server.kill()

    def inspect(self, *flags, status=0, disks=None):
        disks = disks or self.disks
        before = files_under(*disks), [disk.exists() for disk in disks]
        run = run_command("inspect", *[f"--data-dir={disk}" for disk in disks], *flags)
        self.assertEqual(run.returncode, status, run.stderr)
        self.assertEqual((files_under(*disks), [disk.exists() for disk in disks]), before)
        return run.stdout + run.stderr

    def test_it_shows_targets_blobs_and_keys_and_changes_nothing(self):
        self.fill(3)
        (self.server.root / "blank").mkdir()
        output = self.inspect(disks=[*self.disks, self.server.root / "blank",
                                     self.server.root / "absent"])
        self.assertRegex(output, rf"disk1 +hot +- +online +\d+ +{self.disks[0]}")
        self.assertRegex(output, r"\.sst +SST_L2_PLUS +c +\d+ .*PARITY.* healthy")
        self.assertIn("  entity:users:alice\n", output)
        self.assertIn("  idx:users:age:30:alice\n", output)
        self.assertIn("--limit 0", output)
        self.assertNotIn("\x1b", output)
        self.assertEqual(self.inspect("--limit", 0).count("  entity:c:"), 150)
        chosen = self.inspect("--collection", "users", "--values")
        self.assertRegex(chosen, r'entity:users:alice = version \d+ \{"age":30\}')
        self.assertNotIn("entity:c:", chosen)
        self.assertIn("no collection 'x'", self.inspect("--collection", "x", status=1))

    def test_it_shows_what_is_left_of_a_store_that_would_not_start(self):
        self.fill(3)
        shutil.rmtree(self.disks[0])
        self.assertIn("entity:c:", self.inspect())
        shutil.rmtree(self.disks[1])
        output = self.inspect(status=1)
        self.assertIn("a server would not start", output)
        self.assertRegex(output, r"SST_L2_PLUS +c .* lost")
        self.assertIn("unreadable", output)
        self.assertIn("entity:users:alice", output)

    def test_it_reads_a_plain_directory(self):
        self.fill(1, config={REDUNDANCY: PLAIN})
        self.assertIn("idx:users:age:30:alice", self.inspect())

    def test_it_refuses_a_running_server_and_a_place_with_no_store(self):
        self.start(1)
        self.assertIn("in use", run_command("inspect", "--data-dir", self.disks[0]).stderr)
        self.assertIn("no store", self.inspect(status=1, disks=[self.server.root / "absent"]))


if __name__ == "__main__":
    unittest.main()
