"""Substring filters served by ngram indexes."""

from search_harness import SearchTest

OPERATORS = {"$contains": str.__contains__, "$startsWith": str.startswith,
             "$endsWith": str.endswith}


class Substrings(SearchTest):
    def test_every_length_is_served_from_the_index(self):
        self.index("name", type="ngram")
        self.put(a={"name": "Zürich 空港"}, b={"name": "Z"},
                 **{f"n{n}": {"name": f"place {n}"} for n in range(500)})
        for operator, part, expected in [
                ("$contains", "ü", "a"), ("$contains", "港", "a"), ("$contains", "Z", "ab"),
                ("$contains", "空港", "a"), ("$contains", "rich ", "a"), ("$contains", "z", ""),
                ("$startsWith", "Z", "ab"), ("$startsWith", "ri", ""), ("$endsWith", "Z", "b"),
                ("$endsWith", "h 空港", "a")]:
            condition = {"name": {operator: part}}
            self.assertEqual(self.ids(filter=condition), list(expected))
            plan = self.plan(filter=condition)
            self.assertEqual((plan["index"], plan["documents_read"]), ("name", len(expected)))

    def test_a_document_with_the_trigrams_in_another_order_is_not_a_match(self):
        self.index("name", type="ngram")
        self.put(a={"name": "0123456789 56789abcdef"}, b={"name": "0123456789abcdef"})
        self.assertEqual(self.ids(filter={"name": {"$contains": "0123456789abcdef"}}), ["b"])

    def test_the_rarest_trigram_is_read(self):
        self.index("name", type="ngram")
        self.put(x={"name": "airport quay"}, **{f"n{n}": {"name": "airport"} for n in range(5000)})
        for _ in ("in memory", "in a table"):
            self.assertLess(self.plan(filter={"name": {"$contains": "airport qu"}})["keys_read"], 5)
            self.client.post("/admin/compact", collection=self.name).expect(200)

    def test_the_index_cannot_be_named_for_a_filter_that_it_does_not_serve(self):
        self.index("name", type="ngram")
        self.put(a={"name": ""})
        empty = {"name": {"$contains": ""}}
        self.assertEqual(self.ids(filter=empty), ["a"])
        self.refused(self.post("query", filter=empty, use_index="name"), 400, "use_index")

    def text(self, most):
        return "".join(self.random.choices("abé京🦉\0\2\3", [30, 20, 5, 3, 2, 1, 1, 1],
                                           k=self.random.randint(0, most)))

    def document(self):
        return {"s": self.random.choice(
            [self.text(4), self.text(15), self.text(300), [self.text(6), 1, self.text(6)], None])}

    def condition(self):
        operator = self.random.choice(list(OPERATORS))
        part = self.text(self.random.choice([2, 5, 12]))

        def holds(document):
            values = document["s"] if isinstance(document["s"], list) else [document["s"]]
            return any(isinstance(text, str) and OPERATORS[operator](text, part) for text in values)

        return {"s": {operator: part}}, holds

    def compare(self, documents, **moment):
        conditions, tests = zip(*(self.condition() for _ in range(self.random.choice([1, 1, 2]))))
        join, combine = self.random.choice([("$and", all), ("$or", any)])
        if self.random.random() < 0.2:
            conditions, tests = (*conditions, {"n": 7}), (*tests, lambda found: found["n"] == 7)
        expected = sorted(key for key, document in documents.items()
                          if combine(test(document) for test in tests))
        sort = self.random.choice(["_id", "-_id", "n"])
        expected.sort(key=lambda key: documents[key]["n"] if sort == "n" else key,
                      reverse=sort == "-_id")
        query = {"filter": {join: conditions}, **moment}
        self.assertEqual(self.ids(**query, sort=[sort], limit=60), expected, query)
        self.assertEqual(self.post("count", **query).expect(200).json["count"], len(expected))

    def test_filters_are_right_under_random_writes_and_in_the_past(self):
        moments = []
        for documents, version in self.churn(self.document, {"type": "ngram", "fields": ["s"]}):
            moments.append((documents, version))
            for _ in range(50):
                self.compare(documents)
        for documents, version in moments * 3:
            self.compare(documents, as_of=version)
