"""The conventions that hold on every route."""

import gzip
import json
import re
import signal
import socket
import time
import unittest

from harness import ServerTest, eventually, start_server
from wire import exchange, head, read_reply, read_to_end

DOCUMENTS = "/collections/c/documents"


def content(reply):
    return {name: value for name, value in reply.json.items() if not name.startswith("_")}


class Text(ServerTest):
    def test_an_integer_past_a_double_keeps_its_digits(self):
        self.client.put("/collections/big/documents/a", '{"n":9007199254740993}').expect(201)
        self.assertIn('"n":9007199254740993', self.client.get("/collections/big/documents/a").text)
        for n, count in [(9007199254740992, 0), (9007199254740993, 1)]:
            reply = self.client.post("/collections/big/count", {"filter": {"n": n}})
            self.assertEqual(reply.json["count"], count)

    def test_strings_keep_their_code_points_and_a_lone_surrogate_is_refused(self):
        body = r'{"a":"e\u0301","b":"\u00e9","c":"\ud83e\udd89\u0000z"}'
        self.client.put(f"{DOCUMENTS}/points", body).expect(201)
        self.assertEqual(content(self.client.get(f"{DOCUMENTS}/points")), json.loads(body))
        self.client.put(f"{DOCUMENTS}/lone", r'{"a":"\ud83e"}').expect(400, "invalid_request")

    def test_fields_keep_their_order_through_an_index_and_a_restart(self):
        self.client.put("/collections/order/documents/a", '{"z":1,"a":"x","m":3}').expect(201)
        self.client.put("/collections/order/indexes/a", {"fields": ["a"]}).expect(201)
        self.server.restart()
        found = self.client.post("/collections/order/query", {"filter": {"a": "x"}}).json
        self.assertEqual(list(found["documents"][0]), ["_id", "_version", "z", "a", "m"])

    def test_a_plus_in_a_path_is_a_plus(self):
        self.client.put(f"{DOCUMENTS}/c++", {}).expect(201)
        self.assertEqual(self.client.get(f"{DOCUMENTS}/c%2B%2B").json["_id"], "c++")
        self.client.get(f"{DOCUMENTS}/c%20%20").expect(404)

    def test_an_escaped_slash_and_its_escape_are_two_ids(self):
        for segment, id in [("x%2Fy", "x/y"), ("x%252Fy", "x%2Fy")]:
            self.client.put(f"{DOCUMENTS}/{segment}", {}).expect(201)
            self.assertEqual(self.client.get(f"{DOCUMENTS}/{segment}").json["_id"], id)

    def test_a_chunked_body_may_be_split_inside_a_character(self):
        self.client.put(f"{DOCUMENTS}/split", iter([b'{"a":"\xc3', b'\xa9"}'])).expect(201)
        self.assertEqual(self.client.get(f"{DOCUMENTS}/split").json["a"], "é")

    def test_a_body_may_have_a_byte_order_mark_or_be_utf_16(self):
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"):
            with self.subTest(encoding):
                body = '{\r\n"a":"é🦉"\r\n}\r\n'.encode(encoding)
                self.client.put(f"{DOCUMENTS}/{encoding}", body).expect(201)
                self.assertEqual(self.client.get(f"{DOCUMENTS}/{encoding}").json["a"], "é🦉")

    def test_a_bad_body_gets_a_clear_error_and_changes_nothing(self):
        path = f"{DOCUMENTS}/kept"
        version = self.client.put(path, {"a": 1}).expect(201).json["_version"]
        count = self.client.post("/collections/c/count", {}).json
        for body, status in [
            (b"", 400), (b'{"a":', 400), (b"{'a':1}", 400), (b'{"a":1} x', 400), (b"7", 400),
            (b'{"a":"\xff"}', 400), (b'{"\xc3":1}', 400), (b'{"a":"\xed\xa0\x80"}', 400),
            (b"\xff\xfe{\x00\x00\xd8}\x00", 400),
            (b'{"a":' * 101 + b"1" + b"}" * 101, 400), (b"[" * 1_000_000, 400),
            (b'{"a":"' + b"x" * (17 << 20) + b'"}', 413),
        ]:
            for method, target in [("PUT", path), ("PATCH", path), ("POST", DOCUMENTS),
                                   ("PUT", "/collections/unborn/documents/a")]:
                with self.subTest(method=method, target=target, body=body[:20]):
                    reply = self.client.request(method, target, body).expect(status)
                    self.assertTrue(reply.json["detail"])
        self.assertEqual(self.client.get(path).json["_version"], version)
        self.assertEqual(self.client.post("/collections/c/count", {}).json, count)
        self.client.get("/collections/unborn").expect(404)


