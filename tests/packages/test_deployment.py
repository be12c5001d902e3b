"""The files that need Docker, Kubernetes or systemd to run are checked as far as they can be."""

import re
import unittest

import yaml

from etcd_service import Etcd
from harness import BINARY, ROOT, eventually, new_server
from roots import run

DEPLOY = ROOT / "deploy"


class Deployment(unittest.TestCase):
    def test_the_compose_files_are_valid_and_mount_files_that_exist(self):
        files = sorted(DEPLOY.glob("compose/*/compose.yaml"))
        self.assertTrue(files)
        for file in files:
            run("docker-compose", "--file", file, "config", "--quiet")
            for path in re.findall(r"- (\.[^:\s]*):/", file.read_text()):
                self.assertTrue((file.parent / path).exists(), path)

    def test_the_settings_of_one_node_give_prometheus_only_the_right_to_read(self):
        settings = (DEPLOY / "compose/one-node/server.yaml").read_text()
        server = new_server(self, disks=0, config={
            "server.yaml": re.sub("/run/secrets/|/var/lib/themisdb/", "", settings),
            "admin_token": "first\n", "metrics_token": "second\n"}).start()
        server.new_client("first").put("/collections/c").expect(201)
        server.new_client("second").get("/metrics").expect(200)
        server.new_client("second").put("/collections/c/documents/a", {}).expect(403)

    def test_the_settings_of_the_cluster_give_a_leader_and_a_replica(self):
        etcd = Etcd(members=1)
        self.addCleanup(etcd.close)
        etcd.start()
        volume, roles = new_server(self).root, []
        config = {file.name: re.sub(r"etcd\d:2379", f"127.0.0.1:{etcd.ports[0]}", file.read_text())
                  .replace("/run/secrets/", "").replace("/var/lib/themisdb", str(volume))
                  for file in (DEPLOY / "compose/cluster/config").iterdir()}
        for _ in range(2):
            node = new_server(self, disks=0, config={**config, "admin_token": "first"}).start()
            eventually(lambda: node.client.get("/ready").status == 200)
            roles.append(node.new_client("first").get("/admin/cluster").json["role"])
        self.assertEqual(roles, ["leader", "replica"])

    def test_the_manifest_s_arguments_start_a_server_that_answers_its_probes(self):
        service, servers = yaml.safe_load_all((DEPLOY / "kubernetes/themisdb.yaml").read_text())
        pod = servers["spec"]["template"]
        self.assertEqual(service["spec"]["selector"], pod["metadata"]["labels"])
        [container] = pod["spec"]["containers"]
        claims = [claim["metadata"] for claim in servers["spec"]["volumeClaimTemplates"]]
        self.assertCountEqual([mount["name"] for mount in container["volumeMounts"]],
                              [volume["name"] for volume in claims + pod["spec"]["volumes"]])

        flags = [flag.replace("=/disks", "=disks") for flag in container["args"][1:]]
        server = new_server(self, disks=0, flags=flags, token="secret").start()
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            server.new_client().get(container[probe]["httpGet"]["path"]).expect(200)
        # An empty store has only logs and metadata, of which there is a copy on each volume.
        server.client.put("/collections/c/documents/a", {}).expect(201)
        server.client.post("/admin/compact").expect(200)
        self.assertEqual(server.client.get("/health").json["tolerates"], 1)

    def test_systemd_accepts_the_unit_and_finds_it_hardened(self):
        unit = new_server(self).root / "themisdb.service"
        unit.write_text((DEPLOY / "debian" / unit.name).read_text()
                        .replace("/usr/bin/themisdb", BINARY))
        self.assertEqual(run("systemd-analyze", "verify", "--man=no", unit), "")
        run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
