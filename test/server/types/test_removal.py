"""Removing rows from sketches."""

import pytest
from laws import assert_law, mapped_law, misfit, ordered_law
from trials import create_trials, per_trial


def sketch(k, condition):
    return f"cascade_sketch_agg(id, w, {k}) FILTER (WHERE {condition})"


def test_the_law_after_removals_and_a_merge(db):
    create_trials(db, [5, 1, 2, 8, 3, 4, 6], trials=20_000)
    worn = f"({sketch(4, 'id < 7')} - {sketch(1, 'id = 4')})"
    merged = f"({worn} || {sketch(9, 'id = 7')}) - {sketch(1, 'id = 1')}"
    for call, law in (
        (worn, ordered_law([5, 1, 2, 0, 3, 4], 3)),
        (merged, ordered_law([0, 1, 2, 0, 3, 4, 6], 2)),
    ):
        assert_law(db.column(per_trial(f"cascade_values({call}, 0)")), law)


def test_the_check_catches_keeping_every_row_that_is_left(db):
    create_trials(db, [5, 1, 2, 80], trials=20_000)
    left = db.column(per_trial("array_remove(weighted_sample_wor(id, w, 2), 4)"))
    assert misfit(left, ordered_law([5, 1, 2], 2))
    assert_law([rows[0] for rows in left], mapped_law(ordered_law([5, 1, 2], 1), min))


@pytest.mark.parametrize("weight", ["10 ^ (id % 600 - 300)::float8", "exp_weight(-id)", "id / 7.0"])
def test_the_count_and_total_stay_exact(db, weight):
    db.run(f"CREATE TABLE t AS SELECT id, {weight} AS w FROM generate_series(1, 3000) AS id")
    summary = "SELECT cascade_k(s), cascade_count(s), cascade_total_weight(s) FROM ({}) AS q(s)"
    rest = f"SELECT {sketch(1200, 'true')} - {sketch(1000, 'id % 3 = 0')} FROM t"
    afresh = f"SELECT {sketch(200, 'id % 3 > 0')} FROM t"
    assert db.rows(summary.format(rest)) == db.rows(summary.format(afresh))
    assert all(id % 3 for id in db.value(f"SELECT cascade_values(({rest}), 0)"))


def test_a_sketch_worn_to_nothing_keeps_only_its_count_and_total(db):
    db.run("CREATE TABLE t AS SELECT id, id AS w FROM generate_series(1, 6) AS id")
    worn = f"({sketch(2, 'id < 6')} - {sketch(2, 'id < 3')})"
    summary = """SELECT cascade_k(s), cardinality(cascade_values(s)), cascade_count(s),
                        cascade_total_weight(s)
                 FROM (SELECT {} FROM t) AS q(s)"""
    assert db.rows(summary.format(worn)) == [(0, 0, 3, 12)]
    assert db.rows(summary.format(f"{worn} || {sketch(9, 'id = 6')}")) == [(0, 0, 4, 18)]


@pytest.mark.parametrize("reader", ["cascade_rows", "cascade_shares"])
@pytest.mark.parametrize("type_argument", ["", ", 0"])
def test_no_estimate_comes_from_a_sketch_that_holds_none_of_its_rows(db, reader, type_argument):
    db.run("CREATE TABLE t AS SELECT id, id AS w FROM generate_series(1, 6) AS id")
    query = f"SELECT count(*) FROM {reader}((SELECT {{}} FROM t){type_argument})"
    for worn in (f"{sketch(2, 'true')} - {sketch(2, 'id < 3')}", sketch(0, "true")):
        assert "cascade_total_weight" in db.fails("22023", query.format(worn))
    for empty in (f"{sketch(9, 'true')} - {sketch(9, 'true')}", "cascade_sketch_agg(id, 0, 0)"):
        assert db.value(query.format(empty)) == 0


def test_a_broken_promise(db):
    for removed in ("(1, 1, 0)", "(2, 1, 1)", "(1, 2, 1)"):
        db.fails("22023", f"SELECT cascade_sketch_of(1, 1, 1) - cascade_sketch_of{removed}")
