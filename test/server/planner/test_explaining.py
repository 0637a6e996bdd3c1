"""EXPLAIN says why a query reads every row, what would help, and why probes gave up."""

import re

import pytest
from drawers import configure
from shuffles import WORKERS

TABLES = """
    CREATE TABLE t AS
        SELECT id, id % 3 AS shop, id % 100 AS town,
               (1 + id % 97)::float8 AS w, (1 + id % 89)::float8 AS indexed,
               repeat('x', 60) AS padding
        FROM generate_series(1, 10000) AS id;
    CREATE INDEX ON t (indexed);
    CREATE TABLE parted (LIKE t) PARTITION BY HASH (id);
    CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1)
        PARTITION BY RANGE (shop);
    CREATE TABLE parted_2 PARTITION OF parted_1 DEFAULT;
    INSERT INTO parted TABLE t; CREATE INDEX ON parted (indexed);
    CREATE SCHEMA "Far"; CREATE TABLE "Far".t AS SELECT id, w AS "Weight", padding FROM t;
    CREATE TABLE shops (shop int PRIMARY KEY, boost float8);
    INSERT INTO shops SELECT i, 1 + i % 3 FROM generate_series(0, 99) AS i;
    CREATE TABLE details (id int PRIMARY KEY, boost float8, padding text);
    INSERT INTO details SELECT id, w, padding FROM t;
    CREATE TABLE small AS SELECT * FROM t LIMIT 100;
    CREATE FUNCTION own(float8) RETURNS float8 STABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1; END';
    ANALYZE"""


BRANCHES = "(SELECT * FROM t WHERE id > 9 UNION ALL SELECT * FROM t WHERE id > 99) t"


@pytest.fixture(scope="module")
def shared(server):
    with server.new_database() as session:
        session.run(TABLES)
        yield session
    server.assert_no_crash()


@pytest.fixture
def db(shared):
    with shared.connection.transaction(force_rollback=True):
        shared.run("SET max_parallel_workers_per_gather = 0")
        yield shared


def order(tables="t", weight="w"):
    return f"SELECT t.id FROM {tables} ORDER BY weighted_random({weight}) LIMIT 5"


def sample(tables="t", weight="w"):
    return f"SELECT weighted_sample_wor(t.id, {weight}, 5) FROM {tables}"


def said(db, statement):
    db.notices.clear()
    db.run(statement)
    return list(db.notices)


def explained(db, query):
    """The reason and the hint."""
    ((severity, message, hint),) = said(db, f"EXPLAIN {query}")
    assert severity == "NOTICE"
    assert db.scan(query, "COSTS").get("Method") != "probe"
    pattern = "the (?:random order|sample) reads every row that qualifies, because (.*)"
    return re.fullmatch(pattern, message)[1], hint


def assert_probed(db, query):
    assert not said(db, f"EXPLAIN {query}")
    node = db.scan(query)
    assert (node["Method"], node["Gave Up"]) == ("probe", False)


@pytest.mark.parametrize("spelling", [order, sample])
@pytest.mark.parametrize(
    ("tables", "weight", "lacking", "index"),
    [
        ("t", "w", "column w of t", "t (w)"),
        ("t", "2 * w + indexed", "column w of t", "t (w)"),
        ("t WHERE shop = 1", "w", "column w of t", "t (shop, w)"),
        ("t WHERE 1 = shop", "w", "column w of t", "t (shop, w)"),
        ("t WHERE tableoid = 't'::regclass", "w", "column w of t", "t (w)"),
        ("t", "length(padding)", "length(padding)", "t ((length(padding)))"),
        ("parted t", "w", "column w of parted", "parted (w)"),
        (BRANCHES, "w", "column w of t", "t (w)"),
        ('"Far".t', '"Weight"', 'column "Weight" of "Far".t', '"Far".t ("Weight")'),
        ("t JOIN shops USING (shop)", "w * boost", "column w of t", "t (w)"),
        ("t JOIN details USING (id)", "indexed * boost", None, None),
    ],
)
def test_the_index_of_the_hint_gives_probes(db, spelling, tables, weight, lacking, index):
    query = spelling(tables, weight)
    reason, hint = explained(db, query)
    assert reason == f"no range is known for {lacking or 'column boost of details'}"
    statement = hint.split(" would help")[0]
    assert statement == f"CREATE INDEX ON {index or 'details (boost)'}"
    db.run(statement)
    assert_probed(db, query)


