"""Ranges that seem to hold and do not. Each would hide one giant row from the probes."""

import pytest

# Any other row is drawn first less than once in 10^20 times.
GIANT = "1e30"
ROWS = 2000
ORDERS = ["", "DESC", "NULLS FIRST", "DESC NULLS LAST"]
TINY = "CHECK (q BETWEEN 0 AND 1)"


def create(db, *commands, columns=""):
    """Row 0 is left for the test to add."""
    db.run(
        f"""CREATE TABLE t (id int, w float8 DEFAULT 1, q float8 DEFAULT 1, n int {columns});
            INSERT INTO t SELECT i, 1 + i % 7, (1 + i % 10) / 10.0, 1 + i % 5
            FROM generate_series(1, {ROWS}) AS i;
            {"; ".join(commands)}; ANALYZE t; SET cascade_sample.scan = probe"""
    )


def giant(**values):
    listed = ", ".join(map(str, values.values()))
    return f"INSERT INTO t (id, {', '.join(values)}) VALUES (0, {listed})"


def spellings(weight, source="t"):
    return [
        f"SELECT t.id FROM {source} ORDER BY weighted_random({weight}) LIMIT 1",
        f"SELECT weighted_choice(t.id, {weight}) FROM {source}",
    ]


def is_probed(db, query):
    node = db.scan(query)
    return node.get("Method") == "probe" and not node["Gave Up"]


def assert_giant(db, weight, source="t", probed=True):
    """With `probed` false, the probes must have been declined or have given up."""
    for query in spellings(weight, source):
        assert db.column(query) == [0], query
        assert probed is None or is_probed(db, query) == probed, db.scan(query)


def assert_probed(db, weight, source="t"):
    for query in spellings(weight, source):
        assert is_probed(db, query), db.scan(query)


def assert_refused(db, weight, source="t"):
    for query in spellings(weight, source):
        assert db.scan(query, "COSTS off")["Method"] == "probe"
        for scan in ("off", "probe"):
            db.run(f"SET cascade_sample.scan = {scan}")
            db.fails("22023", query)


@pytest.mark.parametrize("order", ORDERS)
def test_nulls_at_one_end_of_the_keys(db, order):
    create(db, giant(w="NULL"), f"CREATE INDEX ON t (w {order})")
    assert_giant(db, f"coalesce(w, {GIANT})")
    assert_giant(db, f"least(w, {GIANT})")
    assert_giant(db, f"CASE WHEN w < 100 THEN w ELSE {GIANT} END")
    assert_giant(db, f"CASE WHEN w < 0 THEN 1 WHEN w > 9 THEN 1 ELSE coalesce(w, {GIANT}) END")


@pytest.mark.parametrize("order", ORDERS)
def test_a_later_column_of_the_index(db, order):
    create(db, giant(n=3, w=GIANT), f"CREATE INDEX ON t (n, w {order})")
    assert_giant(db, "n * w")
    db.run("UPDATE t SET w = NULL WHERE id = 0")
    assert_giant(db, f"n * coalesce(w, {GIANT})")


def test_a_later_column_after_different_keys(db):
    create(db, "UPDATE t SET n = id", giant(n=777, w=GIANT), "CREATE INDEX ON t (n, w)")
    assert_giant(db, f"n * greatest(0, least(w, {GIANT}))")


def test_null_passes_a_constraint(db):
    create(db, giant(q="NULL"), f"ALTER TABLE t ADD {TINY}", "CREATE INDEX ON t (w)")
    assert_probed(db, "w * q")
    assert_giant(db, f"w * coalesce(q, {GIANT})", probed=None)


def test_a_constraint_with_a_null_limit(db):
    create(db, giant(q=GIANT), "ALTER TABLE t ADD CHECK (q BETWEEN 0 AND NULL)")
    assert_giant(db, "q", probed=False)


def test_nan_passes_a_lower_limit(db):
    create(db, giant(q="'NaN'"), "ALTER TABLE t ADD CHECK (q >= 0)")
    assert_giant(db, f"CASE WHEN q > 'Infinity' THEN {GIANT} ELSE 1 END", probed=None)
    for query in spellings("1 + exp(-q)"):
        db.fails("22023", query)


