"""Where a shuffle in place of a sort could change what a query does."""

import itertools
import threading
import time

import psycopg
import pytest
from harness import private_kilobytes
from laws import assert_law, independent, mapped_law, ordered_law
from shuffles import LOOPS, SHUFFLES, WAYS, WORKERS, assert_way, repeated, shuffle_in, steer

ROWS = 3000
IDS = list(range(1, ROWS + 1))
SCHEMA = f"""
    CREATE EXTENSION pg_buffercache;
    CREATE TABLE t (id int PRIMARY KEY, w float8, shop int) WITH (autovacuum_enabled = off);
    INSERT INTO t SELECT i, 1 + i % 9, i % 10 FROM generate_series(1, {ROWS}) AS i;
    CREATE INDEX ON t (w);
    CREATE TABLE shops (shop int PRIMARY KEY, is_open bool);
    INSERT INTO shops SELECT i, i > 0 FROM generate_series(0, 9) AS i;
    CREATE TABLE few (id int PRIMARY KEY, w int);
    INSERT INTO few VALUES (1, 1), (2, 2), (3, 5);
    CREATE INDEX ON few (w);
    CREATE TABLE parts (LIKE few INCLUDING ALL) PARTITION BY LIST (id);
    CREATE TABLE parts1 PARTITION OF parts FOR VALUES IN (1, 3);
    CREATE TABLE parts2 PARTITION OF parts DEFAULT;
    INSERT INTO parts TABLE few;
    CREATE TABLE copies AS SELECT unnest(ARRAY[1, 2, 3, 3]) AS id;
    CREATE TABLE tail AS SELECT id, CASE WHEN id = 9 THEN 1 WHEN id % 2 = 0 THEN 0 END AS w
    FROM generate_series(1, 9) AS id;
    CREATE INDEX ON tail (w);
    CREATE TABLE seen (visitor int, id int);
    CREATE SEQUENCE calls;
    ANALYZE"""
WEIGHTS = [1, 2, 5]
ORDER = "ORDER BY weighted_random(w)"

each_way = pytest.mark.parametrize("way", WAYS)
each_shuffle = pytest.mark.parametrize("way", SHUFFLES)
each_method = pytest.mark.parametrize("way", ["probes", "batches"])


@pytest.fixture(scope="module")
def shared(server):
    with server.new_database() as session:
        session.run(SCHEMA)
        yield session
    server.assert_no_crash()


@pytest.fixture
def tx(shared):
    """The shared database, in a transaction that is rolled back."""
    shared.notices.clear()
    with shared.connection.transaction(force_rollback=True):
        yield shared
    assert shared.warnings == []


def fails(session, sqlstate, query):
    with pytest.raises(psycopg.Error) as caught, session.connection.transaction():
        session.run(query)
    assert caught.value.sqlstate == sqlstate, query


# What may look at the order


@each_method
@pytest.mark.parametrize("join", ["JOIN", "LEFT JOIN"])
def test_the_copies_that_a_join_makes_of_a_row_are_drawn_apart(tx, way, join):
    steer(tx, way, LOOPS)
    query = f"SELECT id FROM few {join} {{}} USING (id) WHERE trial > 0 {ORDER} LIMIT 2"
    law = mapped_law(ordered_law([1, 2, 5, 5], 2), lambda rows: tuple(min(r, 3) for r in rows))
    assert_law(tx.column(repeated(query.format("copies"))), law)
    assert_way(tx, way, repeated(query.format("(SELECT DISTINCT id FROM copies) AS once")))


@each_method
def test_a_second_key_orders_the_ties_and_leaves_the_law(tx, way):
    steer(tx, way)
    assert tx.column(f"SELECT id FROM tail {ORDER}, id DESC LIMIT 9") == list(range(9, 0, -1))
    query = repeated(f"SELECT id FROM few WHERE trial > 0 {ORDER}, id LIMIT 2")
    assert_law(tx.column(query), ordered_law(WEIGHTS, 2))


