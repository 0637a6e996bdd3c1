"""Our nodes evaluate a query in several plans and batches, and must get one answer from them."""

import pytest
from drawers import configure, steer, ways_of
from harness import Server
from psycopg.errors import DivisionByZero, ObjectNotInPrerequisiteState
from shuffles import WORKERS

TABLES = """
    CREATE TABLE a AS SELECT id, id % 5 AS n, id % 10 + 1.0::float8 AS w
        FROM generate_series(1, 6000) AS id;
    CREATE INDEX ON a (w); CREATE TABLE b (LIKE a INCLUDING ALL); INSERT INTO b TABLE a;
    CREATE TABLE kept (id int PRIMARY KEY); INSERT INTO kept SELECT id FROM a WHERE n > 0;
    CREATE TABLE wide AS SELECT id, repeat('x', 200) AS padding FROM generate_series(1, 5000) AS id;
    CREATE TABLE parted (LIKE a INCLUDING ALL) PARTITION BY RANGE (id);
    CREATE TABLE parted_1 PARTITION OF parted FOR VALUES FROM (MINVALUE) TO (3000);
    CREATE TABLE parted_2 PARTITION OF parted DEFAULT; INSERT INTO parted TABLE a;
    ANALYZE"""

each_scan = pytest.mark.parametrize("scan", ["auto", "sweep", "probe"])


@pytest.fixture(scope="module")
def shared():
    # Scans of a table that fills a quarter of the buffers start where the last one stopped.
    with Server("twice", "shared_buffers=2MB", "jit=off") as server:
        with server.new_database() as session:
            session.run(TABLES)
            yield session
        server.assert_no_crash()


@pytest.fixture
def db(shared):
    with shared.connection.transaction(force_rollback=True):
        yield shared


@each_scan
@pytest.mark.parametrize("guard", ["WHERE n <> 0", "JOIN kept USING (id) WHERE n <> 0"])
def test_a_formula_in_a_branch_is_guarded(db, scan, guard):
    steer(db, scan)
    branches = "SELECT id, n, w FROM a UNION ALL SELECT id, n, 1.0::float8 / n FROM b"
    query = f"SELECT n FROM ({branches}) AS u {guard} ORDER BY weighted_random(w) LIMIT 50"
    assert min(db.column(query)) > 0


@each_scan
def test_a_value_in_a_branch_with_no_rows_is_never_computed(db, scan):
    steer(db, scan)
    query = """SELECT id FROM (SELECT id, w FROM a UNION ALL
                               SELECT id, w * current_setting('no.such')::float8 FROM b
                               WHERE n + id < 0) AS u ORDER BY weighted_random(w) LIMIT 2"""
    assert len(db.column(query)) == 2


@each_scan
def test_a_setting_that_changes_between_fetches_repeats_and_loses_no_row(db, scan):
    steer(db, scan, 50, 100)
    query = """SELECT id FROM a WHERE id > current_setting('app.above')::int
               ORDER BY weighted_random(w)"""
    db.run(f"SET app.above = 0; DECLARE drawn NO SCROLL CURSOR FOR {query}")
    assert db.scan(query)["Batches"] > 2
    ids = db.column("FETCH 200 FROM drawn")
    db.run("SET app.above = 3000")
    ids += db.column("FETCH ALL FROM drawn")
    assert len(ids) == len(set(ids))
    assert set(ids) > set(range(3001, 6001))


@pytest.mark.parametrize(
    "rows",
    [
        "a WHERE {} > '2020-01-01'::timestamptz + id * interval '1 s'",
        "a WHERE (SELECT {} FROM kept WHERE kept.id = a.id) IS NOT NULL",
        "(SELECT w, {} AS at FROM a UNION ALL SELECT w, now() FROM b) AS u WHERE at >= now()",
    ],
)
def test_the_time_of_the_statement_is_left_to_a_sort(db, rows):
    steer(db, "probe")
    query = f"SELECT FROM {rows} ORDER BY weighted_random(w) LIMIT 5"
    assert db.scan(query.format("now()"))
    assert not db.scan(query.format("statement_timestamp()"))


@pytest.mark.parametrize(
    ("column", "rows", "count"),
    [
        ("s.id", "a, (SELECT id FROM wide OFFSET 2000 LIMIT 1) AS s", 1),
        ("id", "a WHERE id IN (SELECT id FROM wide LIMIT 1000)", 1000),
        ("id", "a WHERE id < 0 OR id IN (SELECT id FROM wide LIMIT 1000)", 1000),
    ],
)
def test_a_subquery_with_a_limit_has_one_answer(db, column, rows, count):
    steer(db, "probe", 100)
    query = f"SELECT {column} FROM {rows} ORDER BY weighted_random(w) LIMIT 6000"
    assert ways_of(db.scan(query)) == "probes, rest"
    assert len(set(db.column(query))) == count
    sample = f"SELECT weighted_sample_wor({column}, w, 200 + {count} * 4) FROM {rows}"
    assert len(set(db.value(sample))) == count
    assert db.value("SHOW synchronize_seqscans") == "on"
    configure(db, WORKERS)
    assert not db.scan(query).get("Probes")


