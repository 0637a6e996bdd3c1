"""Which conditions narrow the walk down an index, and that the walk then misses no row."""

import pytest
from comparisons import ALL, CALL, compare, create_caseless, reset, shared_database

TABLE = """CREATE TABLE s AS
           SELECT id, w, nullif(id % 4, 0) AS shop, nullif(id % 3, 0) = 1 AS live, note,
                  note::varchar AS label, (id % 3 * 1.0)::numeric AS price,
                  timestamp '2024-03-10 01:00' + id % 3 * interval '1 hour' AS hour
           FROM t; ANALYZE s"""
S = f"SELECT {ALL} FROM s"
EQUAL = "SELECT sorted(weighted_sample_wor(id, 1, 999)) FROM s"
AT_THREE = "timestamptz '2024-03-10 03:00-04'"
SECURED = """ALTER TABLE s ENABLE ROW LEVEL SECURITY; CREATE POLICY mine ON s USING ({});
             GRANT SELECT ON s TO {{role}}; SET ROLE {{role}}"""

# An index, a query, and how many scan keys the walk has, or None if the index cannot serve.
CASES = {
    "a tenant": ("shop, w", f"{S} WHERE shop = 2", 1),
    "no such tenant": ("shop, w", f"{S} WHERE shop = 9", 1),
    "commuted": ("shop, w", f"{S} WHERE 2 = shop", 1),
    "a wider type": ("shop, w", f"{S} WHERE shop = 2::int8", 1),
    "a value that the column cannot hold": ("shop, w", f"{S} WHERE shop = 4294967298", 1),
    "a narrower type, commuted": ("shop, w", f"{S} WHERE 2::int2 = shop", 1),
    "text": ("note, w", f"{S} WHERE note = 'xx'", 1),
    "varchar": ("label, w", f"{S} WHERE label = 'xx'", 1),
    "a pattern class": ("note text_pattern_ops, w", f"{S} WHERE note = 'xx'", 1),
    "another collation": ("note, w", f"{S} WHERE note = 'XX' COLLATE caseless", None),
    "the same collation": (
        "note COLLATE caseless, w",
        f"{S} WHERE note = 'XX' COLLATE caseless",
        1,
    ),
    "another spelling": ("price, w", f"{S} WHERE price = 1.000", 1),
    "a time": ("hour, w", f"{S} WHERE hour = '2024-03-10 03:00'", 1),
    "a time that depends on the zone": ("hour, w", f"{S} WHERE hour = {AT_THREE}", None),
    "an expression": ("(id % 5), w", f"{S} WHERE id % 5 = 2", 1),
    "IS NULL": ("shop, w", f"{S} WHERE shop IS NULL", 1),
    "IS NOT NULL": ("shop, w", f"{S} WHERE shop IS NOT NULL", None),
    "a boolean": ("live, w", f"{S} WHERE live", 1),
    "NOT": ("live, w", f"{S} WHERE NOT live", 1),
    "IS NOT TRUE": ("live, w", f"{S} WHERE live IS NOT TRUE", None),
    "three columns": (
        "live, shop, note, w",
        f"{S} WHERE note = 'x' AND shop IS NULL AND NOT live",
        3,
    ),
    "a gap": ("live, shop, w", f"{S} WHERE shop = 2", None),
    "a range before the weight": ("shop, w", f"{S} WHERE shop > 1", None),
    "a list": ("shop, w", f"{S} WHERE shop IN (1, 2)", None),
    "OR": ("shop, w", f"{S} WHERE shop = 1 OR live", None),
    "another column": ("shop, w", f"{S} WHERE shop = id", None),
    "FILTER": ("shop, w", f"SELECT sorted({CALL} FILTER (WHERE shop = 2)) FROM s", None),
    "an included weight": ("shop) INCLUDE (w", f"{S} WHERE shop = 2", None),
    "a subquery": ("shop, w", f"{S} WHERE shop = (SELECT 2)", 1),
    "a NULL key": ("shop, w", f"{S} WHERE shop = (SELECT NULL::int)", 1),
    "a NULL key by reference": ("note, w", f"{S} WHERE note = (SELECT NULL::text)", 1),
    "a compressed key": ("note, w", f"{S} WHERE note = (SELECT body FROM long)", 1),
    "descending": ("shop DESC, w DESC", f"{S} WHERE shop = 2 AND w < 6", 2),
    "NULLs first": ("shop NULLS FIRST, w NULLS FIRST", f"{S} WHERE shop IS NULL AND w > 1", 2),
    "NULLs last": ("shop, w DESC NULLS LAST", f"{S} WHERE shop = 2 AND w >= 2 AND w <= 5", 3),
    "a range": ("w", f"{S} WHERE w > 1 AND w < 6", 2),
    "a commuted range": ("w", f"{S} WHERE 1 < w AND 5 >= w", 2),
    "a range of another type": ("w", f"{S} WHERE w <= 4::float4", 1),
    "a range that is empty": ("w", f"{S} WHERE w > 5 AND w < 2", 2),
    "a range of zeros": ("w", f"{S} WHERE w < 1", 1),
    "a NULL bound": ("w", f"{S} WHERE w < (SELECT NULL::float8)", 1),
    "a NaN bound": ("w", f"{S} WHERE w < 'NaN'", 1),
    "equal weights": ("shop", f"{EQUAL} WHERE shop = 2", 1),
    "equal weights and NULLs beyond the key": ("shop, note", f"{EQUAL} WHERE shop = 2", 1),
    "equal weights in a range": ("shop, id DESC", f"{EQUAL} WHERE shop IS NULL AND id > 99", 2),
    "outer rows": (
        "shop, w",
        f"""SELECT ({S} WHERE shop = nullif(n % 5, 3) AND w <= n % 7)
            FROM generate_series(1, 20) AS n""",
        2,
    ),
    "outer rows by reference": (
        "note, w",
        f"""SELECT drawn FROM generate_series(0, 9) AS n,
            LATERAL ({S} WHERE note = repeat('x', n % 6)) AS tenant(drawn)""",
        1,
    ),
}

