"""What PostgreSQL can do with a type that has equality."""

import time

import pytest
from harness import Server

# 30 different sketches, each twice, with every kind of weight. The largest are TOASTed.
SKETCHES = """
    CREATE TABLE daily (s cascade_sketch, note text);
    INSERT INTO daily
    SELECT unnest(ARRAY[s, s::text::jsonb::text::cascade_sketch])
    FROM (SELECT unnest(ARRAY[cascade_sketch_agg(md5(id::text), id / 7::float8, k),
                              cascade_sketch_agg(id, id / 8.0, k),
                              cascade_sketch_agg(id, id * 2::float8 ^ (id % 70), k)])
          FROM generate_series(1, 500) AS id, generate_series(0, 450, 50) AS k
          GROUP BY k) AS made(s)"""


@pytest.mark.parametrize(
    ("settings", "strategy", "join"),
    [
        ("SET enable_sort = off", "Hashed", "Hash Join"),
        ("SET enable_hashagg = off; SET enable_hashjoin = off", "Sorted", "Merge Join"),
    ],
)
def test_grouping_and_joining(db, settings, strategy, join):
    db.run(f"{SKETCHES}; ANALYZE daily; SET enable_nestloop = off; {settings}")
    grouped = "SELECT count(*) FROM daily GROUP BY s"
    assert db.plan(grouped)[0]["Strategy"] == strategy
    assert db.column(grouped) == [2] * 30
    joined = "SELECT count(*) FROM daily AS a JOIN daily AS b USING (s)"
    assert join in [node["Node Type"] for node in db.plan(joined)]
    assert db.value(joined) == 120
    assert db.value("SELECT count(DISTINCT s) FROM daily") == 30


def test_the_operator_classes_are_valid(db):
    valid = db.column("SELECT amvalidate(oid) FROM pg_opclass WHERE opcname = 'cascade_sketch_ops'")
    assert valid == [True, True]


def test_logical_replication_with_replica_identity_full():
    with (
        Server("publisher", "wal_level=logical") as server,
        server.new_database() as source,
        server.new_database() as copy,
    ):
        source.run(f"{SKETCHES}; ALTER TABLE daily REPLICA IDENTITY FULL")
        source.run("CREATE PUBLICATION sketches FOR TABLE daily")
        # A subscription cannot make its own slot in the same cluster.
        source.run("SELECT pg_create_logical_replication_slot('copy', 'pgoutput')")
        copy.run("CREATE TABLE daily (s cascade_sketch, note text)")
        copy.run(
            f"""CREATE SUBSCRIPTION copy CONNECTION '{server.dsn(source.database)}'
                PUBLICATION sketches WITH (create_slot = false)"""
        )

        def wait_until_equal():
            query = "SELECT s::text, note FROM daily ORDER BY s, note"
            deadline = time.monotonic() + 120
            while copy.rows(query) != source.rows(query):
                assert time.monotonic() < deadline
                time.sleep(0.05)

        wait_until_equal()
        source.run("UPDATE daily SET s = s || cascade_sketch_of(0, 1, 999), note = 'late'")
        assert source.run("DELETE FROM daily WHERE cascade_k(s) >= 300").rowcount == 24
        wait_until_equal()
        server.assert_no_crash()