@pytest.mark.parametrize(("total", "is_probed"), [("sum(n)", True), ("sum(w)", False)])
def test_workers_may_round_a_sum_differently(db, total, is_probed):
    steer(db, "probe")
    configure(db, WORKERS)
    query = f"SELECT id, s FROM a, (SELECT {total} AS s FROM b) AS t ORDER BY weighted_random(w)"
    assert bool(db.scan(f"{query} LIMIT 1").get("Probes")) == is_probed


@each_scan
def test_a_hashed_subquery_that_names_an_outer_row_through_a_cte(db, scan):
    steer(db, scan)
    query = """SELECT (WITH c AS MATERIALIZED (SELECT id FROM a WHERE id % 2 <> o)
                       SELECT array_agg(DISTINCT id % 2) FROM (
                           SELECT id FROM parted WHERE id NOT IN (TABLE c)
                           ORDER BY weighted_random(w) LIMIT 99) AS s)
               FROM generate_series(0, 1) AS o"""
    assert db.column(query) == [[0], [1]]


def test_a_worker_that_prunes_more_than_its_leader_is_an_error(db):
    steer(db, "sweep")
    configure(db, f"{WORKERS} parallel_leader_participation=off")
    leader = db.value("SELECT pg_backend_pid()")
    db.run(
        f"""CREATE FUNCTION last_id() RETURNS int STABLE PARALLEL SAFE LANGUAGE plpgsql
            AS 'BEGIN RETURN CASE pg_backend_pid() WHEN {leader} THEN 9999 ELSE 99 END; END'"""
    )
    query = "SELECT weighted_choice(id, w) FROM parted WHERE id < last_id()"
    with pytest.raises(ObjectNotInPrerequisiteState, match="pruned different partitions"):
        db.run(query)


@pytest.mark.parametrize("join", ["", "JOIN private USING (id)"])
def test_workers_too_start_a_subquery_at_its_first_page(db, join):
    """Under a temporary table's join, the workers run none of our nodes."""
    db.run("CREATE TEMP TABLE private AS SELECT id FROM a; ALTER TABLE private ADD UNIQUE (id)")
    steer(db, "sweep")
    configure(db, f"{WORKERS} parallel_leader_participation=off")
    db.run("ALTER TABLE wide SET (parallel_workers = 0); SELECT FROM wide LIMIT 3000")
    query = f"""SELECT id FROM a {join} WHERE id NOT IN (SELECT id FROM wide LIMIT 1000)
                ORDER BY weighted_random(w)"""
    assert sorted(db.column(query)) == list(range(1001, 6001))
    assert any(node.get("Workers Launched") for node in db.plan(query))


def test_the_setting_for_scans_is_left_as_it_was(db):
    steer(db, "probe")
    db.run(
        """CREATE FUNCTION inverse(n int) RETURNS int STABLE SET synchronize_seqscans = off
           LANGUAGE plpgsql AS 'BEGIN RETURN 1 / n; END'"""
    )
    query = """SELECT id FROM a WHERE id NOT IN (SELECT id FROM wide LIMIT 9) AND inverse({}) >= 0
               ORDER BY weighted_random(w) LIMIT 99"""
    assert db.scan(query.format("n + 1"))["Method"] == "probe"
    with pytest.raises(DivisionByZero), db.connection.transaction():
        db.run(query.format("n"))
    assert db.value("SHOW synchronize_seqscans") == "on"


@pytest.mark.parametrize(("limit", "is_probed"), [("OFFSET 0", True), ("LIMIT 99", False)])
def test_two_forms_of_exists_may_read_in_different_orders(db, limit, is_probed):
    steer(db, "probe")
    query = f"""SELECT id FROM a
                WHERE id < 0 OR EXISTS (SELECT FROM (TABLE b {limit}) AS s WHERE s.n = a.n)
                ORDER BY weighted_random(w) LIMIT 9"""
    assert bool(db.scan(query)) == is_probed


@pytest.mark.parametrize("rows", [1, 30, 300, 1000, 3000])
def test_the_plan_over_a_subquery_does_not_depend_on_the_limit(db, rows):
    steer(db, "probe")
    db.run("UPDATE b SET w = id * 7919 % 6000; ANALYZE b; SET random_page_cost = 40")
    query = f"""SELECT id FROM a WHERE id IN (SELECT id FROM b ORDER BY w LIMIT {rows})
                ORDER BY weighted_random(w)"""
    assert bool(db.scan(query, "COSTS")) == bool(db.scan(f"{query} LIMIT 20", "COSTS"))


