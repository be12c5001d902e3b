"""ThemisDB, PostgreSQL and Redis holding the same documents, and the work that each is timed on.

A method that is named after a piece of work runs one turn of it, and gives a Rate.
"""

import csv
import itertools
import json
import random
import socket
import subprocess
import time

from common import (ON_CLIENT_CORE, ON_SERVER_CORE, Rate, Server, compact_json, cpu_seconds,
                    document_id, documents, harness, index_users, mix)
from postgres import Postgres

COUNTED_SCORE = 900
COUNTS_IN_A_TURN = 3
# A turn of writes is this many times as long, so that flushes and compactions fall within it.
WRITE_TURNS = 5


class Data:
    """The documents as files to load, and what a right answer about them is."""

    def __init__(self, count, folder):
        self.count, self.ndjson, self.csv = count, folder / "users.ndjson", folder / "users.csv"
        self.samples, self.counted = [], 0
        with self.ndjson.open("w") as lines, self.csv.open("w", newline="") as rows:
            table = csv.writer(rows)
            for number, document in enumerate(documents(count)):
                text = compact_json(document)
                lines.write(text + "\n")
                table.writerow([number, text])
                self.counted += document["score"] > COUNTED_SCORE
                if random.random() < 100 / count:
                    self.samples.append((number, document))


def expect(got, wanted):
    if got != wanted:
        raise RuntimeError(f"expected {wanted}, but got {got}")


def timed(count, action, cpu):
    cpu_before, started = cpu(), time.perf_counter()
    action()
    seconds = time.perf_counter() - started
    return Rate(count / seconds, count / max(cpu() - cpu_before, 0.01))


class ThemisContender:
    def __init__(self, stack, data, options, binary, disks, tracking=True):
        self.data, self.seconds = data, options.seconds
        settings = {"storage_redundancy.yaml": {"global": {"enable_blob_tracking": tracking}}}
        self.server = stack.enter_context(Server(
            disks=disks, flags=["--memory-mb", options.memory_mb], config=settings,
            wrapper=ON_SERVER_CORE))
        self.server.binary = binary
        self.server.start()

    def _cpu(self):
        return cpu_seconds(self.server.process)

    def bulk_import(self):
        client = self.server.client
        client.delete("/collections/users")
        index_users(self.server)

        def send():
            reply = subprocess.check_output(
                [*ON_CLIENT_CORE, "curl", "-sS", "-X", "POST", "-T", self.data.ndjson,
                 f"{self.server.url}/api/v1/collections/users/import?format=ndjson"])
            expect(json.loads(reply).get("imported", reply), self.data.count)

        return timed(self.data.count, send, self._cpu)

    def prepare(self):
        self.server.client.post("/admin/compact", wait=3600).expect(200)
        # Reads each document by its key, as a server that has been in use for a while has.
        everyone = {"where": "age >= 0 && score >= 0", "use_index": "age"}
        expect(self.server.client.post("/collections/users/count", everyone).json,
               {"count": self.data.count})
        for number, document in self.data.samples:
            stored = self.server.client.get(f"/collections/users/documents/{document_id(number)}")
            expect({**stored.json, "_version": None}, {**document, "_version": None})

    def point_read(self):
        return mix(self.server, self.data.count, self.seconds, read=1).rate

    def indexed_query(self):
        return mix(self.server, self.data.count, self.seconds, query=1).rate

    def durable_upsert(self):
        return mix(self.server, self.data.count, WRITE_TURNS * self.seconds, upsert=1).rate

    def unindexed_count(self):
        def count():
            for _ in range(COUNTS_IN_A_TURN):
                reply = self.server.client.post("/collections/users/count",
                                                {"filter": {"score": {"$gt": COUNTED_SCORE}}})
                expect(reply.json, {"count": self.data.counted})

        return timed(COUNTS_IN_A_TURN, count, self._cpu)


