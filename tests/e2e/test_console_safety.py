"""The console in headless Chromium: safety, targets, blobs, jobs and signing in."""

import re
import shutil

from browser import ENTER, ESCAPE, TAB
from console_harness import ConsoleTest
from disk_harness import DiskTest, flip_byte
from harness import ServerTest, eventually
from test_access import token, with_tokens

COLLECTIONS = "[aria-label=Collections]"


class Files(ServerTest):
    server_options = {"token": "secret"}

    def fetch(self, path):
        connection = self.server.http_connection()
        self.addCleanup(connection.close)
        connection.request("GET", path)
        response = connection.getresponse()
        return response, response.read().decode()

    def test_the_page_needs_no_token_and_may_reach_only_its_own_server(self):
        response, page = self.fetch("/console")
        self.assertEqual(response.status, 200)
        policy = response.headers["Content-Security-Policy"]
        self.assertIn("default-src 'none'", policy)
        self.assertIn("frame-ancestors 'none'", policy)
        self.assertEqual(set(re.findall(r"'[^']+'|\*|\w+:", policy)),
                         {"'none'", "'self'", "'script'"})
        for link in re.findall(r'(?:src|href)="([^#"][^"]*)"', page):
            response, _ = self.fetch(f"/{link}")
            self.assertEqual((response.status, response.headers["X-Content-Type-Options"]),
                             (200, "nosniff"))

    def test_near_addresses_lead_to_it_and_no_other_file_is_served(self):
        for path, location in (("/", "console"), ("/console/", "../console"),
                               ("/console/index.html", "../console")):
            self.assertEqual(self.fetch(path)[0].headers["Location"], location)
        for name in ("tsconfig.json", "..%2Fopenapi%2F00-common.yaml", "app.js%00"):
            self.assertEqual(self.fetch(f"/console/{name}")[0].status, 404)


class Overview(DiskTest):
    def test_it_agrees_with_the_list_of_blobs(self):
        self.start(6)
        self.write_tables(50, "a")
        self.write_tables(50, "b")
        self.detach(self.disks[0])
        self.await_state(self.disks[0], "offline")

        def from_blobs(collection):
            blobs = [blob for blob in self.blobs() if blob["collection"] == collection]
            places = [place for blob in blobs for place in blob["locations"]]
            return (sum(blob["size_bytes"] for blob in blobs),
                    sum(blob["health"] == "degraded" for blob in blobs),
                    sum(not place["healthy"] for place in places),
                    sum(place["healthy"] and place["is_parity"] for place in places),
                    sorted({place["shard"] for place in places}))

        groups = self.client.get("/admin/overview").expect(200).json["groups"]
        self.assertEqual([group["collection"] for group in groups], [None, "a", "b"])
        for group in groups[1:]:
            shares = group["fragments"]
            self.assertEqual(
                (group["size_bytes"], group["degraded_blobs"],
                 sum(share["unreadable"] for share in shares),
                 sum(share["parity"] for share in shares), [share["target"] for share in shares]),
                from_blobs(group["collection"]))
            self.assertEqual(group["tolerates"], 1)

    def test_it_says_what_would_be_left_without_some_targets(self):
        self.start(6)
        self.write_tables(50)
        names = [self.target(disk)["id"] for disk in self.disks]
        for count, expected in enumerate([(2, 0), (1, 0), (0, 0), (0, 1)]):
            reply = self.client.get("/admin/overview", without=",".join(names[:count]))
            group = reply.expect(200).json["groups"][1]
            self.assertEqual((group["tolerates"], group["lost_blobs"]), expected)
        self.client.get("/admin/overview", without="nowhere").expect(404)


