"""The graph algorithms, against their definitions on small random graphs."""

from itertools import combinations, pairwise, product
from random import Random

from allrelay.graphs import biconnected, components, least_solution, on_cycles, reachable


def random_edges(seed, vertices=5, most=8):
    random = Random(seed)
    return [(random.randrange(vertices), random.randrange(vertices)) for _ in range(random.randint(1, most))]


def simple_cycles(edges):
    for size in range(1, len(edges) + 1):
        for chosen in combinations(range(len(edges)), size):
            ends = [end for index in chosen for end in edges[index]]
            if all(ends.count(end) == 2 for end in ends) and len(components([edges[n] for n in chosen])) == 1:
                yield set(chosen)


def test_items_that_share_a_key_are_one_component():
    assert components(["ab", "", "c", "d", "cb", [0]]) == [[0, 2, 4], [1], [3], [5]]


def test_a_seed_is_reachable_only_by_a_step():
    onward = {1: [2], 2: [3], 3: [2], 4: [1]}.__getitem__
    assert reachable([1], onward) == reachable([2], onward) == {2, 3}


def test_edges_are_biconnected_if_they_share_a_simple_cycle():
    for edges in map(random_edges, range(150)):
        cycles = list(simple_cycles(edges))
        mates = [frozenset({n}.union(*(own for own in cycles if n in own))) for n in range(len(edges))]
        assert sorted(map(sorted, biconnected(edges))) == sorted(map(sorted, set(mates)))
        assert on_cycles(edges[:-1], edges[-1:]) == mates[-1] - {len(edges) - 1}


def test_difference_constraints_give_the_least_solution_or_a_negative_cycle():
    outcomes = set()
    for seed in range(150):
        random = Random(-seed)
        constraints = [(a, b, random.randint(-2, 3)) for a, b in random_edges(seed, 3, 5)]
        values, cycle = least_solution(constraints, tuple)
        solutions = [
            x for x in product(range(5), repeat=3) if all(x[b] - x[a] <= w for a, b, w in constraints)
        ]
        outcomes.add(bool(solutions))
        if solutions:
            assert not cycle and tuple(values[n] for n in range(3)) == min(solutions)
        else:
            assert sum(weight for _, _, weight in cycle) < 0 and set(cycle) <= set(constraints)
            assert all(one[1] == other[0] for one, other in pairwise([*cycle, cycle[0]]))
    assert outcomes == {True, False}


def test_long_graphs_need_no_recursion():
    ring = [(n, (n + 1) % 5000) for n in range(5000)]
    assert [len(block) for block in biconnected(ring)] == [5000]
    assert len(least_solution([(b, a, -1) for a, b in ring], tuple)[1]) == 5000
