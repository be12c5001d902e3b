"""Limits, backpressure and slow clients. How quick the refusals are is in tests/bench/limits.py."""

import gzip
import resource
import select
import unittest

from harness import ServerTest, eventually, start_server
from wire import exchange, head, read_reply, read_to_end

DOCUMENT = "/collections/c/documents/a"


def limits(**values):
    return {"server.yaml": {"limits": values}}


def nested(depth):
    return '{"a":' * depth + "1" + "}" * depth


class ConfiguredLimits(ServerTest):
    server_options = {"config": limits(document_mb=0.25, request_body_mb=1, nesting=10,
                                       batch_operations=3, filter_terms=20, indexes=2)}

    def refused(self, reply, status, named):
        self.assertIn(named, reply.expect(status).json["detail"])
        self.client.get("/ready").expect(200)

    def test_document_size(self):
        self.client.post("/collections/c/documents", {"a": "x" * 250_000}).expect(201)
        self.refused(self.client.put(DOCUMENT, {"a": "x" * 270_000}), 413, "size limit of 262144")

    def test_nesting(self):
        self.client.post("/collections/c/documents", nested(10)).expect(201)
        self.refused(self.client.put(DOCUMENT, nested(11)), 400, "nesting limit of 10")

    def test_a_long_body_is_refused_before_it_is_sent(self):
        request = head("PUT", DOCUMENT, f"Content-Length: {1 << 50}")
        self.refused(exchange(self.server, request), 413, "request_body_mb")

    def test_a_client_that_sends_a_long_body_anyway_still_sees_the_refusal(self):
        self.refused(self.client.put(DOCUMENT, b" " * (20 << 20)), 413, "request_body_mb")
        chunks = iter([b" " * (1 << 20)] * 20)
        self.refused(self.client.put(DOCUMENT, chunks), 413, "request_body_mb")

    def test_the_body_limit_holds_after_unzipping(self):
        body = gzip.compress(b" " * (1 << 20)) * 500
        reply = self.client.put(DOCUMENT, body, headers={"Content-Encoding": "gzip"})
        self.refused(reply, 413, "request_body_mb")

    def test_batch_operations(self):
        operation = {"op": "insert", "collection": "c", "document": {}}
        self.client.post("/batch", {"operations": [operation] * 3}).expect(200)
        self.refused(self.client.post("/batch", {"operations": [operation] * 4}), 413,
                     "limits.batch_operations")

    def test_filter_terms(self):
        self.client.put("/collections/f/documents/a", {}).expect(201)
        for query in ({"filter": {"$or": [{"a": n} for n in range(21)]}},
                      {"where": " || ".join(f"a == {n}" for n in range(21))}):
            self.refused(self.client.post("/collections/f/query", query), 400, "limit of 20 terms")

    def test_indexes(self):
        for name in "ab":
            self.client.put(f"/collections/i/indexes/{name}", {"fields": [name]}).expect(201)
        reply = self.client.put("/collections/i/indexes/c", {"fields": ["c"]})
        self.refused(reply, 413, "limit of 2 indexes")

    def test_collections(self):
        client = start_server(self, config=limits(collections=1)).client
        client.put(DOCUMENT, {}).expect(201)
        self.refused(client.put("/collections/d/documents/a", {}), 413, "limit of 1 collection")

    def client_with_rows(self, **values):
        client = start_server(self, config=limits(**values)).client
        client.post("/collections/c/import", "".join(f'{{"n":{n}}}\n' for n in range(50_000)))
        return client

    def test_query_time(self):
        client = self.client_with_rows(query_seconds=0.001)
        self.refused(client.post("/collections/c/query", {"where": "n < 0"}), 503, "time limit")

    def test_query_memory_shortens_the_page(self):
        query = {"sort": ["n"], "limit": 10_000}
        page = self.client_with_rows(query_memory_mb=0.01).post("/collections/c/query", query).json
        self.assertIn(len(page["documents"]), range(1, 1000))
        self.assertTrue(page["next_cursor"])

    def test_the_head_of_a_request(self):
        for request in (head("GET", "/jobs?" + "x" * 70_000), b"GET /" + b"x" * 300_000,
                        head("GET", "/jobs", *["X: " + "y" * 1000] * 300),
                        head("GET", "/jobs", *[f"X{n}: y" for n in range(101)])):
            exchange(self.server, request).expect(431, "too_large")
        exchange(self.server, head("GET", "/jobs", "X: " + "y" * 60_000)).expect(200)


