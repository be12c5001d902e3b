"""A cold tier on Ceph's S3 gateway."""

import base64
import collections
import random
import ssl
import tempfile
import unittest
import uuid

from harness import eventually, make_certificate, new_server
from policy_harness import REDUNDANCY, fill, tables, traffic
from s3_service import ACCESS_KEY, CREDENTIALS, SECRET_KEY, Ceph, FaultyProxy


class ColdTier(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.ceph = Ceph()
        cls.addClassCleanup(cls.ceph.close)
        cls.ceph.start()

    def setUp(self):
        self.bucket = f"b{uuid.uuid4().hex}"
        self.proxy = FaultyProxy(self.ceph.port)
        self.addCleanup(self.proxy.close)

    def start(self, env=CREDENTIALS, **cold):
        self.server = new_server(self, disks=0, env=env, config={REDUNDANCY: {"storage_tiers": {
            "hot": {"targets": ["hot1", "hot2"], "replication_factor": 2},
            "warm": {"targets": ["warm1", "warm2", "warm3"], "data_shards": 2, "parity_shards": 1},
            "cold": {"id": "bucket", "endpoint": f"s3://{self.bucket}/a/b",
                     "url": f"http://127.0.0.1:{self.proxy.port}", **cold}}}})
        self.client = self.server.start().client

    def target(self):
        targets = self.client.get("/admin/targets").json["targets"]
        return next(target for target in targets if target["tier"] == "cold")

    def await_state(self, state):
        eventually(lambda: self.target()["state"] == state, 120)

    def move(self, collection, tier):
        [table] = tables(self.client, collection)
        return self.client.post(f"/admin/blobs/{table['id']}/tier", {"target_tier": tier}, wait=120)

    def fragments(self):
        return [key for key in self.ceph.keys(self.bucket) if key != "a/b/label"]

    def fill_large(self):
        """A table of several upload parts. Gives its export."""
        noise = random.Random(1)
        rows = b"".join(b'{"_id":"%d","noise":{"$binary":"%s"}}\n'
                        % (n, base64.b64encode(noise.randbytes(100_000))) for n in range(120))
        self.client.post("/collections/large/import", rows).expect(200)
        self.client.post("/admin/compact", collection="large").expect(200)
        return self.client.get("/collections/large/export").body

    def test_a_table_goes_to_the_bucket_and_back_while_queries_run(self):
        self.start(mode="PARITY", data_shards=10, parity_shards=4, compression="ZSTD")
        self.await_state("online")
        fill(self.client, "c")
        with traffic(self.server, "c"):
            for tier in ("hot", "warm", "cold", "warm", "hot"):
                blob = self.move("c", tier).expect(200).json
                self.assertEqual({place["tier"] for place in blob["locations"]}, {tier})
                if tier == "cold":
                    self.assertEqual(len(blob["locations"]), 14)
                    self.assertCountEqual([place["path"] for place in blob["locations"]],
                                          [f"s3://{self.bucket}/{key}" for key in self.fragments()])
        eventually(lambda: not self.fragments())

    def test_with_ceph_stopped_only_cold_reads_fail_and_they_recover(self):
        self.start(url=f"http://127.0.0.1:{self.ceph.port}")
        self.await_state("online")
        for collection in ("cold", "warm"):
            fill(self.client, collection)
        self.move("cold", "cold").expect(200)
        self.client.put("/collections/cold/documents/250", {"text": "newer"}).expect(200)
        self.server.restart()  # empties the caches

        self.ceph.stop_gateway()
        try:
            for restart in (False, True):
                if restart:
                    self.server.restart()
                self.client.get("/collections/cold/documents/100").expect(503, "unavailable")
                self.client.post("/admin/compact", collection="cold").expect(503)
                self.client.get("/collections/warm/documents/250").expect(200)
                self.client.post("/collections/warm/documents", {}).expect(201)
                self.client.post("/collections/cold/documents", {}).expect(201)
                counts = {each["name"]: each["count"]
                          for each in self.client.get("/collections").json["collections"]}
                self.assertEqual(counts, {"cold": 501 + restart, "warm": 501 + restart})
                self.await_state("offline")
        finally:
            self.ceph.start_gateway()
        eventually(lambda: self.client.get("/collections/cold/documents/100").status == 200, 120)
        self.client.post("/admin/compact", collection="cold").expect(200)
        self.assertEqual(self.client.get("/collections/cold/documents/250").json["text"], "newer")
        self.assertEqual(self.client.get("/collections/cold/export").text.count("\n"), 502)
        eventually(lambda: self.client.get("/health").json["status"] == "ok")

    def test_every_request_may_fail_three_ways_before_it_works(self):
        attempts = collections.Counter()

        def choose_fault(method, path):
            attempts[method, path] += 1
            return [None, "503", "drop", "cut"][attempts[method, path] % 4]

        self.start(replication_factor=1)
        self.await_state("online")
        exported = self.fill_large()
        # Readers of one object would take each other's turns.
        self.proxy.choose_fault = lambda method, path: (
            choose_fault(method, path) if method != "GET" else random.choice([None] * 9 + ["cut"]))
        self.move("large", "cold").expect(200)
        self.assertTrue(any("partNumber=3" in path for _, path in attempts))
        self.server.restart()
        self.await_state("online")
        self.assertTrue(self.client.get("/collections/large/export").body == exported)
        self.assertEqual(self.ceph.keys(f"{self.bucket}?uploads="), [])
        self.assertEqual(self.client.post("/admin/scrub").expect(200).json["corrupt"], 0)

    def test_an_upload_that_breaks_off_loses_nothing_and_is_cleared_away(self):
        self.start(replication_factor=1)
        self.await_state("online")
        exported = self.fill_large()
        self.proxy.choose_fault = lambda _, path: "503" if "partNumber=2" in path else None
        self.move("large", "cold").expect(503)
        self.server.kill()
        self.assertTrue(any("partNumber=1" in path for _, path, _ in self.proxy.seen))
        self.proxy.choose_fault = lambda *_: None
        self.server.start()
        self.assertTrue(self.client.get("/collections/large/export").body == exported)
        eventually(lambda: not self.ceph.keys(f"{self.bucket}?uploads="))

    def test_a_scrub_rebuilds_an_object_that_was_deleted(self):
        self.start(mode="PARITY", data_shards=2, parity_shards=1)
        self.await_state("online")
        fill(self.client, "c")
        self.move("c", "cold").expect(200)
        self.ceph.call("DELETE", f"{self.bucket}/{self.fragments()[0]}")
        self.assertEqual(self.client.post("/admin/scrub").expect(200).json["lost"], [])
        eventually(lambda: len(self.fragments()) == 3)

    def test_the_label_is_found_on_a_later_page_of_a_virtual_host_listing(self):
        self.start(url=f"http://localhost:{self.ceph.port}", addressing="virtual_host")
        self.await_state("online")
        self.ceph.call("PUT", f"{self.bucket}/a/b/_other[1-1010]")
        self.assertNotIn("a/b/label", self.ceph.keys(self.bucket))
        self.server.restart()
        self.await_state("online")

    def test_without_credentials_nothing_is_contacted_until_a_file_has_them(self):
        self.ceph.call("PUT", self.bucket)
        self.start(env={}, credentials_file="keys")
        self.client.put("/collections/c/documents/a", {}).expect(201)
        self.assertEqual(self.target()["state"], "offline")
        self.assertIn("no credentials", self.server.log)
        self.assertEqual(self.proxy.seen, [])

        keys = f"[default]\r\naws_access_key_id = {ACCESS_KEY}\r\naws_secret_access_key = "
        self.server.write_config("keys", keys + "wrong\n")
        eventually(lambda: "SignatureDoesNotMatch" in self.server.log)
        self.server.write_config("keys",
                                 f'{keys}"{SECRET_KEY}" # ours\r[other]\naws_access_key_id = x\n')
        self.await_state("online")
        self.assertNotIn(SECRET_KEY, self.server.log + self.client.get("/admin/config").text)

    def test_https_needs_a_certificate_that_is_trusted(self):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        make_certificate(folder)
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(f"{folder}/cert.pem", f"{folder}/key.pem")
        secure = FaultyProxy(self.ceph.port, tls)
        self.addCleanup(secure.close)
        self.start(url=f"https://127.0.0.1:{secure.port}")
        eventually(lambda: "certificate" in self.server.log)
        self.assertEqual(secure.seen, [])
        self.start(url=f"https://127.0.0.1:{secure.port}", ca_file=f"{folder}/cert.pem")
        self.await_state("online")

    def test_a_session_token_is_sent_and_signed(self):
        self.start(env={**CREDENTIALS, "AWS_SESSION_TOKEN": "temporary"})
        headers = eventually(lambda: self.proxy.seen)[0][2]
        self.assertEqual(headers["x-amz-security-token"], "temporary")
        self.assertRegex(headers["Authorization"], r"SignedHeaders=\S*x-amz-security-token")

    def test_a_bucket_that_hangs_goes_offline_and_holds_up_no_write(self):
        self.start()
        self.await_state("online")
        fill(self.client, "c")
        with traffic(self.server, "c"):
            self.proxy.choose_fault = lambda *_: "hang"
            self.await_state("offline")
            self.proxy.choose_fault = lambda *_: None
            self.await_state("online")
