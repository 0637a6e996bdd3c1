"""Joins that must be left to PostgreSQL, and their neighbours that need not be."""

import pytest
from comparisons import create_caseless
from drawers import configure
from generator import JOINED, SHUFFLE, providers, steer
from shuffles import WORKERS

SCHEMA = """
    CREATE TABLE u (id int PRIMARY KEY, x int);
    INSERT INTO u SELECT i, i % 100 FROM generate_series(1, 3000) AS i;
    CREATE TABLE a AS SELECT CASE WHEN i % 50 > 0 THEN current_date ELSE '2019-01-01' END AS day,
        i AS id, 1 + i % 9 AS w FROM generate_series(1, 20000) AS i;
    CREATE INDEX ON a (w);
    CREATE TABLE b (day date, id int, w int, PRIMARY KEY (day, id)) PARTITION BY RANGE (day);
    CREATE TABLE b1 PARTITION OF b FOR VALUES FROM (MINVALUE) TO ('2020-01-01');
    CREATE TABLE b2 PARTITION OF b FOR VALUES FROM ('2020-01-01') TO (MAXVALUE);
    CREATE INDEX ON b (w);
    CREATE TABLE c (LIKE b, PRIMARY KEY (id, day)) PARTITION BY RANGE (day);
    CREATE INDEX ON c (w);
    CREATE TABLE c1 PARTITION OF c FOR VALUES FROM (MINVALUE) TO ('2020-01-01');
    CREATE TABLE c2 PARTITION OF c FOR VALUES FROM ('2020-01-01') TO (MAXVALUE);
    INSERT INTO b TABLE a; INSERT INTO c TABLE a; ANALYZE"""

each_scan = pytest.mark.parametrize("scan", ["auto", "sweep", "probe"])


@pytest.fixture(scope="module")
def shared(server):
    with server.new_database() as session:
        session.run(SCHEMA)
        yield session
    server.assert_no_crash()


@pytest.fixture
def db(shared):
    shared.run("RESET ALL")
    return shared


def assert_three_recent_rows(db, query):
    sample = db.value(query)
    assert len(set(sample)) == 3
    assert all(row % 50 > 0 for row in sample)


@each_scan
def test_a_full_join_is_not_broken_up(db, scan):
    steer(db, scan)
    query = """SELECT p.id FROM u q FULL JOIN u r USING (id) JOIN u p ON p.id = coalesce(q.x, 0)
               ORDER BY weighted_random(1) LIMIT 1"""
    assert SHUFFLE not in providers(db, query)
    assert 1 <= db.value(query) <= 99


@each_scan
def test_overlapping_semijoins(db, scan):
    steer(db, scan)
    exists = "EXISTS (SELECT FROM u p JOIN u q ON q.id = p.x WHERE p.x = m.x {})"
    query = f"""SELECT m.id FROM u m JOIN u n USING (id)
                WHERE {exists.format("")} AND {exists.format("AND p.id = m.id")}
                ORDER BY weighted_random(1) LIMIT 1"""
    assert db.value(query) % 100 > 0


@each_scan
def test_a_join_condition_that_prunes_in_one_plan(db, scan):
    steer(db, scan)
    assert_three_recent_rows(
        db,
        """SELECT weighted_sample_wor(id, a.w, 3) FROM a JOIN b USING (day, id)
           WHERE b.day > current_date - 7 OR (a.w > 5 AND b.day > current_date - 30)""",
    )


@each_scan
def test_a_partitionwise_plan_that_does_not_prune(db, scan):
    steer(db, scan)
    db.run("SET enable_partitionwise_join = on")
    assert_three_recent_rows(
        db,
        """SELECT weighted_sample_wor(id, b.w, 3) FROM b JOIN c USING (day, id)
           WHERE b.day > current_date - 7""",
    )


@pytest.mark.parametrize("scan", ["sweep", "probe"])
def test_a_condition_that_prunes_in_every_plan_is_served(db, scan):
    steer(db, scan)
    query = """SELECT weighted_sample_wor(id, w, 3) FROM b JOIN u USING (id)
               WHERE day > current_date - 7"""
    assert JOINED in providers(db, query)
    assert_three_recent_rows(db, query)


