"""weighted_sample_quota and weighted_sample_budget."""

from collections import Counter
from fractions import Fraction

import pytest
from laws import assert_law, independent, mapped_law, misfit, ordered_law
from trials import combined_from_workers, create_trials, force_partial_aggregation, per_trial

WEIGHTS = [5, 1, 0, 3, 2, 4]
QUOTA = "weighted_sample_quota(id, w, 3, id % 2, 2)"
BUDGET = "weighted_sample_budget(id, w, id, 8)"


def within_quota(order):
    taken = Counter()
    return tuple(row for row in order if taken.update([row % 2]) or taken[row % 2] <= 2)[:3]


def within_budget(order):
    return tuple(row for place, row in enumerate(order, 1) if sum(order[:place]) <= 8)


def passing_over_what_does_not_fit(order):
    kept = []
    for row in order:
        if sum(kept) + row <= 8:
            kept.append(row)
    return tuple(kept)


SHUFFLES = ordered_law(WEIGHTS, len(WEIGHTS))
LAWS = {QUOTA: mapped_law(SHUFFLES, within_quota), BUDGET: mapped_law(SHUFFLES, within_budget)}


@pytest.mark.parametrize("plan", ["aggregate", "sweep", "parallel"])
def test_the_laws(db, plan):
    create_trials(db, WEIGHTS, trials=15_000, partitions=2)
    db.run(f"SET cascade_sample.scan = {'sweep' if plan == 'sweep' else 'off'}")
    if plan == "parallel":
        force_partial_aggregation(db)
    for call, law in LAWS.items():
        query = per_trial(call)
        assert bool(db.scan(query, "COSTS")) == (plan == "sweep")
        samples = db.column(combined_from_workers(db, query) if plan == "parallel" else query)
        assert_law(samples, law)
    assert misfit(samples, mapped_law(SHUFFLES, passing_over_what_does_not_fit))


@pytest.mark.parametrize("plan", ["aggregate", "sweep", "parallel", "window"])
def test_a_row_that_costs_more_than_the_budget_is_left_out(db, plan):
    """Row 1 costs 1,000, and row 2 the whole budget. Rows 3 and 4 fit together."""
    create_trials(db, [20, 1, 2, 3], trials=10_000, partitions=2)
    db.run(f"SET cascade_sample.scan = {'sweep' if plan == 'sweep' else 'off'}")
    call = "weighted_sample_budget(id, w, ('{1000,50,20,30}'::int[])[id], 50)"
    query = per_trial(call)
    assert bool(db.scan(query, "COSTS")) == (plan == "sweep")
    if plan == "parallel":
        force_partial_aggregation(db)
        query = combined_from_workers(db, query)
    elif plan == "window":
        query = f"SELECT DISTINCT ON (trial) {call} OVER (PARTITION BY trial) FROM trials"
    shares = {(2,): 6, (3,): 12, (3, 4): 4, (4,): 6, (4, 3): 3}
    assert_law(db.column(query), {sample: Fraction(1, n) for sample, n in shares.items()})


@pytest.mark.parametrize("scan", ["off", "sweep"])
@pytest.mark.parametrize("sql_type", ["float8", "int", "numeric"])
def test_the_laws_where_most_rows_lose_at_once(db, scan, sql_type):
    """Each class has half of the rows, and class 1 three quarters of the weight."""
    db.run(
        f"""CREATE TABLE t AS SELECT id, id % 2 AS class, (1 + 2 * (id % 2))::{sql_type} AS w
            FROM generate_series(1, 120) AS id; SET cascade_sample.scan = {scan}"""
    )

    def classes(call):
        drawn = f"SELECT CASE WHEN n > 0 THEN {call} END FROM t"
        return db.column(f"SELECT ({drawn}) FROM generate_series(1, 4000) AS n")

    heavy, again = Fraction(3, 4), Fraction(177, 237)
    quota = classes("weighted_sample_quota(class, w, 5, class, 1)")
    assert_law(quota, {(1, 0): heavy, (0, 1): 1 - heavy})
    assert misfit(quota, {(1, 0): Fraction(2, 3), (0, 1): Fraction(1, 3)})
    budget = classes("weighted_sample_budget(class, w, 2 - class, 2)")
    assert_law(budget, {(0,): 1 - heavy, (1, 1): heavy * again, (1,): heavy * (1 - again)})


