"""Ranked text, substring and radius search through HTTP, beside PostgreSQL with its indexes.

The texts are WordNet's definitions (Debian's wordnet-base), and the points lie in towns of many
sizes. Both servers get the same 128 questions of each kind, and must give the same documents where
the two define them alike. PostgreSQL gets each as a prepared statement of its own.
"""

import argparse
import random
import re
from pathlib import Path

from common import ON_SERVER_CORE, Report, Server, compact_json, load
from posting import post_all
from postgres import Postgres

QUESTIONS = 128


def definitions(rng, count):
    lines = [line for part in ("noun", "verb", "adj", "adv")
             for line in Path(f"/usr/share/wordnet/data.{part}").read_text().splitlines()
             if not line.startswith(" ")]
    return [line.partition(" | ")[2].strip() for line in rng.sample(lines, min(count, len(lines)))]


def points(rng, count):
    towns = [(rng.uniform(-170, 170), rng.uniform(-60, 60)) for _ in range(1000)]
    return [[round(rng.gauss(degrees, 0.1), 6) for degrees in town]
            for town in rng.choices(towns, [1 / (rank + 10) for rank in range(1000)], k=count)]


class Contest:
    def __init__(self, server, postgres, options):
        self.server, self.postgres, self.options = server, postgres, options
        self.report, self.rng = Report(), random.Random(1)

    def fill(self, name, field, values, index, column, sql_value, sql_index):
        """Makes a collection and a table of one field, each with its index."""
        ids = [f"{number:07}" for number in range(len(values))]
        load(self.server, name, ({"_id": key, field: value} for key, value in zip(ids, values)))
        self.server.client.put(f"/collections/{name}/indexes/i", {"type": index, "fields": [field]},
                               wait=3600).expect(201)
        self.server.client.post("/admin/compact", wait=3600).expect(200)
        self.postgres.sql(f'CREATE TABLE {name} (id text COLLATE "C" PRIMARY KEY, {column})')
        self.postgres.copy(f"{name} (id, {field})", zip(ids, map(sql_value, values)))
        self.postgres.sql(f"CREATE INDEX ON {name} USING {sql_index}; VACUUM ANALYZE {name}")

    def race(self, name, path, questions, target, compare=True):
        """Each question is a request's body and a statement."""
        bodies, statements = zip(*questions)
        for body, statement in questions[:16] if compare else []:
            reply = self.server.client.post(path, body).expect(200).json
            found = reply.get("documents") or [hit["document"] for hit in reply["hits"]]
            assert [document["_id"] for document in found] == [
                row[0] for row in self.postgres.sql(statement)], body
        for seconds in (1, self.options.seconds):  # the first turn warms the caches
            ours = post_all(self.server, path, map(compact_json, bodies), seconds)
            theirs = self.postgres.bench_each(statements, seconds)
        for server, rate in (("ThemisDB", ours), ("PostgreSQL", theirs)):
            self.report.figure(f"{name}, {server}", rate.per_second,
                               f"a second ({rate.per_cpu_second:,.0f} a processor second)")
        self.report.figure(f"{name}, ratio by processor time",
                           ours.per_cpu_second / theirs.per_cpu_second)
        self.report.at_least(f"{name}, ratio", ours.per_second / theirs.per_second, target)

    def text(self):
        texts = definitions(self.rng, self.options.texts)
        self.fill("texts", "body", texts, "text",
                  "body text, words tsvector GENERATED ALWAYS AS (to_tsvector('english', body)) "
                  "STORED", str, "gin (words)")
        ignored = {word for word, in self.postgres.sql(
            "SELECT word FROM ts_stat('SELECT to_tsvector(''simple'', body) FROM texts') "
            "WHERE to_tsvector('english', word) = ''")}

        def question(count, match):
            """Words of one text, so that they are as common in questions as in texts."""
            words = []
            while len(words) < count:
                words = sorted(set(re.findall(r"\b[a-z]+\b", self.rng.choice(texts))) - ignored)
            words = self.rng.sample(words, count)
            query = f"to_tsquery('english', '{('&' if match == 'all' else '|').join(words)}')"
            return ({"text": {"query": " ".join(words), "match": match}},
                    f"SELECT id, body, ts_rank(words, {query}) AS score FROM texts "
                    f"WHERE words @@ {query} ORDER BY score DESC LIMIT 10")

        for name, count, match in [("one word", 1, "any"), ("any of 3 words", 3, "any"),
                                   ("both of 2 words", 2, "all")]:
            self.race(name, "/collections/texts/search",
                      [question(count, match) for _ in range(QUESTIONS)], 2, compare=False)

    def substring(self):
        texts = definitions(self.rng, self.options.texts)
        self.fill("parts", "body", texts, "ngram", "body text", str, "gin (body gin_trgm_ops)")

        def question(size):
            parts = []
            while not parts:
                parts = re.findall(f"(?=([a-z ]{{{size}}}))", self.rng.choice(texts))
            part = self.rng.choice(parts)
            return ({"filter": {"body": {"$contains": part}}, "limit": 20},
                    f"SELECT id, body FROM parts WHERE body LIKE '%{part}%' ORDER BY id LIMIT 20")

        for size in (5, 10):
            self.race(f"substring of {size}", "/collections/parts/query",
                      [question(size) for _ in range(QUESTIONS)], 1)

    def radius(self):
        places = points(self.rng, self.options.points)
        self.fill("places", "at", places, "geo", "at geography(Point)",
                  lambda point: "POINT({} {})".format(*point), "gist (at)")
        centers = [(point, "ST_Point({}, {})::geography".format(*point))
                   for point in self.rng.sample(places, QUESTIONS)]
        self.race("within 2 km", "/collections/places/query", [
            ({"filter": {"at": {"$geoWithin": {"$circle": {"center": point, "radius_m": 2000}}}},
              "limit": 1000},
             f"SELECT id, at FROM places WHERE ST_DWithin(at, {center}, 2000, false) ORDER BY id")
            for point, center in centers], 1)
        self.race("nearest 10 within 10 km", "/collections/places/search", [
            ({"near": {"point": point, "max_distance_m": 10000}},
             f"SELECT id, at, at <-> {center} AS distance FROM places "
             f"WHERE ST_DWithin(at, {center}, 10000, false) ORDER BY distance LIMIT 10")
            for point, center in centers], 1)


def main():
    kinds = ["text", "substring", "radius"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=kinds)
    parser.add_argument("--texts", type=int, default=117_659, help="WordNet has no more")
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--seconds", type=int, default=3, help="for each server and kind")
    options = parser.parse_args()
    with Server(disks=3, wrapper=ON_SERVER_CORE, flags=["--memory-mb", 2048]) as server, \
            Postgres() as postgres:
        postgres.sql("CREATE EXTENSION pg_trgm; CREATE EXTENSION postgis")
        contest = Contest(server.start(), postgres, options)
        for kind in [options.only] if options.only else kinds:
            getattr(contest, kind)()
    contest.report.finish()


if __name__ == "__main__":
    main()
