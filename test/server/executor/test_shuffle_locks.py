"""ORDER BY weighted_random() under row locks: queues, and rechecks after a concurrent update."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest
from laws import assert_law
from shuffles import LOOPS, WAYS, WORKERS, assert_way, repeated, steer

JOBS = 120
# One partition has its columns in another order.
SCHEMA = """
    CREATE TABLE plain (id int PRIMARY KEY, w float8, owner int, note text, is_due bool);
    CREATE TABLE parted (LIKE plain INCLUDING ALL) PARTITION BY HASH (id);
    CREATE TABLE parted0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE parted1 (gone int, is_due bool, note text, owner int, w float8, id int NOT NULL);
    ALTER TABLE parted1 DROP gone;
    ALTER TABLE parted ATTACH PARTITION parted1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    CREATE INDEX ON plain (w); CREATE INDEX ON parted (w);
    CREATE TABLE owners (owner int PRIMARY KEY, name text, is_active bool)"""
ORDER = "ORDER BY weighted_random(w)"
JIT = "jit=on jit_above_cost=0 jit_inline_above_cost=-1 jit_optimize_above_cost=-1"

each_way = pytest.mark.parametrize("way", WAYS)


@pytest.fixture(scope="module")
def db(server):
    with server.new_database() as session:
        session.run(SCHEMA)
        yield session
        assert session.warnings == []
    server.assert_no_crash()


@pytest.fixture(params=["plain", "parted"])
def jobs(db, request):
    db.run(
        f"""RESET ALL; DELETE FROM {request.param}; DELETE FROM owners;
            INSERT INTO {request.param}
            SELECT i, 1 + i % 5, i % 4, 'old ' || i, true FROM generate_series(1, {JOBS}) AS i;
            INSERT INTO owners SELECT i, 'old ' || i, true FROM generate_series(0, 3) AS i;
            ANALYZE {request.param}, owners"""
    )
    return request.param


@each_way
def test_the_jobs_that_are_not_locked_share_the_chances(db, server, jobs, way):
    db.run(f"DELETE FROM {jobs}; INSERT INTO {jobs} VALUES (1, 90), (2, 1), (3, 9)")
    steer(db, way)
    query = repeated(
        f"SELECT id FROM {jobs} WHERE trial > 0 {ORDER} LIMIT 1 FOR UPDATE SKIP LOCKED"
    )
    assert_way(db, way, query)
    with server.connect(db.database) as other, other.connection.transaction():
        other.run(f"SELECT FROM {jobs} WHERE id = 1 FOR UPDATE")
        assert_law(db.column(query), {(2,): Fraction(1, 10), (3,): Fraction(9, 10)})


@each_way
def test_just_the_rows_returned_are_locked(db, server, jobs, way):
    steer(db, way)
    query = f"SELECT id FROM {jobs} {ORDER} LIMIT 5 FOR UPDATE"
    assert_way(db, way, query)
    with server.connect(db.database) as other, db.connection.transaction():
        taken = db.column(query)
        free = other.column(f"SELECT id FROM {jobs} FOR UPDATE SKIP LOCKED")
    assert len(taken) == 5 and sorted(taken + free) == list(range(1, JOBS + 1))


@each_way
def test_sessions_drain_a_queue_and_take_each_job_once(db, server, jobs, way):
    take = f"""UPDATE {jobs} SET is_due = false WHERE id = (
                   SELECT id FROM {jobs} WHERE is_due {ORDER} LIMIT 1 FOR UPDATE SKIP LOCKED)
               RETURNING id"""

    def work(_):
        with server.connect(db.database) as worker:
            steer(worker, way)
            assert_way(worker, way, take)
            taken = []
            while ids := worker.column(take):
                taken += ids
            return taken

    with ThreadPoolExecutor(4) as pool:
        assert sorted(sum(pool.map(work, range(4)), [])) == list(range(1, JOBS + 1))


@each_way
def test_an_update_of_five_drawn_jobs_changes_five_under_any_plan(db, jobs, way):
    five = f"SELECT id FROM {jobs} WHERE is_due {ORDER} LIMIT 5 FOR UPDATE SKIP LOCKED"
    for settings in ("", LOOPS, f"{LOOPS} enable_hashagg=off enable_sort=off", WORKERS):
        steer(db, way, settings)
        for statement in (
            f"UPDATE {jobs} SET is_due = false WHERE id IN ({five})",
            f"UPDATE {jobs} SET is_due = false WHERE id IN ({five}) OR id < 0",
            f"UPDATE {jobs} j SET is_due = false FROM ({five}) AS s WHERE s.id + 0 = j.id + 0",
            f"DELETE FROM {jobs} WHERE id IN ({five})",
        ):
            assert_way(db, way, statement)
            with db.connection.transaction(force_rollback=True):
                assert db.run(statement).rowcount == 5, (settings, statement)


@each_way
def test_where_current_of(db, jobs, way):
    steer(db, way)
    declare = f"DECLARE c CURSOR FOR SELECT id FROM {jobs} {ORDER} FOR UPDATE"
    assert_way(db, way, declare)
    with db.connection.transaction():
        db.run(declare)
        changed = []
        while ids := db.column("FETCH c"):
            assert db.column(f"UPDATE {jobs} SET w = 99 WHERE CURRENT OF c RETURNING id") == ids
            changed += ids
    assert sorted(changed) == list(range(1, JOBS + 1))


CHANGE_JOBS = "UPDATE {jobs} SET note = 'new ' || id, w = w + 1, is_due = id % 3 > 0"
CHANGE_OWNERS = "UPDATE owners SET name = 'new ' || owner, is_active = owner > 0"
JOINED = """SELECT id, note, name FROM {jobs} j JOIN owners o USING (owner)
            WHERE is_due AND is_active"""
# The concurrent update, the query, and its lock.
RECHECKS = {
    "a table": (CHANGE_JOBS, "SELECT id, note, w, j FROM {jobs} j WHERE is_due", "FOR UPDATE"),
    "a shared lock": (CHANGE_JOBS, "SELECT note FROM {jobs} WHERE w < 5", "FOR SHARE"),
    "a subquery": (
        CHANGE_JOBS,
        "SELECT note FROM {jobs} WHERE w <= (SELECT max(owner) FROM owners)",
        "FOR UPDATE",
    ),
    "deleted rows": (
        "DELETE FROM {jobs} WHERE id % 3 = 0",
        "SELECT note FROM {jobs}",
        "FOR UPDATE",
    ),
    "the shuffled side": (CHANGE_JOBS, JOINED, "FOR UPDATE OF j"),
    "the joined side": (CHANGE_OWNERS, JOINED, "FOR UPDATE OF o"),
    "both sides": (f"{CHANGE_JOBS}; {CHANGE_OWNERS}", JOINED, "FOR UPDATE"),
    "the join's key": ("UPDATE {jobs} SET owner = -1 WHERE id % 3 = 0", JOINED, "FOR UPDATE OF j"),
    "an antijoin": (
        CHANGE_JOBS,
        """SELECT note FROM {jobs} j
           WHERE is_due AND NOT EXISTS (SELECT FROM owners WHERE owner = j.id)""",
        "FOR UPDATE",
    ),
}


def check_recheck(db, server, jobs, way, case, settings=""):
    """Once the update has been committed, the bare query gives what the rechecks should have."""
    blocker, query, lock = (text.format(jobs=jobs) for text in RECHECKS[case])
    locking = f"{query} {ORDER} LIMIT {JOBS} {lock}"
    steer(db, way, settings)
    assert_way(db, way, locking)
    rows = server.after_waiting(db, blocker, lambda: db.rows(locking))
    db.run("RESET ALL")
    assert 0 < len(rows) < JOBS
    assert sorted(rows) == sorted(db.rows(query))


@pytest.mark.parametrize("way", ["probes", "batches", "one batch"])
@pytest.mark.parametrize("case", RECHECKS)
def test_a_recheck_gives_the_new_row_if_it_still_qualifies(db, server, jobs, way, case):
    check_recheck(db, server, jobs, way, case)


@pytest.mark.parametrize(("way", "case"), [("probes", "a table"), ("batches", "both sides")])
def test_a_recheck_under_jit(db, server, jobs, way, case):
    db.run("SET jit = on")
    if not db.value("SELECT pg_jit_available()"):
        pytest.skip("this server has no JIT")
    check_recheck(db, server, jobs, way, case, JIT)


@each_way
def test_a_limit_is_filled_after_rows_stop_qualifying(db, server, jobs, way):
    steer(db, way)
    query = f"SELECT id FROM {jobs} WHERE is_due {ORDER} LIMIT 5 FOR UPDATE"
    assert_way(db, way, query)
    blocker = f"UPDATE {jobs} SET is_due = id <= 5"
    assert sorted(server.after_waiting(db, blocker, lambda: db.column(query))) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("way", ["plain sort", "probes", "batches"])
@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE {jobs} SET w = 9 WHERE id IN ({five}) RETURNING note",
        "UPDATE {jobs} SET w = 9 WHERE id IN ({five}) OR id < 0 RETURNING note",
        "UPDATE {jobs} SET w = 9 WHERE id IN ({five} FOR UPDATE) RETURNING note",
        "SELECT note FROM ({five}) AS s JOIN {jobs} USING (id) FOR UPDATE",
        # This subquery is run anew in each recheck, and has to ignore the row that is rechecked.
        """UPDATE {jobs} j SET w = 9 WHERE id <= 5 AND id + 9 = (
               SELECT id FROM {jobs} ORDER BY weighted_random((id = j.id + 9)::int) LIMIT 1)
           RETURNING note""",
    ],
)
def test_an_outer_statements_recheck(db, server, jobs, way, statement):
    steer(db, way)
    statement = statement.format(jobs=jobs, five=f"SELECT id FROM {jobs} {ORDER} LIMIT 5")
    assert_way(db, way, statement)
    notes = server.after_waiting(db, CHANGE_JOBS.format(jobs=jobs), lambda: db.column(statement))
    assert len(set(notes)) == len(notes) == 5 and all(note.startswith("new") for note in notes)
