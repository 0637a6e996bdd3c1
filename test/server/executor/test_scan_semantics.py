"""A scan gives what the aggregate gives."""

import re

import pytest
from comparisons import ALL, CALL, WORKERS, P, T, compare, reset, shared_database

SECURED = """ALTER TABLE {0} ENABLE ROW LEVEL SECURITY; CREATE POLICY odd ON {0} USING (id % 2 = 1);
             GRANT SELECT ON {0} TO {{role}};
             CREATE FUNCTION leaks(id int) RETURNS bool LANGUAGE plpgsql STABLE COST 0.0001
                 AS 'BEGIN ASSERT id % 2 = 1; RETURN true; END'; SET ROLE {{role}}"""
RESCANS = """SELECT (SELECT cardinality(weighted_sample_wor(id, w, n - 5)) FROM p
                     WHERE id BETWEEN n AND 2 * n {}) FROM generate_series(5, 205, 25) AS n"""
BY_SIZE = """CREATE FUNCTION backwards(float8, float8) RETURNS int LANGUAGE sql IMMUTABLE
                 AS 'SELECT btfloat8cmp($2, $1)';
             CREATE OPERATOR CLASS backwards FOR TYPE float8 USING btree AS OPERATOR 1 >,
                 OPERATOR 2 >=, OPERATOR 3 =, OPERATOR 4 <=, OPERATOR 5 <,
                 FUNCTION 1 backwards(float8, float8)"""


def reindexed(definition):
    return f"DROP INDEX by_weight; CREATE INDEX ON t {definition}"


