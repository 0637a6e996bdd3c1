import json
import math
import random
from fractions import Fraction
from itertools import combinations

import pytest
from harness import ROOT, examples
from laws import mapped_law, ordered_law


def adjusted(db, held, tail):
    sketch = {
        "version": 1,
        "k": len(held),
        "count": len(held) + (tail > 0),
        "tail": tail,
        "rows": [[None, weight] for weight in held],
    }
    query = "SELECT adjusted_weight FROM cascade_rows(%s::cascade_sketch) ORDER BY draw"
    return db.column(query, json.dumps(sketch))


def murthy(held, tail):
    """The total weight, times the chance that the row came first given that this set was drawn."""
    weights = [Fraction(str(weight)) for weight in (*held, tail)]
    orders = {s: p for s, p in ordered_law(weights, len(held)).items() if len(weights) not in s}
    return [
        float(
            sum(weights) * sum(p for s, p in orders.items() if s[0] == row) / sum(orders.values())
        )
        for row in range(1, len(weights))
    ]


def close_to(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def test_known_values(db):
    assert adjusted(db, [1, 2], 7) == close_to([80 / 17, 90 / 17])
    assert adjusted(db, [0.1, 2], 0) == [0.1, 2]
    assert adjusted(db, [1.00475375], 1) == pytest.approx([2.00475375], rel=1e-11)


def test_against_exact_arithmetic_over_every_range(db):
    rng = random.Random(1)
    for reach in (0.3, 1, 3, 10, 70, 300):
        for k in (1, 2, 3, 4) * 4:
            *held, tail = (10 ** rng.uniform(-reach, reach) for _ in range(k + 1))
            assert adjusted(db, held, tail) == close_to(murthy(held, tail))


@pytest.mark.parametrize("tail", [1e-300, 0.01, 0.08, 1, 1e5, 1e300])
def test_equal_weights_share_the_total_at_large_k(db, tail):
    weights = adjusted(db, [1] * 100_000, tail)
    assert len(weights) == 100_000
    assert all(weight == close_to(1 + tail / 100_000) for weight in set(weights))


@pytest.mark.parametrize("weight", ["1 / (1 - random())", "10 ^ (600 * random() - 300)"])
def test_large_samples_add_up_to_the_total(db, weight):
    db.run(
        f"""CREATE TABLE t AS SELECT cascade_sketch_agg(i, {weight}, 100000) AS s
            FROM generate_series(1, 300000) i"""
    )
    rows = db.rows("SELECT weight, adjusted_weight FROM t, cascade_rows(s)")
    total = float(db.value("SELECT cascade_total_weight(s) FROM t"))
    assert math.fsum(estimate for _, estimate in rows) == close_to(total)
    # The total is nearly all in a few rows, so check on their own the rows that carry the tail.
    tail = json.loads(db.value("SELECT s::text FROM t"), parse_int=float)["tail"]
    carried = math.fsum(estimate - weight for weight, estimate in rows if weight < 1e3 * tail)
    assert carried == pytest.approx(tail, rel=1e-7, abs=0)


@pytest.mark.parametrize("weights", [[1] * 6, [5, 1, 2, 8, 3, 4], [10**6, 10**5, 9, 3, 1, 1]])
def test_every_subset_is_estimated_without_bias_and_within_the_documented_error(db, weights):
    total, rows = sum(weights), range(1, len(weights) + 1)
    for k in range(1, len(weights)):
        samples = []
        for sample, chance in mapped_law(ordered_law(weights, k), frozenset).items():
            held = [weights[row - 1] for row in sample]
            samples.append(
                (chance, dict(zip(sample, adjusted(db, held, total - sum(held)), strict=True)))
            )
        for subset in (s for size in rows[:-1] for s in combinations(rows, size)):
            p = sum(weights[row - 1] for row in subset) / total
            shares = [
                (chance, sum(got.get(row, 0) for row in subset) / total) for chance, got in samples
            ]
            assert sum(chance * share for chance, share in shares) == close_to(p)
            variance = sum(chance * (share - p) ** 2 for chance, share in shares)
            assert variance <= p * (1 - p) / k * (1 + 1e-6)


def test_how_long_the_documented_decay_lasts(db):
    (example,) = (text for text in examples(ROOT / "docs/sketches.md") if "exp_weight" in text)
    db.run("CREATE TABLE events AS SELECT 1 AS id, 100::float8 AS w")

    def after(years, query=example):
        return query.replace("2026-12-01", f"{2026 + years}-01-01")

    assert db.value(after(8000)) == 1000
    uncast = example.replace("::numeric", "")
    read = example.replace("SELECT cascade_k(", "SELECT cascade_rows(")
    for query in (uncast, read):
        assert len(db.rows(after(19, query))) == 1
        db.fails("22003", after(20, query))


def test_estimates_are_unbiased_on_zipf_weights(db):
    trials, rows, k = 20_000, 60, 10
    db.run("SET max_parallel_workers_per_gather = 0; SELECT setseed(0)")
    estimates = db.rows(
        f"""SELECT coalesce(sum(adjusted_weight) FILTER (WHERE value > 20), 0),
                   coalesce(sum(weight * total / held) FILTER (WHERE value > 20), 0)
            FROM (SELECT trial, cascade_sketch_agg(i, 23135851162 / i, {k}) AS s
                  FROM generate_series(1, {trials}) trial, generate_series(1, {rows}) i
                  GROUP BY trial) AS sketches,
                 LATERAL (SELECT *, sum(weight) OVER () AS held, sum(adjusted_weight) OVER () total
                          FROM cascade_rows(s, NULL::int)) AS sampled
            GROUP BY trial"""
    )
    truth = sum(23135851162 // i for i in range(21, rows + 1))

    def errors_from_truth(values):
        mean = math.fsum(values) / trials
        variance = math.fsum((value - mean) ** 2 for value in values) / (trials - 1)
        return abs(mean - truth) / math.sqrt(variance / trials)

    ours, scaled_up = zip(*estimates, strict=True)
    assert errors_from_truth(ours) < 5
    assert errors_from_truth(scaled_up) > 20