@pytest.mark.parametrize(("condition", "fallback"), [("true", "Gather"), ("id < 9", "Index Name")])
def test_probes_give_up_into_a_plan_that_prunes_as_they_do(db, condition, fallback):
    steer(db, "probe", 0)
    db.run(
        """SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
           SET min_parallel_table_scan_size = 0; SET random_page_cost = 20"""
    )
    query = f"""SELECT weighted_sample_wor(id, w, 3) FROM c
                WHERE day > current_date - 7 AND {condition}"""
    plan = db.plan(query)
    assert plan[0]["Gave Up"]
    assert any(fallback in (node["Node Type"], *node) for node in plan)
    assert_three_recent_rows(db, query)


def test_a_join_condition_that_prunes_a_branch_of_a_union(db):
    steer(db, "probe", 0)
    arms = " OR ".join(f"(v.day > current_date - {7 + n} AND a.w > {5 - n})" for n in range(6))
    assert_three_recent_rows(
        db,
        f"""SELECT weighted_sample_wor(id, w, 3) FROM a WHERE EXISTS (
                SELECT FROM (TABLE c UNION ALL TABLE c2) AS v WHERE v.id = a.id AND ({arms}))""",
    )


def test_the_only_partition_is_pruned_at_the_start(db):
    steer(db, "probe")
    configure(db, f"{WORKERS} enable_parallel_append=off")
    query = """SELECT weighted_sample_wor(id, b.w, 3) FROM b JOIN u USING (id)
               WHERE day < '2019-12-01' AND day > current_date - 7"""
    assert (JOINED in providers(db, query)) == (db.version < 18)
    assert db.value(query) is None
    assert JOINED in providers(
        db, query.replace("day > current_date", "b.w < current_date - '2020-01-01'")
    )


def test_two_timestamps_that_equal_one_moment(db):
    with db.connection.transaction(force_rollback=True):
        db.run(
            """CREATE TABLE clocks (shown timestamp UNIQUE); SET timezone = 'America/New_York';
               INSERT INTO clocks VALUES ('2024-03-10 02:30'), ('2024-03-10 03:30')"""
        )
        query = "SELECT shown FROM a, clocks WHERE shown = {} ORDER BY weighted_random(w) LIMIT 99"
        assert SHUFFLE in providers(db, query.format("timestamp '2024-03-10 03:30'"))
        assert len(set(db.column(query.format("timestamptz '2024-03-10 03:30-04'")))) == 2
        db.run(
            "ALTER TABLE a ADD local timestamp DEFAULT '2024-03-10 03:30', ADD moment timestamptz"
        )
        query = "SELECT FROM a JOIN clocks ON shown = {} ORDER BY weighted_random(w) LIMIT 9"
        steer(db, "probe")
        assert SHUFFLE in providers(db, query.format("local"))
        assert SHUFFLE not in providers(db, query.format("moment"))


def test_two_strings_that_equal_one_without_case(db):
    with db.connection.transaction(force_rollback=True):
        create_caseless(db)
        db.run(
            """CREATE TABLE names (name text UNIQUE); INSERT INTO names VALUES ('a'), ('A');
               CREATE TABLE folded (name text COLLATE caseless UNIQUE)"""
        )
        query = "SELECT name FROM a, {} ORDER BY weighted_random(w) LIMIT 99"
        assert SHUFFLE in providers(db, query.format("names WHERE name = 'a'"))
        assert SHUFFLE not in providers(db, query.format("folded WHERE name = 'a'"))
        assert len(set(db.column(query.format("names WHERE name = 'a' COLLATE caseless")))) == 2


