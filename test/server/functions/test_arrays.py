"""A draw for each row, from a list."""

import pytest
from laws import assert_law, independent, misfit, ordered_law
from trials import as_samples, exact_values

ROWS = "FROM generate_series(1, 30000) AS n"


@pytest.mark.parametrize(
    ("sql_type", "text"),
    [
        ("int2", "7,2,1"),
        ("float4", "0,0.5,NULL,0.25,2"),
        ("float8", "1e308,1.5e308,1e308"),
        ("numeric", "1e-400,3e-400,2.5e-400"),
        ("int8", "1,2,3,4,5,6,7,8,9,10"),
    ],
)
@pytest.mark.parametrize(
    "wrapper", ["{}", "CASE WHEN n > 0 THEN {} END"], ids=["constant", "varying"]
)
def test_the_law(db, sql_type, text, wrapper):
    weights = exact_values([None if w == "NULL" else w for w in text.split(",")], sql_type)
    lists = f"ARRAY{list(range(1, len(weights) + 1))}, " + wrapper.format(
        f"'{{{text}}}'::{sql_type}[]"
    )
    for seed in ("", ", n"):
        choices = db.column(f"SELECT array_weighted_choice({lists}{seed}) {ROWS}")
        assert_law(as_samples(choices), ordered_law(weights, 1))
        samples = db.column(f"SELECT array_weighted_sample({lists}, 2{seed}) {ROWS}")
        assert_law(samples, ordered_law(weights, 2))


def test_an_update_draws_for_each_row_and_a_bias_would_show(db):
    db.run(f"CREATE TABLE t AS SELECT n, '' AS arm {ROWS}")
    db.run("UPDATE t SET arm = array_weighted_choice('{a,b,c}', '{7,2,1}')")
    arms = db.rows("SELECT ascii(arm) - ascii('`') FROM t ORDER BY n")
    law = ordered_law([7, 2, 1], 1)
    assert_law(zip(arms[::2], arms[1::2], strict=True), independent(law, law))
    assert misfit(arms, ordered_law([7, 2, 1.3], 1))


def test_plpgsql_gets_its_current_arrays_and_follows_setseed(db):
    db.run(
        """CREATE FUNCTION draws(items text[], weights int[]) RETURNS text LANGUAGE plpgsql AS $$
           BEGIN
               RETURN array_weighted_choice(items, weights)
                      || array_weighted_sample('{1,2,3,4,5,6,7,8}', '{1,1,1,1,1,1,1,1}', 8)::text;
           END $$"""
    )
    with db.connection.transaction():
        results = []
        for seed, weights in [(0.5, "1,0")] * 8 + [(0.5, "0,1"), (0.25, "0,1")]:
            db.run("SELECT setseed(%s)", seed)
            results.append(db.value(f"SELECT draws('{{a,b}}', '{{{weights}}}')"))
    assert set(results[:8]) == {"a" + results[8][1:]}
    assert results[8][0] == results[9][0] == "b"
    assert results[8] != results[9]
