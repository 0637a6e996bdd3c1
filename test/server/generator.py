"""The parts of generated queries, and a generator that puts them together in many shapes."""

from dataclasses import dataclass
from itertools import count

from comparisons import WORKERS

SHUFFLE, CANDIDATE = "Weighted Shuffle", "Weighted Candidate"
JOINED = "Weighted Sample, over a join"

OTHER_TABLES = """
    CREATE TABLE one (key int PRIMARY KEY, tag int);
    INSERT INTO one SELECT i, nullif(i % 4, 0) FROM generate_series(-9, 320) AS i WHERE i % 6 > 0;
    CREATE TABLE parts (LIKE one INCLUDING ALL) PARTITION BY RANGE (key);
    CREATE TABLE parts0 PARTITION OF parts FOR VALUES FROM (0) TO (100);
    CREATE TABLE parts1 PARTITION OF parts FOR VALUES FROM (100) TO (1000);
    INSERT INTO parts SELECT * FROM one WHERE key > 0;
    CREATE TABLE many AS SELECT key, i AS tag FROM one, generate_series(1, key % 3) AS i;
    CREATE UNIQUE INDEX ON many (key, tag); CREATE UNIQUE INDEX ON many (key) WHERE tag = 2;
    CREATE TABLE late (key int UNIQUE DEFERRABLE, tag int); INSERT INTO late TABLE one;
    CREATE TABLE elder (LIKE one INCLUDING ALL); INSERT INTO elder TABLE one;
    CREATE TABLE heir (PRIMARY KEY (key)) INHERITS (elder); INSERT INTO heir TABLE one;
    CREATE TABLE tags (tag int PRIMARY KEY); INSERT INTO tags VALUES (1), (2);
    CREATE TABLE nothing (LIKE one INCLUDING ALL);
    CREATE INDEX ON p (id); GRANT SELECT ON one TO public; ANALYZE"""


# The tables that a weight may come from, and the columns of each one's index.
INDEXES = {
    "bare": None,
    "tenants": "(note, w)",
    "falling": "(w DESC NULLS LAST)",
    "part_indexed": "(w) WHERE id < 200",
    "computed": "((w + 1))",
    "keyed": "(w)",
    "spoilt": "(w)",
}
MORE_TABLES = (
    "".join(
        f"CREATE TABLE {name} AS TABLE t;" + (f"CREATE INDEX ON {name} {index};" if index else "")
        for name, index in INDEXES.items()
    )
    + """
    ALTER TABLE keyed ADD PRIMARY KEY (id), ALTER w TYPE int;
    ALTER TABLE falling ALTER w TYPE numeric;
    UPDATE spoilt SET w = -1 WHERE id = 294;
    CREATE TABLE skewed (LIKE one INCLUDING ALL) PARTITION BY RANGE (key);
    CREATE TABLE skewed0 PARTITION OF skewed FOR VALUES FROM (MINVALUE) TO (3);
    CREATE TABLE skewed1 PARTITION OF skewed FOR VALUES FROM (3) TO (200);
    CREATE TABLE skewed2 PARTITION OF skewed FOR VALUES FROM (200) TO (MAXVALUE);
    INSERT INTO skewed SELECT * FROM one WHERE key > 0;
    CREATE TABLE twin (LIKE skewed INCLUDING ALL) PARTITION BY RANGE (key);
    CREATE TABLE twin0 PARTITION OF twin FOR VALUES FROM (0) TO (100);
    CREATE TABLE twin1 PARTITION OF twin FOR VALUES FROM (100) TO (1000);
    INSERT INTO twin TABLE parts;
    CREATE FUNCTION stable(int) RETURNS int STABLE PARALLEL SAFE LANGUAGE plpgsql
        AS 'BEGIN RETURN $1; END';
    CREATE TYPE drawn AS (label int, sample text[]);
    ANALYZE"""
)

