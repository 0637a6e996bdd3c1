"""The ranks that a shuffle shows have the law of a sort's, however it came by them."""

import math
import struct
from fractions import Fraction

import pytest
from drawers import RUNS, children_of, configure, give_up_midway, steer, ways_of
from laws import assert_law, independent, misfit, ordered_law
from shuffles import WORKERS

TRIALS = 1500
ROWS = 2000
WEIGHTS = [6, 3, 1]

TABLES = f"""
    CREATE TABLE few (id, w) AS
        VALUES (1, 6::float8), (2, 3), (3, 1), (4, 9), (5, 0), (6, NULL), (7, 0), (8, NULL);
    CREATE TABLE other (id, w) AS VALUES (4, 2.5), (5, 4.0);
    CREATE TABLE large AS
        SELECT id, (1 + id % 7) * 10::float8 ^ (id % 3) AS w FROM generate_series(1, {ROWS}) AS id;
    CREATE TABLE vast AS SELECT id, 2::float8 ^ (id - 1001) AS w FROM large;
    CREATE TABLE decimals AS SELECT id, w::numeric * 1.1e-500 AS w FROM large;
    CREATE TABLE kept (id int PRIMARY KEY, name text);
    INSERT INTO kept SELECT id, (id % 2)::text FROM large WHERE id % 10 <> 4;
    CREATE INDEX ON few (w); CREATE INDEX ON other (w); CREATE INDEX ON large (w);
    CREATE INDEX ON vast (w); CREATE INDEX ON decimals (w); ANALYZE"""
JOINED = "few JOIN kept USING (id)"


@pytest.fixture(scope="module")
def shared(server):
    with server.new_database() as session:
        session.run(TABLES)
        yield session
    server.assert_no_crash()


@pytest.fixture
def db(shared):
    shared.run("RESET ALL; SET max_parallel_workers_per_gather = 0; SELECT setseed(0.5)")
    return shared


def uniform_of(rank):
    """By docs/rank-format.md, the rank times its weight is -ln(1 - u), for this u."""
    return int(rank[2:66], 16) / 2**256


def weight_of(rank):
    assert rank[66:68] == "00"
    return struct.unpack(">d", bytes.fromhex(rank[68:]))[0]


def evenly(parts):
    return dict.fromkeys(range(parts), Fraction(1, parts))


def uniform_misfit(uniforms):
    """Why these cannot be independent and uniform, or None."""
    quarters = [int(4 * u) for u in uniforms]
    pairs = list(zip(quarters[::2], quarters[1::2], strict=False))
    return misfit([int(10 * u) for u in uniforms], evenly(10)) or misfit(
        pairs, independent(evenly(4), evenly(4))
    )


def ranked(k, tables=JOINED):
    """A query that lacks its number of trials. It gives the ids and the ranks, in order."""
    return f"""SELECT ids, ranks FROM generate_series(1, {{}}) AS n, LATERAL (
                   SELECT array_agg(id), array_agg(rank::text) FROM (
                       SELECT id + 0 * n, weighted_random(w) FROM {tables} ORDER BY 2 LIMIT {k}
                   ) _(id, rank)) _(ids, ranks)"""


def joint_misfit(runs):
    """The ranks of the three rows, each cut into three likely parts, fill 27 cells evenly."""
    cells = []
    for ids, uniforms in runs:
        times = [-math.log1p(-u) / WEIGHTS[row - 1] for row, u in zip(ids, uniforms, strict=True)]
        assert times == sorted(times)
        cells.append(sum(int(3 * u) * 3 ** (row - 1) for row, u in zip(ids, uniforms, strict=True)))
    return misfit(cells, evenly(27))


def runs_of(db, query):
    runs = db.rows(query.format(TRIALS))
    for ids, ranks in runs:
        assert list(map(weight_of, ranks)) == [WEIGHTS[row - 1] for row in ids]
    return [(ids, list(map(uniform_of, ranks))) for ids, ranks in runs]


@pytest.mark.parametrize(
    ("way", "settings", "tables"),
    [
        ("probes", ("probe",), "few WHERE id < 4"),
        ("probes", ("probe",), JOINED),
        ("rest", ("sweep",), "few WHERE id < 4"),
        ("rest", ("sweep", -1, 1), "few WHERE id < 4"),
        ("lead", ("sweep",), JOINED),
        ("lead, rest", ("sweep", -1, 2), JOINED),
        ("probes, rest", ("probe", 1), "few WHERE id < 4"),
        ("probes, rest", None, "few WHERE id < 4"),
        ("probes, rest", None, JOINED),
    ],
)
def test_the_ranks_of_a_few_rows_are_independent(db, way, settings, tables):
    query = ranked(3, tables)
    if settings:
        steer(db, *settings)
    else:
        give_up_midway(db, ranked(1, tables), query)
    assert ways_of(db.scan(query.format(RUNS))) == way
    assert joint_misfit(runs_of(db, query)) is None


def test_false_ranks_are_caught(db):
    steer(db, "probe")
    runs = runs_of(db, ranked(3))

    def with_times(change):
        for (ids, uniforms), (other_ids, _) in zip(runs, runs[1:], strict=False):
            weights = [WEIGHTS[row - 1] for row in ids]
            times = [-math.log1p(-u) / w for u, w in zip(uniforms, weights, strict=True)]
            ids, times = change(ids, times, other_ids)
            yield ids, [-math.expm1(-t * WEIGHTS[r - 1]) for r, t in zip(ids, times, strict=True)]

    assert not joint_misfit(with_times(lambda ids, times, _: (ids, times)))
    # The clock runs too fast, or forgets the time at which it gave up.
    assert joint_misfit(with_times(lambda ids, times, _: (ids, [t / 1.5 for t in times])))
    assert joint_misfit(
        with_times(lambda ids, t, _: (ids, sorted([t[0], t[1] - t[0], t[2] - t[0]])))
    )


