"""Tokens, roles, collection scopes, web pages, the audit log and TLS."""

import hashlib
import re
import ssl
import unittest

from harness import ServerTest, make_certificate, new_server, start_server
from wire import exchange, head

ROLES = ["read", "write", "admin"]
QUERY_LIKE = ("query", "count", "aggregate", "snapshots", "snapshots/{id}", "search", "traverse",
              "shortest-path", "paths")


def token(secret, role, **more):
    return {"name": f"for-{role}", "sha256": hashlib.sha256(secret.encode()).hexdigest(),
            "role": role, **more}


def with_tokens(*tokens, **settings):
    return {"server.yaml": {"auth": {"tokens": list(tokens)}, **settings}}


def role_needed(method, pattern):
    """The documented rule, written apart from the route table so that it can check it."""
    if pattern in ("/", "/health", "/ready") or pattern.startswith("/console"):
        return "public"
    if re.match("/api/v1/(admin|jobs)", pattern):
        return "admin"
    if method == "GET" or pattern.endswith(QUERY_LIKE):
        return "read"
    if re.search(r"/documents|/(batch|import|update|delete|points|write)$", pattern):
        return "write"
    return "admin"


class EveryRoute(ServerTest):
    server_options = {
        "token": "root-secret",
        "config": with_tokens(*(token(f"{role}-secret", role) for role in ROLES),
                              token("other-secret", "admin", collections=["other"])),
    }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        client = cls.server.client
        for collection in ("private", "other"):
            client.put(f"/collections/{collection}/documents/x", {"n": 1}).expect(201)
            client.post("/admin/flush", collection=collection).expect(200)
        cls.private_job = client.get("/jobs").json["jobs"][0]["id"]
        paths = client.get("/openapi.json").expect(200).json["paths"]
        cls.routes = [(method.upper(), pattern, operation)
                      for pattern, methods in paths.items()
                      for method, operation in methods.items()]
        cls.guarded = [route for route in cls.routes if route[2]["x-role"] != "public"]

    def call(self, secret, method, pattern, body=None):
        path = pattern.replace("{collection}", "private")
        path = re.sub(r"\{\w+\}", self.private_job if "/jobs/" in path else "x", path)
        authorization = {"Authorization": f"Bearer {secret}"} if secret else {}
        return self.anonymous.request(method, path, body, authorization)

    def setUp(self):
        self.anonymous = self.server.new_client()

    def tearDown(self):
        self.assertEqual(self.client.get("/collections/private/documents/x").json["n"], 1)

    def test_each_route_asks_for_the_documented_role(self):
        self.assertGreater(len(self.routes), 30)
        for method, pattern, operation in self.routes:
            with self.subTest(f"{method} {pattern}"):
                self.assertEqual(operation["x-role"], role_needed(method, pattern))

    def test_each_route_refuses_no_token_and_a_wrong_one(self):
        for method, pattern, _ in self.guarded:
            for secret in (None, "root-secre", "root-secret2"):
                with self.subTest(f"{method} {pattern} {secret}"):
                    reply = self.call(secret, method, pattern).expect(401, "unauthorized")
                    self.assertEqual(reply.headers["WWW-Authenticate"], "Bearer")
        self.anonymous.get("/health").expect(200)
        self.anonymous.get("/ready").expect(200)

    def test_each_route_refuses_a_weaker_role_and_admits_its_own(self):
        for method, pattern, operation in self.guarded:
            needed = operation["x-role"]
            with self.subTest(f"{method} {pattern}"):
                for weaker in ROLES[:ROLES.index(needed)]:
                    self.call(f"{weaker}-secret", method, pattern).expect(403, "forbidden")
                # Parameters are checked after access, so this gets past it and does nothing.
                self.call(f"{needed}-secret", method, pattern + "?harmless").expect(400)

    def test_each_route_keeps_a_collection_from_the_token_of_another(self):
        operations = [{"op": "delete", "collection": name, "id": "x"}
                      for name in ("other", "private")]
        bodies = {"/api/v1/batch": {"operations": operations}}
        # These answer, with nothing of other collections. Snapshots have a test of their own.
        filtered = ("/api/v1/collections", "/api/v1/jobs", "/api/v1/openapi.json",
                    "/api/v1/changes")
        for method, pattern, _ in self.guarded:
            if "/snapshots" in pattern:
                continue
            with self.subTest(f"{method} {pattern}"):
                reply = self.call("other-secret", method, pattern, bodies.get(pattern))
                if pattern in filtered:
                    self.assertNotIn("private", reply.expect(200).text)
                else:
                    reply.expect(403, "forbidden")
        scoped = self.server.new_client("other-secret")
        scoped.post("/admin/compact", collection="private").expect(403)
        scoped.post("/admin/compact", collection="other").expect(200)
        scoped.get("/collections/other/documents/x").expect(200)

    def test_a_snapshot_gives_no_way_into_another_collection(self):
        scoped = self.server.new_client("other-secret")
        snapshot = scoped.post("/snapshots").expect(201).json["snapshot"]
        scoped.get("/collections/other/documents/x", snapshot=snapshot).expect(200)
        scoped.get("/collections/private/documents/x", snapshot=snapshot).expect(403)


