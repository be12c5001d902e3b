"""A store that ran without blob tracking is adopted once it is switched on."""

import shutil
import unittest

from harness import eventually, start_server


class Adoption(unittest.TestCase):
    def test_a_killed_plain_store_becomes_blobs_that_outlive_its_directory(self):
        config = {"storage_redundancy.yaml": {"global": {"enable_blob_tracking": False}}}
        server = start_server(self, config=config)
        client, plain = server.client, server.data_dirs[0]
        client.put("/collections/c/indexes/n", {"fields": ["n"]}).expect(201)
        client.post("/collections/c/import", [{"n": n} for n in range(1000)]).expect(200)
        client.post("/admin/compact").expect(200)
        client.put("/collections/c/documents/in-the-wal", {"n": 7}).expect(201)
        before = client.get("/collections/c/export").body
        server.kill()
        self.assertTrue(list(plain.glob("*.sst")))

        server.write_config("storage_redundancy.yaml", {"global": {"enable_blob_tracking": True}})
        server.data_dirs += [server.root / "new1", server.root / "new2"]
        server.start()
        self.assertEqual(client.get("/collections/c/export").body, before)
        eventually(lambda: client.get("/health").json == {"status": "ok", "tolerates": 1})
        self.assertFalse(list(plain.glob("*.sst")))
        tables = client.get("/admin/blobs", type="SST_L2_PLUS").json["blobs"]
        self.assertEqual([(blob["collection"], blob["redundancy"]["mode"]) for blob in tables],
                         [("c", "PARITY")])

        server.stop()
        shutil.rmtree(plain)
        server.start()
        self.assertEqual(client.get("/collections/c/export").body, before)
        self.assertEqual(client.post("/collections/c/count", {"where": "n == 7"}).json["count"], 2)