# A set-up, a query, and the best method that is allowed. Some queries are errors.
CASES = {
    "plain": ("", T, "probe"),
    "partitioned": ("", P, "probe"),
    "whole rows": ("", "SELECT sorted(weighted_sample_wor(t, w, 999))::text FROM t", "probe"),
    "rows of partitions": (
        "",
        "SELECT sorted(weighted_sample_wor(p, w, 999))::text FROM p",
        "probe",
    ),
    "system columns": (
        "",
        "SELECT sorted(weighted_sample_wor((tableoid, ctid)::text, w, 999)) FROM p",
        "probe",
    ),
    "NULL values": ("", "SELECT sorted(weighted_sample_bounded(note, w, 999, 2)) FROM t", "probe"),
    "a sketch": ("", "SELECT cascade_total_weight(cascade_sketch_agg(id, w, 3)) FROM p", "sweep"),
    "no right": ("SET ROLE {role}", T, "42501"),
    "no right to a column": ("GRANT SELECT (id) ON t TO {role}; SET ROLE {role}", T, "42501"),
    "no right to the parent": (
        "GRANT SELECT ON p0, p10, p11 TO {role}; SET ROLE {role}",
        P,
        "42501",
    ),
    "rights to columns": ("GRANT SELECT (id, w) ON p TO {role}; SET ROLE {role}", P, "probe"),
    "no right to the aggregate": (
        """GRANT SELECT ON t TO {role};
           REVOKE ALL ON FUNCTION weighted_sample_wor(anynonarray, "any", bigint) FROM public;
           SET ROLE {role}""",
        T,
        "42501",
    ),
    "row security": (SECURED.format("t"), f"{T} WHERE leaks(id)", "probe"),
    "a parent's row security": (
        SECURED.format("p"),
        f"SELECT sorted({CALL} FILTER (WHERE leaks(id))) FROM p WHERE leaks(id)",
        "probe",
    ),
    "a view": ("CREATE VIEW v AS SELECT * FROM t WHERE id > 9", f"SELECT {ALL} FROM v", "probe"),
    "a security barrier": (
        "CREATE VIEW v WITH (security_barrier) AS SELECT * FROM t WHERE id > 9",
        f"SELECT {ALL} FROM v",
        None,
    ),
    "a materialized view": (
        "CREATE MATERIALIZED VIEW m AS TABLE t; CREATE INDEX ON m (w)",
        f"SELECT {ALL} FROM m",
        "probe",
    ),
    "an unfilled one": (
        "CREATE MATERIALIZED VIEW m AS TABLE t WITH NO DATA",
        f"SELECT {ALL} FROM m",
        "55000",
    ),
    "a column added later": (
        """ALTER TABLE t ADD v numeric DEFAULT 2.5; INSERT INTO t VALUES (0, '', 1, 0);
           CREATE INDEX ON t (v)""",
        "SELECT sorted(weighted_sample_wor(v, v, 999)) FROM t",
        "probe",
    ),
    "a dropped column": ("ALTER TABLE t DROP note; INSERT INTO t VALUES (0, 1)", T, "probe"),
    "a generated column": (
        "ALTER TABLE t ADD v float8 GENERATED ALWAYS AS (w * (id % 2)) STORED",
        "SELECT sorted(weighted_sample_wor(id, v, 999)) FROM t",
        "sweep",
    ),
    "a virtual column": (
        "ALTER TABLE t ADD v float8 GENERATED ALWAYS AS (w * (id % 2)) VIRTUAL",
        "SELECT sorted(weighted_sample_wor(v, v, 999)) FROM t",
        "sweep",
    ),
    "NULLs at fixed offsets": (
        """CREATE TABLE f AS SELECT nullif(id % 2, 0)::int2 a, 1 b, 1 c, 1 d, 1 e, 1 f, 1 g, 1 h,
               nullif(id % 3, 0) i, id, w, w::numeric AS n, nullif(id % 5, 0) z FROM t""",
        "SELECT sorted(weighted_sample_wor(n, w, 999)) FROM f",
        "sweep",
    ),
    "TOASTed weights and values": (
        """CREATE TABLE f (w numeric, body text); ALTER TABLE f ALTER body SET STORAGE external;
           INSERT INTO f SELECT repeat('7', 4000 * i)::numeric, repeat(i::text, 9000)
           FROM generate_series(1, 5) AS i; CREATE INDEX ON f (w)""",
        "SELECT sorted(weighted_sample_wor(body, w, 9)) FROM f",
        "probe",
    ),
    "computed weights of every length": (
        "",
        "SELECT cascade_total_weight(cascade_sketch_agg(id, 7::numeric ^ id, 3)) FROM t",
        "sweep",
    ),
    "a domain": ("CREATE DOMAIN d AS numeric; ALTER TABLE t ALTER w TYPE d", T, "probe"),
    "an empty table": ("TRUNCATE t", T, "probe"),
    "no live rows": ("DELETE FROM t", T, "probe"),
    "no positive weight": ("UPDATE t SET w = nullif(0, id % 2)", T, "probe"),
    "no positive choice": ("UPDATE t SET w = 0", "SELECT weighted_choice(id, w) FROM t", "probe"),
    "a k of zero": ("", "SELECT weighted_sample_wr(id, w, 0) FROM t", "probe"),
    "a bad k": ("", "SELECT weighted_sample_wor(id, w, -1) FROM t", "22023"),
    "a bad k and no rows": (
        "",
        "SELECT weighted_sample_wor(id, w, -1) FROM t WHERE id < 0",
        "probe",
    ),
    "a k that would fail": (
        "CREATE TEMP TABLE t (LIKE p); CREATE INDEX ON t (w)",
        "SELECT weighted_sample_wor(id, w, (SELECT 1 / count(*) FROM t)) FROM t",
        "probe",
    ),
    "a k that would fail, and no rows": (
        "",
        "SELECT weighted_sample_wor(id, w, current_setting('app.k')::int) FROM t WHERE id < 0",
        "probe",
    ),
    "a FILTER that would fail, and no rows": (
        "",
        f"SELECT {CALL} FILTER (WHERE id = current_setting('app.k')::int) FROM t WHERE id < 0",
        "probe",
    ),
    "too large a k": ("", "SELECT weighted_sample_wr(id, w, 200000000) FROM t", "54000"),
    "a k from a subquery": (
        "",
        "SELECT cardinality(weighted_sample_wor(id, w, (SELECT 7))) FROM t",
        "probe",
    ),
    "a k from a column": ("", "SELECT weighted_sample_wor(id, w, id) FROM t", "22023"),
    "no partitions": ("DROP TABLE p0, p1", P, None),
    "all pruned": ("", f"{P} WHERE id < -5", None),
    "pruned at the start": ("", f"{P} WHERE id < length(current_database())", "probe"),
    "all pruned at the start": ("", f"{P} WHERE id < -length(current_database())", "probe"),
    "pruned while running": ("", f"{P} WHERE id > (SELECT 150)", "probe"),
    "a partition with no index": ("CREATE TABLE c AS TABLE t; ALTER TABLE c INHERIT t", T, "sweep"),
    "inheritance": (
        """CREATE TABLE c (more int, LIKE t); INSERT INTO c SELECT 0, -id, note, w FROM t;
           ALTER TABLE c INHERIT t; CREATE INDEX ON c (w)""",
        T,
        "probe",
    ),
    "ONLY": (
        "CREATE TABLE c AS TABLE t; ALTER TABLE c INHERIT t",
        f"SELECT {ALL} FROM ONLY t",
        "probe",
    ),
    "a foreign partition": (
        """CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
           CREATE FOREIGN TABLE f () INHERITS (t) SERVER files
               OPTIONS (program 'echo 0,x,1', format 'csv')""",
        T,
        None,
    ),
    "the heap under another name": (
        """CREATE ACCESS METHOD other TYPE TABLE HANDLER heap_tableam_handler;
           CREATE TABLE o USING other AS TABLE t""",
        f"SELECT {ALL} FROM o",
        "sweep",
    ),
    "TABLESAMPLE": ("", f"{T} TABLESAMPLE bernoulli (50) REPEATABLE (1)", None),
    "a temporary table": ("CREATE TEMP TABLE t AS TABLE p; CREATE INDEX ON t (w)", T, "probe"),
    "a false filter": ("", f"{T} WHERE false", None),
    "a filter with no columns": ("", f"{T} WHERE now() < '2000-01-01'", "probe"),
    "one that is true": ("", f"{P} WHERE now() > '2000-01-01'", "probe"),
    "one that is NULL": ("", f"{P} WHERE current_setting('app.k', true) = ''", "probe"),
    "one that guards a failing k": (
        "",
        """SELECT weighted_sample_wor(id, w, current_setting('app.k')::int) FROM t
           WHERE now() < '2000-01-01'""",
        "probe",
    ),
    "one that guards a failing filter": (
        "",
        f"{T} WHERE w > 1 / (id - 9) AND now() < '2000-01-01'",
        "probe",
    ),
    "one that fails": ("TRUNCATE t", f"{T} WHERE current_setting('app.k') = ''", "42704"),
    "one from an outer row": (
        "",
        f"SELECT ({P} WHERE nullif(n, 3) % 2 = 1) FROM generate_series(0, 5) AS n",
        "probe",
    ),
    "one from a subquery": ("", f"{T} WHERE EXISTS (SELECT FROM p WHERE id = 9)", "probe"),
    "one in a policy": (
        """ALTER TABLE t ENABLE ROW LEVEL SECURITY; GRANT SELECT ON t TO {role};
           CREATE POLICY never ON t USING (current_user = 'nobody'); SET ROLE {role}""",
        T,
        "probe",
    ),
    "a subquery in the filter": (
        "",
        f"{T} WHERE id NOT IN (SELECT id * 2 FROM t)",
        "probe",
    ),
    "one that each partition would run": (
        "",
        f"SELECT sorted({CALL} FILTER (WHERE id IN (SELECT 9))) FROM p",
        "probe",
    ),
    "rescans of one": (
        "",
        RESCANS.replace("FROM p", "FROM t").format(
            "AND id NOT IN (SELECT generate_series(1, n, 2) + n)"
        ),
        "sweep",
    ),
    "more partitions than buffers": (
        """CREATE TEMP TABLE p (LIKE t) PARTITION BY LIST (id);
           CREATE INDEX ON p (w);"""
        + "".join(
            f"CREATE TEMP TABLE part{i} PARTITION OF p FOR VALUES IN ({i});" for i in range(120)
        )
        + "INSERT INTO p SELECT * FROM t WHERE id < 120",
        P,
        "probe",
    ),
    "a volatile filter": ("", f"{T} WHERE random() < 2 + id", None),
    "a volatile weight": (
        "",
        "SELECT sorted(weighted_sample_wor(id, w * (1 + random()), 999)) FROM t",
        None,
    ),
    "a volatile subquery": ("", f"{T} WHERE (SELECT random() < 2 + id)", None),
    "a seed": ("", "SELECT weighted_sample_wor(id, w, 9, 1) FROM t", None),
    "DISTINCT": ("", "SELECT sorted(weighted_sample_wor(DISTINCT w, w, 9)) FROM t", None),
    "our own writes": (
        """DELETE FROM t WHERE id % 3 = 0; UPDATE t SET w = 1 WHERE id < 50;
           INSERT INTO t VALUES (0, '', 9)""",
        T,
        "probe",
    ),
    "the statement's own writes": (
        "",
        f"""WITH gone AS (DELETE FROM t RETURNING 1) SELECT ({T} WHERE id > -n)
            FROM (SELECT count(*) FROM gone) g(n)""",
        "probe",
    ),
    "a HOT chain first in the index": (
        """CREATE TABLE h AS SELECT id, id AS w, note FROM t WHERE id < 9; CREATE INDEX ON h (w);
           UPDATE h SET note = '' WHERE id = 8""",
        f"SELECT {ALL} FROM h",
        "probe",
    ),
    "an invalid index": (
        "UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'by_weight'::regclass",
        T,
        "sweep",
    ),
    "a descending index": (reindexed("(w DESC NULLS LAST, id)"), T, "probe"),
    "NULLs first": (reindexed("(w NULLS FIRST)"), T, "probe"),
    "another order": (f"{BY_SIZE}; {reindexed('(w backwards)')}", T, "sweep"),
    "a hash index": (reindexed("USING hash (w)"), T, "sweep"),
    "the weight second": (reindexed("(id, w)"), T, "sweep"),
    "a partial index": (reindexed("(w) WHERE id > 9"), T, "sweep"),
    "one that is implied": (reindexed("(w) WHERE id > 9"), f"{T} WHERE id > 20", "probe"),
    "a negative weight": (
        "UPDATE t SET w = -1 WHERE id = 9",
        "SELECT weighted_choice(id, w) FROM t",
        "22023",
    ),
    "NaN": (
        "UPDATE p SET w = 'NaN' WHERE id = 200",
        "SELECT weighted_choice(id, w) FROM p",
        "22023",
    ),
    "infinity": (
        f"{reindexed('(w DESC)')}; UPDATE t SET w = 'inf' WHERE id = 9",
        "SELECT weighted_choice(id, w) FROM t",
        "22023",
    ),
    "bad weights out of sight": (
        "INSERT INTO t VALUES (-1, '', -1), (-2, '', 'NaN'); DELETE FROM t WHERE id = -1",
        f"{T} WHERE id > 0",
        "probe",
    ),
    "a weight of another type": ("", "SELECT weighted_choice(id, note) FROM t", "42804"),
    "twice": ("", f"SELECT {ALL}, {CALL} = {CALL} FROM t ORDER BY 1", "probe"),
    "unnested": ("", f"SELECT unnest({CALL}) FROM t ORDER BY 1", "probe"),
    "under a window": ("", f"SELECT max(cardinality({CALL})) OVER () FROM t", "probe"),
    "beside count(*)": ("", f"SELECT {ALL}, count(*) FROM t", "sweep"),
    "beside an aggregate that is not ours": ("", f"SELECT {ALL}, sum(id) FROM t", None),
    "HAVING": ("", f"SELECT 1 FROM t HAVING cardinality({CALL}) > 9", "probe"),
    "HAVING that fails": ("", f"{T} HAVING cardinality({CALL}) < 9", "probe"),
    "FILTER": ("", f"SELECT sorted({CALL} FILTER (WHERE note > 'x')) FROM p", "probe"),
    "FILTER that keeps nothing": ("", f"SELECT {CALL} FILTER (WHERE id < 0) FROM t", "probe"),
    "rescans": ("", RESCANS.format(""), "probe"),
    "rescans of a hashed subquery": (
        "",
        RESCANS.format("AND id NOT IN (SELECT generate_series(1, n, 2) + n)"),
        None,
    ),
}


