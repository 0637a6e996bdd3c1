"""A sample that a statement names once is drawn once, whatever the plan."""

import itertools

import pytest

ROWS, K = 120, 60

SCHEMA = f"""
    CREATE TABLE t (id int PRIMARY KEY, w int, n int DEFAULT 0);
    INSERT INTO t SELECT generate_series(1, {ROWS}), 1;
    CREATE TABLE p (LIKE t) PARTITION BY LIST ((id % 3));
    CREATE TABLE p0 PARTITION OF p FOR VALUES IN (0);
    CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);
    CREATE TABLE p2 PARTITION OF p FOR VALUES IN (2);
    INSERT INTO p TABLE t;
    CREATE TABLE parent AS SELECT * FROM t WHERE id % 2 = 0;
    CREATE TABLE child () INHERITS (parent);
    INSERT INTO child SELECT * FROM t WHERE id % 2 = 1;
    CREATE VIEW branches AS TABLE p0 UNION ALL TABLE p1 UNION ALL (TABLE p2 OFFSET 0);
    CREATE TABLE pairs AS SELECT id AS a, id AS b FROM t, generate_series(1, 3);
    CREATE INDEX ON pairs (a, b);
    CREATE INDEX ON t (w); CREATE INDEX ON p (w);
    CREATE TABLE far AS SELECT generate_series(2001, 30000) AS id;
    CREATE INDEX ON far (id);
    CREATE VIEW drawn AS SELECT unnest(weighted_sample_wor(id, w, {K})) FROM t;
    ANALYZE"""

# Each gives K different ids.
SAMPLES = {
    "plain": f"SELECT unnest(weighted_sample_wor(id, w, {K})) FROM t",
    "bounded": f"SELECT unnest(weighted_sample_bounded(id, w, {K}, 1)) FROM p",
    "proportional": f"SELECT unnest(weighted_sample_pps(id, w, {K})) FROM t",
    "seeded": f"SELECT unnest(weighted_sample_wor(id, w, {K}, 7)) FROM t",
    "k from a subquery": """SELECT unnest(weighted_sample_wor(id, w, (SELECT count(*) / 2 FROM t)))
                            FROM t""",
    "grouped": f"SELECT weighted_choice(id, w) FROM t GROUP BY id % {K}",
    "with replacement": f"SELECT (weighted_sample_wr(id, w, 2))[2] FROM t GROUP BY id % {K}",
    "by partition": f"SELECT unnest(weighted_sample_wor(id, w, {K // 3})) FROM p GROUP BY id % 3",
    "sketch": f"SELECT unnest(cascade_values(cascade_sketch_agg(id, w, {K}), 0)) FROM t",
    "merge": f"""SELECT unnest(cascade_values(cascade_merge(cascade_sketch_of(id, w, {K})), 0))
                 FROM p""",
    "window": f"SELECT unnest(weighted_sample_wor(id, w, {K}) OVER ()) FROM t LIMIT {K}",
    "sliding": """SELECT x FROM (
                       SELECT id, weighted_choice(id, w) OVER (ORDER BY id ROWS 1 PRECEDING) FROM t
                   ) AS frames(id, x) WHERE id % 2 = 0""",
    "view": "TABLE drawn",
    "random order": f"SELECT id FROM t ORDER BY weighted_random(w) LIMIT {K}",
    "random order in a call": f"""SELECT unnest((array_agg(id ORDER BY weighted_random(w)))[1:{K}])
                                  FROM t""",
    "ranks from a subquery": f"""SELECT id FROM (
                                     SELECT id, weighted_random(w) AS r FROM p0 UNION ALL
                                     SELECT id, weighted_random(w) FROM t WHERE id % 3 > 0
                                 ) AS s ORDER BY r LIMIT {K}""",
    "random order of a join": f"""SELECT id FROM p WHERE id IN (SELECT a FROM pairs)
                                  ORDER BY weighted_random(w) LIMIT {K}""",
}
UNGUARDED = f"SELECT unnest((array_agg(id ORDER BY random()))[1:{K}]) FROM t"

