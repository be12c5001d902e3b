"""A real Prometheus on the server, with the rules and the dashboard from deploy/."""

import json
import re
import shutil
import subprocess
import urllib.parse
import urllib.request

from disk_harness import DiskTest
from harness import ROOT, eventually

RULES = ROOT / "deploy" / "prometheus"
DASHBOARD = ROOT / "deploy" / "grafana" / "dashboard.json"


def promtool(*arguments, **options):
    run = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    if run.returncode != 0:
        raise AssertionError(run.stdout + run.stderr)


class Monitoring(DiskTest):
    def start_prometheus(self):
        """With the shipped settings, but for the address, the token's place and the pace."""
        tokens = [{"name": "prometheus", "role": "read", "file": "metrics.token"}]
        self.start(3, "--backup-dir", "backups", token="admin",
                   config={"server.yaml": {"auth": {"tokens": tokens}},
                           "metrics.token": "scraper\n"})
        self.write_tables(10)
        folder = self.server.root / "prometheus"
        shutil.copytree(RULES, folder)
        settings = folder / "prometheus.yml"
        settings.write_text(
            settings.read_text().replace("15s", "500ms")
            .replace("themisdb:8765", f"127.0.0.1:{self.server.port}")
            .replace("/run/secrets/metrics_token", str(self.server.config_dir / "metrics.token")))
        promtool("check", "config", settings)
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(
                ["prometheus", f"--config.file={settings}", f"--storage.tsdb.path={folder}/data",
                 "--web.listen-address=127.0.0.1:0"], stderr=log)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        eventually(lambda: "Server is ready" in (folder / "log").read_text())
        self.address = re.search(r'"Listening on" address=(\S+)', (folder / "log").read_text())[1]
        eventually(lambda: self.query('count_over_time(themisdb_collections[1m]) > 2'))

    def ask(self, path, **parameters):
        url = f"http://{self.address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"
        with urllib.request.urlopen(url) as reply:
            return json.load(reply)["data"]

    def query(self, expression):
        return self.ask("query", query=expression)["result"]

    def firing(self):
        return [alert["labels"] for alert in self.ask("alerts")["alerts"]
                if alert["state"] == "firing"]

    def test_the_rules_pass_their_unit_tests(self):
        promtool("check", "rules", "alerts.yml", cwd=RULES)
        promtool("test", "rules", "alerts_test.yml", cwd=RULES)
        alerts = re.findall(r"alert: (\w+)", (RULES / "alerts.yml").read_text())
        for page in (RULES / "alerts_test.yml", ROOT / "docs" / "monitoring.md"):
            self.assertEqual([alert for alert in alerts if alert not in page.read_text()], [])

    def test_removing_a_disk_fires_an_alert_and_replacing_it_ends_that(self):
        self.start_prometheus()
        self.assertEqual(self.ask("alerts")["alerts"], [])
        name = self.target(self.disks[1])["id"]
        shutil.rmtree(self.disks[1])
        [alert] = eventually(self.firing)
        self.assertEqual((alert["alertname"], alert["target"]), ("ThemisDBTargetAway", name))
        self.disks[1].mkdir()
        self.admin(f"targets/{name}/replace")
        eventually(lambda: not self.firing())

    def test_every_metric_of_the_rules_and_the_dashboard_is_there(self):
        self.start_prometheus()
        scraped = set(self.ask("label/__name__/values"))
        for file in (RULES / "alerts.yml", DASHBOARD):
            self.assertEqual(set(re.findall(r"themisdb_\w+", file.read_text())) - scraped, set())
        for panel in json.loads(DASHBOARD.read_text())["panels"]:
            for target in panel.get("targets", []):
                query = target["expr"].replace("$instance", ".+").replace("$__rate_interval", "1m")
                self.assertTrue(self.query(query), panel["title"])