class Protocol(ServerTest):
    def test_an_error_is_problem_json(self):
        reply = self.client.get("/nothing").expect(404, "not_found")
        self.assertEqual(reply.headers["Content-Type"], "application/problem+json")
        self.assertEqual(list(reply.json), ["status", "code", "title", "detail"])

    def test_a_wrong_method_is_told_the_right_ones(self):
        self.assertEqual(self.client.get("/admin/flush").expect(405).headers["Allow"], "POST")

    def test_an_unknown_or_repeated_parameter_or_a_stray_body_is_refused(self):
        self.assertIn("'limt'", self.client.get("/jobs?limt=1").expect(400).json["detail"])
        self.assertIn("'limit'", self.client.get("/jobs?limit=1&limit=2").expect(400).text)
        self.client.post("/admin/flush", {"collection": "c"}).expect(400)
        self.client.post("/admin/flush", {}).expect(200)

    def test_expect_100_continue_is_answered_at_once(self):
        with self.server.connect() as connection:
            connection.sendall(head("PUT", f"{DOCUMENTS}/expect", "Expect: 100-continue",
                                    "Content-Length: 2"))
            self.assertEqual(connection.recv(100), b"HTTP/1.1 100 Continue\r\n\r\n")
            connection.sendall(b"{}")
            read_reply(connection).expect(201)
        exchange(self.server, head("PUT", "/nothing", "Expect: 100-continue",
                                   "Content-Length: 2")).expect(404)

    def test_pipelined_requests_are_answered_in_order_and_head_has_no_body(self):
        path = f"{DOCUMENTS}/piped"
        with self.server.connect() as connection:
            connection.sendall(head("PUT", "/nothing", "Content-Length: 2") + b"{}\r\n"
                               + head("PUT", path, "Content-Length: 10") + b'{"once":1}'
                               + head("HEAD", path) + head("GET", path)
                               + head("DELETE", path) + head("GET", path, "Connection: close"))
            replies = read_to_end(connection)
        self.assertEqual(re.findall(rb"HTTP/1.1 (\d+)", replies),
                         [b"404", b"201", b"200", b"200", b"204", b"404"])
        self.assertEqual(replies.count(b'"once"'), 1)

    def test_a_client_that_closes_its_side_still_gets_the_reply(self):
        with self.server.connect() as connection:
            connection.sendall(head("PUT", f"{DOCUMENTS}/half", "Content-Length: 2") + b"{}")
            connection.shutdown(socket.SHUT_WR)
            read_reply(connection).expect(201)

    def test_a_body_that_is_cut_short_stores_nothing(self):
        with self.server.connect() as connection:
            connection.sendall(head("PUT", f"{DOCUMENTS}/cut", "Content-Length: 9") + b"{}")
            connection.shutdown(socket.SHUT_WR)
            read_reply(connection).expect(400)
        self.client.get(f"{DOCUMENTS}/cut").expect(404)

    def test_unclear_framing_is_refused_and_ends_the_connection(self):
        path = f"{DOCUMENTS}/framing"
        chunked = "Transfer-Encoding: chunked"
        for request in [
            b"hello\r\n\r\n", head("GET", "/jobs?a b"),
            head("PUT", path, "Content-Length: -2") + b"{}",
            head("PUT", path, "Content-Length: 2", "Content-Length: 3") + b"{} ",
            head("PUT", path, "Content-Length: 2", chunked) + b"{}",
            head("PUT", path, chunked, "Content-Length: 2") + b"{}",
            head("PUT", path, "Transfer-Encoding: gzip") + b"{}",
            head("PUT", path, chunked) + b"zz\r\n{}\r\n0\r\n\r\n",
            head("PUT", path, chunked) + b"2;" + b"x" * 200_000,
        ]:
            with self.subTest(request[:120]):
                reply = exchange(self.server, request).expect(400, "invalid_request")
                self.assertEqual(reply.headers["Connection"], "close")
        self.client.get(path).expect(404)

    def test_gzip_works_both_ways(self):
        zipped = {"Content-Encoding": "gzip"}
        for words in (1000, 100_000):
            path, document = f"{DOCUMENTS}/zip{words}", {"text": "word " * words}
            body = gzip.compress(json.dumps(document).encode())
            self.client.put(path, body[:-4], headers=zipped).expect(400)
            self.client.put(path, body, headers=zipped).expect(201)
            reply = self.client.get(path, headers={"Accept-Encoding": "gzip"})
            self.assertEqual(gzip.decompress(reply.body), self.client.get(path).body)
            self.assertEqual(content(self.client.get(path)), document)
        self.client.put(path, b"{}", headers={"Content-Encoding": "br"}).expect(415)


