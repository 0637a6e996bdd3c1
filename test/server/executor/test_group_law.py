"""The law of a sweep for several groups or several calls, each and together."""

from fractions import Fraction

import pytest
from laws import (
    assert_law,
    class_law,
    inclusion_misfit,
    independent,
    labelled,
    labelled_law,
    misfit,
    threshold,
)
from trials import as_samples
from untidy import CLASS_OF, CLASSES, PARALLEL, SAMPLERS, SHAPES, create, trials_of

GROUPS = 2000
# Each group's (weight, rows).
FEW = [(30, 1), (10, 2), (2, 10), (1, 27)]
FEW_CLASS_OF = dict(enumerate((c for c, (_, rows) in enumerate(FEW) for _ in range(rows)), 1))
WEIGHTS = [FEW[c][0] for c in FEW_CLASS_OF.values()]
FIRST = class_law(FEW, 1, {0})

WAYS = {
    "serial": "SET work_mem = '64MB'",
    "flushed": "SET work_mem = '64kB'",
    "parallel": f"SET work_mem = '64MB'; {PARALLEL}",
    "parallel and flushed": f"SET work_mem = '64kB'; {PARALLEL}",
}


@pytest.fixture(scope="module")
def groups(server):
    """Some dozens of groups are under way at any place, so a flush cuts those in the middle."""
    with server.new_database() as db:
        db.run(
            """CREATE TABLE t (g int, id int, w float8)
               WITH (fillfactor = 90, autovacuum_enabled = off)"""
        )
        db.run(
            f"""INSERT INTO t SELECT g, id, w * (1 + g %% 3)
                FROM generate_series(0, {GROUPS - 1}) AS g,
                     unnest(%s::int[] || '{{0, NULL, 999}}') WITH ORDINALITY AS weights(w, id)
                ORDER BY g + 50 * random()""",
            WEIGHTS,
        )
        db.run("DELETE FROM t WHERE w >= 999; UPDATE t SET w = w WHERE id % 20 = 1; ANALYZE t")
        yield db
    server.assert_no_crash()


def by_group(db, way, calls, runs=3, key="g"):
    """The results of several runs, each in the order of its groups."""
    db.run("RESET ALL; SET cascade_sample.scan = sweep; SET max_parallel_workers_per_gather = 0")
    db.run(WAYS[way])
    query = f"SELECT {key}, {calls} FROM t GROUP BY 1"
    node = db.scan(query)
    assert (node["Method"], node["Parallel Aware"]) == ("sweep", "parallel" in way)
    assert (node["Flushes"] > 3) == ("flushed" in way)
    rows = [row[1:] for _ in range(runs) for row in sorted(db.rows(query), key=lambda r: int(r[0]))]
    assert len(rows) == runs * GROUPS
    return rows


def first_class(result, class_of=FEW_CLASS_OF):
    return (class_of[as_samples([result])[0][0] % 1000],)


def neighbours(rows):
    firsts = [first_class(row[0]) for row in rows]
    return list(zip(firsts[::2], firsts[1::2], strict=True))


def labelled_column(rows, column):
    return [labelled(sample, FEW_CLASS_OF) for sample in as_samples(row[column] for row in rows)]


@pytest.mark.parametrize(("way", "key"), [*((way, "g") for way in WAYS), ("flushed", "g::text")])
def test_one_call_in_each_group(groups, way, key):
    rows = by_group(groups, way, "weighted_sample_wor(id, w, 3)", key=key)
    assert_law(labelled_column(rows, 0), labelled_law(FEW, 3, 1))
    assert_law(neighbours(rows), independent(FIRST, FIRST))


@pytest.mark.parametrize("way", WAYS)
def test_every_sampler_at_once_in_each_group(groups, way):
    rows = by_group(groups, way, ", ".join(call for call, _, _ in SAMPLERS), runs=2)
    for column, (_, k, max_draws) in enumerate(SAMPLERS):
        assert_law(labelled_column(rows, column), labelled_law(FEW, k, max_draws))
        pairs = [(first_class(row[column]), first_class(row[column - 1])) for row in rows]
        assert_law(pairs, independent(FIRST, FIRST))