def test_a_raffle_and_a_budget_with_known_answers(db):
    samples = db.rows(
        """SELECT weighted_sample_quota(name, 1, 2, name, 1),
                  weighted_sample_budget(id, id, id + 1, 5) FILTER (WHERE id <= 3)
           FROM unnest('{ann,ann,ann,bob}'::text[]) WITH ORDINALITY AS entries(name, id),
                generate_series(1, 10000) AS trial
           GROUP BY trial"""
    )
    raffle = {("ann", "bob"): Fraction(3, 4), ("bob", "ann"): Fraction(1, 4)}
    shares = {(1, 2): 15, (1,): 10, (2, 1): 12, (2,): 4, (3,): 2}
    assert_law(samples, independent(raffle, {s: Fraction(1, n) for s, n in shares.items()}))


@pytest.mark.parametrize(
    ("classes", "count"),
    [
        ("'{1.0,1.00,1,2,NULL,NULL}'::numeric[]", 3),
        ("'{0,-0,NaN,NaN,1}'::float8[]", 3),
        ("'{1 day,24 hours,1 hour}'::interval[]", 2),
        ("ARRAY[repeat('x', 9000), repeat('x', 9000), 'X']", 2),
        ("""ARRAY['{"a": 1.0}', '{"a": 1}', '1']::jsonb[]""", 2),
    ],
)
@pytest.mark.parametrize("form", ["c", "ROW(c, 1)", "ARRAY[c]"])
def test_classes_are_those_of_group_by(db, classes, count, form):
    db.run(f"CREATE TABLE t AS SELECT c FROM unnest({classes}) AS c, generate_series(1, 40)")
    query = f"SELECT cardinality(weighted_sample_quota(1, 1, 99, {form}, 2)) FROM t"
    for scan in ("off", "sweep"):
        db.run(f"SET cascade_sample.scan = {scan}")
        assert db.value(query) == 2 * count
    db.run("ANALYZE t; RESET cascade_sample.scan")
    force_partial_aggregation(db)
    assert db.value(query) == 2 * count


def test_a_class_has_its_own_collation(db):
    if not db.value("SELECT count(*) FROM pg_collation WHERE collname = 'und-x-icu'"):
        pytest.skip("this server has no ICU")
    db.run(
        """CREATE COLLATION blind
               (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
           CREATE TABLE t (plain text, folded text COLLATE blind, bytes text COLLATE "C");
           INSERT INTO t SELECT c, c, c FROM unnest('{a,A,b}'::text[]) AS c"""
    )
    for value, key, count in (
        ("folded", "plain", 3),
        ("bytes", "folded", 2),
        ("folded", "bytes", 3),
    ):
        call = f"weighted_sample_quota({value}, 1, 9, {key}, 1)"
        for scan, window in (("off", ""), ("sweep", ""), ("off", "OVER ()")):
            db.run(f"SET cascade_sample.scan = {scan}")
            assert db.value(f"SELECT DISTINCT cardinality({call} {window}) FROM t") == count
    db.fails(
        "0A000",
        """SELECT weighted_sample_quota(folded, 1, 9, plain, 1) OVER (),
                  weighted_sample_quota(plain, 1, 9, folded, 1) OVER () FROM t""",
    )


