"""The law holds however the executor runs the aggregate."""

import pytest
from laws import assert_law, independent, ordered_law
from trials import create_trials, per_trial

WEIGHTS = [5, 1, 2, 8]
LAW = ordered_law(WEIGHTS, 2)
SAMPLE = "weighted_sample_wor(id, w, 2)"


@pytest.fixture
def db(db):
    create_trials(db, WEIGHTS)
    db.run("SET max_parallel_workers_per_gather = 0")
    return db


@pytest.mark.parametrize(
    "call",
    [
        SAMPLE,
        "weighted_sample_wor(id, w, 2, 7)",
        "(weighted_sample_wor(id::text, w::numeric, 20))[1:2]::int[]",
        "cascade_values(cascade_merge(cascade_sketch_of(id, w, 2)), NULL::int)",
    ],
)
def test_hash_aggregation_that_spills(db, call):
    db.run("SET work_mem = '64kB'; SET enable_sort = off")
    assert db.plan(per_trial(call))[0]["HashAgg Batches"] > 1
    assert_law(db.column(per_trial(call)), LAW)


@pytest.mark.parametrize("disabled", ["enable_sort", "enable_hashagg"])
def test_grouping_sets(db, disabled):
    db.run(f"SET {disabled} = off")
    rows = db.rows(
        f"""SELECT id <= 2, {SAMPLE} FROM trials
            GROUP BY GROUPING SETS ((trial), (trial, id <= 2)) ORDER BY trial"""
    )
    whole, light = ([sample for part, sample in rows if part is p] for p in (None, True))
    assert_law(zip(whole, light, strict=True), independent(LAW, ordered_law(WEIGHTS[:2], 2)))


@pytest.mark.parametrize("seed", ["", ", 7"])
def test_rescans_in_a_lateral_join(db, seed):
    db.run("CREATE INDEX ON trials (trial)")
    query = f"""SELECT sample FROM generate_series(1, 30000) AS n,
                LATERAL (SELECT weighted_sample_wor(id, w, 2{seed})
                         FROM trials WHERE trial = n) s(sample)"""
    assert any(node["Actual Loops"] == 30000 for node in db.plan(query))
    assert_law(db.column(query), LAW)


@pytest.mark.parametrize(
    "query",
    [
        per_trial(SAMPLE),
        f"""SELECT sample FROM (
                SELECT id, {SAMPLE} OVER (PARTITION BY trial ORDER BY id ROWS 3 PRECEDING)
                FROM trials) AS frames(id, sample) WHERE id = 4""",
    ],
    ids=["aggregate", "window"],
)
def test_a_scrollable_cursor_shows_one_sample(db, query):
    with db.connection.transaction():
        db.run(f"DECLARE c SCROLL CURSOR WITH HOLD FOR {query}")
        forward = db.column("FETCH ALL FROM c")
        assert db.column("FETCH BACKWARD ALL FROM c") == forward[::-1]
    assert db.column("FETCH ALL FROM c") == forward
    assert_law(forward, LAW)


def test_jit(db):
    db.run("SET jit = on; SET jit_above_cost = 0; SET jit_optimize_above_cost = 0")
    if not db.value("SELECT pg_jit_available()"):
        pytest.skip("this server was built without JIT")
    for call in (SAMPLE, "cascade_values(cascade_merge(cascade_sketch_of(id, w, 2)), NULL::int)"):
        assert "JIT:" in db.column(f"EXPLAIN ANALYZE {per_trial(call)}")
        assert_law(db.column(per_trial(call)), LAW)


@pytest.mark.parametrize("jit", ["off", "on"])
@pytest.mark.parametrize("order", ["", "ORDER BY trial"])
def test_a_changing_k_is_noticed_beside_a_constant_one(db, jit, order):
    db.run(f"SET jit = {jit}; SET jit_above_cost = 0")
    changing = f"weighted_sample_wor(id, w, 20 + (trial = 3 AND id = 4)::int {order})"
    query = f"SELECT weighted_choice(id, w), {SAMPLE}, {changing}, {SAMPLE} FROM trials"
    assert "k must be the same" in db.fails("22023", query)


@pytest.mark.parametrize("changing", ["k", "max_draws", "seed"])
def test_each_parameter_is_checked_when_the_others_are_constant(db, changing):
    rows = 100_000  # so many that the last is light, and takes the shortest path
    parameters = dict.fromkeys(["k", "max_draws", "seed"], "20") | {changing: f"20 + i / {rows}"}
    call = f"weighted_sample_bounded(i, 1, {', '.join(parameters.values())})"
    query = f"SELECT {call} FROM generate_series(1, {rows}) i"
    assert f"{changing} must be the same" in db.fails("22023", query)


def test_the_ends_of_numeric(db):
    weights = ["1e131071", "3e131071", "1e-16383", "3e-16383"]
    create_trials(db, weights, "numeric", trials=5000)
    samples = db.column(per_trial("weighted_sample_wor(id, w, 3)"))
    # The light rows come first once in 10^147454 runs.
    heavy, light = ordered_law([1, 3], 2), ordered_law([0, 0, 1, 3], 1)
    assert_law([(sample[:2], sample[2:]) for sample in samples], independent(heavy, light))