@pytest.mark.parametrize("table", ["t", "parted"])
def test_the_constraint_of_the_hint_gives_probes(db, table):
    query = order(f"{table} t")
    assert "a CHECK constraint with a lowest and a highest value for w" in explained(db, query)[1]
    db.run(f"ALTER TABLE {table} ADD CHECK (w BETWEEN 0 AND 100)")
    assert_probed(db, query)


def test_the_cap_of_the_hint_gives_probes(db):
    assert "greatest() and least()" in explained(db, order(weight="own(w)"))[1]
    assert_probed(db, order(weight="least(greatest(own(w), 0), 100)"))


def test_an_index_for_a_rare_condition_gives_probes(db):
    query = "SELECT weighted_sample_wr(id, indexed, {}) FROM t WHERE town = 3"
    reason, hint = explained(db, query.format(5))
    assert "too few rows" in reason
    db.run(hint.split(" may help")[0])
    assert_probed(db, query.format(5))
    # It does not ask for that index again.
    reason, hint = explained(db, query.format(1000))
    assert (reason.startswith("so few rows qualify"), hint) == (True, None)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("SELECT id FROM t ORDER BY shop, weighted_random(indexed)", "another sort key"),
        ("SELECT id FROM t ORDER BY weighted_random(indexed) NULLS FIRST", "NULLS FIRST"),
        ("SELECT rank() OVER () FROM t ORDER BY weighted_random(indexed)", "a window"),
        (order("t WHERE random() < 0.5", "indexed"), "volatile"),
        (order("t JOIN parted AS p ON p.id = t.id", "t.w"), "may repeat"),
        (order("t JOIN small USING (shop)", "t.indexed"), "a join may repeat"),
        (sample("t JOIN shops ON shops.shop = t.shop + random()::int", "indexed"), "volatile"),
        (order("(TABLE t OFFSET 0) t", "indexed"), "not those of a plain table"),
        (sample("t GROUP BY shop", "indexed"), "GROUP BY"),
        ("SELECT weighted_choice(id, indexed), count(*) FROM t", "another aggregate"),
        ("SELECT weighted_sample_wor(id, indexed, 5, 42) FROM t", "a seed"),
        ("SELECT weighted_sample_pps(id, indexed, 5) FROM t", "depends on all"),
        ("SELECT weighted_choice(id, indexed) OVER () FROM t", "a window call"),
    ],
)
def test_other_reasons(db, query, words):
    assert words in explained(db, query)[0]


@pytest.mark.parametrize("spelling", [order, sample])
@pytest.mark.parametrize(("scan", "words"), [("off", "scan is off"), ("sweep", "the settings")])
def test_settings_as_the_reason(db, spelling, scan, words):
    db.run(f"SET cascade_sample.scan = {scan}")
    assert words in explained(db, spelling(weight="indexed"))[0]


@pytest.mark.parametrize(
    "statement",
    [
        order(),
        sample(),
        f"CREATE TABLE drawn AS {order()}",
        f"DECLARE drawn CURSOR FOR {order()}",
        f"DO 'BEGIN PERFORM ({sample()}); END'",
        f"EXPLAIN {order('small t')}",
        f"EXPLAIN {sample('small t')}",
        "EXPLAIN SELECT id FROM t ORDER BY random() LIMIT 5",
        "EXPLAIN SELECT sum(w), max(id) FROM t",
        "EXPLAIN SELECT sum(w) OVER () FROM t ORDER BY w",
    ],
)
def test_nothing_is_said(db, statement):
    assert said(db, statement) == []


@pytest.mark.parametrize("spelling", [order, sample])
def test_a_cached_sweep_still_says_so(db, spelling):
    db.run(f"DEALLOCATE ALL; PREPARE cached AS {spelling()}; EXECUTE cached")
    assert db.scan("EXECUTE cached", "COSTS")["Reads"] == "every row"
    assert "Reads" not in db.scan(spelling(weight="indexed"), "COSTS")


def test_the_queries_of_a_function_are_not_explained(db):
    db.run(
        f"""CREATE FUNCTION drawn() RETURNS int[] LANGUAGE plpgsql
            AS 'DECLARE ids int[]; BEGIN EXECUTE ''{sample()}'' INTO ids; RETURN ids; END'"""
    )
    assert said(db, "EXPLAIN ANALYZE SELECT drawn() FROM generate_series(1, 3)") == []