def test_a_hash_aggregate_that_spills_has_a_new_order_each_time(db):
    steer(db, "probe", 3000)
    configure(db, "max_parallel_workers_per_gather=0")
    # From 18, a group takes less memory.
    db.run(f"SET hash_mem_multiplier = {2 if db.version < 18 else 1}")
    db.run(
        """CREATE TABLE many AS SELECT id, 1 + id % 9 AS w FROM generate_series(1, 100000) AS id;
           CREATE INDEX ON many (w);
           CREATE TABLE visits AS SELECT i % 100000 + 1 AS id FROM generate_series(1, 400000) AS i;
           ANALYZE many, visits"""
    )
    query = """SELECT id FROM many WHERE id NOT IN (SELECT id FROM visits GROUP BY id LIMIT 30000)
               ORDER BY weighted_random(w) LIMIT 100000"""
    assert any(node.get("HashAgg Batches", 0) > 1 for node in db.plan(query))
    assert len(db.column(query)) == 70000


@pytest.mark.parametrize(
    ("subquery", "is_probed"),
    [
        ("SELECT id FROM wide GROUP BY id", True),
        ("SELECT avg(w) FROM b GROUP BY n", True),
        ("SELECT id FROM wide GROUP BY id LIMIT 9", False),
        ("SELECT DISTINCT id FROM wide LIMIT 9", False),
        ("SELECT id FROM wide UNION SELECT id FROM b LIMIT 9", False),
        ("SELECT sum(w) FROM (SELECT DISTINCT w FROM b) AS s", False),
        ("SELECT id FROM b JOIN kept USING (id) ORDER BY n LIMIT 9", True),
        ("SELECT id FROM parted ORDER BY w LIMIT 9", True),
        ("SELECT row_number() OVER () FROM (SELECT DISTINCT ON (n) n FROM b) AS s", True),
        ("SELECT id FROM b ORDER BY w, n LIMIT 9", False),
        ("SELECT id FROM kept WHERE id < 9 OR id > 5990 ORDER BY -id LIMIT 9", False),
        ("SELECT generate_series(1, 99)", True),
        ("SELECT generate_series(1, 99) LIMIT 9", False),
        ("SELECT * FROM generate_series(1, 99) LIMIT 9", False),
        ("SELECT (ARRAY(SELECT id FROM b WHERE b.n = a.n))[1]", True),
        ("SELECT (ARRAY(SELECT DISTINCT w FROM b WHERE b.n = a.n))[1]", False),
        ("SELECT (ARRAY(SELECT DISTINCT w FROM b WHERE n = k.id))[1] FROM kept AS k", False),
        ("SELECT id FROM hashed WHERE id = 7", True),
        ("SELECT id FROM hashed WHERE id = 7 LIMIT 1", False),
    ],
)
def test_a_subquery_that_depends_on_order_needs_a_plan_that_fixes_it(db, subquery, is_probed):
    steer(db, "probe")
    db.run("CREATE TABLE hashed AS TABLE a; CREATE INDEX ON hashed USING hash (id); ANALYZE hashed")
    query = f"SELECT id FROM a WHERE id NOT IN ({subquery}) ORDER BY weighted_random(w) LIMIT 9"
    assert bool(db.scan(query).get("Probes")) == is_probed


@pytest.mark.parametrize("condition", ["IN", "NOT IN"])
def test_a_materialized_cte_fixes_any_order(db, condition):
    steer(db, "probe")
    query = f"""WITH few AS {{}} (SELECT id FROM wide GROUP BY id LIMIT 999)
                SELECT id FROM a WHERE id {condition} (TABLE few)
                ORDER BY weighted_random(w) LIMIT 9"""
    assert not db.scan(query.format("NOT MATERIALIZED")).get("Probes")
    assert db.scan(query.format("MATERIALIZED"))["Probes"]


@each_scan
def test_a_foreign_table_in_a_subquery_is_read_once(db, scan):
    steer(db, scan, 3000)
    db.run(
        """CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
           CREATE FOREIGN TABLE half (id int) SERVER files
               OPTIONS (program 'shuf -i 1-6000 -n 3000')"""
    )
    query = "SELECT id FROM a WHERE id NOT IN (TABLE half) ORDER BY weighted_random(w) LIMIT 6000"
    assert len(db.column(query)) == 3000


def test_a_sequence_in_a_subquery_follows_no_snapshot(db):
    steer(db, "probe")
    db.run("CREATE SEQUENCE counter; CREATE VIEW steady AS SELECT id AS last_value FROM kept")
    query = """SELECT id FROM a WHERE id NOT IN (SELECT last_value FROM {})
               ORDER BY weighted_random(w) LIMIT 9"""
    assert db.scan(query.format("steady"))["Probes"]
    assert not db.scan(query.format("counter")).get("Probes")