def test_a_limit_does_not_decide_whether_a_semijoin_is_probed(db):
    """From 19, the only join that the planner would keep without a LIMIT is one we decline."""
    with db.connection.transaction(force_rollback=True):
        steer(db, "probe")
        create_caseless(db)
        db.run(
            """ALTER TABLE a ADD name text COLLATE caseless; UPDATE a SET name = id;
               CREATE TABLE names AS SELECT chr(97 + i % 3) COLLATE caseless AS name
                   FROM generate_series(1, 9000) AS i;
               ANALYZE a, names"""
        )
        query = "SELECT id FROM a WHERE name IN (TABLE names) ORDER BY weighted_random(w)"
        assert SHUFFLE in providers(db, f"{query} LIMIT 9")
        assert SHUFFLE in providers(db, query)


def test_distinct_on_is_no_key_if_a_function_then_repeats_its_rows(db):
    steer(db, "probe")
    db.run("CREATE TABLE few AS SELECT generate_series(1, 20) AS id; ANALYZE few")
    query = """SELECT id, k FROM a JOIN (SELECT DISTINCT ON (id) id, {} AS k FROM few ORDER BY id) s
               USING (id) ORDER BY weighted_random(w) LIMIT 100"""
    assert SHUFFLE in providers(db, query.format("-id"))
    assert SHUFFLE not in providers(db, query.format("unnest(ARRAY[1, 2])"))


@pytest.mark.parametrize("scan", ["sweep", "probe"])
def test_a_snapshot_may_hold_two_rows_with_one_key(server, db, scan):
    """It sees a row that another session has since deleted, and its own that took the key."""
    steer(db, scan)
    db.run(
        """DROP TABLE IF EXISTS one; CREATE TABLE one (id int PRIMARY KEY, age text);
           INSERT INTO one VALUES (1, 'old')"""
    )
    rows = "FROM a, one WHERE one.id = 1"
    shuffle = f"SELECT age {rows} ORDER BY weighted_random(w) LIMIT 50"
    sample = f"SELECT weighted_sample_wor(age, w, 50) {rows}"
    with db.connection.transaction(force_rollback=True):
        db.run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        assert not db.scan(shuffle)["Gave Up"]
        with server.connect(db.connection.info.dbname) as other:
            other.run("DELETE FROM one")
        db.run("INSERT INTO one VALUES (1, 'new')")
        assert set(db.column(shuffle)) == set(db.value(sample)) == {"old", "new"}
        assert "two rows with one key" in db.scan(shuffle)["Reason"]
        filtered = """SELECT FROM a WHERE NOT EXISTS (SELECT FROM u WHERE u.id = a.id)
                      ORDER BY weighted_random(w) LIMIT 1"""
        steer(db, "probe")
        assert not db.scan(filtered)["Gave Up"]


def test_an_error_while_joins_are_planned_leaves_the_settings_alone(db):
    db.run(
        """CREATE FUNCTION fussy() RETURNS int STABLE SET enable_hashjoin = off LANGUAGE plpgsql
           AS $$BEGIN ASSERT current_setting('enable_mergejoin') = 'on'; RETURN 1; END$$;
           SET join_collapse_limit = 1"""
    )
    query = """EXPLAIN SELECT FROM u JOIN u AS v ON v.id = u.x
                   JOIN a ON u.id = a.w AND (u.x > fussy() OR a.w = 1)
               ORDER BY weighted_random(w) LIMIT 5"""
    if db.version < 19:
        db.fails("P0004", query)
    else:
        db.run(query)
    assert db.value("SHOW enable_hashjoin") == db.value("SHOW enable_mergejoin") == "on"


@pytest.mark.parametrize(
    "rows",
    [
        "a, (SELECT information_schema._pg_expandarray(ARRAY[7]) AS k LIMIT 1) AS s",
        "(SELECT w, {k} AS k FROM a UNION ALL SELECT w, {k} FROM b1) AS s",
    ],
)
def test_explain_names_the_fields_of_a_record(db, rows):
    steer(db, "probe")
    rows = rows.format(k="pg_identify_object(0, 0, w)")
    for query in (
        "SELECT (k).{} FROM {} ORDER BY weighted_random(w)",
        "SELECT weighted_choice((k).{}, w) FROM {}",
    ):
        field = "type" if "UNION" in rows else "x"
        assert ".f1" not in str(db.plan(query.format(field, rows), "VERBOSE"))
