"""How quickly input past each default limit is refused, and what idle connections cost others."""

import argparse
import contextlib
import gzip
import resource

from common import Report, Server, compact_json, median_seconds

DOCUMENT = "/collections/c/documents/a"


def oversized_requests():
    """Name, method, path, body, headers."""
    many = 1_000_000
    operation = {"op": "delete", "collection": "c", "id": "a"}
    query = "/collections/c/query"
    yield "a 60 MiB document", "PUT", DOCUMENT, b'{"a":"' + b"x" * (60 << 20) + b'"}', {}
    yield "a 60 MiB array of numbers", "PUT", DOCUMENT, b'{"a":[' + b"1," * (30 << 20) + b"1]}", {}
    yield "nesting of ten million", "PUT", DOCUMENT, b'{"a":' + b"[" * 10 * many, {}
    yield "a 100 MiB body", "PUT", DOCUMENT, b" " * (100 << 20), {}
    yield ("10 GiB, zipped", "PUT", DOCUMENT, gzip.compress(b" " * (10 << 20)) * 1024,
           {"Content-Encoding": "gzip"})
    yield ("a batch of a million", "POST", "/batch",
           compact_json({"operations": [operation] * many}), {})
    yield ("a filter of a million terms", "POST", query,
           compact_json({"filter": {"$or": [{"a": 1}] * many}}), {})
    yield ("an expression of a million terms", "POST", query,
           compact_json({"where": "a == 1 || " * many + "b"}), {})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--idle", type=int, default=1000, help="connections")
    options = parser.parse_args()
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    report = Report()

    with Server() as server, contextlib.ExitStack() as idle:
        client = server.start().client
        client.put(DOCUMENT, {"a": 1}).expect(201)

        for name, *request in oversized_requests():
            def refuse():
                assert client.request(*request).status in (400, 413)
            report.at_most(f"Seconds to refuse {name}", median_seconds(refuse, 3), 1)

        def read_seconds():
            return median_seconds(lambda: client.get(DOCUMENT).expect(200), 5000)

        alone = read_seconds()
        for _ in range(options.idle):
            idle.enter_context(server.connect())
        report.at_most(f"A read beside {options.idle} idle connections / alone",
                       read_seconds() / alone, 1.5)
    report.finish()


if __name__ == "__main__":
    main()