@each_method
def test_a_key_in_the_select_list_rises(tx, way):
    steer(tx, way)
    ranks = "SELECT weighted_random(w) AS r FROM t ORDER BY r LIMIT 50"
    query = f"SELECT bool_and(a < b) FROM (SELECT lag(r) OVER (), r FROM ({ranks}) s) pairs(a, b)"
    assert tx.value(query)


@each_method
def test_nulls_first(tx, way):
    steer(tx, way)
    assert tx.column(f"SELECT id FROM tail {ORDER} NULLS FIRST LIMIT 9")[-1] == 9


@each_method
def test_with_ties_takes_all_rows_of_no_weight(tx, way):
    steer(tx, way)
    query = f"SELECT id FROM tail {ORDER} FETCH FIRST 2 ROWS WITH TIES"
    assert sorted(tx.column(query)) == IDS[:9]
    assert_way(tx, way, query)


@each_method
@pytest.mark.parametrize(
    ("query", "rows"),
    [
        (f"SELECT w FROM t GROUP BY w {ORDER}", IDS[:9]),
        (f"SELECT count(*) FROM t GROUP BY ROLLUP (w, w) HAVING w IS NULL {ORDER}", [ROWS]),
        ("SELECT count(*) FROM t ORDER BY weighted_random(1)", [ROWS]),
        ("SELECT 1 FROM t HAVING true ORDER BY weighted_random(1)", [1]),
        (f"SELECT sum(w) OVER () FROM few {ORDER}", [8, 8, 8]),
        ("SELECT DISTINCT ON (w) 1 FROM tail ORDER BY w, weighted_random(w)", [1, 1, 1]),
        (f"SELECT id FROM (TABLE few UNION TABLE parts) AS s {ORDER}", [1, 2, 3]),
        (f"SELECT generate_series(1, id) FROM few {ORDER}", [1, 1, 1, 2, 2, 3]),
    ],
)
def test_levels_that_merge_or_repeat_rows_get_the_sort(tx, way, query, rows):
    steer(tx, way)
    query += " LIMIT 20"
    assert not shuffle_in(tx, query)
    assert sorted(tx.column(query)) == rows


@each_method
@pytest.mark.parametrize(
    "source",
    [
        "parts",
        "(TABLE parts1 UNION ALL TABLE parts2) AS s",
        "(SELECT * FROM parts WHERE id IN (SELECT id FROM parts)) AS s",
    ],
)
def test_partitions_and_branches_are_shuffled_together(tx, way, source):
    steer(tx, way, WORKERS)
    query = repeated(f"SELECT id FROM {source} WHERE trial > 0 {ORDER} LIMIT 2")
    assert_law(tx.column(query), ordered_law(WEIGHTS, 2))
    alone = f"SELECT id FROM {source} {ORDER} LIMIT 2"
    assert_way(tx, way, query)
    assert_way(tx, way, alone)


# Rescans and cursors


@each_way
def test_a_rescan_of_the_level_replays_it(tx, way):
    steer(tx, way, LOOPS)
    query = f"""SELECT count(DISTINCT id), count(id) FROM generate_series(1, 9) AS n
                LEFT JOIN (SELECT id FROM t {ORDER} LIMIT 5) AS s ON id > -n"""
    assert tx.rows(query) == [(5, 45)]
    assert_way(tx, way, query)


@each_shuffle
def test_an_outer_row_that_only_a_joined_table_names_gets_its_own_draw(tx, way):
    steer(tx, way)
    unseen = "NOT EXISTS (SELECT FROM seen WHERE visitor = trial AND seen.id = few.id)"
    query = repeated(f"SELECT id FROM few WHERE {unseen} {ORDER} LIMIT 1")
    feeds, law = tx.column(query), ordered_law(WEIGHTS, 1)
    assert_law(zip(feeds[::2], feeds[1::2], strict=True), independent(law, law))
    assert_way(tx, way, query)


