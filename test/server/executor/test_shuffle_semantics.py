"""A shuffle gives the rows that a sort gives, and a sample of a join those of the aggregate."""

import random
import re
from collections import Counter

import psycopg
import pytest
from comparisons import WORKERS, compare, outcome, reset, shared_database
from generator import (
    CONDITIONS,
    JOINED,
    OTHER_JOINS,
    OTHER_TABLES,
    PLANNER_SETTINGS,
    REPEATING_JOINS,
    SAFE_JOINS,
    SHUFFLE,
    WAYS,
    providers,
    steer,
)
from test_scan_semantics import CASES


@pytest.fixture(scope="module")
def db(server):
    yield from shared_database(server, OTHER_TABLES)


@pytest.fixture(autouse=True)
def afterwards(db):
    yield
    reset(db)


def generate(db, chance):
    """Sets the planner up. Returns a value, what follows FROM, and the joins."""
    db.run("RESET ALL; SET temp_buffers = 100")
    for setting in chance.sample(PLANNER_SETTINGS, chance.randrange(4)):
        db.run(f"SET {setting}")
    kinds = chance.choices([SAFE_JOINS, REPEATING_JOINS, OTHER_JOINS], [6, 1, 2], k=2)
    joins = [chance.choice(kind) for kind in kinds[: chance.choice([0, 1, 1, 2, 2])]]
    tables = " ".join(join.replace("@", f"j{i}") for i, join in enumerate(joins))
    where = " AND ".join(["true", *chance.sample(CONDITIONS, chance.randrange(3))])
    columns = ", ".join(["x.id", "x.note", *(f"j{i}.tag" for i in range(len(joins)))])
    return f"ROW({columns})::text", f"{chance.choice('tp')} x {tables} WHERE {where}", joins


def are_proved_safe(db, joins):
    """PostgreSQL 16 was the first to prove anything by a partitioned table's index."""
    # A join of one partition with another cannot be told where its rows lie.
    may_join_parts = db.version >= 16 and db.value("SHOW enable_partitionwise_join") == "off"
    return all(j in SAFE_JOINS and (may_join_parts or " parts " not in j) for j in joins)


def must_repeat(joins):
    return any(join in REPEATING_JOINS for join in joins)


@pytest.mark.parametrize("seed", range(6))
def test_generated_shuffles(db, seed):
    chance, shuffled = random.Random(seed), 0
    for _ in range(20):
        value, tables, joins = generate(db, chance)
        key = chance.choice(["weighted_random(x.w)"] * 3 + ["weighted_random(2)", "random()"])
        clause = chance.choice(["", "", "LIMIT 9999", "LIMIT ALL OFFSET 0", "LIMIT (SELECT 9999)"])
        query = f"SELECT {value}, x.w FROM {tables} ORDER BY {key} {clause}"
        db.run("SET cascade_sample.order_by_random = on; SET cascade_sample.scan = off")
        assert SHUFFLE not in providers(db, query)
        expected = Counter(db.rows(query))
        for way in WAYS:
            steer(db, *way)
            is_shuffled = SHUFFLE in providers(db, query)
            rows = db.rows(query)
            assert Counter(rows) == expected, (way, query)
            shuffled += is_shuffled
            if way[0] != "auto" and are_proved_safe(db, joins):
                assert is_shuffled, (way, query)
            if "x.w" in key:
                assert not (is_shuffled and must_repeat(joins)), (way, query)
                are_weightless = [not weight for _, weight in rows]
                assert are_weightless == sorted(are_weightless), (way, query)
    assert shuffled > 20


@pytest.mark.parametrize("seed", range(100, 104))
def test_generated_samples_of_joins(db, seed):
    chance, sampled = random.Random(seed), 0
    for _ in range(20):
        value, tables, joins = generate(db, chance)
        query = f"SELECT weighted_sample_wor({value}, x.w, {{}}) FROM {tables}"
        steer(db, "off")
        everything = db.value(query.format(9999))
        for way, k in zip(WAYS * 2, [3] * 5 + [250] * 4, strict=False):
            steer(db, *way)
            is_joined = JOINED in providers(db, query.format(k))
            assert not (is_joined and must_repeat(joins)), (way, query)
            if k == 3 and way[0] != "auto" and joins and are_proved_safe(db, joins):
                assert is_joined, (way, query)
            sampled += is_joined
            sample = db.value(query.format(k))
            assert (sample is None) == (everything is None), (way, query)
            assert len(sample or []) == min(k, len(everything or [])), (way, query)
            assert Counter(sample) <= Counter(everything), (way, query)
    assert sampled > 10


def call_in(query):
    """The value, weight, table and filter of a case that is one call on one table."""
    return re.fullmatch(
        r"SELECT (?:sorted\()?weighted_(?:sample_wor|choice)\((\w+|\(.*\)::text), (\w+)(?:, 9+)?\)+"
        r"(?:::text)? FROM ((?:ONLY )?\w+)( WHERE .*| TABLESAMPLE .*)?",
        query,
    )


