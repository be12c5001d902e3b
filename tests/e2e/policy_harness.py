"""Tables to watch, and load to run beside a change of their layout."""

import contextlib
import itertools
import threading
from pathlib import Path

REDUNDANCY = "storage_redundancy.yaml"


def fill(client, collection, count=500):
    rows = "".join(f'{{"_id":"{n}","text":"{n ** 40}"}}\n' for n in range(count))
    client.post(f"/collections/{collection}/import", rows).expect(200)
    client.post("/admin/compact", collection=collection).expect(200)


def tables(client, collection):
    return client.get(f"/admin/collections/{collection}/blobs", type="SST_L2_PLUS").json["blobs"]


def layouts(client, collection):
    """The mode and the number of fragment files that are really there, for each table."""
    return {(blob["redundancy"]["mode"],
             len({Path(place["path"]).parent for place in blob["locations"]
                  if Path(place["path"]).exists()})) for blob in tables(client, collection)}


@contextlib.contextmanager
def traffic(server, collection):
    """Reads a filled collection and writes another. Any failed request fails the test."""
    failures, done = [], threading.Event()

    def run():
        try:
            for n in itertools.takewhile(lambda _: not done.is_set(), itertools.count()):
                found = server.client.post(f"/collections/{collection}/count",
                                           {"where": "text != ''"}).expect(200)
                assert found.json["count"] == 500, found.text
                server.client.put(f"/collections/traffic/documents/{n}", {}).expect(201)
        except Exception as failure:
            failures.append(failure)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    if failures:
        raise failures[0]
