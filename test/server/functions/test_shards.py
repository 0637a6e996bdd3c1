"""Sampling through postgres_fdw, with a coordinator and two shard servers."""

from contextlib import ExitStack

import pytest
from harness import ROOT, Server, examples
from laws import assert_law, ordered_law

WEIGHTS = [5, 1, 2, 8, 3, 4]
COLUMNS = "id int, w float8, m mood"
SKETCH = "cascade_sketch_partitions('events', 'id', 'w', 2)"


@pytest.fixture(scope="module")
def shard_servers():
    with Server("shard1") as first, Server("shard2") as second:
        yield first, second


@pytest.fixture
def shards(db, shard_servers):
    """Rows 1 to 3 live on one shard, 4 and 5 on the other, and 6 on the coordinator."""
    mood = "CREATE TYPE mood AS ENUM ('glad')"
    db.run(
        f"""{mood}; CREATE EXTENSION postgres_fdw;
            CREATE TABLE events ({COLUMNS}) PARTITION BY RANGE (id);
            CREATE TABLE local PARTITION OF events FOR VALUES FROM (6) TO (MAXVALUE)"""
    )
    with ExitStack() as stack:
        sessions = [stack.enter_context(server.new_database()) for server in shard_servers]
        for number, bounds in enumerate(("(MINVALUE) TO (4)", "(4) TO (6)")):
            sessions[number].run(f"{mood}; CREATE TABLE part{number} ({COLUMNS})")
            db.run(
                f"""CREATE SERVER shard{number} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
                        host '{shard_servers[number].directory}', port '5432',
                        dbname '{sessions[number].database}',
                        extensions 'cascade_sample', async_capable 'true');
                    CREATE USER MAPPING FOR postgres SERVER shard{number} OPTIONS (user 'postgres');
                    CREATE FOREIGN TABLE part{number} PARTITION OF events
                        FOR VALUES FROM {bounds} SERVER shard{number}"""
            )
        db.run(
            "INSERT INTO events SELECT id, w, 'glad' FROM unnest(%s) WITH ORDINALITY t(w, id)",
            WEIGHTS,
        )
        yield sessions


def test_the_law(db, shards):
    samples = db.column(f"SELECT cascade_values({SKETCH}, NULL::int) FROM generate_series(1, 3000)")
    assert_law(samples, ordered_law(WEIGHTS, 2))
    assert db.notices == []


@pytest.mark.parametrize("analyze", ["SELECT", "ANALYZE part0, part1"])
def test_one_row_crosses_from_each_shard_and_at_the_same_time(db, shards, analyze):
    db.run(analyze)
    db.run(
        """LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0;
           SET auto_explain.log_nested_statements = on; SET auto_explain.log_analyze = on;
           SET auto_explain.log_verbose = on; SET auto_explain.log_level = notice"""
    )
    assert db.value(f"SELECT cascade_count({SKETCH})") == 6
    (plan,) = (text for _, text, _ in db.notices if "Foreign Scan" in text)
    scans = [line for line in plan.splitlines() if "Foreign Scan" in line]
    assert len(scans) == plan.count("Remote SQL: SELECT public.cascade_sketch_agg_twin(") == 2
    for scan in scans:
        assert " rows=1 loops=1)" in scan.replace("1.00 loops", "1 loops")
        assert "Async Foreign Scan" in scan or db.version < 15


def test_a_shard_that_is_down_is_an_error(db, shards, shard_servers):
    assert db.value(f"SELECT cascade_count({SKETCH})") == 6
    shard_servers[1].control("stop")
    try:
        db.fails("08001", f"SELECT {SKETCH}")
    finally:
        shard_servers[1].control("start")
    assert db.value(f"SELECT cascade_count({SKETCH})") == 6


def test_a_leaf_that_would_send_its_rows_is_named(db, shards):
    db.run("ALTER SERVER shard1 OPTIONS (DROP extensions)")
    assert db.value(f"SELECT cascade_count({SKETCH})") == 6
    ((severity, message, hint),) = db.notices
    assert severity == "WARNING"
    assert "public.part1 will send all" in message
    assert '"extensions" option' in hint

    db.notices.clear()
    by_mood = SKETCH.replace("'id'", "'m'")
    assert db.value(f"SELECT cascade_values({by_mood})") == ["glad", "glad"]
    assert len(db.notices) == 2


