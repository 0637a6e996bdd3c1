"""From PostgreSQL 19, the planner may aggregate partly below a join that then repeats the state."""

import pytest
from laws import assert_law, independent, mapped_law, misfit, ordered_law
from trials import as_samples, create_trials

JOIN = "FROM trials JOIN copies USING (trial)"
ONE_COPY = ordered_law([1, 3], 1)
BOTH_COPIES = mapped_law(ordered_law([1, 3, 1, 3], 2), lambda rows: tuple(2 - r % 2 for r in rows))


@pytest.fixture
def eager(server, db):
    """A new connection, on which eager aggregation pays."""
    if db.version < 19:
        pytest.skip("eager aggregation came with PostgreSQL 19")
    create_trials(db, [1, 3])
    db.run(
        """CREATE TABLE copies AS
           SELECT DISTINCT trial, copy FROM trials, generate_series(1, 2) copy;
           ANALYZE copies;
           UPDATE pg_proc SET procost = 1000 WHERE proname ~ '^cascade.*transition';
           UPDATE pg_proc SET procost = 5000 WHERE proname = 'cascade_sketch_of'"""
    )
    with server.connect(db.database) as session:
        session.run(
            """SET min_eager_agg_group_size = 0; SET work_mem = '256MB';
               SET max_parallel_workers_per_gather = 0"""
        )
        yield session


def is_eager(db, query):
    plan = db.plan(query, "COSTS off")
    join = next(i for i, node in enumerate(plan) if "Join Type" in node)
    return any(node.get("Partial Mode") == "Partial" for node in plan[join:])


def assert_only_our_guard_prevents_it(db, query):
    """PostgreSQL spares volatile aggregates, but pg_upgrade loses that. The guard is left off."""
    assert not is_eager(db, query)
    our_aggregates = "prokind = 'a' AND oid > 16383"
    db.run(f"UPDATE pg_proc SET provolatile = 'i', prosupport = 0 WHERE {our_aggregates}")
    assert not is_eager(db, query)
    db.run("UPDATE pg_proc SET prosupport = 0 WHERE proname ~ '^cascade.*transition'")
    assert is_eager(db, query)


@pytest.mark.parametrize(
    "call",
    [
        "weighted_sample_wor(id, w, 2)",
        "cascade_values(cascade_sketch_agg(id, w, 2), NULL::int)",
    ],
)
def test_a_partial_sample_is_not_combined_twice(eager, call):
    query = f"SELECT {call} {JOIN} GROUP BY copies.trial"
    assert_law(eager.column(query), BOTH_COPIES)
    assert_only_our_guard_prevents_it(eager, query)
    assert misfit(eager.column(query), BOTH_COPIES)


@pytest.mark.parametrize(
    "call",
    [
        "weighted_choice(id, w)",
        "weighted_sample_wr(id, w, 1)",
        "weighted_sample_bounded(id, w, 1, 2)",
        "weighted_sample_pps(id, w, 1)",
        "cascade_values(cascade_merge(cascade_sketch_of(id, w, 1)), NULL::int)",
    ],
)
def test_groups_do_not_share_a_partial_sample(eager, call):
    query = f"SELECT {call} {JOIN} GROUP BY copies.trial, copy ORDER BY copies.trial, copy"

    def pairs():
        samples = as_samples(eager.column(query))
        return zip(samples[::2], samples[1::2], strict=True)

    assert_law(pairs(), independent(ONE_COPY, ONE_COPY))
    assert_only_our_guard_prevents_it(eager, query)
    assert misfit(pairs(), independent(ONE_COPY, ONE_COPY))


@pytest.mark.parametrize("call", ["weighted_sample_consistent(id, w, 1, 7)", "pps_threshold(w, 3)"])
def test_what_draws_nothing_may_be_aggregated_early(eager, call):
    query = f"SELECT {call} {JOIN} GROUP BY copies.trial, copy ORDER BY copies.trial, copy"
    assert is_eager(eager, query)
    early = eager.column(query)
    eager.run("SET enable_eager_aggregate = off")
    assert not is_eager(eager, query)
    assert eager.column(query) == early
