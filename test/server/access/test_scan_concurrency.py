"""The scans beside other transactions, on a standby, and after errors."""

import random
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from harness import Server, private_kilobytes

SCANS = ["sweep", "probe"]
# The scan, the weight, and what follows the table.
SHAPES = {
    "a sweep": ("sweep", "w", ""),
    "probes": ("probe", "w", ""),
    "a tenant": ("probe", "w", "WHERE shop = 1"),
    "equal weights": ("probe", "1", ""),
    "a tenant's equal weights": ("probe", "1", "WHERE shop = 1"),
    "groups": ("sweep", "w", "GROUP BY shop"),
}
TABLE = """CREATE TABLE t (id serial PRIMARY KEY, w float8, version int DEFAULT 0,
                           shop int DEFAULT 1) WITH (fillfactor = 80);
           INSERT INTO t (w, shop) SELECT 1 / (1 - random()), i % 7 FROM generate_series(1, 3000) i;
           CREATE INDEX ON t (w); ANALYZE t"""


@pytest.fixture
def db(db):
    db.run(TABLE)
    return db


@pytest.mark.parametrize("shape", list(SHAPES)[:4])
def test_a_sample_holds_only_rows_of_its_snapshot_and_none_twice(db, server, shape):
    scan, weight, rest = SHAPES[shape]
    db.run("CREATE INDEX ON t (shop, w)")
    done = threading.Event()

    def churn():
        choose = random.Random(1)
        with server.connect(db.database) as other:
            while not done.is_set():
                some = f"id % 20 = {choose.randrange(20)}"
                other.run(
                    f"UPDATE t SET w = 1 / (1 - random()), version = version + 1 WHERE {some}"
                )
                other.run(f"UPDATE t SET version = version + 1 WHERE {some}")
                other.run("DELETE FROM t WHERE id IN (SELECT id FROM t ORDER BY w DESC LIMIT 20)")
                other.run("INSERT INTO t (w) SELECT 1 / (1 - random()) FROM generate_series(1, 20)")
                other.run("VACUUM (INDEX_CLEANUP on) t")

    call = f"SELECT weighted_sample_wor((id, w, version)::text, {weight}, 40) FROM t {rest}"
    db.run(f"SET cascade_sample.scan = {scan}")
    assert db.scan(call)["Method"] == scan
    seen = set()
    with ThreadPoolExecutor() as pool:
        writer = pool.submit(churn)
        try:
            for _ in range(60):
                db.run("BEGIN ISOLATION LEVEL REPEATABLE READ")
                visible = set(db.column(f"SELECT (id, w, version)::text FROM t {rest}"))
                for sample in (db.value(call) for _ in range(15)):
                    assert len(set(sample)) == 40
                    assert set(sample) <= visible
                db.run("COMMIT")
                seen |= visible
        finally:
            done.set()
        writer.result()
    assert len(seen) > len(visible) * 4 / 3


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("write_first", [False, True])
def test_write_skew_aborts_even_from_a_cached_plan(db, server, shape, write_first):
    scan, weight, rest = SHAPES[shape]
    db.run("CREATE INDEX ON t (shop, w)")
    with server.connect(db.database) as other:
        for session in (db, other):
            session.run(
                f"""SET cascade_sample.scan = {scan}; PREPARE draw AS
                    SELECT weighted_choice(id, {weight}) FROM t {rest}"""
            )
            assert session.scan("EXECUTE draw")["Method"] == scan
            session.run("BEGIN ISOLATION LEVEL SERIALIZABLE")
        steps = ["EXECUTE draw", "INSERT INTO t (w) VALUES (1e-9)"]
        with pytest.raises(psycopg.errors.SerializationFailure):
            for step in [*(steps[::-1] if write_first else steps), "COMMIT"]:
                db.run(step)
                other.run(step)


@pytest.mark.parametrize("scan", SCANS)
def test_errors_and_cancels_leave_no_pin_and_no_memory(db, scan):
    db.run(f"CREATE EXTENSION pg_buffercache; SET cascade_sample.scan = {scan}")
    db.run(
        """CREATE FUNCTION fail(times int) RETURNS int LANGUAGE plpgsql AS $$
           DECLARE caught int := 0;
           BEGIN
               FOR attempt IN 1..times LOOP
                   BEGIN
                       PERFORM weighted_sample_wor(id::text, w, 99) FROM t WHERE 1 / (id % 5) >= 0;
                   EXCEPTION WHEN division_by_zero THEN caught := caught + 1;
                   END;
               END LOOP;
               RETURN caught;
           END $$"""
    )
    db.run("SELECT fail(2000)")
    before = private_kilobytes(db)
    assert db.value("SELECT fail(30000)") > 29_000
    assert private_kilobytes(db) - before < 500

    endless = """SELECT count((SELECT weighted_choice(id, w) FROM t WHERE id > -n))
                 FROM (SELECT generate_series(1, 2000000000) AS n) AS series"""
    assert db.scan(endless, "COSTS")["Method"] == scan
    threading.Timer(0.2, db.connection.cancel).start()
    db.fails("57014", endless)
    pins = """SELECT sum(pinning_backends) FROM pg_buffercache
              WHERE relfilenode IN (pg_relation_filenode('t'), pg_relation_filenode('t_w_idx'))
                AND reldatabase = (SELECT oid FROM pg_database
                WHERE datname = current_database())"""
    assert db.value(pins) == 0
    assert db.warnings == []


def test_a_sweep_counts_in_the_tables_statistics(db):
    read = "SELECT seq_tup_read FROM pg_stat_xact_user_tables WHERE relname = 't'"
    with db.connection.transaction():
        before = db.value(read)
        db.run("SET cascade_sample.scan = sweep; SELECT weighted_choice(id, w) FROM t")
        assert db.value(read) - before == 3000


def test_a_standby():
    standby = Server("standby")
    with Server("primary") as primary, primary.new_database() as db:
        db.run(TABLE + "; DELETE FROM t WHERE id > 30; UPDATE t SET version = 1")
        data = standby.directory / "data"
        command = [
            "pg_basebackup",
            "-R",
            "-N",
            "-c",
            "fast",
            "-D",
            data,
            "-d",
            primary.dsn("postgres"),
        ]
        subprocess.run(command, check=True)
        subprocess.run(
            ["chown", "-R", f"--reference={primary.directory}", standby.directory], check=True
        )
        with standby, standby.connect(db.database) as reader:
            assert reader.value("SELECT pg_is_in_recovery()")
            query = "SELECT weighted_sample_wor(id, w, 50) FROM t"
            for scan in SCANS:
                reader.run(f"SET cascade_sample.scan = {scan}")
                assert reader.scan(query)["Method"] == scan
                assert sorted(reader.value(query)) == list(range(1, 31))
                shuffled = "SELECT id FROM t ORDER BY weighted_random(w) LIMIT 50"
                assert reader.scan(shuffled)["Method"] == scan
                assert sorted(reader.column(shuffled)) == list(range(1, 31))