# Each counts K rows of {table}, which has the same ids as t.
USES = [
    "SELECT count(*) FROM {table} WHERE id NOT IN ({sample})",
    "SELECT count(*) FROM {table} WHERE id IN ({sample})",
    "SELECT count(*) FROM {table} WHERE id = ANY (ARRAY({sample}))",
    "SELECT count(*) FROM {table} WHERE id <> ALL ({sample}) IS FALSE",
    "SELECT count(*) FROM {table} WHERE NOT EXISTS (SELECT FROM ({sample}) s(x) WHERE x = id)",
    "SELECT count(x) FROM {table} LEFT JOIN ({sample}) s(x) ON x = id",
    "SELECT count(x) FROM {table} LEFT JOIN (({sample}) UNION ALL TABLE far) s(x) ON x = id",
    "SELECT count(x) / 3 FROM {table} LEFT JOIN (pairs JOIN ({sample}) s(x) ON b = x) ON a = id",
    "SELECT count(*) FROM {table} a JOIN {table} b USING (id) WHERE a.id + b.n NOT IN ({sample})",
    "SELECT count(*) FROM {table} o WHERE (SELECT o.id NOT IN (SELECT * FROM ({sample}) s))",
    "WITH s(x) AS ({sample}) SELECT count(x) FROM {table} LEFT JOIN s ON x = id",
    """WITH s(x) AS ({sample})
       SELECT count(*) FROM {table} o WHERE (SELECT sum((x = o.id)::int) FROM s) = 1""",
    """SELECT count(*) FILTER (WHERE z)
       FROM t LEFT JOIN (SELECT id, id IN ({sample}) AS b FROM {table}) AS a USING (id),
            LATERAL (SELECT a.b AS z OFFSET 0) AS l""",
    "WITH gone AS (DELETE FROM {table} WHERE id NOT IN ({sample}) RETURNING 1) "
    "SELECT count(*) FROM gone",
]
TABLES = ["t", "p", "parent", "branches"]

LOOPS = "enable_hashjoin=off enable_mergejoin=off enable_material=off enable_memoize=off"
WORKERS = "parallel_setup_cost=0 parallel_tuple_cost=0 min_parallel_table_scan_size=0"
SETTINGS = {
    "default": "",
    "loops": LOOPS,
    "loops that sort": f"{LOOPS} enable_hashagg=off",
    "partitionwise": "enable_partitionwise_aggregate=on enable_partitionwise_join=on",
    "sweeps": f"{LOOPS} cascade_sample.scan=sweep",
    "parallel sweeps": f"{WORKERS} cascade_sample.scan=sweep",
    "probes": f"{LOOPS} cascade_sample.scan=probe",
    "workers": f"{WORKERS} enable_partitionwise_aggregate=on",
}


def apply(session, settings):
    session.run("RESET ALL;" + "".join(f"SET {setting};" for setting in settings.split()))


@pytest.fixture(scope="module")
def db(server):
    with server.new_database() as session:
        session.run(SCHEMA)
        yield session
    server.assert_no_crash()


@pytest.fixture(autouse=True)
def reset(db):
    db.run("RESET ALL")


def count(session, query):
    with session.connection.transaction(force_rollback=True):
        return session.value(query)


def wrong_counts(session, sample):
    queries = (
        use.format(table=table, sample=sample)
        for use, table in itertools.product(USES, TABLES)
        if not (table == "branches" and "DELETE" in use)
    )
    return [(found, query) for query in queries if (found := count(session, query)) != K]


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_every_use_of_every_sample(db, sample, settings):
    apply(db, SETTINGS[settings])
    assert wrong_counts(db, SAMPLES[sample]) == []


@pytest.mark.parametrize("settings", ["default", "loops that sort"])
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_sample_under_a_set_operation(db, sample, settings):
    apply(db, SETTINGS[settings])
    for rest in ("UNION SELECT 0", "EXCEPT SELECT 0", "INTERSECT SELECT id FROM t"):
        for use in (USES[0], USES[5]):
            query = use.format(table="p", sample=f"({SAMPLES[sample]}) {rest}")
            assert db.value(query) == K, query