class Administration(ServerTest):
    def test_a_new_server_is_healthy_and_ready(self):
        self.assertEqual(self.client.get("/health").json, {"status": "ok", "tolerates": 0})
        self.client.get("/ready").expect(200)

    def test_requests_are_counted_by_route_pattern_and_status(self):
        for id in ("a", "b"):
            self.client.get(f"/jobs/{id}").expect(404)
        labels = {"route": "/api/v1/jobs/{id}", "status": 404}
        self.assertEqual(self.server.metric("http_requests_total", **labels), 2)
        self.assertEqual(self.server.metric("http_request_duration_seconds_count", **labels), 2)

    def test_a_second_read_counts_as_a_hit_of_the_record_cache(self):
        path = "/collections/cached/documents/a"
        self.client.put(path, {}).expect(201)
        self.client.get(path).expect(200)
        hits = self.server.metric("record_cache_hits_total")
        self.client.get(path).expect(200)
        self.assertGreater(self.server.metric("record_cache_hits_total"), hits)
        self.assertGreater(self.server.metric("record_cache_misses_total"), 0)

    def test_flush_and_compact_are_jobs_that_can_be_watched_and_paged(self):
        self.client.put(f"{DOCUMENTS}/a", {}).expect(201)
        self.client.post("/admin/flush", collection="absent").expect(404)
        self.client.post("/admin/flush", collection="c").expect(200)
        self.client.post("/admin/compact").expect(200)
        self.assertIn(self.client.post("/admin/compact", wait=0).status, (200, 202))

        first = self.client.get("/jobs", limit=2).json
        rest = self.client.get("/jobs", cursor=first["next_cursor"]).json
        self.assertIsNone(rest["next_cursor"])
        jobs = first["jobs"] + rest["jobs"]
        self.assertEqual([(job["kind"], job["collection"]) for job in jobs],
                         [("flush", "c"), ("compaction", None), ("compaction", None)])
        last = f"/jobs/{jobs[-1]['id']}"
        eventually(lambda: self.client.get(last).json["state"] == "done")
        self.assertEqual(self.client.delete(last).expect(200).json["state"], "done")
        for parameters in ({"limit": 0}, {"limit": 10_001}, {"cursor": "other"}):
            self.client.get("/jobs", **parameters).expect(400)


class Stopping(unittest.TestCase):
    def test_sigterm_finishes_a_request_under_way_and_closes_idle_connections(self):
        server = start_server(self)
        with server.connect() as idle, server.connect() as busy:
            busy.sendall(head("PUT", f"{DOCUMENTS}/last", "Content-Length: 7",
                              "Expect: 100-continue"))
            busy.recv(100)
            server.process.send_signal(signal.SIGTERM)
            self.assertEqual(idle.recv(1), b"")
            time.sleep(0.2)
            busy.sendall(b'{"a":1}')
            self.assertEqual(read_reply(busy).expect(201).headers["Connection"], "close")
        self.assertEqual(server.process.wait(60), 0)
        self.assertEqual(server.start().client.get(f"{DOCUMENTS}/last").json["a"], 1)
