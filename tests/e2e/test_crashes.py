"""kill -9 under concurrent writes."""

import http.client
import itertools
import random
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

from data_harness import pages
from harness import eventually, start_server


def run_until_killed(server, workers, steps):
    """Calls each worker over and over, and kills the server once they have made that many steps."""
    done = itertools.count()
    enough, killed = threading.Event(), threading.Event()

    def repeat(worker):
        try:
            while True:
                worker()
                if next(done) == steps:
                    enough.set()
        except (OSError, http.client.HTTPException):
            if not killed.is_set():
                raise
        finally:
            enough.set()

    with ThreadPoolExecutor(len(workers)) as pool:
        running = [pool.submit(repeat, worker) for worker in workers]
        enough.wait()
        killed.set()
        server.kill()
    for future in running:
        future.result()


class Writer:
    """Changes documents of its own, and remembers what was acknowledged."""

    def __init__(self, server, name):
        self.server, self.name = server, name
        self.random = random.Random(name)
        self.serials = itertools.count()
        self.acknowledged = {}
        self.in_doubt = None

    def __call__(self):
        key = f"{self.name}-{self.random.randrange(40)}"
        path = f"/collections/c/documents/{key}"
        if self.acknowledged.get(key) and self.random.random() < 0.2:
            self.in_doubt = (key, None)
            self.server.client.delete(path).expect(204)
        else:
            serial = f"{self.name}-{next(self.serials)}"
            self.in_doubt = (key, serial)
            tags = self.random.sample(range(9), 3)
            reply = self.server.client.put(path, {"serial": serial, "tags": tags})
            reply.expect(200 if self.acknowledged.get(key) else 201)
        self.acknowledged.update([self.in_doubt])

    def expected(self, stored):
        """The last write may or may not have happened."""
        if self.in_doubt and stored.get(self.in_doubt[0]) == self.in_doubt[1]:
            self.acknowledged.update([self.in_doubt])
        return {key: serial for key, serial in self.acknowledged.items() if serial}


class Crashes(unittest.TestCase):
    def assert_index_agrees(self, client, name):
        path = f"/collections/c/indexes/{name}"
        eventually(lambda: client.get(path).expect(200).json["state"] == "ready")
        result = client.post(f"{path}/verify").expect(200).json
        self.assertEqual((result["missing"], result["extra"]), (0, 0))

    def test_twenty_kills_lose_nothing_acknowledged_and_indexes_agree(self):
        server = start_server(self, disks=3)
        client = server.client
        client.put("/collections/c/indexes/serial", {"fields": ["serial"], "unique": True})
        client.put("/collections/c/indexes/tags", {"fields": ["tags"]})
        client.put("/collections/c/views/tags", {"group_by": "tags"})
        writers = [Writer(server, f"w{number}") for number in range(6)]

        def rebuild():
            server.client.post("/collections/c/indexes/tags/rebuild").expect(200)

        def flush():
            server.client.post("/admin/flush").expect(200)

        for number in range(20):
            run_until_killed(server, writers + [[], [rebuild], [flush]][number % 3],
                             steps=100 + 7 * number)
            server.start()
            listed = pages(lambda cursor: client.get("/collections/c/documents", cursor=cursor))
            documents = [document for page in listed for document in page["documents"]]
            stored = {document["_id"]: document["serial"] for document in documents}
            self.assertEqual(stored, {key: serial for writer in writers
                                      for key, serial in writer.expected(stored).items()})
            self.assertEqual(client.get("/collections/c").json["count"], len(stored))
            self.assert_index_agrees(client, "serial")
            self.assert_index_agrees(client, "tags")
            for group in client.get("/collections/c/views/tags/groups").json["groups"]:
                self.assertEqual(group["count"], sum(group["key"] in d["tags"] for d in documents))

    def test_transfers_keep_the_total_in_every_snapshot(self):
        server = start_server(self, disks=3)
        accounts = [(bank, str(number)) for bank in ("north", "south") for number in range(4)]
        for bank, number in accounts:
            server.client.put(f"/collections/{bank}/documents/{number}", {"balance": 100})
        statuses = set()

        def transfer():
            amount, operations = random.randrange(1, 30), []
            for (bank, number), change in zip(random.sample(accounts, 2), (-amount, amount)):
                account = server.client.get(f"/collections/{bank}/documents/{number}").json
                operations.append({"op": "put", "collection": bank, "id": number,
                                   "if_version": account["_version"],
                                   "document": {"balance": account["balance"] + change}})
            statuses.add(server.client.post("/batch", {"operations": operations}).status)

        def audit():
            client = server.client
            snapshot = client.post("/snapshots").expect(201).json["snapshot"]
            balances = [client.get(f"/collections/{bank}/documents/{number}", snapshot=snapshot)
                        .expect(200).json["balance"] for bank, number in accounts]
            client.delete(f"/snapshots/{snapshot}").expect(204)
            self.assertEqual(sum(balances), 100 * len(accounts))

        for _ in range(5):
            run_until_killed(server, [transfer] * 6 + [audit] * 2, steps=250)
            server.start()
            audit()
        self.assertEqual(statuses, {200, 412})
