"""Runs the examples of the README and of each page in docs/, in order, on a fresh server."""

import base64
import os
import re
import subprocess
import unittest
from pathlib import Path

from harness import BINARY, ROOT, TIMEOUT_SECONDS, environment, start_server
from manual import examples

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# Each call of curl notes its line and its status. The client commands go to the same server.
PRELUDE = """set -e -o pipefail
curl() { command curl -sS -w "%{stderr}status ${BASH_LINENO[0]} %{http_code}\\n" "$@"; }
themisdb() { command "$BINARY" "$@" $([[ $1 =~ import|export|status ]] && echo --url "$URL"); }
"""

# What the pages take for granted.
FILES = {"photo.jpg": "pixels" * 1000, "users.csv": "email,age\nbob@example.org,41\n"}
DOCUMENTS = {"attachments.md": "users/documents/alice", "failed-disk.md": "users/documents/alice",
             "queries.md": "users/documents/alice files/documents/docs%2Freadme"}


def expected_statuses(script):
    """For each line of a command whose comment begins with a status: that status."""
    expected, first = {}, 1
    for number, line in enumerate(script.splitlines(), 1):
        if "curl " in line:
            first = number
        if status := re.search(r"\S\s+# ([2-5]\d\d)\b", line):
            expected.update(dict.fromkeys(range(first, number + 1), status[1]))
    return expected


class Manual(unittest.TestCase):
    def run_page(self, page):
        settings = {"encryption": {"key_file": "../field.keys"}}
        server = start_server(self, disks=6, flags=["--backup-dir", "backups"],
                              config={"server.yaml": settings})
        key = f"k1 {base64.b64encode(os.urandom(32)).decode()}\n"
        for name, text in {**FILES, "field.keys": key}.items():
            (server.root / name).write_text(text)
        server.client.post("/admin/config/reload").expect(200)
        for path in DOCUMENTS.get(page.name, "").split():
            server.client.put(f"/collections/{path}", {"age": 30, "city": "Oslo"}).expect(201)

        script = PRELUDE + re.sub(r"(localhost|127\.0\.0\.1):8765", f"127.0.0.1:{server.port}",
                                  examples(page))
        (server.root / "page.sh").write_text(script)
        run = subprocess.run(["bash", "page.sh"], cwd=server.root, capture_output=True, text=True,
                             errors="replace", timeout=TIMEOUT_SECONDS,
                             env=environment(BINARY=BINARY, URL=server.url))
        self.assertEqual(run.returncode, 0, run.stderr)
        calls = re.findall(r"status (\d+) (\d+)", run.stderr)
        self.assertTrue(calls)
        expected = expected_statuses(script)
        for line, status in calls:
            self.assertRegex(status, expected.get(int(line), "2.."),
                             f"{script.splitlines()[int(line) - 1]}\n{run.stdout[-1500:]}")

    def test_every_example_gets_the_status_that_its_page_gives(self):
        for page in filter(examples, PAGES):
            if page.name == "flights.md":
                continue  # it needs a data set, and has a test of its own
            with self.subTest(page.name):
                self.run_page(page)
                self.doCleanups()

    def test_every_link_leads_somewhere_and_the_readme_lists_every_page(self):
        def anchors(page):
            return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
                    for heading in re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)]

        for page in PAGES:
            prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
            for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
                with self.subTest(f"{page.name}: {file}#{anchor}"):
                    target = Path(page.parent, file or page.name)
                    self.assertTrue(target.exists() and (not anchor or anchor in anchors(target)))
        readme = PAGES[0].read_text()
        self.assertEqual([page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme], [])