# The same, with the policy under which the query runs.
POLICIES = {
    "a key from the policy": ("shop = 2", "shop, w", S, 1),
    "a leakproof key": ("id > 99", "shop, w", f"{S} WHERE shop = 2", 1),
    "a key that may leak": ("id > 99", "price, w", f"{S} WHERE price = 1", None),
    "an expression that may leak": ("id > 99", "(id % 5), w", f"{S} WHERE id % 5 = 2", None),
}


@pytest.fixture(scope="module")
def db(server):
    long = "CREATE TABLE long AS SELECT repeat('x', 9000) AS body"
    yield from shared_database(server, f"{TABLE}; {long}")


@pytest.fixture(autouse=True)
def rolled_back(db):
    with db.connection.transaction(force_rollback=True):
        yield
    reset(db)


def check(db, query, keys):
    compare(db, query, "sweep" if keys is None else "probe")
    if keys is not None:
        db.run("SET LOCAL cascade_sample.scan = probe")
        node = db.scan(query)
        assert len(node["Index Cond"].split(" AND ")) == keys
        # Giving up would hide a walk that misses rows, unless there are none to miss.
        assert not node["Gave Up"] or not all(db.column(query))


@pytest.mark.parametrize("case", CASES)
def test_scan_keys(db, case):
    index, query, keys = CASES[case]
    if "caseless" in query:
        create_caseless(db)
    db.run(f"CREATE INDEX ON s ({index})")
    check(db, query, keys)


@pytest.mark.parametrize(("index", "query"), [("shop, w", S), ("shop", EQUAL)])
def test_every_entry_leads_to_a_hot_chain(db, index, query):
    db.run(
        f"""CREATE TEMP TABLE s WITH (fillfactor = 40) AS TABLE s; CREATE INDEX ON s ({index});
            UPDATE s SET note = ''; DELETE FROM s WHERE id > 30"""
    )
    assert db.value("SELECT pg_stat_get_xact_tuples_hot_updated('s'::regclass)") == 300
    check(db, f"{query} WHERE shop = 2", 1)


@pytest.mark.parametrize("case", POLICIES)
def test_scan_keys_under_row_security(db, case):
    policy, index, query, keys = POLICIES[case]
    db.run(f"CREATE INDEX ON s ({index}); {SECURED.format(policy).format(role=db.role)}")
    check(db, query, keys)


