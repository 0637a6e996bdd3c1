"""Following the documentation as a reader would."""

from harness import ROOT, examples


def results_of(session, example):
    """The rows of each query in the example."""
    cursor = session.run(example)
    results = []
    while True:
        if cursor.description:
            results.append(cursor.fetchall())
        if not cursor.nextset():
            return results


def example_with(page, phrase):
    (example,) = (text for text in examples(ROOT / "docs" / page) if phrase in text)
    return example


def run_example(session, page, phrase):
    return results_of(session, example_with(page, phrase))