class Tokens(unittest.TestCase):
    def test_tokens_come_from_variables_files_and_hashes_and_are_never_shown(self):
        hashed = token("third-secret", "admin")
        server = start_server(self, env={"APP_TOKEN": "first-secret"}, config={
            "app.token": "second-secret\r\n".encode("utf-16"),
            **with_tokens({"env": "APP_TOKEN", "role": "ADMIN"},
                          {"file": "app.token", "role": "admin"}, hashed, log={"level": "debug"})})
        shown = ""
        for secret in ("first-secret", "second-secret", "third-secret"):
            client = server.new_client(secret)
            shown += client.get("/admin/config").expect(200).text
            shown += client.post("/admin/flush", token=secret).expect(400).text
        shown += server.new_client("fourth-secret").get("/jobs").expect(401).text
        for hidden in ("-secret", hashed["sha256"]):
            self.assertNotIn(hidden, shown + server.log)

    def test_a_mistaken_token_entry_is_refused_without_quoting_it(self):
        server = new_server(self)
        for entry, reason in [
            ("oops-secret", "must be a mapping"),
            ({"role": "read", "sha256": "oops-secret"}, "64 hexadecimal digits"),
            ({"role": "read", "token": "oops-secret"}, "unknown key"),
            ({"role": "read", "env": "oops-secret"}, "not set"),
            ({"role": "read", "file": "absent"}, "there is no file"),
            ({"role": "read"}, "exactly one of"),
            (token("a", "public"), "read, write"),
            (token("", "read"), "empty token"),
            (token("a", "read", collections=[]), "is empty"),
            (token("a", "read", collections="a, b"), "exact name"),
            (token("taken", "read"), "same secret"),
        ]:
            with self.subTest(reason):
                server.write_config("server.yaml",
                                    {"auth": {"tokens": [token("taken", "admin"), entry]}})
                self.assertFalse(server.try_start())
                self.assertIn(reason, server.log)
                self.assertNotIn("oops", server.log)

    def test_a_reload_revokes_a_token_on_a_connection_that_is_open(self):
        server = start_server(self, token="root", config=with_tokens(token("old", "read")))
        client = server.new_client("old")
        client.get("/metrics").expect(200)
        server.write_config("server.yaml", {"auth": {"tokens": [token("new", "read")]}})
        self.assertEqual(server.client.post("/admin/config/reload").json["changed"],
                         ["auth.tokens"])
        client.get("/metrics").expect(401)
        client.token = "new"
        client.get("/metrics").expect(200)

    def test_listening_beyond_loopback_needs_a_token(self):
        server = new_server(self)
        # Should the check ever fail, the start must still end before anything listens.
        server.data_dirs[0].write_text("not a directory")
        server.listen = "0.0.0.0:0"
        self.assertFalse(server.try_start())
        self.assertIn("THEMISDB_TOKEN", server.log)

    def test_each_admin_change_leaves_an_audit_line_at_any_log_level(self):
        server = start_server(self, token="root", config=with_tokens(token("a", "admin")))
        server.write_config("server.yaml", {"auth": {"tokens": [token("a", "admin")]},
                                            "log": {"level": "off"}})
        server.client.post("/admin/config/reload").expect(200)
        client = server.new_client("a")
        client.get("/admin/config").expect(200)
        client.put("/collections/c", {}).expect(201)
        client.put("/collections/c/documents/a", {}).expect(201)
        client.post("/admin/flush", collection="a\nb").expect(404)
        self.assertEqual(re.findall(r"Z audit (.*)", server.log), [
            "token=THEMISDB_TOKEN peer=127.0.0.1 status=200 POST /api/v1/admin/config/reload",
            "token=for-admin peer=127.0.0.1 status=201 PUT /api/v1/collections/c",
            "token=for-admin peer=127.0.0.1 status=404 POST /api/v1/admin/flush?collection=a%0Ab",
        ])


