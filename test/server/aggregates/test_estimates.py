"""pps_estimate as an aggregate. The core's tests prove that its bounds hold."""

from decimal import Decimal, localcontext

import pytest
from trials import force_partial_aggregation


def estimate(rows, t="1000", confidence="0.95"):
    return f"""SELECT (pps_estimate(y, w, {t}, {confidence})).*
               FROM (VALUES {rows}) AS sample(y, w)"""


def test_known_answers(db):
    for rows, expected in [
        ("(0, 10), (0, 0)", (0, 0, 2995.73)),
        ("(0, 10), (40, 40)", (1000, 18.742, 5743.86)),
        ("(10, 40), (3, 4), (-5000, 1000), (3000, 2000)", (-1000, -1981.258, 3743.86)),
    ]:
        (result,) = db.rows(estimate(rows))
        assert [*map(float, result)] == pytest.approx(expected, abs=0.005)
    assert db.value("SELECT pps_estimate(1, 1, 1, 0.9) WHERE false") is None


def test_the_bounds_are_just_outside_the_roots(db):
    for x in map(Decimal, ["1e-16000", "1e-30", "0.004", "0.0044", "0.3", "1", "71", "20000"]):
        for confidence in (5e-324, 1e-9, 0.5, 0.95, 1 - 2**-53):
            ((middle, low, high),) = db.rows(
                f"""SELECT (pps_estimate({min(x, 1)}, 1, 1e500, '{confidence}')).*
                    FROM generate_series(1, {max(x, 1)})"""
            )
            with localcontext(prec=400):
                limit = -(1 - Decimal(confidence)).ln()
            with localcontext(prec=50):

                def is_outside(m, x=x, limit=limit):
                    return m - x + x * (x / m).ln() > limit

                middle, low, high = (n.scaleb(-500) for n in (middle, low, high))
                nudge = 1 + Decimal("1e-9")
                assert middle == x
                assert high > x and is_outside(high)
                assert high / nudge < x or not is_outside(high / nudge)
                if low:
                    assert Decimal("9e-301") < low < x and is_outside(low)
                    assert low * nudge > x or not is_outside(low * nudge)
                else:
                    assert x < Decimal("1e-300") or not is_outside(Decimal("1e-300"))


def test_values_count_exactly_in_every_type(db):
    for kind in ("int2", "int4", "int8", "float4", "float8", "numeric"):
        rows = f"(1::{kind}, 4::{kind}), ((-7)::{kind}, 1000::{kind})"
        assert db.rows(estimate(rows))[0][0] == 243
    assert db.value("SELECT (pps_estimate('-2.5', '7', 7, 0.9)).low") == Decimal("-2.5")
    assert db.rows(estimate(f"('{-(2**63)}'::int8, 1000)"))[0][0] == -(2**63)
    assert db.rows(estimate("(1e40, 1000), (0.5, 1000), (-1e40, 1000)"))[0][0] == Decimal("0.5")
    # As a float8, 0.1 is a little more than a tenth, and 0.3 a little less than three.
    assert db.rows(estimate("(5, 0.1::float8)", t="0.1"))[0][0] == 5
    db.fails("22023", estimate("(5, 0.3::float8)", t="0.3"))
    db.fails("22023", estimate("(0.1::float8, 0.1)"))


def test_the_ends_of_numeric(db):
    least = Decimal("1e-16383")
    # At next to no confidence, the bounds are the estimate rounded outward at the last place.
    barely = estimate("(1e-16383, 1e-16360)", t="2e-16360", confidence="1e-300")
    assert db.rows(barely) == [(2 * least, least, 3 * least)]
    assert db.rows(estimate("(1e-16383, 1)", t="1e-16360"))[0][:2] == (least, least)
    # pps_threshold cuts this t from 1.9e-16383.
    db.fails("22003", estimate("(1e-16383, 1e-16383)", t="1e-16383"))
    db.fails("22003", estimate("(0, 1)", t="9e131071"))


def test_bad_arguments(db):
    for rows in ("(-1, 5)", "(6, 5)", "(1, 0)"):
        assert "overstatements and understatements" in db.fails("22023", estimate(rows))
    for y in ("NULL::int", "'NaN'::float8", "'-inf'::float4", "'NaN'::numeric", "'-inf'::numeric"):
        assert "y must" in db.fails("22023", estimate(f"({y}, 5000)"))
    for w in ("NULL::int", "-1", "'inf'::float8"):
        assert "weight must" in db.fails("22023", estimate(f"(0, {w})"))
    for t in ("NULL", "0", "-1", "'NaN'", "'inf'", "w"):
        assert "t must" in db.fails("22023", estimate("(0, 1), (0, 2)", t=t))
    for confidence in ("NULL", "0", "1", "95", "'NaN'", "w / 3.0"):
        query = estimate("(0, 1), (0, 2)", confidence=confidence)
        assert "confidence must" in db.fails("22023", query)
    assert "y cannot" in db.fails("42804", estimate("(true, 1)"))
    db.fails("42804", estimate("(1, true)"))


def test_an_altered_result_type_is_refused(db):
    db.run("ALTER TYPE cascade_estimate ALTER ATTRIBUTE low TYPE text")
    db.fails("42804", estimate("(0, 1)"))


def test_every_plan_gives_the_same_digits(db):
    db.run(
        """CREATE TABLE found (id int, y numeric, w float8) PARTITION BY RANGE (id);
           CREATE TABLE early PARTITION OF found FOR VALUES FROM (0) TO (1000);
           CREATE TABLE late PARTITION OF found DEFAULT;
           INSERT INTO found
           SELECT id, CASE WHEN id % 50 > 39 THEN 900 - id / 3.0 WHEN id = 7 THEN 1e-16000
                           ELSE id % 7 / 7.0 END, 1.1 + id % 50
           FROM generate_series(1, 4000) AS id;
           ANALYZE found"""
    )
    call = "pps_estimate(y, w, 122 / 3.0, 0.9)"
    query = f"""SELECT {call}::text, {call} FILTER (WHERE id = 7)::text
                FROM found GROUP BY id % 3 ORDER BY id % 3"""
    serial = db.rows(query)
    assert db.rows(query.replace("0.9)", "0.9 ORDER BY id DESC)")) == serial
    for start in ("UNBOUNDED", "3"):
        framed = f"SELECT {call} OVER (ORDER BY id ROWS {start} PRECEDING)::text FROM found"
        alone = f"""SELECT (SELECT {call}::text FROM found
                            WHERE id BETWEEN last - {3 if start == "3" else 99} AND last)
                    FROM generate_series(1, 60) AS last"""
        assert db.column(f"{framed} WHERE id <= 60") == db.column(alone)
    force_partial_aggregation(db)
    assert any(node.get("Partial Mode") == "Partial" for node in db.plan(query))
    assert db.rows(query) == serial
    db.run("SET max_parallel_workers_per_gather = 0")
    db.fails("22023", "SELECT pps_estimate(0, w, 99 + sign(id - 999.5), 0.9) FROM found")
