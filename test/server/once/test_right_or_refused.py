"""Shapes in which PostgreSQL would copy, repeat or misread a draw. Each is right, or an error."""

import time

import psycopg
import pytest
from shuffles import LOOPS, WORKERS

SCHEMA = """
    CREATE TABLE t AS SELECT id, id % 4 AS g, 1 + id % 5 AS w, id AS id2
    FROM generate_series(1, 1000) AS id;
    CREATE TABLE o AS SELECT x, x % 4 AS g FROM generate_series(1, 200) AS x;
    CREATE VIEW v AS SELECT (SELECT weighted_choice(id, w) FROM t) AS c;
    CREATE FUNCTION score(w int) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN w; END';
    CREATE TABLE shops AS SELECT i AS shop, i AS w FROM generate_series(1, 100) AS i;
    CREATE TABLE orders AS SELECT i AS id, 1 + i % 100 AS shop, 1 + i % 7 AS w
    FROM generate_series(1, 100000) AS i;
    CREATE TABLE stored AS SELECT id, weighted_random(w) AS r FROM t;
    CREATE FUNCTION try_div(a int, b int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
        DECLARE r int;
        BEGIN EXECUTE format('SELECT %s / %s', a, b) INTO r; RETURN r;
        EXCEPTION WHEN division_by_zero THEN RETURN 0; END $$;
    ANALYZE"""

RANKED = "SELECT id, weighted_random(w) AS r FROM t"


@pytest.fixture(scope="module")
def database(server):
    with server.new_database() as session:
        session.run(SCHEMA)
    yield session.database
    server.assert_no_crash()


@pytest.fixture(params=["first query", "library loaded"])
def db(request, server, database):
    with server.connect(database) as session:
        if request.param == "library loaded":
            session.run("LOAD 'cascade_sample'")
        yield session


def apply(session, settings):
    session.run("".join(f"SET {setting};" for setting in settings.split()))


def directly_and_as_a_view(session, query):
    yield query
    session.run(f"CREATE TEMP VIEW as_a_view AS {query}")
    yield "TABLE as_a_view"


@pytest.mark.parametrize(
    ("query", "right"),
    [
        (
            """SELECT count(*) FILTER (WHERE c > 500)
               FROM (SELECT (SELECT weighted_choice(id, w) FROM t WHERE t.g = o.g) AS c FROM o) AS s
               WHERE c <= 500""",
            0,
        ),
        (
            """WITH s AS (SELECT g, weighted_choice(id, w) AS c FROM t GROUP BY g)
               SELECT count(DISTINCT (SELECT c FROM s WHERE s.g = o.g)) FROM o""",
            4,
        ),
        (
            """WITH s AS (SELECT DISTINCT g, weighted_choice(id, w) OVER (PARTITION BY g) c FROM t)
               SELECT count(DISTINCT (SELECT c FROM s WHERE s.g = o.g)) FROM o""",
            4,
        ),
        ("SELECT c = c FROM v", True),
        ("SELECT c = c FROM (SELECT (SELECT weighted_choice(id, random(), 1) FROM t) c) s", True),
        (
            """SELECT sum((SELECT count(*) FROM t WHERE id = outside.id
                           AND id IN (SELECT weighted_choice(id, w) FROM t GROUP BY g)))
               FROM t AS outside""",
            4,
        ),
        (
            """SELECT count(*) FILTER (WHERE c <= 500) FROM (
                   SELECT weighted_choice(id, score(w)) AS c FROM t GROUP BY id % 100
                   HAVING weighted_choice(id, score(w)) > 500) AS s""",
            0,
        ),
        (
            """SELECT count(*) FROM (SELECT FROM t GROUP BY id % 100
               HAVING weighted_choice(id, score(w)) BETWEEN 600 AND 400) AS s""",
            0,
        ),
        (
            """SELECT count(*) FROM (SELECT FROM generate_series(1, 30) AS n WHERE (
                   SELECT weighted_choice(id, score(w)) FROM t) NOT BETWEEN n * 30 + 1 AND n * 30
               ) AS s""",
            30,
        ),
    ],
)
def test_a_sample_is_not_copied(db, query, right):
    for text in directly_and_as_a_view(db, query):
        assert [db.value(text) for _ in range(5)] == [right] * 5


