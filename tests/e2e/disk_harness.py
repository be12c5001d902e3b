"""Shorthand for tests that take disks away."""

import itertools
import random
import shutil
import threading
import unittest
from pathlib import Path

from data_harness import pages
from harness import eventually, start_server


def document_for(key, size=300):
    """The same for the same key. Its text does not compress much."""
    return {"key": key, "text": random.Random(key).randbytes(size // 2).hex()}


def flip_byte(path, offset=100):
    with open(path, "r+b") as file:
        file.seek(offset)
        byte = file.read(1)[0]
        file.seek(offset)
        file.write(bytes([byte ^ 0x10]))


def bytes_under(directories):
    """The space that their files take on the disk."""
    return sum(file.stat().st_blocks * 512 for directory in directories
               for file in Path(directory).iterdir())


class Writers:
    """Threads that write until they are stopped or the server goes."""

    def __init__(self, test, count=4):
        self.test, self.refusals, self.acknowledged = test, [], 0
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=self._run) for _ in range(count)]

    def _run(self):
        while not self._stop.is_set():
            try:
                self.test.write(1)
                self.acknowledged += 1
            except AssertionError as refusal:
                self.refusals.append(refusal)
            except Exception:
                return

    def wait_for(self, count):
        goal = self.acknowledged + count
        eventually(lambda: self.acknowledged >= goal or self.refusals)

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        for thread in self._threads:
            thread.join()


class DiskTest(unittest.TestCase):
    """`written` holds the acknowledged documents of each collection."""

    def start(self, disks, *flags, **options):
        self.server = start_server(self, disks=disks, flags=flags, **options)
        self.disks = list(self.server.data_dirs)
        self.written = {}

    @property
    def client(self):
        return self.server.client

    def write(self, count, collection="c", size=300, **parameters):
        documents = {key: document_for(key, size)
                     for key in (f"{random.getrandbits(64):016x}" for _ in range(count))}
        operations = [{"op": "put", "collection": collection, "id": key, "document": document}
                      for key, document in documents.items()]
        self.client.post("/batch", {"operations": operations}, **parameters).expect(200)
        self.written.setdefault(collection, {}).update(documents)

    def write_tables(self, count, collection="c", size=300):
        """Leaves them in the layout of deep tables."""
        self.write(count, collection, size)
        self.admin("compact", collection=collection)

    def each_pair(self):
        """Gives every pair of disks, each time with the stopped server's disks as they are now."""
        shutil.copytree(self.server.root, self.server.root / "saved")
        saved = self.written
        for pair in itertools.combinations(self.disks, 2):
            for disk in self.disks:
                shutil.rmtree(disk, ignore_errors=True)
                shutil.copytree(self.server.root / "saved" / disk.name, disk)
            self.written = {name: dict(documents) for name, documents in saved.items()}
            yield pair
            self.server.kill()

    def assert_all_there(self, *collections):
        for collection in collections or self.written:
            path = f"/collections/{collection}/documents"
            found = {document["_id"]: {"key": document["key"], "text": document["text"]}
                     for page in pages(lambda cursor: self.client.get(path, limit=5000,
                                                                      cursor=cursor))
                     for document in page["documents"]}
            wrong = [key for key, document in self.written[collection].items()
                     if found.get(key) != document]
            self.assertEqual(wrong, [])

    def admin(self, route, body=None, **parameters):
        return self.client.post(f"/admin/{route}", body, **parameters).expect(200).json

    def blobs(self, **filters):
        return self.client.get("/admin/blobs", limit=10000, **filters).expect(200).json["blobs"]

    def health(self):
        return self.client.get("/health").expect(200).json

    def target(self, disk):
        targets = self.client.get("/admin/targets").expect(200).json["targets"]
        return next(target for target in targets if target["path"] == str(disk))

    def await_state(self, disk, state):
        eventually(lambda: self.target(disk)["state"] == state)

    def await_healthy(self):
        eventually(lambda: self.health()["status"] == "ok")

    def metric(self, name):
        return self.server.metric(name)

    @staticmethod
    def detach(*disks):
        for disk in disks:
            disk.rename(f"{disk}.away")

    @staticmethod
    def attach(*disks):
        for disk in disks:
            Path(f"{disk}.away").rename(disk)
