"""Probes hold no pin between rows, keep to work_mem, and can be cancelled."""

from contextlib import ExitStack

import psycopg
import pytest
from harness import Server

TABLE = """CREATE UNLOGGED TABLE t AS
           SELECT id, id % 3 AS shop, 1 + id % 1000 * 1.5::float8 AS w, 1 + id % 7 AS tier
           FROM generate_series(1, 30000) AS id;
           CREATE INDEX by_weight ON t (w); CREATE INDEX by_tier ON t (shop, tier);
           CREATE EXTENSION pg_buffercache"""
# What follows FROM t, and the index that serves it.
SHUFFLES = {
    "an index": ("ORDER BY weighted_random(w)", "by_weight"),
    "posting lists": ("WHERE shop = 1 ORDER BY weighted_random(tier)", "by_tier"),
    "a filter": ("WHERE id % 2 = 0 ORDER BY weighted_random(w)", "by_weight"),
    "the heap": ("ORDER BY weighted_random(1)", None),
}
PINS = """SELECT coalesce(sum(pinning_backends), 0) FROM pg_buffercache
          WHERE relfilenode IN (SELECT relfilenode FROM pg_class
                                WHERE relnamespace = 'public'::regnamespace)"""
# Probes keep this memory from their first try until they end or give up.
STILL_PROBING = "SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'regions'"


@pytest.fixture(scope="module")
def small_server():
    with Server("small", "jit=off", "autovacuum=off", "shared_buffers=512kB") as running:
        yield running


@pytest.fixture(scope="module")
def session(small_server):
    with small_server.new_database() as session:
        session.run(TABLE)
        yield session


@pytest.fixture
def db(small_server, session):
    session.run("BEGIN; SET LOCAL cascade_sample.scan = probe; SELECT setseed(0.5)")
    yield session
    session.run("ROLLBACK")
    assert [notice for notice in session.notices if notice[0] == "WARNING"] == []
    small_server.assert_no_crash()


def declare(db, name):
    rest, index = SHUFFLES[name]
    node = db.scan(f"SELECT id FROM t {rest}", "COSTS")
    assert node["Method"] == "probe"
    assert index is None or index in node["Index"]
    db.run(f"DECLARE c NO SCROLL CURSOR FOR SELECT id FROM t {rest}")


def test_an_ordinary_cursor_shows_its_pin(db):
    db.run("DECLARE c CURSOR FOR SELECT id FROM t; FETCH c")
    assert db.value(PINS) > 0


@pytest.mark.parametrize("name", SHUFFLES)
def test_no_pin_is_held_between_rows(db, name):
    db.run("DELETE FROM t WHERE id % 5 = 0 AND id < 9000")
    declare(db, name)
    for rows in [1] * 20 + [300]:
        assert len(db.rows(f"FETCH {rows} FROM c")) == rows
        assert db.value(PINS) == 0
    assert db.value(STILL_PROBING) == 1


def test_more_partitions_than_buffers(small_server):
    with small_server.new_database() as db, ExitStack() as stack:
        db.run("CREATE TABLE p (id int, tenant int, w float8) PARTITION BY LIST ((id % 128))")
        partition = "CREATE TABLE p{0} PARTITION OF p FOR VALUES IN ({0});"
        db.run("".join(map(partition.format, range(128))))
        db.run(
            """INSERT INTO p SELECT id, id % 5, id FROM generate_series(1, 2560) AS id;
               CREATE INDEX ON p (tenant, w)"""
        )
        clients = [stack.enter_context(small_server.connect(db.database)) for _ in range(4)]
        for tenant, client in enumerate(clients):
            client.run(
                f"""LOAD 'cascade_sample'; SET cascade_sample.scan = probe; BEGIN;
                    DECLARE c NO SCROLL CURSOR FOR SELECT tenant FROM p WHERE tenant = {tenant}
                                                   ORDER BY weighted_random(w) LIMIT 20"""
            )
        for _ in range(2):
            for tenant, client in enumerate(clients):
                assert client.column("FETCH 10 FROM c") == [tenant] * 10
                assert client.value(STILL_PROBING) == 1


@pytest.mark.parametrize("name", SHUFFLES)
def test_memory_keeps_to_work_mem(db, name):
    """The last block may pass work_mem."""
    kilobytes = 704
    used = """SELECT sum(total_bytes) / 1024 FROM pg_backend_memory_contexts
              WHERE name IN ('regions', 'drawn places', 'weighted draws')"""
    peaks = []
    for work_mem in (kilobytes, 100 * kilobytes):
        db.run(f"SET LOCAL work_mem = {work_mem}")
        declare(db, name)
        drawn, sizes = [], []
        for _ in range(50):
            drawn += db.column("FETCH 50 FROM c")
            sizes.append(db.value(used))
        assert len(set(drawn)) == 2500
        assert db.value(STILL_PROBING) == 1
        db.run("CLOSE c")
        peaks.append(max(sizes))
    assert peaks[0] < 1.25 * kilobytes < peaks[1]


@pytest.mark.parametrize("weight", ["w", "1"])
def test_a_cancel_is_seen_while_probes_find_nothing(db, weight):
    """The filter cancels its own statement, by a function that does not look for interrupts."""
    db.run(
        """CREATE FUNCTION cancel(int) RETURNS bool STABLE STRICT LANGUAGE internal
           AS 'pg_cancel_backend'"""
    )
    pid = db.connection.info.backend_pid
    query = f"SELECT weighted_choice(id, {weight}) FROM t WHERE NOT cancel({pid} + 0 * id)"
    assert db.scan(query, "COSTS")["Method"] == "probe"
    fetched = "SELECT pg_stat_get_xact_blocks_fetched('t'::regclass)"
    before = db.value(fetched)
    db.run("SAVEPOINT s")
    with pytest.raises(psycopg.errors.QueryCanceled):
        db.run(query)
    db.run("ROLLBACK TO s")
    assert 0 < db.value(fetched) - before < 20
    assert db.value(PINS) == 0
