"""Shorthand for tests that back a server up and restore it."""

from pathlib import Path

from disk_harness import DiskTest
from harness import new_server, run_command
from policy_harness import REDUNDANCY

ARCHIVED = {"blob_types": {"WAL": {"retention_hours": 24}}}
PLAIN = {"global": {"enable_blob_tracking": False}}


def files_under(*directories):
    """Every file's bytes and time of change, by its path."""
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for directory in directories
            for path in Path(directory).rglob("*") if path.is_file()}


def state_of(client):
    """The settings, index definitions and documents of every collection."""
    state = {}
    for collection in client.get("/collections").expect(200).json["collections"]:
        path = f"/collections/{collection['name']}"
        indexes = client.get(f"{path}/indexes").expect(200).json["indexes"]
        state[collection["name"]] = (
            collection["count"], collection.get("redundancy"),
            [(index["name"], index["fields"], index["entries"]) for index in indexes],
            client.get(f"{path}/export").expect(200).text.splitlines())
    return state


class BackupTest(DiskTest):
    """The server backs up to `place`."""

    def begin(self, redundancy=ARCHIVED, disks=2, settings=None):
        self.start(disks, "--backup-dir", "backups",
                   config={REDUNDANCY: redundancy, "server.yaml": settings or {}})
        self.place = self.server.root / "backups"

    def back_up(self):
        return self.client.post("/admin/backups").expect(201).json

    def backups(self):
        return self.client.get("/admin/backups").expect(200).json["backups"]

    def archive(self):
        return self.client.get("/admin/wal-archive").expect(200).json

    def version(self, collection="c"):
        reply = self.client.get(f"/collections/{collection}/documents", limit=1).expect(200)
        return reply.headers["X-ThemisDB-Version"]

    def try_restore(self, *flags, disks=1, **options):
        """Gives a server that has not started, and the run that was to fill its disks."""
        server = new_server(self, disks=disks, **options)
        targets = [flag for disk in server.data_dirs for flag in ("--data-dir", disk)]
        source = ["--from", self.place] if self.place else []
        return server, run_command("restore", *source, "--config", server.config_dir, *targets,
                                   *flags, env=server.env)

    def restore(self, *flags, **options):
        server, run = self.try_restore(*flags, **options)
        self.assertEqual(run.returncode, 0, run.stderr)
        self.output = run.stdout
        return server.start()

    def assert_restore_fails(self, reason, *flags):
        server, run = self.try_restore(*flags, disks=2)
        self.assertEqual(run.returncode, 1, run.stdout)
        self.assertRegex(run.stderr, reason)
        self.assertEqual(files_under(*server.data_dirs), {})
        return run.stderr
