"""The recipes for feeds and training rows follow their laws, and get probes on a large table."""

from collections import Counter

import pytest
from harness import ROOT, examples
from laws import assert_law, independent, mapped_law, ordered_law
from reading import example_with, results_of

# A phrase from each example, in the page's order.
WHOLE_ROWS = "weighted_random(w) LIMIT 10"
LOAD_MORE = "PREPARE load_more"
UNSEEN = "TABLE seen"
POPULAR = "TABLE articles"
PINNED = "AS page"
CAPPED = "TABLE impressions"
QUEUE = "TABLE jobs"
NEGATIVES = "TABLE clicks"
GROUPS = "AS kind"
RECIPES = (WHOLE_ROWS, LOAD_MORE, UNSEEN, POPULAR, PINNED, CAPPED, QUEUE, NEGATIVES, GROUPS)

TRIALS = 1000


def query_of(phrase):
    return example_with("recipes.md", phrase).split(";")[-2]


def follow_the_page(db, events):
    db.run(f"CREATE TABLE events (id, device, w) AS {events}; ANALYZE events")
    db.run("SELECT setseed(0.25)")
    for phrase in RECIPES:
        results_of(db, example_with("recipes.md", phrase))


@pytest.fixture(scope="module")
def large(server):
    with server.new_database() as db:
        follow_the_page(
            db,
            """SELECT id, (ARRAY['desktop', 'mobile'])[1 + id % 2], 1 + id % 100
               FROM generate_series(1, 200000) AS id""",
        )
        db.run("INSERT INTO jobs SELECT id, w FROM events WHERE id BETWEEN 4 AND 50000")
        db.run("VACUUM ANALYZE")
        yield db
    server.assert_no_crash()
    server.drop_database(db)


@pytest.fixture(params=["auto", "probe"])
def small(db, request):
    """Four events, whose weights are their ids, and one of no weight."""
    follow_the_page(db, "SELECT id, 'mobile', id % 5 FROM generate_series(1, 5) AS id")
    db.run(f"SET cascade_sample.scan = {request.param}; SET synchronous_commit = off")
    return db


def assert_probes(db, query):
    (scan,) = (node for node in db.plan(query) if "Method" in node)
    assert scan["Method"] == "probe" and scan["Probes"] > 0 and not scan["Gave Up"], scan


@pytest.mark.parametrize("phrase", RECIPES)
def test_a_large_table_gets_probes(large, phrase):
    assert_probes(large, query_of(phrase))


def test_equal_chances_get_probes_with_no_index(large):
    with large.connection.transaction(force_rollback=True):
        large.run("DROP INDEX events_w_idx, events_device_w_idx")
        assert_probes(large, query_of(WHOLE_ROWS).replace("random(w)", "random(1)"))


@pytest.mark.parametrize("plan", ["force_custom_plan", "force_generic_plan"])
def test_later_pages_are_new_and_get_probes(large, plan):
    with large.connection.transaction(force_rollback=True):
        large.run(f"SET LOCAL plan_cache_mode = {plan}")
        shown = []
        for _ in range(10):
            shown += large.column(f"EXECUTE load_more(ARRAY{shown}::int[])")
        assert len(set(shown)) == 200
        assert_probes(large, f"EXECUTE load_more(ARRAY{shown})")


def test_load_more_continues_the_shuffle(small):
    def two_pages():
        first = small.column("EXECUTE load_more('{}')")[:2]
        return first + small.column(f"EXECUTE load_more(ARRAY{first})")

    assert_law([two_pages() for _ in range(TRIALS)], ordered_law([1, 2, 3, 4, 0], 5))


def test_popular_and_recent(small):
    likes_and_hours = [(0, 0), (9, 3), (99, 22)]
    with small.connection.transaction():  # which holds now() still
        small.run("TRUNCATE articles")
        for row, (likes, hours) in enumerate(likes_and_hours, 1):
            created = f"now() - interval '{hours} hours'"
            small.run(f"INSERT INTO articles VALUES ({row}, {likes}, {created}, false)")
        query = query_of(POPULAR)
        pages = [small.column(query, prepare=True) for _ in range(TRIALS)]
    weights = [(likes + 1) / (hours + 2) ** 1.8 for likes, hours in likes_and_hours]
    assert_law(pages, ordered_law(weights, 3))


