"""The console in headless Chromium: documents, queries, indexes, history and time series."""

from browser import CONTROL, ENTER, HOME, RIGHT
from console_harness import ConsoleTest
from harness import ServerTest, eventually, quote

MARKUP = "</td><img src=x onerror=\"document.title='run'\"><b>&amp;"


class Data(ConsoleTest, ServerTest):
    server_options = {"disks": 3, "flags": ["--backup-dir", "backups"]}

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        people = [{"_id": f"p{number:02}", "age": number, "city": ["Oslo", "Lima"][number % 2]}
                  for number in range(60)]
        cls.server.client.post("/collections/people/import", people).expect(200)

    def put(self, collection, name, document):
        path = f"/collections/{collection}/documents/{quote(name)}"
        self.assertIn(self.client.put(path, document).status, (200, 201))
        return path

    def test_a_query_shows_its_documents_its_plan_and_its_errors(self):
        self.visit("collections")
        self.browser.click("people")
        self.browser.click("Next page")
        self.browser.see_exactly([f"p{number}" for number in range(25, 50)], self.column(1))
        self.browser.fill(sort="-age", where="age > 55 && city == 'Oslo'" + ENTER)
        self.browser.see_exactly(["p58", "p56"], self.column(1))
        self.browser.see("no index", ".plan")
        self.browser.fill(where="age >> 3" + ENTER)
        self.browser.see("column", "[role=alert]")

        self.browser.click("Indexes and views")
        self.browser.click("New index…")
        self.browser.fill(name="by_age", definition='{"fields":["age"]}')
        self.browser.press(CONTROL + ENTER)
        self.browser.see("ready 60")
        self.browser.click("Verify")
        self.browser.see("agrees with 60 documents", "#notices")
        self.visit("documents", collection="people", where='{"age":7}')
        self.browser.see("index by_age", ".plan")
        self.browser.see("and 1 document.", ".plan")

        self.visit("indexes", collection="people")
        self.browser.click("Drop…")
        self.browser.click("Drop")
        self.browser.see("has no index")

    def test_saving_a_document_keeps_every_digit_and_the_order_of_its_fields(self):
        fields = ('"z":9007199254740993,"10":18446744073709551615,"2":[0.1,1e+300,{}],'
                  '"__proto__":{"a":"\\"\\\\\\u0000\u202e🦉"},"":null}')
        path = self.put("exact", "a/b+c %2F?#", "{" + fields)
        before = self.client.get(path)
        self.visit("documents", collection="exact")
        self.browser.see("9007199254740993 18446744073709551615")
        self.browser.click("a/b+c %2F?#")
        self.browser.click("Edit…")
        self.browser.click("Save")
        self.browser.see("saved", "#notices")
        after = self.client.get(path)
        self.assertNotEqual(after.json["_version"], before.json["_version"])
        self.assertEqual(after.text.replace(after.json["_version"], before.json["_version"]),
                         before.text)

    def test_an_edit_never_overwrites_a_write_that_it_has_not_seen(self):
        self.visit("collections")
        self.browser.click("New collection…")
        self.browser.fill(name="people" + ENTER)
        self.browser.see("exists already", "dialog")
        self.browser.fill(name="notes" + ENTER)
        self.browser.click("New document…")
        self.browser.fill(document='{"_id":"n","text":')
        self.browser.click("Insert")
        self.browser.see("not valid JSON", "dialog")
        self.browser.fill(document='{"_id":"n","text":"mine"}')
        self.browser.click("Insert")
        self.browser.click("Edit…")
        path = self.put("notes", "n", {"text": "theirs"})
        self.browser.click("Save")
        self.browser.see("version", "dialog [role=alert]")
        self.assertEqual(self.client.get(path).json["text"], "theirs")

        self.visit("document", collection="notes", id="n")
        self.browser.click("Delete…")
        self.browser.click("Delete")
        self.browser.see("No document matches")
        self.browser.click("Settings")
        self.browser.click("Drop the collection…")
        self.browser.fill(name="other" + ENTER)
        self.browser.see("not its name", "dialog")
        self.client.get("/collections/notes").expect(200)
        self.browser.fill(name="notes" + ENTER)
        eventually(lambda: self.client.get("/collections/notes").status == 404)

    def test_names_and_documents_show_as_text_whatever_they_contain(self):
        self.client.put("/collections/odd", {"description": MARKUP}).expect(201)
        path = self.put("odd", MARKUP, {MARKUP: MARKUP, "turned": "a\u202eb"})
        self.client.put(f"{path}/attachments/{quote(MARKUP)}", MARKUP).expect(201)
        self.client.put("/collections/odd/views/v", {"where": "x == '<b>'"}).expect(201)
        self.client.post(f"/timeseries/{quote(MARKUP)}/points",
                         {"points": [{"value": 1, "entity": MARKUP}]}).expect(200)
        for page, query, text in [
                ("collections", {}, MARKUP),
                ("documents", {}, f"{MARKUP} {MARKUP} a\\u202eb"),
                ("documents", {"collection": MARKUP}, "<img"),
                ("document", {"id": MARKUP}, MARKUP),
                ("indexes", {}, "<b>"),
                ("series", {"metric": MARKUP}, f"UTC {MARKUP} 1")]:
            with self.subTest(page):
                self.visit(page, **{"collection": "odd", **query})
                self.browser.see(text)
                self.assertEqual(self.browser.texts("main img, main b"), [])
        self.assertEqual(self.browser.run(
            "try { document.body.innerHTML = '<b>' } catch (error) { return error.name }"),
            "TypeError")
        self.assertIn("TrustedHTML", "".join(self.browser.faults()))

    def test_an_attachment_downloads(self):
        self.client.put(self.put("files", "f", {}) + "/attachments/a.txt", "é\n").expect(201)
        self.visit("document", collection="files", id="f")
        self.browser.click("Download")
        eventually((self.browser.folder / "a.txt").exists)
        self.assertEqual((self.browser.folder / "a.txt").read_text(), "é\n")

    def test_history_shows_each_version_and_the_feed_follows_writes(self):
        self.client.put("/collections/prices", {}).expect(201)
        self.visit("settings", collection="prices")
        self.browser.fill(patch='{"history":{"enabled":true}}')
        self.browser.click("Save")
        self.browser.see("changed", "#notices")
        path = self.put("prices", "tea", {"price": 3})
        first = self.client.get(path).json["_version"]
        self.put("prices", "tea", {"price": 4})
        self.visit("document", collection="prices", id="tea")
        self.browser.see_exactly(["update", "insert"], self.column(2))
        self.browser.click(selector="tbody tr:last-child a")
        self.browser.see('"price": 3')
        self.assertEqual(self.browser.texts("main button"), [])
        self.visit("documents", collection="prices", as_of=first)
        self.browser.see_exactly(["3"], self.column(2))

        self.browser.click("Changes")
        self.browser.see_exactly(["update", "insert"], self.column(2))
        self.client.delete(path).expect(204)
        self.browser.see_exactly(["delete", "update", "insert"], self.column(2))

    def test_search_ranks_by_text_place_and_vector(self):
        for kind, more in (("text", {}), ("geo", {}), ("vector", {"dimensions": 2})):
            self.client.put(f"/collections/birds/indexes/{kind}",
                            {"type": kind, "fields": [kind], **more}).expect(201)
        self.put("birds", "owl", {"text": "barn owls", "geo": [10, 60], "vector": [1, 0]})
        self.put("birds", "hawk", {"text": "a red hawk", "geo": [2, 48], "vector": [0, 1]})
        self.visit("search", collection="birds")
        self.browser.fill(text="owl" + ENTER)
        self.browser.see_exactly(["owl"], self.column(2))
        self.browser.fill(text="", near="2.1, 48" + ENTER)
        self.browser.see_exactly(["hawk", "owl"], self.column(3))
        self.browser.fill(near="", vector="[0.9, 0.1]" + ENTER)
        self.browser.see_exactly(["owl", "hawk"], self.column(3))

    def test_a_graph_is_walked(self):
        self.client.put("/collections/roads/indexes/map",
                        {"type": "graph", "fields": ["from", "to"]}).expect(201)
        for start, end, km in ("ab1", "bc1", "ac5", "cd1"):
            self.put("roads", start + end, {"from": start, "to": end, "km": int(km)})
        self.visit("graph", collection="roads")
        self.browser.fill(**{"from": "a" + ENTER})
        self.browser.see_exactly(["b 1", "c 1", "d 2"], "tbody tr")
        self.browser.fill(to="d", weight="km" + ENTER)
        self.browser.see_exactly(["ab", "bc", "cd"], self.column(2))
        self.browser.see("costs 3")

    def test_a_plot_has_a_line_for_each_series_and_is_read_with_the_keys(self):
        points = [{"timestamp": 60_000 * minute, "value": minute * factor, "entity": host}
                  for minute in range(5) for host, factor in (("db", 10), ("web", -1.5))]
        self.client.post("/timeseries/load/points", {"points": points}).expect(200)
        self.visit("series", metric="load")
        self.browser.see("00:04:00 UTC db 40 web -6", ".readout")
        self.assertEqual(len(self.browser.texts(".plot circle")), 10)
        self.browser.click(selector=".plot")
        self.browser.press(HOME, RIGHT)
        self.browser.see("00:01:00 UTC db 10 web -1.5", ".readout")
        self.browser.choose("aggregate", "sum")
        self.browser.fill(step="1h", tags="entity=db" + ENTER)
        self.browser.see_exactly(["1970-01-01 00:00:00 UTC db 100"], ".readout")

    def test_a_backup_is_taken_verified_and_deleted(self):
        self.visit("backups")
        self.browser.click("Back up now")
        self.browser.click("Verify")
        self.browser.see("is whole", "#notices")
        self.assertEqual(len(self.client.get("/admin/backups").json["backups"]), 1)
        self.browser.click("Delete…")
        self.browser.click("Delete")
        self.browser.see("no backup yet")

    def test_the_server_page_shows_its_role_and_reloads_the_settings(self):
        self.visit("server")
        self.browser.see("This node leader")
        self.server.write_config("server.yaml", {"log": {"level": "debug"}})
        self.browser.click("Reload the configuration")
        self.browser.see("Changed: log.level.", "#notices")
        self.browser.see('"level": "debug"')

    def test_every_page_fits_a_phone_and_names_its_controls(self):
        self.browser.emulate(width=360)
        self.visit()
        for page in ("Data", "people", "p00", "Search", "Graph", "Indexes and views", "Changes",
                     "Settings", "Time series", "Blobs", "CURRENT", "Jobs", "Backups", "Server",
                     "Safety"):
            with self.subTest(page):
                self.browser.click(page)
                self.browser.settle()
                self.assertEqual(self.browser.texts("[role=alert]"), [])
                self.assertEqual(self.browser.run("""return [document.documentElement.scrollWidth,
                    [...document.querySelectorAll("input, select, textarea")]
                        .filter((field) => field.labels.length === 0).length]"""), [360, 0])
