"""Which of several equal keys a consistent sample returns."""

from itertools import permutations

import pytest
from trials import combined_from_workers, force_partial_aggregation

# From the shortest. Long ones are compressed, and have another header.
SPELLINGS = {
    "numeric": ["1", "1.0", "1.00", "1." + "0" * 300],
    "bpchar": ["a", "a ", "a  ", "a" + " " * 9000],
}
CALLS = "weighted_choice_consistent(key, w, 5)", "(weighted_sample_consistent(key, w, 3, 5))[1]"


def shown(call):
    """A cast to text would drop the padding."""
    return f"format('%s', {call})"


@pytest.mark.parametrize("sql_type", SPELLINGS)
@pytest.mark.parametrize(
    ("weights", "winner"), [((1, 1, 1, 1), 0), ((1, 2, 2, 2), 1), ((1, 1, 1, 1000), 3)]
)
def test_the_heaviest_then_the_shortest_in_any_order(db, sql_type, weights, winner):
    rows = list(zip(SPELLINGS[sql_type], weights, strict=True))
    db.run(f"CREATE TABLE t (key {sql_type}, w int)")
    for order in permutations(rows):
        # Six copies of each make the state cut back between spellings.
        values = ", ".join(f"('{key}', {w})" for key, w in order for _ in range(6))
        db.run(f"TRUNCATE t; INSERT INTO t VALUES {values}")
        for scan in ("off", "sweep"):
            db.run(f"SET cascade_sample.scan = {scan}")
            for call in CALLS:
                query = f"SELECT {shown(call)} FROM t"
                assert bool(db.scan(query)) == (scan == "sweep")
                assert db.value(query) == rows[winner][0]


@pytest.mark.parametrize("sql_type", SPELLINGS)
@pytest.mark.parametrize("scan", ["off", "sweep"])
def test_whichever_worker_meets_the_shortest(db, sql_type, scan):
    shortest, longer = SPELLINGS[sql_type][:2]
    force_partial_aggregation(db)
    db.run(f"SET cascade_sample.scan = {scan}")
    for place in range(1, 60000, 14000):
        db.run(
            f"""DROP TABLE IF EXISTS t; CREATE TABLE t AS
                SELECT (CASE i WHEN {place} THEN '{shortest}' ELSE '{longer}' END)::{sql_type}
                    AS key, 1 AS w
                FROM generate_series(1, 60000) AS i; ANALYZE t"""
        )
        for call in CALLS:
            assert db.value(combined_from_workers(db, f"SELECT {shown(call)} FROM t")) == shortest


def test_two_codes_for_one_character(server):
    with server.new_database("ENCODING 'EUC_JP'") as db:
        for codes in permutations(["a2e2", "adf0"]):
            query = """SELECT encode(bytes, 'hex') FROM convert_to(
                           (SELECT weighted_choice_consistent(
                                convert_from(decode(code, 'hex'), 'EUC_JP'), 1, 5)
                            FROM unnest(%s::text[]) AS code), 'EUC_JP') AS bytes"""
            assert db.value(query, list(codes)) == "a2e2"
