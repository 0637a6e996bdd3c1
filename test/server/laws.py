"""Probabilities straight from the definitions, and a test of fit whose error rate is proven."""

import math
from collections import Counter, defaultdict
from fractions import Fraction

# For each of the two tests in misfit(). The suite calls it far fewer than 5,000 times, so a correct
# sampler fails the suite less than once in a million runs.
FALSE_ALARM = 1e-10


def ordered_law(weights, k, max_draws=1):
    """The probability of each ordered sample. Rows are numbered from 1."""
    weights = [Fraction(weight or 0) for weight in weights]
    law = {(): Fraction(1)}
    for _ in range(k):
        longer = {}
        for sample, chance in law.items():
            left = {r: w for r, w in enumerate(weights, 1) if w and sample.count(r) < max_draws}
            if not left:
                longer[sample] = chance
            for row, weight in left.items():
                longer[(*sample, row)] = chance * weight / sum(left.values())
        law = longer
    return law


def class_law(classes, k, positions):
    """The law of the classes drawn at `positions`, given (weight, rows) for each class."""
    states = {((0,) * len(classes), ()): Fraction(1)}
    for position in range(k):
        following = defaultdict(Fraction)
        for (drawn, seen), chance in states.items():
            left = [Fraction(w) * (n - d) for (w, n), d in zip(classes, drawn, strict=True)]
            for c, weight in enumerate(left):
                if weight:
                    more = tuple(d + (i == c) for i, d in enumerate(drawn))
                    noted = (*seen, c) if position in positions else seen
                    following[more, noted] += chance * weight / sum(left)
        states = following
    return mapped_law(states, lambda state: state[1])


def labelled_law(classes, k, max_draws):
    """The law of ordered samples from classes of like rows, given as (weight, rows).

    A row is labelled by its class, and by how many of that class were first drawn before it.
    """
    law = {(): Fraction(1)}
    for _ in range(k):
        longer = {}
        for sample, chance in law.items():
            left = {row: classes[row[0]][0] for row in sample if sample.count(row) < max_draws}
            for c, (weight, rows) in enumerate(classes):
                seen = len({row for row in sample if row[0] == c})
                if seen < rows:
                    left[c, seen] = weight * (rows - seen)
            for row, weight in left.items():
                longer[(*sample, row)] = chance * Fraction(weight) / sum(left.values())
        law = longer
    return law


def labelled(sample, class_of):
    firsts = defaultdict(dict)
    return [(c := class_of[row], firsts[c].setdefault(row, len(firsts[c]))) for row in sample]


def mapped_law(law, function):
    mapped = defaultdict(Fraction)
    for outcome, chance in law.items():
        mapped[function(outcome)] += chance
    return dict(mapped)


def independent(first, second):
    return {(a, b): p * q for a, p in first.items() for b, q in second.items()}


def hashable(outcome):
    return tuple(map(hashable, outcome)) if isinstance(outcome, list | tuple) else outcome


def counted(outcomes):
    """Only the different outcomes are made hashable, which is slow."""
    outcomes = list(outcomes)
    texts = list(map(repr, outcomes))
    example = dict(zip(texts, outcomes, strict=True))
    counts = Counter()
    for text, count in Counter(texts).items():
        counts[hashable(example[text])] += count
    return counts


def surprise(count, trials, chance):
    """count * log(observed / expected), safe for chances below the range of a float."""
    if count == 0:
        return 0.0
    return count * (math.log(count * chance.denominator) - math.log(trials * chance.numerator))


def misfit(outcomes, law):
    """Why the outcomes cannot be independent draws from the law, or None.

    Both tests use bounds that hold for any number of trials, rather than a chi-squared limit:
    Chernoff's for each outcome, and Agrawal's (2020) for the likelihood ratio of them all.
    """
    counts = counted(outcomes)
    trials = counts.total()
    assert trials > 0
    if impossible := [outcome for outcome in counts if not law.get(outcome)]:
        return f"impossible outcomes {impossible[:5]}"
    if len(law) == 1:
        return None

    for outcome, chance in law.items():
        count = counts[outcome]
        evidence = surprise(count, trials, chance) + surprise(trials - count, trials, 1 - chance)
        if evidence > math.log(2 * len(law) / FALSE_ALARM):
            return f"{outcome} came {count} times in {trials}, not {float(chance * trials):.1f}"

    freedom = len(law) - 1
    evidence = sum(surprise(count, trials, law[outcome]) for outcome, count in counts.items())
    if evidence > freedom:
        log_chance = -evidence + freedom * (1 + math.log(evidence / freedom))
        if log_chance < math.log(FALSE_ALARM):
            return f"G = {2 * evidence:.1f} with {freedom} degrees of freedom"
    return None


def assert_law(outcomes, law):
    assert (reason := misfit(outcomes, law)) is None, reason


def threshold(weights, k):
    """The largest t at which the chances min(1, weight / t) add up to the sample's size."""
    rising = [Fraction(weight) for weight in sorted(filter(None, weights))]
    k, total = min(k, len(rising)), sum(rising)
    while k > 1 and rising[-1] * k >= total:
        k, total = k - 1, total - rising.pop()
    return total / k


def inclusion_misfit(samples, weights, k):
    """Why the samples, of rows numbered from 1, cannot include in proportion to weight, or None."""
    t = threshold(weights, k)
    chances = [min(1, Fraction(weight or 0) / t) for weight in weights]
    if {size for sample in samples for size in (len(sample), len(set(sample)))} != {sum(chances)}:
        return "a sample of the wrong size, or with a row twice"
    for row, chance in enumerate(chances, 1):
        law = {outcome: p for outcome, p in ((True, chance), (False, 1 - chance)) if p}
        if reason := misfit([row in sample for sample in samples], law):
            return f"row {row}: {reason}"
    return None
