"""Calls that differ never share a draw. Each call here has one row of positive weight, so its
answer is forced, and tells whose draw it got."""

import itertools

import pytest
from harness import ROOT, examples

SCHEMA = """
    CREATE TABLE t AS SELECT id, id % 7 AS seven FROM generate_series(1, 600) AS id;
    CREATE INDEX ON t (id);
    CREATE TABLE few AS SELECT generate_series(1, 9) AS id;
    CREATE TABLE one AS SELECT 3 AS three;
    ANALYZE"""

# Each is a query of one row and one column, whose value is {n}. They differ in where {n} stands.
SAMPLES = {
    "weight": "SELECT weighted_choice(id, (id = {n})::int) FROM t",
    "value": "SELECT weighted_choice({n}, (id = 1)::int) FROM t",
    "WHERE": "SELECT weighted_choice(id, 1) FROM t WHERE id = {n}",
    "FILTER": "SELECT (weighted_sample_wor(id, 1, 2) FILTER (WHERE id = {n}))[1] FROM t",
    "window": "SELECT weighted_choice(id, (id = {n})::int) OVER () FROM few LIMIT 1",
    "frame": """SELECT weighted_choice(id, 1)
                       OVER (ORDER BY id ROWS BETWEEN {n} - 1 FOLLOWING AND {n} - 1 FOLLOWING)
                FROM few ORDER BY id LIMIT 1""",
    "subquery": "SELECT weighted_choice(id, (id = (SELECT {n}))::int) FROM t",
    "hashed subquery": "SELECT weighted_choice(id, (id IN (SELECT {n} FROM one))::int) FROM t",
    "FROM": "SELECT weighted_choice(id, 1) FROM (SELECT * FROM t WHERE id = {n} OFFSET 0) AS s",
    "function": "SELECT weighted_choice(id, 1) FROM generate_series({n}, {n}) AS id",
    "VALUES": "SELECT weighted_choice(id, w) FROM (VALUES ({n}, 1), (0, 0)) AS v(id, w)",
    "LIMIT": """SELECT weighted_choice(id, 1)
                FROM (SELECT * FROM few ORDER BY id OFFSET {n} - 1 LIMIT 1) AS s""",
    "own CTE": """WITH pool AS MATERIALIZED (SELECT * FROM t WHERE id = {n})
                  SELECT weighted_choice(id, 1) FROM pool""",
    "outer CTE": """WITH pool AS (SELECT * FROM t WHERE id = {n})
                    SELECT (SELECT weighted_choice(id, 1) FROM pool)
                           * (SELECT count(*) FROM pool)""",
    "outer join": """SELECT weighted_choice(id, (id = b)::int)
                     FROM t LEFT JOIN (SELECT id, coalesce(nullif(id, id), {n}) AS b FROM few) AS s
                     USING (id)""",
    "LATERAL": """SELECT weighted_choice(id, 1)
                  FROM (SELECT {n} AS n OFFSET 0) AS o,
                       LATERAL (SELECT * FROM t WHERE id = o.n OFFSET 0) AS s""",
    "outer row": """SELECT (SELECT weighted_choice(id, 1) FROM t WHERE id = o.n)
                    FROM (SELECT {n} AS n OFFSET 0) AS o""",
    "outer row in FROM": """SELECT (SELECT weighted_choice(id, 1)
                                    FROM (SELECT * FROM t WHERE id = o.n OFFSET 0) AS s)
                            FROM (SELECT {n} AS n OFFSET 0) AS o""",
    "HAVING": """SELECT weighted_choice(id, 1) FROM few GROUP BY id
                 HAVING weighted_choice(id, 2) = {n}""",
    "set operation": """SELECT weighted_choice(id, 1)
                        FROM (TABLE few INTERSECT SELECT {n}) AS s""",
    "UNION ALL": """SELECT weighted_choice(id, w)
                    FROM (SELECT id, 0 FROM few UNION ALL SELECT {n}, 1 FROM one) AS s(id, w)""",
    "order's weight": "SELECT id FROM few ORDER BY weighted_random((id = {n})::int) LIMIT 1",
    "order's WHERE": "SELECT id FROM t WHERE id = {n} ORDER BY weighted_random(1) LIMIT 1",
    "order's join": """SELECT id FROM few
                       WHERE EXISTS (SELECT FROM t WHERE id = few.id AND id = {n})
                       ORDER BY weighted_random(id) LIMIT 1""",
    "order's LIMIT": """SELECT count(*)::int FROM (
                            SELECT FROM few ORDER BY weighted_random(id) LIMIT {n}) AS s""",
}

# Each gives the rows 2 and 3, from {a} and {b}: two queries, or two relations of one column.
PAIRS = [
    "SELECT * FROM {a} a UNION ALL SELECT * FROM {b} b",
    "SELECT * FROM {a} a UNION SELECT * FROM {b} b",
    "SELECT * FROM {a} a(x) FULL JOIN {b} b(x) USING (x)",
    "SELECT unnest(ARRAY[x, y]) FROM {a} a(x), {b} b(y)",
    "SELECT unnest(ARRAY[(SELECT * FROM {a} a), (SELECT * FROM {b} b)])",
    "SELECT id FROM few WHERE id IN (SELECT * FROM {a} a) OR id IN (SELECT * FROM {b} b)",
    """SELECT id FROM few GROUP BY id
       HAVING min(id) BETWEEN (SELECT * FROM {a} a) AND (SELECT * FROM {b} b)""",
    """WITH a AS (SELECT * FROM {a} a), b AS MATERIALIZED (SELECT * FROM {b} b)
       TABLE a UNION ALL TABLE b""",
    """SELECT x FROM one
       LEFT JOIN (SELECT * FROM {a} a UNION ALL SELECT * FROM {b} b) s(x) ON x <= three""",
]

