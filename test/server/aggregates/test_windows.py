"""The law of every frame of a window."""

from collections import defaultdict

import pytest
from laws import assert_law, independent, ordered_law
from trials import SAMPLERS, as_samples, create_trials

# Keeping a sample while 5 leaves 5, 1, 2, 8 is the known way to get this wrong.
WEIGHTS = [5, 1, 2, 8, 0, None, 1e300, 3, 1, 4]

# A window, and whether row j is in the frame of row i.
FRAMES = {
    "ORDER BY id ROWS 3 PRECEDING": lambda i, j: i - 3 <= j <= i,
    "ORDER BY id ROWS BETWEEN 1 FOLLOWING AND 2 FOLLOWING": lambda i, j: i < j <= i + 2,
    "ORDER BY id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING": lambda i, j: i <= j,
    "ORDER BY id * id RANGE 20 PRECEDING": lambda i, j: 0 <= i * i - j * j <= 20,
    "ORDER BY id / 2 GROUPS 1 PRECEDING": lambda i, j: 0 <= i // 2 - j // 2 <= 1,
    "ORDER BY id ROWS 3 PRECEDING EXCLUDE CURRENT ROW": lambda i, j: i - 3 <= j < i,
    "ORDER BY id": lambda i, j: j <= i,
}
SLIDING = next(iter(FRAMES))


def samples_by_row(db, call, window):
    query = f"SELECT id, {call} OVER (PARTITION BY trial {window}) FROM trials ORDER BY trial"
    samples = defaultdict(list)
    for row, sample in db.rows(query):
        samples[row].append(sample)
    return {row: as_samples(results) for row, results in samples.items()}


def frame_law(in_frame, row, k, max_draws=1):
    weights = [w if in_frame(row, j) else 0 for j, w in enumerate(WEIGHTS, 1)]
    return ordered_law(weights, k, max_draws)


def assert_frames(db, call, window, in_frame, k, max_draws=1):
    samples = samples_by_row(db, call, window)
    assert len(samples) == len(WEIGHTS)
    for row in samples:
        assert_law(samples[row], frame_law(in_frame, row, k, max_draws))


@pytest.fixture
def db(db):
    create_trials(db, WEIGHTS, trials=12_000)
    return db


@pytest.mark.parametrize("window", FRAMES)
def test_every_kind_of_frame(db, window):
    assert_frames(db, "weighted_sample_wor(id, w, 2)", window, FRAMES[window], 2)


@pytest.mark.parametrize(("call", "k", "max_draws"), SAMPLERS)
def test_every_sampler(db, call, k, max_draws):
    for window, seed in ((SLIDING, ""), (SLIDING, ", 3"), ("ORDER BY id", "")):
        assert_frames(db, f"{call}{seed})", window, FRAMES[window], k, max_draws)


def test_a_growing_frame_with_a_buffer(db):
    samples = samples_by_row(db, "weighted_sample_wor(id, w, 20)", "ORDER BY id")
    for row in range(1, 7):
        assert_law(samples[row], frame_law(FRAMES["ORDER BY id"], row, 20))


def test_filter(db):
    call = "weighted_sample_wor(id, w, 2) FILTER (WHERE id % 3 > 0)"
    assert_frames(db, call, SLIDING, lambda i, j: FRAMES[SLIDING](i, j) and j % 3 > 0, 2)


def test_a_volatile_argument(db):
    call = "weighted_sample_wor(id, w + 0 * random(), 2)"
    assert_frames(db, call, SLIDING, FRAMES[SLIDING], 2)


def test_neighbours_in_a_sliding_frame_are_independent(db):
    samples = samples_by_row(db, "weighted_sample_wor(id, w, 2)", SLIDING)
    fourth, fifth = (frame_law(FRAMES[SLIDING], row, 2) for row in (4, 5))
    assert_law(zip(samples[4], samples[5], strict=True), independent(fourth, fifth))


def test_peers_in_a_frame_with_a_following_end_need_not_share(db):
    window = "ORDER BY id / 100 RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING"
    samples = samples_by_row(db, "weighted_sample_wor(id, w, 2)", window)
    assert samples[1] != samples[2]


def test_a_growing_frame_only_ever_inserts_the_new_row(db):
    samples = samples_by_row(db, "weighted_sample_wor(id, w, 2)", "ORDER BY id")
    for before, after in zip(samples[3], samples[4], strict=True):
        kept = [row for row in after if row != 4]
        assert kept == before[: len(kept)]


def test_memory_follows_the_frame_and_not_the_partition(db):
    db.run(
        """CREATE FUNCTION frame_bytes() RETURNS numeric LANGUAGE sql AS $$
           SELECT sum(total_bytes) FROM pg_backend_memory_contexts
           WHERE name = 'WindowAgg Per Aggregate' $$"""
    )
    early, late = db.column(
        """SELECT CASE WHEN sample IS NOT NULL THEN frame_bytes() END
           FROM (SELECT i, weighted_sample_wor(md5(i::text), i / 3.0, 5) OVER (ROWS 1000 PRECEDING)
                 FROM generate_series(1, 200000) i OFFSET 0) AS frames(i, sample)
           WHERE i IN (5000, 200000)"""
    )
    assert 50_000 < late <= 2 * early < 1_000_000