# The shuffle does not call the aggregate.
REUSED = [
    name
    for name, (_, query, _) in CASES.items()
    if call_in(query) and name != "no right to the aggregate"
]


def set_up_case(db, case):
    set_up, query, best = CASES[case]
    if "VIRTUAL" in set_up and db.version < 18:
        pytest.skip("virtual columns came in PostgreSQL 18")
    db.run(set_up.format(role=db.role) or "SELECT")
    return *call_in(query).groups(""), best


@pytest.mark.parametrize("case", REUSED)
def test_what_each_scan_must_get_right(db, case):
    with db.connection.transaction(force_rollback=True):
        value, weight, table, rest, best = set_up_case(db, case)
        # No limit may hide an error.
        limit = "LIMIT 1" if best and best[0].isdigit() else ""
        rows = f"SELECT {value} FROM {table}{rest} ORDER BY weighted_random({weight}) {limit}"
        query = f"SELECT sorted(ARRAY({rows}))::text"
        compare(db, query, best)
        batches = "SET cascade_sample.debug_batch_size = 9"
        assert outcome(db, "sweep", query, batches) == outcome(db, "sweep", query)


JOINED_CASES = {
    "no rows": ("DELETE FROM one", None),
    "no rows that match": ("DELETE FROM one WHERE key > 0", None),
    "an empty table": ("DELETE FROM t", None),
    "no weight": ("UPDATE t SET w = nullif(0, id % 2)", []),
    "no weight among those that match": ("UPDATE t SET w = (id % 6 = 0)::int", []),
    "fewer rows than k": ("UPDATE t SET w = 0 WHERE id NOT IN (1, 2, 6)", [1, 2]),
    "just k rows": ("UPDATE t SET w = (id < 4)::int", [1, 2, 3]),
    "bad weights that the join drops": (
        """UPDATE t SET w = (id < 4)::int; UPDATE t SET w = -1 WHERE id = 6;
           UPDATE t SET w = 'NaN' WHERE id = 12""",
        [1, 2, 3],
    ),
    "a negative weight": ("UPDATE t SET w = -1 WHERE id IN (6, 299)", "22023"),
    "NaN": ("UPDATE t SET w = 'NaN' WHERE id IN (6, 299)", "22023"),
    "infinity": ("UPDATE t SET w = 'inf' WHERE id = 299", "22023"),
    "no right to the table": ("SET ROLE {role}", "42501"),
    "no right to the other": (
        "GRANT SELECT ON t TO {role}; REVOKE ALL ON one FROM public; SET ROLE {role}",
        "42501",
    ),
    "row security on both": (
        """GRANT SELECT ON t TO {role}; CREATE POLICY low ON t USING (id < 7);
           ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY even ON one USING (key % 2 = 0);
           ALTER TABLE one ENABLE ROW LEVEL SECURITY; SET ROLE {role}""",
        [2, 4],
    ),
}


def result(db, query):
    try:
        with db.connection.transaction():
            return db.value(query)
    except psycopg.Error as error:
        return error.sqlstate


@pytest.mark.parametrize("case", JOINED_CASES)
@pytest.mark.parametrize("condition", ["true", "id % 50 > 0"])
def test_the_edges_of_a_join(db, case, condition):
    set_up, expected = JOINED_CASES[case]
    tables = f"t JOIN one ON key = id WHERE {condition}"
    sample = f"SELECT sorted(weighted_sample_wor(id, w, 3)) FROM {tables}"
    first = f"""SELECT sorted(array_remove(ARRAY(SELECT CASE WHEN w > 0 THEN id END FROM {tables}
                ORDER BY weighted_random(w) LIMIT 3), NULL))"""
    with db.connection.transaction(force_rollback=True):
        db.run(set_up.format(role=db.role))
        for way in [("off",), ("sweep", -1, 0), *WAYS]:
            steer(db, *way)
            if way[0] in ("sweep", "probe") and expected != "42501":
                assert JOINED in providers(db, sample)
                assert SHUFFLE in providers(db, first)
            assert result(db, sample) == expected, way
            assert result(db, first) == (expected or []), way
            choice = result(db, f"SELECT weighted_choice(id, w) FROM {tables}")
            assert choice in (
                expected if expected and isinstance(expected, list) else [expected or None]
            )


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT weighted_sample_wor(id, w, 0) FROM {}", []),
        ("SELECT weighted_sample_wor(id, w, -1) FROM {}", "22023"),
        ("SELECT weighted_sample_wor(id, w, NULL) FROM {}", "22023"),
        ("SELECT weighted_sample_wor(id, w, -1) FROM {} WHERE id < 0", None),
        ("SELECT weighted_sample_wor(id, w, tag) FROM {}", "22023"),
        ("SELECT weighted_sample_wor(tag, w, 2) FROM {} WHERE tag IS NULL", [None, None]),
        ("SELECT cardinality(weighted_sample_wor(one, w, (SELECT 4))) FROM {}", 4),
        ("SELECT weighted_choice(id, w) FROM {} WHERE now() < '2000-01-01'", None),
        ("SELECT weighted_choice(id, w) FROM {} WHERE id = 6", None),
        ("SELECT (SELECT 1 FROM {} HAVING weighted_choice(id, w) > 0)", 1),
        ("SELECT (SELECT 1 FROM {} HAVING weighted_choice(id, w) < 0)", None),
        # The join drops each row on which this weight fails.
        ("SELECT weighted_choice(id, 9 / (id % 6)) > 0 FROM {}", True),
        ("SELECT id > 0 FROM {} ORDER BY weighted_random(9 / (id % 6)) LIMIT 1", True),
    ],
)
def test_the_arguments_over_a_join(db, query, expected):
    for way in [("off",), *WAYS]:
        steer(db, *way)
        assert result(db, query.format("t JOIN one ON key = id")) == expected, way


