"""cascade_shares: adjusted weights over the total, at any scale."""

import math

import pytest


def shares(db, weights, k):
    return db.rows(
        f"""SELECT * FROM cascade_shares((
                SELECT cascade_sketch_agg(n, w, {k})
                FROM unnest(ARRAY[{weights}]) WITH ORDINALITY AS rows(w, n)), NULL::int)"""
    )


def test_weights_beyond_float8(db):
    found = {n: share for _, n, share in shares(db, "exp_weight(710), exp_weight(711)", 5)}
    assert found == pytest.approx({1: 1 / (1 + math.e), 2: math.e / (1 + math.e)}, rel=1e-9)
    query = "SELECT * FROM cascade_rows(cascade_sketch_of(1, exp_weight(710), 1))"
    assert "cascade_shares" in db.fails("22003", query)


@pytest.mark.parametrize("scale", ["1", "1e-16000", "1e131000", "5e-324::float8", "1e307::float8"])
def test_shares_are_murthys_at_any_scale(db, scale):
    weights = ", ".join(f"{w} * {scale}" for w in range(1, 7))
    (one, a, first), (two, b, second) = shares(db, weights, 2)
    assert (one, two) == (1, 2)
    # The chance that a came first, given that a and b were drawn.
    expected = (21 - b) / (42 - a - b)
    assert (first, second) == pytest.approx((expected, 1 - expected), rel=1e-9)


def test_a_share_too_small_for_float8_is_zero(db):
    assert [row[2] for row in shares(db, "1e9000, 1", 2)] == [1, 0]
    assert [row[2] for row in shares(db, "1e9000, 1, 1e-9000", 2)] == [pytest.approx(1), 0]


def test_values_and_empty_sketches(db):
    assert db.rows("SELECT * FROM cascade_shares(cascade_sketch_of(7, 3, 1))") == [(1, "7", 1)]
    assert shares(db, "0", 2) == shares(db, "0", 0) == []
    assert db.rows("SELECT * FROM cascade_shares(NULL, NULL::int)") == []
    assert db.rows("SELECT * FROM cascade_shares(NULL)") == []