@pytest.mark.parametrize(
    "query",
    [
        "SELECT (weighted_choice(t, w)).* FROM t",
        "SELECT (weighted_choice(t, score(w))).* FROM t",
        "SELECT (weighted_choice(t, w * (SELECT random()))).* FROM t GROUP BY g",
        "SELECT ((weighted_sample_wr(t, score(w), 5))[5]).* FROM t GROUP BY g ORDER BY 4 DESC",
        "SELECT (unnest(weighted_sample_wor(t, score(w), (SELECT 2)))).* FROM t",
        "SELECT DISTINCT (unnest(weighted_sample_wor(t, w, 9))).* FROM t ORDER BY 1 LIMIT 5",
        "SELECT (weighted_choice(t, w) OVER (ROWS 9 PRECEDING)).* FROM t",
        "SELECT (unnest(weighted_sample_wr(t, w, 2) OVER (PARTITION BY g))).* FROM t ORDER BY 1",
        "SELECT (SELECT weighted_choice(t, score(w)) FROM t).*",
        "SELECT (WITH c AS MATERIALIZED (TABLE t) SELECT weighted_choice(c::text::t, w) FROM c).*",
        "SELECT (SELECT t FROM t TABLESAMPLE BERNOULLI (50) ORDER BY weighted_random(w) LIMIT 1).*",
        """SELECT (SELECT weighted_choice(t, coalesce(one, 2))
                   FROM t LEFT JOIN (SELECT x, 1 AS one FROM o) AS s ON x = id).*""",
        """SELECT (SELECT weighted_choice(c, 1)
                   FROM o, LATERAL (SELECT weighted_choice(t, w) FROM t WHERE g = o.g) s(c)).*""",
    ],
)
def test_the_fields_of_a_call_are_those_of_one_row(db, query):
    table = {(id, id % 4, 1 + id % 5, id) for id in range(1, 1001)}
    for text in directly_and_as_a_view(db, query):
        for _ in range(3):
            rows = db.rows(text)
            assert rows and set(rows) <= table


@pytest.mark.parametrize(
    "query",
    [
        "SELECT (weighted_choice(t, score(w)) OVER ()).* FROM t",
        "SELECT (weighted_choice(t, w * (SELECT 1)) OVER ()).* FROM t",
        "SELECT (SELECT weighted_choice(t, w) FROM t WHERE t.g = o.g).* FROM o",
        "SELECT (SELECT t FROM t WHERE t.g = o.g ORDER BY weighted_random(w) LIMIT 1).* FROM o",
        "SELECT FROM o WHERE (SELECT weighted_choice(id, w) FROM t WHERE g = o.g) BETWEEN 1 AND 9",
    ],
)
def test_copies_that_cannot_share_a_draw_are_refused(db, query):
    for text in directly_and_as_a_view(db, query):
        assert "SELECT (" in db.fails("0A000", text).partition("HINT")[2]


def test_a_set_returning_function_beside_another_aggregate(db):
    rows = db.rows("SELECT (unnest(weighted_sample_wor(t, w, (SELECT 2)))).*, count(*) FROM t")
    assert [(row[0] == row[3], row[4]) for row in rows] == [(True, 1000)] * 2


@pytest.mark.parametrize(
    "lateral",
    [
        "(SELECT weighted_choice(id, w) FROM t WHERE t.g = o.g)",
        "(SELECT id FROM t WHERE t.g = o.g ORDER BY weighted_random(w) LIMIT 1)",
        "(SELECT weighted_choice(id, w) OVER () FROM t WHERE t.g = o.g LIMIT 1)",
        "(SELECT sum(c) FROM (SELECT weighted_choice(id, w) c FROM t WHERE t.g = o.g) AS s)",
        "(SELECT weighted_choice(id, w) FROM t WHERE t.g = o.g UNION ALL (SELECT o.g OFFSET 0))",
        "unnest((SELECT weighted_sample_wor(id, w, 1) FROM t WHERE t.g = o.g))",
        "weighted_random(o.g + 1)",
        "array_weighted_choice(ARRAY(SELECT id FROM t), array_fill(o.g + 1, '{1000}'))",
    ],
)
def test_each_outer_row_gets_a_fresh_draw(db, lateral):
    # 200 draws from 1,000 rows have about 180 different ones, and under 100 with chance < 1e-30.
    assert db.value(f"SELECT count(DISTINCT c) FROM o, LATERAL {lateral} AS s(c)") > 100


def test_a_lateral_subquery_that_does_not_sample_is_still_memoized(db):
    plan = db.plan(
        """SELECT weighted_choice(c, 1)
           FROM o, LATERAL (SELECT sum(id) FROM t WHERE t.g = o.g) AS s(c)"""
    )
    assert "Memoize" in [node["Node Type"] for node in plan]