@pytest.mark.parametrize(
    "constraint",
    [
        f"{TINY} NOT VALID",
        f"{TINY} NOT ENFORCED",
        "CHECK (q BETWEEN 0 AND 1 OR id = 0)",
        "CHECK (q >= 0 AND (q <= 1 OR q > 5))",
        "CHECK (q >= 0 AND NOT (q <= 1 AND id = 0))",
        "CHECK (q >= 0 AND q <= CASE WHEN id = 0 THEN 1e31 ELSE 1 END)",
    ],
)
def test_a_constraint_that_proves_nothing(db, constraint):
    if "ENFORCED" in constraint and db.version < 18:
        pytest.skip("NOT ENFORCED came in 18")
    create(db, giant(q=GIANT), f"ALTER TABLE t ADD {constraint}", "CREATE INDEX ON t (w)")
    assert_giant(db, "w * q", probed=False)
    db.run(f"DELETE FROM t WHERE id = 0; ALTER TABLE t ADD {TINY}")
    assert_probed(db, "w * q")


def test_a_constraint_that_is_not_inherited(db):
    create(
        db,
        f"ALTER TABLE t ADD {TINY} NO INHERIT",
        "CREATE TABLE child () INHERITS (t)",
        f"INSERT INTO child VALUES (0, 1, {GIANT})",
    )
    assert_probed(db, "q", "ONLY t")
    assert_giant(db, "q", probed=False)
    db.run("CREATE INDEX ON child (q)")
    assert_giant(db, "q")


def create_parents(db, *commands):
    """Only row 0 has parent 0."""
    create(
        db,
        giant(n=0),
        "CREATE INDEX ON t (w)",
        "CREATE TABLE p (n int PRIMARY KEY, q float8)",
        "INSERT INTO p SELECT i, i / 5.0 FROM generate_series(1, 5) AS i",
        *commands,
        "ANALYZE p",
    )


def test_a_joined_tables_child(db):
    create_parents(
        db,
        f"ALTER TABLE p ADD {TINY} NO INHERIT",
        "CREATE TABLE child () INHERITS (p)",
        f"INSERT INTO child VALUES (0, {GIANT})",
    )
    assert_probed(db, "w * p.q", "t JOIN ONLY p USING (n)")
    assert_giant(db, "w * p.q", "t JOIN p USING (n)", probed=False)


def test_a_joined_tables_partitions(db):
    create_parents(
        db,
        "CREATE TABLE parts (n int PRIMARY KEY, q float8) PARTITION BY LIST (n)",
        "CREATE TABLE first PARTITION OF parts FOR VALUES IN (0)",
        f"CREATE TABLE others PARTITION OF parts ({TINY}) DEFAULT",
        f"INSERT INTO parts TABLE p UNION ALL VALUES (0, {GIANT})",
    )
    assert_giant(db, "w * parts.q", "t JOIN parts USING (n)", probed=None)


def test_a_foreign_tables_constraint(db, server):
    if not db.value("SELECT count(*) FROM pg_available_extensions WHERE name = 'postgres_fdw'"):
        pytest.skip("postgres_fdw is not installed")
    create_parents(
        db,
        f"INSERT INTO p VALUES (0, {GIANT})",
        "CREATE EXTENSION postgres_fdw",
        f"""CREATE SERVER here FOREIGN DATA WRAPPER postgres_fdw
            OPTIONS (host '{server.directory}', port '5432', dbname '{db.database}')""",
        "CREATE USER MAPPING FOR postgres SERVER here OPTIONS (user 'postgres')",
        f"CREATE FOREIGN TABLE far (n int, q float8 {TINY}) SERVER here OPTIONS (table_name 'p')",
        "CREATE TABLE parts (id int, q float8) PARTITION BY RANGE (id)",
        f"CREATE TABLE near PARTITION OF parts ({TINY}) FOR VALUES FROM (9) TO (MAXVALUE)",
        "INSERT INTO near SELECT id, q FROM t WHERE id >= 9",
        f"""CREATE FOREIGN TABLE part (id int OPTIONS (column_name 'n'), q float8 {TINY})
            SERVER here OPTIONS (table_name 'p')""",
        "ALTER TABLE parts ATTACH PARTITION part FOR VALUES FROM (0) TO (9)",
    )
    assert_giant(db, "w * far.q", "t JOIN far USING (n)", probed=False)
    assert_giant(db, "q", "parts AS t", probed=False)
    assert_probed(db, "q", "parts AS t WHERE id >= 9")


def test_conditions_that_prove_nothing(db):
    create(db, giant(q=GIANT), "CREATE INDEX ON t (w)")
    assert_probed(db, "w * q", "t WHERE q BETWEEN 0 AND 1")
    assert_giant(db, "w * q", "t WHERE q BETWEEN 0 AND 1 OR id = 0", probed=False)
    assert_giant(db, "w * q", "t WHERE q >= 0 AND q <> 1", probed=False)
    assert_giant(db, "CASE WHEN q > 1 AND n = 1 THEN 1 ELSE q END", "t WHERE q >= 0", probed=False)