@pytest.fixture(scope="module")
def db(server):
    yield from shared_database(server)


@pytest.fixture(autouse=True)
def afterwards(db):
    yield
    reset(db)


def check(db, set_up, query, best):
    if "VIRTUAL" in set_up and db.version < 18:
        pytest.skip("virtual columns came in PostgreSQL 18")
    with db.connection.transaction(force_rollback=True):
        db.run(set_up.format(role=db.role) or "SELECT")
        compare(db, query, best)


@pytest.mark.parametrize("case", CASES)
def test_a_scan_gives_what_the_aggregate_gives(db, case):
    check(db, *CASES[case])


# Those that are one call, a table and perhaps a WHERE, and so can be put in another form.
SIMPLE = {
    name: case
    for name, case in CASES.items()
    if re.fullmatch(r"SELECT sorted\(weighted_.*\) FROM \w+( WHERE .*)?", case[1])
}


@pytest.mark.parametrize("case", SIMPLE)
@pytest.mark.parametrize("form", ["grouped", "beside other calls"])
def test_so_does_a_wider_sweep(db, form, case):
    set_up, query, best = SIMPLE[case]
    if form == "grouped":
        query += " GROUP BY w > 2 ORDER BY 1"
    else:
        query = query.replace("SELECT", "SELECT count(*), pps_threshold(least(w, 7), 9),", 1)
    check(db, set_up, query, "sweep" if best == "probe" else best)


