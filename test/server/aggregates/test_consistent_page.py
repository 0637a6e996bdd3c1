"""The page on consistent samples tells the truth."""

import pytest
from harness import ROOT, examples
from laws import assert_law, independent, ordered_law


def example(phrase):
    (text,) = (e for e in examples(ROOT / "docs/consistent-samples.md") if phrase in e)
    return text


@pytest.mark.parametrize(
    ("key", "weight_type"),
    [
        ("i - 100", "int"),
        (r"'é\' || i", "float8"),
        ("md5(i::text)::uuid", "numeric"),
        ("(i / 4.0)::numeric(9, 2)", "real"),
    ],
)
def test_plain_sql_draws_the_same_sample(db, key, weight_type):
    db.run(
        f"""CREATE TABLE events AS SELECT {key} AS id, (nullif(i % 7, 3) * 1.5)::{weight_type} AS w
            FROM generate_series(1, 1000) AS i;
            INSERT INTO events VALUES (NULL, 0), (NULL, NULL)"""
    )
    plain = example("sha256")
    if "numeric" in key:
        plain = plain.replace("id::text", "trim_scale(id)::text")
    first = db.value(example("(id, w, 50, 2026)"))
    whole = db.value("SELECT weighted_sample_consistent(id, w, 1000, 2026) FROM events")
    db.run("DROP EXTENSION cascade_sample")
    assert db.column(plain) == first
    assert db.column(plain.replace("LIMIT 50", "")) == whole


def test_a_raffles_entries_count_when_summed(db):
    draw = example("'ann'").replace("2026", "seed + 0 * total").rstrip(";\n")
    winners = db.column(f"SELECT ({draw}) FROM generate_series(1, 3000) AS seed")
    numbers = [({"ann": 1, "bob": 2}[name],) for (name,) in winners]
    assert_law(numbers, ordered_law([3, 1], 1))


@pytest.mark.parametrize("minutes_a_page", [0, 5])
def test_a_decaying_feed_repeats_rows_unless_its_time_is_fixed(db, minutes_a_page):
    create, query = example("AS visit").split("\n\n")
    db.run(f"CREATE TABLE events AS SELECT generate_series(1, 1000) AS id; {create}")
    assert "(0, 0)" in query and " AS visit" in query
    shown = []
    for page in range(10):
        later = f" + interval '{page * minutes_a_page} minutes' AS visit"
        after = "({!r}::float8, {})".format(*shown[-1]) if shown else "(0, 0)"
        shown += db.rows(query.replace(" AS visit", later).replace("(0, 0)", after))
    assert len(shown) == 200
    if minutes_a_page:
        assert len({key for _, key in shown}) < 200
    else:
        assert shown == db.rows(query.replace("LIMIT 20", "LIMIT 200"))


def test_salted_experiments_assign_independently(db):
    arm = "ARRAY[array_weighted_choice('{1,2,3}'::int[], '{5,3,2}', 'exp1:' || id::text)]"
    arms = db.rows(f"SELECT {arm}, {arm.replace('exp1', 'exp2')} FROM generate_series(1, 9000) id")
    law = ordered_law([5, 3, 2], 1)
    assert_law(arms, independent(law, law))


def test_moving_the_fixed_day_keeps_the_order_and_the_range(db):
    ticket = "weighted_ticket(id, exp((day - {}) / 7.0::float8), 1)"
    posts = "SELECT id FROM generate_series(1, 500) AS id, LATERAL (SELECT 3000 + id AS day) d"
    before, after = (db.column(f"{posts} ORDER BY {ticket.format(day)}") for day in (0, 4000))
    assert before == after
    db.fails(
        "22003", "SELECT weighted_ticket(id, exp(709::float8), 1) FROM generate_series(1, 9) id"
    )