@pytest.mark.parametrize("scan", ["off", "sweep"])
@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("budget(1, w, 0.1, 0.3)", [1, 1, 1]),
        ("budget(1, w, 0.1::float8, 0.3)", [1, 1]),
        ("budget(1, w, 0.1, 0.3::float8)", [1, 1]),
        ("budget(1, w, 0.1, '0.3')", [1, 1, 1]),
        ("budget(1, w, 9007199254740993, 18014398509481985)", [1]),
        ("budget(1, w, 1e308::float8, 2.5e308)", [1, 1]),
        ("budget(1, w, 1e-16000, 2e-16000)", [1, 1]),
        ("budget(1, w, 0, 0) FILTER (WHERE id < 4)", [1, 1, 1]),
        ("budget(1, w, 1, 0)", []),
        ("budget(id, w, id - 1, 0)", [1]),
        ("budget(1, w, CASE WHEN id < 10 THEN 10 ELSE 1000 END, 50)", [1] * 5),
        ("budget(id, w, 0.3 + (id - 1) * 1e-900, 0.3)", [1]),
        ("budget(id, w, CASE id WHEN 7 THEN 0.09 ELSE 0.1 END::float8, 0.1)", [7]),
        ("budget(1, 0, NULL::int, 5)", []),
        ("budget(NULL::int, w, 2::real, round(2, id % 3))", [None]),
        ("budget(1, w, 1, 5) FILTER (WHERE false)", None),
        ("budget(1, w, nullif(id, 99), 0)", "22023"),
        ("budget(1, w, 98.5 - id, 0)", "22023"),
        ("budget(1, w, CASE id WHEN 99 THEN 'NaN'::float8 ELSE 1 END, 0)", "22023"),
        ("budget(1, w, 1, -1)", "22023"),
        ("budget(1, w, 1, 'Infinity'::float8)", "22023"),
        ("budget(1, w, 1, NULL)", "22023"),
        ("budget(1, w, 1, id / 99)", "22023"),
        ("budget(1, 98 - id, 1, 1)", "22023"),
        ("budget(1, w, id::text, 1)", "42804"),
        ("quota(1, w, 0, id, 1)", []),
        ("quota(1, w, 9, 'one class', 2)", [1, 1]),
        ("quota(1, w, 9, NULL::int, 2)", [1, 1]),
        ("quota(1, w, 9223372036854775807, id % 2, 1)", [1, 1]),
        ("quota(1, w, 9, id, 1) FILTER (WHERE false)", None),
        ("quota(1, w, -1, id, 1)", "22023"),
        ("quota(1, w, 1, id, 0)", "22023"),
        ("quota(1, w, 1, id, NULL)", "22023"),
        ("quota(1, w, 1, id, 1 + id / 99)", "22023"),
        ("quota(1, w, 1 + id / 99, id, 1)", "22023"),
        ("quota(1, 98 - id, 1, id, 1)", "22023"),
        ("quota(1, w, 1, point(id, 1), 1)", "42804"),
    ],
)
def test_arguments(arguments, scan, call, expected):
    arguments.run(f"SET cascade_sample.scan = {scan}")
    query = f"SELECT weighted_sample_{call} FROM t"
    if isinstance(expected, str):
        arguments.fails(expected, query)
    else:
        assert arguments.value(query) == expected


@pytest.fixture(scope="module")
def arguments(server):
    with server.new_database() as db:
        db.run("CREATE TABLE t AS SELECT id, 1 + id % 3 AS w FROM generate_series(1, 99) AS id")
        yield db
    server.assert_no_crash()


@pytest.mark.parametrize("cost", ["int2", "int4", "int8", "real", "float8", "numeric"])
def test_a_budget_may_be_a_bare_parameter(arguments, cost):
    arguments.run(
        f"PREPARE {cost}_cost AS SELECT weighted_sample_budget(1, w, 2::{cost}, $1) FROM t"
    )
    assert arguments.value(f"EXECUTE {cost}_cost(5.99999999999999999999)") == [1, 1]


def test_windows(arguments):
    frames = arguments.rows(
        """SELECT id, weighted_sample_quota(id, w, 9, id % 3, 1) OVER growing,
                  weighted_sample_budget(id, w, 1, 2) OVER (growing ROWS 3 PRECEDING)
           FROM t WINDOW growing AS (ORDER BY id)"""
    )
    for row, quota, budget in frames:
        assert len({one % 3 for one in quota}) == len(quota) == min(row, 3) and max(quota) <= row
        assert len(set(budget)) == min(row, 2) and row - 3 <= min(budget) <= max(budget) <= row


@pytest.mark.parametrize("call", [QUOTA, BUDGET.replace("id, 8", "1, 3")])
def test_it_is_drawn_once(arguments, call):
    with arguments.connection.transaction(force_rollback=True):
        arguments.run("SET LOCAL enable_hashjoin = off; SET LOCAL enable_material = off")
        query = f"SELECT count(DISTINCT ids) FROM t, (SELECT {call} AS ids FROM t) AS drawn"
        assert "Draw Once" in [node.get("Custom Plan Provider") for node in arguments.plan(query)]
        assert arguments.value(query) == 1


def test_a_quotas_memory_follows_k(db):
    def peak(rows):
        db.run("SET enable_sort = off")
        query = f"""SELECT weighted_sample_quota(id::text, id, 50, id::text, 1)
                    FROM (SELECT generate_series(1, {rows}) AS id) AS ids GROUP BY id > 0"""
        return db.plan(query)[0]["Peak Memory Usage"]

    assert peak(300_000) <= 2 * peak(1000) < 300
