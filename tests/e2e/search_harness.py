"""Shorthand for tests of search, and a collection that changes at random beside a copy of it."""

from data_harness import DataTest


class SearchTest(DataTest):
    def hits(self, **body):
        return self.post("search", **body).expect(200).json["hits"]

    def found(self, **body):
        return [hit["document"]["_id"] for hit in self.hits(**body)]

    def refused(self, reply, status, *words):
        for word in words:
            self.assertIn(word, reply.expect(status).json["detail"])

    def assert_ranking(self, hits, member, expected, message, places=7):
        """`expected` holds pairs of an id and its `member`."""
        self.assertEqual([hit["document"]["_id"] for hit in hits], [key for key, _ in expected],
                         message)
        for hit, (_, number) in zip(hits, expected):
            self.assertAlmostEqual(hit[member], number, places, message)

    def churn(self, make, definition, rounds=6, size=500):
        """Writes and deletes at random, and gives the documents and a version after each round.

        The index `i` is built after the first round. Its entries end up in several tables.
        """
        self.client.put(self.path, {"history": {"enabled": True}}).expect(201)
        documents = {}
        for number in range(rounds):
            operations = []
            for key in self.random.sample([f"d{n}" for n in range(size)], size // 2):
                operation = {"op": "put", "collection": self.name, "id": key}
                if key in documents and self.random.random() < 0.3:
                    del documents[key]
                    operations.append({**operation, "op": "delete"})
                else:
                    documents[key] = {**make(), "n": self.random.randrange(100)}
                    operations.append({**operation, "document": documents[key]})
            reply = self.client.post("/batch", {"operations": operations}).expect(200)
            if number == 0:
                self.client.put(f"{self.path}/indexes/i", definition).expect(201)
            if number == 2:
                self.index("n")
            if number % 2 == 1:
                self.client.post("/admin/flush", collection=self.name).expect(200)
            yield dict(documents), reply.json["version"]
        verified = self.client.post(f"{self.path}/indexes/i/verify").expect(200).json
        self.assertEqual((verified["missing"], verified["extra"]), (0, 0))

    def random_filter(self):
        """Members of a request, and the same test as a function. Some let very few through."""
        below = self.random.choice([100, 100, 50, 2])
        members = {} if below == 100 else {"filter": {"n": {"$lt": below}}}
        return members, lambda document: document["n"] < below
