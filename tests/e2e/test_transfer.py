"""Import and export, over HTTP and through the commands."""

import csv
import gzip
import io
import json
import os
import pty
import socket
import subprocess

from harness import BINARY, ServerTest, run_command, start_server


def ndjson(documents):
    return "".join(json.dumps(document) + "\n" for document in documents)


def without_versions(lines):
    return [{name: value for name, value in json.loads(line).items() if name != "_version"}
            for line in lines.splitlines()]


class Transfer(ServerTest):
    def load(self, collection, body, **options):
        return self.client.post(f"/collections/{collection}/import", body, **options)

    def export(self, collection, **parameters):
        return self.client.get(f"/collections/{collection}/export", **parameters).expect(200)

    def documents(self, collection, **parameters):
        return without_versions(self.export(collection, **parameters).body)

    def test_a_quoted_cell_keeps_its_lines_and_an_id_its_zeros(self):
        self.load("notes", '\ufeff_id,note\r\n007,"a,""b""\nc"\r\n').expect(200)
        self.assertEqual(self.documents("notes"), [{"_id": "007", "note": 'a,"b"\nc'}])

    def test_a_file_gives_the_same_documents_however_it_was_saved(self):
        expected = [{"_id": "007", "name": "Zoé €", "price": 1.5},
                    {"_id": "008", "name": "Al", "price": 20}]
        table = "_id,name,price\r\n007,Zoé €,1.5\r\n008,Al,20\r\n"
        files = [
            table.encode("utf-16"), table.encode("utf-16-be"), table.encode("windows-1252"),
            table.replace(",", ";").replace(".", ","),
            "Price list\r\n\r\n" + table.replace("\r\n", "\r\n,,\r\n"),
            "\ufeff" + ndjson(expected).replace("\n", "\r\n\r\n").rstrip(),
            json.dumps(expected, indent=2, ensure_ascii=False).encode("utf-16"),
        ]
        for number, file in enumerate(files):
            with self.subTest(file=file):
                self.assertEqual(self.load(f"saved{number}", file).expect(200).json["imported"], 2)
                self.assertEqual(self.documents(f"saved{number}"), expected)

    def test_a_stated_charset_counts_if_the_table_is_not_utf8(self):
        headers = {"Content-Type": "text/csv; charset=windows-1251"}
        for encoding in ("windows-1251", "utf-8"):
            self.load(encoding, "_id\nМир\n".encode(encoding), headers=headers).expect(200)
            self.assertEqual(self.documents(encoding), [{"_id": "Мир"}])

    def test_a_csv_without_its_line_breaks_suggests_data_binary(self):
        for parameters in ({}, {"on_error": "skip"}, {"columns": "a,b", "on_error": "skip"}):
            reply = self.load("stripped", "a,b1,23,4", **parameters).expect(400)
            self.assertIn("--data-binary", reply.json["detail"])

    def test_a_final_ctrl_z_is_no_row(self):
        self.assertEqual(self.load("dos", b"a,b\r\n1,2\r\n\x1a").expect(200).json["imported"], 1)

    def test_one_column_of_decimal_commas_names_the_parameter_that_reads_it(self):
        table = "price\n1,5\n2,25\n"
        self.assertIn("delimiter=semicolon", self.load("prices", table).expect(400).json["detail"])
        self.load("prices", table, delimiter="semicolon").expect(200)
        self.assertEqual([row["price"] for row in self.documents("prices")], [1.5, 2.25])

    def test_the_last_cell_of_a_long_column_decides_its_type(self):
        rows = "".join(f"{number},{10000 + number},{'x' * 300}\n" for number in range(5000))
        self.load("zips", f"_id,zip,pad\n{rows}last,02134,x\n").expect(200)
        self.assertEqual(self.client.get("/collections/zips/documents/0").json["zip"], "10000")

    def test_an_error_stops_it_with_every_earlier_record_written(self):
        lines = [json.dumps({"_id": number}) for number in range(4000)]
        for collection, bad, status in (("syntax", "{", 400), ("taken", lines[3], 409)):
            body = "\n".join(lines[:2500] + [bad] + lines[2500:] + ["}"])
            problem = self.load(collection, body).expect(status).json
            self.assertEqual((problem["line"], problem["imported"]), (2501, 2500))
            self.assertEqual(len(self.documents(collection)), 2500)

    def test_skipped_records_are_listed_in_the_order_of_the_file(self):
        self.client.put("/collections/strict", {"schema": {"required": ["n"]}}).expect(201)
        body = '{"_id":1,"n":1}\n{"_id":1,"n":2}\n{}\n{"n":\n{"n":5}\n' + "[]\n" * 200
        report = self.load("strict", body, on_error="skip").expect(200).json
        self.assertEqual((report["imported"], report["skipped"]), (2, 203))
        self.assertEqual([error["line"] for error in report["errors"]], [2, 3, 4, *range(6, 103)])
        self.assertIn("203 records", report["warnings"][0])

    def test_a_taken_id_is_skipped_or_replaced_on_request(self):
        self.load("conflicts", '{"_id":"a","n":1}').expect(200)
        for action, counts, value in (("skip", (0, 1), 1), ("replace", (1, 0), 2)):
            report = self.load("conflicts", '{"_id":"a","n":2}', on_conflict=action).json
            self.assertEqual((report["imported"], report["skipped"]), counts)
            self.assertEqual(self.documents("conflicts"), [{"_id": "a", "n": value}])

    def test_a_bad_parameter_is_named(self):
        for name, value in (("format", "xml"), ("encoding", "klingon"), ("delimiter", "ab"),
                            ("on_error", "go"), ("types", "a:date"), ("null", "NA")):
            with self.subTest(name):
                reply = self.load("refused", '{"a":1}', **{name: value}).expect(400)
                self.assertIn(name, reply.json["detail"])
        self.load("bad%20name", "{}", on_error="skip").expect(400)
        self.client.get("/collections/refused/export").expect(404)

    def test_an_upload_that_breaks_off_does_not_end_in_half_a_row(self):
        with self.server.connect() as connection:
            connection.sendall(b"POST /api/v1/collections/cut/import HTTP/1.1\r\n"
                               b"Host: 127.0.0.1\r\nContent-Length: 99\r\n\r\na,b\n1,2\n3,4")
            connection.shutdown(socket.SHUT_WR)
            self.assertNotIn(b" 200 ", connection.recv(4096)[:20])
        self.client.get("/collections/cut").expect(404)

    def test_a_csv_export_runs_no_formula_and_imports_as_the_same_text(self):
        texts = ["=1+1", "+49 30", "-x", "@SUM(A1)", "\t=1", " =1", "'=1", "12", "", "a\r\nb"]
        documents = [{"_id": f"={number}", "text": text, "digits": "12", "n": -number}
                     for number, text in enumerate(texts)]
        self.load("formulas", ndjson(documents)).expect(200)
        table = self.export("formulas", format="csv")
        for row in csv.DictReader(io.StringIO(table.text, newline="")):
            self.assertNotRegex(row["_id"], r"^\s*[=+\-@]")
            self.assertNotRegex(row["text"], r"^\s*[=+\-@]")
        self.load("formulas_again", table.body).expect(200)
        self.assertEqual(self.documents("formulas_again"), documents)

    def test_an_export_selects_documents_and_fields_at_a_snapshot(self):
        self.load("chosen", ndjson({"_id": n, "n": n, "x": 0} for n in range(3))).expect(200)
        snapshot = self.client.post("/snapshots").json["snapshot"]
        self.client.delete("/collections/chosen/documents/2").expect(204)
        self.assertEqual(self.documents("chosen", where="n > 0", fields="n", snapshot=snapshot),
                         [{"_id": "1", "n": 1}, {"_id": "2", "n": 2}])

    def test_a_salvage_export_is_marked_as_partial(self):
        self.load("salvaged", '{"_id":"a"}').expect(200)
        self.assertNotIn("X-ThemisDB-Partial", self.export("salvaged").headers)
        reply = self.export("salvaged", salvage="true")
        self.assertEqual(reply.headers["X-ThemisDB-Partial"], "true")
        self.assertEqual(without_versions(reply.body), [{"_id": "a"}])


