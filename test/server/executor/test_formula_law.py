"""The law of probes whose ceilings come from a formula, for each kind and each source of range."""

import math
import random
from collections import Counter, namedtuple
from fractions import Fraction

import pytest
from laws import misfit

ROWS = 1000
BANDS = 4
SHUFFLES = 2000
SAMPLES, SAMPLE_SIZE = 400, 20

Post = namedtuple("Post", "id w likes cents quality hours tenant author rarity")


def post_of(number):
    bits = random.Random(number)
    return Post(
        number,
        w=bits.lognormvariate(0, 1),
        likes=None if number % 50 == 0 else int(bits.paretovariate(2)) - 1,
        cents=bits.randint(5, 500),
        quality=bits.random(),
        hours=bits.randrange(1000),
        tenant=bits.randrange(5),
        author=bits.randrange(12),
        rarity=bits.choice(["common"] * 4 + ["rare", "rare", "epic"]),
    )


POSTS = [post_of(number) for number in range(ROWS)]
BOOSTS = {author: 1 + author % 5 for author in range(10)}

JOINED = "posts JOIN authors USING (author)"
CHECK = "ALTER TABLE posts ADD CHECK (quality BETWEEN 0 AND 1)"
AGE = "extract(epoch FROM now() - created)::float8 / 3600"


def index(columns, table="posts"):
    return f"CREATE INDEX ON {table} ({columns})"


def boosted(post):
    return post.w * BOOSTS.get(post.author, 0)


# The weight in SQL and in Python, the rows, and the commands that supply the ranges.
CASES = {
    "smoothed, under a join": (
        "coalesce(likes, 0) + 1",
        lambda p: ((p.likes or 0) + 1) * (p.author in BOOSTS),
        JOINED,
        [index("likes")],
    ),
    "damped": (
        "ln(2 + likes::float8)",
        lambda p: 0 if p.likes is None else math.log(2 + p.likes),
        "posts",
        [index("likes DESC")],
    ),
    "falling": ("1.0 / (hours + 5)", lambda p: 1 / (p.hours + 5), "posts", [index("hours")]),
    "classes": (
        "CASE rarity WHEN 'common' THEN 40 WHEN 'rare' THEN 8 ELSE 1 END",
        lambda p: {"common": 40, "rare": 8, "epic": 1}[p.rarity],
        "posts",
        [],
    ),
    "by a constraint": (
        "bid * quality",
        lambda p: p.cents * p.quality,
        "posts",
        [index("bid"), CHECK],
    ),
    "by a condition": (
        "bid * quality",
        lambda p: p.cents * p.quality * (p.quality <= 0.75),
        "posts WHERE quality BETWEEN 0 AND 0.75",
        [index("bid")],
    ),
    "by the ends of an index": (
        "w * quality",
        lambda p: p.w * p.quality,
        "posts",
        [index("w"), index("quality")],
    ),
    "a preference": (
        "w * CASE WHEN tenant = (SELECT 3) THEN 2.5 ELSE 1 END",
        lambda p: p.w * (2.5 if p.tenant == 3 else 1),
        "posts",
        [index("w")],
    ),
    "an exponent from a subquery": ("w ^ (SELECT 1.5)", lambda p: p.w**1.5, "posts", [index("w")]),
    "decay": (
        "quality * exp(extract(epoch FROM created - now())::float8 / 604800)",
        lambda p: p.quality * math.exp(-p.hours / 168),
        "posts",
        [index("created"), CHECK],
    ),
    "popular and recent": (
        f"(likes + 1) / ({AGE} + 2) ^ 1.8",
        lambda p: 0 if p.likes is None else (p.likes + 1) / (p.hours + 2) ** 1.8,
        "posts",
        [index("likes, created"), index("created")],
    ),
    "the parent's weight": ("boost", lambda p: BOOSTS.get(p.author, 0), JOINED, []),
    "a small joined table": ("w * boost", boosted, JOINED, [index("w")]),
    "the ends of a joined index, with an outer join": (
        "w * coalesce(boost, 9)",
        lambda p: p.w * BOOSTS.get(p.author, 9),
        "posts LEFT JOIN authors USING (author)",
        [index("w"), index("boost", "authors")],
    ),
    "anything, between limits": (
        "greatest(1, least(5, (SELECT count(*) FROM authors a WHERE a.author < posts.author)))",
        lambda p: max(1, min(5, p.author)),
        "posts",
        [],
    ),
}