# Joins that are known to repeat no row. @ is the alias.
SAFE_JOINS = [
    "JOIN one @ ON @.key = x.id",
    "JOIN one @ ON @.key = x.id / 2 AND @.tag < 3",
    "LEFT JOIN one @ ON @.key = x.id AND x.note > 'x'",
    "JOIN parts @ ON @.key = x.id",
    "LEFT JOIN parts @ ON @.key = x.id + 1",
    "JOIN many @ ON @.key = x.id AND @.tag = 1",
    "JOIN ONLY elder @ ON @.key = x.id",
    "LEFT JOIN nothing @ ON @.key = x.id",
    "LEFT JOIN (SELECT key, 5 AS tag FROM one) @ ON @.key = x.id",
    "JOIN (SELECT key, max(tag) AS tag FROM many GROUP BY key) @ ON @.key = x.id",
]
# Those that repeat a row, or could.
REPEATING_JOINS = [
    "JOIN many @ ON @.key = x.id",
    "LEFT JOIN many @ ON @.key = x.id",
    "JOIN late @ ON @.key = x.id",
    "JOIN elder @ ON @.key = x.id",
    "JOIN one @ ON @.key BETWEEN x.id AND x.id + 1",
    "JOIN one @ ON @.key IN (x.id, x.id + 2)",
    "CROSS JOIN tags @",
    "CROSS JOIN LATERAL generate_series(1, x.id % 3) @(tag)",
]
# Either plan is right for these. An outer join's added rows have no weight.
OTHER_JOINS = [
    "JOIN one @ ON @.key = 7",
    "FULL JOIN one @ ON @.key = x.id",
    "RIGHT JOIN one @ ON @.key = x.id",
    "JOIN many @ ON @.key = x.id AND @.tag > 1",
    "LEFT JOIN (one @ JOIN tags @t USING (tag)) ON @.key = x.id",
    "LEFT JOIN (one @ LEFT JOIN tags @t USING (tag)) ON @.key = x.id",
    "JOIN (one @ JOIN tags @t USING (tag)) ON @.key = x.id",
    "LEFT JOIN LATERAL (SELECT max(tag) + x.id AS tag FROM many WHERE key = x.id) @ ON true",
    "LEFT JOIN LATERAL (SELECT tag + x.id AS tag FROM one WHERE key = x.id) @ ON true",
]
CONDITIONS = [
    "x.id % 3 > 0",
    "x.id < 40",
    "x.w > 1",
    "x.id > (SELECT 120)",
    "now() > '2000-01-01'",
    "EXISTS (SELECT FROM many WHERE key = x.id)",
    "x.id IN (SELECT key + tag FROM many)",
    "NOT EXISTS (SELECT FROM many WHERE key = x.id AND tag = 2)",
    "EXISTS (SELECT FROM many m JOIN tags USING (tag) WHERE m.key = x.id)",
    "NOT EXISTS (SELECT FROM parts m JOIN tags USING (tag) WHERE m.key = x.id)",
    "(SELECT count(*) FROM many WHERE key = x.id) < 2",
    "(x.id < 9 OR EXISTS (SELECT FROM one WHERE key = x.id AND tag > 1))",
    "x.id NOT IN (SELECT key FROM many WHERE tag = 2)",
]
PLANNER_SETTINGS = [
    *(f"enable_{join} = off" for join in ("nestloop", "hashjoin", "mergejoin")),
    *(f"enable_{node} = off" for node in ("material", "memoize", "seqscan", "indexscan", "sort")),
    "enable_partitionwise_join = on",
    "enable_partitionwise_aggregate = on",
    "join_collapse_limit = 1",
    "from_collapse_limit = 1",
    "geqo_threshold = 2",
    "work_mem = 64",
    "parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0",
]
# The scan, the limit on probes, and the size of a batch.
WAYS = [("sweep", -1, -1), ("sweep", -1, 7), ("probe", -1, -1), ("probe", 6, 5), ("auto", -1, -1)]


def steer(db, scan, probes=-1, batch=-1):
    db.run(
        f"""SET cascade_sample.scan = {scan}; SET cascade_sample.debug_probe_limit = {probes};
            SET cascade_sample.debug_batch_size = {batch}"""
    )


def providers(db, query):
    """Our nodes in the plan, having checked that only nested loops stand above a candidate."""
    found = set()

    def joins_above_candidate(node):
        """How many there are up to this node, or None."""
        provider = node.get("Custom Plan Provider")
        found.add(provider)
        below = [(child, joins_above_candidate(child)) for child in node.get("Plans", [])]
        led = [(child, joins) for child, joins in below if joins is not None]
        if provider == CANDIDATE or not led:
            return 0 if provider == CANDIDATE else None
        ((child, joins),) = led
        if "Method" in node:
            found.add(JOINED if joins and provider != SHUFFLE else None)
            return None
        assert node["Node Type"] in ("Nested Loop", "Result"), query
        assert child["Parent Relationship"] == "Outer", query
        return joins + 1

    joins_above_candidate(db.plan(query, "VERBOSE")[0])
    return found