# Two calls in one level, which differ only in what PostgreSQL's equal() cannot see.
NEIGHBOURS = [
    """SELECT weighted_choice(a, (id = 1)::int)
       FROM t LEFT JOIN (SELECT id, coalesce(id * 2, 0) AS a, coalesce(id * 3, 0) AS b FROM few) s
       USING (id) WHERE id <= (SELECT 10) HAVING weighted_choice(b, (id = 1)::int) = 3""",
    """SELECT weighted_choice(id, (id = (SELECT 2))::int) FROM t
       HAVING weighted_choice(id, (id = (SELECT 3))::int) = 3""",
    """SELECT weighted_choice(id, (id = (WITH c AS MATERIALIZED (SELECT 2) TABLE c))::int) FROM t
       HAVING weighted_choice(id, (id = (WITH c AS MATERIALIZED (SELECT 3) TABLE c))::int) = 3""",
]
SCANS = ["auto", "off", "sweep", "probe"]


@pytest.fixture(scope="module")
def shared(server):
    with server.new_database() as session:
        session.run(SCHEMA)
        yield session
    server.assert_no_crash()


@pytest.mark.parametrize("name", SAMPLES)
def test_each_call_gives_its_own_answer(shared, name):
    sample = SAMPLES[name]
    with shared.connection.transaction(force_rollback=True):
        # Each copy of an inlined function has the same places in its text.
        for function, body in (("bare", sample), ("nested", f"SELECT ({sample})")):
            shared.run(
                f"""CREATE FUNCTION {function}(wanted int) RETURNS SETOF bigint STABLE LANGUAGE sql
                    AS $$ SELECT x::bigint FROM ({body.format(n="wanted")}) AS s(x) $$"""
            )
        shared.run(";".join(f"CREATE VIEW v{n} AS {sample.format(n=n)}" for n in (2, 3)))
        sources = [
            (f"({sample.format(n=2)})", f"({sample.format(n=3)})"),
            ("v2", "v3"),
            ("bare(2)", "bare(3)"),
            ("nested(2)", "nested(3)"),
            ("(SELECT n.* FROM one, nested(three - 1) AS n)", "nested(3)"),
            ("nested(2)", "(SELECT n.* FROM one, nested(three) AS n)"),
        ]
        for scan, pair, (a, b) in itertools.product(SCANS, PAIRS, sources):
            query = f"SET cascade_sample.scan = {scan}; {pair.format(a=a, b=b)}"
            cursor = shared.run(query)
            cursor.nextset()
            assert sorted(cursor.fetchall()) == [(2,), (3,)], query


@pytest.mark.parametrize("name", [name for name in SAMPLES if name.startswith("order's")])
def test_those_orders_are_tried_under_the_shuffle(shared, name):
    with shared.connection.transaction(force_rollback=True):
        shared.run("SET cascade_sample.scan = sweep")
        assert shared.scan(SAMPLES[name].format(n=2))["Custom Plan Provider"] == "Weighted Shuffle"


@pytest.mark.parametrize("query", NEIGHBOURS)
def test_calls_in_one_level_give_their_own_answers(shared, query):
    with shared.connection.transaction(force_rollback=True):
        shared.run(f"CREATE VIEW v AS {query}")
        for scan in SCANS:
            shared.run(f"SET cascade_sample.scan = {scan}")
            assert shared.column(query) == shared.column("TABLE v") == [2]


@pytest.fixture
def events(server):
    with server.new_database(extension=False) as session:
        session.run(examples(ROOT / "README.md")[0])
        session.run(
            """CREATE TABLE stat AS
               SELECT id, 0 AS clicks, 100 AS views FROM generate_series(1, 10) AS id;
               CREATE INDEX ON events (w); ANALYZE"""
        )
        yield session
    server.assert_no_crash()


def test_a_function_whose_sample_reads_its_cte(events):
    events.run(
        """CREATE TABLE wanted (device text); ANALYZE wanted;
           CREATE FUNCTION picks(dev text) RETURNS TABLE (n bigint, devices text[])
           STABLE LANGUAGE sql AS $$
               WITH pool AS (SELECT * FROM events WHERE device = dev)
               SELECT (SELECT count(*) FROM pool),
                      (SELECT weighted_sample_wor(device, w, 3) FROM pool)
           $$"""
    )
    desktops, mobiles = (5000, ["desktop"] * 3), (5000, ["mobile"] * 3)
    then_mobile = " UNION ALL SELECT * FROM picks('mobile')"
    assert events.rows("SELECT * FROM picks('desktop')" + then_mobile) == [desktops, mobiles]
    assert events.rows("SELECT p.* FROM wanted, picks(wanted.device) p" + then_mobile) == [mobiles]


def test_a_function_whose_argument_passes_through_an_outer_join(events):
    events.run(
        """CREATE FUNCTION feed(boost int) RETURNS SETOF int[] STABLE LANGUAGE sql AS $$
               SELECT (SELECT weighted_sample_wor(id, coalesce(b, 1), 5)
                       FROM events LEFT JOIN (SELECT id, boost AS b FROM stat) AS s USING (id))
           $$"""
    )
    _, second = events.column("SELECT * FROM feed(1000000000) UNION ALL SELECT * FROM feed(0)")
    assert min(second) > 10
