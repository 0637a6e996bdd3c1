"""Compares the scans with the aggregate. To be comparable, samples here take every row."""

import psycopg
import pytest

SCHEMA = """
    CREATE FUNCTION sorted(anyarray) RETURNS anyarray LANGUAGE sql STRICT IMMUTABLE PARALLEL SAFE
        AS 'SELECT ARRAY(SELECT unnest($1) ORDER BY 1)';
    CREATE TABLE t (id int, note text, w float8);
    INSERT INTO t SELECT i, nullif(repeat('x', i % 5), ''), nullif(i % 7, 3)
    FROM generate_series(1, 300) AS i;
    CREATE INDEX by_weight ON t (w);
    CREATE TABLE p (LIKE t) PARTITION BY RANGE (id);
    CREATE TABLE p0 PARTITION OF p FOR VALUES FROM (0) TO (100);
    CREATE TABLE p1 (gone int, w float8, note text, id int) PARTITION BY LIST ((id % 2));
    ALTER TABLE p1 DROP gone;
    CREATE TABLE p10 PARTITION OF p1 FOR VALUES IN (0);
    CREATE TABLE p11 PARTITION OF p1 FOR VALUES IN (1);
    ALTER TABLE p ATTACH PARTITION p1 FOR VALUES FROM (100) TO (1000);
    INSERT INTO p TABLE t;
    CREATE INDEX ON p (w);
    CREATE FUNCTION seem_large() RETURNS void LANGUAGE sql SECURITY DEFINER AS $$
        UPDATE pg_class SET relpages = 1, reltuples = 1e5
        WHERE relkind IN ('r', 'm') AND relnamespace = 'public'::regnamespace $$;
    CREATE ROLE {role};
    ANALYZE"""

CALL = "weighted_sample_wor(id, w, 999)"
ALL = f"sorted({CALL})"
T = f"SELECT {ALL} FROM t"
P = f"SELECT {ALL} FROM p"
# Even free workers do not pay for a few rows.
WORKERS = """SET LOCAL parallel_setup_cost = 0; SET LOCAL parallel_tuple_cost = 0;
             SET LOCAL min_parallel_table_scan_size = 0; SELECT seem_large()"""


def shared_database(server, more="SELECT"):
    """The body of a fixture: one database, for tests that roll back what they do."""
    with server.new_database() as session:
        session.role = f"reader_{session.database}"
        session.run("SET temp_buffers = 100; CREATE TEMP TABLE first AS SELECT 1")
        session.run(SCHEMA.format(role=session.role))
        session.run(more)
        yield session
    server.assert_no_crash()


def reset(db):
    db.run("RESET ALL; SET temp_buffers = 100; DEALLOCATE ALL")
    warnings, db.notices[:] = db.warnings, []
    assert warnings == []


def create_caseless(db):
    if not db.value("SELECT count(*) FROM pg_collation WHERE collname = 'und-x-icu'"):
        pytest.skip("this server has no ICU")
    db.run(
        """CREATE COLLATION caseless
           (provider = icu, locale = 'und-u-ks-level2', deterministic = false)"""
    )


def outcome(db, scan, query, settings="SELECT"):
    """The rows and the method, or else the SQLSTATE."""
    db.run(f"SET LOCAL cascade_sample.scan = {scan}")
    try:
        with db.connection.transaction(force_rollback=True):
            db.run(settings)
            return db.scan(query, "VERBOSE").get("Method"), db.rows(query)
    except psycopg.Error as error:
        return error.sqlstate


def compare(db, query, best):
    """`best` is the best method that is allowed, or None, or the SQLSTATE of an error."""
    expected = outcome(db, "off", query)
    if best and best[0].isdigit():
        assert expected == best
        assert [outcome(db, scan, query) for scan in ("sweep", "probe", "auto")] == [best] * 3
        return
    method, rows = expected
    assert method is None
    for settings in ("SELECT", WORKERS):
        assert outcome(db, "sweep", query, settings) == (best and "sweep", rows)
    assert outcome(db, "auto", query)[1] == rows
    limit = "SET cascade_sample.debug_probe_limit = 20"
    for settings in ("SELECT", limit, f"{limit}; {WORKERS}")[: 3 if best == "probe" else 1]:
        method, probed = outcome(db, "probe", query, settings)
        assert (method == "probe", probed) == (best == "probe", rows)