@pytest.mark.parametrize("settings", ["default", "loops that sort"])
@pytest.mark.parametrize(("operation", "rows"), [("UNION", 2), ("EXCEPT", 1), ("INTERSECT", 0)])
@pytest.mark.parametrize(
    "sample",
    [
        "SELECT weighted_choice(id, w) FROM t WHERE id % 2 = {}",
        "SELECT id FROM t WHERE id % 2 = {} ORDER BY weighted_random(w) LIMIT 1",
    ],
)
def test_a_set_operation_can_sort_its_samples(db, sample, operation, rows, settings):
    apply(db, SETTINGS[settings])
    both = f"({sample.format(0)}) {operation} ({sample.format(1)})"
    for query in (
        USES[1].format(table="t", sample=both),
        f"WITH s AS MATERIALIZED ({both}) SELECT count(*) FROM s",
    ):
        assert db.value(query) == rows, query


@pytest.mark.parametrize("sample", ["random order", "random order of a join"])
def test_random_order_is_tried_under_the_sort_and_the_shuffle(db, sample):
    query = USES[0].format(table="t", sample=SAMPLES[sample])
    for settings, method in (("sweeps", "sweep"), ("probes", "probe")):
        apply(db, SETTINGS[settings])
        assert db.scan(query)["Method"] == method
    apply(db, f"{LOOPS} cascade_sample.scan=off")
    assert not db.scan(query)
    assert wrong_counts(db, SAMPLES[sample]) == []


@pytest.mark.parametrize("settings", SETTINGS)
def test_those_uses_catch_a_sample_that_is_drawn_again(db, settings):
    apply(db, SETTINGS[settings])
    assert wrong_counts(db, UNGUARDED) != []


@pytest.mark.parametrize("sample", ["plain", "merge", "window", "sliding", "random order"])
@pytest.mark.parametrize("settings", ["loops", "workers"])
def test_a_connections_first_query(db, server, sample, settings):
    for use in USES:
        with server.connect(db.database) as fresh:
            apply(fresh, SETTINGS[settings])
            assert count(fresh, use.format(table="p", sample=SAMPLES[sample])) == K, use


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE t SET n = 9 WHERE id NOT IN ({})",
        "UPDATE p SET n = 9 WHERE id IN ({})",
        "SELECT FROM t WHERE id <> ALL ({}) FOR UPDATE",
    ],
)
def test_a_recheck_after_a_concurrent_update(db, server, statement, sample):
    blocker = "UPDATE t SET n = n + 1; UPDATE p SET n = n + 1"
    with server.connect(db.database) as fresh:
        fresh.database = db.database
        query = statement.format(SAMPLES[sample])
        assert server.after_waiting(fresh, blocker, lambda: fresh.run(query).rowcount) == K
    db.run("UPDATE t SET n = 0; UPDATE p SET n = 0")


def test_the_node_is_only_where_it_is_needed_and_can_be_explained(db):
    def nodes(query):
        return [node.get("Custom Plan Provider") for node in db.plan(query)].count("Draw Once")

    for sample in SAMPLES.values():
        assert nodes(sample) == nodes(f"SELECT count(*) FROM ({sample}) s") == 0
        assert nodes(USES[0].format(table="t", sample=sample)) == 1
    assert nodes(USES[0].format(table="t", sample=UNGUARDED)) == 0


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ARRAY(SELECT (k).x + weighted_choice(g, 1) FROM {records} GROUP BY k)",
        """SELECT (k).x FROM t
           LEFT JOIN (SELECT k, weighted_choice(g, 1) FROM {records} GROUP BY k) d(k, c)
           ON c < id""",
    ],
)
def test_explain_names_the_fields_of_a_record_that_passes_through_the_node(db, query):
    if db.version >= 18 and "JOIN" in query:
        pytest.skip("from 18, EXPLAIN cannot name the fields of a subquery's grouping key at all")
    records = """(SELECT g, information_schema._pg_expandarray(ARRAY[g]) AS k
                  FROM generate_series(1, 3) AS g) AS s"""
    plan = db.plan(query.format(records=records), "VERBOSE")
    assert "Draw Once" in [node.get("Custom Plan Provider") for node in plan]
    assert ").x" in str(plan) and ".f1" not in str(plan)


def test_a_store_that_spills(db):
    db.run("SET work_mem = '64kB'; SET enable_material = off")
    sample = "SELECT unnest(weighted_sample_wor(id, 1, 14000)) FROM far"
    query = f"""SELECT count(DISTINCT x), count(x) FROM generate_series(1, 3) AS n
                LEFT JOIN ({sample}) s(x) ON x > n"""
    assert db.rows(query) == [(14000, 42000)]