def create(db, commands, weights):
    """Returns each row's band. Bands go by weight, and have about equal shares of the total."""
    bands, passed, total = {}, 0, sum(weights)
    for row in sorted(range(ROWS), key=weights.__getitem__):
        bands[row] = min(int(BANDS * passed / total), BANDS - 1)
        passed += weights[row]
    # One transaction has one now().
    db.run(
        """BEGIN; SET cascade_sample.scan = probe;
           CREATE TABLE posts (id int, w float8, likes int, cents int, quality float8, hours int,
             tenant int, author int, rarity text, created timestamptz, bid numeric);
           CREATE TABLE authors (author int PRIMARY KEY, boost int)"""
    )
    with db.connection.cursor().copy(f"COPY posts ({', '.join(Post._fields)}) FROM STDIN") as copy:
        for post in POSTS:
            copy.write_row(post)
    db.run(
        f"""UPDATE posts SET created = now() - hours * interval '1 hour', bid = cents / 100.0;
            INSERT INTO authors VALUES {", ".join(map(str, BOOSTS.items()))};
            {"; ".join(commands)}; ANALYZE posts, authors"""
    )
    return bands


def probed(db, sample, trials):
    """The samples of one run, all of which were drawn by probes alone."""
    node = db.scan(
        f"CREATE TABLE drawn AS SELECT {sample} FROM generate_series(1, {trials}) AS trial"
    )
    assert (node["Method"], node["Gave Up"], node["Batches"]) == ("probe", False, 0), node
    assert node["Actual Loops"] == trials
    samples = db.column("TABLE drawn")
    db.run("DROP TABLE drawn")
    return samples


def misfits(db, weight, source, weights, bands):
    """Of the first two rows of a shuffle, and of draws with replacement."""
    total = sum(weights)
    totals, pairs = Counter(), Counter()
    for row, band in bands.items():
        totals[band] += weights[row]
    for row, first in bands.items():
        for second, left in totals.items():
            left -= weights[row] * (first == second)
            pairs[first, second] += weights[row] / total * left / (total - weights[row])

    shuffle = f"""ARRAY(SELECT id + 0 * trial FROM {source}
                        ORDER BY weighted_random({weight}) LIMIT 2)"""
    shuffled = [[bands[row] for row in rows] for rows in probed(db, shuffle, SHUFFLES)]
    call = f"(SELECT weighted_sample_wr(id + 0 * trial, {weight}, {SAMPLE_SIZE}) FROM {source})"
    drawn = [bands[row] for rows in probed(db, call, SAMPLES) for row in rows]
    of_one = {band: Fraction(share / total) for band, share in totals.items()}
    of_two = {pair: Fraction(chance) for pair, chance in pairs.items() if chance > 0}
    return [misfit(shuffled, of_two), misfit(drawn, of_one)]


@pytest.mark.parametrize("name", CASES)
def test_the_law(db, name):
    weight, function, source, commands = CASES[name]
    weights = [function(post) for post in POSTS]
    assert misfits(db, weight, source, weights, create(db, commands, weights)) == [None, None]


def test_weights_that_are_cut_off_at_a_low_ceiling_are_caught(db):
    weights = [boosted(post) for post in POSTS]
    bands = create(db, [index("w")], weights)
    assert all(misfits(db, "least(w * boost, 4)", JOINED, weights, bands))
