"""Prepared statements and binary results."""

import struct

import pytest
from laws import assert_law, ordered_law

ROWS = "(VALUES (1, 3), (2, 2), (3, 1)) AS t(id, w)"


@pytest.mark.parametrize("mode", ["force_generic_plan", "force_custom_plan"])
def test_one_prepared_statement_serves_every_k(db, mode):
    db.run(f"SET plan_cache_mode = {mode}")
    query = f"SELECT weighted_sample_wor(id, w, %s::bigint) FROM {ROWS}"
    samples = [db.value(query, run % 4, prepare=True) for run in range(6000)]
    assert db.value("SELECT count(*) FROM pg_prepared_statements") == 1
    for k in range(4):
        assert_law(samples[k::4], ordered_law([3, 2, 1], k))


def test_a_prepared_statement_repeats_under_a_seed(db):
    query = "SELECT weighted_sample_wor(i, i, %s, %s) FROM generate_series(1, 99) i"
    first, again, other = (db.value(query, 10, seed, prepare=True) for seed in (1, 1, 2))
    assert first == again != other


def test_binary_result(db):
    result = db.connection.pgconn.exec_params(
        b"SELECT weighted_sample_wor(v, w, $1) "
        b"FROM (VALUES (7::int8, 1e300), (NULL, 1), (-2, 1e-300)) t(v, w)",
        [struct.pack("!q", 3)],
        param_formats=[1],
        result_format=1,
    )
    dimensions, has_nulls, int8, length, lower_bound = 1, 1, 20, 3, 1
    assert result.get_value(0, 0) == struct.pack(
        "!5i iq i iq", dimensions, has_nulls, int8, length, lower_bound, 8, 7, -1, 8, -2
    )