def test_a_sample_for_each_row_is_not_a_join_key(db):
    sample = "(SELECT weighted_choice(id, w) FROM t WHERE t.g = o.g)"
    assert "LATERAL" in db.fails("0A000", f"SELECT count(*) FROM o JOIN t ON t.id = {sample}")
    assert db.value(f"SELECT count(*) FROM o, LATERAL {sample} s(c) JOIN t ON t.id = c") == 200
    assert db.value(f"SELECT count(*) FROM o WHERE g = {sample} % 4") == 200


@pytest.mark.parametrize("settings", [WORKERS, f"{WORKERS} {LOOPS}"])
@pytest.mark.parametrize(
    "source",
    [
        "(SELECT shop, weighted_random(w) AS r FROM shops)",
        "(SELECT shop, r FROM shops, weighted_random(w) AS r)",
    ],
)
def test_a_subquery_has_one_set_of_ranks(db, source, settings):
    apply(db, settings)
    joined = f"FROM {source} AS s JOIN orders USING (shop)"
    first = db.column(f"SELECT shop {joined} ORDER BY r FETCH FIRST 1 ROWS WITH TIES")
    assert (len(first), len(set(first))) == (1000, 1)
    assert db.value(f"SELECT count(DISTINCT r) {joined}") == 100


def test_ranks_that_are_sorted_one_level_up_are_still_drawn_by_workers(db):
    apply(db, WORKERS)
    plan = db.plan("SELECT * FROM (SELECT id, weighted_random(w) r FROM orders) s ORDER BY r")
    assert plan[-1]["Parallel Aware"]
    assert "weighted_random" in str(plan[-1]["Output"])


@pytest.mark.parametrize("scan", ["off", "auto"])
def test_workers_do_not_repeat_a_set_seed(db, scan):
    apply(db, f"{WORKERS} seed=0.5 max_parallel_workers_per_gather=1 cascade_sample.scan={scan}")
    db.run("PREPARE draw AS SELECT weighted_sample_wor(id, w, 5) FROM orders; EXECUTE draw")
    db.run("SET parallel_leader_participation = off")
    query = "EXECUTE draw"
    assert 1 in [node.get("Workers Launched") for node in db.plan(query)]
    assert db.value(query) != db.value(query)


def test_a_cursor_scrolls_after_an_error_was_caught_in_planning(db):
    db.run("BEGIN; SET LOCAL cascade_sample.scan = sweep")
    query = "SELECT id FROM t WHERE id > try_div(1, 0) ORDER BY weighted_random(w)"
    db.run(f"DECLARE c CURSOR FOR {query}")
    first = db.value("FETCH c")
    db.run("MOVE c")
    assert db.value("FETCH PRIOR c") == first


@pytest.mark.parametrize(
    "query",
    [
        "SELECT id FROM t ORDER BY weighted_random(w) DESC LIMIT 1",
        "SELECT id FROM t ORDER BY g, weighted_random(w) DESC NULLS LAST",
        "SELECT id FROM t ORDER BY weighted_random(w) USING >",
        f"{RANKED} ORDER BY r DESC",
        f"WITH s AS ({RANKED}) SELECT id FROM s ORDER BY r DESC LIMIT 1",
        f"WITH s AS ({RANKED}) SELECT (SELECT id FROM s ORDER BY r DESC LIMIT 1)",
        f"SELECT id FROM (SELECT * FROM ({RANKED}) a LIMIT 9) b JOIN t USING (id) ORDER BY r DESC",
        f"SELECT id FROM t LEFT JOIN ({RANKED}) AS s USING (id) ORDER BY coalesce(r, r) DESC",
        f"SELECT * FROM (TABLE stored UNION ALL {RANKED}) AS s ORDER BY r DESC",
        f"TABLE stored UNION ALL {RANKED} ORDER BY r DESC",
        f"TABLE stored UNION {RANKED} ORDER BY r DESC",
        f"SELECT r FROM ({RANKED}) AS s GROUP BY r ORDER BY r DESC",
        f"SELECT (s.x).id FROM (SELECT x FROM ({RANKED}) x OFFSET 0) s ORDER BY (s.x).r DESC",
        f"SELECT r2 FROM ({RANKED}) a, LATERAL (SELECT r AS r2 OFFSET 0) b ORDER BY r2 DESC",
        "SELECT id FROM t, weighted_random(w) AS r ORDER BY r DESC",
        "SELECT id FROM t ORDER BY (SELECT weighted_random(w)) DESC",
        "SELECT row_number() OVER (ORDER BY weighted_random(w) DESC) FROM t",
        f"SELECT row_number() OVER (ORDER BY r DESC) FROM ({RANKED}) AS s",
        "SELECT array_agg(id ORDER BY weighted_random(w) DESC) FROM t",
        f"SELECT array_agg(id ORDER BY r DESC) FROM ({RANKED}) AS s",
        """WITH s AS (INSERT INTO t VALUES (0) RETURNING id, weighted_random(1) AS r)
           TABLE s ORDER BY r DESC""",
    ],
)
def test_fresh_ranks_are_not_sorted_backwards(db, query):
    assert "Leave out DESC" in db.fails("0A000", query)


