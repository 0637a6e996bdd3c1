"""No aggregate that is built from our functions, in any roles and among others, crashes."""

import itertools
import random
from collections import Counter

import psycopg
import pytest

SKETCH_FUNCTIONS = """
    CREATE FUNCTION first_of(a cascade_sketch, b cascade_sketch) RETURNS cascade_sketch
        LANGUAGE plpgsql PARALLEL SAFE AS 'BEGIN RETURN a; END';
    CREATE FUNCTION second_of(a cascade_sketch, b cascade_sketch) RETURNS cascade_sketch
        LANGUAGE plpgsql PARALLEL SAFE AS 'BEGIN RETURN b; END';
    CREATE FUNCTION none_of(cascade_sketch, cascade_sketch) RETURNS cascade_sketch
        LANGUAGE sql PARALLEL SAFE AS 'SELECT NULL::cascade_sketch';
    CREATE FUNCTION wrapped(cascade_sketch, cascade_sketch) RETURNS cascade_sketch
        LANGUAGE sql PARALLEL SAFE AS 'SELECT cascade_merge_transition($1, $2)';
    CREATE FUNCTION same(a cascade_sketch) RETURNS cascade_sketch
        LANGUAGE plpgsql PARALLEL SAFE AS 'BEGIN RETURN a; END'"""

TABLE = """
    CREATE TABLE t (id int, w numeric, s cascade_sketch) PARTITION BY LIST ((id % 2));
    CREATE TABLE t0 PARTITION OF t FOR VALUES IN (0);
    CREATE TABLE t1 PARTITION OF t FOR VALUES IN (1);
    INSERT INTO t SELECT i, i, CASE WHEN i % 7 > 0 THEN cascade_sketch_of(i, i, 3) END
    FROM generate_series(1, 30) AS i;
    ANALYZE t; SET enable_partitionwise_aggregate = on"""

QUERIES = [
    "SELECT {0}::text, {0} FILTER (WHERE id < 0)::text FROM t",
    "SELECT {0}::text FROM t GROUP BY ROLLUP (id % 3)",
    "SELECT {0} OVER (ORDER BY id)::text, cascade_merge(s) OVER (ORDER BY id) FROM t",
    "SELECT {0} OVER (ROWS 2 PRECEDING)::text, {0} OVER (ROWS 9 PRECEDING)::text FROM t",
]


@pytest.fixture(params=["0.1.0", "0.4.0"])
def db(server, request):
    with server.new_database(extension=False) as session:
        session.run(f"CREATE EXTENSION cascade_sample VERSION '{request.param}'; {TABLE}")
        yield session
    server.assert_no_crash()


def attempt(db, signature, call, options):
    """The SQLSTATE of each query, or None for a result. Nothing if the aggregate is refused."""
    clauses = ", ".join(f"{role} = {name}" for role, name in options.items() if name)
    try:
        db.run(f"CREATE AGGREGATE own({signature}) ({clauses}, PARALLEL = SAFE)")
    except psycopg.ProgrammingError:
        return []
    outcomes = []
    for query in QUERIES:
        try:
            db.run(query.format(f"own({call})"))
            outcomes.append(None)
        except psycopg.Error as error:
            assert not db.connection.broken, (clauses, query)
            outcomes.append(error.sqlstate)
    db.run(f"DROP AGGREGATE own({signature})")
    return outcomes


def test_an_ordinary_users_aggregates_over_sketches(db):
    role = f"builder_{db.database}"
    db.run(f"CREATE ROLE {role}; GRANT ALL ON SCHEMA public TO {role}; GRANT SELECT ON t TO {role}")
    db.run(f"SET ROLE {role}; {SKETCH_FUNCTIONS}")
    steps = [
        "cascade_merge_transition",
        "cascade_merge_two",
        "first_of",
        "second_of",
        "none_of",
        "wrapped",
    ]
    finals = [None, "cascade_merge_final", "same"]
    outcomes = Counter()
    for step, other, final in itertools.product(steps, steps, finals):
        options = {
            "STYPE": "cascade_sketch", "SFUNC": step, "COMBINEFUNC": other, "FINALFUNC": final,
            "MSTYPE": "cascade_sketch", "MSFUNC": step, "MINVFUNC": other, "MFINALFUNC": final,
        }  # fmt: skip
        outcomes.update(attempt(db, "cascade_sketch", "s", options))
    assert outcomes.total() == 6 * 6 * 3 * len(QUERIES)
    assert set(outcomes) == {None, "0A000", "22004"}


