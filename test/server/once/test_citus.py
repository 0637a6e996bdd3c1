"""Shapes that Citus would draw more than once are refused. A copy of its catalog stands for it."""

import re

import pytest

# The constraint supplies the text by which Citus names the first column.
SCHEMA = """
    CREATE TABLE plain AS SELECT id, id % 4 AS g, 1 + id % 5 AS w FROM generate_series(1, 20) AS id;
    CREATE TABLE sharded AS TABLE plain;
    CREATE TABLE reference AS TABLE plain;
    CREATE TABLE keys (id int CHECK (id IS NULL));
    SET allow_system_table_mods = on;
    CREATE TABLE pg_catalog.pg_dist_partition (logicalrelid regclass, partkey text);
    CREATE UNIQUE INDEX pg_dist_partition_logical_relid_index ON pg_dist_partition (logicalrelid);
    INSERT INTO pg_dist_partition
    SELECT 'sharded'::regclass, substring(conbin::text FROM '{VAR [^}]*}')
    FROM pg_constraint WHERE conrelid = 'keys'::regclass
    UNION ALL SELECT 'reference', NULL"""

GROUPED = "SELECT g, weighted_choice(id, w) AS c FROM reference GROUP BY g"
RANKED = "SELECT id, weighted_random(w) AS r FROM reference"
MERGED = "cascade_merge(cascade_sketch_of(id, w, 1))"
SEEDED = "SELECT weighted_choice(id, w, 7) FROM reference WHERE g = sharded.g"


@pytest.fixture(scope="module")
def database(server):
    with server.new_database() as session:
        session.run(SCHEMA)
    yield session.database
    server.assert_no_crash()


@pytest.fixture
def db(server, database):
    with server.connect(database) as session, session.connection.transaction(force_rollback=True):
        yield session


@pytest.mark.parametrize(
    ("query", "hint"),
    [
        (f"SELECT c FROM sharded JOIN ({GROUPED}) AS s USING (g)", "MATERIALIZED"),
        (f"SELECT r FROM sharded LEFT JOIN ({RANKED}) AS s USING (id)", "MATERIALIZED"),
        (f"SELECT id FROM sharded WHERE (g, id) NOT IN ({GROUPED})", "MATERIALIZED"),
        (f"DELETE FROM sharded WHERE (g, id) IN ({GROUPED})", "MATERIALIZED"),
        (f"SELECT FROM sharded, (SELECT DISTINCT c FROM ({GROUPED}) AS s) AS d", "MATERIALIZED"),
        ("SELECT ((SELECT weighted_choice(t, w) FROM sharded AS t)).*", "Move it to FROM"),
        ("SELECT ((SELECT weighted_choice(t, w) FROM reference AS t)).*", "Move it to FROM"),
        ("SELECT (weighted_choice(t, w) OVER ()).* FROM sharded AS t", "Draw in a subquery"),
        (f"SELECT {MERGED} FROM sharded HAVING cascade_k({MERGED}) = 1", "Draw in a subquery"),
        ("SELECT weighted_choice(g, w, 7) FROM sharded GROUP BY id", "seed of its own"),
        ("SELECT weighted_choice(g, w, 7) OVER (PARTITION BY id) FROM sharded", "seed of its own"),
        (f"SELECT ({SEEDED}) FROM sharded", "seed of its own"),
    ],
)
def test_a_shape_is_refused_only_on_the_tables_of_citus(server, database, query, hint):
    with server.connect(database) as session:
        assert hint in session.fails("0A000", query)
        assert session.plan(
            query.replace("sharded", "plain").replace("reference", "plain"), "COSTS"
        )


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        (f"WITH s AS MATERIALIZED ({GROUPED}) SELECT c FROM sharded JOIN s USING (g)", 20),
        (f"SELECT c FROM sharded JOIN ({GROUPED.replace('reference', 'plain')}) s USING (g)", 20),
        (f"SELECT c FROM sharded JOIN ({GROUPED.replace('reference', 'sharded')}) s USING (g)", 20),
        (f"SELECT c FROM reference JOIN ({GROUPED}) AS s USING (g)", 20),
        (f"SELECT r FROM sharded JOIN ({RANKED} ORDER BY r LIMIT 3) AS s USING (id)", 3),
        (f"SELECT g, id FROM sharded UNION ALL {GROUPED}", 24),
        (f"INSERT INTO sharded SELECT c FROM plain JOIN ({GROUPED}) s USING (g) RETURNING 1", 20),
        ("SELECT id FROM sharded WHERE id = (SELECT weighted_choice(id, w) FROM reference)", 1),
        (f"SELECT FROM sharded, LATERAL ({RANKED} WHERE g = sharded.g) AS s", 100),
        ("SELECT (s.c).* FROM (SELECT weighted_choice(t, w) FROM sharded AS t) AS s(c)", 1),
        ("SELECT (weighted_choice(t, w) OVER ()).* FROM reference AS t", 20),
        ("SELECT weighted_choice(id, w, 7 ORDER BY id) FROM sharded GROUP BY g", 4),
        ("SELECT weighted_choice(g, w, id ORDER BY g) FROM sharded GROUP BY id", 20),
    ],
)
def test_what_citus_draws_once_is_allowed(db, query, rows):
    assert len(db.rows(query)) == rows


@pytest.mark.parametrize(
    "query",
    [
        "SELECT weighted_choice(id, w) FROM plain",
        "SELECT id FROM plain ORDER BY weighted_random(w) LIMIT 1",
        "SELECT (SELECT weighted_choice(id, w) OVER () FROM plain LIMIT 1)",
    ],
)
def test_the_private_list_of_a_node_starts_with_a_pointer(db, query):
    """Citus follows it in any extension's node, and an integer there crashes the server."""
    trees = []
    db.connection.add_notice_handler(lambda notice: trees.append(notice.message_detail or ""))
    db.run(
        """SET cascade_sample.scan = sweep; SET client_min_messages = log;
           SET debug_print_plan = on"""
    )
    db.run(query)
    starts = re.findall(r":custom_private\s+(<>|\(\s*.)", "".join(trees))
    assert starts
    assert all(start == "<>" or start[-1] in "({" for start in starts), starts
