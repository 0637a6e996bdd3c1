"""An application with wide rows, skewed weights and uneven tenants, and the queries that it sends.

The benchmark times them and the server tests count their pages, so this imports from neither.
"""

from dataclasses import dataclass


def load(posts: int) -> list[str]:
    authors = max(posts // 80, 1)
    rarities = ", ".join(["'common'"] * 6 + ["'rare'"] * 2 + ["'epic'"])
    indexes = (
        *("(w)", "(likes)", "(likes, created)", "(bid)", "(created)", "(author)", "(tenant, w)"),
        *("(w) WHERE is_ready", "(id) WHERE is_pinned"),
    )
    return [
        "SELECT setseed(0)",
        # w is log-normal, half of the likes are 0, and tenant 0 has a tenth of the rows.
        f"""CREATE UNLOGGED TABLE posts AS
            SELECT i::bigint AS id,
                   exp(2 * sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random())) AS w,
                   least(floor((1 - random()) ^ -0.8), 1e7)::int - 1 AS likes,
                   round((0.05 + 5 * random())::numeric, 2) AS bid,
                   random() AS quality,
                   now() - (1 - i::float8 / {posts}) * interval '730 days' AS created,
                   floor(1000 * random() ^ 3)::int AS tenant,
                   1 + floor({authors} * random())::int AS author,
                   (ARRAY[{rarities}])[1 + floor(9 * random())] AS rarity,
                   random() < 0.00001 AS is_pinned,
                   random() < 0.02 AS is_ready,
                   repeat(md5(i::text), 5) AS title
            FROM (SELECT generate_series(1, {posts}) AS i) AS ids""",
        f"""CREATE UNLOGGED TABLE authors AS
            SELECT i AS id, i % 4 > 0 AS is_active, 1 + i % 5 AS boost, 'author ' || i AS name
            FROM generate_series(1, {authors}) AS i""",
        """CREATE UNLOGGED TABLE tags AS
           SELECT i AS id, 'tag ' || i AS name FROM generate_series(0, 999) AS i""",
        # Tag 0 is on a third of the posts.
        """CREATE UNLOGGED TABLE post_tags AS
           SELECT DISTINCT id AS post, floor(1000 * random() ^ 4)::int AS tag
           FROM posts, generate_series(1, 2)""",
        f"""CREATE UNLOGGED TABLE views AS
            SELECT 1 + i % 100 AS reader, 1 + floor({posts} * random())::bigint AS post
            FROM generate_series(1, {posts // 4}) AS i""",
        "ALTER TABLE posts ADD PRIMARY KEY (id), ADD CHECK (quality BETWEEN 0 AND 1)",
        "ALTER TABLE authors ADD PRIMARY KEY (id)",
        "ALTER TABLE tags ADD PRIMARY KEY (id), ADD UNIQUE (name)",
        "ALTER TABLE post_tags ADD PRIMARY KEY (post, tag)",
        "CREATE INDEX ON post_tags (tag); CREATE INDEX ON views (post, reader)",
        *(f"CREATE INDEX ON posts {index}" for index in indexes),
        f"VACUUM (FREEZE, ANALYZE) {', '.join(TABLES)}",
    ]


# With their columns' types in DuckDB.
TABLES = {
    "posts": """id bigint, w double, likes int, bid decimal(4, 2), quality double,
                created timestamp, tenant int, author int, rarity text, is_pinned bool,
                is_ready bool, title text""",
    "authors": "id int, is_active bool, boost int, name text",
    "tags": "id int, name text",
    "post_tags": "post bigint, tag int",
    "views": "reader int, post bigint",
}


@dataclass(frozen=True)
class Target:
    """The most pages, and how many times faster than the idiom it must be, and aims to be."""

    pages: int | None = None
    must: int | None = None
    aim: int | None = None


@dataclass(frozen=True)
class Query:
    name: str
    target: Target
    weight: str
    rows: str = "SELECT * FROM posts"  # {key} may stand in it too
    order: str = "{key} LIMIT 20"

    def by(self, key: str) -> str:
        return f"{self.rows} ORDER BY {self.order}".format(key=key)

    @property
    def ours(self) -> str:
        return self.by(f"weighted_random({self.weight})")

    @property
    def idiom(self) -> str:
        return self.by(f"-ln(1 - random()) / nullif({self.weight}, 0)")


POSTS = "SELECT * FROM posts p WHERE"
AUTHORS = "posts p JOIN authors a ON a.id = p.author"
UNSEEN = "NOT EXISTS (SELECT 1 FROM views v WHERE v.post = p.id AND v.reader = 7)"
ACTIVE_AND_UNSEEN = f"{AUTHORS} WHERE a.is_active AND {UNSEEN}"
VIEWS = "(SELECT count(*) FROM views v WHERE v.post = p.id)"

COLUMN = Target(150, 500, 3000)
COLUMNS = (
    Query("Skewed", COLUMN, "w"),
    Query("Ties and zeros", COLUMN, "likes"),
    Query("Numeric", COLUMN, "bid"),
    Query("A large tenant", Target(150, 100, 1000), "w", f"{POSTS} tenant = 0"),
    Query(
        "A queue that keeps its finished rows",
        Target(30, 50, 300),
        "w",
        "SELECT id FROM posts WHERE is_ready",
        "{key} LIMIT 1 FOR UPDATE SKIP LOCKED",
    ),
    Query(
        "An underestimated filter", COLUMN, "w", f"{POSTS} lower(rarity) = 'common' AND id > 100"
    ),
    Query(
        "Active authors, not yet seen",
        Target(450, 500, 2000),
        "w",
        f"SELECT p.*, a.name FROM {ACTIVE_AND_UNSEEN}",
    ),
)

SHAPE = Target(2500, 200, 1000)
WITH_RANKS = Query(
    "The rank is selected", SHAPE, "w", "SELECT *, {key} AS rank FROM posts", "rank LIMIT 20"
)
SHAPES = (
    Query(
        "A tag by name",
        SHAPE,
        "w",
        f"""{POSTS} EXISTS (SELECT 1 FROM post_tags pt JOIN tags t ON t.id = pt.tag
                            WHERE pt.post = p.id AND t.name IN ('tag 0', 'tag 1'))""",
    ),
    Query(
        "A tag by name, joined",
        SHAPE,
        "w",
        """SELECT p.* FROM posts p JOIN post_tags pt ON pt.post = p.id
           JOIN tags t ON t.id = pt.tag WHERE t.name = 'tag 0'""",
    ),
    Query("A frequency cap", SHAPE, "w", f"{POSTS} {VIEWS} < 2"),
    Query(
        "OR EXISTS",
        SHAPE,
        "w",
        f"""{POSTS} is_pinned
            OR EXISTS (SELECT 1 FROM authors a WHERE a.id = p.author AND a.is_active)""",
    ),
    WITH_RANKS,
    Query("A tie-breaker", SHAPE, "w", order="{key}, id LIMIT 20"),
    Query(
        "A union",
        SHAPE,
        "w",
        """SELECT * FROM (SELECT id, w FROM posts WHERE tenant = 0
                          UNION ALL SELECT id, w FROM posts WHERE tenant > 0) AS u""",
    ),
)

OF_ONE_TABLE, ACROSS_A_JOIN = Target(None, 100, 1000), Target(None, 40, 300)
AGE = "extract(epoch FROM now() - created)::float8"
FORMULAS = (
    Query(
        "Smoothed, under a join",
        OF_ONE_TABLE,
        "coalesce(likes, 0) + 1",
        f"SELECT p.*, a.name FROM {AUTHORS}",
    ),
    Query("Damped", OF_ONE_TABLE, "ln(2 + likes::float8)"),
    Query(
        "A weight for each class",
        OF_ONE_TABLE,
        "CASE rarity WHEN 'common' THEN 40 WHEN 'rare' THEN 8 ELSE 1 END",
        f"{POSTS} {UNSEEN}",
    ),
    Query("Two columns", OF_ONE_TABLE, "bid * quality"),
    Query("A preference", OF_ONE_TABLE, "w * CASE WHEN tenant = (SELECT 3) THEN 2.5 ELSE 1 END"),
    Query(
        "Decay", OF_ONE_TABLE, "quality * exp(extract(epoch FROM created - now())::float8 / 604800)"
    ),
    Query("Popular and recent", OF_ONE_TABLE, f"(likes + 1) / ({AGE} / 3600 + 2) ^ 1.8"),
    Query("The parent's weight", ACROSS_A_JOIN, "a.boost", f"SELECT p.* FROM {AUTHORS}"),
    Query("A product across a join", ACROSS_A_JOIN, "p.w * a.boost", f"SELECT p.* FROM {AUTHORS}"),
    Query(
        "Anything, between limits",
        OF_ONE_TABLE,
        f"greatest(1, least(5, {VIEWS}))",
        "SELECT * FROM posts p",
    ),
)

# Probes cannot serve these, and must not make them much slower either.
NO_SHORTCUTS = (
    Query("A weight with no bound", Target(), "length(title)"),
    Query(
        "A join that keeps nothing",
        Target(),
        "w",
        f"SELECT p.* FROM {AUTHORS} WHERE a.name || '' = 'nobody' OR a.boost + 0 > 5",
    ),
    Query("Pinned first", Target(), "w", order="is_pinned DESC, {key} LIMIT 20"),
    Query(
        "A tenth of the rows",
        Target(),
        "w",
        "SELECT id, title FROM posts",
        "{key} LIMIT (SELECT max(id) / 10 FROM posts)",
    ),
    Query("Groups by their size", Target(), "count(*)", "SELECT post FROM views GROUP BY post"),
)

# The most pages for each.
SAMPLES = {
    "SELECT weighted_sample_wor(id, w, 50) FROM posts": 200,
    "SELECT * FROM posts ORDER BY weighted_random(w) LIMIT 1000": 2600,
    "SELECT * FROM posts ORDER BY weighted_random(1) LIMIT 50": 250,
    "SELECT weighted_sample_wor(id, (likes + 1) * quality, 50) FROM posts": 400,
}
