"""A sweep for several groups or several calls gives what the aggregates give."""

import re

import pytest
from comparisons import (
    ALL,
    CALL,
    WORKERS,
    compare,
    create_caseless,
    outcome,
    reset,
    shared_database,
)

TABLES = """
    CREATE TABLE k (id int PRIMARY KEY, w float8, small int2, big int8, flag bool, zero float8,
                    tiny float4, price numeric, span interval, code char(3), word text, uid uuid,
                    list int[], body text, cash money);
    ALTER TABLE k ALTER body SET STORAGE external;
    INSERT INTO k
    SELECT id, w, nullif(id % 4, 2) - 1, nullif(id % 5, 2)::int8 << 32, nullif(id % 3, 0) = 1,
           ('{0, -0, NaN, -NaN, 1, NULL}'::float8[])[1 + id % 6],
           ('{0, -0, NaN, -NaN, 1, NULL}'::float4[])[1 + id % 6],
           ('{1, 1.0, 1.00, NaN, 0, NULL}'::numeric[])[1 + id % 6],
           ('{1 day, 24 hours, 1 month, 30 days}'::interval[])[1 + id % 4],
           ('{a, "a ", b}'::text[])[1 + id % 3], ('{a, A, "", b, B, NULL}'::text[])[1 + id % 6],
           md5((id % 4)::text)::uuid, ARRAY[id % 2, nullif(id % 3, 0)],
           CASE WHEN id < 20 THEN repeat((id % 3)::text, 3000) END, id % 3
    FROM t;
    ALTER TABLE k ALTER body SET STORAGE extended;
    UPDATE k SET body = repeat((id % 3)::text, 3000) WHERE id BETWEEN 20 AND 40;
    ANALYZE k"""


def grouped(keys, shown=None, rest="", table="k"):
    """Which of several equal keys is shown is not defined, so some are shown in a normal form."""
    query = f"SELECT {ALL}, {shown or keys} FROM {table} {rest} GROUP BY {keys}"
    return f"SELECT * FROM ({query}) AS result ORDER BY result"


AUDIT = "sorted(weighted_sample_pps(id, w, 999)), pps_threshold(w, 9), count(*)"
EVERY_CALL = f"""{ALL}, {AUDIT}, weighted_sample_consistent(id, w, 3, 1),
    weighted_choice_consistent(id::text, w, 2), sorted(weighted_sample_bounded(note, id, 999, 2)),
    cascade_total_weight(cascade_sketch_agg(id, w::numeric / 4, 2))"""
FILTERS = f"""sorted({CALL} FILTER (WHERE id % 2 = 0)), sorted({CALL} FILTER (WHERE id < 3)),
    count(*) FILTER (WHERE note > 'x'), pps_threshold(w, 2) FILTER (WHERE id > 290), {ALL}"""

