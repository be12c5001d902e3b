"""Geo indexes, $geoWithin and nearest first."""

import csv
import math

from harness import shared_data
from search_harness import SearchTest

EARTH_RADIUS_M = 6371008.8


def on_sphere(point):
    longitude, latitude = map(math.radians, point)
    return (math.cos(latitude) * math.cos(longitude), math.cos(latitude) * math.sin(longitude),
            math.sin(latitude))


def cross(a, b):
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def dot(a, b):
    return sum(x * y for x, y in zip(a, b))


def distance_m(a, b):
    a, b = on_sphere(a), on_sphere(b)
    return EARTH_RADIUS_M * math.atan2(math.hypot(*cross(a, b)), dot(a, b))


def in_triangle(corners, point):
    a, b, c = map(on_sphere, corners)
    turn = dot(cross(a, b), c)
    return all(turn * dot(cross(*edge), on_sphere(point)) > 0 for edge in ((a, b), (b, c), (c, a)))


def in_box(corners, point):
    (west, south), (east, north) = corners
    return south <= point[1] <= north and (point[0] - west) % 360 <= (east - west) % 360


def polygon(*rings):
    return {"$geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]] for ring in rings]}}


def square(low, high):
    return [[low, low], [high, low], [high, high], [low, high]]


class GeoTest(SearchTest):
    def within(self, shape, **query):
        return self.ids(filter={"at": {"$geoWithin": shape}}, **query)


class Places(GeoTest):
    def places(self, **points):
        self.index("at", type="geo")
        self.put(**{key: {"at": point} for key, point in points.items()})

    def test_a_box_may_cross_the_antimeridian(self):
        self.places(a=[179.8, 5], b=[-179.8, 5], c=[0, 5])
        self.assertEqual(self.within({"$box": [[179, 0], [-179, 10]]}), ["a", "b"])
        self.assertEqual(self.within({"$box": [[-179, 0], [179, 10]]}), ["c"])
        self.assertEqual(self.within(polygon([[179, 0], [-179, 0], [-179, 9], [179, 9]])),
                         ["a", "b"])

    def test_a_circle_may_hold_a_pole(self):
        self.places(a=[0, 89.95], b=[180, 89.95], c=[0, 89])
        self.assertEqual(self.within({"$circle": {"center": [0, 89.95], "radius_m": 15000}}),
                         ["a", "b"])
        hits = self.hits(near={"point": [0, 89.95], "max_distance_m": 15000})
        self.assert_ranking(hits, "distance", [("a", 0), ("b", 11119.5)], "", places=1)

    def test_a_boundary_is_inside(self):
        self.places(a=[0, 0], b=[10, 10], c=[10, 5], d=[-180, 0], e=[33, 90], f=[10.001, 5])
        for shape in ({"$box": [[0, 0], [10, 10]]}, polygon(square(0, 10)),
                      polygon(square(0, 10)[::-1])):
            self.assertEqual(self.within(shape), ["a", "b", "c"])
        self.assertEqual(self.within({"$box": [[170, 0], [180, 90]]}), ["d", "e"])
        self.assertEqual(len(self.within({"$box": [[-180, -90], [180, 90]]})), 6)
        self.assertEqual(self.within({"$circle": {"center": [180, 0], "radius_m": 0}}), ["d"])
        self.assertEqual(len(self.within({"$circle": {"center": [0, 0], "radius_m": 1e300}})), 6)

    def test_polygons_have_holes_and_parts(self):
        self.places(a=[1, 1], b=[5, 5], c=[21, 21])
        holed = polygon(square(0, 10), square(4, 6))
        self.assertEqual(self.within(holed), ["a"])
        parts = [shape["$geometry"]["coordinates"] for shape in (holed, polygon(square(20, 22)))]
        self.assertEqual(self.within({"$geometry": {"type": "MultiPolygon", "coordinates": parts}}),
                         ["a", "c"])

    def test_a_point_has_several_forms_and_may_be_absent(self):
        self.places(a={"type": "Point", "coordinates": [1, 1]}, b=[2, 2, 300], c=None, d=[],
                    e=[[50, 50], [3, 3], [4, 4]])
        self.assertEqual(self.found(near={"point": [0, 0]}), ["a", "b", "e"])
        self.assertEqual(self.within({"$box": [[0, 0], [9, 9]]}), ["a", "b", "e"])

    def test_what_is_not_a_point_is_refused(self):
        self.places(a=[0, 0])
        for value in ([0, 91], [181, 0], "0,0", ["0", "0"], [1], {"lat": 1, "lon": 1}):
            self.refused(self.client.put(self.at("b"), {"at": value}), 422, '"at"', "longitude")
        self.index("lon", "lat", type="geo")
        self.refused(self.client.put(self.at("b"), {"lon": 40, "lat": 120}), 422, '"lat"', "120")

    def test_a_bad_shape_is_refused(self):
        self.places(a=[0, 0])
        for word, shape in [
                ("one of", {"$center": [[0, 0], 1]}), ("south", {"$box": [[0, 9], [9, 0]]}),
                ("corner", {"$box": [[0, 0], [9, 91]]}),
                ("radius_m", {"$circle": {"center": [0, 0]}}),
                ("Polygon", {"$geometry": {"type": "Point", "coordinates": [0, 0]}}),
                ("first again", {"$geometry": {"type": "Polygon", "coordinates": [square(0, 1)]}}),
                ("crosses", polygon([[0, 0], [1, 1], [1, 0], [0, 1]])),
                ("opposite", polygon([[0, 0], [180, 0], [90, 9]])),
                ("hole", polygon(square(0, 1), square(2, 3))),
                ("rings", polygon(square(0, 9), square(1, 4), square(3, 6))),
                ("rings", polygon(square(0, 9), square(0, 9)))]:
            self.refused(self.post("query", filter={"at": {"$geoWithin": shape}}), 400, word)
        for word, near in [("point", {"point": [0, 91]}), ("point", {}),
                           ("max_distance_m", {"point": [0, 0], "max_distance_m": -1})]:
            self.refused(self.post("search", near=near), 400, word)

    def test_a_crowd_at_one_place_comes_in_the_order_of_ids(self):
        self.places(**{f"{n:03}": [7, 7] for n in range(600)})
        self.assertEqual(self.found(near={"point": [0, 0]}, limit=3), ["000", "001", "002"])
        self.assertEqual(len(self.found(near={"point": [7, 7]}, limit=1000)), 600)

    def test_a_small_region_reads_few_entries_and_only_its_documents(self):
        self.places(**{f"{x},{y}": [x, y] for x in range(40) for y in range(40)})
        plan = self.plan(filter={"at": {"$geoWithin": {"$box": [[9, 9], [10, 10]]}}})
        self.assertEqual((plan["index"], plan["documents_read"]), ("at", 4))
        self.assertLess(plan["keys_read"], 30)

    def test_airports_are_found_by_two_columns(self):
        with open(shared_data("openflights") / "airports.dat", encoding="utf-8") as file:
            airports = {row[0]: [float(row[7]), float(row[6])] for row in csv.reader(file)}
        self.put(**{key: {"lon": lon, "lat": lat} for key, (lon, lat) in airports.items()})
        self.index("lon", "lat", type="geo")
        for point in ([-0.13, 51.51], [180, -17], [0, -89], [-140, -40]):
            expected = sorted((distance_m(point, at), key) for key, at in airports.items())[:10]
            self.assertEqual(self.found(near={"point": point}), [key for _, key in expected])


class BruteForce(GeoTest):
    def point(self):
        """Most lie near a pole, the antimeridian or a corner of S2's cube, at any scale."""
        longitude, latitude = self.random.choice([(0, 90), (180, 0), (45, 35.26), (-70, -40)])
        spread = 10 ** self.random.uniform(-3, 2)
        longitude += self.random.uniform(-1, 1) * (180 if latitude == 90 else spread)
        latitude += self.random.uniform(-1, 1) * spread / 2
        return [(longitude + 180) % 360 - 180, min(latitude, 180 - latitude)]

    def document(self):
        count = self.random.choice([0, 1, 1, 1, 1, 3])
        points = [self.point() for _ in range(count)]
        return {"at": points[0] if count == 1 else points}

    def shape(self):
        a, b, c = self.point(), self.point(), self.point()
        box = [[a[0], min(a[1], b[1])], [b[0], max(a[1], b[1])]]
        radius_m = 10 ** self.random.uniform(1, 7.4)
        return self.random.choice([
            ({"$box": box}, lambda point: in_box(box, point)),
            (polygon([a, b, c]), lambda point: in_triangle([a, b, c], point)),
            ({"$circle": {"center": a, "radius_m": radius_m}},
             lambda point: distance_m(a, point) <= radius_m)])

    def compare(self, documents, **moment):
        points = {key: document["at"] if len(document["at"]) != 2 else [document["at"]]
                  for key, document in documents.items() if document["at"]}
        shape, holds = self.shape()
        self.assertEqual(self.within(shape, limit=200, **moment),
                         sorted(key for key in points if any(map(holds, points[key]))), shape)

        near, limit = {"point": self.point()}, self.random.choice([1, 10, 100])
        if self.random.random() < 0.5:
            near["max_distance_m"] = 10 ** self.random.uniform(1, 7.4)
        members, passes = self.random_filter()
        distances = sorted((min(distance_m(near["point"], point) for point in points[key]), key)
                           for key in points if passes(documents[key]))
        expected = [(key, metres) for metres, key in distances
                    if metres <= near.get("max_distance_m", math.inf)]
        self.assert_ranking(self.hits(near=near, limit=limit, **members, **moment), "distance",
                            expected[:limit], (near, members), places=2)

    def test_regions_and_nearest_are_right_under_random_writes_and_in_the_past(self):
        moments = []
        for documents, version in self.churn(self.document, {"type": "geo", "fields": ["at"]}):
            moments.append((documents, version))
            for _ in range(40):
                self.compare(documents)
        for documents, version in moments * 3:
            self.compare(documents, as_of=version)
