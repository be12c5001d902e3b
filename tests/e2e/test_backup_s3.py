"""Backups to Ceph's S3 gateway."""

import base64
import os
import unittest
import uuid

from backup_harness import ARCHIVED, BackupTest, state_of
from harness import eventually
from policy_harness import REDUNDANCY
from s3_service import CREDENTIALS, Ceph, FaultyProxy


class BackupsInABucket(BackupTest):
    @classmethod
    def setUpClass(cls):
        cls.ceph = Ceph()
        cls.addClassCleanup(cls.ceph.close)
        cls.ceph.start()

    def setUp(self):
        self.bucket = f"b{uuid.uuid4().hex}"
        self.proxy = FaultyProxy(self.ceph.port)
        self.addCleanup(self.proxy.close)
        self.place, self.url = f"s3://{self.bucket}/a/b", f"http://127.0.0.1:{self.proxy.port}"
        self.settings = {"server.yaml": {"backup": {"endpoint": self.place, "url": self.url}}}
        self.start(2, env=CREDENTIALS, config={REDUNDANCY: ARCHIVED, **self.settings})

    def test_backups_are_incremental_and_restore_to_a_moment(self):
        noise = [base64.b64encode(os.urandom(100_000)).decode() for _ in range(70)]
        self.client.post("/collections/large/import", [{"noise": n} for n in noise]).expect(200)
        first = self.back_up()
        self.write(20)
        self.assertLess(self.back_up()["copied_bytes"], first["size_bytes"] / 100)
        self.write(20, "later")
        version, state = self.version(), state_of(self.client)
        self.client.delete("/collections/c").expect(204)
        self.admin("wal-archive")
        self.client.delete("/admin/backups/1").expect(204)
        self.admin("backups/2/verify")
        keys = self.ceph.keys(self.bucket)
        self.assertIn("a/b/meta/2", keys)
        self.assertEqual([key for key in keys if "/1" in key or ".tmp" in key], [])

        restored = self.restore("--s3-url", self.url, "--until", version, env=CREDENTIALS, disks=3)
        self.assertEqual(state_of(restored.client), state)
        self.place = None
        restored = self.restore(config=self.settings, env=CREDENTIALS)
        self.assertEqual(state_of(restored.client), state_of(self.client))

    def test_an_outage_fails_a_backup_and_only_delays_the_archive(self):
        self.write(20)
        self.back_up()
        self.proxy.choose_fault = lambda method, path: "503" if method == "PUT" else None
        self.write(20)
        self.client.post("/admin/backups", wait=120).expect(503, "unavailable")
        eventually(lambda: self.server.metric("wal_archive_failing"))
        self.write(20)
        self.proxy.choose_fault = lambda method, path: None
        self.admin("wal-archive")
        self.assertEqual([backup["id"] for backup in self.backups()], ["1"])
        restored = self.restore("--s3-url", self.url, env=CREDENTIALS)
        self.assertEqual(state_of(restored.client), state_of(self.client))


if __name__ == "__main__":
    unittest.main()
