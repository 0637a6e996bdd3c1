"""Sketches, however they are made and merged, are exact samples."""

from fractions import Fraction

import pytest
from laws import assert_law, class_law, ordered_law
from trials import combined_from_workers, create_trials, force_partial_aggregation, per_trial

WEIGHTS = [5, 1, 2, 8, 3]


def part(condition, k=2, weight="w"):
    return f"(cascade_sketch_agg(id, {weight}, {k}) FILTER (WHERE {condition}))"


def values_of(sketch):
    return per_trial(f"cascade_values({sketch}, NULL::int)")


@pytest.mark.parametrize(
    "sketch",
    [
        f"{part('id <= 3')} || {part('id > 3')}",
        f"{part('id = 1')} || ({part('id IN (2, 5)', 9)} || {part('id IN (3, 4)', 3)})",
        f"({part('id > 2', 3)} || {part('false')}) || {part('id <= 2')}",
        f"{part('id <= 3', 2, 'w::int8')}::text::cascade_sketch"
        f" || {part('id > 3', 2, 'w::numeric')}",
    ],
)
def test_the_operator_in_any_grouping(db, sketch):
    create_trials(db, WEIGHTS)
    assert_law(db.column(values_of(sketch)), ordered_law(WEIGHTS, 2))


@pytest.mark.parametrize(
    "sketch", ["cascade_sketch_agg(id, w, 2)", "cascade_merge(cascade_sketch_of(id, w, 2))"]
)
def test_the_aggregates_serial_and_parallel(db, sketch):
    create_trials(db, WEIGHTS, partitions=2)
    db.run("SET max_parallel_workers_per_gather = 0")
    assert_law(db.column(values_of(sketch)), ordered_law(WEIGHTS, 2))
    force_partial_aggregation(db)
    assert_law(db.column(combined_from_workers(db, values_of(sketch))), ordered_law(WEIGHTS, 2))


def test_merging_sketches_of_mixed_sizes_and_ks(db):
    classes = [(9, 10), (2, 40)]
    create_trials(db, [w for w, rows in classes for _ in range(rows)], trials=10_000)
    samples = db.column(
        """SELECT cascade_values(cascade_merge(s ORDER BY part), NULL::int)
           FROM (SELECT trial, part, cascade_sketch_agg((id > 10)::int, w, 12 - part / 10) AS s
                 FROM trials, least(id % 25, 20) AS part GROUP BY trial, part) AS parts
           GROUP BY trial"""
    )
    assert_law([(s[0], s[4], s[-1]) for s in samples], class_law(classes, 10, {0, 4, 9}))


def test_a_merged_row_keeps_its_own_weight(db):
    create_trials(db, [1, 2, 3])
    merged = per_trial(f"{part('id = 1', 1)} || {part('id > 1', 1)}")
    rows = db.rows(f"SELECT value, weight FROM ({merged}) t(s), cascade_rows(s, NULL::int)")
    assert all(value == weight for value, weight in rows)
    assert_law([row[:1] for row in rows], ordered_law([1, 2, 3], 1))


def test_merge_over_a_window(db):
    create_trials(db, WEIGHTS, trials=15_000)
    rows = db.rows(
        """SELECT id, cascade_values(cascade_merge(cascade_sketch_of(id, w, 9))
                                     OVER (PARTITION BY trial ORDER BY id), NULL::int)
           FROM trials"""
    )
    for last in range(1, 6):
        assert_law([s for row, s in rows if row == last], ordered_law(WEIGHTS[:last], 9))


def test_a_merged_sketch_joined_back_is_one_sample(db):
    db.run("CREATE TABLE events AS SELECT generate_series(1, 300000) AS id, random() AS w")
    force_partial_aggregation(db)
    for sketch in ("cascade_sketch_agg(id, w, 50)", "cascade_merge(cascade_sketch_of(id, w, 50))"):
        sample = f"SELECT unnest(cascade_values({sketch}, NULL::int)) FROM events"
        for _ in range(3):
            assert db.value(f"SELECT count(*) FROM events WHERE id IN ({sample})") == 50


def test_the_total_of_doubles_is_exact(db):
    db.run("CREATE TABLE t AS SELECT 10 ^ (620 * random() - 315) w FROM generate_series(1, 3000)")
    force_partial_aggregation(db)
    total = db.value("SELECT cascade_total_weight(cascade_sketch_agg(1, w, 20)) FROM t")
    assert Fraction(total) == sum(map(Fraction, db.column("SELECT w FROM t")))


def test_merge_needs_no_flat_state_nor_our_final_function(db):
    """Other engines drive the support functions themselves, and send the bare state on."""
    db.run(
        """CREATE AGGREGATE bare(cascade_sketch) (
               STYPE = cascade_sketch, SFUNC = cascade_merge_transition,
               INITCOND = '{"version": 1, "k": 20, "count": 1, "tail": 0, "rows": [["0", 1]]}')"""
    )
    first, second, count = db.rows(
        """SELECT s::text, s::text, cascade_count(s)
           FROM (SELECT bare(cascade_sketch_of(i, 1, 30)) FROM generate_series(1, 99) i) t(s)"""
    )[0]
    assert first == second
    assert count == 100
