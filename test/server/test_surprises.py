"""Each query of docs/surprises.md gives the right result, and the mistake that it mends is real."""

import pytest
from laws import assert_law, independent, ordered_law
from reading import example_with

WEIGHTS = [1, 2, 3, 4]
ONE_DRAW = ordered_law(WEIGHTS, 1)
TRIALS = 1000


@pytest.fixture(autouse=True)
def events(db):
    db.run(
        """CREATE TABLE events (id, w) AS
           VALUES (1, 1), (2, 2), (3, 3), (4, 4), (5, 0), (6, NULL)"""
    )


def query_with(phrase):
    return example_with("surprises.md", phrase).rstrip(";\n")


def runs(db, query):
    """The values that the query returns, in each of many runs."""
    return [sum(db.rows(query), ()) for _ in range(TRIALS)]


def test_a_filter_keeps_the_limit_from_rows_of_no_weight(db):
    query = query_with("w > 0 ORDER BY weighted_random(w) LIMIT 20")
    assert_law(runs(db, query), ordered_law(WEIGHTS, 4))
    assert set(db.column(query.replace("WHERE w > 0", ""))[4:]) == {5, 6}


def test_excluding_the_rows_shown_continues_the_shuffle(db):
    query = query_with("<> ALL").replace("LIMIT 20", "LIMIT 2")

    def two_pages():
        first = db.column(query.replace("3,4", ""))
        return first + db.column(query.replace("3,4", "{},{}".format(*first)))

    assert_law([two_pages() for _ in range(TRIALS)], ordered_law(WEIGHTS, 4))
    page = query.replace("3,4", "")
    assert any(len(set(ids)) < 4 for ids in runs(db, f"({page}) UNION ALL ({page} OFFSET 2)"))


def test_exists_counts_a_weight_once(db):
    query = query_with("WITH tags")
    assert_law(runs(db, query), ordered_law([1, 2], 1))
    joined = query.replace("events WHERE", "events JOIN tags USING (id) WHERE")
    assert_law(runs(db, joined), ordered_law([2, 2], 1))


def test_a_decimal_point_keeps_the_fraction(db):
    query = query_with("1.0 / w")
    assert_law(runs(db, query), ordered_law([12, 6, 4, 3], 1))
    assert set(runs(db, query.replace("1.0", "1"))) == {(1,)}


def test_a_reference_to_the_outer_row_draws_for_each(db):
    query = query_with("AS trial").replace("(1, 4)", f"(1, {TRIALS})")
    assert_law(db.rows(query), ONE_DRAW)
    assert len(set(db.rows(query.replace("WHERE trial IS NOT NULL", "")))) == 1


def test_a_cte_is_one_draw_and_a_view_named_twice_is_two(db):
    query = query_with("WITH drawn")
    pairs = ordered_law(WEIGHTS, 2)
    assert_law(runs(db, query), {(a, b): p + pairs[b, a] for (a, b), p in pairs.items() if a < b})

    db.run("CREATE VIEW drawn AS SELECT weighted_choice(id, w) AS id FROM events")
    twice = runs(db, query.splitlines()[-1])
    assert_law([((a,), (b,)) for a, b in twice], independent(ONE_DRAW, ONE_DRAW))


def test_calls_that_differ_are_two_draws(db):
    query = query_with("FILTER")
    assert_law([((a,), (b,)) for a, b in runs(db, query)], independent(ONE_DRAW, ONE_DRAW))
    assert all(a == b for a, b in runs(db, query.replace("FILTER (WHERE true)", "")))


def test_a_row_in_two_merged_sketches_counts_twice(db):
    merged = "SELECT cascade_values(s || s) FROM cascade_sketch_of(7, 1, 2) AS s"
    assert db.value(merged) == ["7", "7"]