@each_way
@pytest.mark.parametrize("kind", ["CURSOR", "SCROLL CURSOR", "SCROLL CURSOR WITH HOLD"])
@pytest.mark.parametrize(
    "query",
    [
        f"SELECT id FROM t {ORDER}",
        f"SELECT id FROM t JOIN shops USING (shop) {ORDER} LIMIT 99",
        f"SELECT -id FROM (SELECT id FROM t {ORDER} LIMIT 99) AS s",
    ],
)
def test_a_cursor_replays(shared, way, kind, query):
    with shared.connection.transaction():
        steer(shared, way)
        declare = f"DECLARE c {kind} FOR {query}"
        assert_way(shared, way, declare)
        shared.run(declare)
        first = shared.column("FETCH 20 c")
        assert shared.column("FETCH BACKWARD 19 c") == first[-2::-1]
        shared.run("MOVE ABSOLUTE 0 c")
        assert shared.column("FETCH 20 c") == first
    if "HOLD" in kind:
        rest = shared.column("FETCH ALL c")
        shared.run("MOVE ABSOLUTE 0 c")
        assert shared.column("FETCH ALL c") == first + rest
        assert len(set(first + rest)) == (99 if "LIMIT" in query else ROWS)
    shared.run("CLOSE ALL; RESET ALL")


@each_shuffle
def test_a_forward_cursor_goes_on_after_a_rollback_and_a_commit(shared, way):
    declare = f"DECLARE c NO SCROLL CURSOR WITH HOLD FOR SELECT id FROM t {ORDER}"
    with shared.connection.transaction():
        steer(shared, way)
        assert_way(shared, way, declare)
        shared.run(declare)
        with shared.connection.transaction(force_rollback=True):
            ids = shared.column("FETCH 3 c")
        ids += shared.column("FETCH 200 c")
    ids += shared.column("FETCH ALL c")
    shared.run("CLOSE c; RESET ALL")
    assert sorted(ids) == IDS


@pytest.mark.parametrize(
    ("weight", "rest", "columns"),
    [("w", "", "w"), ("w", "WHERE shop = 1", "shop, w"), ("1", "WHERE shop = 1", "shop")],
)
def test_an_idle_cursor_pins_no_index_page_and_outlasts_a_vacuum(db, server, weight, rest, columns):
    db.run(
        f"""CREATE EXTENSION pg_buffercache;
            CREATE TABLE t WITH (autovacuum_enabled = off) AS
            SELECT id, 1e6::float8 / id AS w, id % 5 AS shop FROM generate_series(1, 20000) AS id;
            CREATE INDEX walked ON t ({columns}); ANALYZE t"""
    )
    db.run("DELETE FROM t WHERE id % 7 = 0")
    ids = db.column(f"SELECT id FROM t {rest} ORDER BY id")
    steer(db, "probes")
    query = f"SELECT id FROM t {rest} ORDER BY weighted_random({weight})"
    node = shuffle_in(db, f"{query} LIMIT 30", "ANALYZE")
    assert node["Probes"] > 0 and not node["Gave Up"]
    pins = """SELECT sum(pinning_backends) FROM pg_buffercache
              JOIN pg_database d ON reldatabase = d.oid AND datname = current_database()
              WHERE relfilenode = pg_relation_filenode('walked')"""
    with server.connect(db.database) as other, db.connection.transaction():
        db.run(f"DECLARE c CURSOR FOR {query}")
        drawn = []
        for _ in range(6):
            drawn += db.column("FETCH 5 c")
            assert other.value(pins) == 0
        other.run("SET statement_timeout = '60s'; UPDATE t SET w = w * 2 WHERE id < 2000")
        other.run("VACUUM (INDEX_CLEANUP on) t")
        assert sorted(drawn + db.column("FETCH ALL c")) == ids


# What has to be computed once for each row