@pytest.mark.parametrize(
    "wrapper",
    [
        "CREATE VIEW whole AS TABLE part0 UNION ALL TABLE part1",
        f"""ALTER TABLE events DETACH PARTITION part0; ALTER TABLE events DETACH PARTITION part1;
            CREATE TABLE whole ({COLUMNS});
            ALTER TABLE part0 INHERIT whole; ALTER TABLE part1 INHERIT whole""",
    ],
    ids=["view", "inheritance"],
)
def test_tables_that_would_send_their_rows_are_named_behind_any_relation(db, shards, wrapper):
    db.run(wrapper)
    assert db.value(f"SELECT cascade_count({SKETCH.replace('events', 'whole')})") == 5
    assert [message.split()[2] for _, message, _ in db.notices] == ["public.part0", "public.part1"]


def test_a_pushed_down_sample_stays_so_and_is_drawn_once(db, shards):
    query = """SELECT count(DISTINCT x) FROM generate_series(1, 50) AS n
               LEFT JOIN (SELECT weighted_choice(id, w) AS x FROM part0) AS s ON x > -n"""
    db.run("SET enable_material = off")
    assert any("weighted_choice" in node.get("Remote SQL", "") for node in db.plan(query))
    assert db.value(query) == 1


@pytest.mark.parametrize(
    "blocker",
    [
        "TRUNCATE p0; INSERT INTO p0 SELECT 2 * generate_series(1, 500), 1",
        "ALTER TABLE p ALTER w TYPE bigint",
    ],
)
@pytest.mark.parametrize("relation", ["p", "over_p"])
def test_rows_are_not_lost_to_a_concurrent_truncation_or_rewrite(db, server, relation, blocker):
    db.run(
        """CREATE TABLE p (id int, w int) PARTITION BY LIST ((id % 2));
           CREATE TABLE p0 PARTITION OF p FOR VALUES IN (0);
           CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);
           INSERT INTO p SELECT generate_series(1, 1000), 1;
           CREATE VIEW over_p AS SELECT id FROM p"""
    )
    weight = "w" if relation == "p" else "id"
    query = f"SELECT cascade_count(cascade_sketch_partitions('{relation}', 'id', '{weight}', 5))"
    assert server.after_waiting(db, blocker, lambda: db.value(query)) == 1000


def test_otherwise_it_sees_what_the_calling_query_sees(db, server):
    db.run("CREATE TABLE t AS SELECT 1 AS id")
    query = "SELECT cascade_count(cascade_sketch_partitions('t', 'id', 'id', 5))"
    assert (
        server.after_waiting(db, "LOCK t; INSERT INTO t VALUES (2)", lambda: db.value(query)) == 1
    )


def test_foreign_partitions_draw_independently_under_one_seed(db, shards):
    db.run(
        """TRUNCATE events; INSERT INTO events SELECT id, w, 'glad'
           FROM unnest('{1, 4}'::int[]) AS id, generate_series(1, 1000) AS w;
           ANALYZE events, part0, part1; SET enable_partitionwise_aggregate = on"""
    )
    query = "SELECT weighted_sample_wor(w, 1, 5, {}) FROM events WHERE id < 6 GROUP BY id"
    first, second = db.column(query.format(7))
    assert first != second
    remote = [node["Remote SQL"] for node in db.plan(query.format("id")) if "Remote SQL" in node]
    assert ["weighted_sample_wor" in text for text in remote] == [True, True]


def test_the_documented_examples(db, shards):
    alter_server, union = examples(ROOT / "docs/scale-out.md", "pgsql")
    db.run("ALTER SERVER shard0 OPTIONS (DROP extensions, DROP async_capable)")
    db.run(alter_server)
    remote = [node["Remote SQL"] for node in db.plan(union) if "Remote SQL" in node]
    assert ["cascade_sketch_agg" in query for query in remote] == [True, True]
    assert db.value("SELECT cascade_count(%s)", db.value(union)) == 4


@pytest.mark.parametrize("relation, rows", [("part0", 3), ("events", 6)])
def test_a_shuffle_pulls_every_row_and_is_exact(db, shards, relation, rows):
    query = f"SELECT id FROM {relation} WHERE w > 0 ORDER BY weighted_random(w) LIMIT 2"
    for method in ("sweep", "probe", "auto"):
        db.run(f"SET cascade_sample.scan = {method}")
        plan = db.plan(query)
        scans = [node for node in plan if "Remote SQL" in node]
        assert [scan["Actual Rows"] for scan in scans] == ([3] if rows == 3 else [3, 2])
        assert all(
            scan["Remote SQL"].endswith("WHERE ((w > 0::double precision))") for scan in scans
        )
        assert [node["Node Type"] for node in plan].count("Sort") == 1
        assert not any("Method" in node for node in plan)

    for number, shard in enumerate(shards):
        shard.run("DROP EXTENSION cascade_sample")
        db.run(f"ALTER SERVER shard{number} OPTIONS (DROP extensions)")
    trial = query.replace("w > 0", "w > -n")
    samples = db.column(f"SELECT ARRAY({trial}) FROM generate_series(1, 600) AS n")
    assert_law(samples, ordered_law(WEIGHTS[:rows], 2))


