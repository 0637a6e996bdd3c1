"""The examples of docs/clients.md run as written, and its traps are real."""

import django
import psycopg
import pytest
from django.conf import settings
from django.contrib.postgres.functions import TransactionNow
from django.db import connections
from django.db.models.functions import Now
from django.test.utils import CaptureQueriesContext
from harness import ROOT, examples
from laws import assert_law, ordered_law
from sqlalchemy import ForeignKey, Integer, orm


@pytest.fixture
def run_example(server):
    """Runs the example that has this phrase, after a change to its text, and returns its names."""
    with server.new_database(extension=False) as db:
        db.run(examples(ROOT / "README.md")[0])
        names = {"url": f"postgresql://postgres@/{db.database}?host={server.directory}"}

        def run(phrase, old="", new=""):
            (text,) = (t for t in examples(ROOT / "docs/clients.md", "python") if phrase in t)
            assert old in text
            exec(text.replace(old, new), names)
            return names

        run.db = db
        yield run
        if "engine" in names:
            names["engine"].dispose()


def assert_sample(ids):
    assert len(ids) == len(set(ids) & set(range(1, 10001))) == 50


def shuffle_method(plan):
    """How the shuffle serves a plan, or None if the plan sorts."""
    shuffles = [node for node in plan if node.get("Custom Plan Provider") == "Weighted Shuffle"]
    return shuffles[0]["Method"] if shuffles else None


def enlarge_and_index(db):
    db.run(
        """INSERT INTO events SELECT id, 'mobile', 1 + id % 100
           FROM generate_series(10001, 100000) AS id;
           CREATE INDEX IF NOT EXISTS events_w_idx ON events (w); ANALYZE events"""
    )


def test_psycopg(run_example):
    names = run_example("psycopg.connect")
    assert_sample(names["ids"])
    assert [len(row) for row in names["rows"]] == [3] * 5
    ((rows,),) = run_example("psycopg.connect", "* FROM unnest(", "(")["rows"]
    assert isinstance(rows, str)


def test_a_bare_parameter_as_the_weight_needs_a_cast(db):
    with pytest.raises(psycopg.errors.IndeterminateDatatype):
        db.run("PREPARE bare AS SELECT weighted_choice(1, $1)")
    assert db.value("SELECT weighted_choice(1, %s::float8)", "0.5") == 1


def test_asyncpg(run_example):
    expected = run_example.db.value(
        "SELECT weighted_sample_consistent(id, w, 50, 2026) FROM events"
    )
    assert run_example("asyncpg")["ids"] == expected
    assert run_example("asyncpg", "::float8", "")["ids"] == []


def test_sqlalchemy(run_example):
    names = run_example("func.weighted_random")
    assert_sample([row.id for row in names["rows"]])
    assert_sample(names["ids"])


def test_sqlalchemy_passes_a_sketch_as_text(run_example):
    names = run_example("func.weighted_random")
    func, select, events = names["func"], names["select"], names["events"]
    with names["engine"].connect() as connection:
        stored = connection.scalar(select(func.cascade_sketch_agg(events.c.id, events.c.w, 50)))
        merged = func.cascade_sketch_of(1, 1, 1).op("||")(stored)
        assert connection.scalar(select(func.cascade_count(merged))) == 10001


def test_selectinload_loads_the_samples_children_and_subqueryload_does_not(run_example):
    names = run_example("func.weighted_random")
    run_example.db.run("CREATE TABLE notes AS SELECT id, id AS event_id FROM events")

    class Base(orm.DeclarativeBase):
        pass

    class Note(Base):
        __tablename__ = "notes"
        id = orm.mapped_column(Integer, primary_key=True)
        event_id = orm.mapped_column(ForeignKey("events.id"))

    class Event(Base):
        __tablename__ = "events"
        id = orm.mapped_column(Integer, primary_key=True)
        w = orm.mapped_column(Integer)
        notes = orm.relationship(Note)

    def rows_with_their_note(loader):
        sample = names["select"](Event).order_by(names["func"].weighted_random(Event.w)).limit(50)
        with orm.Session(names["engine"]) as session:
            rows = session.scalars(sample.options(loader(Event.notes))).all()
            return sum([note.id for note in row.notes] == [row.id] for row in rows)

    assert rows_with_their_note(orm.selectinload) == 50
    assert rows_with_their_note(orm.subqueryload) < 25