def test_an_outer_joins_condition(db):
    create_parents(db, f"UPDATE t SET q = {GIANT} WHERE id = 0")
    join = "p ON p.n = t.n AND t.q BETWEEN 0 AND 1"
    assert_probed(db, "w * t.q", f"t JOIN {join}")
    assert_giant(db, "w * t.q", f"t LEFT JOIN {join} WHERE p.q IS DISTINCT FROM 9", probed=False)


@pytest.mark.parametrize(
    "source",
    ["SELECT", f"ALTER TABLE p ADD {TINY}, ALTER q SET NOT NULL", "CREATE INDEX ON p (q)"],
)
def test_an_outer_join_adds_nulls(db, source):
    create_parents(db, source, "UPDATE t SET w = 1e10 WHERE id = 0")
    join = "t LEFT JOIN p ON p.n = t.n"
    assert_giant(db, "w * coalesce(p.q, 1e20)", join)
    assert_giant(db, "w * coalesce(p.q, 1e20)", f"{join} AND p.q BETWEEN 0 AND 1")
    inner = "t LEFT JOIN (SELECT n, coalesce(q, 1) AS q, 1 AS one FROM p) AS p USING (n)"
    assert_giant(db, "w * coalesce(p.q, 1e20)", inner, probed=None)
    assert_giant(db, "w * coalesce(p.one, 1e20)", inner, probed=None)


@pytest.mark.parametrize("by_us", [False, True])
@pytest.mark.parametrize("was_invalid", [False, True])
def test_a_constraint_that_is_newer_than_the_snapshot(db, server, by_us, was_invalid):
    create(db, giant(q=GIANT), "CREATE INDEX ON t (w)")
    add = f"ALTER TABLE t ADD CONSTRAINT tiny {TINY}"
    if was_invalid:
        db.run(f"{add} NOT VALID")
        add = "ALTER TABLE t VALIDATE CONSTRAINT tiny"
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    with server.connect(db.database) as other:
        other.run("DELETE FROM t WHERE id = 0")
        (db if by_us else other).run(add)
    assert db.scan(spellings("w * q")[0])["Method"] == "probe"
    assert_giant(db, "w * q", probed=None)
    db.run("COMMIT")
    assert_probed(db, "w * q")


@pytest.mark.parametrize("table", ["t", "p"])
def test_a_constraint_that_is_dropped_under_a_cached_plan(db, server, table):
    create_parents(
        db, "INSERT INTO p VALUES (0, 1)", f"ALTER TABLE {table} ADD CONSTRAINT c {TINY}"
    )
    for n, query in enumerate(spellings(f"w * {table}.q", "t JOIN p USING (n)")):
        db.run(f"PREPARE drawn{n} AS {query}")
        assert is_probed(db, f"EXECUTE drawn{n}")
    with server.connect(db.database) as other:
        other.run(f"ALTER TABLE {table} DROP CONSTRAINT c")
        other.run(f"UPDATE {table} SET q = {GIANT} WHERE n = 0")
    assert db.value("EXECUTE drawn0") == db.value("EXECUTE drawn1") == 0


def test_the_ends_of_a_partial_index(db):
    create(db, giant(q=GIANT), "CREATE INDEX ON t (w)", "CREATE INDEX ON t (q) WHERE id > 0")
    assert_giant(db, "w * q", probed=False)


@pytest.mark.parametrize("order", ORDERS)
def test_the_ends_of_an_index(db, order):
    create(db, giant(q=1e15, w=1e15), "CREATE INDEX ON t (w)", f"CREATE INDEX ON t (q {order})")
    db.run("INSERT INTO t (id, q) VALUES (-1, NULL)")
    assert_giant(db, "w * q")
    db.run("INSERT INTO t (id, q) VALUES (-2, 'NaN')")
    assert_giant(db, "w * least(q, 1e16)")
    db.run("DELETE FROM t WHERE id < 0; UPDATE t SET q = NULL WHERE id = 0")
    assert_giant(db, "w * coalesce(q, 1e15)")


@pytest.mark.parametrize("order", ["", "DESC"])
def test_nan_hides_the_end_of_an_index(db, order):
    create_parents(
        db, f"INSERT INTO p VALUES (0, {GIANT}), (9, 'NaN')", f"CREATE INDEX ON p (q {order})"
    )
    db.run("UPDATE t SET w = 1e10 WHERE id = 0")
    assert_giant(db, f"w * CASE WHEN p.q <= {GIANT} THEN p.q END", "t JOIN p USING (n)")


