"""Several nodes on one etcd and one set of targets, and clients that write through faults."""

import contextlib
import http.client
import itertools
import signal
import threading
import time
import unittest
import uuid

from etcd_service import Etcd
from harness import Server, eventually
from s3_service import CREDENTIALS, Ceph, free_port

CUT_OFF = (OSError, http.client.HTTPException)


def bucket_tiers(port, bucket):
    return {"hot": {"id": "bucket", "endpoint": f"s3://{bucket}/db",
                    "url": f"http://127.0.0.1:{port}"}}


def describe(node):
    """Its /admin/cluster, or nothing if it does not answer."""
    with contextlib.suppress(*CUT_OFF):
        return node.client.get("/admin/cluster").expect(200).json


def is_ready(node):
    with contextlib.suppress(*CUT_OFF):
        return node.client.get("/ready").status == 200


class Cluster:
    def __init__(self, endpoints, tiers, lease_seconds=3, settings=None):
        self.name = uuid.uuid4().hex
        self.endpoints, self.tiers, self.lease_seconds = endpoints, tiers, lease_seconds
        self.settings = settings or {}
        self.nodes, self.frozen = [], set()

    def new_node(self, tiers=None, **cluster):
        """Not yet started. `cluster` overrides that section of its settings."""
        node = Server(disks=0, env=CREDENTIALS, config={
            "server.yaml": {**self.settings, "cluster": {
                "name": self.name, "etcd_endpoints": self.endpoints,
                "lease_seconds": self.lease_seconds, **cluster}},
            "storage_redundancy.yaml": {"global": {"blob_metadata_store": "etcd"},
                                        "storage_tiers": tiers or self.tiers}})
        node.listen = f"127.0.0.1:{free_port()}"
        self.nodes.append(node)
        return node

    def add(self, **options):
        node = self.new_node(**options).start()
        eventually(lambda: is_ready(node))
        return node

    def grow(self, count):
        return [self.add() for _ in range(count)]

    def destroy(self, node):
        """kill -9, and its directory goes."""
        node.kill()
        self.nodes.remove(node)
        node.close()

    def freeze(self, node):
        self.frozen.add(node)
        node.process.send_signal(signal.SIGSTOP)

    def thaw(self, node):
        node.process.send_signal(signal.SIGCONT)
        self.frozen.discard(node)

    def leader(self, other_than=None):
        """Waits for one that serves."""
        return eventually(lambda: next(
            (node for node in self.nodes if node.running and node not in self.frozen
             and node is not other_than and (describe(node) or {}).get("role") == "leader"), None))

    def close(self):
        with contextlib.ExitStack() as stack:
            for node in list(self.frozen):
                self.thaw(node)
            for node in self.nodes:
                stack.callback(node.close)


class Load:
    """Threads that call `step(node)` on whichever node seems to lead. It gives a reply's status,
    and a thread moves on to the next node unless that is 2xx or 412."""

    def __init__(self, cluster, threads):
        self.cluster = cluster
        self.statuses, self.failures = [], []
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=self._run) for _ in range(threads)]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        for node in list(self.cluster.frozen):
            self.cluster.thaw(node)
        for thread in self._threads:
            thread.join()
        if self.failures:
            raise self.failures[0]

    def await_progress(self, count=20):
        goal = len(self.acknowledged) + count
        eventually(lambda: len(self.acknowledged) >= goal or self.failures)

    def _run(self):
        turn = 0
        while not self._stop.is_set():
            nodes = [node for node in self.cluster.nodes
                     if node.port and node not in self.cluster.frozen]
            try:
                status = self.step(nodes[turn % len(nodes)])
            except CUT_OFF:
                status = None
            except Exception as failure:
                self.failures.append(failure)
                return
            self.statuses.append(status)
            if status not in (200, 201, 412):
                turn += 1
                time.sleep(0.02)


class Inserts(Load):
    def __init__(self, cluster, threads=3, padding=200):
        super().__init__(cluster, threads)
        self.acknowledged, self._numbers, self._padding = [], itertools.count(), "x" * padding

    def step(self, node):
        number = next(self._numbers)
        reply = node.client.put(f"/collections/log/documents/{number}",
                                {"n": number, "padding": self._padding})
        assert reply.status in (201, 307, 503), reply.text
        if reply.status == 201:
            self.acknowledged.append(number)
        return reply.status

    def missing_from(self, node):
        """Of the writes acknowledged so far, on a node that has caught up."""
        missing, page = set(self.acknowledged), {"next_cursor": None}
        while True:
            page = node.client.post("/collections/log/query", {
                "fields": ["n"], "limit": 10_000, "cursor": page["next_cursor"]}).expect(200).json
            missing -= {document["n"] for document in page["documents"]}
            if not page["next_cursor"]:
                return sorted(missing)


class Increments(Load):
    """Compare-and-set on one counter. `unsettled` are those whose outcome was never heard."""

    PATH = "/collections/counters/documents/a"

    def __init__(self, cluster, threads=3):
        super().__init__(cluster, threads)
        self.acknowledged, self.unsettled = [], []
        cluster.leader().client.put(self.PATH, {"n": 0}).expect(201)

    def step(self, node):
        read = node.client.get(self.PATH)
        if read.status != 200:
            return read.expect(503).status
        value = read.json["n"] + 1
        try:
            reply = node.client.put(self.PATH, {"n": value},
                                    headers={"If-Match": read.headers["ETag"]})
        except CUT_OFF:
            self.unsettled.append(value)
            raise
        assert reply.status in (200, 307, 412, 503), reply.text
        if reply.status == 200:
            self.acknowledged.append(value)
        elif reply.json["code"] == "outcome_unknown":
            self.unsettled.append(value)
        return reply.status


class ClusterTest(unittest.TestCase):
    """Tests that share three etcd members and Ceph."""

    @classmethod
    def setUpClass(cls):
        cls.etcd, cls.ceph = Etcd(), Ceph()
        for service in (cls.etcd, cls.ceph):
            cls.addClassCleanup(service.close)
            service.start()

    def new_cluster(self, tiers=None, **options):
        self.bucket = f"b{uuid.uuid4().hex}"
        cluster = Cluster(self.etcd.urls, tiers or bucket_tiers(self.ceph.port, self.bucket),
                          **options)
        self.addCleanup(cluster.close)
        return cluster

    def assert_sound(self, cluster, inserts, increments):
        """Call it once the load has ended."""
        client = cluster.leader().client
        self.assertEqual(inserts.missing_from(cluster.leader()), [])
        values = increments.acknowledged
        self.assertEqual(len(set(values)), len(values))
        final = client.get(Increments.PATH).expect(200).json["n"]
        self.assertLessEqual(max(values), final)
        self.assertEqual(set(range(1, final + 1)) - {*values, *increments.unsettled}, set())
        scrub = client.post("/admin/scrub", repair="false").expect(200).json
        self.assertEqual((scrub["corrupt"], scrub["lost"]), (0, []))