# A query, and "sweep", None if it is declined, or an error. Some have a set-up too.
CASES = {
    **{key: (grouped(key), "sweep") for key in ("small", "big", "flag", "word", "uid", "list")},
    "zeros and NaNs": (grouped("zero", "(zero + 0)::text"), "sweep"),
    "the same in float4": (grouped("tiny", "(tiny + 0)::text"), "sweep"),
    "1.0 and 1.00": (grouped("price", "trim_scale(price)::text"), "sweep"),
    "a day and 24 hours": (grouped("span", "extract(epoch FROM span)"), "sweep"),
    "padding": (grouped("code::bpchar", "code::bpchar::text"), "sweep"),
    "TOASTed": (grouped("body", "md5(body)"), "sweep"),
    "a nondeterministic collation": (grouped("word COLLATE caseless", "count(*)"), "sweep"),
    "several keys": (grouped("small, word, flag"), "sweep"),
    "expressions": (grouped("id % 7, upper(word) || small"), "sweep"),
    "an expression of the key": (grouped("small", "small * 2"), "sweep"),
    "a key that is not shown": (grouped("small", "1"), "sweep"),
    "the weight": (grouped("w"), "sweep"),
    "a whole row": (grouped("p", "p::text", table="p"), "sweep"),
    "a system column": (grouped("tableoid", table="p"), "sweep"),
    "columns that depend on a primary key": (grouped("id", "id, word, md5(body)"), "sweep"),
    "a key beside a primary key": (grouped("word, id"), "sweep"),
    "a key that WHERE fixes": (grouped("small", rest="WHERE small = 0"), "sweep"),
    "one of two": (grouped("small, flag", rest="WHERE small = 0"), "sweep"),
    "one that it fixes, and no rows": (grouped("small", rest="WHERE small = 9"), "sweep"),
    "a constant key": (grouped("1 + 1"), "sweep"),
    "no rows": (grouped("small", rest="WHERE id + 0 < 0"), "sweep"),
    "no rows, and a fixed key that is not shown": (
        "SELECT weighted_choice(id, w) FROM t WHERE id = -5 GROUP BY id",
        "sweep",
    ),
    "a false condition": (grouped("small", rest="WHERE now() < '2000-01-01'"), "sweep"),
    "a key added later": (
        grouped("later"),
        "sweep",
        "ALTER TABLE k ADD later int DEFAULT 5; UPDATE k SET later = small WHERE id < 99",
    ),
    "a key after a dropped column": (grouped("big"), "sweep", "ALTER TABLE k DROP small"),
    "partitions": (grouped("note", table="p"), "sweep"),
    "the partition key": (grouped("id", table="p"), "sweep"),
    "pruning": (grouped("note", rest="WHERE id > (SELECT 150)", table="p"), "sweep"),
    "HAVING": (
        f"""SELECT small, {ALL} FROM k GROUP BY 1
            HAVING count(*) > 70 AND pps_threshold(w, 1) + small > 190 ORDER BY 1""",
        "sweep",
    ),
    "a call only in HAVING": (
        f"SELECT word FROM k GROUP BY 1 HAVING 1 = ANY ({CALL}) ORDER BY 1",
        "sweep",
    ),
    "GROUPING": (grouped("small", "grouping(small)"), None),
    "a key that fails": (grouped("1 / (id - 9)"), "22012"),
    "a key that fails on a row of no weight": (grouped("1 / (id - 7)"), "22012"),
    "an unhashable key": (grouped("cash"), None),
    "a volatile key": (grouped("(small + random() / 9)::int", "1"), None),
    "grouping sets": (grouped("GROUPING SETS (small, flag)", "small, flag"), None),
    "ROLLUP": (grouped("ROLLUP (small)", "small"), None),
    "a k from the key": (
        """SELECT cardinality(weighted_sample_wor(id, w, small + 1)) FROM k WHERE small > -9
           GROUP BY small ORDER BY 1""",
        None,
    ),
    "a bad k": ("SELECT weighted_sample_wor(id, w, -1) FROM k GROUP BY small", "22023"),
    "a bad weight": (grouped("small"), "22023", "UPDATE k SET w = -1 WHERE id = 299"),
    "no call of ours": ("SELECT small, count(*) FROM k GROUP BY 1 ORDER BY 1", None),
    "rescans": (
        """SELECT n, s.* FROM generate_series(0, 300, 60) AS n, LATERAL
            (SELECT note, cardinality(weighted_sample_wor(id, w, n / 20)), count(*) FROM p
             WHERE id > n AND n <> 120 GROUP BY 1) AS s ORDER BY 1, 2""",
        "sweep",
    ),
    "rescans in which only k changes": (
        """SELECT n, s.* FROM generate_series(0, 3) AS n, LATERAL
           (SELECT note, cardinality(weighted_sample_wor(id, w, n)) FROM p GROUP BY 1) AS s
           ORDER BY 1, 2""",
        "sweep",
    ),
    "a key from an outer row": (
        f"""SELECT n, s.* FROM generate_series(1, 3) AS n, LATERAL
            (SELECT id % n, {ALL} FROM p GROUP BY 1) AS s ORDER BY 1, 2""",
        "sweep",
    ),
}
for name, calls in {"every call": EVERY_CALL, "a FILTER for each call": FILTERS}.items():
    CASES[name] = (f"SELECT {calls} FROM p", "sweep")
    CASES[f"{name}, no rows"] = (f"SELECT {calls} FROM p WHERE id + 0 < 0", "sweep")
    CASES[f"{name}, grouped"] = (f"SELECT id % 50, {calls} FROM p GROUP BY 1 ORDER BY 1", "sweep")
