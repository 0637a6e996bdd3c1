"""Steers the nodes that draw row by row into giving up, and shows where they did."""

RUNS = 100


def steer(db, scan, probes=-1, batch=-1):
    db.run(
        f"""SET cascade_sample.scan = {scan}; SET cascade_sample.debug_probe_limit = {probes};
            SET cascade_sample.debug_batch_size = {batch}"""
    )


def configure(db, settings):
    db.run("".join(f"SET {setting};" for setting in settings.split()))


def shuffles(limit, tables="t", value="t.id", key="weighted_random(w)", locks=""):
    """A query that lacks its number of trials. Naming n makes each a new draw."""
    return f"""SELECT ARRAY(SELECT CASE WHEN n > 0 THEN {value} END FROM {tables}
                            ORDER BY {key} LIMIT {limit} {locks})
               FROM generate_series(1, {{}}) AS n"""


def aggregates(call, tables):
    return f"""SELECT (SELECT CASE WHEN n > 0 THEN {call} END FROM {tables})
               FROM generate_series(1, {{}}) AS n"""


def below(node):
    """The node and all under it, parents first."""
    yield node
    for child in node.get("Plans", []):
        yield from below(child)


def children_of(node):
    """The rest, and then the candidates and the lead if it has them."""
    return [child for child in node["Plans"] if "Subplan Name" not in child]


def ways_of(node):
    """Which of its ways the node took, in any of its runs."""
    rest, *others = children_of(node)
    assert node["Method"] == ("probe" if node.get("Probes") else "sweep")
    used = {
        "probes": node.get("Probes"),
        "lead": len(others) == 2 and others[1]["Actual Loops"],
        "rest": rest["Actual Loops"],
    }
    assert node.get("Gave Up", False) == bool(used["rest"] and (used["probes"] or others[1:]))
    return ", ".join(way for way, count in used.items() if count)


def give_up_midway(db, first, whole, batch=-1):
    """Makes probes often give up after a draw, and returns the node of a hundred such runs.

    The queries lack their numbers of trials. `first` makes only the first draw of `whole`.
    """

    def nodes():
        db.run("SELECT setseed(0.25)")
        return [db.scan(query.format(RUNS)) for query in (first, whole)]

    steer(db, "probe")
    probes = [node["Probes"] / RUNS for node in nodes()]
    steer(db, "probe", int(sum(probes) / 2))
    early, ever = (node["Batches"] for node in nodes())
    assert ever - early >= RUNS / 5, (probes, early, ever)
    db.run(f"SET cascade_sample.debug_batch_size = {batch}")
    node = db.scan(whole.format(RUNS))
    assert ways_of(node) == "probes, rest"
    return node