class WebPages(ServerTest):
    server_options = {"config": {"server.yaml": "cors:\n  origins: [https://app.example]\n"}}

    def test_without_a_token_a_foreign_host_or_origin_is_refused(self):
        for headers, status in [
            ({"Host": "localhost:1"}, 200), ({"Host": "[::1]:1"}, 200),
            ({"Origin": self.server.url}, 200),
            ({"Host": "other.example"}, 403), ({"Host": "127.0.0.1.other.example"}, 403),
            ({"Host": "localhost.other.example"}, 403), ({"Origin": "null"}, 403),
            ({"Origin": "http://127.0.0.1:1"}, 403), ({"Origin": "https://app.example.org"}, 403),
        ]:
            with self.subTest(headers):
                reply = self.client.post("/admin/flush", headers=headers).expect(status)
                self.assertIsNone(reply.headers["Access-Control-Allow-Origin"])

    def test_a_listed_origin_may_read_replies_and_its_preflight_needs_no_token(self):
        server = start_server(self, token="root", **self.server_options)
        origin = {"Origin": "https://app.example", "Host": "db.example"}
        preflight = {**origin, "Access-Control-Request-Method": "PUT",
                     "Access-Control-Request-Headers": "authorization,range"}
        browser = server.new_client()
        allowed = browser.request("OPTIONS", "/jobs", headers=preflight).expect(204)
        self.assertEqual(allowed.headers["Access-Control-Allow-Headers"], "authorization,range")
        created = server.client.put("/collections/c/documents/a", {}, headers=origin)
        self.assertRegex(created.headers["Access-Control-Expose-Headers"], "ETag.*Location")
        for reply in (allowed, browser.get("/jobs", headers=origin).expect(401),
                      server.client.get("/jobs", headers=origin).expect(200)):
            self.assertEqual(reply.headers["Access-Control-Allow-Origin"], "https://app.example")
        preflight["Origin"] = "https://other.example"
        browser.request("OPTIONS", "/jobs", headers=preflight).expect(403)


class Tls(unittest.TestCase):
    def setUp(self):
        self.server = new_server(self, config={
            "server.yaml": "tls: {certificate_file: cert.pem, key_file: key.pem}\n"})
        self.server.tls = self.issue_certificate()
        self.server.start()

    def issue_certificate(self, key_file="key.pem"):
        """Gives a client context that trusts only the new certificate."""
        folder = self.server.config_dir
        make_certificate(folder, key_file)
        return ssl.create_default_context(cafile=folder / "cert.pem")

    def test_large_and_streamed_bodies_pass_through_tls(self):
        client, text = self.server.client, "x" * 1_000_000
        client.put("/collections/c/documents/a", {"text": text}).expect(201)
        self.assertEqual(client.get("/collections/c/documents/a").json["text"], text)
        exported = client.get("/collections/c/export").expect(200).body
        self.assertEqual(client.post("/collections/d/import", exported).json["imported"], 1)
        for _ in range(2):
            client.get("/ready", headers={"Connection": "close"}).expect(200)

    def test_plain_http_is_told_to_use_https_and_is_served_nothing(self):
        reply = exchange(self.server, head("PUT", "/collections/c") * 2).expect(400)
        self.assertIn("https://", reply.json["detail"])
        self.server.client.get("/collections/c").expect(404)

    def test_a_reload_takes_a_new_certificate_but_not_one_with_the_wrong_key(self):
        old_client = self.server.client
        old_client.get("/ready").expect(200)
        self.issue_certificate(key_file="elsewhere.pem")
        self.assertIn("key.pem", old_client.post("/admin/config/reload").expect(400).text)
        self.server.new_client().get("/ready").expect(200)

        trusting_new = self.issue_certificate()
        old_client.post("/admin/config/reload").expect(200)
        with self.assertRaises(ssl.SSLCertVerificationError):
            self.server.new_client().get("/ready")
        self.server.tls = trusting_new
        self.server.new_client().get("/ready").expect(200)
        old_client.get("/ready").expect(200)