CASES |= {
    "an argument that FILTER guards": (
        """SELECT count(*), sorted(weighted_sample_wor(9 / (id - 9), 1.0 / abs(id - 9), 999)
                                   FILTER (WHERE id <> 9)) FROM p""",
        "sweep",
    ),
    "a bad k that FILTER guards": (
        f"""SELECT {ALL}, weighted_sample_wor(id, w, -1) FILTER (WHERE id < 0) FROM p
            GROUP BY note ORDER BY 1""",
        "sweep",
    ),
    "a threshold alone": ("SELECT pps_threshold(w, 9) FROM p", "sweep"),
    "a bad k of a threshold": (f"SELECT {ALL}, pps_threshold(w, -1) FROM p", "22023"),
    "a count of a column": (f"SELECT {ALL}, count(note) FROM p", None),
    "beside a seeded call": (f"SELECT {ALL}, weighted_choice(id, w, 1) FROM t", None),
    "no right to the second aggregate": (
        f"SELECT {ALL}, count(*) FROM t",
        "42501",
        "GRANT SELECT ON t TO {role}; REVOKE ALL ON FUNCTION count() FROM public; SET ROLE {role}",
    ),
    "no right to the key": (
        grouped("small", "1"),
        "42501",
        "GRANT SELECT (id, w) ON k TO {role}; SET ROLE {role}",
    ),
}


@pytest.fixture(scope="module")
def db(server):
    yield from shared_database(server, TABLES)


@pytest.fixture(autouse=True)
def rolled_back(db):
    with db.connection.transaction(force_rollback=True):
        yield
    reset(db)


@pytest.mark.parametrize("case", CASES)
def test_a_sweep_gives_what_the_aggregates_give(db, case):
    query, best, *set_up = CASES[case]
    if "caseless" in query:
        create_caseless(db)
    for statement in set_up:
        db.run(statement.format(role=db.role))
    compare(db, query, best)


@pytest.mark.parametrize("workers", ["SELECT", WORKERS], ids=["serial", "parallel"])
@pytest.mark.parametrize("key", ["id % 701", "(id % 701)::text", "id % 701 * 1.0, note"])
def test_flushes_lose_nothing(db, key, workers):
    db.run("INSERT INTO t SELECT id + 300 * n, note, w FROM t, generate_series(1, 9) AS n")
    query = f"SELECT {key}, {EVERY_CALL} FROM t GROUP BY {key} ORDER BY {key}"
    query = query.replace("999", "20")
    _, rows = outcome(db, "off", query)
    db.run(f"SET LOCAL work_mem = '64kB'; {workers}")
    assert outcome(db, "sweep", query) == ("sweep", rows)
    node = db.scan(query)
    assert (node["Parallel Aware"], node["Flushes"] > 3) == (workers == WORKERS, True)