@pytest.mark.parametrize(
    "query",
    [
        "SELECT id FROM t ORDER BY weighted_random(w), id DESC",
        "SELECT id FROM t ORDER BY random() DESC",
        "SELECT id FROM stored ORDER BY r DESC",
        "SELECT id FROM t ORDER BY weighted_ticket(id, w, 1) DESC",
        "SELECT id FROM (SELECT *, weighted_random(1) AS new FROM stored) s ORDER BY r DESC, new",
        f"SELECT id FROM ({RANKED}) AS s ORDER BY r IS NULL DESC, r",
        f"SELECT DISTINCT id, r FROM ({RANKED}) AS s",
        f"SELECT r FROM ({RANKED}) AS s GROUP BY r",
        "SELECT DISTINCT ON (id) id FROM t ORDER BY id, weighted_random(w)",
        "SELECT id FROM t GROUP BY id ORDER BY weighted_random(max(w))",
        "SELECT * FROM (SELECT DISTINCT id, w FROM t) AS s ORDER BY weighted_random(w)",
    ],
)
def test_their_neighbours_are_not_refused(db, query):
    assert len(db.rows(query)) == 1000
    assert db.notices == []


@pytest.mark.parametrize(
    ("query", "hint"),
    [
        ("SELECT DISTINCT g, weighted_random(w) FROM t ORDER BY 2", "SELECT DISTINCT ..."),
        ("SELECT DISTINCT g, weighted_random(w)::text FROM t", "SELECT DISTINCT ..."),
        ("SELECT DISTINCT ON (weighted_random(w)) g FROM t", "SELECT DISTINCT ..."),
        ("SELECT g, count(*) FROM t GROUP BY g, weighted_random(w)", "max(w)"),
        ("SELECT g, count(*) FROM t GROUP BY ROLLUP (g, weighted_random(w))", "max(w)"),
    ],
)
def test_a_call_that_makes_every_row_distinct_is_refused(db, query, hint):
    assert hint in db.fails("0A000", query)


def test_a_twin_takes_the_right_to_execute_its_original(db):
    role = f"limited_{db.connection.info.backend_pid}"
    with db.connection.transaction(force_rollback=True):
        db.run(
            f"""CREATE ROLE {role}; GRANT SELECT ON t TO {role};
                REVOKE EXECUTE ON FUNCTION weighted_choice(anyelement, "any") FROM PUBLIC;
                PREPARE draw AS SELECT weighted_choice(id, w) FROM t; EXECUTE draw;
                SET LOCAL ROLE {role}"""
        )
        for query in (
            "EXECUTE draw",
            "SELECT weighted_choice(id, w), sum(w) FROM t WHERE id < 0 GROUP BY g",
            "SELECT weighted_choice(id, w) OVER () FROM t",
            "SELECT weighted_choice_twin(id, w) FROM t",
        ):
            denied = pytest.raises(psycopg.Error, match="denied for aggregate weighted_choice$")
            with denied, db.connection.transaction():
                db.run(query)


def test_a_sliding_window_keeps_its_state(db):
    """In moving-aggregate mode each row enters once. Otherwise it would for each frame."""
    db.run(
        """CREATE FUNCTION pg_temp.counted(w int) RETURNS int STABLE LANGUAGE plpgsql
           AS $$ BEGIN RAISE NOTICE 'weighed'; RETURN w; END $$"""
    )
    db.run("SELECT weighted_choice(x, pg_temp.counted(x)) OVER (ROWS 49 PRECEDING) FROM o")
    assert 200 <= len(db.notices) <= 400


@pytest.mark.alone
def test_planning_notices_a_cancel(db):
    query = "t"
    for _ in range(500):
        query = f"(SELECT * FROM {query} ORDER BY weighted_random(w) LIMIT 50) AS s"
    db.run("SET statement_timeout = 100")
    start = time.monotonic()
    db.fails("57014", f"EXPLAIN SELECT * FROM {query}")
    assert time.monotonic() - start < 2
