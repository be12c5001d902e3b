"""Encrypted and memory-only fields, and collections that files define."""

import base64
import os
import unittest

from harness import eventually, new_server

USERS = "/collections/users"
ENCRYPTED = {"encryption": "AES_256_GCM"}


def new_key(key_id):
    return f"{key_id} {base64.b64encode(os.urandom(32)).decode()}\n"


class KeyTest(unittest.TestCase):
    def start(self, **files):
        self.key = new_key("k1")
        settings = {"encryption": {"key_file": "field.keys"}, "rocksdb": {"compression": "none"}}
        self.server = new_server(self, disks=3,
                                 config={"server.yaml": settings, "field.keys": self.key, **files})
        self.client = self.server.start().client

    def on_disk(self, text):
        def holds(path):
            try:
                return text.encode() in path.read_bytes()
            except (FileNotFoundError, IsADirectoryError):
                return False

        return any(holds(path) for disk in self.server.data_dirs for path in disk.rglob("*"))

    def read(self, key="a"):
        return self.client.get(f"{USERS}/documents/{key}")


class Encryption(KeyTest):
    def test_no_byte_of_an_encrypted_or_memory_only_value_reaches_a_disk(self):
        self.start()
        self.client.put(USERS, {"field_overrides": {
            "inline": ENCRYPTED, "apart": {**ENCRYPTED, "replication_factor": 3},
            "token": {"redundancy_mode": "NONE"}}}).expect(201)
        document = {"inline": {"deep": "SECRET-1"}, "token": "SECRET-2",
                    "apart": "SECRET-3" * 2**18, "plain": "IN-THE-OPEN"}
        self.client.put(f"{USERS}/documents/a", document).expect(201)
        self.client.patch(f"{USERS}/documents/a", {"inline": {"more": "SECRET-4"}}).expect(200)
        self.client.post(f"{USERS}/import", "_id,inline,token\nb,SECRET-5,SECRET-6\n").expect(200)
        self.assertEqual(self.client.post(f"{USERS}/count", {"where": "inline.deep == 'SECRET-1'"})
                         .json["count"], 1)
        for step in ("flush", "compact", "scrub"):
            self.assertTrue(self.on_disk("IN-THE-OPEN"))
            self.assertFalse(self.on_disk("SECRET"))
            self.client.post(f"/admin/{step}").expect(200)
        self.assertEqual(self.read().json["token"], "SECRET-2")
        self.assertNotIn("SECRET", self.server.log)

        self.server.restart()
        found = self.read().json
        self.assertEqual(list(found)[2:], ["inline", "apart", "plain"])
        self.assertEqual(found["apart"], document["apart"])

    def test_switching_it_on_removes_what_was_stored_in_clear(self):
        self.start()
        self.client.put(f"{USERS}/documents/a", {"pin": "SECRET-OLD"}).expect(201)
        self.client.post("/admin/flush").expect(200)
        self.client.put(f"{USERS}/documents/b", {"pin": "SECRET-NEW"}).expect(201)
        before = self.read().json
        self.assertTrue(self.on_disk("SECRET"))
        changed = self.client.patch(USERS, {"field_overrides": {"pin": ENCRYPTED}}).expect(200)
        self.assertNotIn("migrating", changed.json)
        eventually(lambda: not self.on_disk("SECRET"))
        self.assertEqual(self.read().json, before)

    def test_switching_it_off_must_be_explicit(self):
        self.start()
        self.client.put(USERS, {"field_overrides": {"pin": ENCRYPTED}}).expect(201)
        self.client.put(f"{USERS}/documents/a", {"pin": "SECRET"}).expect(201)
        for reply in (self.client.put(USERS, {}),
                      self.client.patch(USERS, {"field_overrides": {"pin": {"ttl_hours": 1}}})):
            self.assertEqual(reply.json["field_overrides"]["pin"]["encryption"], "AES_256_GCM")
        self.assertFalse(self.on_disk("SECRET"))
        self.client.patch(USERS, {"field_overrides": {"pin": {"encryption": False}}}).expect(200)
        self.assertTrue(self.on_disk("SECRET"))

    def test_a_wrong_or_absent_key_fails_only_what_needs_it_and_says_why(self):
        self.start()
        self.client.put(USERS, {"field_overrides": {"pin": ENCRYPTED}}).expect(201)
        self.client.put(f"{USERS}/documents/a", {"pin": 1234, "n": 1}).expect(201)
        for keys, cause in ((new_key("k1"), "different key"), ("", "does not have")):
            self.server.write_config("field.keys", keys)
            self.server.restart()
            self.assertRegex(self.read().expect(503).json["detail"], f"pin.*'k1'.*{cause}")
            self.client.get(f"{USERS}/documents/a", fields="n").expect(200)
        self.assertIn("cannot be read or written", self.server.log)
        self.client.put(f"{USERS}/documents/b", {"pin": 1}).expect(422, "unsatisfiable_policy")
        self.client.put(f"{USERS}/documents/b", {"n": 2}).expect(201)

        self.server.write_config("field.keys", f"{self.key}k2 NOT-A-KEY-BUT-SECRET\n")
        refusal = self.client.post("/admin/config/reload").expect(400).json["detail"]
        self.assertIn("line 2", refusal)
        self.assertNotIn("SECRET", refusal)
        self.server.write_config("field.keys", f"# keys\r\n{self.key.strip()}\r\n".encode("utf-16"))
        self.client.post("/admin/config/reload").expect(200)
        self.assertEqual(self.read().json["pin"], 1234)

    def test_a_reload_without_the_key_file_keeps_the_keys(self):
        self.start()
        self.client.put(USERS, {"field_overrides": {"pin": ENCRYPTED}}).expect(201)
        self.client.put(f"{USERS}/documents/a", {"pin": 1}).expect(201)
        (self.server.config_dir / "field.keys").unlink()
        self.assertIn("key_file", self.client.post("/admin/config/reload").expect(400).text)
        self.read().expect(200)

    def test_after_a_rotation_the_old_key_is_not_needed(self):
        self.start()
        self.client.put(USERS, {"field_overrides": {"pin": ENCRYPTED}}).expect(201)
        self.client.post(f"{USERS}/import", [{"_id": n, "pin": n} for n in range(1200)]).expect(200)
        before = self.read("7").json
        second = new_key("k2")
        self.server.write_config("field.keys", self.key + second)
        rotate = "/admin/encryption/rotate"
        self.assertEqual(self.client.post(rotate).expect(200).json, {"key": "k2", "rotated": 1200})
        self.assertEqual(self.client.post(rotate).json["rotated"], 0)
        self.server.write_config("field.keys", second)
        self.server.restart()
        self.assertEqual(self.read("7").json, before)
        counted = self.client.post(f"{USERS}/count", {"where": "pin >= 0"})
        self.assertEqual(counted.json["count"], 1200)


