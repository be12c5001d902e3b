"""The catalog in etcd: reaching it, moving a store to it, and staying within its limits."""

import shutil
import ssl
import tempfile
import unittest
from pathlib import Path

from cluster_harness import Cluster, describe, is_ready
from etcd_service import Etcd, encode
from harness import eventually, make_certificate, new_server, start_server
from policy_harness import REDUNDANCY
from s3_service import free_port


class InEtcd(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="themisdb-mount-"))
        self.addCleanup(shutil.rmtree, self.folder)
        self.tiers = {"hot": {"targets": [str(self.folder / name) for name in "abc"]}}

    def start_etcd(self, **options):
        self.etcd = Etcd(members=1, **options)
        self.addCleanup(self.etcd.close)
        return self.etcd.start()

    def new_cluster(self, endpoints=None):
        cluster = Cluster(endpoints or self.etcd.urls, self.tiers, lease_seconds=5)
        self.addCleanup(cluster.close)
        return cluster

    def assert_refused(self, server, *words):
        self.assertFalse(server.try_start())
        for word in words:
            self.assertIn(word, server.log)

    def test_a_server_with_no_etcd_is_its_own_leader(self):
        server = start_server(self, config={"server.yaml": {"cluster": {"name": "idle"}}})
        cluster = describe(server)
        self.assertEqual((cluster["role"], cluster["leader_url"], len(cluster["nodes"])),
                         ("leader", server.url, 1))
        self.assertIn("the section cluster has no effect", server.log)

    def test_a_start_that_cannot_reach_etcd_fails_and_suggests_embedded(self):
        endpoint = f"127.0.0.1:{free_port()}"
        self.assert_refused(self.new_cluster([endpoint]).new_node(), endpoint, "embedded")
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_mistakes_in_the_settings_name_their_key(self):
        cluster = self.new_cluster([f"127.0.0.1:{free_port()}"])
        for key, value in [("name", "a/b"), ("advertise_url", "db1:8765"), ("lease_seconds", 1),
                           ("etcd_endpoints", ["http://root:hunter2@127.0.0.1:1"]),
                           ("etcd_user", "alone")]:
            node = cluster.new_node(**{key: value})
            self.assert_refused(node, "server.yaml", key)
            self.assertNotIn("hunter2", node.log)

    def test_an_embedded_store_moves_to_etcd_whole_and_cannot_run_on_beside_it(self):
        self.start_etcd()
        alone = start_server(self, disks=0, config={REDUNDANCY: {"storage_tiers": self.tiers}})
        alone.client.put("/collections/c", {"redundancy": {"replication_factor": 3}}).expect(201)
        alone.client.put("/collections/c/documents/flushed", {}).expect(201)
        alone.client.post("/admin/flush").expect(200)
        cluster = self.new_cluster()
        node = cluster.new_node()
        self.assert_refused(node, "in use by another server")
        alone.client.put("/collections/c/documents/logged", {}).expect(201)
        alone.kill()

        node.start()
        for client in (node.client, cluster.add().client):
            self.assertEqual(client.post("/collections/c/count", {}).json["count"], 2)
        node.client.post("/admin/compact").expect(200)
        blobs = node.client.get("/admin/collections/c/blobs").json["blobs"]
        self.assertEqual({(blob["health"], len(blob["locations"])) for blob in blobs},
                         {("healthy", 3)})
        for each in cluster.nodes:
            each.stop()
        self.assert_refused(alone, f"belongs to the cluster '{cluster.name}'")

    def test_nodes_with_the_wrong_name_or_the_wrong_targets_change_nothing(self):
        self.start_etcd()
        cluster = self.new_cluster()
        node = cluster.add()
        node.client.put("/collections/c/documents/a", {}).expect(201)
        self.assert_refused(cluster.new_node(name="other"), "etcd has no catalog for 'other'")
        stranger = cluster.new_node({"hot": {"path": "own"}})
        self.assert_refused(stranger, "another cluster.name")
        node.stop()
        self.assert_refused(stranger, "another cluster.name")
        self.assertEqual(len(node.start().client.get("/admin/targets").json["targets"]), 3)
        node.client.get("/collections/c/documents/a").expect(200)

    def test_a_node_that_is_killed_and_restarted_leads_again_and_never_redirects_to_itself(self):
        self.start_etcd()
        node = self.new_cluster().add(lease_seconds=2)
        node.client.put("/collections/c/documents/a", {}).expect(201)
        node.kill()
        self.assertIn(node.start().client.put("/collections/c/documents/a", {}).status, (200, 503))
        eventually(lambda: is_ready(node))
        node.client.put("/collections/c/documents/a", {}).expect(200)

    def test_a_node_stops_serving_when_etcd_goes_back_in_time(self):
        etcd = self.start_etcd()
        node = self.new_cluster().add(lease_seconds=10)
        etcd.kill()
        shutil.copytree(etcd.folder / "0", etcd.folder / "snapshot")
        etcd.start()
        for number in range(50):
            node.client.put(f"/collections/c/documents/{number}", {}).expect(201)
        etcd.kill()
        shutil.rmtree(etcd.folder / "0")
        (etcd.folder / "snapshot").rename(etcd.folder / "0")
        etcd.start()
        node.client.put("/collections/c/documents/late", {}).expect(503)
        eventually(lambda: "gone back in time" in ((describe(node) or {}).get("problem") or ""))

    def test_tls_a_client_certificate_and_a_login(self):
        make_certificate(self.folder)
        certificate, key = str(self.folder / "cert.pem"), str(self.folder / "key.pem")
        tls = ssl.create_default_context(cafile=certificate)
        tls.load_cert_chain(certificate, key)
        etcd = self.start_etcd(tls=tls, flags=["--cert-file", certificate, "--key-file", key,
                                               "--trusted-ca-file", certificate])
        etcd.call("auth/role/add", {"name": "db"})
        etcd.call("auth/role/grant", {"name": "db", "perm": {
            "permType": "READWRITE", "key": encode("/themisdb/"),
            "range_end": encode("/themisdb0")}})
        for user in ("root", "db"):
            etcd.call("auth/user/add", {"name": user, "password": f"{user}-hunter2"})
            etcd.call("auth/user/grant", {"user": user, "role": user})
        etcd.call("auth/enable")
        (self.folder / "right").write_text("db-hunter2\r\n")
        (self.folder / "wrong").write_text("not-hunter2")

        cluster = self.new_cluster()
        files = {"etcd_ca_file": certificate, "etcd_certificate_file": certificate,
                 "etcd_key_file": key, "etcd_user": "db"}
        self.assert_refused(cluster.new_node(), "etcd cannot be reached")
        stranger = cluster.new_node(**files, etcd_password_file=str(self.folder / "wrong"))
        self.assert_refused(stranger, "cluster.etcd_user")
        node = cluster.add(**files, etcd_password_file=str(self.folder / "right"))
        node.client.put("/collections/c/documents/a", {}).expect(201)
        for text in (node.client.get("/admin/config").text, *(each.log for each in cluster.nodes)):
            self.assertNotIn("hunter2", text)

    def test_a_large_and_busy_catalog_stays_within_small_limits_of_etcd(self):
        self.start_etcd(flags=["--quota-backend-bytes", 8 << 20, "--max-request-bytes", 400_000])
        cluster = self.new_cluster()
        cluster.settings = {"rocksdb": {"table_size_mb": 0.01, "compression": "none"}}
        leader = cluster.add()
        leader.client.post("/collections/many/import",
                           [{"padding": "x" * 20_000}] * 600).expect(200)
        leader.client.post("/admin/compact", wait=120).expect(200)
        self.assertGreater(leader.client.get("/admin/blobs/stats").json["total_blobs"], 250)
        # Each scrub rewrites every blob's record, and all of them are twice the quota.
        for _ in range(150):
            leader.client.post("/admin/scrub").expect(200)
        self.assertLess(self.etcd.count(f"/themisdb/{cluster.name}/"), 200)
        for _ in range(450):
            leader.client.put("/collections/c/documents/a", {})
        self.assertEqual(cluster.add().client.post("/collections/many/count", {}).json["count"],
                         600)
        self.assertEqual(leader.metric("cluster_roles_total"), 1)

    def test_a_hot_bucket_never_gets_the_logs_of_a_store_with_directories(self):
        server = new_server(self, config={REDUNDANCY: {"storage_tiers": {"hot": {
            "endpoint": "s3://none", "url": f"http://127.0.0.1:{free_port()}"}}}}, disks=0)
        server.start().client.put("/collections/c/documents/a", {}).expect(201)
        [wal] = server.client.get("/admin/blobs", type="WAL").json["blobs"]
        self.assertEqual((wal["health"], len(wal["locations"])), ("healthy", 1))