@pytest.mark.parametrize(
    "case",
    [
        name
        for name, (set_up, query, _) in SIMPLE.items()
        if re.search(r"\) FROM [tp]\b", query)
        and not re.search(r"INDEX|DROP note|\(id, w\)", set_up)
    ],
)
def test_so_do_probes_of_a_tenant(db, case):
    set_up, query, best = SIMPLE[case]
    by_tenant = """DROP INDEX by_weight, p_w_idx; CREATE INDEX by_weight ON t (note, w);
                   CREATE INDEX ON p (note, w);"""
    check(
        db,
        by_tenant + set_up,
        f"{query} {'AND' if ' WHERE ' in query.split(' FROM ', 1)[1] else 'WHERE'} note = 'xxxx'",
        best,
    )


@pytest.mark.parametrize("scan", ["sweep", "probe"])
def test_a_generic_plan_and_a_dropped_index(db, scan):
    db.run(f"SET cascade_sample.scan = {scan}; SET plan_cache_mode = force_generic_plan")
    with db.connection.transaction(force_rollback=True):
        db.run(
            """PREPARE drawn(int, int, text) AS SELECT weighted_sample_wor(id, w, $1) FROM p
               WHERE id < $2 AND note <> $3"""
        )
        for run in range(1, 11):
            if run == 8:
                assert db.scan("EXECUTE drawn(1, 50, '')")["Table"] == "p0"
                assert db.scan("EXECUTE drawn(1, 50, '')")["Method"] == scan
                db.run("DROP INDEX p_w_idx")
            sample = db.value(f"EXECUTE drawn({run}, {30 * run}, 'x')")
            assert len(set(sample)) == run
            assert all(row < 30 * run and row % 5 > 1 and row % 7 not in (0, 3) for row in sample)