@pytest.mark.parametrize("tables", ["p", "p JOIN one ON key = id AND tag <> n % 4"])
def test_rescans_with_new_parameters(db, tables):
    rows = f"{tables} WHERE id BETWEEN n AND 2 * n"
    query = f"""SELECT sorted(ARRAY(SELECT id FROM {rows} ORDER BY weighted_random(w))),
                    (SELECT cardinality(weighted_sample_wor(id, w, n / 20)) FROM {rows})
                FROM generate_series(5, 330, 25) AS n"""
    steer(db, "off")
    expected = db.rows(query)
    for way in WAYS[:-1]:
        steer(db, *way)
        assert SHUFFLE in providers(db, query)
        assert db.rows(query) == expected, way


@pytest.mark.parametrize("scan", ["sweep", "probe"])
@pytest.mark.parametrize(
    "query",
    [
        "SELECT ARRAY(SELECT id FROM {} ORDER BY weighted_random(w) LIMIT $1)",
        "SELECT weighted_sample_wor(id, w, $1) FROM {}",
    ],
)
def test_a_generic_plan_and_a_dropped_index(db, scan, query):
    db.run(f"SET cascade_sample.scan = {scan}; SET plan_cache_mode = force_generic_plan")
    tables = "p JOIN one ON key = id WHERE id < $2 AND note <> $3"
    with db.connection.transaction(force_rollback=True):
        db.run(f"PREPARE drawn(int, int, text) AS {query.format(tables)}")
        for run in range(1, 11):
            if run == 8:
                node = db.scan("EXECUTE drawn(1, 50, '')")
                assert (node["Table"], node["Method"]) == ("p0", scan)
                db.run("DROP INDEX p_w_idx")
            sample = db.value(f"EXECUTE drawn({run}, {30 * run}, 'x')")
            assert len(set(sample)) == run
            assert all(r < 30 * run and r % 5 > 1 and r % 7 not in (0, 3) and r % 6 for r in sample)


ROWS_OF_A_JOIN = "SELECT id, w, tag FROM p JOIN one ON key = id ORDER BY weighted_random(w)"


@pytest.mark.parametrize("way", WAYS[:-1])
def test_a_cursor_keeps_its_snapshot_through_each_change_of_way(db, way):
    expected = Counter(db.rows(ROWS_OF_A_JOIN))
    steer(db, *way)
    with db.connection.transaction(force_rollback=True):
        declare = f"DECLARE c NO SCROLL CURSOR FOR {ROWS_OF_A_JOIN}"
        assert SHUFFLE in providers(db, declare)
        db.run(declare)
        rows = []
        while more := db.rows("FETCH 30 FROM c"):
            rows += more
            db.run("UPDATE p SET w = w + 1; DELETE FROM one WHERE key % 9 = 1")
        assert Counter(rows) == expected


@pytest.mark.parametrize("scan", ["sweep", "probe"])
@pytest.mark.parametrize(
    "setting",
    [
        "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE",
        "SET jit = on; SET jit_above_cost = 0",
        f"{WORKERS}; SET max_parallel_workers = 0",
        f"{WORKERS}; SET parallel_leader_participation = off",
    ],
    ids=["SERIALIZABLE", "JIT", "no workers", "no leader"],
)
def test_however_the_statement_is_run(db, scan, setting):
    sample = "SELECT sorted(weighted_sample_wor(id, w, 999)) FROM p JOIN one ON key = id"
    steer(db, "off")
    expected = Counter(db.rows(ROWS_OF_A_JOIN)), db.value(sample)
    steer(db, scan)
    with db.connection.transaction(force_rollback=True):
        db.run(setting)
        assert SHUFFLE in providers(db, ROWS_OF_A_JOIN)
        assert JOINED in providers(db, sample)
        assert (Counter(db.rows(ROWS_OF_A_JOIN)), db.value(sample)) == expected
