"""Values and empty states through parallel plans, and what a state costs."""

import pytest
from trials import combined_from_workers, create_trials, force_partial_aggregation


@pytest.mark.parametrize(
    "value",
    [
        "id::int2",
        "nullif(id, 2)",
        "md5(id::text)::uuid",
        "'é' || id",
        "ROW(id, 'é' || id, ARRAY[id])",
        "things",
        "toasted",
        "compressed",
    ],
)
def test_values_cross_between_workers_whole(db, value):
    db.run(
        """CREATE TABLE things (id int, toasted text, compressed text) PARTITION BY HASH (id);
           CREATE TABLE things_0 PARTITION OF things FOR VALUES WITH (MODULUS 2, REMAINDER 0);
           CREATE TABLE things_1 PARTITION OF things FOR VALUES WITH (MODULUS 2, REMAINDER 1);
           ALTER TABLE things ALTER toasted SET STORAGE external;
           INSERT INTO things SELECT i, repeat(i::text, 5000), repeat(i::text, 5000)
           FROM generate_series(1, 30) i;
           ANALYZE things"""
    )
    expected = sorted(db.column(f"SELECT coalesce(({value})::text, '') FROM things"))
    force_partial_aggregation(db)
    sample = f"SELECT unnest(weighted_sample_wor({value}, id, 30)) AS v FROM things"
    query = f"SELECT coalesce(v::text, '') FROM ({sample}) s"
    assert sorted(db.column(combined_from_workers(db, query))) == expected


@pytest.mark.parametrize(
    ("clauses", "expected"),
    [
        # The planner must expect many rows, or partial states would not pay.
        ("FROM trials WHERE abs(id) < 0", None),
        ("FILTER (WHERE id < 0) FROM trials", None),
        ("FROM trials WHERE w = 0", []),
        ("FROM trials WHERE abs(id - 2) + abs(trial - 5) < 1", [2]),
    ],
)
def test_empty_states_in_a_parallel_plan(db, clauses, expected):
    create_trials(db, [0, 1, 2], partitions=2)
    force_partial_aggregation(db)
    query = f"SELECT weighted_sample_wor(id, w, 5) {clauses}"
    assert db.value(combined_from_workers(db, query)) == expected


def test_k_must_agree_between_partial_states(db):
    create_trials(db, [1, 2], partitions=2)
    force_partial_aggregation(db)
    assert "k must be the same" in db.fails(
        "22023", "SELECT weighted_sample_wor(id, w, id) FROM trials"
    )


def test_a_seeded_query_has_no_workers(db):
    create_trials(db, [1, 2])
    force_partial_aggregation(db)
    plan = db.plan("SELECT weighted_sample_wor(id, w, 5, 1) FROM trials")
    assert [node["Node Type"] for node in plan] == ["Aggregate", "Seq Scan"]


def test_memory_follows_the_rows_held_and_is_seen_by_hash_aggregation(db):
    create_trials(db, [1], trials=100_000)
    db.run("SET work_mem = '1GB'; SET enable_sort = off; SET max_parallel_workers_per_gather = 0")

    def bytes_per_group(call):
        (aggregate, _) = db.plan(f"SELECT {call} FROM trials GROUP BY trial")
        return aggregate["Peak Memory Usage"] * 1024 / 100_000

    extra = bytes_per_group("weighted_sample_wor(id, w, 10000)") - bytes_per_group("sum(w)")
    assert 100 < extra < 400


def test_a_million_draws_keep_a_state_of_the_rows_seen(db):
    db.run("SET enable_sort = off")
    aggregate, _ = db.plan(
        "SELECT weighted_sample_wr(i, i, 1000000) FROM generate_series(1, 10) i GROUP BY i > 0"
    )
    assert aggregate["Peak Memory Usage"] < 100  # kB


def test_only_toasted_values_in_the_result_are_fetched(db):
    db.run(
        """CREATE TABLE documents (w int, body text);
           ALTER TABLE documents ALTER body SET STORAGE external;
           INSERT INTO documents SELECT i, repeat('x', 3000) FROM generate_series(1, 2000) i"""
    )
    fetches = """SELECT pg_stat_get_xact_numscans(indexrelid) FROM pg_index, pg_class
                 WHERE indrelid = reltoastrelid AND relname = 'documents'"""
    with db.connection.transaction():
        before = db.value(fetches)
        db.run("SELECT weighted_sample_wor(body, w, 50) FROM documents")
        assert db.value(fetches) - before == 50