def test_each_execution_of_a_plan_draws_again(db):
    db.run(f"PREPARE again AS SELECT ARRAY({SAMPLES['plain']})")
    assert len({tuple(db.value("EXECUTE again")) for _ in range(10)}) == 10


FILTERED = f"SELECT weighted_choice(id, {{}}) AS x FROM t, generate_series(1, {K}) g GROUP BY g"


@pytest.mark.parametrize(
    "weight",
    ["w * (SELECT 1)", "(SELECT w * (SELECT 1))", "(id IN (SELECT id FROM p))::int"],
)
def test_a_pushed_down_filter_tests_the_sample_that_it_returns(db, server, weight):
    db.run(f"CREATE OR REPLACE VIEW filtered AS {FILTERED.format(weight)}")
    for source in (f"({FILTERED.format(weight)})", "filtered"):
        with server.connect(db.database) as fresh:
            found = fresh.column(f"SELECT x FROM {source} AS s WHERE x BETWEEN 31 AND 90")
        assert 30 < min(found) <= max(found) <= 90


@pytest.mark.parametrize("column", [1, 2, 3])
def test_rejoined_calls_and_their_neighbours_can_be_sorted_by(db, column):
    rows = db.rows(
        f"""SELECT (weighted_choice((id, id, 0)::t, w * (SELECT 1))).*, sum(id) FROM t
            GROUP BY id % 9 ORDER BY {column}, 4"""
    )
    assert all(row[0] == row[1] for row in rows)
    assert rows == sorted(rows, key=lambda row: (row[column - 1], row[3]))


@pytest.mark.parametrize("sample", ["SELECT weighted_choice(id, w) FROM t", "TABLE drawn"])
def test_in_a_sample_within_a_correlated_subquery(db, sample):
    db.run("SET enable_hashjoin = off")
    inner = f"SELECT sum(id * id) FROM t WHERE id IN ({sample}) AND id > -g"
    assert db.value(f"SELECT count(DISTINCT ({inner})) FROM generate_series(1, 30) g") == 1


@pytest.mark.parametrize("test", ["IN", "NOT IN"])
@pytest.mark.parametrize(
    "sample",
    [
        "SELECT weighted_choice(id, w) FROM t GROUP BY id % 2 OFFSET 0",  # the documented cure
        "SELECT x FROM (SELECT unnest(weighted_sample_wor(id, w, 2)) FROM t) s(x) WHERE x NOTNULL",
    ],
)
def test_in_a_sample_on_a_column_that_equals_an_outer_one(db, test, sample):
    query = f"""SELECT sum((SELECT count(*) FROM t WHERE id = outside.id AND id {test} ({sample})))
                FROM t AS outside"""
    expected = 2 if test == "IN" else db.value("SELECT count(*) - 2 FROM t")
    assert [db.value(query) for _ in range(10)] == [expected] * 10


def test_min_and_max_see_one_sample_even_if_their_shortcut_is_the_only_enabled_plan(db):
    db.run("SET enable_seqscan = off")
    query = """SELECT min(x) = max(x) FROM (
                   SELECT weighted_choice(id, w), 1 FROM t WHERE id > 0
                   UNION ALL SELECT id, n FROM t
               ) AS s(x, n) WHERE n = 1"""
    assert all(db.value(query) for _ in range(5))


def test_the_documented_cure_for_copied_text(db):
    db.run(
        """CREATE VIEW fenced AS SELECT (x).* FROM (
               SELECT (SELECT weighted_choice((id, id, 0)::t, random()) FROM t WHERE id > -g) AS x
               FROM generate_series(1, 9) g OFFSET 0) AS s"""
    )
    assert db.value("SELECT bool_and(id = w) FROM fenced")


