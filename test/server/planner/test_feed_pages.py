"""The benchmark's feed, on a smaller table: each query probes, and reads few pages."""

import statistics

import pytest
from harness import ROOT, examples

from bench.feed_queries import COLUMNS, FORMULAS, SAMPLES, SHAPES, load

POSTS = 200_000
# A formula has no target of its own. Reading every row would take 6,500.
QUERIES = {
    query.name: (query.ours, query.target.pages or 600) for query in COLUMNS + SHAPES + FORMULAS
}
QUERIES |= {query: (query, most) for query, most in SAMPLES.items()}


@pytest.fixture(scope="module")
def db(server):
    with server.new_database() as session:
        for statement in load(POSTS):
            session.run(statement)
        yield session
    server.assert_no_crash()
    server.drop_database(session)


def pages(db, query):
    """The median, and how many of the runs gave up."""
    db.run("SELECT setseed(0)")
    plans = [db.plan(query, "ANALYZE, BUFFERS") for _ in range(5)]
    read = [plan[0]["Shared Hit Blocks"] + plan[0]["Shared Read Blocks"] for plan in plans]
    probed = [any(node.get("Gave Up") is False for node in plan) for plan in plans]
    return statistics.median(read), probed.count(False)


@pytest.mark.parametrize("name", QUERIES)
def test_it_reads_few_pages(db, name):
    query, most = QUERIES[name]
    read, failures = pages(db, query)
    assert (read <= most, failures) == (True, 0), read


def test_the_feed_that_opens_the_readme(db):
    read, failures = pages(db, examples(ROOT / "README.md", "pgsql")[0])
    assert (read <= 600, failures) == (True, 0), read


def test_reading_every_row_is_caught(db):
    with db.connection.transaction():
        db.run("SET LOCAL cascade_sample.scan = sweep")
        read, failures = pages(db, COLUMNS[0].ours)
    assert read > max(most for _, most in QUERIES.values()) and failures == 5