UNIONS = [
    "(SELECT * FROM t WHERE id < 150 UNION ALL SELECT * FROM keyed WHERE id >= 100)",
    "(TABLE t UNION ALL SELECT id + 1000, note, 2 * w FROM tenants WHERE note = 'x')",
    "(TABLE p UNION ALL TABLE t UNION ALL TABLE t)",
]
LEADS = ["t", "p", "p", "keyed", *INDEXES, *UNIONS]
FORMULAS = [
    "coalesce(x.w, 0) + 1",
    "CASE WHEN x.w > 2 THEN x.w ELSE 0.5 END",
    "x.w * (SELECT 2)",
    "greatest(0, least(2, (SELECT count(*) FROM many WHERE key = x.id)))",
]
UNIQUE_TABLES = ["one", "one", "one", "parts", "skewed", "skewed", "twin"]
FILTERS = ["x.note = 'xx'", "x.note IS NULL", "x.id < 200", "x.w < 5", "x.id = 150"]
# Those that name o.tag run the sample again for each of its values.
OUTER_LEVELS = [
    *["{}"] * 5,
    # A join keeps no order, so this one sorts: rows that have a weight come first.
    """SELECT label, sample FROM skewed o JOIN ({}) s(label, sample) ON o.key = label + 1
       ORDER BY sample""",
    "WITH s(label, sample) AS MATERIALIZED ({}) TABLE s",
    "SELECT o.tag, s.sample, s.label FROM tags o, LATERAL ({}) s(label, sample)",
    """SELECT o.tag, ARRAY(SELECT unnest(sample) FROM ({}) s(label, sample) WHERE label = 0)
       FROM tags o""",
    """SELECT o.key, ARRAY(SELECT unnest(sample) FROM ({}) s(label, sample) WHERE label = 0)
       FROM skewed o WHERE o.key IN (1, 5, 205)""",
    "SELECT label, sample FROM ({}) s(label, sample) UNION ALL SELECT -tag, NULL FROM tags",
]
EVERY_ROW = 100_000
# A worker then runs all of a plan, if that is safe. The setting was renamed in PostgreSQL 16.
IN_A_WORKER = """SELECT set_config(name, 'on', true) FROM pg_settings
                 WHERE name IN ('force_parallel_mode', 'debug_parallel_query')"""


@dataclass
class Query:
    """Each row has a label, a piece of that label's sample, and maybe more of the label."""

    text: str
    population: str  # the same, but it takes every row once
    settings: list[str]
    may_repeat: bool


