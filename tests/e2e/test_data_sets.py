"""Public data sets and conformance suites, through HTTP."""

import csv
import json
import re

from harness import ServerTest, shared_data


def content(document):
    return {name: value for name, value in document.items() if name not in ("_id", "_version")}


def read_json(path):
    return json.loads(path.read_bytes())


def nested_under(pointer, schema):
    """A schema as it must be written once it stands at `pointer` in another."""
    if isinstance(schema, list):
        return [nested_under(pointer, item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    if isinstance(schema.get("$id"), str) and not schema["$id"].startswith("#"):
        return schema  # references inside it are relative to that id
    return {key: value if key in ("enum", "const")
            else "#" + pointer + value[1:]
            if key == "$ref" and isinstance(value, str) and re.match("#(/|$)", value)
            else nested_under(pointer, value)
            for key, value in schema.items()}


class DataSets(ServerTest):
    def load(self, collection, body, **parameters):
        reply = self.client.post(f"/collections/{collection}/import", body, **parameters)
        return reply.expect(200).json

    def exported(self, collection):
        body = self.client.get(f"/collections/{collection}/export").expect(200).body
        return [json.loads(line) for line in body.splitlines()]

    def test_countries_export_as_they_were_imported(self):
        file = (shared_data("countries") / "countries.json").read_bytes()
        self.assertEqual(self.load("countries", file, id_field="cca3")["imported"], 250)
        expected = sorted(json.loads(file), key=lambda country: country["cca3"])
        # As text, so that the order of fields and 7 against 7.0 count.
        self.assertEqual([json.dumps(content(country)) for country in self.exported("countries")],
                         [json.dumps(country) for country in expected])

    def test_indexed_queries_on_countries_match_a_scan(self):
        path = shared_data("countries") / "countries.json"
        self.load("indexed", path.read_bytes(), id_field="cca3")
        cases = [
            (["region", "area"], "region == 'Europe' && area > 50000",
             lambda c: c["region"] == "Europe" and c["area"] > 50000),
            (["borders"], "borders in ['DEU', 'BRA']", lambda c: {"DEU", "BRA"} & {*c["borders"]}),
            (["name.common"], "name.common startsWith 'Sa'",
             lambda c: c["name"]["common"].startswith("Sa")),
            (["latlng.0"], "latlng.0 <= -33.5", lambda c: c["latlng"][0] <= -33.5),
            (["independent"], "independent == null", lambda c: c["independent"] is None),
        ]
        for number, (fields, where, holds) in enumerate(cases):
            self.client.put(f"/collections/indexed/indexes/i{number}",
                            {"fields": fields}).expect(201)
            expected = sorted(country["cca3"] for country in read_json(path) if holds(country))
            self.assertTrue(expected)
            for index in (f"i{number}", False):
                with self.subTest(where=where, index=index):
                    query = {"where": where, "use_index": index, "limit": 300, "explain": True}
                    reply = self.client.post("/collections/indexed/query", query).expect(200).json
                    self.assertEqual([found["_id"] for found in reply["documents"]], expected)
                    self.assertEqual(reply["plan"]["index"], index or None)

    def test_every_valid_json_text_comes_back(self):
        paths = sorted((shared_data("json-parsing") / "test_parsing").glob("y_*.json"))
        self.assertGreater(len(paths), 90)
        bodies = [b'{"v":' + path.read_bytes() + b"}" for path in paths]
        for path, body in zip(paths, bodies):
            with self.subTest(path.name):
                self.client.put("/collections/texts/documents/a", body)
                stored = self.client.get("/collections/texts/documents/a").expect(200).json
                self.assertEqual(json.dumps(content(stored)), json.dumps(json.loads(body)))
        self.load("all_texts", b"[" + b",".join(bodies) + b"]")
        self.assertEqual([content(document) for document in self.exported("all_texts")],
                         [json.loads(body) for body in bodies])

    def test_the_json_patch_suite_passes(self):
        folder = shared_data("json-patch")
        cases = read_json(folder / "tests.json") + read_json(folder / "spec_tests.json")
        for number, case in enumerate(cases):
            if case.get("disabled"):
                continue
            with self.subTest(case=case):
                path = f"/collections/patches/documents/{number}"
                self.client.put(path, {"v": case["doc"]}).expect(201)
                patch = [{key: "/v" + value if key in ("path", "from") and isinstance(value, str)
                          and value[:1] in ("", "/") else value for key, value in step.items()}
                         for step in case["patch"]]
                status = self.client.patch(path, patch).status
                self.assertIn(status, (400, 422) if "error" in case else (200,))
                self.assertEqual(self.client.get(path).json["v"], case.get("expected", case["doc"]))

    def test_the_json_schema_suite_passes_but_for_remote_references(self):
        checked = 0
        for path in sorted((shared_data("json-schema-draft7") / "tests").glob("*.json")):
            for group in read_json(path):
                with self.subTest(path.name, group=group["description"]):
                    checked += self.check_schema_group(group, path.name == "refRemote.json")
        self.assertGreater(checked, 850)

    def check_schema_group(self, group, remote):
        schema = {"properties": {"v": nested_under("/properties/v", group["schema"])}}
        reply = self.client.put("/collections/schemas", {"schema": schema})
        if remote or '"$ref": "http://json-schema.org/' in json.dumps(schema):
            self.assertIn("never fetched", reply.expect(400).json["detail"])
            return 0
        self.assertIn(reply.status, (200, 201), reply.text)
        for case in group["tests"]:
            reply = self.client.put("/collections/schemas/documents/a", {"v": case["data"]})
            self.client.delete("/collections/schemas/documents/a")
            self.assertEqual(reply.status, 201 if case["valid"] else 422, case)
        return len(group["tests"])

    def test_a_pattern_on_a_long_string_gives_an_answer(self):
        schema = {"properties": {"s": {"pattern": "^(a+)+$"}}}
        self.client.put("/collections/long", {"schema": schema}).expect(201)
        self.client.post("/collections/long/documents", {"s": "a" * 2**20}).expect(201)
        reply = self.client.post("/collections/long/documents", {"s": "a" * 2**20 + "!"})
        self.assertEqual(reply.expect(422, "schema_violation").json["pointer"], "/s")
        query = {"filter": {"s": {"$regex": "(a|aa)*b"}}}
        self.assertEqual(self.client.post("/collections/long/count", query).json["count"], 0)

    def test_csv_spectrum_imports_as_its_answers_say(self):
        folder = shared_data("csv-spectrum")
        for path in sorted((folder / "csvs").glob("*.csv")):
            with self.subTest(path.name):
                self.load(path.stem, path.read_bytes(), types="string")
                if path.stem == "location_coordinates":  # its published answer is wrong
                    expected = list(csv.DictReader(path.read_text("utf-8").splitlines()))
                else:
                    expected = read_json(folder / "json" / f"{path.stem}.json")
                self.assertEqual([content(row) for row in self.exported(path.stem)], expected)

    def test_openflights_imports_with_every_value_and_type(self):
        tables = {
            "airports": {"id": int, "name": str, "city": str, "country": str, "iata": str,
                         "icao": str, "lat": float, "lon": float, "altitude_ft": int,
                         "utc_offset": float, "dst": str, "tz": str, "type": str, "source": str},
            "routes": {"airline": str, "airline_id": int, "src": str, "src_id": int, "dst": str,
                       "dst_id": int, "codeshare": str, "stops": int, "equipment": str},
        }
        for name, types in tables.items():
            path = shared_data("openflights") / f"{name}.dat"
            report = self.load(name, path.read_bytes(), columns=",".join(types), null="\\N")
            self.assertEqual(report["warnings"], [])
            rows = list(csv.reader(path.read_text("utf-8").splitlines()))
            documents = self.exported(name)
            self.assertEqual(len(documents), len(rows))
            for row, document in zip(rows, documents):
                self.assertEqual({key: value for key, value in content(document).items()
                                  if value != ""},
                                 {key: kind(cell) for (key, kind), cell
                                  in zip(types.items(), row) if cell not in ("", "\\N")})