@pytest.mark.parametrize("scan", ["sweep", "probe"])
def test_a_scrolled_cursor_under_an_old_snapshot(db, scan):
    db.run(f"SET cascade_sample.scan = {scan}")
    expected = db.value(T)
    with db.connection.transaction(force_rollback=True):
        db.run(
            f"DECLARE c SCROLL CURSOR FOR SELECT unnest({CALL}) FROM t; UPDATE t SET id = 0, w = 9"
        )
        db.run("DROP INDEX by_weight")
        forward = db.column("FETCH ALL FROM c")
        assert db.column("FETCH BACKWARD ALL FROM c") == forward[::-1]
        assert sorted(forward) == expected


@pytest.mark.parametrize(
    ("setting", "launched"),
    [("max_parallel_workers = 0", 0), ("parallel_leader_participation = off", 2), ("jit = off", 2)],
)
def test_whoever_takes_part_in_a_parallel_sweep(db, setting, launched):
    expected = db.value(P)
    with db.connection.transaction(force_rollback=True):
        db.run(f"{WORKERS}; SET cascade_sample.scan = sweep; SET {setting}")
        _, gather, scan = db.plan(P)
        assert (gather["Workers Launched"], scan["Rows Swept"]) == (launched, 300)
        assert db.value(P) == expected


def test_jit(db):
    expected = db.value(f"{P} WHERE id % 3 = 1")
    db.run("SET jit = on; SET jit_above_cost = 0")
    for scan in ("sweep", "probe"):
        db.run(f"SET cascade_sample.scan = {scan}")
        assert db.value(f"{P} WHERE id % 3 = 1") == expected


def test_cost_chooses(db, server):
    def method(query):
        with server.connect(db.database) as fresh:
            return fresh.scan(query, "COSTS").get("Method")

    db.run(
        "CREATE TABLE big AS SELECT generate_series(1, 200000) AS id, random() AS w; ANALYZE big"
    )
    query = "SELECT weighted_sample_wor(id, w, {}) FROM big"
    assert method(query.format(50)) == "sweep"
    db.run("CREATE INDEX ON big (w); CREATE INDEX ON big (id)")
    assert method(query.format(50)) == method(query.format("(SELECT 50)")) == "probe"
    assert method(query.format(50_000)) == "sweep"
    assert method(query.format(50) + " WHERE id < 500") is None
    node = db.scan(query.format(5), "ANALYZE, BUFFERS")
    assert (node["Index"], node["Gave Up"], node["Rows Swept"]) == ("big_w_idx", False, 0)
    assert 5 <= node["Probes"] < 120
    assert node["Shared Hit Blocks"] + node["Shared Read Blocks"] < 150


@pytest.mark.parametrize(("setting", "method"), [("seqscan", "probe"), ("indexscan", "sweep")])
def test_the_scans_heed_the_planners_settings(server, setting, method):
    with server.new_database() as db:
        db.run(
            f"""CREATE TABLE t AS SELECT id, id AS w FROM generate_series(1, 30000) AS id;
                CREATE INDEX ON t (id); CREATE INDEX ON t (w); ANALYZE t;
                SET enable_{setting} = off"""
        )
        query = "SELECT weighted_sample_wor(id, w, 3) FROM t WHERE id > 0"
        assert db.scan(query)["Method"] == method
