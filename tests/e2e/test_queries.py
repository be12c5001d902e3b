"""Queries, listings, aggregations, and changes by filter."""

from data_harness import DataTest, pages


class SameWithAndWithoutAnIndex(DataTest):
    def test_colons_in_ids_and_values_do_not_mix(self):
        self.put(**{"c": {"v": "a:b"}, "b:c": {"v": "a"}})
        self.index("v")
        self.assertEqual(self.ids(where="v == 'a'"), ["b:c"])

    def test_integers_and_doubles_share_one_order(self):
        self.put(a={"v": 7}, b={"v": 7.0}, c={"v": 7.5}, d={"v": 10}, e={"v": "7"})
        self.index("v")
        self.assertEqual(self.ids(filter={"v": 7}), ["a", "b"])
        self.assertEqual(self.ids(filter={"v": {"$gt": 7}}), ["c", "d"])

    def test_a_compound_index_has_documents_that_lack_its_second_field(self):
        self.put(x={"a": 1}, y={"a": 1, "b": 2})
        self.index("a", "b")
        self.assertEqual(self.ids(filter={"a": 1}, use_index="a_b"), ["x", "y"])

    def test_null_matches_a_missing_field(self):
        self.put(a={"p": {}}, b={"p": {"q": None}}, c={"p": {"q": 0}})
        self.index("p.q", name="sparse", sparse=True)
        self.assertEqual(self.ids(filter={"p.q": None}), ["a", "b"])
        self.post("query", filter={"p.q": None}, use_index="sparse").expect(400)
        self.index("p.q")
        self.assertEqual(self.ids(filter={"p.q": None}, use_index="p.q"), ["a", "b"])

    def test_an_array_matches_whole_or_by_element(self):
        self.put(a={"t": [4, 5]}, b={"t": [5, 4]}, c={"t": [4, 4]})
        self.index("t")
        self.assertEqual(self.ids(filter={"t": [4, 5]}), ["a"])
        self.assertEqual(self.ids(filter={"t": 4}), ["a", "b", "c"])

    def test_equal_sort_values_are_paged_by_id_in_both_directions(self):
        self.put(**{key: {"v": 1} for key in "gfedcba"})
        self.index("v")
        for sort in ("v", "-v"):
            self.assertEqual(self.ids(sort=[sort], limit=3), list("abcdefg"))


class Plans(DataTest):
    def setUp(self):
        super().setUp()
        self.put(**{f"{n:04}": {"n": n, "k": n % 10, "s": f"s{n}", "t": [n % 7, "x"]}
                    for n in range(1000)})

    def assert_reads(self, index, most, **query):
        plan = self.plan(**query)
        self.assertEqual(plan["index"], index)
        self.assertLessEqual(plan["documents_read"], most)
        return plan

    def test_an_index_serves_equality_lists_ranges_and_prefixes(self):
        self.assertEqual(self.plan(where="n == 5"),
                         {"index": None, "keys_read": 0, "documents_read": 1000})
        for field in "nst":
            self.index(field)
        self.assert_reads("n", 1, where="n == 5")
        self.assert_reads("n", 3, where="n in [1, 500, 999]")
        self.assert_reads("n", 10, where="n >= 10 && n < 20")
        self.assert_reads("s", 11, filter={"s": {"$startsWith": "s99"}})
        self.assert_reads("s", 11, filter={"s": {"$regex": "^s99"}})
        self.assert_reads("t", 6, filter={"t": 3}, limit=5)
        self.assert_reads(None, 2, filter={"_id": {"$in": ["0001", "0900"]}})
        plan = self.assert_reads("n", 2, where="n == 5 || s == 's7'")
        self.assertEqual(plan["indexes"], ["n", "s"])

    def test_a_late_page_of_a_sort_reads_no_more_than_the_first(self):
        self.index("k", "n")
        self.index("k")
        for index, query in (("k_n", {"where": "k == 3", "sort": ["-n"]}),
                             ("k_n", {"where": "k in [3, 4]", "sort": ["n"]}),
                             ("k", {"sort": ["-k"]})):
            for page in pages(lambda cursor: self.post("query", **query, limit=20, cursor=cursor,
                                                       explain=True)):
                self.assertEqual(page["plan"]["index"], index)
                self.assertLessEqual(page["plan"]["keys_read"], 22)

    def test_the_selective_one_of_two_indexes_wins(self):
        self.index("t")
        self.index("s")
        self.assert_reads("s", 1, where="t == 'x' && s == 's5'")

    def test_a_scan_wins_when_a_range_holds_most_of_a_large_collection(self):
        self.put(**{f"x{n}": {"n": n} for n in range(9000)})
        self.index("n")
        self.assert_reads(None, 11, where="n >= 0", limit=10)
        self.assert_reads("n", 11, where="n >= 8000", limit=10)

    def test_a_partial_index_serves_only_what_implies_its_filter(self):
        self.assertEqual(self.index("k", filter={"n": {"$gte": 900}})["entries"], 100)
        self.assert_reads("k", 10, where="k == 1 && n > 950")
        self.assert_reads(None, 1000, where="k == 1 && n > 850")

    def test_a_count_comes_from_an_index_alone(self):
        self.index("k", "n")
        reply = self.post("count", where="k == 3 && n < 500", explain=True).json
        self.assertEqual((reply["count"], reply["plan"]["documents_read"]), (50, 0))
        self.assertEqual(self.plan("count")["documents_read"], 0)