class Safety(ConsoleTest, DiskTest):
    def start_with_data(self):
        self.start(6)
        self.client.put("/collections/scratch", {"redundancy": {"replication_factor": 2}})
        self.write_tables(50, "orders")
        self.write_tables(50, "scratch")
        self.visit()

    def card(self, disk):
        return f'[data-target="{self.target(disk)["id"]}"]'

    def test_the_first_screen_follows_a_disk_that_fails_and_is_replaced(self):
        self.start(6)
        self.write_tables(50, "orders")
        self.visit()
        self.browser.see("Your data is safe Any 2 disks can fail")
        self.assertEqual(self.browser.texts(f"{COLLECTIONS} td:nth-child(2)"), ["2 disks"] * 2)
        row = f"{COLLECTIONS} tbody tr:first-child"
        self.assertEqual([len(self.browser.texts(f"{row} .fragment.{kind}"))
                          for kind in ("data", "parity", "unreadable")], [4, 2, 0])

        disk, card = self.disks[1], self.card(self.disks[1])
        shutil.rmtree(disk)
        disk.mkdir()
        self.browser.see("blank", card)
        self.browser.see("with less protection")
        self.browser.see("Any 1 more disk can fail")
        self.browser.see_exactly([""], f"{row} .fragment.unreadable")

        self.browser.click("Replace…", f"{card} button")
        self.browser.click("Replace")
        self.browser.see("Your data is safe Any 2 disks can fail")
        self.browser.see("replace done", "[aria-label='Recent jobs']")
        self.assert_all_there()

    def test_selecting_disks_shows_what_their_loss_would_cost(self):
        self.start_with_data()
        self.assertEqual(self.browser.texts(f"{COLLECTIONS} td:nth-child(2)")[:2],
                         ["1 disk", "2 disks"])
        [blob] = [blob for blob in self.blobs() if blob["collection"] == "scratch"]
        first, second = (place["shard"] for place in blob["locations"])
        self.browser.click(selector=f'[data-target="{first}"] label')
        self.browser.see(f"Without {first}, nothing would be lost", "#impact")
        self.browser.click(selector=f'[data-target="{second}"] label')
        self.browser.see("data would be lost. 1 blob could not be read, which affects scratch.")
        self.assertEqual(self.browser.texts(f"{COLLECTIONS} td:nth-child(3)")[:2],
                         ["lost", "no disk"])
        self.browser.click("Clear the selection")
        self.browser.see("Select targets", "#impact")
        self.assertEqual(self.health(), {"status": "ok", "tolerates": 1})

        self.detach(*[disk for disk in self.disks if self.target(disk)["id"] in (first, second)])
        self.browser.see("Some data cannot be read This affects scratch.")
        self.browser.click("See the lost blobs")
        self.browser.see_exactly([blob["file"]], self.column(1))

    def test_one_disk_is_not_called_safe_and_a_silent_server_is_not_either(self):
        self.start(1)
        self.visit()
        self.browser.see("not all is protected The loss of one disk could lose data.")
        self.server.stop()
        self.browser.see("the server does not answer This is how it was at")
        self.browser.see("unreachable", "#health")

    def test_a_blob_is_repaired_encoded_and_moved(self):
        self.start_with_data()
        [blob] = [blob for blob in self.blobs() if blob["collection"] == "orders"]
        flip_byte(blob["locations"][5]["path"])
        self.admin("scrub", repair="false")
        self.visit("blobs", collection="orders", health="degraded")
        self.browser.click(blob["file"])
        self.browser.see("degraded checksum error")
        self.browser.click("Verify and repair")
        self.browser.see("Good fragments 6 of 6")

        self.browser.fill(copies="3" + ENTER)
        self.browser.see("Layout mirror(3)")
        self.browser.fill(data="9", parity="8" + ENTER)
        self.browser.see("targets", "[aria-label='Erasure code'] [role=alert]")
        self.browser.fill(data="2", parity="3" + ENTER)
        self.browser.see("Layout parity(2+3)")
        self.browser.choose("tier", "hot")
        self.browser.click("Move")
        self.browser.see("in the hot tier", "#notices")
        after = self.client.get(f"/admin/blobs/{blob['id']}").json
        self.assertEqual((after["tier"], len(after["locations"])), ("hot", 5))

    def test_a_job_shows_its_progress_and_can_be_cancelled(self):
        self.start(6, config={
            "storage_redundancy.yaml": {"global": {"repair_rate_mb_per_second": 0.01}}})
        self.write_tables(1000, size=4000)
        self.visit()
        self.browser.click("Scrub")
        self.browser.see("scrub running")
        self.assertEqual(len(self.browser.texts("td progress")), 1)
        self.browser.click("Cancel")
        self.browser.see("scrub cancelled")

    def test_the_keyboard_alone_selects_a_disk_and_moves_between_pages(self):
        self.start_with_data()
        self.browser.press(TAB, ENTER, TAB, " ")
        self.browser.see("nothing would be lost", "#impact")
        self.write(1, "later")
        self.browser.see("later", COLLECTIONS)
        self.browser.press(" ")  # refreshes have left the focus where it was
        self.browser.see("Select targets", "#impact")
        self.browser.press("?")
        self.browser.see("Go to Blobs", "dialog")
        self.browser.press(ESCAPE)
        self.browser.see_exactly([], "dialog")
        self.browser.press("g", "b")
        self.browser.see("Files of the store")
        self.browser.press("/", *"scratch", ENTER)
        self.browser.wait(lambda: set(self.browser.texts(self.column(2))) == {"shared", "scratch"},
                          "one collection's blobs")

    def test_the_theme_follows_the_system_until_one_is_chosen(self):
        def is_dark():
            colour = self.browser.run("return getComputedStyle(document.body).backgroundColor")
            return int(re.search(r"\d+", colour)[0]) < 128

        self.start(1)
        self.visit()
        self.assertFalse(is_dark())
        self.browser.emulate(scheme="dark")
        eventually(is_dark)
        self.browser.click("Theme: auto")
        self.visit()
        self.assertFalse(is_dark())

    def test_a_token_is_asked_for_and_limits_what_is_shown(self):
        self.start(3, token="sécret", config=with_tokens(
            token("reader", "read", collections=["open"])))
        self.server.client.token = "sécret".encode().decode("latin-1")
        self.write(1, "open")
        self.write(1, "private")
        self.visit("collections")
        self.browser.fill(token="wrong" + ENTER)
        self.browser.see("does not know this token")
        self.browser.fill(token="reader" + ENTER)
        self.browser.see_exactly(["open"], self.column(1))
        self.browser.click("Safety")
        self.browser.see("shown to an admin token")

        self.browser.click("Sign out")
        self.browser.fill(token="sécret" + ENTER)
        self.browser.see("private", COLLECTIONS)
        self.assertEqual(
            self.browser.run("return [location.hash, localStorage.length, document.cookie]"),
            ["#/", 0, ""])
        self.browser.click("Sign out")
        self.browser.see_exactly(["Sign in"], "main h1")
        self.assertEqual(self.browser.run("return sessionStorage.length"), 0)