class AttachmentPolicies(KeyTest):
    FILES = f"{USERS}/documents/a/attachments"
    SECRET = b"SECRET-FILE " * 200_000

    def start_with(self, **fields):
        self.start()
        self.client.put(USERS, {"field_overrides": fields}).expect(201)
        self.client.put(f"{USERS}/documents/a", {}).expect(201)

    def names(self):
        return [file["name"] for file in self.client.get(self.FILES).json["attachments"]]

    def chunk_bytes(self):
        self.client.post("/admin/compact").expect(200)
        stats = self.client.get("/admin/blobs/stats", collection="users", type="BLOB_LARGE")
        return stats.json["total_bytes"]

    def test_encrypted_and_memory_only_ones_never_reach_a_disk_in_clear(self):
        self.start_with(scan=ENCRYPTED, draft={"mode": "NONE"})
        for name in ("scan", "draft"):
            self.client.put(f"{self.FILES}/{name}", self.SECRET).expect(201)
            self.assertEqual(self.client.get(f"{self.FILES}/{name}").body, self.SECRET)
        part = self.client.get(f"{self.FILES}/scan", headers={"Range": "bytes=1048570-1048599"})
        self.assertEqual(part.expect(206).body, self.SECRET[1048570:1048600])
        self.assertFalse(self.on_disk("SECRET"))
        both = self.chunk_bytes()
        self.assertFalse(self.on_disk("SECRET"))

        self.server.restart()
        self.assertEqual(self.names(), ["scan"])
        self.client.get(f"{self.FILES}/draft").expect(404)
        self.assertEqual(self.client.get(f"{self.FILES}/scan").body, self.SECRET)
        eventually(lambda: self.chunk_bytes() < 0.6 * both)

    def test_one_with_a_time_limit_disappears_with_its_bytes(self):
        self.start_with(brief={"ttl_hours": 3 / 3600})
        self.client.put(f"{self.FILES}/brief", self.SECRET).expect(201)
        self.client.put(f"{self.FILES}/lasting", b"x").expect(201)
        eventually(lambda: self.names() == ["lasting"])
        eventually(lambda: self.chunk_bytes() == 0)
        self.client.put(f"{self.FILES}/brief", b"again", headers={"If-None-Match": "*"}).expect(201)

    def test_stored_ones_follow_a_new_policy_and_a_new_key(self):
        self.start_with()
        version = self.client.put(f"{self.FILES}/scan", self.SECRET).expect(201).json["version"]
        self.assertTrue(self.on_disk("SECRET"))
        self.client.patch(USERS, {"field_overrides": {"scan": ENCRYPTED}}).expect(200)
        eventually(lambda: not self.on_disk("SECRET"))

        key_file = self.server.config_dir / "field.keys"
        key_file.write_text(new_key("k1"))
        self.server.restart()
        self.assertIn("k1", self.client.get(f"{self.FILES}/scan").expect(503).json["detail"])

        newer = new_key("k2")
        key_file.write_text(self.key + newer)
        self.assertEqual(self.client.post("/admin/encryption/rotate").json["rotated"], 1)
        key_file.write_text(newer)
        self.server.restart()
        found = self.client.get(f"{self.FILES}/scan")
        self.assertEqual((found.body, found.headers["ETag"]), (self.SECRET, f'"{version}"'))


