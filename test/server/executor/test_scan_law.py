"""The law of the sweep and the probes, on tables that are as untidy as real ones."""

import pytest
from laws import assert_law, labelled, labelled_law, misfit
from untidy import CLASS_OF, CLASSES, PARALLEL, SAMPLERS, SHAPES, create, outcomes, trials_of


def force(db, how, call):
    """Checks that the scan then goes as `how` says."""
    db.run(f"SET cascade_sample.scan = {'sweep' if how == 'sweep' else 'probe'}")
    db.run(f"SET cascade_sample.debug_probe_limit = {3 if how == 'give up' else -1}")
    node = db.scan(trials_of(call, 300))
    assert node["Actual Loops"] == 300
    if how == "sweep":
        assert node["Method"] == "sweep"
    elif how == "probe":
        assert node["Rows Swept"] == 0 < node["Probes"]
    else:
        assert node["Gave Up"]
        assert node["Probes"] > 600


@pytest.mark.parametrize("how", ["sweep", "probe", "give up"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_sampler(db, shape, how):
    create(db, shape)
    for call, k, max_draws in SAMPLERS:
        force(db, how, call)
        assert_law(outcomes(db, trials_of(call)), labelled_law(CLASSES, k, max_draws))


@pytest.mark.parametrize("how", ["sweep", "probe", "give up"])
def test_a_biased_table_is_caught(db, how):
    create(db, bias=1.5)
    call, k, max_draws = SAMPLERS[0]
    force(db, how, call)
    assert misfit(outcomes(db, trials_of(call)), labelled_law(CLASSES, k, max_draws))


@pytest.mark.parametrize("limit", [4, 6])
def test_giving_up_after_some_draws(db, limit):
    create(db)
    rows = db.value("SELECT count(*) FROM t")
    # With no limit, probes get the heavy dead entries marked, which would take all of these tries.
    db.run(f"SET cascade_sample.scan = probe; {trials_of(SAMPLERS[0][0], 10)}")
    db.run(f"SET cascade_sample.debug_probe_limit = {limit}")
    for call, k, max_draws in SAMPLERS[:3]:
        # Some runs finish within the limit, and some do not.
        assert 0 < db.scan(trials_of(call, 2000))["Rows Swept"] < 2000 * rows
        assert_law(outcomes(db, trials_of(call)), labelled_law(CLASSES, k, max_draws))


@pytest.mark.parametrize(
    ("sql_type", "scale"),
    [
        ("int2", "1"),
        ("int4", "1000"),
        ("int8", "10000000000000001"),
        ("float4", "0.125"),
        ("float8", "2::float8 ^ 1013"),
        ("float8", "2::float8 ^ -1070"),
        ("numeric", "0.01"),
        ("numeric", "1.23456789012345678901234e400"),
    ],
)
def test_probes_with_every_type_of_weight(db, sql_type, scale):
    create(db, sql_type=sql_type, scale=scale)
    call = "weighted_sample_wor(id, w, 2)"
    force(db, "probe", call)
    assert_law(outcomes(db, trials_of(call, 8000)), labelled_law(CLASSES, 2, 1))


@pytest.mark.parametrize("how", ["sweep", "probe"])
def test_a_filter_and_a_computed_weight(db, how):
    create(db)
    db.run("CREATE INDEX ON t ((w * 3) DESC NULLS LAST)")
    call = "weighted_sample_wor(id + 0, w * 3, 2) FILTER (WHERE id <= 283)"
    force(db, how, call)
    assert_law(outcomes(db, trials_of(call)), labelled_law(CLASSES[:4], 2, 1))


def test_a_parallel_sweep(db):
    create(db, "partitioned")
    db.run(f"SET cascade_sample.scan = sweep; {PARALLEL}")
    # Slow enough for the worker to get its share.
    query = "SELECT weighted_sample_wor(id, w, 2) FROM t WHERE length(repeat('x', 2000 + id)) > 0"
    assert db.scan(query)["Parallel Aware"]
    samples = [labelled(db.value(query), CLASS_OF) for _ in range(400)]
    assert_law(samples, labelled_law(CLASSES, 2, 1))


@pytest.mark.parametrize("k", [1, 50, 3000])
def test_a_sweep_draws_just_what_the_aggregate_would(db, k):
    db.run(
        """CREATE TABLE t AS
           SELECT id, nullif(id % 999, 7)::int2 AS a, id % 100003 AS b, id * 9e13::bigint AS c,
                  random()::float4 AS d, 10 ^ (60 * random()) AS e, round(id % 77777 / 7.0, 2) AS f,
                  1 / (id + 0.1) AS g
           FROM generate_series(1, 60000) AS id; SET max_parallel_workers_per_gather = 0"""
    )
    for weight in [*"abcdefg", "f * 2", "e / 3"]:
        for call in ("weighted_sample_wr(id", "cascade_sketch_agg(id::text"):
            query = f"""SELECT array_agg((SELECT {call}, {weight}, {k})::text || n FROM t))
                        FROM generate_series(1, 2) AS n"""
            results = set()
            for scan in ("off", "sweep"):
                db.run(f"SET cascade_sample.scan = {scan}")
                assert bool(db.scan(query, "COSTS")) == (scan == "sweep")
                db.run("SELECT setseed(0.5)")
                results.add(tuple(db.value(query)))
            assert len(results) == 1
