"""Leaders that die, freeze or are cut off, on real etcd and Ceph."""

import os
import shutil
import signal
import tempfile
import time
from pathlib import Path

from backup_harness import files_under
from cluster_harness import ClusterTest, Increments, Inserts, bucket_tiers, describe, is_ready
from etcd_service import Relay
from harness import eventually

# So that flushes, compactions and removals are under way when a fault comes.
BUSY = {"rocksdb": {"memtable_mb": 0.1}}


class Failover(ClusterTest):
    def relay(self, port):
        relay = Relay(port)
        self.addCleanup(relay.close)
        return relay

    def shared_directories(self):
        folder = tempfile.mkdtemp(prefix="themisdb-mount-")
        self.addCleanup(shutil.rmtree, folder)
        return {"hot": {"targets": [f"{folder}/{name}" for name in "abc"]}}

    def survive_kills(self, cluster, rounds):
        cluster.grow(3)
        with Inserts(cluster, padding=2000) as inserts, Increments(cluster) as increments:
            for _ in range(rounds):
                inserts.await_progress()
                increments.await_progress(5)
                cluster.destroy(cluster.leader())
                self.assertEqual(inserts.missing_from(cluster.leader()), [])
                cluster.add()
        self.assert_sound(cluster, inserts, increments)

    def survive_freezes(self, cluster):
        cluster.grow(3)
        with Inserts(cluster, padding=2000) as inserts, Increments(cluster) as increments:
            for _ in range(2):
                inserts.await_progress(50)
                former = cluster.leader()
                cluster.freeze(former)
                successor = cluster.leader()
                successor.client.put("/collections/marks/documents/a", {"by": successor.url})
                successor.client.post("/admin/compact").expect(200)
                waiting = former.http_connection()
                waiting.request("PUT", "/api/v1/collections/marks/documents/a", '{"by":"former"}')
                cluster.thaw(former)
                self.assertIn(waiting.getresponse().status, (307, 503))
                waiting.close()
                eventually(lambda: is_ready(former))
                self.assertEqual(describe(former)["leader_url"], successor.url)
                self.assertEqual(former.client.get("/collections/marks/documents/a").json["by"],
                                 successor.url)
                increments.await_progress(5)
        self.assert_sound(cluster, inserts, increments)

    def test_ten_leaders_in_a_row_are_killed_with_their_directories_and_nothing_is_lost(self):
        self.survive_kills(self.new_cluster(lease_seconds=2, settings=BUSY), rounds=10)

    def test_a_frozen_leader_that_wakes_acknowledges_and_damages_nothing(self):
        self.survive_freezes(self.new_cluster(settings=BUSY))

    def test_shared_directories_survive_killed_leaders(self):
        self.survive_kills(self.new_cluster(self.shared_directories(), settings=BUSY), rounds=2)

    def test_shared_directories_survive_frozen_leaders(self):
        self.survive_freezes(self.new_cluster(self.shared_directories(), settings=BUSY))

    def test_a_leader_cut_off_from_etcd_stops_before_another_begins(self):
        cluster = self.new_cluster(settings=BUSY)
        relay = self.relay(self.etcd.ports[0])
        former = cluster.add(etcd_endpoints=[f"127.0.0.1:{relay.port}"])
        cluster.grow(2)
        with Inserts(cluster, padding=2000) as inserts, Increments(cluster) as increments:
            inserts.await_progress(50)
            self.assertIs(cluster.leader(), former)
            relay.open.clear()
            successor = cluster.leader(other_than=former)
            former.client.close()
            for reply in (former.client.get(Increments.PATH), former.client.get("/ready"),
                          former.client.put("/collections/log/documents/late", {})):
                self.assertIn("etcd", reply.expect(503, "unavailable").json["detail"])
            inserts.await_progress()
            relay.open.set()  # what it sent meanwhile now reaches etcd
            eventually(lambda: is_ready(former))
            self.assertEqual(describe(former)["leader_url"], successor.url)
            increments.await_progress(5)
        self.assert_sound(cluster, inserts, increments)

    def test_a_leader_cut_off_from_the_bucket_makes_way(self):
        cluster = self.new_cluster(lease_seconds=2)
        relay = self.relay(self.ceph.port)
        former = cluster.add(tiers=bucket_tiers(relay.port, self.bucket))
        other = cluster.add()
        former.client.put("/collections/c/documents/a", {}).expect(201)
        relay.close()
        self.assertIs(cluster.leader(other_than=former), other)
        other.client.get("/collections/c/documents/a").expect(200)

    def test_a_leader_frozen_in_a_backup_leaves_its_successors_alone(self):
        folder = tempfile.mkdtemp(prefix="themisdb-backups-")
        self.addCleanup(shutil.rmtree, folder)
        cluster = self.new_cluster(
            settings={"backup": {"dir": folder, "rate_limit_mb_per_second": 1}})
        former, successor = cluster.grow(2)
        former.client.put("/collections/c/documents/a", {"noise": os.urandom(900_000).hex()})
        former.client.post("/admin/backups", wait=0).expect(202)
        eventually(lambda: list(Path(folder).glob("shared_checksum/.*")))
        cluster.freeze(former)
        self.assertIs(cluster.leader(), successor)
        taken = successor.client.post("/admin/backups").expect(201).json["id"]
        files = files_under(Path(folder))
        cluster.thaw(former)
        eventually(lambda: is_ready(former))
        self.assertEqual(files_under(Path(folder)), files)
        successor.client.post(f"/admin/backups/{taken}/verify").expect(200)

    def test_a_leader_that_stops_hands_over_without_waiting_for_its_lease(self):
        cluster = self.new_cluster(lease_seconds=600)
        first, second = cluster.grow(2)
        first.client.put("/collections/c/documents/a", {}).expect(201)
        first.stop()
        self.assertIs(cluster.leader(), second)
        second.client.put("/collections/c/documents/a", {}).expect(200)

    def test_the_loss_of_one_etcd_member_goes_unnoticed(self):
        self.addCleanup(self.etcd.start)
        cluster = self.new_cluster(lease_seconds=10)
        leader, replica = cluster.grow(2)
        with Inserts(cluster) as inserts:
            for fault in (signal.SIGKILL, signal.SIGSTOP):
                for member in {0, self.etcd.leading_member()}:
                    inserts.await_progress()
                    self.etcd.processes[member].send_signal(fault)
                    inserts.await_progress()
                    replica.client.get("/collections/log").expect(200)
                    self.etcd.kill(member)
                    self.etcd.start()
        self.assertEqual(set(inserts.statuses), {201})
        self.assertEqual(leader.metric("cluster_roles_total"), 1)

    def test_with_no_etcd_writes_get_503_and_resume_when_it_returns(self):
        self.addCleanup(self.etcd.start)
        cluster = self.new_cluster()
        nodes = cluster.grow(2)
        with Inserts(cluster) as inserts, Increments(cluster) as increments:
            increments.await_progress()
            self.etcd.kill()
            eventually(lambda: not any(map(is_ready, nodes)))
            time.sleep(1)
            for node in nodes:
                node.client.close()
                node.client.put("/collections/log/documents/late", {}).expect(503, "unavailable")
                self.assertEqual(node.client.get("/health").json["status"], "read_only")
                self.assertEqual(node.metric("cluster_has_leader"), 0)
            self.etcd.start()
            increments.await_progress()
        self.assert_sound(cluster, inserts, increments)
        eventually(lambda: all(map(is_ready, nodes)))
