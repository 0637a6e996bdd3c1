"""Every SQL example in the documentation runs as written."""

import pytest
from harness import ROOT, examples
from reading import results_of, run_example

README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))


@pytest.fixture
def reader(server):
    """A session that has followed the README."""
    with server.new_database(extension=False) as session:
        session.readme_results = [results_of(session, example) for example in examples(README)]
        yield session


def test_readme(reader):
    rows, ((sample,),), groups, ((consistent,),) = reader.readme_results[0]
    assert len(set(rows)) == len(set(sample)) == 50 and len(rows[0]) == 3
    assert {device: len(ids) for device, ids in groups} == {"desktop": 3, "mobile": 3}
    assert len(set(consistent)) == 5


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_every_query_on_the_page_returns_rows(reader, page):
    for example in examples(page):
        assert all(results_of(reader, example)), example


def test_the_ways_to_get_several_samples_do(reader):
    (calls,), trials = run_example(reader, "reference.md", "Identical calls")
    (visits,) = run_example(reader, "reference.md", "similar_events")
    for samples in (calls, [row[1] for row in trials], [row[1] for row in visits]):
        assert len({tuple(sample) for sample in samples}) == len(samples) > 1


def test_a_generated_column_keeps_each_users_arm(reader):
    (counts,) = run_example(reader, "consistent-samples.md", "GENERATED")
    assert dict(counts)["a"] > dict(counts)["b"] > dict(counts)["c"]
    before = reader.rows("TABLE users ORDER BY id")
    reader.run("DELETE FROM users; INSERT INTO users SELECT generate_series(1000, 1, -1)")
    assert reader.rows("TABLE users ORDER BY id") == before