@pytest.mark.parametrize("rare", [False, True])
@pytest.mark.parametrize(
    "call",
    [
        "weighted_sample_quota(id, w, 20, id % 77, 1)",
        "weighted_sample_budget(id, w, 1, 20)",
        "weighted_sample_consistent(id, w, 20, 1)",
        "weighted_sample_wor(id::text, w, 20)",
        "weighted_sample_pps(id::text, w, 20)",
    ],
)
def test_states_that_grow_past_hash_mem_do_not_start_again(db, call, rare):
    db.run(
        f"""CREATE TEMP TABLE grown AS
            SELECT id, 1 + id % 7 AS w,
                   CASE WHEN {rare} AND id % 2001 = 0 THEN -id ELSE id % 200 END AS g
            FROM generate_series(1, 40000) AS id;
            SET LOCAL cascade_sample.scan = sweep; SET LOCAL work_mem = '200kB';
            SET LOCAL hash_mem_multiplier = 1"""
    )
    query = f"SELECT cardinality({call}) FROM grown GROUP BY g"
    sizes = [1] * 19 * rare + [20] * 200
    node = db.scan(query)
    assert (node["Flushes"], node["Actual Rows"]) == (0, len(sizes))
    assert sorted(db.column(query)) == sizes


@pytest.mark.parametrize(("groups", "is_swept"), [(2000, True), (26000, False)])
@pytest.mark.parametrize(
    "call", ["weighted_sample_quota(id, 1, 1, id, 1)", "weighted_choice_consistent(id, 1, 1)"]
)
def test_the_planner_knows_the_size_of_a_state_of_tickets(db, call, groups, is_swept):
    db.run(
        f"""CREATE TEMP TABLE sized AS
            SELECT id, id % {groups} AS g FROM generate_series(1, 300000) AS id;
            ALTER TABLE sized ALTER g SET (n_distinct = {groups}); ANALYZE sized;
            SET LOCAL cascade_sample.scan = auto; SET LOCAL work_mem = '8MB';
            SET LOCAL hash_mem_multiplier = 1"""
    )
    assert bool(db.scan(f"SELECT {call} FROM sized GROUP BY g", "COSTS")) == is_swept


def test_an_expression_over_the_key_does_not_split_the_groups(db):
    db.run("SET LOCAL cascade_sample.scan = sweep")
    assert db.scan(grouped("id % 3", "(id % 3)::text"))["Actual Rows"] == 3


def test_a_generic_plan(db):
    db.run("SET LOCAL plan_cache_mode = force_generic_plan")
    query = """SELECT id % $1, cardinality(weighted_sample_wor(id, w, $2)), count(*) FROM p
               WHERE id > $3 AND $4 GROUP BY 1 ORDER BY 1"""
    arguments = ["2, 3, 0, true", "5, 99, 150, true", "NULL, 0, 0, true", "2, -1, 0, false"] * 2
    results = []
    for scan in ("off", "sweep"):
        db.run(f"SET LOCAL cascade_sample.scan = {scan}")
        db.run(f"PREPARE {scan}(int, int, int, bool) AS {query}")
        results.append([db.rows(f"EXECUTE {scan}({values})") for values in arguments])
    assert results[0] == results[1]
    assert db.scan("EXECUTE sweep(2, 3, 150, true)")["Table"] == "p10, p11"


@pytest.mark.parametrize("key", ["g", "g::text"])
def test_memory_keeps_to_hash_mem_when_the_estimate_is_far_too_low(server, key):
    def peak_kilobytes():
        status = db.value("SELECT pg_read_file('/proc/self/status')")
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1])

    with server.new_database() as db:
        db.run(
            """CREATE TABLE many WITH (autovacuum_enabled = off) AS
               SELECT generate_series(1, 100000) AS g, 1 AS w;
               ALTER TABLE many ALTER g SET (n_distinct = 2);
               ANALYZE many; SET cascade_sample.scan = sweep; SET work_mem = '1MB';
               SET max_parallel_workers_per_gather = 0"""
        )
        query = f"SELECT weighted_sample_wor(g, w, 5) FROM many GROUP BY {key}"
        db.run("SELECT weighted_sample_wor(g, w, 5) FROM many GROUP BY w")
        before = peak_kilobytes()
        node = db.scan(query)
        assert node["Plan Rows"] < 10 < node["Flushes"]
        # The sweep and the aggregate above it have 2 MB each. All the states would take 50 MB.
        assert peak_kilobytes() - before < 10_000