def test_an_end_behind_many_dead_entries(db):
    create_parents(db, f"INSERT INTO p VALUES (0, {GIANT})", "CREATE INDEX ON p (q)")
    db.run("UPDATE t SET w = 1e10 WHERE id = 0")
    db.run(f"BEGIN; INSERT INTO p SELECT i, {GIANT} + i * 1e20 FROM generate_series(9, 500) AS i")
    db.run("ROLLBACK")
    assert_giant(db, "w * p.q", "t JOIN p USING (n)")


def test_an_index_that_is_dropped_under_a_cursor(db):
    create_parents(db, f"INSERT INTO p VALUES (0, {GIANT})", "CREATE INDEX ends ON p (q)")
    query = spellings("w * p.q", "t JOIN p USING (n)")[0]
    db.run(f"BEGIN; DECLARE drawn CURSOR FOR {query}; DROP INDEX ends")
    assert db.value("FETCH drawn") == 0


def test_statistics_are_no_source(db):
    create(db, "CREATE INDEX ON t (w)")
    db.run(giant(q=GIANT))
    assert_giant(db, "w * q", probed=False)
    db.run("CREATE INDEX ON t (q); CREATE INDEX ON t (n); UPDATE t SET n = 1 WHERE id = 0")
    assert_giant(db, "n * q")


def test_a_joined_table_is_read_again_for_each_run(db):
    create_parents(db, "INSERT INTO p VALUES (0, 1)")
    db.run(f"PREPARE drawn AS {spellings('w * p.q', 't JOIN p USING (n)')[0]}")
    assert is_probed(db, "EXECUTE drawn")
    db.run(f"UPDATE p SET q = {GIANT} WHERE n = 0")
    assert db.value("EXECUTE drawn") == 0


def test_a_year_is_shorter_in_a_comparison_than_in_an_epoch(db):
    create(db, giant(age="'1 year'"), columns=", age interval DEFAULT '1 day'")
    days = "extract(epoch FROM greatest('0', least(age, '361 days')))::float8 / 86400"
    assert_giant(db, f"greatest(1e-30, {days} - 362)", probed=False)


def test_limits_on_a_difference_of_times(db):
    create(db, columns=", created timestamptz DEFAULT '2020-01-01'")
    assert_probed(db, "extract(epoch FROM greatest('1 day', least(now() - created, '2 days')))")


def test_the_time_of_the_statement_gives_an_aggregate_a_ceiling(db):
    create(db, "CREATE INDEX ON t (created)", columns=", created timestamptz DEFAULT now()")
    shuffle, aggregate = spellings("extract(epoch FROM statement_timestamp() - created)")
    assert is_probed(db, aggregate)
    assert not db.scan(shuffle)


def test_a_cube_root_that_passes_one(db):
    create(db, "UPDATE t SET q = 0.9999999999999998", "CREATE INDEX ON t (q)")
    assert_probed(db, "cbrt(q)")
    db.run("UPDATE t SET q = id / 4000.0 WHERE id > 1")
    if db.value("SELECT max(cbrt(q)) > 1 FROM t"):
        assert_refused(db, "1 - cbrt(q)")


CAP = "CREATE OR REPLACE FUNCTION cap() RETURNS float8 IMMUTABLE LANGUAGE sql AS 'SELECT {}'"


def test_a_function_that_is_replaced_under_a_constraint(db):
    db.run(CAP.format(GIANT))
    create(db, giant(q=GIANT), "ALTER TABLE t ADD CHECK (q BETWEEN 0 AND cap())", CAP.format(1))
    assert_giant(db, "q", probed=False)


def test_a_generated_column_keeps_its_rounding_when_its_type_is_changed(db):
    column = ", score int GENERATED ALWAYS AS (least(w, 0.6)) STORED"
    create(db, "UPDATE t SET w = 0", giant(w=1), "CREATE INDEX ON t (w)", columns=column)
    db.run("ALTER TABLE t ALTER score TYPE float8")
    assert db.value("SELECT max(score) FROM t") == 1
    assert_giant(db, "score", probed=False)


@pytest.mark.parametrize("bad", ["-1e-300", "'NaN'", "'Infinity'", "'-Infinity'"])
def test_a_bad_weight(db, bad):
    create_parents(db, "INSERT INTO p VALUES (0, 1)", "CREATE INDEX ON t (q)")
    db.run(f"UPDATE t SET q = {bad} WHERE id = 0")
    for weight in ("q * 2", "w * q", "q::numeric", "coalesce(q, 1)", "least(q, 'NaN')"):
        assert_refused(db, weight)
        for query in spellings(weight, "t WHERE id > 0"):
            assert db.value(query) > 0
    db.run(f"UPDATE t SET q = 1 WHERE id = 0; UPDATE p SET q = {bad} WHERE n = 0")
    assert_refused(db, "w * p.q", "t JOIN p USING (n)")
    for query in spellings("w * p.q", "t JOIN p USING (n) WHERE id > 0"):
        assert db.value(query) > 0