def copied(weight):
    """A table of its own, since a change that is rolled back leaves dead entries."""
    return f"""CREATE TABLE u AS SELECT id, shop, {weight} AS w, padding FROM t;
               CREATE INDEX ON u (w); ANALYZE u"""


SWEEP = "SET cascade_sample.scan = sweep"
NO_SHOP = "t JOIN shops ON shops.shop = t.shop AND boost + 0 = 9"
ALL_ROWS = order(weight="indexed").replace("LIMIT 5", "")
REASONS = [
    ("SET cascade_sample.debug_probe_limit = 2", order(weight="indexed"), "debug_probe_limit"),
    ("", order("t WHERE id + 0 < 0", "indexed"), "too few of the rows probed"),
    (f"{copied('w')}; DELETE FROM u WHERE id > 3", order("u t"), "are dead"),
    ("", order(weight="least(greatest(own(w), 0), 1e9)"), "far below their ceilings"),
    ("", ALL_ROWS, "so many rows are wanted"),
    ("", "SELECT weighted_sample_wor(id, indexed, (SELECT 9000)) FROM t", "so many rows"),
    (copied("99 - id"), order("u t WHERE id + 0 < 99"), "may have a bad one"),
    (copied("(id < 4)::int"), order("u t"), "no weight"),
    ("SET cascade_sample.scan = probe; SET work_mem = 64", ALL_ROWS, "work_mem"),
    (SWEEP, order(NO_SHOP), "too few rows of a sweep"),
    (SWEEP, sample(NO_SHOP), "too few rows of a sweep"),
    ("", order(NO_SHOP), "too many rows of a sweep"),
    ("", sample(NO_SHOP), "too many rows of a sweep"),
    (f"{copied('99 - id')}; {SWEEP}", order(f"u {NO_SHOP}"), "has a bad weight"),
    (f"{copied('99 - id')}; {SWEEP}", sample(f"u {NO_SHOP}"), "has a bad weight"),
    (f"{copied('(id < 4)::int')}; {SWEEP}", order(f"u {NO_SHOP}"), "no weight"),
]


@pytest.mark.parametrize(("setup", "query", "reason"), REASONS, ids=[case[2] for case in REASONS])
def test_why_it_gave_up(db, setup, query, reason):
    db.run(f"SELECT setseed(0.5); {setup}")
    node = db.scan(query)
    assert node["Gave Up"]
    assert node["Reason"].startswith("it read every row, as ")
    assert reason in node["Reason"]
    assert {"Gave Up", "Reason"}.isdisjoint(db.scan(query, "COSTS"))


def test_giving_up_under_serializable(shared):
    with shared.connection.transaction():
        shared.run("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE")
        assert "SERIALIZABLE" in shared.scan(order(weight="indexed"))["Reason"]


SHAPES = [
    "t",
    "parted t",
    "parted t WHERE id = (SELECT 3)",
    "parted t WHERE id = length(current_user) AND shop = 2",
    "(SELECT * FROM t UNION ALL SELECT * FROM parted) t",
    "(SELECT * FROM t WHERE shop = 1 UNION ALL SELECT * FROM t WHERE shop > 0) t",
    "t WHERE shop < (SELECT max(shop) FROM shops WHERE boost = t.id % 3)",
    "t JOIN shops USING (shop)",
    "parted t LEFT JOIN shops USING (shop) WHERE boost IS DISTINCT FROM 2",
    "parted t JOIN details USING (id) JOIN shops ON shops.shop = details.boost::int",
    "parted t WHERE NOT EXISTS (SELECT FROM small WHERE small.id = t.id)",
    "(SELECT * FROM t UNION ALL SELECT * FROM t) t JOIN shops USING (shop)",
]


@pytest.mark.parametrize("tables", SHAPES)
@pytest.mark.parametrize("scan", ["probe", "sweep"])
def test_verbose(db, scan, tables):
    ranked = f"SELECT t, weighted_random(indexed) FROM {tables} ORDER BY 2, -t.id LIMIT 5"
    queries = [order(tables, "indexed"), ranked, sample(tables, "indexed")]
    db.run(f"SET cascade_sample.scan = {scan}")
    for more in (
        "enable_hashjoin=on",
        f"{WORKERS} max_parallel_workers_per_gather=2",
        "enable_hashjoin=off enable_nestloop=off max_parallel_workers_per_gather=0",
    ):
        configure(db, more)
        for query in queries:
            text = "\n".join(db.column(f"EXPLAIN VERBOSE {query}"))
            assert f"Method: {scan}" in text, query
            assert "???" not in text
