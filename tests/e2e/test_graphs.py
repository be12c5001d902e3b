"""Graph indexes, traversals and paths, against a plain model and LDBC Graphalytics."""

import hashlib
import itertools
import time

import graph_model
from data_harness import DataTest
from harness import eventually, shared_data

DIRECTIONS = ("out", "in", "any")


class GraphTest(DataTest):
    def graph(self, **options):
        return self.index("f", "t", type="graph", **options)

    def link(self, *pairs, **fields):
        """Each pair, such as "ab", is an edge of that id."""
        self.put(**{pair: {"f": pair[0], "t": pair[1], **fields} for pair in pairs})

    def put_vertices(self, **documents):
        self.client.post("/batch", {"operations": [
            {"op": "put", "collection": f"{self.name}v", "id": key, "document": document}
            for key, document in documents.items()]}).expect(200)

    def reach(self, start, **options):
        reply = self.post("traverse", start=start, **options).expect(200).json
        return [(vertex["id"], vertex["depth"]) for vertex in reply["vertices"]]

    def route(self, name, start, end=None, **options):
        return self.post(name, **{"from": start, "to": end}, **options)

    def paths(self, start, end=None, **options):
        reply = self.route("paths", start, end, **options).expect(200).json
        return ["".join(path["vertices"]) for path in reply["paths"]], reply["truncated"]


