"""The contenders in SQL. Each returns one small row, so that no time goes to the client."""

UNIFORM = "1 - random()"
HEAVY_TAILED = "1 / (1 - random())"  # Pareto, with no finite mean
SUM = "SELECT sum(w) FROM t"
IDIOM_KEY = "-ln(1 - random()) / w"


def sample(k: int, value: str = "id", table: str = "t") -> str:
    return f"SELECT cardinality(weighted_sample_wor({value}, w, {k})) FROM {table}"


def idiom(k: int) -> str:
    return f"SELECT count(id) FROM (SELECT id FROM t ORDER BY {IDIOM_KEY} LIMIT {k}) AS drawn"


def per_group(aggregate: str) -> str:
    return f"SELECT count(result) FROM (SELECT {aggregate} AS result FROM t GROUP BY g) AS groups"


def idiom_per_group(k: int) -> str:
    return f"""SELECT count(id) FROM (
                   SELECT id, row_number() OVER (PARTITION BY g ORDER BY {IDIOM_KEY}) AS draw FROM t
               ) AS ranked WHERE draw <= {k}"""
