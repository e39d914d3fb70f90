"""Calls, objects, dictionaries, generators, regular expressions and JSON."""
import collections
import heapq
import json
import re
import sys


def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


class Graph:
    def __init__(self, size, seed):
        self.edges = {n: [((n * k + seed) % size, k + n % 7) for k in (2, 3, 5)] for n in range(size)}

    def distances(self):
        known, queue = {}, [(0, 1)]
        while queue:
            distance, node = heapq.heappop(queue)
            if node not in known:
                known[node] = distance
                for neighbour, cost in self.edges[node]:
                    heapq.heappush(queue, (distance + cost, neighbour))
        return known


def queens(size, placed=()):
    if len(placed) == size:
        yield placed
    for column in range(size):
        if all(abs(column - other) not in (0, len(placed) - row) for row, other in enumerate(placed)):
            yield from queens(size, placed + (column,))


def commonest(seed):
    records = [{"id": n, "name": f"user{(n * n + seed) % 997:x}", "tags": ["a", str(n)]} for n in range(2000)]
    text = json.dumps(sorted(json.loads(json.dumps(records)), key=lambda record: record["name"]))
    return collections.Counter(re.findall(r"user(\w+)", text)).most_common(1)


for turn in range(int(sys.argv[1])):
    print(fibonacci(23), sum(Graph(5003, turn).distances().values()), len(list(queens(7))), commonest(turn))
