"""The walk-through on airports and flights prints what it says, and that is right."""

import collections
import csv
import re
import subprocess
from pathlib import Path

from harness import TIMEOUT_SECONDS, ServerTest, shared_data

PAGE = Path(__file__).resolve().parents[2] / "docs" / "flights.md"


def rows(name):
    with open(shared_data("openflights") / name, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


class Flights(ServerTest):
    def test_the_page_shows_its_own_output_and_depths_agree_with_a_plain_search(self):
        steps = re.findall(r"```sh\n(.*?)```\s+```text\n(.*?)```", PAGE.read_text(), re.DOTALL)
        self.assertEqual(len(steps), PAGE.read_text().count("```sh"))
        script = "echo ---\n".join(commands for commands, _ in steps)
        printed = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script.replace("localhost:8765", self.server.url)],
            cwd=shared_data("openflights"), stdout=subprocess.PIPE, encoding="utf-8",
            timeout=TIMEOUT_SECONDS * 2).stdout
        self.assertEqual(printed.split("---\n"), [output for _, output in steps])

        airports = {row[0] for row in rows("airports.dat")}
        flights = collections.defaultdict(set)
        for row in rows("routes.dat"):
            flights[row[3]] |= {row[5]} & airports
        for start in ("1", "16"):
            depths, queue = {start: 0}, [start]
            for airport in queue:
                for other in flights[airport] - depths.keys():
                    depths[other] = depths[airport] + 1
                    queue.append(other)
            reply = self.client.post("/collections/routes/traverse",
                                     {"start": start, "min_depth": 0}).expect(200).json
            self.assertEqual({entry["id"]: entry["depth"] for entry in reply["vertices"]}, depths)
            for end in queue[::100]:
                reply = self.client.post("/collections/routes/shortest-path",
                                         {"from": start, "to": end}).expect(200).json
                self.assertEqual(reply["cost"], depths[end])
