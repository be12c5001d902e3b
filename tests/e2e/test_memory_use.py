"""What the server keeps in memory, and what it leaves to the kernel."""

import subprocess
import unittest
from pathlib import Path

from harness import start_server

MIB = 1 << 20


def may_use_huge_pages(process):
    return "THP_enabled:\t1" in Path(f"/proc/{process}/status").read_text()


def output_of(*command):
    return subprocess.check_output(command, text=True).split()


class MemoryUse(unittest.TestCase):
    def test_only_a_large_budget_has_huge_pages(self):
        for memory_mb, expected in ((1023, False), (1024, may_use_huge_pages("self"))):
            server = start_server(self, flags=["--memory-mb", memory_mb])
            self.assertEqual(may_use_huge_pages(server.process.pid), expected)

    def test_a_document_that_was_read_stays_cached_when_it_is_replaced(self):
        server = start_server(self)
        path = "/collections/users/documents/ann"
        server.client.put(path, {"n": 1}).expect(201)
        server.client.get(path).expect(200)
        server.client.put(path, {"n": 2}).expect(200)
        hits = server.metric("record_cache_hits_total")
        self.assertEqual(server.client.get(path).json["n"], 2)
        self.assertGreater(server.metric("record_cache_hits_total"), hits)

    def test_a_long_log_leaves_the_kernels_cache_and_still_recovers(self):
        server = start_server(self, flags=["--memory-mb", 1024])
        [folder] = server.data_dirs
        if output_of("stat", "--file-system", "--format=%T", folder) == ["tmpfs"]:
            self.skipTest("tmpfs keeps every file in memory")
        for number in range(24):
            server.client.put(f"/collections/c/documents/{number}", {"s": "x" * MIB}).expect(201)
        log = max(folder.iterdir(), key=lambda file: file.stat().st_size)
        self.assertGreater(log.stat().st_size, 24 * MIB)
        [cached] = output_of("fincore", "--bytes", "--noheadings", "--output=RES", log)
        self.assertLess(int(cached), 8 * MIB)
        server.kill()
        self.assertEqual(server.start().client.post("/collections/c/count", {}).json, {"count": 24})