class Queries(DataTest):
    def test_a_cursor_holds_its_place_through_writes_and_a_new_index(self):
        self.put(**{key: {"v": n} for n, key in enumerate("abcd")})
        first = self.post("query", sort=["-v"], limit=2).json
        self.client.delete(self.at("c")).expect(204)
        self.put(e={"v": 9}, f={"v": -1})
        self.index("v")
        rest = self.post("query", sort=["-v"], cursor=first["next_cursor"]).json
        self.assertEqual([document["_id"] for document in rest["documents"]], ["b", "a", "f"])
        self.post("query", sort=["v"], cursor=first["next_cursor"]).expect(400)

    def test_bad_requests_name_their_fault(self):
        self.post("query").expect(404, "not_found")
        self.put(a={})
        for word, body in (("limt", {"limt": 1}), ("limit", {"limit": 0}),
                           ("limit", {"limit": 10001}), ("sort", {"sort": {"a": 1}}),
                           ("_version", {"sort": ["_version"]}), ("cursor", {"cursor": "zz"}),
                           ("both", {"filter": {}, "where": "a"}), ("as_of", {"as_of": "1"}),
                           ("nope", {"use_index": "nope"}), ("snapshot", {"snapshot": ""})):
            self.assertIn(word, self.post("query", **body).expect(400).json["detail"])

    def test_a_listing_filters_sorts_and_projects(self):
        self.put(a1={"n": 1, "x": 0}, a2={"n": 2, "x": 0}, a3={"n": 3}, b={"n": 2})
        found = self.client.get(f"{self.path}/documents", prefix="a", where="n < 3", sort="-n",
                                fields="n").json["documents"]
        self.assertEqual([(d["_id"], list(d)[2:]) for d in found], [("a2", ["n"]), ("a1", ["n"])])

    def test_a_delimiter_lists_children_and_containers_once_each(self):
        self.put(**{key: {} for key in ("docs", "docs/", "docs/2025/a", "docs/2026/a",
                                        "docs/2026/b/c", "docs/a", "docs/z", "docs0")})
        for limit in (1, 2, 100):
            listed = list(pages(lambda cursor: self.client.get(
                f"{self.path}/documents", prefix="docs/", delimiter="/", limit=limit,
                cursor=cursor)))
            self.assertEqual([d["_id"] for page in listed for d in page["documents"]],
                             ["docs/", "docs/a", "docs/z"])
            self.assertEqual([name for page in listed for name in page["containers"]],
                             ["docs/2025/", "docs/2026/"])

    def test_an_aggregation_groups_and_pages(self):
        self.put(a={"city": "x", "age": 1}, b={"city": "x", "age": 2.5}, c={"city": "x"},
                 d={"city": "y", "age": "old"}, e={"age": 4})
        metrics = {"n": {"$count": {}}, "sum": {"$sum": "age"}, "mean": {"$avg": "age"},
                   "low": {"$min": "age"}, "high": {"$max": "age"}}
        listed = pages(lambda cursor: self.post("aggregate", group_by=["city"], metrics=metrics,
                                                limit=2, cursor=cursor))
        self.assertEqual([list(group.values()) for page in listed for group in page["groups"]],
                         [[{"city": None}, 1, 4, 4, 4, 4], [{"city": "x"}, 3, 3.5, 1.75, 1, 2.5],
                          [{"city": "y"}, 1, 0, None, "old", "old"]])
        self.assertEqual(self.post("aggregate", where="age > 9", metrics=metrics).json["groups"],
                         [{"key": {}, "n": 0, "sum": 0, "mean": None, "low": None, "high": None}])
        for bad in ({"n": {"$median": "age"}}, {"n": {"$sum": 1}}, {"key": {"$count": {}}}, [1]):
            self.post("aggregate", metrics=bad).expect(400)

    def test_sums_are_exact_or_refused(self):
        self.put(a={"i": 2**62 + 1, "d": 1e308}, b={"i": 2**62, "d": 1e308})
        [group] = self.post("aggregate", metrics={"s": {"$sum": "i"}}).json["groups"]
        self.assertEqual(group["s"], 2**63 + 1)
        self.post("aggregate", metrics={"s": {"$sum": "d"}}).expect(422, "invalid_value")

    def test_an_update_meets_each_document_once_even_as_it_moves_in_the_index(self):
        self.put(**{str(n): {"n": n} for n in range(1200)})
        self.index("n")
        reply = self.post("update", where="n >= 100", patch={"$inc": {"n": 1000}}).expect(200)
        self.assertEqual(reply.json, {"matched": 1100, "modified": 1100})
        self.assertEqual(self.post("update", filter={}, patch={"n": 0}).json,
                         {"matched": 1200, "modified": 1199})
        self.assertEqual(self.post("delete", filter={}).json, {"deleted": 1200})

    def test_changes_by_filter_need_a_filter_and_report_how_far_they_got(self):
        self.put(a={"n": 1}, b={"n": "text"}, c={"n": 1})
        self.post("delete").expect(400)
        self.post("delete", filter=None).expect(400)
        self.post("delete", where="").expect(400)
        self.post("update", patch={"n": 0}).expect(400)
        refusal = self.post("update", filter={}, patch={"$inc": {"n": 1}}).expect(422).json
        self.assertEqual(refusal["modified"], 1)
        self.assertIn('"b"', refusal["detail"])
        self.assertEqual(self.ids(where="n == 1"), ["c"])
