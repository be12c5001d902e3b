"""The airports within three flights of a random one, through HTTP, against a recursive query.

The routes are OpenFlights', from the folder THEMISDB_TEST_DATA. Each server has one core, and must
give the same airports with the same depths. PostgreSQL has integer ids and a covering index.
"""

import argparse
import csv
import random

from common import ON_SERVER_CORE, Report, Server, compact_json, harness, load
from postgres import Postgres
from posting import post_all

DEPTH = 3
RECURSIVE_QUERY = """
WITH RECURSIVE reached (id, depth) AS (
    SELECT id, 0 FROM starts WHERE n = {n}
  UNION
    SELECT dst, depth + 1 FROM reached JOIN routes ON src = reached.id WHERE depth < {depth}
)
SELECT id, min(depth) FROM reached {join} GROUP BY id HAVING min(depth) > 0 ORDER BY 2, 1"""


def read_rows(name):
    with open(harness.shared_data("openflights") / name, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=10, help="of each measurement")
    options = parser.parse_args()
    report = Report()
    airports = {row[0]: row[1] for row in read_rows("airports.dat")}
    routes = [(int(row[3]), int(row[5])) for row in read_rows("routes.dat")
              if row[3] in airports and row[5] in airports]
    starts = random.Random(1).sample(sorted({source for source, _ in routes}), 1000)
    bodies = [compact_json({"start": start, "max_depth": DEPTH}) for start in starts]
    report.figure("routes", len(routes))

    with Server(wrapper=ON_SERVER_CORE) as server, Postgres() as postgres:
        postgres.sql("CREATE TABLE routes (src int, dst int);"
                     "CREATE TABLE airports (id int PRIMARY KEY, name text);"
                     "CREATE TABLE starts (n int PRIMARY KEY, id int)")
        postgres.copy("routes", routes)
        postgres.copy("airports", airports.items())
        postgres.copy("starts", enumerate(starts))
        postgres.sql("CREATE INDEX ON routes (src, dst); VACUUM ANALYZE")
        load(server.start(), "airports", ({"_id": n, "name": name} for n, name in airports.items()))

        # With `vertices`, each airport that is reached is also looked up among the airports.
        for name, vertices, join in (("ids", None, ""),
                                     ("joined", "airports", "JOIN airports USING (id)")):
            load(server, name, ({"src": source, "dst": target} for source, target in routes))
            server.client.put(f"/collections/{name}/indexes/flights",
                              {"type": "graph", "fields": ["src", "dst"], "vertices": vertices},
                              wait=3600).expect(201)
            server.client.post("/admin/compact", wait=3600).expect(200)
            path = f"/collections/{name}/traverse"
            for n, body in enumerate(bodies[:10]):
                found = server.client.post(path, body).expect(200).json["vertices"]
                assert sorted([vertex["id"], str(vertex["depth"])] for vertex in found) == sorted(
                    postgres.sql(RECURSIVE_QUERY.format(n=n, depth=DEPTH, join=join)))

            theirs = postgres.bench(RECURSIVE_QUERY.format(n=":n", depth=DEPTH, join=join),
                                    options.seconds, n=f"random(0, {len(starts) - 1})")
            ours = post_all(server, path, bodies, options.seconds)
            report.figure(f"{name}, ThemisDB", ours.per_second, "/s")
            report.figure(f"{name}, PostgreSQL", theirs.per_second, "/s")
            report.figure(f"{name}, ratio by processor time",
                          ours.per_cpu_second / theirs.per_cpu_second)
            report.at_least(f"{name}, ratio", ours.per_second / theirs.per_second, 5)
    report.finish()


if __name__ == "__main__":
    main()
