"""Shorthand for tests that work on one collection."""

import itertools
import random

from harness import ServerTest, quote


def pages(fetch):
    """Every reply of a list. `fetch` takes a cursor, which is empty at first."""
    cursor = ""
    while cursor is not None:
        page = fetch(cursor).expect(200).json
        yield page
        cursor = page["next_cursor"]


class DataTest(ServerTest):
    """Each test has a collection of its own, at `path`, which does not exist at first."""

    _numbers = itertools.count()

    def setUp(self):
        self.name = f"c{next(self._numbers)}"
        self.path = f"/collections/{self.name}"
        self.random = random.Random(self.id())

    def at(self, document_id):
        return f"{self.path}/documents/{quote(document_id)}"

    def put(self, **documents):
        operations = [{"op": "put", "collection": self.name, "id": key, "document": document}
                      for key, document in documents.items()]
        self.client.post("/batch", {"operations": operations}).expect(200)

    def index(self, *fields, name=None, **options):
        path = f"{self.path}/indexes/{name or '_'.join(fields)}"
        return self.client.put(path, {"fields": fields, **options}).expect(201).json

    def post(self, route, **body):
        return self.client.post(f"{self.path}/{route}", body)

    def ids(self, **query):
        """The ids on all pages of a query, which must be the same without any index."""
        def run(**options):
            return [document["_id"]
                    for page in pages(lambda cursor: self.post("query", **options, cursor=cursor))
                    for document in page["documents"]]

        found = run(**query)
        self.assertEqual(found, run(**{**query, "use_index": False}))
        return found

    def plan(self, route="query", **query):
        return self.post(route, **query, explain=True).expect(200).json["plan"]