class CollectionFiles(KeyTest):
    FILE = "collections/users.yaml"

    def test_a_file_creates_its_collection_and_owns_its_keys(self):
        settings = {"redundancy": {"replication_factor": 3}, "field_overrides": {"pin": ENCRYPTED}}
        self.start(**{self.FILE: settings})
        self.assertEqual(self.client.get(USERS).json["redundancy"], settings["redundancy"])
        self.client.patch(USERS, {"redundancy": None}).expect(409)
        self.client.put(USERS, {"field_overrides": {}}).expect(409)
        self.assertIn("redundancy", self.client.put(USERS, {"description": "d"}).expect(200).json)
        self.client.delete(USERS).expect(204)
        self.client.put(f"{USERS}/documents/a", {"pin": "SECRET"}).expect(201)
        self.assertFalse(self.on_disk("SECRET"))

    def test_an_edit_applies_at_a_reload_unless_the_data_rules_it_out(self):
        self.start(**{self.FILE: {"description": "first"}})
        self.client.put(f"{USERS}/documents/a", {"pin": "SECRET", "n": 1}).expect(201)
        self.client.put(f"{USERS}/indexes/n", {"fields": ["n"]}).expect(201)
        for broken in ({"field_overrides": {"n": ENCRYPTED}}, {"schema": {"required": ["x"]}}):
            self.server.write_config(self.FILE, {"description": "second", **broken})
            self.assertIn("users", self.client.post("/admin/config/reload").expect(400).text)
            self.assertEqual(self.client.get(USERS).json["description"], "first")

        self.server.write_config(self.FILE, {"field_overrides": {"pin": ENCRYPTED}})
        self.client.post("/admin/config/reload").expect(200)
        eventually(lambda: not self.on_disk("SECRET"))
        self.assertNotIn("description", self.client.get(USERS).json)
        (self.server.config_dir / self.FILE).unlink()
        self.server.restart()
        self.assertEqual(self.client.get(USERS).json["field_overrides"], {"pin": ENCRYPTED})
