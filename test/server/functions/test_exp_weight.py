"""exp_weight, against Python's decimal module, whose exp() is correctly rounded."""

import random
from decimal import Context, Decimal
from fractions import Fraction

from laws import assert_law

FIFTEEN_DIGITS = Context(prec=15)


def test_it_is_correctly_rounded_and_an_ordinary_numeric(db):
    rng = random.Random(1)
    xs = [rng.uniform(-37_000, 300_000) for _ in range(30)]
    xs += [rng.uniform(-1, 1) * scale for scale in (1e-14, 1, 40, 800) for _ in range(1500)]
    rows = db.rows(
        """SELECT w::text, ROW(w)::record *= ROW(w::text::numeric)::record
           FROM unnest(%s::float8[]) AS x, exp_weight(x) AS w""",
        xs,
    )
    for x, (text, is_as_parsed) in zip(xs, rows, strict=True):
        assert Decimal(text) == FIFTEEN_DIGITS.exp(Decimal(x)), x
        assert is_as_parsed, x


def test_weights_far_below_float8_keep_their_ratio(db):
    winners = db.column(
        """SELECT weighted_choice(id, exp_weight(x))
           FROM (VALUES (1, -3000), (2, -3000 + ln(3))) AS pair(id, x),
                generate_series(1, 20000) trial
           GROUP BY trial"""
    )
    assert_law(winners, {1: Fraction(1, 4), 2: Fraction(3, 4)})


def test_errors(db):
    for x in ("-37000.001", "300000.001", "Infinity"):
        assert "Subtract" in db.fails("22003", f"SELECT exp_weight('{x}')")
    db.fails("22023", "SELECT exp_weight('NaN')")
