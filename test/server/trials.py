"""Tables in which each group is one trial over the same weights."""

from fractions import Fraction

TRIALS = 30_000

# A call that lacks its seed and closing parenthesis, then the k and max_draws of its law.
SAMPLERS = [
    ("weighted_sample_wor(id, w, 2", 2, 1),
    ("weighted_sample_wr(id, w, 3", 3, 3),
    ("weighted_sample_bounded(id, w, 3, 2", 3, 2),
    ("weighted_sample_bounded(id, w, 2, 1", 2, 1),
    ("weighted_sample_bounded(id, w, 2, 5", 2, 2),
    ("weighted_choice(id, w", 1, 1),
]


def as_samples(results):
    """Results as lists: weighted_choice gives a bare value, and no rows give NULL."""
    return [r if isinstance(r, list) else [] if r is None else [r] for r in results]


def exact_values(weights, sql_type):
    parse = float if sql_type == "float8" else Fraction
    return [None if weight is None else parse(weight) for weight in weights]


def create_trials(db, weights, sql_type="float8", trials=TRIALS, partitions=0):
    """Creates trials(trial, id, w), stored by id, so that each trial is spread over the table.

    With partitions, row id goes to partition id % partitions, and one more is left empty.
    """
    db.run("DROP TABLE IF EXISTS trials")
    partitioning = f"PARTITION BY LIST ((id % {partitions}))" if partitions else ""
    kind = "TABLE" if partitions else "UNLOGGED TABLE"
    db.run(f"CREATE {kind} trials (trial int, id int, w {sql_type}) {partitioning}")
    for part in range(partitions + 1 if partitions else 0):
        db.run(f"CREATE UNLOGGED TABLE trials_{part} PARTITION OF trials FOR VALUES IN ({part})")
    db.run(
        f"""INSERT INTO trials
            SELECT generate_series(1, {trials}), id, w::{sql_type}
            FROM unnest(%s::text[]) WITH ORDINALITY AS weights(w, id)""",
        [None if weight is None else str(weight) for weight in weights],
    )
    db.run("SET default_statistics_target = 10; ANALYZE trials; RESET default_statistics_target")


def per_trial(call):
    return f"SELECT {call} FROM trials GROUP BY trial"


def combined_from_workers(db, query):
    """Stores the result of a run that combined workers' states, and returns a query that reads it.

    On a busy machine one worker can take every row before the other starts. That run is no test.
    """
    for _ in range(20):
        db.run("DROP TABLE IF EXISTS combined")
        plan = db.plan(f"CREATE UNLOGGED TABLE combined AS {query}")
        final = next(node for node in plan if node.get("Partial Mode") == "Finalize")
        gather = next(node for node in plan if node["Node Type"].startswith("Gather"))
        assert any(node.get("Partial Mode") == "Partial" or "Method" in node for node in plan)
        assert gather["Workers Launched"] == 2
        if gather["Actual Rows"] > final["Actual Rows"]:
            return "TABLE combined"
    raise AssertionError("the final step never got more partial states than groups")


def force_partial_aggregation(db):
    """With these, PostgreSQL's own partial aggregation pays even for groups of a few rows."""
    db.run(
        """SET cascade_sample.scan = off;
           SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET work_mem = '256MB';
           SET min_parallel_table_scan_size = 0; SET max_parallel_workers_per_gather = 2;
           SET parallel_leader_participation = off; SET enable_partitionwise_aggregate = on;
           UPDATE pg_proc SET procost = 1000 WHERE proname LIKE 'cascade%transition'"""
    )
