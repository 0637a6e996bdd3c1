"""After each fault the same connection works, and the log shows no crash."""

import subprocess
import threading
import time
from decimal import Decimal

import pytest
from harness import Server, private_kilobytes
from trials import create_trials, force_partial_aggregation


def series(rows):
    """Unlike generate_series in FROM, this stores nothing."""
    return f"(SELECT generate_series(1, {rows}) AS i) AS series"


def stored_sketch(k, rows, weight="i"):
    return f"CREATE TABLE t AS SELECT cascade_sketch_agg(true, {weight}, {k}) s FROM {series(rows)}"


# A set-up, the rows scanned first, and a query that spends most of its other time in that phase.
LONG_PHASES = {
    "merge": (
        "CREATE TABLE t (s cascade_sketch); ALTER TABLE t ALTER s SET STORAGE external;"
        + stored_sketch(3 * 10**6, 3 * 10**6).replace("CREATE TABLE t AS", "INSERT INTO t"),
        1,
        "SELECT cascade_count(s || s) FROM t",
    ),
    "shuffle": (
        "",
        10**7,
        f"SELECT weighted_sample_wor(i, i, 10000000) IS NULL FROM {series(10**7)}",
    ),
    "replacement": (
        "",
        10**5,
        f"SELECT weighted_sample_wr(i, i, 10000000) IS NULL FROM {series(10**5)}",
    ),
    "adjusted weights": (
        stored_sketch(500_000, 500_001, "CASE i WHEN 1 THEN 0.08 ELSE 1 END::float8"),
        1,
        "SELECT count(*) FROM t, cascade_rows(s)",
    ),
}


def seconds_taken(action):
    start = time.monotonic()
    action()
    return time.monotonic() - start


@pytest.mark.alone
@pytest.mark.parametrize("phase", LONG_PHASES)
def test_a_timeout_does_not_wait_for_the_end_of_the_phase(db, phase):
    set_up, rows_scanned, query = LONG_PHASES[phase]
    db.run(set_up)
    whole = seconds_taken(lambda: db.run(query))
    scan = seconds_taken(lambda: db.run(f"SELECT count(i) FROM {series(rows_scanned)}"))
    db.run(f"SET statement_timeout = {int(1000 * (scan + (whole - scan) / 3))}")
    assert seconds_taken(lambda: db.fails("57014", query)) < scan + (whole - scan) * 0.7


def test_a_cancel_ends_an_endless_scan(db):
    threading.Timer(0.5, db.connection.cancel).start()
    db.fails("57014", f"SELECT weighted_sample_wor(i, 1, 1000) FROM {series(10**15)}")


def capped_session(name, megabytes):
    wrapper = f"prlimit --as={megabytes << 20}"  # what ulimit -v sets
    with Server(name, "jit=off", "shared_buffers=16MB", wrapper=wrapper) as server:
        with server.new_database() as session:
            yield session
        server.assert_no_crash()


@pytest.fixture(scope="module")
def starved():
    yield from capped_session("starved", 350)


@pytest.fixture(scope="module")
def capped():
    yield from capped_session("capped", 2600)


@pytest.mark.parametrize(
    "call",
    [
        "weighted_sample_wor(i, i, 100000000)",
        "weighted_sample_wor(repeat('x', 5000), 1e400, 100000000)",
        "cascade_merge(cascade_sketch_of(repeat('x', 5000), i, 100000000))",
        "weighted_choice(repeat('x', 5000), i) OVER (ROWS 100000000 PRECEDING)",
    ],
)
def test_running_out_of_memory_is_an_ordinary_error(starved, call):
    starved.fails("53200", f"SELECT count(s) FROM (SELECT {call} FROM {series(10**8)}) AS t(s)")
    assert len(starved.value(f"SELECT weighted_sample_wor(i, i, 50) FROM {series(1000)}")) == 50


def megabytes_of_text(size):
    return f"repeat(repeat('x', 1000), {size * 1000})"


@pytest.mark.parametrize(
    "call",
    [
        f"weighted_sample_wor({megabytes_of_text(10)}, 1, 1000)",
        f"weighted_sample_wor({megabytes_of_text(10)}, 1, 1000, 42)",
        f"weighted_sample_wor({megabytes_of_text(150)}, 1, 8)",
        f"cascade_merge(cascade_sketch_of({megabytes_of_text(10)}, 1, 1000))",
    ],
    ids=["buffered", "seeded", "stepwise", "merge"],
)
def test_a_state_past_1_gb_is_refused_at_that_moment(capped, call):
    capped.run("SET statement_timeout = '2min'")  # the scan never ends
    capped.fails("54000", f"SELECT {call} IS NULL FROM {series(10**15)}")


def test_a_result_past_1_gb_is_refused_before_it_is_built(starved):
    starved.run(f"CREATE TABLE one AS SELECT {megabytes_of_text(10)} AS v")
    starved.run(f"CREATE TABLE big AS SELECT v FROM one, {series(110)}")
    starved.fails("54000", "SELECT weighted_sample_wor(v, 1, 110) IS NULL FROM big")
    starved.fails("54000", f"SELECT weighted_sample_wr({megabytes_of_text(1)}, 1, 1100) IS NULL")