class RandomGraphs(GraphTest):
    def change(self, vertices, edges, names, count):
        """Writes and deletes some vertices and edges, in the server and in the two models."""
        rng = self.random
        written = {name: {"k": rng.randrange(3)} for name in rng.sample(names, len(names) - 1)}
        self.put_vertices(**written)
        vertices.update(written)
        gone = rng.choice(sorted(vertices))
        self.client.delete(f"{self.path}v/documents/{gone}").expect(204)
        del vertices[gone]
        written = {f"e{rng.randrange(count)}": {"f": rng.choice(names), "t": rng.choice(names),
                                                "w": rng.randrange(8) / 2, "k": rng.randrange(3)}
                   for _ in range(count // 2)}
        self.put(**written)
        edges.update(written)
        for key in rng.sample(sorted(edges), count // 10):
            self.client.delete(self.at(key)).expect(204)
            del edges[key]

    def check_spreading(self, vertices, edges, **moment):
        rng = self.random
        start, end = rng.choices(sorted(vertices), k=2)
        direction, weight = rng.choice(DIRECTIONS), rng.choice([None, "w"])
        no_edge, no_vertex = rng.randrange(6), rng.randrange(6)
        rules = {"direction": direction, "edge_filter": {"k": {"$ne": no_edge}},
                 "vertex_filter": f"k != {no_vertex}", **moment}
        usable = {key: edge for key, edge in edges.items() if edge["k"] != no_edge}

        def admits(vertex):
            return vertex in vertices and vertices[vertex]["k"] != no_vertex

        least, most = sorted(rng.choices(range(6), k=2))
        depths = graph_model.least_costs(usable, start, direction, admits)
        self.assertEqual(self.reach(start, min_depth=least, max_depth=most, **rules),
                         sorted(((vertex, depth) for vertex, depth in depths.items()
                                 if least <= depth <= most and admits(vertex)),
                                key=lambda entry: entry[::-1]))

        costs = graph_model.least_costs(usable, start, direction, admits, weight)
        reply = self.route("shortest-path", start, end, weight=weight, **rules)
        if end not in costs:
            reply.expect(404, "not_found")
            return
        path = reply.expect(200).json
        self.assertEqual((path["vertices"][0], path["vertices"][-1], path["cost"]),
                         (start, end, costs[end]))
        self.assertEqual(path["cost"], sum(edges[key][weight] if weight else 1
                                           for key in path["edges"]))
        for (here, there), key in zip(itertools.pairwise(path["vertices"]), path["edges"],
                                      strict=True):
            self.assertIn((there, key), graph_model.moves(usable, here, direction))
            self.assertTrue(admits(there))

    def test_traversals_and_shortest_paths_agree_with_the_model_now_and_before(self):
        self.graph(vertices=f"{self.name}v")
        for path in (self.path, f"{self.path}v"):
            self.client.put(path, {"history": {"enabled": True}})
        names = [f"v{number}" for number in range(25)]
        vertices, edges, earlier = {}, {}, []
        for _ in range(8):
            self.change(vertices, edges, names, 70)
            snapshot = self.client.post("/snapshots").expect(201)
            for moment in ({"snapshot": snapshot.json["snapshot"]},
                           {"as_of": self.post("count").headers["X-ThemisDB-Version"]}):
                earlier.append((dict(vertices), dict(edges), moment))
            for _ in range(25):
                self.check_spreading(vertices, edges)
            for then_vertices, then_edges, moment in self.random.choices(earlier, k=12):
                self.check_spreading(then_vertices, then_edges, **moment)
        verified = self.client.post(f"{self.path}/indexes/f_t/verify").expect(200).json
        self.assertEqual((verified["missing"], verified["extra"]), (0, 0))
        self.assertEqual(self.client.get(f"{self.path}/indexes/f_t").json["entries"], len(edges))

    def test_paths_agree_with_the_model_under_every_constraint(self):
        self.graph(vertices=f"{self.name}v")
        rng, names, vertices, edges = self.random, list("abcdefg"), {}, {}
        choices = {
            "min_length": lambda: rng.randrange(3), "unique": lambda: rng.choice(["edges", "none"]),
            "min_weight": lambda: rng.randrange(4), "max_weight": lambda: rng.randrange(4, 9),
            **{f"{kind}_{many}": lambda pool=pool: rng.sample(sorted(pool), rng.choice([1, 1, 2]))
               for kind in ("required", "forbidden")
               for many, pool in (("vertices", names), ("edges", edges))},
            **{name: lambda: {"k": rng.randrange(3)}
               for name in ("all_edges", "any_edge", "no_edge", "last_edge",
                            "all_vertices", "any_vertex", "no_vertex", "last_vertex")}}
        met = set()
        for _ in range(10):
            self.change(vertices, edges, names, 20)
            for _ in range(70):
                constraints = {name: choices[name]()
                               for name in rng.sample(sorted(choices), rng.randrange(4))}
                constraints["max_length"] = rng.randrange(2, 5)
                start, end = rng.choice(sorted(vertices)), rng.choice([*vertices, *[None] * 4])
                direction, limit = rng.choice(DIRECTIONS), rng.choice([2, 10_000])
                expected = graph_model.paths(vertices, edges, start, end, direction, constraints)
                reply = self.route("paths", start, end, direction=direction, weight="w",
                                   limit=limit, constraints=constraints).expect(200)
                self.assertEqual(reply.json,
                                 {"paths": expected[:limit], "truncated": len(expected) > limit},
                                 (start, end, direction, constraints))
                met.update(constraints if expected else ())
        self.assertEqual(met, {*choices, "max_length"})


class Graphs(GraphTest):
    server_options = {"token": "root-token-0123456789", "config": {"server.yaml": {
        "limits": {"query_memory_mb": 4},
        "auth": {"tokens": [
            {"name": name, "role": "read", "collections": collections,
             "sha256": hashlib.sha256(f"{name}-token-0123456789".encode()).hexdigest()}
            for name, collections in (("edges", ["knows"]), ("both", ["knows", "people"]))]}}}}

    def test_a_traversal_as_of_before_an_edge_was_replaced_follows_the_old_one(self):
        self.client.put(self.path, {"history": {"enabled": True}}).expect(201)
        self.graph()
        before = self.client.put(self.at("e"), {"f": "a", "t": "b"}).json["_version"]
        self.assertEqual(self.reach("a"), [("b", 1)])
        self.put(e={"f": "a", "t": "c"})
        self.assertEqual(self.reach("a"), [("c", 1)])
        self.assertEqual(self.reach("a", as_of=before), [("b", 1)])
        self.assertEqual(self.paths("a", as_of=before), (["ab"], False))

    def test_expired_and_soft_deleted_edges_and_vertices_are_absent(self):
        ttl = {"type": "ttl", "fields": ["until"], "ttl_seconds": 0, "from": "field"}
        for path in (self.path, f"{self.path}v"):
            self.client.put(f"{path}/indexes/ttl", ttl).expect(201)
        self.graph(vertices=f"{self.name}v")
        self.link("ab", "ac", "ad", "ae", "af", "cg")
        self.put_vertices(**{name: {} for name in "abcdefg"})
        self.assertEqual(len(self.reach("a")), 6)
        self.link("ab", until=time.time() + 0.3)
        self.put_vertices(c={"until": time.time() + 0.3})
        self.client.delete(self.at("ad"), soft="true").expect(204)
        self.client.delete(f"{self.path}v/documents/e", soft="true").expect(204)
        eventually(lambda: self.client.get(f"{self.path}v/documents/c").status == 404)
        self.assertEqual(self.reach("a"), [("f", 1)])
        self.assertEqual(self.paths("a"), (["af"], False))
        for end in "bcdeg":
            self.route("shortest-path", "a", end).expect(404)
        self.assertIn("no vertex", self.post("traverse", start="c").expect(404).json["detail"])
        self.client.post(f"{self.at('ad')}/restore").expect(200)
        self.assertEqual(self.reach("a"), [("d", 1), ("f", 1)])

    def test_ids_are_any_text_or_integers_and_an_edge_needs_both_ends(self):
        self.graph()
        self.put(a={"f": 1, "t": "1:2"}, b={"f": "1:2", "t": 'x\0"é'}, c={"f": "1", "t": 10},
                 d={"f": "1\0", "t": "not reached"}, e={"f": 1}, f={"f": 1, "t": None})
        self.assertEqual(self.reach(1), [("10", 1), ("1:2", 1), ('x\0"é', 2)])
        self.assertEqual(self.reach([10, "1:2"], direction="IN"), [("1", 1)])
        self.assertEqual(self.reach("unknown"), [])
        for end in (1.5, ["a"], {"id": "a"}, "", True, "x" * 513):
            self.client.put(self.at("bad"), {"f": "a", "t": end}).expect(422, "invalid_value")

    def test_a_traversal_is_truncated_only_if_it_leaves_something_out(self):
        self.graph()
        self.link("ab", "ac", "cd", "da")
        for limit, ids, truncated in ((1, "b", True), (2, "bc", True), (3, "bcd", False)):
            reply = self.post("traverse", start="a", limit=limit).expect(200).json
            self.assertEqual(("".join(vertex["id"] for vertex in reply["vertices"]),
                              reply["truncated"]), (ids, truncated))

    def test_a_weight_that_is_absent_negative_or_no_number_is_refused(self):
        self.graph()
        self.link("ab", weight=1)
        self.link("ac", weight=2)
        for weight in (None, -5, "1"):
            self.link("cb", weight=weight)
            reply = self.route("shortest-path", "a", "b", weight="weight")
            self.assertIn('"cb"', reply.expect(422, "invalid_value").json["detail"])
            self.route("paths", "a", "b", constraints={"max_weight": 9}).expect(422)
        self.link("cb")
        reply = self.route("shortest-path", "c", "b", weight="weight", default_weight=0.5)
        self.assertEqual(reply.json, {"vertices": ["c", "b"], "edges": ["cb"], "cost": 0.5})
        self.assertEqual(self.paths("a", "b", default_weight=1, constraints={"min_weight": 2}),
                         (["acb"], False))

    def test_constraints_prune_a_search_that_could_never_be_listed(self):
        self.graph()
        names = "abcdefghijklmnopqrst"
        self.link(*map("".join, itertools.permutations(names, 2)), weight=1)
        self.link("aX", "XY", weight=1)
        self.link("ZY", "tW", "WY", weight=100)
        for constraints, expected in (
                ({"required_vertices": ["Z"]}, []), ({"required_edges": ["ZY"]}, []),
                ({"required_edges": ["none"]}, []), ({"forbidden_edges": ["XY", "WY"]}, []),
                ({"last_vertex": {"_id": "X"}}, []), ({"max_weight": 3}, ["aXY"]),
                ({"max_length": 3}, ["aXY", "atWY"])):
            self.assertEqual(self.paths("a", "Y", constraints=constraints, max_steps=1000),
                             (expected, False), constraints)
        self.assertEqual(self.paths("a", constraints={"any_edge": {"weight": 7}}, max_steps=10**5),
                         ([], True))

    def test_a_long_chain_is_walked_without_recursion_and_memory_is_bounded(self):
        self.graph()
        lines = "".join(f'{{"f":{n},"t":{n + 1}}}\n' for n in range(5000))
        self.client.post(f"{self.path}/import", lines).expect(200)
        self.assertEqual(self.reach(0)[-1], ("5000", 5000))
        self.assertEqual(self.route("shortest-path", 0, 5000).json["cost"], 5000)
        self.assertEqual(self.route("paths", 0, 5000).json["paths"][0]["cost"], 5000)
        self.assertIn("limits.query_memory_mb",
                      self.route("paths", 0, limit=5000).expect(413).json["detail"])

    def test_a_token_needs_the_collection_of_the_vertices_too(self):
        self.client.put("/collections/knows/indexes/g",
                        {"type": "graph", "fields": ["f", "t"], "vertices": "people"}).expect(201)
        edges_only, both = (self.server.new_client(f"{name}-token-0123456789")
                            for name in ("edges", "both"))
        self.assertIn("people", both.post("/collections/knows/traverse", {"start": "a"})
                      .expect(404).json["detail"])
        self.client.put("/collections/people/documents/a", {}).expect(201)
        for route, body in (("traverse", {"start": "a"}), ("paths", {"from": "a"}),
                            ("shortest-path", {"from": "a", "to": "a"})):
            edges_only.post(f"/collections/knows/{route}", body).expect(403)
            both.post(f"/collections/knows/{route}", body).expect(200)

    def test_a_bad_request_names_its_fault(self):
        self.link("ab")
        self.assertIn("no graph index", self.post("traverse", start="a").expect(400).text)
        self.client.put(f"{self.path}/indexes/g", {"type": "graph", "fields": ["f"]}).expect(400)
        self.graph()
        for name, value in (("start", None), ("start", 1.5), ("direction", "up"), ("limit", 0),
                            ("max_depth", -1), ("max_depth", 0), ("depth", 2), ("index", "x"),
                            ("edge_filter", {"$nope": 1}), ("vertex_filter", {"age": 1})):
            reply = self.post("traverse", **{"start": "a", name: value})
            self.assertIn(name, reply.expect(400).json["detail"])
        for name, value in (("unique", "none"), ("unique", "all"), ("max_weight", "1"),
                            ("required_vertices", "a"), ("forbidden_edges", [None]),
                            ("any_vertex", "age > 1"), ("no_edges", {}), ("max_length", 0)):
            reply = self.route("paths", "a", constraints={name: value})
            self.assertIn(name, reply.expect(400).json["detail"])
        self.assertIn("'to'", self.route("shortest-path", "a").expect(400).json["detail"])


class Graphalytics(GraphTest):
    @staticmethod
    def rows(name):
        lines = (shared_data("graphalytics") / name).read_text().splitlines()
        return [line.split() for line in lines if line.strip()]

    def load(self, name):
        """A file of edges with weights, or of vertices with their neighbours."""
        self.setUp()
        self.graph()
        rows = self.rows(name)
        edges = ([{"f": f, "t": t, "w": float(w)} for f, t, w in rows] if name.endswith(".e")
                 else [{"f": row[0], "t": t} for row in rows for t in row[1:]])
        self.put(**{f"e{number}": edge for number, edge in enumerate(edges)})

    def test_depths_equal_the_reference_outputs(self):
        for edges, output, start, direction in (
                ("bfs/dir-input", "bfs/dir-output", 1, "out"),
                ("bfs/undir-input", "bfs/undir-output", 1, "any"),
                ("example/example-directed.e", "example/example-directed-BFS", 1, "out"),
                ("example/example-undirected.e", "example/example-undirected-BFS", 2, "any")):
            self.load(edges)
            expected = {vertex: int(depth) for vertex, depth in self.rows(output)}
            self.assertEqual(dict(self.reach(start, direction=direction, min_depth=0)),
                             {vertex: depth for vertex, depth in expected.items()
                              if depth != 2**63 - 1}, edges)
            for vertex, depth in expected.items():
                reply = self.route("shortest-path", start, vertex, direction=direction)
                self.assertEqual(2**63 - 1 if reply.status == 404 else reply.json["cost"], depth)

    def test_least_weights_equal_the_reference_outputs(self):
        for edges, output, start, direction in (
                ("sssp/dir-input.e", "sssp/dir-output", 1, "out"),
                ("sssp/undir-input.e", "sssp/undir-output", 1, "any"),
                ("example/example-directed.e", "example/example-directed-SSSP", 1, "out"),
                ("example/example-undirected.e", "example/example-undirected-SSSP", 2, "any")):
            self.load(edges)
            for vertex, cost in self.rows(output):
                reply = self.route("shortest-path", start, vertex, direction=direction, weight="w")
                self.assertAlmostEqual(float("inf") if reply.status == 404 else reply.json["cost"],
                                       float(cost), 9, (edges, vertex))
