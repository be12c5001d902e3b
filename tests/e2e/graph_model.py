"""What the graph routes must answer, worked out in the plainest way."""

import math


def moves(edges, vertex, direction):
    """(other vertex, edge id) for each way out. `edges` maps ids to documents with f and t."""
    found = set()
    for key, edge in edges.items():
        if direction != "in" and edge["f"] == vertex:
            found.add((edge["t"], key))
        if direction != "out" and edge["t"] == vertex:
            found.add((edge["f"], key))
    return sorted(found)


def least_costs(edges, start, direction, admits=lambda vertex: True, weight=None):
    """Bellman-Ford."""
    costs, changed = {start: 0}, True
    while changed:
        changed = False
        for vertex in list(costs):
            for other, key in moves(edges, vertex, direction):
                cost = costs[vertex] + (edges[key][weight] if weight else 1)
                if admits(other) and cost < costs.get(other, math.inf):
                    costs[other], changed = cost, True
    return costs


def walks(edges, start, direction, max_length):
    """Every walk as (vertices, edges), shortest first."""
    level = [([start], [])]
    for _ in range(max_length + 1):
        yield from level
        level = [(vertices + [other], keys + [key]) for vertices, keys in level
                 for other, key in moves(edges, vertices[-1], direction)]


def paths(vertices, edges, start, end, direction, constraints):
    """Each filter among the constraints is {field: value}."""
    def meets(name, ids, documents, one, many):
        matches = [all(documents[key][field] == value for field, value in constraints[name].items())
                   for key in ids] if isinstance(constraints[name], dict) else None
        if name == f"required_{many}":
            return {*constraints[name]} <= {*ids}
        if name == f"forbidden_{many}":
            return not {*constraints[name]} & {*ids}
        return {f"all_{many}": lambda: all(matches), f"any_{one}": lambda: any(matches),
                f"no_{one}": lambda: not any(matches),
                f"last_{one}": lambda: matches[-1:] == [True]}[name]()

    found = []
    for on_path, keys in walks(edges, start, direction, constraints["max_length"]):
        cost = sum(edges[key]["w"] for key in keys)
        distinct = {"vertices": on_path, "edges": keys, "none": []}[
            constraints.get("unique", "vertices")]
        if (end in (None, on_path[-1]) and len({*distinct}) == len(distinct)
                and all(vertex in vertices for vertex in on_path)
                and len(keys) >= constraints.get("min_length", 1)
                and constraints.get("min_weight", 0) <= cost <= constraints.get("max_weight", cost)
                and all(meets(name, keys, edges, "edge", "edges")
                        for name in constraints if "_edge" in name)
                and all(meets(name, on_path, vertices, "vertex", "vertices")
                        for name in constraints if "_vert" in name)):
            found.append({"vertices": on_path, "edges": keys, "cost": cost})
    return found
