"""Goodness of fit of weighted_sample_wor over ordered samples."""

from fractions import Fraction

import pytest
from laws import assert_law, class_law, mapped_law, misfit, ordered_law
from trials import (
    SAMPLERS,
    as_samples,
    combined_from_workers,
    create_trials,
    exact_values,
    force_partial_aggregation,
    per_trial,
)

CASES = [
    ("float8", "3 2 1", 2),
    ("int2", "1 2 3 4", 2),
    ("int4", "1 1 1", 5),
    ("float8", "4e-5 4e-9 2e-8", 2),
    ("float8", "1e18 3e18", 1),
    ("int8", "1000000000000000000 3000000000000000000 9223372036854775807", 2),
    ("float8", "5e-324 5e-324", 1),
    ("float8", "1e308 1e308 1e308", 2),
    ("float8", "1e300 1 3", 2),
    ("numeric", "1e-400 3e-400", 1),
    ("numeric", "1e400 1.25 3.5 0.33333333333333333333333333", 3),
    ("int4", "2 6", 1),
    ("float4", "0.5 0.25 2", 2),
    ("float8", "0 0 0 1 1", 1),
    ("float8", "0 10 3 0", 4),
    ("float8", "1e-6 1.2e-8", 3),
    ("float8", "NULL 1", 1),
    ("int4", "1 2 3", 1),
    ("float8", "9 7 8 6 1 1 2", 2),
    ("float8", "1 2 3 4", 20),
]


def load_case(db, sql_type, text, **options):
    weights = [None if weight == "NULL" else weight for weight in text.split()]
    create_trials(db, weights, sql_type, **options)
    return exact_values(weights, sql_type)


def test_the_reference_law_has_the_known_inclusion_probabilities():
    law = ordered_law([1, 2, 3, 4], 2)
    included = [sum(p for sample, p in law.items() if row in sample) for row in (1, 2, 3, 4)]
    assert included == [Fraction(p) for p in ("197/840", "139/315", "73/120", "451/630")]


@pytest.mark.parametrize(("sql_type", "text", "k"), CASES)
def test_serial_seeded_and_partitionwise(db, sql_type, text, k):
    law = ordered_law(load_case(db, sql_type, text, partitions=2), k)
    db.run("SET max_parallel_workers_per_gather = 0")
    for seed in ("", ", 7", ", trial"):
        assert_law(db.column(per_trial(f"weighted_sample_wor(id, w, {k}{seed})")), law)

    force_partial_aggregation(db)
    query = per_trial(f"weighted_sample_wor(id, w, {k})")
    assert_law(db.column(combined_from_workers(db, query)), law)


@pytest.mark.parametrize(("call", "k", "max_draws"), SAMPLERS)
@pytest.mark.parametrize("text", ["5 1 0 2 8 3", "1e308 1.5e308", "1e300 1 3"])
def test_the_whole_family(db, text, call, k, max_draws):
    law = ordered_law(load_case(db, "float8", text, partitions=2, trials=20_000), k, max_draws)
    db.run("SET max_parallel_workers_per_gather = 0")
    for seed in ("", ", 7"):
        assert_law(as_samples(db.column(per_trial(f"{call}{seed})"))), law)
    force_partial_aggregation(db)
    assert_law(as_samples(db.column(combined_from_workers(db, per_trial(f"{call})")))), law)


def test_a_million_draws_from_ten_rows(db):
    draws = db.rows(
        """SELECT unnest(weighted_sample_wr(i, i, 1000000)) FROM generate_series(1, 10) i"""
    )
    assert len(draws) == 1_000_000
    assert_law(draws, ordered_law(range(1, 11), 1))


def test_parallel_scan_of_one_table(db):
    create_trials(db, [5, 1, 2, 8, 3, 4] * 2, trials=60_000)
    force_partial_aggregation(db)
    query = per_trial("weighted_sample_wor(id, w, 2)")
    assert_law(db.column(combined_from_workers(db, query)), ordered_law([5, 1, 2, 8, 3, 4] * 2, 2))


@pytest.mark.parametrize("scale", ["1", "1e305"])
def test_long_streams_with_buffered_and_light_rows_serial_and_parallel(db, scale):
    """k = 9 fills the buffer many times, and the last rows are light enough for the gate."""
    classes = [(900, 6), (400, 60), (30, 150)]
    weights = [f"{w}{scale[1:]}" for w, rows in classes for _ in range(rows)]
    create_trials(db, weights, trials=12_000, partitions=2)
    query = per_trial("weighted_sample_wor((id > 6)::int + (id > 66)::int, w, 9)")
    law = class_law([(float(f"{w}{scale[1:]}"), rows) for w, rows in classes], 9, {0, 4, 8})
    db.run("SET work_mem = '256MB'")
    assert_law([(s[0], s[4], s[8]) for s in db.column(query)], law)
    force_partial_aggregation(db)
    assert_law([(s[0], s[4], s[8]) for s in db.column(query)], law)


@pytest.mark.parametrize(("late_weight", "fits"), [(1, True), (0.8, False)])
def test_late_rows_that_skip_most_levels_get_their_share(db, late_weight, fits):
    """The last pools are under 1% of the tail. With equal weights, every draw is uniform."""
    draws = db.rows(
        f"""SELECT (draw - 1) / 1000, id / 50000
            FROM generate_series(1, 10) AS trial, unnest((
                SELECT weighted_sample_wor(
                    i, CASE WHEN i < 350000 THEN 1 ELSE {late_weight}::float8 END, 3000, trial)
                FROM (SELECT generate_series(0, 399999) AS i) AS series
            )) WITH ORDINALITY AS sample(id, draw)"""
    )
    law = {(third, eighth): Fraction(1, 24) for third in range(3) for eighth in range(8)}
    assert bool(misfit(draws, law)) != fits


@pytest.mark.parametrize(
    "biased",
    [
        "(array_agg(id ORDER BY random() * w DESC))[1:2]",
        "weighted_sample_wor(id, CASE id WHEN 1 THEN w * 1.15 ELSE w END, 2)",
    ],
)
def test_the_fit_catches_a_biased_sampler(db, biased):
    create_trials(db, [3, 2, 1])
    db.run("SET max_parallel_workers_per_gather = 0; SELECT setseed(0)")
    assert misfit(db.column(per_trial(biased)), ordered_law([3, 2, 1], 2))


def test_the_fit_catches_the_right_sets_in_the_wrong_order(db):
    create_trials(db, [3, 2, 1])
    samples = db.column(per_trial("weighted_sample_wor(id, w, 2, 1)"))
    law = ordered_law([3, 2, 1], 2)
    assert_law(map(sorted, samples), mapped_law(law, lambda sample: tuple(sorted(sample))))
    assert misfit([sample[::-1] for sample in samples], law)


def test_words(db, real_data):
    real_data("words", "word text, occurrences bigint")
    rank = dict(db.rows("SELECT word, rank() OVER (ORDER BY occurrences DESC) FROM words"))
    sample = db.value("SELECT weighted_sample_wor(word, occurrences, 20, 1) FROM words")
    assert len(set(sample)) == 20
    assert sum(rank[word] <= 5000 for word in sample) > 10


def test_countries(db, real_data):
    real_data("countries", "iso text, name text, continent text, area float8, population bigint")
    query = "SELECT continent, weighted_sample_wor(iso, population, 5) FROM countries GROUP BY 1"
    lengths = {continent: len(set(sample)) for continent, sample in db.rows(query)}
    assert lengths == {"AN": 2} | dict.fromkeys(["AF", "AS", "EU", "NA", "OC", "SA"], 5)