def test_pinned_rows_come_first_and_the_rest_by_weight(small):
    small.run("UPDATE articles SET likes = id - 1")
    query = query_of(PINNED)
    pages = [small.column(query, prepare=True) for _ in range(TRIALS)]
    law = independent(ordered_law([1, 2], 2), ordered_law([0, 0, 3, 4, 5], 3))
    assert_law([(page[:2], page[2:]) for page in pages], law)


def test_only_the_recipe_spares_a_pinned_feed_from_reading_every_row(large):
    page = large.column(query_of(PINNED))
    assert set(page[:2]) == {1, 2} and len(page) == len(set(page)) == 20
    assert "Seq Scan" not in {node["Node Type"] for node in large.plan(query_of(PINNED))}
    plain = "SELECT id FROM articles ORDER BY is_pinned DESC, weighted_random(likes + 1) LIMIT 20"
    assert not large.scan(plain, "COSTS")


def test_the_cap_is_three_a_day_for_each_reader(small):
    small.run("UPDATE impressions SET shown = now() - interval '25 hours'")
    small.run("INSERT INTO impressions SELECT 8, 4 FROM generate_series(1, 3)")
    shown = [ad for _ in range(15) for ad in small.column(query_of(CAPPED))]
    assert Counter(shown) == {1: 3, 2: 3, 3: 3, 4: 3}


def test_advertisements_under_the_cap_share_by_weight(small):
    small.run("TRUNCATE impressions")
    small.run("INSERT INTO impressions SELECT 7, unnest(ARRAY[3, 3, 3, 4, 4])")
    # The impressions go to another reader, so that each draw starts from the same state.
    query = query_of(CAPPED).replace("SELECT 7,", "SELECT 8,")
    assert_law([small.column(query) for _ in range(TRIALS)], ordered_law([1, 2, 0, 4], 1))


def test_a_lock_takes_a_share_away_only_under_skip_locked(server, small):
    small.run("UPDATE jobs SET pending = true")
    skipping = query_of(QUEUE).replace("pending = false", "pending = true")
    unlocked = skipping[skipping.index("(SELECT") + 1 : skipping.index("FOR UPDATE")]
    with server.connect(small.database) as other:
        other.run("BEGIN; SELECT FROM jobs WHERE id = 1 FOR UPDATE")
        assert_law([small.column(skipping) for _ in range(200)], ordered_law([0, 1, 9], 1))
        assert_law([small.column(unlocked) for _ in range(200)], ordered_law([90, 1, 9], 1))


def test_negatives_are_independent_for_each_click(small):
    # Each reader clicks on two items that are no events, and on event 2.
    small.run("TRUNCATE clicks; UPDATE events SET w = w ^ 4")
    small.run(f"""INSERT INTO clicks SELECT reader, item
                  FROM generate_series(1, {TRIALS}) AS reader, unnest(ARRAY[2, 8, 9]) AS item""")
    small.run("ANALYZE clicks")
    negatives = {}
    for reader, item, negative in small.rows(query_of(NEGATIVES)):
        negatives.setdefault((reader, item), []).append(negative)
    assert {tuple(sorted(drawn)) for drawn in negatives.values()} == {(1, 3, 4)}
    first = mapped_law(ordered_law([1, 0, 3**3, 4**3], 1), lambda sample: sample[0])
    pairs = [(negatives[r, 8][0], negatives[r, 9][0]) for r in range(1, TRIALS + 1)]
    assert_law(pairs, independent(first, first))


def test_each_click_gets_five_negatives_of_its_own(large):
    rows = large.rows(query_of(NEGATIVES))
    assert Counter(item for _, item, _ in rows) == dict.fromkeys(range(1, 31), 5)
    assert len({negative for _, _, negative in rows}) > 140


def test_explain_gives_the_documented_notice_until_there_is_an_index(large):
    with large.connection.transaction(force_rollback=True):
        large.run("DROP INDEX events_w_idx, events_device_w_idx")
        large.notices.clear()
        before, after = results_of(large, example_with("scans.md", "EXPLAIN ANALYZE"))
    ((_, message, hint),) = large.notices
    assert "Method: sweep" in str(before) and "Method: probe" in str(after)
    assert [f"NOTICE:  {message}\nHINT:  {hint}\n"] == examples(ROOT / "docs/scans.md", "text")