@pytest.mark.parametrize(
    ("signature", "extra", "call"),
    [
        (
            "int ORDER BY int, bigint",
            ", FINALFUNC_EXTRA",
            "own(1) WITHIN GROUP (ORDER BY id, 1::bigint)",
        ),
        ("text, int ORDER BY int, int", "", "own('a', 1) WITHIN GROUP (ORDER BY id, id)"),
    ],
)
def test_ordered_set_aggregates(db, signature, extra, call):
    db.run(
        f"""CREATE AGGREGATE own({signature}) (
                STYPE = internal, SFUNC = cascade_choice_transition,
                FINALFUNC = cascade_choice_final {extra})"""
    )
    db.fails("42P13", f"SELECT {call} FROM t")


SIGNATURES = {
    "": "*",
    "numeric": "w",
    'anynonarray, "any"': "id::text, w",
    'anycompatible, "any", "any"': "id::text, w, 1",
    'anycompatiblenonarray, "any", bigint, "any"': "id::text, w, 0, 1",
    'anynonarray, "any", bigint': "id::text, w, 0",
    'anynonarray, "any", bigint, bigint': "id::text, w, 20, 2",
    'anynonarray, "any", bigint, "any", bigint': "id::text, w, 3, id::text, 2",
    'anynonarray, "any", "any", "any"': "id::text, w, w, 20.5",
    '"any", "any", numeric, float8': "0, w, 20, 0.9",
}

# Functions with the shapes of ours and another state. Ours cannot protect them from each other,
# so each aggregate has one of ours as its transition function or its final function.
FOREIGN = """
    CREATE FUNCTION foreign_step(internal, anynonarray, "any") RETURNS internal
        LANGUAGE internal AS 'array_agg_transfn';
    CREATE FUNCTION foreign_step(internal, anynonarray, "any", bigint) RETURNS internal
        LANGUAGE internal AS 'array_agg_transfn';
    CREATE FUNCTION foreign_step(internal, anynonarray, "any", bigint, bigint) RETURNS internal
        LANGUAGE internal AS 'array_agg_transfn'"""


def test_a_superusers_aggregates_over_internal_states(db):
    db.run(FOREIGN)
    functions = db.rows(
        """SELECT DISTINCT proname, prorettype = 'internal'::regtype FROM pg_proc
           WHERE proargtypes[0] = 'internal'::regtype AND proname ~ '^(cascade|pps|weighted)_'
           ORDER BY 1"""
    )
    steps = [name for name, returns_state in functions if returns_state]
    finals = [name for name, returns_state in functions if not returns_state]
    combines = [name for name in steps if "combine" in name] + ["numeric_avg_combine"]
    serializers = [name for name in finals if "serialize" in name]
    takes_extra = set(db.column("SELECT proname FROM pg_proc WHERE pronargs > 1"))
    choose = random.Random(1).choice
    outcomes = Counter()
    pairs = [
        *itertools.product(steps, [*finals, "numeric_sum"]),
        *itertools.product(["foreign_step", "numeric_avg_accum"], finals),
    ]
    for (signature, call), (step, final) in itertools.product(SIGNATURES.items(), pairs):
        # Without the extra arguments a polymorphic result cannot be resolved.
        extra = "true" if final in takes_extra else None
        plain = {"STYPE": "internal", "SFUNC": step, "FINALFUNC": final, "FINALFUNC_EXTRA": extra}
        if not (alone := attempt(db, signature, call, plain)):
            continue
        outcomes.update(alone)
        moving = {f"M{role}": name for role, name in plain.items()}
        for inverse in {step, "cascade_frame_leave", choose(steps)}:
            outcomes.update(attempt(db, signature, call, plain | moving | {"MINVFUNC": inverse}))
        if step.startswith("cascade"):
            serializer = choose(serializers)
            partial = {
                "COMBINEFUNC": choose(combines),
                "SERIALFUNC": choose([serializer, "numeric_avg_serialize"]),
                "DESERIALFUNC": serializer.replace("serialize", "deserialize"),
            }
            outcomes.update(attempt(db, signature, call, plain | partial))
    assert outcomes[None] > 100
    assert outcomes["42P13"] > 1000
    assert "XX000" not in outcomes
