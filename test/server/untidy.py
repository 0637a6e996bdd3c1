"""A table that is as untidy as real ones, and whose law is known."""

from laws import labelled
from trials import as_samples

# (weight, rows). The last two lie on full and on sparse pages.
CLASSES = [(260, 1), (110, 2), (9, 30), (1, 250), (1, 250)]
CLASS_OF = dict(enumerate((c for c, (_, rows) in enumerate(CLASSES) for _ in range(rows)), 1))

SAMPLERS = [
    ("weighted_sample_wor(id, w, 3)", 3, 1),
    ("weighted_sample_wr(id, w, 3)", 3, 3),
    ("weighted_sample_bounded(id, w, 3, 2)", 3, 2),
    ("weighted_choice(id, w)", 1, 1),
]

COLUMNS = "id int, padding text, w {}, touched int, shop int"
SHAPES = {
    "plain": f"CREATE TABLE t ({COLUMNS}) WITH (fillfactor = 80, autovacuum_enabled = off)",
    "partitioned": f"""
        CREATE TABLE t ({COLUMNS}) PARTITION BY RANGE (id);
        CREATE TABLE low PARTITION OF t FOR VALUES FROM (MINVALUE) TO (3) WITH (fillfactor = 80);
        CREATE TABLE empty PARTITION OF t FOR VALUES FROM (9000) TO (MAXVALUE);
        CREATE TABLE middle PARTITION OF t FOR VALUES FROM (3) TO (200) WITH (fillfactor = 80);
        CREATE TABLE high (w {{0}}, shop int, touched int, padding text, id int)
            WITH (fillfactor = 80);
        ALTER TABLE t ATTACH PARTITION high DEFAULT""".replace("{}", "{0}"),
}


PARALLEL = """SET max_parallel_workers_per_gather = 1; SET parallel_setup_cost = 0;
              SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0"""


def create(db, shape="plain", sql_type="float8", scale="1", bias=1, indexes=("w",), shops=1):
    """It has ties, dead rows, rows that have changed weight, HOT chains, zeros and NULLs.

    Each shop, from 1 up, has the same ids, with the weights times its number.
    """
    weights = [str(CLASSES[c][0] * (bias if c == 4 else 1)) for c in CLASS_OF.values()]
    db.run(SHAPES[shape].format(sql_type))
    for columns in indexes:
        db.run(f"CREATE INDEX ON t ({columns})")
    each_shop = f"generate_series(1, {shops}) AS shop"
    db.run(
        f"""INSERT INTO t SELECT id, repeat('x', 90 * (id > 283)::int), w * shop * {scale}, 0, shop
            FROM unnest(%s::numeric[]) WITH ORDINALITY AS weights(w, id), {each_shop}
            ORDER BY id""",
        weights,
    )
    for statement in (
        f"""INSERT INTO t SELECT -i, '', i % 3 * 400 * shop * {scale}, 0, shop
            FROM generate_series(1, 60) AS i, {each_shop}""",
        f"""INSERT INTO t SELECT 1000 + i, '', nullif(i % 2, 1), 0, shop
            FROM generate_series(1, 20) AS i, {each_shop}""",
        "DELETE FROM t WHERE id < 0",
        f"UPDATE t SET w = w * 2, shop = shop % {shops} + 1 WHERE id % 9 = 2",
        f"UPDATE t SET w = w / 2, shop = (shop + {shops} - 2) % {shops} + 1 WHERE id % 9 = 2",
        "UPDATE t SET touched = 1 WHERE id % 10 IN (1, 3)",
    ):
        db.run(statement)
    with db.connection.transaction():
        db.run("UPDATE t SET touched = 2 WHERE id % 10 = 1")
        assert db.value("SELECT sum(n_tup_hot_upd) FROM pg_stat_xact_user_tables") > 10
    db.run("ANALYZE t; SET max_parallel_workers_per_gather = 0")


def trials_of(call, trials=15_000, where="true"):
    return f"""SELECT (SELECT CASE WHEN n > 0 THEN {call} END FROM t WHERE {where})
               FROM generate_series(1, {trials}) n"""


def outcomes(db, query):
    return [labelled(sample, CLASS_OF) for sample in as_samples(db.column(query))]
