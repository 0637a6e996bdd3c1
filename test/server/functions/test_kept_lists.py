"""A list is kept between calls, and must never be served once its arrays have changed."""

import pytest

CALLS = [
    "array_weighted_choice({})",
    "(array_weighted_sample({}, 3))[1]",
    "array_weighted_choice({}, 7)",
    "(array_weighted_sample({}, 3, 7))[1]",
]
ITEMS = "ARRAY['1', '2', '3']"
WANTED = [1, 1, 2, 3, 3, 1, 2, 2]
OUTER = f"FROM unnest(ARRAY{WANTED}) AS n"
ONLY_N = "ARRAY[(n = 1)::int, (n = 2)::int, (n = 3)::int]"

each_call = pytest.mark.parametrize("call", CALLS)


@each_call
@pytest.mark.parametrize(
    "arrays",
    [
        f"{ITEMS}, {ONLY_N}",
        f"{ITEMS}, (SELECT {ONLY_N})",
        f"(SELECT {ITEMS}), ARRAY(SELECT (i = n)::int FROM generate_series(1, 3) AS i)",
        f"(SELECT {ITEMS}), (SELECT (SELECT {ONLY_N}))",
        f"{ITEMS}, (WITH w AS MATERIALIZED (SELECT {ONLY_N}) SELECT (TABLE w))",
        "(SELECT ARRAY['0', n::text]), (SELECT ARRAY[0, 1])",
        "(SELECT ARRAY['0', n::text]), '{0,1}'",
    ],
)
# One level down, a subquery that reads n is an InitPlan, just as an uncorrelated one is.
@pytest.mark.parametrize("level", ["{}", "(SELECT {} FROM generate_series(1, 3) OFFSET 2)"])
def test_arrays_that_follow_an_outer_row(db, call, arrays, level):
    draw = level.format(call.format(arrays))
    assert db.column(f"SELECT {draw}::int {OUTER}") == WANTED


@each_call
def test_a_recursive_query(db, call):
    draw = call.format(f"{ITEMS}, (SELECT {ONLY_N})")
    query = f"""WITH RECURSIVE r(n, drawn) AS (
                    SELECT 1, 0 UNION ALL SELECT n + 1, {draw}::int FROM r WHERE n <= 3)
                SELECT drawn FROM r"""
    assert db.column(query) == [0, 1, 2, 3]


@each_call
@pytest.mark.parametrize(
    "change",
    [
        f"w := {ONLY_N}",
        "w[1] := 0; w[2] := 0; w[3] := 0; w[n] := 1",
        "w := '{1,1,1}'; w[1 + n % 3] := NULL; w[1 + (n + 1) % 3] := NULL",
        "w[1] := 1; w[2] := 0; w[3] := 0; items[1] := n; items[2] := 'b'; items[3] := 'c'",
    ],
)
@pytest.mark.parametrize(
    "statement", ["RETURN NEXT {}", "RETURN QUERY SELECT {} FROM (VALUES (1)) v"]
)
def test_plpgsql_variables(db, call, change, statement):
    db.run(
        f"""SET plan_cache_mode = force_generic_plan;
            CREATE FUNCTION draws() RETURNS SETOF text LANGUAGE plpgsql AS $$
            DECLARE items text[] := {ITEMS}; w int[]; n int;
            BEGIN
                FOREACH n IN ARRAY ARRAY{WANTED} LOOP
                    {change}; {statement.format(call.format("items, w"))};
                END LOOP;
            END $$"""
    )
    assert db.column("SELECT draws()::int") == WANTED


@each_call
def test_parameters_of_a_generic_plan_and_of_a_sql_function(db, call):
    body = f"SELECT {call.format(f'{ITEMS}, $1')}::int FROM generate_series(1, 2)"
    db.run(
        f"""SET plan_cache_mode = force_generic_plan; PREPARE draw (int[]) AS {body};
            CREATE FUNCTION draw(int[]) RETURNS int LANGUAGE sql AS $${body}$$"""
    )
    for n in WANTED:
        assert db.column(f"EXECUTE draw(ARRAY{[int(i == n) for i in (1, 2, 3)]})") == [n, n]
    assert db.column(f"SELECT draw({ONLY_N}) {OUTER}") == WANTED


@each_call
@pytest.mark.parametrize("storage", ["MAIN", "EXTERNAL"])
def test_toasted_arrays(db, call, storage):
    db.run(
        f"""CREATE TABLE t (n int, items text[], w int[]);
            ALTER TABLE t ALTER w SET STORAGE {storage};
            INSERT INTO t
            SELECT n, array_agg(i::text ORDER BY i), array_agg((i = n)::int ORDER BY i)
            FROM generate_series(1, 3) AS n, generate_series(1, 3000) AS i GROUP BY n"""
    )
    query = f"SELECT n, {call.format('items, w')}::int {OUTER} JOIN t USING (n)"
    assert sorted(db.rows(query)) == [(n, n) for n in sorted(WANTED)]


@each_call
def test_a_bad_list_is_refused_each_time_and_leaves_no_trace(db, call):
    db.run(
        f"""CREATE FUNCTION draw(w int[]) RETURNS text LANGUAGE plpgsql AS $$
            BEGIN RETURN {call.format(f"{ITEMS}, w")};
            EXCEPTION WHEN invalid_parameter_value THEN RETURN 'refused'; END $$"""
    )
    query = "SELECT draw(ARRAY[0, w, 0]) FROM unnest('{1,-1,-1,1}'::int[]) AS w"
    assert db.column(query) == ["2", "refused", "refused", "2"]


@pytest.mark.parametrize("call", ["array_weighted_choice({})", "array_weighted_sample({}, 20)"])
def test_a_kept_list_draws_what_a_fresh_one_does(db, call):
    def draws(items, weights):
        db.run("SELECT setseed(0.5)")
        return db.column(
            f"SELECT {call.format(f'{items}, {weights}')} FROM generate_series(1, 99) n"
        )

    numbers = "ARRAY(SELECT generate_series(1, 100))"
    # The lower bound makes each row's array a new one.
    shifted = f"('[' || n || ':' || n + 99 || ']=' || {numbers}::text)::int[]"
    assert draws(numbers, numbers) == draws(shifted, numbers)
