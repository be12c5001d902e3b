"""Takes the picture of the console that the documentation shows.

Usage: python3 tests/e2e/console_screenshot.py docs/console.png
"""

import sys
from contextlib import closing

from browser import Browser
from disk_harness import document_for
from harness import Server

POLICIES = {
    "customers": {"mode": "MIRROR", "replication_factor": 3},
    "orders": {"mode": "PARITY", "data_shards": 4, "parity_shards": 2},
    "payments": {"mode": "PARITY", "data_shards": 3, "parity_shards": 3},
}


def load(client):
    for (name, policy), count in zip(POLICIES.items(), (8_000, 60_000, 24_000)):
        client.put(f"/collections/{name}", {"redundancy": policy}).expect(201)
        for first in range(0, count, 8_000):
            documents = [document_for(f"{name}{number}")
                         for number in range(first, min(first + 8_000, count))]
            client.post(f"/collections/{name}/import", documents).expect(200)
            client.post("/admin/flush", collection=name).expect(200)
    client.put("/collections/orders/indexes/key", {"fields": ["key"]}).expect(201)
    client.post("/admin/scrub").expect(200)


def main(picture):
    with Server(disks=6, flags=["--tolerate", "2"]) as server, closing(Browser()) as browser:
        load(server.start().client)
        browser.emulate(1280, 900, scale=1.5)
        browser.open(f"{server.url}/console")
        browser.click(selector=".target:nth-child(2) label")
        browser.see("nothing would be lost")
        browser.screenshot(picture)


if __name__ == "__main__":
    main(sys.argv[1])
