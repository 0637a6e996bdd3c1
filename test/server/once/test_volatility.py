"""The samplers are marked volatile. That lasts through a dump, and not through pg_upgrade."""

import subprocess

import pytest
from harness import Server

MADE = """
    CREATE TABLE t AS SELECT id, id % 4 AS g, 1 + id % 5 AS w FROM generate_series(1, 1000) AS id;
    CREATE VIEW v AS SELECT (SELECT weighted_choice(id, w) FROM t) AS c;
    CREATE VIEW windowed AS SELECT (SELECT weighted_choice(id, w) OVER () FROM t LIMIT 1) AS c;
    CREATE VIEW merged AS
    SELECT (SELECT cascade_merge(cascade_sketch_of(id, w, 1)) OVER () FROM t LIMIT 1) AS c"""
COPIED = [f"SELECT c = c FROM {view}" for view in ("v", "windowed", "merged")]
PLAIN = [
    "SELECT unnest(weighted_sample_wor(id, w, 4)) FROM t",
    "SELECT weighted_choice(id, w) FROM t GROUP BY g ORDER BY 1",
    "SELECT DISTINCT weighted_choice(id, w) OVER (PARTITION BY g) FROM t ORDER BY 1 LIMIT 9",
]
VOLATILE = """SELECT DISTINCT proname FROM pg_proc
              WHERE prokind = 'a' AND provolatile = 'v' ORDER BY 1"""


def first_queries(server, database, queries, *arguments):
    """Each runs in a new connection, where the library has yet to be loaded."""
    for query in queries:
        with server.connect(database) as fresh:
            yield fresh.fails(*arguments, query) if arguments else fresh.column(query)


def test_just_the_aggregates_that_draw_are_volatile(db):
    assert db.column(VOLATILE) == [
        "cascade_merge",
        "cascade_sketch_agg",
        "weighted_choice",
        *(f"weighted_sample_{kind}" for kind in ("bounded", "budget", "pps", "quota", "wor", "wr")),
    ]


def test_each_twin_is_its_original_in_all_but_name(db):
    described = """
        SELECT replace(proname, '_twin', ''), pg_get_function_arguments(p.oid), prorettype,
               proparallel, prosupport, to_jsonb(a) - 'aggfnoid'
        FROM pg_proc AS p JOIN pg_aggregate AS a ON aggfnoid = p.oid WHERE {} ORDER BY 1, 2"""
    twins = db.rows(described.format("proname ~ '_twin$' AND provolatile = 'i'"))
    assert len(twins) == 20
    assert twins == db.rows(described.format("provolatile = 'v'"))


def test_a_dump_keeps_the_mark(db, server):
    db.run(MADE)
    dump = subprocess.run(["pg_dump", server.dsn(db.database)], check=True, capture_output=True)
    assert b"_twin" not in dump.stdout
    with server.new_database(extension=False) as restored:
        psql = ["psql", "-Xq", "-v", "ON_ERROR_STOP=1", server.dsn(restored.database)]
        subprocess.run(psql, input=dump.stdout, check=True, capture_output=True)
        assert restored.column(VOLATILE) == db.column(VOLATILE)
        assert list(first_queries(server, restored.database, COPIED)) == [[True]] * 3


def test_after_pg_upgrade_a_subquery_is_refused_until_the_repair():
    with Server("upgraded") as server:
        with server.connect("postgres") as db:
            db.run(f"CREATE EXTENSION cascade_sample; {MADE}; CREATE USER anyone")
            marked = db.column(VOLATILE)
        server.control("upgrade")
        assert [len(rows) for rows in first_queries(server, "postgres", PLAIN)] == [4] * 3
        for error in first_queries(server, "postgres", COPIED, "55000"):
            assert "SELECT public.cascade_repair();" in error
        with server.connect("postgres", "anyone") as db:
            assert db.column(VOLATILE) == []
            db.run("SELECT public.cascade_repair()")
            assert db.column(VOLATILE) == marked
        assert list(first_queries(server, "postgres", COPIED)) == [[True]] * 3


@pytest.mark.parametrize("release", ["0.1.0", "0.3.0"])
def test_before_the_update_an_inlined_cte_is_refused(server, release):
    query = """WITH s AS {} (SELECT weighted_choice(id, w) AS c FROM t)
               SELECT count(DISTINCT (SELECT c FROM s WHERE n > 0)) FROM generate_series(1, 9) n"""
    with server.new_database(extension=False) as old:
        old.run(f"CREATE EXTENSION cascade_sample VERSION '{release}'; {MADE}")
        assert "ALTER EXTENSION" in old.fails("55000", query.format(""))
        assert old.value(query.format("MATERIALIZED")) == 1
        old.run("ALTER EXTENSION cascade_sample UPDATE")
        assert old.value(query.format("")) == 1