def test_the_shuffle_serves_what_sqlalchemy_sends(run_example):
    names = run_example("func.weighted_random")
    sent = names["query"].compile(names["engine"])

    def method():
        explained = run_example.db.connection.execute(f"EXPLAIN (FORMAT JSON) {sent}", sent.params)
        return shuffle_method(explained.fetchone()[0][0]["Plan"]["Plans"])

    assert method() == "sweep"
    enlarge_and_index(run_example.db)
    assert method() == "probe"


def test_django(run_example, server):
    database = {"NAME": run_example.db.database, "USER": "postgres", "HOST": str(server.directory)}
    settings.configure(
        DATABASES={"default": database | {"ENGINE": "django.db.backends.postgresql"}}
    )
    django.setup()
    with CaptureQueriesContext(connections["default"]) as sent:
        names = run_example("class WeightedRandom")
    assert_sample([row.id for row in names["rows"]])
    assert names["one"].id in range(1, 10001)
    shuffle = sent[-2]["sql"]
    assert shuffle_method(run_example.db.plan(shuffle)) == "sweep"

    run_example("ArrayAgg")
    assert_sample(names["ids"])
    assert sorted(row.id for row in names["rows"]) == sorted(names["ids"])

    events, sample = names["Event"].objects, names["WeightedSample"]("id", "w", 50)
    unnested = django.db.models.Func(sample, function="unnest")
    assert events.filter(id__in=events.annotate(s=unnested).values("s")).count() == 10000

    enlarge_and_index(run_example.db)
    assert shuffle_method(run_example.db.plan(shuffle)) == "probe"
    annotated = events.annotate(rank=names["WeightedRandom"]("w")).order_by("rank")[:50]
    assert shuffle_method(run_example.db.plan(str(annotated.query))) == "probe"

    for now, method in ((TransactionNow(), "probe"), (Now(), None)):
        recent = events.alias(now=now).filter(now__gt="2000-01-01")
        with CaptureQueriesContext(connections["default"]) as sent:
            list(recent.order_by(names["WeightedRandom"]("w"))[:50])
        assert shuffle_method(run_example.db.plan(sent[-1]["sql"])) == method

    check_django_with_tags(run_example)
    connections.close_all()


def check_django_with_tags(run_example):
    """Django can be set up only once in a process. Event n has the first n % 4 tags."""
    run_example.db.run(
        """DELETE FROM events WHERE id > 1000; UPDATE events SET w = 20 WHERE id = 1;
           ALTER TABLE events ADD PRIMARY KEY (id);
           CREATE TABLE events_tags AS
           SELECT row_number() OVER () AS id, id AS event_id, tag_id
           FROM events, generate_series(1, id % 4) AS tag_id; ANALYZE"""
    )
    names = run_example("models.Exists")
    for name in ("counted", "ranked", "tagged"):
        assert_sample([row.id for row in names[name]])
    assert all(row.n == row.id % 4 for row in names["counted"])
    assert all(row.id % 4 for row in names["tagged"])
    ranks = [row.rank for row in names["ranked"]]
    in_order = "SELECT r FROM unnest(%s::text[]) AS r ORDER BY r::cascade_rank"
    assert run_example.db.column(in_order, ranks[::-1]) == ranks

    models, by_weight = django.db.models, names["WeightedRandom"]("w")
    with pytest.raises(django.db.NotSupportedError, match="filter with EXISTS") as refused:
        list(names["events"].filter(tags__in=[1, 2]).distinct().order_by(by_weight)[:50])
    assert refused.value.__cause__.sqlstate == "0A000"

    few = names["events"].filter(id__lte=3)
    both = few.annotate(rank=by_weight, n=models.Count("tags"))
    assert sorted(both.values_list("id", "n", "rank"))[2][:2] == (3, 3)
    for shuffled in (
        both.order_by("rank"),
        few.filter(models.Exists(names["matches"])).order_by(by_weight),
    ):
        assert_law([(shuffled.first().id,) for _ in range(500)], ordered_law([20, 3, 4], 1))


def test_pandas(run_example):
    run_example("func.weighted_random")
    frame = run_example("read_sql")["frame"]
    assert list(frame.columns) == ["id", "device", "w"]
    assert_sample(list(frame["id"]))
