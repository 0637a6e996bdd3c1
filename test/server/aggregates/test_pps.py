"""weighted_sample_pps and pps_threshold, under each kind of plan."""

from fractions import Fraction

import pytest
from harness import ROOT, examples
from laws import assert_law, inclusion_misfit, misfit, threshold
from trials import (
    combined_from_workers,
    create_trials,
    exact_values,
    force_partial_aggregation,
    per_trial,
)

CASES = [
    ("int4", "10 20 100", 2),
    ("int2", "100 1 1", 2),
    ("float4", "3 0 2 5", 9),
    ("int8", "1 1 2 4 8 9223372036854775807", 4),
    ("float8", "13 8 5 3 2 1 0.1 0.01", 3),
    ("float8", "1e308 1.5e308 1.7e308 1e307 5e-324 1e308", 2),
    ("float8", "5e-324 1e-323 2e-323 5e-324", 1),
    ("numeric", "1e400 1.25e-400 3.5e-400 3.33333333333333333333333333e-401 1e-400 2e-400", 2),
]


def assert_cut(result, exact):
    assert 0 <= exact - Fraction(result) < exact / 10**20


@pytest.mark.parametrize(("sql_type", "text", "k"), CASES)
def test_serial_seeded_and_in_parallel(db, sql_type, text, k):
    weights = exact_values(text.split(), sql_type)
    create_trials(db, text.split(), sql_type, trials=8000, partitions=2)

    def with_threshold(call):
        return per_trial(f"{call}, pps_threshold(w, {k})")

    def check(query):
        samples, thresholds = zip(*db.rows(query), strict=True)
        assert inclusion_misfit(samples, weights, k) is None
        (only,) = set(thresholds)
        assert_cut(only, threshold(weights, k))

    db.run("SET max_parallel_workers_per_gather = 0")
    check(with_threshold(f"weighted_sample_pps(id, w, {k})"))
    check(with_threshold(f"weighted_sample_pps(id::text, w, {k}, 7)::int[]"))
    force_partial_aggregation(db)
    call = f"weighted_sample_pps(id::text, w, {k})::int[]"
    check(combined_from_workers(db, with_threshold(call)))


def test_the_check_catches_successive_draws(db):
    create_trials(db, [10, 20, 100], trials=8000)
    assert inclusion_misfit(db.column(per_trial("weighted_sample_wor(id, w, 2)")), [10, 20, 100], 2)
    create_trials(db, [1, 2, 3, 4], trials=30_000)
    assert inclusion_misfit(db.column(per_trial("weighted_sample_wor(id, w, 2)")), [1, 2, 3, 4], 2)


def test_the_order_is_a_uniform_shuffle(db):
    create_trials(db, [100, 1, 1], trials=8000)
    law = dict.fromkeys([(1, 2), (2, 1), (1, 3), (3, 1)], Fraction(1, 4))
    assert_law(db.column(per_trial("weighted_sample_pps(id, w, 2)")), law)
    assert misfit(db.column(per_trial("weighted_sample_wor(id, w, 2)")), law)


@pytest.mark.parametrize("frame", ["ROWS 3 PRECEDING", "ROWS UNBOUNDED PRECEDING"])
def test_windows(db, frame):
    weights = [7, 1, 30, 2, 4]
    create_trials(db, weights, trials=5000)
    samples = db.column(
        f"""SELECT s FROM (
                SELECT id, weighted_sample_pps(id, w, 2)
                           OVER (PARTITION BY trial ORDER BY id {frame})
                FROM trials) AS frames(id, s) WHERE id = 5"""
    )
    assert inclusion_misfit(samples, [0, *weights[1:]] if "3" in frame else weights, 2) is None


@pytest.mark.parametrize("sql_type", ["float8", "int4", "numeric"])
def test_a_sweep_draws_just_what_the_aggregate_would(db, sql_type):
    db.run(
        f"""CREATE TABLE t AS SELECT id, (1e6 / (1 + id * 7919 % 100003))::{sql_type} AS w
            FROM generate_series(1, 100000) AS id; SET max_parallel_workers_per_gather = 0"""
    )
    query = "SELECT weighted_sample_pps(t::text, w, 30) FROM t WHERE id % 9 > 0"
    samples = []
    for scan in ("off", "sweep"):
        db.run(f"SET cascade_sample.scan = {scan}; SELECT setseed(0.5)")
        samples.append(db.value(query))
        assert db.scan(query).get("Method", "off") == scan
    assert samples[0] == samples[1]
    weights = db.column("SELECT w FROM t")
    assert_cut(db.value("SELECT pps_threshold(w, 30) FROM t"), threshold(weights, 30))


@pytest.mark.parametrize("workers", [0, 2])
def test_the_law_of_a_sweep_through_the_gate(db, workers):
    """Row 1 is certain and row 2 turns light late. The other place goes by weight."""
    db.run(
        """CREATE TABLE t AS
           SELECT id, (CASE WHEN id <= 2 THEN 9e4 / id ^ 5 ELSE 1 + id / 2001 END) w
           FROM generate_series(1, 4000) AS id; ANALYZE t"""
    )
    force_partial_aggregation(db)
    db.run(f"SET max_parallel_workers_per_gather = {workers}; SET cascade_sample.scan = sweep")
    query = "SELECT weighted_sample_pps(least(id, 3) + id / 2001, w, 2) FROM t"
    assert db.scan(query)["Parallel Aware"] == (workers > 0)
    samples = [db.value(query) for _ in range(400 if workers else 4000)]
    assert inclusion_misfit(samples, [90000, 2812.5, 1998, 4000], 2) is None


def test_the_threshold_uses_no_random_bits(db):
    create_trials(db, [1, 2, 3], trials=10)
    first = db.value("SELECT random() FROM setseed(0.5)")
    db.run("SELECT setseed(0.5); SELECT pps_threshold(w, 2) FROM trials")
    assert db.value("SELECT random()") == first


def test_the_recipe_on_countries_by_continent(db, real_data):
    real_data("countries", "iso text, name text, continent text, area float8, population bigint")
    db.run("CREATE VIEW events AS SELECT iso id, continent device, population w FROM countries")
    (recipe,) = (text for text in examples(ROOT / "docs/recipes.md") if "design_weight" in text)
    db.run(recipe)
    for continent, weights in db.rows("SELECT device, array_agg(w) FROM events GROUP BY 1"):
        rows = db.rows(
            "SELECT w, probability, design_weight, is_certain FROM audit WHERE device = %s",
            continent,
        )
        t = threshold(weights, 20)
        assert len(rows) == min(20, sum(map(bool, weights)))
        assert [row[3] for row in rows] == [row[0] >= t for row in rows]
        assert sum(row[3] for row in rows) == sum(weight >= t for weight in weights)
        assert [float(row[1]) for row in rows] == pytest.approx(
            [float(min(1, row[0] / t)) for row in rows]
        )
        assert float(sum(row[0] * row[2] for row in rows)) == pytest.approx(sum(weights), rel=1e-12)
