"""A large attachment goes in and out within the memory budget, and survives two lost disks."""

import argparse
import hashlib
import os
import shutil
import time

from common import Report, Server, peak_memory_mb

PATH = "/collections/files/documents/a/attachments/large"


def pieces(size_mb, digest):
    noise = os.urandom(1_000_000 - 8)
    for number in range(size_mb):
        piece = b"%08d" % number + noise
        digest.update(piece)
        yield piece


def check_download(server, digest):
    connection = server.http_connection()
    connection.request("GET", "/api/v1" + PATH)
    received = hashlib.file_digest(connection.getresponse(), digest.name)
    connection.close()
    if received.digest() != digest.digest():
        raise RuntimeError("the attachment came back changed")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size-mb", type=int, default=1000)
    parser.add_argument("--memory-mb", type=int, default=256)
    options = parser.parse_args()

    report = Report()
    digest = hashlib.sha256()

    def timed(name, action):
        start = time.perf_counter()
        action()
        report.figure(name, options.size_mb / (time.perf_counter() - start), "MB/s")

    with Server(disks=6, flags=["--tolerate", 2, "--memory-mb", options.memory_mb]) as server:
        client = server.start().client
        client.put("/collections/files/documents/a", {}).expect(201)
        timed("upload to six disks",
              lambda: client.put(PATH, pieces(options.size_mb, digest)).expect(201))
        timed("download", lambda: check_download(server, digest))
        peak_mb = peak_memory_mb(server.process)

        server.kill()
        for data_dir in server.data_dirs[:2]:
            shutil.rmtree(data_dir)
        server.start()
        timed("download with two disks lost", lambda: check_download(server, digest))
        report.at_most("peak memory, MB", max(peak_mb, peak_memory_mb(server.process)),
                       options.memory_mb + 200)
    report.finish()


if __name__ == "__main__":
    main()