@each_method
@pytest.mark.parametrize(
    "rest",
    [
        "ORDER BY weighted_random(nextval('calls'))",
        f"WHERE nextval('calls') > -id {ORDER}",
        f"JOIN shops USING (shop) WHERE nextval('calls') > -id - is_open::int {ORDER}",
    ],
)
def test_a_volatile_weight_or_filter_runs_once_for_each_row(tx, way, rest):
    steer(tx, way)
    before = tx.value("SELECT nextval('calls')")
    tx.run(f"SELECT id FROM t {rest} LIMIT 1")
    assert tx.value("SELECT currval('calls')") - before == ROWS


@each_method
def test_tablesample_is_respected(tx, way):
    steer(tx, way)
    query = "SELECT id FROM t TABLESAMPLE BERNOULLI (5) REPEATABLE (1)"
    assert sorted(tx.column(f"{query} {ORDER} LIMIT {ROWS}")) == sorted(tx.column(query))


@each_method
@pytest.mark.parametrize("weight", ["v", "1"])
def test_a_table_with_a_lateral_reference_does_not_lead(tx, way, weight):
    steer(tx, way)
    query = """SELECT few.id, x FROM few LEFT JOIN LATERAL (
                   SELECT t.id + few.id AS x, t.w AS v FROM t WHERE t.id = few.w) AS s ON true
               WHERE x > 0"""
    order = f"ORDER BY weighted_random({weight}) LIMIT 9"
    assert sorted(tx.rows(f"{query} {order}")) == [(1, 2), (2, 4), (3, 8)]


# Errors

DROPS = {
    "filter": "t WHERE shop > 0",
    "join": "t JOIN shops USING (shop) WHERE is_open",
    "semijoin": "t WHERE shop IN (SELECT shop FROM shops WHERE is_open)",
    "antijoin": "t WHERE NOT EXISTS (SELECT FROM shops s WHERE s.shop = t.shop AND NOT is_open)",
}


@each_method
@pytest.mark.parametrize("drop", DROPS)
def test_a_weight_that_fails_on_a_dropped_row_raises_nothing(tx, way, drop):
    steer(tx, way)
    query = f"SELECT t.shop FROM {DROPS[drop]} ORDER BY weighted_random(w / t.shop) LIMIT 9"
    assert len(tx.column(query)) == 9


def test_an_indexed_expression_is_shuffled_under_a_join(tx):
    way = "probes"
    steer(tx, way)
    tx.run("CREATE INDEX ON t ((w / shop)) WHERE shop > 0")
    query = f"SELECT id FROM {DROPS['join']} {{}} ORDER BY weighted_random(w / t.shop) LIMIT {ROWS}"
    assert_way(tx, way, query.format("AND t.shop > 0"))
    for condition in ("AND t.shop > 0", ""):
        assert sorted(tx.column(query.format(condition))) == [i for i in IDS if i % 10]


