"""What an operator meets first: the demonstration, systemd's protocol, and the manual page."""

import re
import socket
import subprocess
import unittest

from harness import BINARY, ROOT, TIMEOUT_SECONDS, environment, new_server, run_command


class Service(unittest.TestCase):
    def test_systemd_hears_when_it_is_ready_and_when_it_stops(self):
        server = new_server(self)
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            server.env["NOTIFY_SOCKET"] = str(server.root / "notify")
            manager.bind(server.env["NOTIFY_SOCKET"])
            manager.settimeout(TIMEOUT_SECONDS)
            server.start()
            self.assertEqual(manager.recv(100), b"READY=1")
            server.client.get("/ready").expect(200)
            server.stop()
            self.assertEqual(manager.recv(100), b"STOPPING=1")

    def test_the_manual_page_has_every_command_and_every_flag_of_serve(self):
        page = (ROOT / "deploy" / "debian" / "themisdb.1").read_text().replace("\\-", "-")
        listing = run_command("--help").stdout.split("Subcommands")[1]
        commands = re.findall(r"^  ([a-z-]+) ", listing, re.MULTILINE)
        self.assertEqual(sorted(re.findall(r"^\.B themisdb ([a-z-]+)", page, re.MULTILINE)),
                         sorted(commands))
        flags = re.findall(r"^  (--[a-z-]+)", run_command("serve", "--help").stdout, re.MULTILINE)
        self.assertEqual(sorted(re.findall(r"--[a-z-]+", page.split("OPTIONS OF SERVE")[1])),
                         sorted(flags))

    def test_the_demonstration_loses_two_disks_and_heals(self):
        run = subprocess.run([ROOT / "scripts" / "demo"], capture_output=True, text=True,
                             env=environment(THEMISDB_BINARY=BINARY, DEMO_DOCUMENTS="5000"),
                             timeout=5 * TIMEOUT_SECONDS)
        self.assertEqual(run.returncode, 0, run.stderr)
        self.assertEqual(re.findall(r"health: (\w+)", run.stdout), ["ok", "degraded", "ok"])
        self.assertEqual(run.stdout.count("All 5000 documents read back"), 2)
