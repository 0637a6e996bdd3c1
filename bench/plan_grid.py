"""The queries on which `auto` must never be much worse than `off`.

The benchmark times them and the server tests count their pages, so this imports from neither.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product

Run = Callable[[str], object]

LOG_NORMAL = "exp(2 * sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random()))"


@dataclass(frozen=True)
class Filter:
    condition: str  # {w} is the weight, and {} the value
    value: object = None  # a parameter, in a generic plan
    keys: str = ""  # the outer rows, whose column is `key`, if the query is a correlated subquery


ALL = Filter("true")
HALF = Filter("cat < {}", 10)
TENANT = Filter("tenant = {}", 7)
ONE_ROW = Filter("tenant = {}", 1001)
NO_ROW = Filter("tenant = {}", 1050)
NEW_TENANT = Filter("tenant = {}", 2000)
ONE_DAY = Filter("day = {}", 7)
PENDING = Filter("pending")
MOST_CATS = Filter("cat = ANY (ARRAY(SELECT generate_series(1, {})))", 15)
LIGHT = Filter("{w} < {}", 0.01)
HEAVY = Filter("{w} > {}", 0.99)
LIGHT_OF_TENANT = Filter("tenant = 7 AND {w} < {}", 0.1)

BY_SIZE = (ALL, HALF, TENANT, ONE_ROW)
OF_TENANTS = (
    TENANT,
    ONE_ROW,
    NO_ROW,
    Filter("tenant IN (7, 8, {})", 1001),
    Filter("tenant = 7 AND cat = {}", 3),
    Filter("tenant = 7 AND twin = {}", 7),  # 50 times the estimate
    Filter("tenant = 7 AND twin = {}", 8),  # no row
)
OF_OTHER_COLUMNS = (
    Filter("id = {}", 77),
    Filter("id <= {}", 1000),
    ONE_DAY,
    Filter("day >= {}", 70),
    Filter("tags @> ARRAY[{}::int]", 0),  # a quarter of the rows
    Filter("tags @> ARRAY[{}::int]", 500),  # one in a thousand
    PENDING,
    MOST_CATS,
    Filter("cat + 0 >= 0 AND cat * 1 < {}", 20),  # every row, estimated at a ninth
    Filter("id + 0 < {}", 2),  # one row, estimated at a third
    Filter("tenant < 25 AND twin >= {}", 25),  # no row, estimated at a quarter
)

EACH_TINY_TENANT = Filter("tenant = key", keys="generate_series(1001, 1050)")
EACH_TENANT = Filter("tenant = key", keys="generate_series(1, 5)")
MIXED_TENANTS = Filter("tenant = key", keys="unnest(ARRAY[1001, 7, 1050, 1002, 8, 1049])")
EACH_TRIAL = Filter("key IS NOT NULL", keys="generate_series(1, 10)")
EACH_DAY = Filter("day = key", keys="generate_series(0, 99)")
EACH_OF_TENANTS = (EACH_TINY_TENANT, EACH_TENANT, MIXED_TENANTS)

# Columns of the table, but for the constant. In `lopsided`, tenant 3 is a million times heavier.
UNIFORM, SKEWED, LOPSIDED, CONSTANT = "uniform", "skewed", "lopsided", "1"
WEIGHTS = (UNIFORM, SKEWED, CONSTANT)

# A formula whose ceiling is close, two whose ceilings are far too high, and one with none.
DAMPED = "ln(2 + skewed)"
LOOSE = (
    "uniform * CASE WHEN id = 77 THEN 1e6 ELSE 1 END",
    "uniform * least(1e6, greatest(cat, 1))",
)
UNBOUNDED = "uniform * (1 + cat % 3)"

# From the weight, k, and the FROM and WHERE clauses, to a query of one row and one column.
Shape = Callable[[str, int, str], str]


def aggregate(weight: str, k: int, rows: str) -> str:
    if k == 1:
        return f"SELECT weighted_choice(id, {weight}) {rows}"
    return f"SELECT cardinality(weighted_sample_wor(id, {weight}, {k})) {rows}"


def grouped_by(key: str) -> Shape:
    def shape(weight: str, k: int, rows: str) -> str:
        return f"SELECT count(n) FROM ({aggregate(weight, k, rows)} GROUP BY {key}) AS groups(n)"

    return shape


def in_random_order(weight: str, k: int, rows: str) -> str:
    drawn = f"SELECT id {rows} ORDER BY weighted_random({weight}) LIMIT {k}"
    return f"SELECT count(id) FROM ({drawn}) AS drawn"


def from_an_index_alone(weight: str, k: int, rows: str) -> str:
    return in_random_order(weight, k, rows).replace("count(id)", "count(*)")


def joined(shape: Shape, condition: str) -> Shape:
    def with_join(weight: str, k: int, rows: str) -> str:
        join = f"FROM t JOIN batches ON number = batch AND {condition}"
        return shape(weight, k, rows.replace("FROM t", join))

    return with_join


# A shape added here meets every filter, weight and mode.
SHAPES: tuple[Shape, ...] = (aggregate, in_random_order)
# Of the joined table's rows these keep half; none and few, as expected; and none and few, where the
# planner expects a third.
ESTIMATED_JOINS = ("is_open", "number < 0", "number < 2")
MISESTIMATED_JOINS = ("number + 0 < 0", "number + 0 < 2")
JOINS = tuple(
    joined(shape, condition)
    for condition in ESTIMATED_JOINS + MISESTIMATED_JOINS
    for shape in SHAPES
)
GROUPS = (grouped_by("cat"), grouped_by("tenant, cat"))
# The planner expects a group for each row, and there are ten.
FEWER_GROUPS = grouped_by("id % 10")
# With the statistics of `batch` falsified, it expects ten, and there is one for every 20 rows.
MORE_GROUPS = grouped_by("batch")

DEFAULTS = ("work_mem = '4MB'", "jit = off", "max_parallel_workers_per_gather = 0")
GENERIC = "plan_cache_mode = force_generic_plan"
REPEATABLE_READ = "default_transaction_isolation = 'repeatable read'"
SERIALIZABLE = "default_transaction_isolation = serializable"
PARALLEL = "max_parallel_workers_per_gather = 1"
JIT = "jit = on"


@dataclass(frozen=True)
class Cell:
    filter: Filter
    weight: str = UNIFORM
    k: int = 1
    mode: str = ""  # a setting
    shape: Shape = aggregate
    wins: bool = False  # a scan should read a small part of what `off` reads

    def query(self, value: object) -> str:
        condition = self.filter.condition.format(value, w=self.weight)
        query = self.shape(self.weight, self.k, f"FROM t WHERE {condition}")
        if self.filter.keys:
            return f"SELECT count(({query})) FROM {self.filter.keys} AS key"
        return query

    @property
    def has_a_misestimated_join(self) -> bool:
        return any(condition in str(self) for condition in MISESTIMATED_JOINS)

    def __str__(self) -> str:
        return self.query(self.filter.value) + (f" [{self.mode}]" if self.mode else "")

    @contextmanager
    def statement(self, run: Run, scan: str) -> Iterator[str]:
        """What to execute, with the session set up for it and any generic plan already made."""
        settings = [s for s in (*DEFAULTS, self.mode, f"cascade_sample.scan = {scan}") if s]
        run(";".join(f"SET {setting}" for setting in settings))
        try:
            if self.mode == GENERIC:
                execute = f"EXECUTE cell({self.filter.value})"
                run(f"PREPARE cell AS {self.query('$1')}; EXPLAIN {execute}")
                yield execute
            else:
                yield self.query(self.filter.value)
        finally:
            run(";".join(["DEALLOCATE ALL", *(f"RESET {s.split()[0]}" for s in settings)]))


def cells(
    filters: Iterable[Filter],
    weights: Iterable[str] = (UNIFORM,),
    ks: Iterable[int] = (1,),
    modes: Iterable[str] = ("",),
    shapes: Iterable[Shape] = SHAPES,
) -> list[Cell]:
    return [
        Cell(where, weight, k, mode, shape)
        for where, weight, k, mode, shape in product(filters, weights, ks, modes, shapes)
        if mode != GENERIC or where.value is not None
    ]


def winning(some: Iterable[Cell]) -> list[Cell]:
    return [replace(cell, wins=True) for cell in some]


@dataclass(frozen=True)
class Scene:
    name: str
    changes: Sequence[str]  # to the table that the scene before left
    cells: Sequence[Cell]


def load(rows: int) -> list[str]:
    """Tenants 0 to 49 share the rows, but for one row each of 1001 to 1025."""
    return [
        "SELECT setseed(0)",
        f"""CREATE UNLOGGED TABLE t WITH (autovacuum_enabled = off) AS
            SELECT id, uniform, {LOG_NORMAL} AS skewed,
                   uniform * CASE tenant WHEN 3 THEN 1e6 ELSE 1 END AS lopsided,
                   tenant, tenant AS twin, floor(random() * 20)::int AS cat,
                   ((id - 1) * 100 / {rows})::int AS day, (id % {rows // 20})::int AS batch,
                   random() < 0.05 AS pending,
                   ARRAY[id % 4, 4 + id % 1000]::int[] AS tags
            FROM (SELECT id, 1 - random() AS uniform,
                         CASE WHEN id % {rows // 25} = 0 THEN 1000 + id / {rows // 25}
                              ELSE floor(random() * 50) END::int AS tenant
                  FROM generate_series(1, {rows}::bigint) AS id) AS ids""",
        "ALTER TABLE t ALTER batch SET (n_distinct = 10)",
        f"""CREATE UNLOGGED TABLE IF NOT EXISTS batches AS
            SELECT number, number % 2 = 0 AS is_open
            FROM generate_series(0, {rows // 20 - 1}) AS number""",
        "CREATE UNIQUE INDEX IF NOT EXISTS by_number ON batches (number)",
        "VACUUM (FREEZE, ANALYZE) t, batches",
    ]


def partitioning() -> list[str]:
    return [
        "ALTER TABLE t RENAME TO whole",
        "CREATE TABLE t (LIKE whole) PARTITION BY LIST (day)",
        *(
            f"""CREATE UNLOGGED TABLE day{day} PARTITION OF t FOR VALUES IN ({day})
                WITH (autovacuum_enabled = off)"""
            for day in range(100)
        ),
        "INSERT INTO t SELECT * FROM whole",
        "DROP TABLE whole",
        "CREATE INDEX ON t (uniform); CREATE INDEX ON t (tenant)",
        "VACUUM (FREEZE, ANALYZE) t",
    ]


def scenes(rows: int) -> list[Scene]:
    """To be played in order. They leave tables called t and batches."""
    columns = (UNIFORM, SKEWED, LOPSIDED)
    two, small = (UNIFORM, CONSTANT), (1, 50)
    large = max(rows // 200, 2)
    with_dead_rows = cells((*BY_SIZE, PENDING), two, small) + cells([EACH_TINY_TENANT])
    with_dead_rows += cells([ALL], ks=[50], shapes=[from_an_index_alone])
    return [
        Scene(
            "no index",
            load(rows),
            winning(cells([ALL], [CONSTANT], small))
            + cells(BY_SIZE[1:], [CONSTANT], (1, 50, large))
            + cells(BY_SIZE, ks=[50])
            + cells([ALL, ONE_ROW], two, [50], shapes=JOINS)
            + cells([ALL, HALF], ks=[5], modes=["", PARALLEL], shapes=GROUPS)
            + cells([ALL], ks=[5], shapes=[FEWER_GROUPS, MORE_GROUPS]),
        ),
        Scene(
            "indexes on the weights",
            [f"CREATE INDEX ON t ({weight})" for weight in columns],
            winning(cells([ALL], ks=small) + cells([ALL], [SKEWED]))
            + cells([ALL], [SKEWED], [50])
            + winning(cells([EACH_TRIAL]) + cells([MOST_CATS], ks=[20]))
            + cells(BY_SIZE[1:], (UNIFORM, SKEWED), small)
            + cells([LIGHT, HEAVY], (UNIFORM, SKEWED), (1, 50, large))
            + cells([LIGHT, HEAVY], modes=[GENERIC])
            + winning(cells([ALL], shapes=JOINS[:2]))
            + cells([ALL, HALF], ks=[50], shapes=JOINS)
            + cells([ALL], ks=[50], modes=[PARALLEL], shapes=JOINS)
            + winning(cells([ALL], [DAMPED], small))
            + cells([ALL, HALF], (*LOOSE, UNBOUNDED), small),
        ),
        Scene(
            "indexes on the filters too",
            [
                "CREATE INDEX ON t (id)",
                "CREATE INDEX ON t (tenant)",
                "CREATE INDEX ON t (id) WHERE pending",
                "CREATE INDEX ON t USING gin (tags)",
                "CREATE INDEX ON t USING brin (day) WITH (pages_per_range = 16)",
            ],
            cells((*OF_TENANTS, *OF_OTHER_COLUMNS), WEIGHTS, small)
            + cells((ALL, HALF, TENANT, ONE_DAY, PENDING), two, [large])
            + cells((*OF_TENANTS, *OF_OTHER_COLUMNS[:6]), two, modes=[GENERIC])
            + cells((ALL, TENANT, ONE_ROW), [LOPSIDED], small)
            + cells((TENANT, ONE_ROW, ONE_DAY), (DAMPED, *LOOSE, UNBOUNDED), [50])
            + cells(BY_SIZE, two, modes=[REPEATABLE_READ, SERIALIZABLE, PARALLEL])
            + cells(EACH_OF_TENANTS, WEIGHTS, small)
            + cells((TENANT, ONE_ROW, MIXED_TENANTS), ks=[5], modes=["", GENERIC], shapes=JOINS)
            + cells([EACH_TINY_TENANT], two, modes=[SERIALIZABLE, PARALLEL])
            + cells((ALL, TENANT, ONE_ROW, ONE_DAY), ks=[5], modes=["", GENERIC], shapes=GROUPS),
        ),
        Scene(
            "indexes on (tenant, weight) too",
            [f"CREATE INDEX {weight}_of_tenant ON t (tenant, {weight})" for weight in columns],
            winning(cells([TENANT], columns, small) + cells([EACH_TENANT]))
            + cells(OF_TENANTS[1:], (UNIFORM, SKEWED), small)
            + cells((TENANT, LIGHT_OF_TENANT), (UNIFORM, SKEWED), (5, large))
            + cells(OF_TENANTS, two, [50], [GENERIC, SERIALIZABLE])
            + cells(EACH_OF_TENANTS, WEIGHTS, [50])
            + cells((TENANT, PENDING), two, (50, large), ["", SERIALIZABLE], [from_an_index_alone]),
        ),
        Scene(
            "a tenant that is newer than the statistics",
            [
                f"""INSERT INTO t
                    SELECT id + {rows}, uniform, skewed, uniform, 2000, 2000, cat, 99, batch,
                           false, tags
                    FROM t WHERE id <= {rows // 50}"""
            ],
            cells([NEW_TENANT], WEIGHTS, small, ["", GENERIC]),
        ),
        Scene(
            "100 partitions",
            partitioning(),
            cells((*BY_SIZE, ONE_DAY), two, small)
            + cells((TENANT, ONE_ROW, ONE_DAY), two, modes=[GENERIC])
            + cells((ALL, TENANT), modes=[SERIALIZABLE, PARALLEL])
            + cells((EACH_DAY, EACH_TINY_TENANT), two)
            + cells([EACH_DAY], modes=[JIT])
            + cells([ALL], ks=[5], shapes=[grouped_by("cat"), grouped_by("day")]),
        ),
        Scene(
            "the 200 heaviest rows deleted",
            [
                "DROP TABLE t",
                *load(rows),
                "CREATE INDEX ON t (uniform); CREATE INDEX ON t (tenant)",
                "CREATE INDEX ON t (id) WHERE pending",
                "DELETE FROM t WHERE uniform IN (SELECT uniform FROM t ORDER BY 1 DESC LIMIT 200)",
                # As VACUUM does by itself when few pages have dead rows.
                "VACUUM (INDEX_CLEANUP off) t",
            ],
            winning(cells([ALL], ks=small)) + cells((TENANT, ONE_ROW, HEAVY), ks=small),
        ),
        Scene(
            "a drained queue",
            ["UPDATE t SET pending = false WHERE pending AND id > 200"],
            cells([PENDING], two, small, ["", PARALLEL]),
        ),
        Scene("nine rows in ten dead", ["DELETE FROM t WHERE id % 10 > 0"], with_dead_rows),
        Scene("nine slots in ten empty", ["VACUUM (ANALYZE, TRUNCATE off) t"], with_dead_rows),
    ]
