"""Resident memory under steady overwrites and reads, against the budget."""

import argparse
import re
from pathlib import Path

import common


def resident_mb(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s+(\d+)", status)[1]) / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget-mb", type=int, default=256)
    parser.add_argument("--documents", type=int, default=500_000)
    parser.add_argument("--rounds", type=int, default=6)
    arguments = parser.parse_args()

    report = common.Report()
    body = "".join(common.compact_json(document) + "\n"
                   for document in common.documents(arguments.documents)).encode()
    with common.Server(disks=3, flags=["--memory-mb", arguments.budget_mb]) as server:
        server.start()
        peaks = []
        for number in range(arguments.rounds):
            server.client.post("/collections/users/import", body, on_conflict="replace").expect(200)
            common.mix(server, arguments.documents, 3, read=1)
            report.figure(f"resident after round {number + 1}", resident_mb(server.process), "MiB")
            peaks.append(common.peak_memory_mb(server.process))
        report.at_most("peak against the budget", peaks[-1] / arguments.budget_mb, 1.25)
        halfway = peaks[len(peaks) // 2 - 1]
        report.at_most("peak against that at half time", peaks[-1] / halfway, 1.1)
    report.finish()


if __name__ == "__main__":
    main()