class Backpressure(unittest.TestCase):
    def open_connections(self, server, count):
        return [self.enterContext(server.connect()) for _ in range(count)]

    def test_a_connection_past_the_limit_gets_503_until_another_closes(self):
        server = start_server(self, config=limits(connections=5))
        held = self.open_connections(server, 5)
        reply = server.client.get("/jobs").expect(503, "overloaded")
        self.assertEqual(reply.headers["Retry-After"], "1")
        held[0].close()
        eventually(lambda: server.client.get("/jobs").status == 200)

    def test_a_body_past_the_shared_memory_gets_503_until_it_is_free(self):
        server = start_server(self, config=limits(buffered_bodies_mb=1))
        document = {"a": "x" * 500_000}
        with server.connect() as hog:
            hog.sendall(head("PUT", DOCUMENT, "Content-Length: 999999") + b" " * 900_000)
            eventually(lambda: server.metric("http_buffered_body_bytes") == 900_000)
            server.client.put(DOCUMENT, document).expect(503, "overloaded")
            server.client.put(DOCUMENT, {"small": True}).expect(201)
        eventually(lambda: server.metric("http_buffered_body_bytes") == 0)
        server.client.put(DOCUMENT, document).expect(200)

    def test_a_thousand_idle_or_stalled_connections_keep_no_one_waiting(self):
        _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if hard < 4096:
            self.skipTest("the limit on open files is too low")
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
        server = start_server(self, config=limits(stalled_request_seconds=600))
        held = self.open_connections(server, 1000)
        for connection in held[::3]:
            connection.sendall(b"GET /hea")
        for connection in held[1::3]:
            connection.sendall(head("PUT", DOCUMENT, "Content-Length: 9") + b"{")
        server.client.put(DOCUMENT, {}).expect(201)
        server.client.get(DOCUMENT).expect(200)
        self.assertEqual(server.metric("http_connections"), 1001)


class SlowClients(ServerTest):
    server_options = {"config": limits(stalled_request_seconds=0.3, idle_connection_seconds=1)}

    def setUp(self):
        self.client.close()

    def test_a_head_or_body_that_stalls_gets_408(self):
        length = "Content-Length: 99"
        for request in (b"GET /hea", head("PUT", DOCUMENT, length) + b"{",
                        head("POST", "/collections/c/import", length) + b"{"):
            with self.subTest(request):
                reply = exchange(self.server, request).expect(408)
                self.assertIn("limits.stalled_request_seconds", reply.json["detail"])

    def test_trickling_does_not_hold_a_connection(self):
        for start in (b"GET /", head("PUT", DOCUMENT, "Content-Length: 9999")):
            with self.subTest(start), self.server.connect() as connection:
                connection.sendall(start)
                for _ in range(200):
                    if select.select([connection], [], [], 0.05)[0]:
                        break
                    connection.sendall(b"1")
                else:
                    self.fail("the server is still waiting")
                read_reply(connection).expect(408)

    def test_an_idle_connection_is_closed(self):
        with self.server.connect() as connection:
            self.assertEqual(read_to_end(connection), b"")

    def test_a_client_that_stops_reading_is_cut_off_with_an_error(self):
        for id in "abc":
            self.client.put(f"/collections/big/documents/{id}", {"a": "x" * (12 << 20)}).expect(201)
        for path in ("/collections/big/documents/a", "/collections/big/export"):
            with self.subTest(path), self.server.connect() as connection:
                connection.sendall(head("GET", path))
                connection.recv(1)
                eventually(lambda: self.server.metric("http_connections") == 1)
                with self.assertRaises(ConnectionResetError):
                    read_to_end(connection)