class PostgresContender:
    """Its key is a bigint and its query has no ORDER BY, both of which spare it work."""

    def __init__(self, stack, data, options):
        self.data, self.seconds = data, options.seconds
        self.postgres = stack.enter_context(Postgres(
            fsync="on", autovacuum="on", shared_buffers=f"{options.memory_mb}MB",
            max_wal_size="16GB", checkpoint_timeout="1d", commit_siblings=1))
        self.best_setups = {}

    def bulk_import(self):
        self.postgres.sql("""DROP TABLE IF EXISTS users;
                             CREATE TABLE users (id bigint PRIMARY KEY, doc jsonb)
                                 WITH (autovacuum_enabled = false);
                             CREATE INDEX ON users ((doc->>'city'));
                             CREATE INDEX ON users (((doc->'age')::int));""")
        rate = timed(self.data.count, lambda: self.postgres.copy_file("users", self.data.csv),
                     self.postgres.cpu_seconds)
        self.postgres.sql("CHECKPOINT")
        return rate

    def prepare(self):
        self.postgres.sql("""VACUUM (FREEZE, ANALYZE) users; CHECKPOINT;
                             ALTER TABLE users RESET (autovacuum_enabled);
                             CREATE EXTENSION pg_prewarm;
                             SELECT pg_prewarm(oid) FROM pg_class WHERE relname LIKE 'users%';""")
        for number, document in self.data.samples[:10]:
            [[stored]] = self.postgres.sql(f"SELECT doc FROM users WHERE id = {number}")
            expect(json.loads(stored), document)

    def _bench(self, statement, writes=False, **variables):
        def run(setup, seconds):
            clients, delay = setup
            self.postgres.sql(f"ALTER ROLE bench SET commit_delay = {delay}")
            return self.postgres.bench(statement, seconds, clients, **variables)

        seconds = self.seconds * (WRITE_TURNS if writes else 1)
        if statement not in self.best_setups:
            setups = list(itertools.product((4, 8, 32), (0, 200, 1000) if writes else (0,)))
            # The first write to each page after a checkpoint logs all of it.
            run(setups[-1], 2 * seconds)
            rounds = [{setup: run(setup, 1) for setup in setups} for _ in range(3)]
            best = max(setups, key=lambda setup: sum(rates[setup].per_second for rates in rounds))
            print(f"PostgreSQL does best with {best[0]} clients and commit_delay = {best[1]}")
            self.best_setups[statement] = best
        return run(self.best_setups[statement], seconds)

    def point_read(self):
        return self._bench("SELECT doc FROM users WHERE id = :id",
                           id=f"random(0, {self.data.count - 1})")

    def indexed_query(self):
        return self._bench("SELECT doc FROM users "
                           "WHERE doc->>'city' = 'city' || lpad(:city, 3, '0') LIMIT 20",
                           city="random(0, 999)")

    def durable_upsert(self):
        # pgbench takes a colon before a word for a variable, so a space follows each of JSON's.
        text = json.dumps({**next(documents(1)), "age": "AGE", "city": "cityCITY"})
        text = text.replace('"AGE"', "' || :age || '")
        text = text.replace("CITY", "' || lpad(:city, 3, '0') || '")
        return self._bench(f"INSERT INTO users VALUES (:id, ('{text}')::jsonb) "
                           "ON CONFLICT (id) DO UPDATE SET doc = excluded.doc", writes=True,
                           id=f"random(0, {self.data.count - 1})", age="random(18, 89)",
                           city="random(0, 999)")

    def unindexed_count(self):
        """The faster of two ways to write it, without the time that a connection takes."""
        def rate(condition):
            statement = f"SELECT count(*) FROM users WHERE {condition};\n"
            rows = self.postgres.sql("\\timing on\n" + statement * COUNTS_IN_A_TURN)
            expect(rows[::2], [[str(self.data.counted)]] * COUNTS_IN_A_TURN)
            per_second = 1000 * COUNTS_IN_A_TURN / sum(float(row[0].split()[1])
                                                       for row in rows[1::2])
            return Rate(per_second, per_second)

        return max(rate(f"doc->'score' > '{COUNTED_SCORE}'"),
                   rate(f"(doc->'score')::numeric > {COUNTED_SCORE}"))


class RedisContender:
    def __init__(self, stack, data, options):
        self.data, self.seconds, self.last_rate = data, options.seconds, 50_000
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = str(probe.getsockname()[1])
        self.process = subprocess.Popen(
            [*ON_SERVER_CORE, "redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save",
             "", "--dir", data.ndjson.parent], stdout=subprocess.DEVNULL)
        stack.callback(self.process.wait)
        stack.callback(self.process.kill)

    def prepare(self):
        client = ["redis-cli", "-p", self.port]
        harness.eventually(
            lambda: subprocess.run([*client, "ping"], capture_output=True).stdout == b"PONG\n", 10)
        # These are the keys that redis-benchmark asks for.
        with self.data.ndjson.open() as lines:
            commands = "".join(f"SET key:{number:012} '{line.rstrip()}'\r\n"
                               for number, line in enumerate(lines))
        subprocess.run([*client, "--pipe"], input=commands.encode(), capture_output=True,
                       check=True)
        expect(int(subprocess.check_output([*client, "dbsize"])), self.data.count)

    def point_read(self):
        requests, before = int(self.last_rate * self.seconds), cpu_seconds(self.process)
        output = subprocess.check_output(
            [*ON_CLIENT_CORE, "redis-benchmark", "-p", self.port, "-t", "get", "-c", "32", "-r",
             str(self.data.count), "-n", str(requests), "--csv"], text=True)
        self.last_rate = float(output.splitlines()[-1].split(",")[1].strip('"'))
        return Rate(self.last_rate, requests / (cpu_seconds(self.process) - before))