def test_the_consistent_union_with_zero_weights_and_repeated_keys(db, shards):
    (union,) = examples(ROOT / "docs/scale-out.md", "pgsql tickets")
    whole = """SELECT weighted_sample_consistent(id, w, 50, 2026)
               FROM (TABLE part0 UNION ALL TABLE part1) AS whole"""
    db.run("ALTER TABLE events DETACH PARTITION part0; ALTER TABLE events DETACH PARTITION part1")
    db.run("INSERT INTO part0 VALUES (7, 0), (8, NULL), (4, 0)")
    assert db.column(union) == db.value(whole)
    assert sorted(db.column(union)) == [1, 2, 3, 4, 5]

    for number, shard in enumerate(shards):
        shard.run(
            f"""INSERT INTO part{number}
                SELECT 10 + 2 * i + {number}, i % (7 + {number})
                FROM generate_series(1, 900) AS i"""
        )
    for analyze in ("SELECT", "ANALYZE part0, part1"):
        db.run(analyze)
        assert db.column(union) == db.value(whole)
        assert [node["Actual Rows"] for node in db.plan(union) if "Remote SQL" in node] == [50, 50]

    shards[0].run("INSERT INTO part0 VALUES (9, 1e9), (9, 2e9)")
    db.fails("22023", union)


def test_names_stay_names(db):
    table, value, weight = '"t""; DROP TABLE x; --"', "v'; $1 --", 'w"; --'
    db.run(
        f"""CREATE SCHEMA "s;'"; SET search_path = "s;'", public;
            CREATE TABLE {table} ("{value}" text, "w""; --" int) PARTITION BY LIST ("{value}");
            CREATE TABLE "$1"" UNION" PARTITION OF {table} DEFAULT;
            INSERT INTO {table} VALUES ('a', 1)"""
    )
    query = "SELECT cascade_values(cascade_sketch_partitions(%s, %s, %s, 5))"
    assert db.value(query, table, value, weight) == ["a"]
    db.fails("42703", query, table, "row_to_json", weight)


def test_plain_empty_nested_and_very_many_leaves(db):
    count = "SELECT cascade_count(cascade_sketch_partitions(%s, 'id', 'id', 5))"
    db.run("CREATE TABLE tree (id int) PARTITION BY LIST (id)")
    assert db.value(count, "tree") is None
    db.run("CREATE TABLE branch PARTITION OF tree DEFAULT PARTITION BY LIST (id)")
    for leaf in range(1, 501):
        db.run(f"CREATE TABLE leaf{leaf} PARTITION OF branch FOR VALUES IN ({leaf})")
    db.run("INSERT INTO tree SELECT generate_series(1, 400)")
    db.run("CREATE TABLE plain AS SELECT generate_series(1, 7) AS id; SET max_stack_depth = 100")
    assert [db.value(count, name) for name in ("tree", "leaf1", "plain")] == [400, 1, 7]


def test_the_callers_rights_and_row_security_apply(db):
    role = f"reader_{db.database}"
    values = "SELECT cascade_values(cascade_sketch_partitions(%s, 'id', 'id', 9))"
    db.run(
        f"""CREATE ROLE {role};
            CREATE TABLE tree (id int) PARTITION BY LIST (id);
            CREATE TABLE branch PARTITION OF tree DEFAULT PARTITION BY LIST (id);
            CREATE TABLE leaf PARTITION OF branch DEFAULT;
            INSERT INTO tree VALUES (1), (2);
            GRANT SELECT ON tree TO {role}; SET ROLE {role}"""
    )
    assert "leaf" in db.fails("42501", values, "tree")
    db.run(
        f"""RESET ROLE; GRANT SELECT ON leaf TO {role}; ALTER TABLE leaf ENABLE ROW LEVEL SECURITY;
            CREATE POLICY only_one ON leaf USING (id = 1); SET ROLE {role}"""
    )
    assert db.value(values, "tree") == ["1"]
    for parent in ("tree", "branch"):
        db.run(f"RESET ROLE; ALTER TABLE {parent} ENABLE ROW LEVEL SECURITY")
        assert sorted(db.value(values, "tree")) == ["1", "2"]
        db.run(f"SET ROLE {role}")
        for relation in ("tree", "leaf"):
            assert "row-level security" in db.fails("42501", values, relation)
        db.run(f"RESET ROLE; ALTER TABLE {parent} DISABLE ROW LEVEL SECURITY")