def test_calls_that_differ_in_their_subqueries_stay_apart(db):
    db.run(
        """CREATE VIEW two AS SELECT weighted_sample_wor(id, w, (SELECT 3)) AS three,
                                     weighted_sample_wor(id, w, (SELECT 50)) AS a,
                                     weighted_sample_wor(id, w, (SELECT 50)) AS b FROM t"""
    )
    assert len(db.value("SELECT three FROM two WHERE cardinality(a) = 50")) == 3
    assert db.value("SELECT a <> b FROM two")
    one = "(SELECT weighted_sample_wor(id, w, 50) FROM t)"
    assert db.value(f"SELECT {one} <> {one}")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT x = x FROM (SELECT (SELECT weighted_sample_wor(id, w, 9) FROM t) AS x) AS s",
        f"SELECT x = x FROM (SELECT ARRAY({SAMPLES['k from a subquery']}) AS x) AS s",
        f"SELECT x = x FROM (SELECT (SELECT array_agg(x) FROM ({SAMPLES['plain']}) s(x)) x) s",
        "SELECT id = w FROM (SELECT (SELECT weighted_choice((id, id, 0)::t, w) FROM t).*) AS s",
        f"SELECT x = x FROM (SELECT ARRAY({SAMPLES['random order']}) AS x) AS s",
        """SELECT id = w FROM (
               SELECT (SELECT (id, id, 0)::t FROM t ORDER BY weighted_random(w) LIMIT 1).*) AS s""",
    ],
)
def test_copies_that_postgresql_makes_share_the_draw(db, query):
    assert all(db.value(query) for _ in range(5))


@pytest.mark.parametrize(
    "query",
    [
        "SELECT (SELECT {call} FROM t WHERE n > -g) FROM generate_series(1, 9) g",
        "SELECT (SELECT {call} OVER () FROM t WHERE n > -g LIMIT 1) FROM generate_series(1, 9) g",
        "SELECT (SELECT {call} FROM t GROUP BY w HAVING count(*) > g) FROM generate_series(1, 9) g",
        "SELECT (SELECT {call} FROM (SELECT * FROM t LIMIT 99 + g) t) FROM generate_series(1, 9) g",
        "SELECT s FROM generate_series(1, 9) g, LATERAL (SELECT {call} FROM t WHERE n > -g) l(s)",
        """SELECT (SELECT s FROM (SELECT {call} FROM t) d(s) WHERE g > 0)
           FROM generate_series(1, 9) g""",
        """WITH RECURSIVE r(g, s) AS (SELECT 0, NULL::int[] UNION ALL
               SELECT g + 1, d.s FROM r, (SELECT {call} OVER () FROM t LIMIT 1) d(s) WHERE g < 9)
           SELECT s FROM r WHERE g > 0""",
    ],
)
def test_a_sample_that_is_meant_to_run_again_does(db, query):
    db.run("SET enable_material = off; SET enable_sort = off")
    samples = db.column(query.format(call="weighted_sample_wor(id, w, 9)"))
    assert len(set(map(tuple, samples))) == 9


@pytest.mark.parametrize("scan", ["off", "sweep", "probe"])
@pytest.mark.parametrize(
    "query",
    [
        "SELECT ARRAY(SELECT id FROM t WHERE n > -g {order}) FROM generate_series(1, 9) g",
        """SELECT array_agg(id) FROM generate_series(1, 9) g,
           LATERAL (SELECT id FROM p WHERE n > -g {order}) l GROUP BY g""",
    ],
)
def test_a_random_order_that_is_meant_to_run_again_does(db, query, scan):
    db.run(f"SET cascade_sample.scan = {scan}")
    query = query.format(order="ORDER BY weighted_random(w) LIMIT 9")
    assert len(set(map(frozenset, db.column(query)))) == 9
    assert db.scan(query).get("Method", "off") == scan


def test_identical_calls_share_a_draw(db):
    call = "weighted_sample_wor(id, w, 9)"
    assert db.value(f"SELECT (SELECT {call} = {call} FROM t)")


def test_a_sample_joined_back_is_one_sample(db, server):
    db.run("CREATE TABLE events AS SELECT generate_series(1, 2000000) AS id, random() AS w")
    db.run("ANALYZE events")
    sample = "SELECT unnest(weighted_sample_wor(id, w, 50)) FROM events"
    for query in (
        f"SELECT count(*) FROM events WHERE id IN ({sample})",
        f"SELECT count(*) FROM events JOIN ({sample}) s(id) USING (id)",
        f"SELECT count(*) FROM events WHERE id = ANY (ARRAY({sample}))",
    ):
        for _ in range(4):
            # The first query of a session has to load the planner hook.
            with server.connect(db.database) as fresh:
                assert fresh.value(query) == 50
        assert any(
            "PARTIAL weighted_sample_wor" in str(node.get("Output")) for node in db.plan(query)
        )