@each_way
@pytest.mark.parametrize("bad", ["-1", "NaN", "Infinity"])
def test_a_bad_weight_raises_just_if_its_row_survives_whatever_the_limit(tx, way, bad):
    steer(tx, way)
    queries = {
        (limit, source): f"SELECT id FROM {source} {ORDER} LIMIT {limit}"
        for limit, source in itertools.product((1, ROWS), DROPS.values())
    }
    tx.run(f"UPDATE t SET w = '{bad}' WHERE id % 500 = 0")
    for (limit, _), query in queries.items():
        assert_way(tx, way, query)
        ids = tx.column(query)
        assert len(set(ids)) == len(ids) == min(limit, ROWS * 9 // 10)
    tx.run(f"UPDATE t SET w = '{bad}' WHERE id = {ROWS - 1}")
    for query in queries.values():
        fails(tx, "22023", query)
    assert tx.column(f"SELECT id FROM t {ORDER} LIMIT 0") == []


@each_way
def test_a_bad_constant_raises_just_if_there_is_a_row(tx, way):
    steer(tx, way)
    query = "SELECT id FROM t JOIN shops USING (shop) WHERE {} ORDER BY weighted_random(-1) LIMIT 1"
    assert_way(tx, way, query.format("is_open"))
    fails(tx, "22023", query.format("is_open"))
    assert tx.column(query.format("is_open AND id % 10 = 0")) == []


@each_way
def test_rows_of_no_weight_come_last(tx, way):
    steer(tx, way)
    query = f"SELECT id FROM tail {ORDER} LIMIT 20"
    ids = tx.column(query)
    assert ids[0] == 9 and sorted(ids) == IDS[:9]
    assert_way(tx, way, query)


# Memory and time


@pytest.fixture(scope="module")
def large(shared):
    shared.run(
        """CREATE UNLOGGED TABLE large AS
           SELECT id, 1 + id % 9 AS w FROM generate_series(1, 150000) id;
           CREATE INDEX ON large (w); ANALYZE large"""
    )
    return 150_000


@each_method
def test_it_keeps_to_work_mem_and_spills(shared, server, large, way):
    with server.connect(shared.database) as fresh, fresh.connection.transaction():
        steer(fresh, way, "work_mem='256kB'")
        query = f"SELECT id FROM large {ORDER}"
        node = shuffle_in(fresh, f"{query} LIMIT 9", "ANALYZE, BUFFERS")
        assert node["Temp Written Blocks"] == 0
        before = private_kilobytes(fresh)
        fresh.run(f"DECLARE c NO SCROLL CURSOR FOR {query}")
        ids = fresh.column("FETCH 20000 c")
        assert private_kilobytes(fresh) - before < 3000
        assert fresh.value("SELECT count(*) FROM pg_ls_tmpdir()") > 0
        assert sorted(ids + fresh.column("FETCH ALL c")) == list(range(1, large + 1))


@each_shuffle
def test_it_cancels_while_it_finds_no_row(shared, way):
    # Uncancelled, this takes over a minute, and no row ever leaves the node.
    query = f"SELECT id FROM t WHERE md5(lpad('', 3000000 + id, 'x')) = '' {ORDER} LIMIT 1"
    steer(shared, way)
    assert_way(shared, way, query)
    threading.Timer(0.1, shared.connection.cancel).start()
    start = time.monotonic()
    shared.fails("57014", query)
    assert time.monotonic() - start < 10
    shared.run("RESET ALL")


# Sessions


@each_way
def test_setseed_repeats_a_shuffle(tx, way):
    steer(tx, way)
    query = f"SELECT id FROM {DROPS['join']} {ORDER} LIMIT 30"
    assert_way(tx, way, query)

    def draw(seed):
        tx.run(f"SELECT setseed({seed})")
        return tx.column(query), tx.column(query)

    first, second = draw(0.5)
    assert (first, second) == draw(0.5) != draw(0.25)
    assert first != second


def test_a_connections_first_query(shared, server, large):
    query = f"SELECT id FROM large {ORDER} LIMIT 5"
    with server.connect(shared.database) as fresh:
        assert shuffle_in(fresh, query, "ANALYZE")["Method"] == "probe"
    with server.connect(shared.database) as fresh, fresh.connection.transaction():
        fresh.run(f"DECLARE c CURSOR FOR {query}")
        assert fresh.column("FETCH ALL c")[::-1] == fresh.column("FETCH BACKWARD ALL c")


# cascade_sample.order_by_random

IDIOM = "SELECT id FROM t ORDER BY random() LIMIT 5"
TABLE = f"CREATE TABLE t AS SELECT generate_series(1, {ROWS}) AS id; ANALYZE t"
TURN_ON = "LOAD 'cascade_sample'; SET cascade_sample.order_by_random = on"


def test_order_by_random_is_served_only_on_request_and_in_no_cursor(tx):
    tx.run("LOAD 'cascade_sample'")
    assert not shuffle_in(tx, IDIOM)
    tx.run(TURN_ON)
    assert shuffle_in(tx, IDIOM)
    for kind in ("CURSOR", "SCROLL CURSOR", "NO SCROLL CURSOR WITH HOLD"):
        assert not shuffle_in(tx, f"DECLARE c {kind} FOR {IDIOM}")
    numbers = tx.column("SELECT random() FROM t ORDER BY random() LIMIT 50")
    assert numbers == sorted(numbers)


@each_shuffle
def test_order_by_random_is_uniform(tx, way):
    steer(tx, way, "cascade_sample.order_by_random=on")
    query = repeated("SELECT id FROM few WHERE trial > 0 ORDER BY random() LIMIT 2", 1000)
    assert_law(tx.column(query), ordered_law([1, 1, 1], 2))
    assert_way(tx, way, query)


@pytest.mark.parametrize("catalog", ["SELECT", "CREATE EXTENSION cascade_sample VERSION '0.2.0'"])
def test_order_by_random_does_nothing_without_its_catalog(server, catalog):
    with server.new_database(extension=False) as db:
        db.run(f"{TABLE}; {catalog}; {TURN_ON}")
        db.run("CREATE FUNCTION weighted_random(int) RETURNS int LANGUAGE sql AS 'SELECT -$1'")
        assert not shuffle_in(db, IDIOM)
        assert len(set(db.column(IDIOM))) == 5
        assert db.column("SELECT id FROM t ORDER BY weighted_random(id) LIMIT 1") == [ROWS]
        db.run(
            "CREATE EXTENSION IF NOT EXISTS cascade_sample; ALTER EXTENSION cascade_sample UPDATE"
        )
        assert shuffle_in(db, IDIOM)


def test_a_cached_plan_of_order_by_random_outlives_the_extension(db):
    steer(db, "one batch")
    db.run(f"{TABLE}; {TURN_ON}; PREPARE draw AS {IDIOM}")
    assert shuffle_in(db, "EXECUTE draw", "ANALYZE")["Rows Swept"] == ROWS
    db.run("DROP EXTENSION cascade_sample")
    assert len(set(db.column("EXECUTE draw"))) == 5
    assert not shuffle_in(db, "EXECUTE draw")


GATED = """CREATE TABLE lead AS
           SELECT id, id % 50 AS g, 1.0 + id % 7 AS w, id % 5 AS v FROM generate_series(1, 2000) id;
           CREATE TABLE side AS SELECT generate_series(0, 49) AS id;
           ALTER TABLE side ADD PRIMARY KEY (id);
           CREATE INDEX ON lead (w); CREATE INDEX ON lead (g, w); ANALYZE lead, side"""


@pytest.mark.parametrize("scan", ["auto", "sweep", "probe"])
def test_nothing_runs_behind_a_false_one_time_filter(tx, scan):
    tx.run(f"{GATED}; SET LOCAL cascade_sample.scan = {scan}")
    for fails in ("side.id / (SELECT 0) >= 0", "g = 1 / (SELECT 0)"):
        query = f"""SELECT weighted_choice(lead.id, w) FROM lead JOIN side ON side.id = v
                    WHERE (SELECT 0) <> 0 AND {fails}"""
        assert scan == "auto" or tx.scan(query)
        assert tx.value(query) is None


@pytest.mark.parametrize("scan", ["auto", "sweep", "probe"])
def test_a_weight_with_a_hashed_subquery_follows_the_outer_row(tx, scan):
    tx.run(f"{GATED}; SET LOCAL cascade_sample.scan = {scan}")
    weight = "CASE WHEN g IN (SELECT id FROM side WHERE id < outer_row) THEN -1 ELSE 1 END"
    tx.run("SAVEPOINT before")
    with pytest.raises(psycopg.errors.InvalidParameterValue):
        tx.run(
            f"""SELECT (SELECT g FROM lead ORDER BY weighted_random({weight}) LIMIT 1)
                FROM generate_series(0, 1) AS outer_row"""
        )
    tx.run("ROLLBACK TO before")


@pytest.mark.parametrize("scan", ["sweep", "probe"])
def test_a_volatile_subquery_is_not_read_again_for_each_row(tx, scan):
    tx.run(f"{GATED}; SET LOCAL cascade_sample.scan = {scan}; SET LOCAL enable_material = off")
    query = f"SELECT g FROM lead WHERE g IN (SELECT floor(random() * 40)::int) {ORDER} LIMIT 30"
    assert not tx.scan(query)
    assert len(set(tx.column(query))) == 1


PICK = "SELECT {} FROM t AS other WHERE other.shop = shops.shop"


@each_method
@pytest.mark.parametrize(
    "rest",
    [
        f", LATERAL ({PICK}) AS d(pick) WHERE pick <> -t.id",
        f", LATERAL (SELECT sum(x) FROM ({PICK}) AS s(x)) AS d(pick) WHERE pick <> -t.id",
        f", LATERAL (SELECT max(few.id + ({PICK})) FROM few) AS d(pick) WHERE pick <> -t.id",
        f"WHERE ({PICK}) % 2 = 0",
        f"JOIN (SELECT shop, ({PICK}) AS pick FROM shops GROUP BY shop) AS d ON d.shop = t.shop"
        " WHERE pick <> -t.id",
        f"""WHERE EXISTS (SELECT FROM (SELECT shop, ({PICK}) FROM shops UNION ALL TABLE few) d(a, b)
                          WHERE a = t.shop AND b > 9)""",
        f"LEFT JOIN (SELECT shop, ({PICK}) AS pick FROM shops) AS d ON d.shop = t.shop"
        " WHERE pick IS DISTINCT FROM t.id",
    ],
)
def test_a_joined_table_that_draws_for_each_of_its_rows_is_not_read_again(tx, way, rest):
    steer(tx, way)
    query = (
        f"SELECT t.id FROM t JOIN shops USING (shop) {rest} ORDER BY weighted_random(t.w) LIMIT 6"
    )
    # A subquery in FROM with a subquery of its own cannot be planned twice.
    assert bool(shuffle_in(tx, query.format("sum(id)"))) == (
        "FROM few)" not in rest and "GROUP BY" not in rest and "UNION" not in rest
    )
    for call in ("weighted_choice(id, 1)", "max(id * random())::int"):
        assert not shuffle_in(tx, query.format(call))


@each_method
def test_samples_that_the_joins_cannot_repeat_leave_the_shuffle(tx, way):
    steer(tx, way)
    pick, one = PICK.format("weighted_choice(id, 1)"), "SELECT weighted_choice(id, 1) FROM few"
    query = "SELECT {} FROM t JOIN shops {} ORDER BY weighted_random(t.w) LIMIT 6"
    assert shuffle_in(tx, query.format(f"({pick})", "USING (shop)"))
    assert shuffle_in(tx, query.format("t.id", f"USING (shop) WHERE shops.shop + 1 <> ({one})"))
    stored = query.format("t.id", "USING (shop) WHERE t.id NOT IN (TABLE d)")
    assert shuffle_in(tx, f"WITH d AS ({one}) {stored}")


@each_method
def test_a_joined_sample_of_rows_is_not_taken_twice(tx, way):
    steer(tx, way)
    query = f"SELECT id FROM t JOIN shops TABLESAMPLE BERNOULLI (50) USING (shop) {ORDER} LIMIT 6"
    assert not shuffle_in(tx, query)


@each_way
def test_a_case_guards_a_column_of_a_removed_join(tx, way):
    steer(tx, way)
    query = f"""SELECT shop, CASE WHEN shop > 0 THEN part END
                FROM t LEFT JOIN LATERAL (SELECT 100 / shop AS part) AS l ON true
                {ORDER} LIMIT 300"""
    assert_way(tx, way, query)
    assert set(tx.rows(query)) == {(shop, 100 // shop if shop else None) for shop in range(10)}