@pytest.mark.parametrize("value", ["md5(i::text)::uuid", "md5(i::text)"])
@pytest.mark.parametrize("window", ["", "OVER (ROWS 1 PRECEDING)"])
def test_draws_that_cannot_fit_are_refused_before_they_are_made(starved, value, window):
    """There is no memory for 130 million draws."""
    call = f"weighted_sample_wr({value}, 1, 130000000) {window}"
    starved.fails("54000", f"SELECT {call} IS NULL FROM {series(3)}")


@pytest.mark.parametrize("arguments", ["2, 42", "30"])
def test_large_values_that_are_not_sampled_do_not_count(capped, arguments):
    value = f"CASE WHEN i <= 30 THEN 'small' ELSE {megabytes_of_text(100)} END"
    weight = "CASE WHEN i <= 30 THEN 1e30 ELSE 1 END"
    query = f"SELECT weighted_sample_wor({value}, {weight}, {arguments}) FROM {series(59)}"
    assert set(capped.value(query)) == {"small"}


def test_a_bad_weight_in_mid_scan_in_a_window_and_in_a_worker(db):
    create_trials(db, [1, 2, 3], partitions=2)
    weight = "CASE WHEN trial = 20000 AND id = 3 THEN -7 ELSE w END"
    call = f"weighted_sample_wor(id::text, {weight}, 20)"
    db.run("SET max_parallel_workers_per_gather = 0")
    for window in ("", "OVER (ROWS 50 PRECEDING)", "OVER (ROWS UNBOUNDED PRECEDING)"):
        assert "-7" in db.fails("22023", f"SELECT {call} {window} FROM trials")
    force_partial_aggregation(db)
    assert "parallel worker" in db.fails("22023", f"SELECT {call} FROM trials")


def test_errors_caught_in_a_loop_leave_nothing_behind(db):
    db.run(
        """CREATE FUNCTION fail(times int) RETURNS int LANGUAGE plpgsql AS $$
           DECLARE caught int := 0;
           BEGIN
               FOR attempt IN 1..times LOOP
                   BEGIN
                       PERFORM weighted_sample_wor(i::text, 1e400 * (3 - i), 20),
                               cascade_merge(cascade_sketch_of(now(), 3 - i, 20))
                       FROM generate_series(1, 4) i;
                   EXCEPTION WHEN invalid_parameter_value THEN caught := caught + 1;
                   END;
               END LOOP;
               RETURN caught;
           END $$"""
    )
    db.run("SELECT fail(2000)")
    before = private_kilobytes(db)
    assert db.value("SELECT fail(100000)") == 100_000
    assert private_kilobytes(db) - before < 500  # five bytes an error would show


def test_an_error_while_reading_values_restores_the_settings(db):
    db.run("SET DateStyle = 'German, DMY'")
    db.run(
        """DO $$ BEGIN
               BEGIN PERFORM cascade_values(cascade_sketch_of(1, 1, 1), NULL::date);
               EXCEPTION WHEN invalid_datetime_format THEN
                   RAISE NOTICE '%', current_setting('DateStyle');
               END;
           END $$"""
    )
    assert [message for _, message, _ in db.notices] == ["German, DMY"]


@pytest.mark.parametrize(
    ("weight", "kilobytes"),
    [
        # The sum has 147,455 digits.
        ("CASE WHEN i % 4000 = 0 THEN 1e131071 ELSE 1e-16383 END", 74),
        # Up to 2k rows are held.
        ("repeat('7', 4000)::numeric + i", 2 * 100),
    ],
)
def test_extreme_weights_take_memory_in_proportion_to_their_size(db, weight, kilobytes):
    db.run(f"CREATE TABLE t AS SELECT i, {weight} AS w FROM {series(20000)}; SET enable_sort = off")
    aggregate, _ = db.plan("SELECT weighted_sample_wor(i, w, 50) FROM t GROUP BY i > 0")
    assert aggregate["Peak Memory Usage"] < 64 + 3 * kilobytes
    assert db.value("SELECT cascade_total_weight(cascade_sketch_agg(i, w, 50)) = sum(w) FROM t")


def test_several_clients_updating_one_sketch(db, server, tmp_path):
    db.run(
        """CREATE TABLE events AS SELECT i AS id, i / 7.0 AS w FROM generate_series(1, 500) i;
           CREATE TABLE rollup (id int PRIMARY KEY, s cascade_sketch)"""
    )
    script = tmp_path / "soak.sql"
    script.write_text(
        """INSERT INTO rollup SELECT 1, cascade_sketch_agg(id, w, 100) FROM events
           ON CONFLICT (id) DO UPDATE SET s = rollup.s || excluded.s;
           SELECT weighted_sample_wor(value, adjusted_weight, 5) FROM rollup, cascade_rows(s);"""
    )
    command = ["pgbench", "-n", "-c", "6", "-j", "2", "-t", "300", "-M", "prepared", "-f", script]
    subprocess.run([*command, server.dsn(db.database)], check=True, capture_output=True)
    count, total = db.rows("SELECT cascade_count(s), cascade_total_weight(s) FROM rollup")[0]
    assert count == 1800 * 500
    assert total == Decimal(db.value("SELECT sum(w) * 1800 FROM events"))