class Generator:
    """Makes one query. Its values start with + if their rows have a weight, and else with -."""

    def __init__(self, chance):
        self.chance = chance
        self.pick = chance.choice
        self.aliases = (f"j{number}" for number in count())
        # A fault often needs one feature several times over, and little else in its way.
        self.theme = self.pick([None] * 5 + ["full_joins", "semijoins", "pruning"])

    def themed(self, usual, **by_theme):
        return self.pick(by_theme.get(self.theme, usual))

    def sometimes(self, share):
        return self.chance.random() < share

    def late_value(self):
        """A number that the planner does not know, and so partitions are pruned at run time."""
        number = self.pick([4, 4, 7, 7, 120, 210])
        return self.pick([f"stable({number})"] * 3 + [f"(SELECT {number})", f"$1 + {number}"])

    def link(self, alias, columns):
        """A condition that ties a new table to one of the columns."""
        column = self.pick(columns)
        # One that accepts NULL keeps an outer join from becoming an inner one.
        if self.themed([True, False, False, False], full_joins=[True]):
            column = f"coalesce({column}, 1)"
        return f"{alias}.{self.pick(['key'] * 7 + ['tag'] * ('.tag' in column))} = {column}"

    def pruning(self, key):
        """A condition on a partition key. With a second table in it, only some plans prune."""
        first, second = (f"{key} > {self.late_value()}" for _ in range(2))
        return self.pick([first, *[f"({first} OR x.w > 4 AND {second})"] * 2])

    def semijoin(self, columns, depth=0):
        first, second = next(self.aliases), next(self.aliases)
        own = [f"{first}.key", f"{first}.tag"]
        tables = f"{self.themed([*UNIQUE_TABLES, 'many'], semijoins=['one'])} {first}"
        if self.themed([True, False], semijoins=[True]):
            table = self.themed(UNIQUE_TABLES, semijoins=["one"])
            tables += f" JOIN {table} {second} ON {self.link(second, own)}"
        # Semijoins overlap where they name the same column of the level above.
        where = [f"{self.pick(own)} = {c}" for c in self.some(columns[:2], self.pick([1, 1, 2]))]
        if depth < 1 and self.sometimes(0.2):
            where.append(self.semijoin(own, depth + 1))
        negation = "NOT " * self.sometimes(0.2)
        return f"{negation}EXISTS (SELECT FROM {tables} WHERE {' AND '.join(where)})"

    def some(self, choices, number):
        return self.chance.sample(choices, min(number, len(choices)))

    def source(self):
        """The tables, the conditions, and the columns that tell rows apart."""
        tables, where, columns = f"{self.pick(LEADS)} x", [], ["x.id"]
        keys = ["x.id"] * tables.startswith("p ")
        for _ in range(
            self.themed([0, 0, 0, 1, 1, 2, 3], full_joins=[2, 3], semijoins=[1], pruning=[1, 1, 2])
        ):
            alias = next(self.aliases)
            if self.theme is None and self.sometimes(0.4):
                join = self.pick(self.pick([SAFE_JOINS, SAFE_JOINS, OTHER_JOINS, REPEATING_JOINS]))
                tables += " " + join.replace("@", alias)
                columns.append(f"{alias}.tag")
                continue
            kind = self.themed(
                ["JOIN"] * 5 + ["LEFT JOIN"] * 2 + ["FULL JOIN"], full_joins=["JOIN", "FULL JOIN"]
            )
            table = self.themed(
                UNIQUE_TABLES, pruning=["skewed", "skewed", "twin"], semijoins=["one"]
            )
            tables += f" {kind} {table} {alias} ON {self.link(alias, columns[:1] * 2 + columns)}"
            columns.append(f"{alias}.{self.pick(['key', 'tag'])}")
            keys += [f"{alias}.key"] * (table != "one")
        if keys and self.themed([True, False], pruning=[True], full_joins=[False]):
            where.append(self.pruning(self.pick(keys)))
        semijoins = self.themed([0, 0, 0, 1], semijoins=[2, 3], full_joins=[0])
        where += [self.semijoin(columns) for _ in range(semijoins)]
        where += self.some(CONDITIONS + FILTERS * 2, self.themed([0, 0, 1, 1, 2], full_joins=[0]))
        return tables, where, columns

    def settings(self):
        settings = [f"SET {one}" for one in self.some(PLANNER_SETTINGS, self.pick([0, 0, 1, 2]))]
        if self.sometimes(0.15):
            settings += [WORKERS, "SET max_parallel_workers_per_gather = 1", IN_A_WORKER]
        return settings

    def query(self):
        tables, where, columns = self.source()
        equal = ["x.w", "1", "1"]  # under equal weights, any table may lead
        weight = self.themed(
            ["x.w"] * 7 + ["x.w + 1", "1", "2.5", *FORMULAS, f"x.w * abs({columns[-1]})"],
            full_joins=equal,
            semijoins=equal,
        )
        value = f"CASE WHEN {weight} > 0 THEN '+' ELSE '-' END || ROW({', '.join(columns)})::text"
        k = self.pick([1, 1, 3, 3, 20, 400, 9999])
        size = self.pick([f"{k}"] * 3 + [f"(SELECT {k})"])
        outer = self.pick(OUTER_LEVELS)
        if "o.tag" in outer:
            where.append(self.pick(["x.id % 3 = o.tag", "x.id > 90 * o.tag", "x.w > o.tag"]))
        rest = f"FROM {tables} WHERE {' AND '.join(where) or 'true'}"
        spelling = self.themed(
            ["order"] * 5 + ["wor"] * 4 + ["wr", "choice"],
            pruning=["order", "wor", "wor", "choice"],
        )
        if spelling == "order":
            text = f"SELECT 0, ARRAY[{value}] {rest} ORDER BY weighted_random({weight})"
            text += self.pick(["", "", f", {columns[-1]} DESC"])
            text, population = f"{text} LIMIT {size}", f"{text} LIMIT ALL"
        else:
            calls = {
                "wor": "weighted_sample_wor({}, {}, {})",
                "wr": "weighted_sample_wr({}, {}, {})",
                "choice": "array_remove(ARRAY[weighted_choice({}, {})], NULL)",
            }
            label, keys = self.pick([("0", "")] * 6 + [("x.id % 3", "GROUP BY x.id % 3")])
            more = self.pick(["", "", "", "", ", count(*)"])
            form = f"SELECT {label}, {{}}{more} {rest} {keys}"
            if spelling != "choice" and self.theme is None and self.sometimes(0.3):
                # Each field of the result has a copy of the call.
                value, size = (
                    f"ROW({label}, ARRAY[{value}])::drawn",
                    self.pick([k, f"(SELECT {k})"]),
                )
                form = (
                    f"SELECT (unnest({{}})).*{self.pick(['', *[', count(*)'] * 2])} {rest} {keys}"
                )
            text = form.format(calls[spelling].format(value, weight, size))
            population = form.format(calls["wor"].format(value, weight, EVERY_ROW))
        return Query(
            outer.format(text), outer.format(population), self.settings(), spelling == "wr"
        )