@pytest.mark.parametrize("way", WAYS)
def test_an_audit_of_each_group(groups, way):
    rows = by_group(groups, way, "weighted_sample_pps(id, w, 4), pps_threshold(w, 4), count(*)")
    assert not inclusion_misfit([sample for sample, _, _ in rows], WEIGHTS, 4)
    for g, (_, t, count) in enumerate(rows[:GROUPS]):
        assert float(t) == pytest.approx(threshold(WEIGHTS, 4) * (1 + g % 3), rel=1e-15)
        assert count == len(WEIGHTS) + 2


@pytest.mark.parametrize("way", ["serial", "parallel and flushed"])
def test_biased_weights_are_caught(groups, way):
    weight = "w * CASE WHEN id > 13 THEN 2 ELSE 1 END"
    calls = f"weighted_sample_wor(id, {weight}, 3), weighted_sample_pps(id, {weight}, 4)"
    rows = by_group(groups, way, calls)
    assert misfit(labelled_column(rows, 0), labelled_law(FEW, 3, 1))
    assert inclusion_misfit([row[1] for row in rows], WEIGHTS, 4)


def test_groups_that_share_their_luck_are_caught(groups):
    # Neighbours hold the same tickets, and each alone has the right law.
    rows = by_group(groups, "flushed", "weighted_choice_consistent(id + g / 2 * 1000, w, 1)", 1)
    assert_law([first for first, _ in neighbours(rows)], FIRST)
    assert misfit(neighbours(rows), independent(FIRST, FIRST))


@pytest.mark.parametrize("shape", SHAPES)
def test_large_groups_of_an_untidy_table(db, shape):
    create(db, shape, shops=2)
    db.run("SET cascade_sample.scan = sweep")
    query = """SELECT ARRAY(SELECT CASE WHEN n > 0 THEN weighted_sample_wor(id, w, 2) END
                            FROM t GROUP BY shop) FROM generate_series(1, {}) AS n"""
    node = db.scan(query.format(10))
    assert (node["Actual Loops"], node["Flushes"]) == (10, 0)
    pairs = db.column(query.format(5000))
    samples = [labelled(sample, CLASS_OF) for pair in pairs for sample in pair]
    assert_law(samples, labelled_law(CLASSES, 2, 1))
    first = class_law(CLASSES, 1, {0})
    firsts = [[first_class(sample, CLASS_OF) for sample in pair] for pair in pairs]
    assert_law(firsts, independent(first, first))


@pytest.mark.parametrize(("other", "is_apart"), [("id + 0", True), ("id", False)])
def test_two_calls_are_independent_unless_they_are_one(db, other, is_apart):
    create(db)
    db.run("SET cascade_sample.scan = sweep")
    calls = f"ARRAY[weighted_choice(id, w), weighted_choice({other}, w)]"
    assert db.scan(trials_of(calls, 10))["Actual Loops"] == 10
    pairs = [[(CLASS_OF[row],) for row in pair] for pair in db.column(trials_of(calls, 8000))]
    first = class_law(CLASSES, 1, {0})
    assert (misfit(pairs, independent(first, first)) is None) == is_apart


def test_an_audit_of_an_untidy_table(db):
    create(db, "partitioned")
    db.run("SET cascade_sample.scan = sweep")
    calls = "jsonb_build_array(weighted_sample_pps(id, w, 6), pps_threshold(w, 6), count(*))"
    assert db.scan(trials_of(calls, 10))["Actual Loops"] == 10
    samples, thresholds, counts = zip(*db.column(trials_of(calls, 1000)), strict=True)
    weights = [CLASSES[c][0] for c in CLASS_OF.values()]
    assert not inclusion_misfit(samples, weights, 6)
    assert set(map(Fraction, thresholds)) == {threshold(weights, 6)}
    assert set(counts) == {len(weights) + 20}