class Commands(ServerTest):
    server_options = {"token": "a-token-for-the-commands"}

    def command(self, *arguments, status=0, **options):
        options.setdefault("env", {"THEMISDB_TOKEN": self.server.token})
        result = run_command(*arguments, "--url", self.server.url, **options)
        self.assertEqual(result.returncode, status, result.stderr)
        return result

    def file(self, name, content):
        path = self.server.root / name
        path.write_bytes(content)
        return path

    def test_a_gzipped_file_goes_in_and_a_table_comes_out(self):
        source = self.file("in.gz", gzip.compress(b"a b;1,5\nc&d;2\n"))
        result = self.command("import", "prices", source, "--columns", "k,p", "--id-field", "k")
        self.assertEqual((result.stdout, result.stderr), ("prices: 2 imported, 0 skipped\n", ""))
        target = self.server.root / "out.csv"
        self.command("export", "prices", "-o", target, "--where", "k == 'c&d' || p > 9")
        self.assertEqual(target.read_bytes(), b"_id,k,p\r\nc&d,c&d,2\r\n")

    def test_standard_input_and_output_carry_documents(self):
        result = self.command("import", "piped", "-", "--on-error", "skip", input='{"_id":1}\n{')
        self.assertIn("skipped line 2", result.stderr)
        self.assertEqual(without_versions(self.command("export", "piped").stdout), [{"_id": "1"}])

    def test_an_error_early_in_a_long_file_is_reported(self):
        source = self.file("bad.ndjson", b'{}\n{"a"}\n' + b'{"filler":1}\n' * 3_000_000)
        result = self.command("import", "stopped", source, status=1)
        self.assertRegex(result.stderr, "line 2: invalid JSON.*1 imported")

    def test_a_failed_export_leaves_the_old_file(self):
        target = self.file("kept.ndjson", b"old")
        self.assertIn("absent", self.command("export", "absent", "-o", target, status=1).stderr)
        self.assertEqual([path.read_bytes() for path in target.parent.glob("kept*")], [b"old"])

    def test_an_interrupted_export_leaves_nothing(self):
        folder = self.server.root / "interrupted"
        folder.mkdir()
        with socket.create_server(("127.0.0.1", 0)) as silent:
            url = f"http://127.0.0.1:{silent.getsockname()[1]}"
            export = subprocess.Popen([BINARY, "export", "c", "--url", url, "-o", folder / "out"])
            with silent.accept()[0]:
                export.terminate()
                export.wait()
        self.assertEqual(list(folder.iterdir()), [])

    def test_a_terminal_gets_a_progress_bar(self):
        self.command("import", "shown", "-", input="{}")
        for arguments in (("import", "shown", self.file("one.json", b"{}")), ("export", "shown")):
            screen, terminal = pty.openpty()
            self.command(*arguments, capture_output=False, stdout=subprocess.PIPE, stderr=terminal)
            self.assertRegex(os.read(screen, 4096).decode(), r"\[#+\] 100%")
            os.close(screen)
            os.close(terminal)

    def test_status_shows_health_and_collections(self):
        self.command("import", "listed", "-", input="{}\n{}\n")
        self.assertRegex(self.command("status").stdout, r"(?s)status: ok.*listed +2 documents")

    def test_each_failure_says_what_to_do(self):
        self.assertIn("THEMISDB_TOKEN", self.command("status", env={}, status=1).stderr)
        self.assertIn("cannot read", self.command("import", "c", self.server.root, status=1).stderr)
        stopped = start_server(self)
        stopped.stop()
        self.assertIn("--url", run_command("status", "--url", stopped.url).stderr)
