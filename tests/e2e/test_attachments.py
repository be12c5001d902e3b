"""Attachments: streamed in and out, with ranges, and gone with their document."""

import shutil
import socket
import time

from data_harness import DataTest
from harness import eventually, quote, start_server

MIB = 1 << 20


def begin_upload(server, path, sent, announced):
    """A connection that has sent part of an attachment."""
    connection = server.connect()
    connection.sendall(f"PUT /api/v1{path} HTTP/1.1\r\nHost: 127.0.0.1\r\n"
                       f"Content-Length: {announced}\r\n\r\n".encode() + sent)
    return connection


def large_bytes(client, collection):
    """What the collection's large values take once it is compacted."""
    client.post("/admin/compact", collection=collection).expect(200)
    stats = client.get("/admin/blobs/stats", collection=collection, type="BLOB_LARGE")
    return stats.expect(200).json["total_bytes"]


class Attachments(DataTest):
    def setUp(self):
        super().setUp()
        self.put(a={"n": 1})
        self.list = self.at("a") + "/attachments"
        self.file = self.list + "/f"

    def test_bytes_of_any_size_come_back(self):
        for status, size in ((201, 0), (200, 1), (200, MIB), (200, 2 * MIB + 1), (200, MIB - 1)):
            content = self.random.randbytes(size)
            stored = self.client.put(self.file, iter([content])).expect(status)
            self.assertEqual(stored.json["size_bytes"], size)
            reply = self.client.get(self.file, headers={"Accept-Encoding": "gzip"}).expect(200)
            self.assertTrue(reply.body == content)
            self.assertEqual(reply.headers["ETag"], stored.headers["ETag"])
            head = self.client.request("HEAD", self.file).expect(200)
            self.assertEqual(head.headers["Content-Length"], str(size))

    def test_a_range_gives_its_bytes(self):
        content = self.random.randbytes(2 * MIB + 10)
        self.client.put(self.file, content).expect(201)
        end = len(content) - 1
        for asked, first, last in (("0-0", 0, 0), (f"{MIB - 2}-{2 * MIB}", MIB - 2, 2 * MIB),
                                   ("-15", end - 14, end), (f"{end}-", end, end),
                                   ("5-" + "9" * 30, 5, end), ("-99999999", 0, end)):
            reply = self.client.get(self.file, headers={"Range": f"bytes={asked}"}).expect(206)
            self.assertEqual(reply.headers["Content-Range"], f"bytes {first}-{last}/{end + 1}")
            self.assertTrue(reply.body == content[first:last + 1], asked)
        for asked in (f"{end + 1}-", "-0"):
            reply = self.client.get(self.file, headers={"Range": f"bytes={asked}"}).expect(416)
            self.assertEqual(reply.headers["Content-Range"], f"bytes */{end + 1}")
        for headers in ({"Range": "bytes=0-1,5-6"}, {"Range": "bytes=5-1"}, {"Range": "bytes=-"},
                        {"Range": "bytes=0-1", "If-Range": '"1"'}):
            self.assertTrue(self.client.get(self.file, headers=headers).expect(200).body == content)

    def test_it_is_served_as_a_download_and_never_as_a_page(self):
        path = f"{self.list}/{quote('../é' + chr(13) + chr(10) + chr(34) + '.html')}"
        self.client.put(path, "<script>", headers={"Content-Type": "text/html"}).expect(201)
        headers = self.client.get(path).expect(200).headers
        self.assertEqual(headers["Content-Type"], "application/octet-stream")
        self.assertEqual(headers["X-Content-Type-Options"], "nosniff")
        self.assertEqual(headers["Content-Disposition"], 'attachment; filename="..______.html"; '
                         "filename*=UTF-8''.._%C3%A9%0D%0A%22.html")

    def test_the_list_has_names_sizes_and_safe_types(self):
        self.client.put(self.file, b"12", headers={"Content-Type": "image/PNG"}).expect(201)
        self.client.put(self.list + "/e", b"1").expect(201)
        self.assertEqual([(entry["name"], entry["size_bytes"], entry["content_type"])
                          for entry in self.client.get(self.list).json["attachments"]],
                         [("e", 1, "application/octet-stream"), ("f", 2, "image/png")])

    def test_preconditions_hold_on_the_attachment_s_version(self):
        tag = self.client.put(self.file, b"1", headers={"If-None-Match": "*"}).headers["ETag"]
        self.client.put(self.file, b"2", headers={"If-None-Match": "*"}).expect(412)
        self.client.get(self.file, headers={"If-None-Match": tag}).expect(304)
        self.client.put(self.file, b"3", headers={"If-Match": tag}).expect(200)
        for method in ("GET", "DELETE"):
            self.client.request(method, self.file, headers={"If-Match": tag}).expect(412)
        self.client.delete(self.file).expect(204)
        self.client.delete(self.file).expect(404)

    def test_it_outlives_changes_to_its_document_but_not_its_deletion(self):
        self.client.put(self.file, b"kept").expect(201)
        snapshot = self.client.post("/snapshots").json["snapshot"]
        self.put(a={"n": 2})
        self.assertEqual(self.client.get(self.file).body, b"kept")
        self.client.delete(self.at("a")).expect(204)
        self.client.put(self.file, b"x").expect(404)
        self.put(a={"n": 3})
        self.client.get(self.file).expect(404)
        self.assertEqual(self.client.get(self.file, snapshot=snapshot).body, b"kept")

    def test_it_expires_with_its_document(self):
        self.client.put(self.file, b"x").expect(201)
        self.index("at", type="ttl", ttl_seconds=1, **{"from": "field"})
        self.put(a={"at": time.time() - 100})
        self.client.get(self.file).expect(404)
        self.put(a={})
        self.client.get(self.file).expect(404)

    def test_an_upload_changes_nothing_until_it_is_whole(self):
        self.client.put(self.file, b"old").expect(201)
        with begin_upload(self.server, self.file, bytes(3 * MIB), 9 * MIB) as connection:
            connection.shutdown(socket.SHUT_WR)
            connection.recv(1)
        self.assertEqual(self.client.get(self.file).body, b"old")

    def test_a_collection_that_drops_old_data_takes_none(self):
        self.client.patch(self.path, {"compaction": "fifo"}).expect(200)
        self.client.put(self.file, b"x").expect(422)

    def test_deleted_replaced_and_crashed_uploads_leave_no_bytes_and_a_slow_one_survives(self):
        server = start_server(self)
        client, content = server.client, self.random.randbytes(2 * MIB)
        files = {name: f"/collections/{name}/documents/a/attachments/f" for name in ("c", "slow")}
        for path in ("c/documents/a", "c/documents/b", "slow/documents/a"):
            client.put(f"/collections/{path}", {}).expect(201)
        with begin_upload(server, files["c"], content + b"x", 9 * MIB):
            eventually(lambda: large_bytes(client, "c") >= 2 * MIB)
            server.kill()
        server.start()
        with begin_upload(server, files["slow"], content, 2 * MIB + 1) as slow:
            eventually(lambda: large_bytes(client, "slow") >= MIB)
            client.put(files["c"], content).expect(201)
            client.put(files["c"], b"small").expect(200)
            client.put("/collections/c/documents/b/attachments/f", content).expect(201)
            client.delete("/collections/c/documents/b").expect(204)
            eventually(lambda: time.sleep(0.3) or large_bytes(client, "c") == 0)
            slow.sendall(b"!")
            self.assertIn(b" 201 ", slow.recv(4096))
        self.assertTrue(client.get(files["slow"]).body == content + b"!")

    def test_it_is_intact_after_two_of_six_disks_are_lost(self):
        server = start_server(self, disks=6, flags=["--tolerate", 2])
        content = self.random.randbytes(5 * MIB + 7)
        server.client.put(self.at("a"), {}).expect(201)
        server.client.put(self.file, content).expect(201)
        self.assertGreater(large_bytes(server.client, self.name), 5 * MIB)
        server.kill()
        for data_dir in server.data_dirs[1:3]:
            shutil.rmtree(data_dir)
        self.assertTrue(server.start().client.get(self.file).expect(200).body == content)