def test_a_formula_that_is_negative_for_one_row(db):
    create(db, giant(w=0.999999), "CREATE INDEX ON t (w)")
    for weight in ("w - 1", "ln(w)", "floor(w) - 1", "1 - 1 / w"):
        assert_refused(db, weight)
        assert_probed(db, weight, "t WHERE id > 0")


def test_a_dropped_row_raises_nothing(db):
    create(db, giant(n=0), "CREATE INDEX ON t (n)")
    for weight in ("1.0 / n", "ln(n)", "sqrt(n - 1)"):
        assert_probed(db, weight, "t WHERE id > 0")


FAILING = """CREATE FUNCTION failing() RETURNS float8 STABLE LANGUAGE plpgsql
             AS 'BEGIN RETURN 1 / 0; END'"""


@pytest.mark.parametrize("failing", ["failing()", "(SELECT failing())", "(SELECT w FROM t)"])
def test_what_is_never_reached_raises_nothing(db, failing):
    create(db, giant(w=GIANT), "CREATE INDEX ON t (w)", FAILING)
    guarded = f"greatest(1, least(2, {failing}))"
    assert_giant(db, f"w * CASE WHEN id < 0 THEN {guarded} ELSE 1 END")
    assert_giant(db, f"coalesce(w, {guarded})")
    assert_giant(db, f"CASE WHEN w < 0 THEN {failing} ELSE w END", probed=None)
    for query in spellings(f"w * {failing}", "t WHERE id < 0"):
        assert db.scan(query)["Method"] == "probe"
        assert db.column(query) in ([], [None])


def test_outer_rows(db):
    create(db, giant(w=GIANT), "CREATE INDEX ON t (w)")
    outer = "SELECT ({}) FROM (VALUES (0), (1), (0), (4)) AS o(n)"
    for query in spellings("CASE WHEN o.n > 0 THEN w * (1.0 / o.n) END"):
        assert db.column(outer.format(query))[1::2] == [0, 0]
        assert db.scan(outer.format(query))["Method"] == "probe"
    for query in spellings("w ^ (2 * o.n - 1)"):
        assert [row == 0 for row in db.column(outer.format(query))] == [False, True, False, True]
        assert is_probed(db, outer.format(query))


def test_parameters(db):
    create(db, giant(w=GIANT), "CREATE INDEX ON t (w)", "SET plan_cache_mode = force_generic_plan")
    for query in spellings("w ^ $1 * $2"):
        db.run(f"DEALLOCATE ALL; PREPARE drawn(float8, float8) AS {query}")
        for values, is_giant in (("-1, 1", False), ("1, 1e-200", True), ("2, 1e200", True)):
            assert (db.value(f"EXECUTE drawn({values})") == 0) == is_giant
            assert is_probed(db, f"EXECUTE drawn({values})")
        for bad in ("-1", "'NaN'", "'Infinity'"):
            db.fails("22023", f"EXECUTE drawn(1, {bad})")


def test_inlined_functions_and_generated_columns(db):
    create(
        db,
        giant(w=GIANT),
        "CREATE INDEX ON t (w)",
        "CREATE INDEX ON t (stored)",
        f"ALTER TABLE t ADD {TINY}",
        "CREATE FUNCTION score(w float8, q float8) RETURNS float8 IMMUTABLE RETURN (w + 1) * q",
        columns=", stored numeric(40, 1) GENERATED ALWAYS AS ((w + 1) * q) STORED",
    )
    assert_giant(db, "score(w, q)")
    assert_giant(db, "2 * stored")
    if db.version >= 18:
        db.run("ALTER TABLE t ADD computed float8 GENERATED ALWAYS AS (w * q) VIRTUAL")
        assert_giant(db, "computed")


@pytest.mark.parametrize("columns", [("w", "q", "n"), ("n", "q", "w")])
def test_the_index_that_bounds_best_is_taken(db, columns):
    create(db, "UPDATE t SET w = 2000.0 / id", *(f"CREATE INDEX ON t ({c})" for c in columns))
    for weight, index in (("w * q * n", "w"), ("ln(9 + w) * q * 9 ^ n", "n")):
        for query in spellings(weight):
            assert f"t_{index}_idx" in db.scan(query)["Index"]