@pytest.mark.parametrize(
    ("weight", "best"),
    [
        ("0", "probe"),
        ("NULL::int", "probe"),
        ("(SELECT 1e-400)", "probe"),
        ("-1", "22023"),
        ("'NaN'::float8", "22023"),
        ("current_setting('app.w')::int", "42704"),
    ],
)
def test_a_constant_weight_is_judged_only_if_there_is_a_row(db, weight, best):
    query = f"SELECT sorted(weighted_sample_wor(id, {weight}, 999)) FROM s"
    compare(db, query, best)
    compare(db, f"{query} WHERE id < 0", "probe")


def test_a_generic_plan_with_keys_and_pruning(db):
    db.run("CREATE INDEX ON p (note, w); DROP INDEX p_w_idx")
    db.run("SET LOCAL plan_cache_mode = force_generic_plan")
    query = f"SELECT {ALL} FROM p WHERE note = $1 AND w <= $2 AND id > $3"
    arguments = ["'x', 9, 0", "NULL, 9, 0", "'xx', 2, 150", "'x', NULL, 0", "'x', 9, 5000"] * 2
    results = []
    for scan in ("off", "probe"):
        db.run(f"SET LOCAL cascade_sample.scan = {scan}; PREPARE {scan}(text, int, int) AS {query}")
        results.append([db.value(f"EXECUTE {scan}({values})") for values in arguments])
    assert results[0] == results[1]
    node = db.scan("EXECUTE probe('xx', 2, 150)")
    assert (node["Table"], node["Gave Up"]) == ("p10, p11", False)
    assert "$1" in node["Index Cond"]


@pytest.mark.parametrize("index", ["w", "shop, w", "shop DESC, w DESC"])
@pytest.mark.parametrize(
    "litter",
    [
        "INSERT INTO big SELECT -i, 1, 1e6 + i FROM generate_series(1, 200) AS i",
        "INSERT INTO big VALUES (-1, 1, -1)",
        "INSERT INTO big VALUES (-1, 1, 'NaN'), (-2, 1, 'inf'), (-3, 1, '-inf')",
    ],
    ids=["heavy", "negative", "not finite"],
)
@pytest.mark.parametrize("end", ["DELETE FROM big WHERE id < 0", "ROLLBACK TO littered"])
def test_dead_entries_at_the_ends_do_not_stop_probes(db, index, litter, end):
    db.run(
        f"""CREATE TABLE big AS SELECT id, id % 2 AS shop, 1 + random() AS w
            FROM generate_series(1, 4000) AS id; CREATE INDEX ON big ({index}); ANALYZE big;
            SAVEPOINT littered; {litter}; {end}; SET LOCAL cascade_sample.scan = probe"""
    )
    query = "SELECT weighted_sample_wor(id, w, 5) FROM big WHERE shop = 1"
    node = db.scan(query)
    assert (node["Gave Up"], node["Rows Swept"]) == (False, 0)
    assert [row > 0 and row % 2 for row in db.value(query)] == [1] * 5


@pytest.mark.parametrize("index", ["shop, w", "shop DESC, w DESC"])
@pytest.mark.parametrize("weight", ["-1", "'NaN'", "'inf'"])
def test_a_bad_weight_fails_only_its_own_tenant(db, index, weight):
    db.run(f"CREATE INDEX ON s ({index}); UPDATE s SET w = {weight} WHERE id IN (2, 6)")
    db.run("DELETE FROM s WHERE id = 2")
    compare(db, "SELECT weighted_choice(id, w) FROM s WHERE shop = 2", "22023")
    compare(db, f"{S} WHERE shop = 2 AND id <> 6", "probe")
    check(db, f"{S} WHERE shop = 1", 1)
    check(db, f"{S} WHERE shop = 2 AND w BETWEEN 0 AND 9", 3)


def test_two_times_that_are_one_instant_are_both_sampled(db):
    db.run(
        """CREATE INDEX ON s (hour, w); SET LOCAL cascade_sample.scan = probe;
           SET LOCAL timezone = 'EST5EDT,M3.2.0,M11.1.0'"""
    )
    expected = [i for i in range(1, 301) if i % 3 > 0 and i % 7 not in (0, 3)]
    assert db.value(f"{S} WHERE hour = {AT_THREE}") == expected
