"""A large import and its export stay within the memory budget, and take time in proportion."""

import argparse
import csv
import io
import itertools
import statistics
import time

from common import Report, Server, compact_json, documents, peak_memory_mb

ROWS_PER_BLOCK = 2000
PLACEHOLDER = "BLOCK___"


def template(file_format):
    """A header, and a block of rows whose ids hold a placeholder for the block's number."""
    rows = [{**document, "_id": f"{PLACEHOLDER}{number:04}"}
            for number, document in enumerate(documents(ROWS_PER_BLOCK))]
    if file_format == "ndjson":
        return b"", "".join(compact_json(row) + "\n" for row in rows).encode()
    text = io.StringIO()
    csv.writer(text).writerows(row.values() for row in rows)
    return ",".join(rows[0]).encode() + b"\n", text.getvalue().encode()


def export(server, file_format):
    """Reads an export and drops it. Gives its number of lines."""
    connection = server.http_connection()
    connection.request("GET", f"/api/v1/collections/large/export?format={file_format}")
    reply = connection.getresponse()
    lines = sum(chunk.count(b"\n") for chunk in iter(lambda: reply.read(1 << 20), b""))
    connection.close()
    return lines


def measure(file_format, size_mb, memory_mb):
    """The seconds to import and to export, and the server's peak memory."""
    header, block = template(file_format)
    count = max(1, round(size_mb * 1e6 / len(block)))
    blocks = (block.replace(PLACEHOLDER.encode(), b"%08d" % number) for number in range(count))
    with Server(flags=["--memory-mb", memory_mb]) as server:
        server.start()
        start = time.perf_counter()
        reply = server.client.post("/collections/large/import", itertools.chain([header], blocks))
        imported = time.perf_counter()
        lines = export(server, file_format) - header.count(b"\n")
        exported = time.perf_counter()
        if not reply.expect(200).json["imported"] == lines == count * ROWS_PER_BLOCK:
            raise RuntimeError(f"{reply.text} and {lines} exported, of {count * ROWS_PER_BLOCK}")
        return imported - start, exported - imported, peak_memory_mb(server.process)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size-mb", type=int, default=2000)
    parser.add_argument("--memory-mb", type=int, default=256)
    parser.add_argument("--formats", nargs="+", default=["ndjson", "csv"])
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()

    report = Report()
    for name in options.formats:
        # A short run is more at the mercy of the moment, so one stands on each side of a long one.
        sizes = [options.size_mb / 10, options.size_mb, options.size_mb / 10] * options.rounds
        runs = [measure(name, size_mb, options.memory_mb) for size_mb in sizes]
        small, large = ([statistics.median(figures) for figures in zip(*some)]
                        for some in (runs[::3] + runs[2::3], runs[1::3]))
        for step, action in enumerate(("import", "export")):
            report.figure(f"{name} {action} of {options.size_mb} MB",
                          options.size_mb / large[step], "MB/s")
            report.at_most(f"{name} {action}: time for ten times the input",
                           large[step] / small[step], 12)
        report.at_most(f"{name}: peak memory, MB", max(run[2] for run in runs),
                       options.memory_mb + 200)
    report.finish()


if __name__ == "__main__":
    main()
