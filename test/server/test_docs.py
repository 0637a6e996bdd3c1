"""Every SQL example in the documentation runs as written, and every link leads somewhere."""

import re

import pytest
from harness import ROOT, examples
from reading import example_with, results_of, run_example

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


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)


def anchors_of(page):
    """The anchors that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), flags=re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_relative_link_resolves():
    broken = []
    for page in [*ROOT.glob("*.md"), *PAGES]:
        for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose_of(page)):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {link}")
    assert not broken, "\n".join(broken)


def test_only_a_seed_of_its_own_frees_a_group_from_the_others(reader):
    own = example_with("reference.md", "2026 + shop").rstrip(";\n")
    constant = own.replace("2026 + shop", "2026")

    def last_shop(query):
        ways = (
            f"{query} ORDER BY shop",
            f"{query} ORDER BY shop DESC",
            query.replace("GROUP BY", "WHERE shop = 2 GROUP BY"),
        )
        return [dict(reader.rows(way))[2] for way in ways]

    ascending, descending, alone = last_shop(own)
    assert ascending == descending == alone
    ascending, descending, alone = last_shop(constant)
    assert ascending != descending and ascending != alone


def test_only_a_sample_with_weight_one_counts_rows(reader):
    reader.run("UPDATE events SET w = 0 WHERE id > 2000")
    count = example_with("reference.md", "How many events").replace("0.95", "0.999999999")
    ((_, low, high),) = reader.rows(count)
    assert low <= 5000 <= high
    by_weight = count.replace("1, 200", "w, 1500").replace("1, t", "w, t")
    ((_, _, high),) = reader.rows(by_weight)
    assert high < 5000


def test_a_generated_column_keeps_each_users_arm(reader):
    (counts,) = run_example(reader, "consistent-samples.md", "GENERATED")
    assert dict(counts)["a"] > dict(counts)["b"] > dict(counts)["c"]
    before = reader.rows("TABLE users ORDER BY id")
    reader.run("DELETE FROM users; INSERT INTO users SELECT generate_series(1000, 1, -1)")
    assert reader.rows("TABLE users ORDER BY id") == before
