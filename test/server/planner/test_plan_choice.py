"""`auto` never reads many more pages than `off`, on the grid that the benchmark times."""

import pytest

from bench import plan_grid
from bench.plan_grid import ALL, EACH_DAY, JIT, ONE_ROW, Cell, in_random_order

# With half as many, probes do not tempt the planner on a tenant, and its mistakes do not show.
ROWS = 200_000
SCENES = plan_grid.scenes(ROWS)
NAMES = [scene.name for scene in SCENES]


def allowed(off):
    return 1.5 * off + 1000


@pytest.fixture(scope="module")
def at_scene(server):
    """A function that gives a session in the named scene, replaying the changes as needed."""
    with server.new_database() as db:
        # ANALYZE then reads every row, so that the plans are the same on every run.
        db.run(f"SET default_statistics_target = {ROWS // 250}")
        played = 0

        def play(name):
            nonlocal played
            wanted = NAMES.index(name) + 1
            if wanted < played:
                db.run("DROP TABLE t")
                played = 0
            for scene in SCENES[played:wanted]:
                for change in scene.changes:
                    db.run(change)
            played = wanted
            return db

        yield play
    server.assert_no_crash()
    server.drop_database(db)


def explain(db, cell, scan, form="JSON"):
    db.run("SELECT setseed(0)")
    with cell.statement(db.run, scan) as statement:
        return db.column(f"EXPLAIN (ANALYZE, BUFFERS, TIMING off, FORMAT {form}) {statement}")


def pages(db, cell, scan):
    top = explain(db, cell, scan)[0][0]["Plan"]
    return top["Shared Hit Blocks"] + top["Shared Read Blocks"]


def fault(db, cell, scan="auto"):
    """What is wrong with the pages that this setting reads, if anything."""
    off, ours = pages(db, cell, "off"), pages(db, cell, scan)
    if ours <= (limit := off / 4 if cell.wins else allowed(off)):
        return None
    plan = "\n".join(explain(db, cell, scan, "TEXT"))
    return f"{cell}\n{ours} pages, where off reads {off} and the limit is {limit:.0f}\n{plan}"


@pytest.mark.parametrize("scene", SCENES, ids=NAMES)
def test_auto_reads_little_more_than_off_and_far_less_where_it_should_win(at_scene, scene):
    db = at_scene(scene.name)
    # Under `off` a sort takes far longer than an aggregate, so only some of those cells run here.
    cells = [
        cell
        for number, cell in enumerate(scene.cells)
        if cell.mode != JIT and (cell.shape != in_random_order or cell.wins or number % 3 == 0)
    ]
    faults = [found for cell in cells if (found := fault(db, cell))]
    if faults:
        pytest.fail(f"{len(faults)} of {len(cells)}:\n\n" + "\n\n".join(faults), False)


def test_a_wrong_plan_is_caught(at_scene):
    db = at_scene("nine slots in ten empty")
    assert fault(db, Cell(ONE_ROW), "sweep")
    assert fault(db, Cell(ALL, wins=True), "sweep")
    assert not fault(db, Cell(ALL), "sweep")


def test_auto_compiles_little_more_than_off(db):
    db.run("SET jit = on; SET jit_above_cost = 0")
    if not db.value("SELECT pg_jit_available()"):
        pytest.skip("this server has no JIT")
    db.run("SET jit = off; SET jit_inline_above_cost = -1; SET jit_optimize_above_cost = -1")
    for change in plan_grid.load(ROWS // 2) + plan_grid.partitioning():
        db.run(change)
    off, auto = (
        explain(db, Cell(EACH_DAY, mode=JIT), scan)[0][0]["JIT"]["Functions"]
        for scan in ("off", "auto")
    )
    assert auto <= 1.5 * off