@pytest.mark.parametrize(
    ("way", "settings", "tables", "workers"),
    [
        ("probes", ("probe",), "large", 0),
        ("probes, rest", ("probe", 30), "large", 0),
        ("probes, rest", ("probe", 1000, 100), "large", 0),
        ("probes, rest", ("probe", 1000), "large", 2),
        ("probes, rest", ("probe", 1000), "large JOIN kept USING (id)", 2),
        ("probes, rest", ("probe", 1000), "decimals", 0),
        ("probes, rest", ("probe", 1000), "vast", 0),
        ("rest", ("sweep",), "large", 2),
        ("lead, rest", ("sweep", -1, 1000), "large JOIN kept USING (id)", 2),
    ],
)
def test_ranks_times_weights_are_standard_exponentials(db, way, settings, tables, workers):
    steer(db, *settings)
    configure(db, f"{WORKERS} max_parallel_workers_per_gather={workers}")
    ids = db.column(f"SELECT id FROM {tables} ORDER BY id")
    query = f"SELECT id, weighted_random(w) FROM {tables} ORDER BY 2 LIMIT {len(ids)}"
    with db.connection.transaction(force_rollback=True):
        node = db.scan(f"CREATE TABLE shown (id, rank) AS {query}")
        rows = db.rows("SELECT id, rank::text FROM shown ORDER BY ctid")
        assert db.rows("SELECT id, rank::text FROM shown ORDER BY shown.rank") == rows
    assert ways_of(node) == way
    assert bool(children_of(node)[0].get("Workers Launched")) == bool(workers)
    rows.sort()
    assert [row for row, _ in rows] == ids
    uniforms = [uniform_of(rank) for _, rank in rows]
    assert uniform_misfit(uniforms) is None
    assert uniform_misfit([1 - (1 - u) ** 1.5 for u in uniforms])


MERGED = ordered_law([*WEIGHTS, 2.5, 4], 2)
BRANCH = "(SELECT id + 0 * n AS id, weighted_random({}) AS rank FROM {} ORDER BY 2 LIMIT 2)"


@pytest.mark.parametrize(
    ("settings", "second", "weight", "scans"),
    [
        (("probe",), "other", "w", 2),
        (("probe", 3), "other", "w", 2),
        (("sweep",), "other", "w", 2),
        (("probe",), "(TABLE other OFFSET 0) _", "w", 1),
        (("probe", 3), "(TABLE other OFFSET 0) _", "w", 1),
        (("probe",), "other", "w * 2", 2),
    ],
)
def test_the_ranks_of_two_queries_merge(db, settings, second, weight, scans):
    steer(db, *settings)
    both = f"{BRANCH.format('w', JOINED)} UNION ALL {BRANCH.format(weight, second)}"
    query = f"""SELECT ARRAY(SELECT id FROM ({both}) _ ORDER BY rank LIMIT 2)
                FROM generate_series(1, {{}}) AS n"""
    nodes = [node for node in db.plan(query.format(RUNS)) if "Method" in node]
    assert [node["Method"] for node in nodes] == [settings[0]] * scans
    assert nodes[0]["Gave Up"] == (len(settings) > 1)
    reason = misfit(db.column(query.format(TRIALS)), MERGED)
    assert bool(reason) == (weight != "w"), reason


STEERINGS = [("probe",), ("probe", 3, 1), ("sweep",), ("sweep", -1, 2)]


@pytest.mark.parametrize("settings", STEERINGS)
@pytest.mark.parametrize(
    ("tables", "keys", "last"),
    [
        ("few WHERE id <> 4", "id DESC", [8, 7, 6, 5]),
        ("few WHERE id <> 4", "w NULLS FIRST, -id", [8, 6, 7, 5]),
        (JOINED, "name DESC, id", [5, 7, 6, 8]),
    ],
)
def test_further_keys_order_the_weightless_rows(db, settings, tables, keys, last):
    steer(db, *settings)
    query = f"""SELECT ARRAY(SELECT id + 0 * n FROM {tables} ORDER BY weighted_random(w), {keys}
                             LIMIT 6)
                FROM generate_series(1, {{}}) AS n"""
    assert db.scan(query.format(1))["Method"] == settings[0]
    orders = db.column(query.format(400))
    assert {tuple(order[3:]) for order in orders} == {tuple(last[:3])}
    assert_law([order[:3] for order in orders], ordered_law(WEIGHTS, 3))


@pytest.mark.parametrize("settings", STEERINGS)
@pytest.mark.parametrize("tables", ["few WHERE id <> 4", JOINED])
def test_only_weightless_rows_tie(db, settings, tables):
    steer(db, *settings)
    for keys, counts in (("", [1, 2, 3, 7, 7]), (", w", [1, 2, 3, 5, 5])):
        for k, count in enumerate(counts, 1):
            query = f"""SELECT id FROM {tables} ORDER BY weighted_random(w){keys}
                        FETCH FIRST {k} ROWS WITH TIES"""
            assert db.scan(query)["Method"] == settings[0]
            ids = db.column(query)
            assert (len(set(ids)), len(ids), max(ids[:3]) <= 3) == (count, count, True)


@pytest.mark.parametrize("settings", STEERINGS)
def test_weightless_rows_have_no_rank(db, settings):
    steer(db, *settings)
    assert db.scan(ranked(9).format(1))["Method"] == settings[0]
    for ids, ranks in db.rows(ranked(9).format(20)):
        assert (sorted(ids[3:]), ranks[3:], all(ranks[:3])) == ([5, 6, 7, 8], [None] * 4, True)
