"""Index pages that are rewritten on disk give an error or rows, and never a crash or a loop."""

import random
import struct
from pathlib import Path

import psycopg
import pytest
from harness import Server

PAGE = 8192
# Where a field is in its page, and its format for struct.
LOWER, UPPER, SPECIAL = (12, "H"), (14, "H"), (16, "H")
RIGHT_LINK, LEVEL, FLAGS = (PAGE - 12, "I"), (PAGE - 8, "I"), (PAGE - 4, "H")
VERSION, FAST_ROOT, FAST_LEVEL = (28, "I"), (40, "I"), (44, "I")
LEAF, DELETED, HALF_DEAD, INCOMPLETE_SPLIT = 1, 4, 16, 128
HAS_HEAP_ADDRESS, IS_POSTING_LIST = 0x1000, 0x2000
NO_BLOCK = 2**32 - 1

ROWS = 400
TABLES = f"""CREATE EXTENSION pageinspect;
    CREATE TABLE t AS SELECT id, repeat('p', 200) AS shop, 1 + id / 4 AS w, id * 1.25 AS price
                      FROM generate_series(1, {ROWS}) AS id;
    SET cascade_sample.scan = probe; SET enable_indexscan = off; SET enable_bitmapscan = off;
    SET statement_timeout = '60s'"""
# Its tree has three levels.
DEEP = "t (shop, w) WITH (fillfactor = 20, deduplicate_items = off)"
SAMPLE = f"SELECT weighted_sample_wor(id, {{}}, {ROWS + 1}) FROM t WHERE shop = repeat('p', 200)"
INDEX_CORRUPTED = "XX002"


class Tree:
    """A new index, to be rewritten. Building it has left none of its pages in the buffers."""

    def __init__(self, db, definition):
        self.db = db
        db.run(f"DROP INDEX IF EXISTS tree; CREATE INDEX tree ON {definition}; CHECKPOINT")
        file = "current_setting('data_directory') || '/' || pg_relation_filepath('tree')"
        self.path = Path(db.value(f"SELECT {file}"))
        self.bytes = bytearray(self.path.read_bytes())
        self.blocks = len(self.bytes) // PAGE
        self.root = self.get(0, FAST_ROOT)

    def get(self, block, field):
        return struct.unpack_from(field[1], self.bytes, block * PAGE + field[0])[0]

    def set(self, block, field, value):
        struct.pack_into(field[1], self.bytes, block * PAGE + field[0], value)

    def flag(self, block, flag):
        self.set(block, FLAGS, self.get(block, FLAGS) | flag)

    def level(self, level):
        return [block for block in range(1, self.blocks) if self.get(block, LEVEL) == level]

    def items(self, block):
        return (self.get(block, LOWER) - 24) // 4

    def start(self, block, item):
        return self.get(block, line_pointer(item)) & 0x7FFF

    def set_in_tuple(self, block, item, field, value):
        self.set(block, (self.start(block, item) + field[0], field[1]), value)

    def set_link(self, block, item, target):
        self.set_in_tuple(block, item, (0, "H"), target >> 16)
        self.set_in_tuple(block, item, (2, "H"), target & 0xFFFF)

    def write(self):
        old = self.path.read_bytes()
        for block in range(self.blocks):
            span = slice(block * PAGE, (block + 1) * PAGE)
            if self.bytes[span] != old[span] and self.get(block, UPPER):
                checksum = "SELECT page_checksum(%s, %s)"
                self.set(block, (8, "h"), self.db.value(checksum, bytes(self.bytes[span]), block))
        with self.path.open("r+b") as file:
            file.write(self.bytes)


def line_pointer(item):
    return 24 + 4 * (item - 1), "I"


def pointing_to(start, length):
    return start | 1 << 15 | length << 17


@pytest.fixture(scope="module")
def own_server():
    with Server("damaged", "jit=off", "autovacuum=off", "shared_buffers=4MB") as running:
        yield running


@pytest.fixture(scope="module")
def session(own_server):
    with own_server.new_database() as session:
        session.run(TABLES)
        yield session


@pytest.fixture
def db(own_server, session):
    session.run("SELECT setseed(0.5)")
    yield session
    own_server.assert_no_crash()


def ring_of_leaves(tree, _):
    for leaf in tree.level(0)[:3]:
        tree.flag(leaf, HALF_DEAD)
    tree.set(tree.level(0)[2], RIGHT_LINK, tree.level(0)[0])


def ring_of_live_pages(tree, level):
    """The second page's parent links to the first, whose right link leads back to itself."""
    first = tree.level(level)[0]
    parent = tree.level(level + 1)[0]
    tree.set_link(parent, 2 if parent == tree.root else 3, first)
    tree.set(first, RIGHT_LINK, first)


def overlapping_tuples(tree, leaf):
    tree.set(leaf, LOWER, 24 + 4 * 100)
    for item in range(3, 101):
        tree.set(leaf, line_pointer(item), tree.get(leaf, line_pointer(2)))


def deleted_without_a_right_link(tree, leaf):
    tree.flag(leaf, DELETED)
    tree.set(leaf, RIGHT_LINK, 0)


def posting_list(start, rows):
    def damage(tree, leaf):
        size = (tree.start(leaf, 2) + 6, "H")
        tree.set(leaf, size, tree.get(leaf, size) | 0x2000)
        tree.set_link(leaf, 2, start)
        tree.set_in_tuple(leaf, 2, (4, "H"), IS_POSTING_LIST | rows)

    return damage


def line(start, length):
    return lambda tree, leaf: tree.set(leaf, line_pointer(2), pointing_to(start, length))


def downlink(target):
    return lambda tree, _: tree.set_link(tree.root, 2, target(tree))


def separator_of(columns):
    return lambda tree, _: tree.set_in_tuple(tree.root, 2, (4, "H"), HAS_HEAP_ADDRESS | columns)


# Each takes the tree and one of its leaves. Beside it is a part of the error's message.
DAMAGE = {
    "a ring of half-dead leaves": (ring_of_leaves, "form a loop"),
    "a ring of leaves": (lambda t, _: ring_of_live_pages(t, 0), "form a loop"),
    "a ring of inner pages": (lambda t, _: ring_of_live_pages(t, 1), "form a loop"),
    "a deleted page at the right end": (deleted_without_a_right_link, "wrong kind"),
    "a leaf of another level": (lambda t, leaf: t.set(leaf, LEVEL, 1), "wrong kind"),
    "a leaf without its flag": (lambda t, leaf: t.set(leaf, FLAGS, 0), "wrong kind"),
    "a root with a leaf's flag": (lambda t, _: t.flag(t.root, LEAF), "wrong kind"),
    "a downlink to its own page": (downlink(lambda t: t.root), "wrong kind"),
    "a downlink that skips a level": (downlink(lambda t: t.level(0)[0]), "wrong kind"),
    "a downlink to the metapage": (downlink(lambda _: 0), "wrong kind"),
    "a downlink that would extend the file": (downlink(lambda _: NO_BLOCK), "link is invalid"),
    "a downlink past the end": (downlink(lambda t: t.blocks), "could not read block"),
    "a root of the wrong level": (lambda t, _: t.set(0, FAST_LEVEL, 3), "wrong kind"),
    "a tree too deep": (lambda t, _: t.set(0, FAST_LEVEL, 10**6), "metapage is invalid"),
    "an empty inner page": (lambda t, _: t.set(t.root, LOWER, 24), "number of items"),
    "no high key": (lambda t, leaf: t.set(leaf, LOWER, 24), "number of items"),
    "too many items": (lambda t, leaf: t.set(leaf, LOWER, 2400), "number of items"),
    "a wrong special space": (lambda t, leaf: t.set(leaf, SPECIAL, PAGE - 8), "corrupted page"),
    "a tuple past the page's end": (line(PAGE - 8, 224), "line pointer is invalid"),
    "a tuple out of line": (line(7001, 224), "line pointer is invalid"),
    "a tuple of no length": (line(7000, 0), "line pointer is invalid"),
    "a tuple in free space": (line(1000, 224), "header is invalid"),
    "overlapping tuples": (overlapping_tuples, "tuples overlap"),
    "a posting list too long": (posting_list(216, 4000), "header is invalid"),
    "a posting list elsewhere": (posting_list(2**31, 2), "header is invalid"),
    "an empty posting list": (posting_list(216, 0), "header is invalid"),
    "a long key": (lambda t, leaf: t.set_in_tuple(leaf, 2, (8, "I"), 4000), "past the end"),
    "a toasted key": (lambda t, leaf: t.set_in_tuple(leaf, 2, (8, "H"), 0x1201), "past the end"),
    "a separator of no columns": (separator_of(0), "lacks a column"),
    "a separator of too few columns": (separator_of(1), "lacks a column"),
    "no heap block": (lambda t, leaf: t.set_link(leaf, 3, NO_BLOCK), "heap address is invalid"),
    "no heap offset": (lambda t, leaf: t.set_in_tuple(leaf, 3, (4, "H"), 0), "address is invalid"),
    "a heap block past the end": (lambda t, leaf: t.set_link(leaf, 3, 999), "could not read block"),
}


def test_the_undamaged_tree_gives_every_row(db):
    tree = Tree(db, DEEP)
    assert tree.get(0, FAST_LEVEL) == 2
    node = db.scan(SAMPLE.format("w"))
    assert (node["Method"], node["Gave Up"], node["Pages Opened"]) == ("probe", False, tree.blocks)
    assert sorted(db.value(SAMPLE.format("w"))) == list(range(1, ROWS + 1))


@pytest.mark.parametrize("name", DAMAGE)
def test_damage_is_reported(db, name):
    damage, message = DAMAGE[name]
    tree = Tree(db, DEEP)
    damage(tree, tree.level(0)[5])
    tree.write()
    with pytest.raises(psycopg.Error, match=message):
        db.run(SAMPLE.format("w"))
    assert db.value("SELECT 1") == 1


def telling_spots(tree):
    """Stretches of 16 bytes. The middle of a tuple is left out, as it is only a long text."""
    for block in range(1, tree.blocks):
        yield block, PAGE - 16
        for item in range(1, tree.items(block) + 1):
            end = tree.start(block, item) + (tree.get(block, line_pointer(item)) >> 17)
            for at in (line_pointer(item)[0], tree.start(block, item), end - 16):
                yield block, at


@pytest.mark.parametrize(
    ("definition", "weight"),
    [
        (DEEP, "w"),
        ("t (shop, w DESC) WITH (fillfactor = 20)", "w"),
        ("t (shop, price) WITH (fillfactor = 20)", "price"),
        ("t (shop, w, price) INCLUDE (id) WITH (fillfactor = 20)", "w * price"),
    ],
)
def test_random_bytes_give_an_error_or_rows(db, definition, weight):
    errors, spots = 0, []
    for seed in range(30):
        choose = random.Random(seed)
        tree = Tree(db, definition)
        spots = spots or list(telling_spots(tree))
        for _ in range(choose.choice([1, 4, 16])):
            block, at = choose.choice(spots)
            tree.set(block, (at + choose.randrange(16), "B"), choose.randrange(256))
        tree.write()
        try:
            assert set(db.value(SAMPLE.format(weight)) or []) <= set(range(1, ROWS + 1))
        except psycopg.Error as error:
            assert error.sqlstate not in (None, "57014"), f"seed {seed}: {error}"
            errors += 1
    assert 0 < errors < 30


def test_an_index_from_before_postgresql_12_is_declined(db):
    """Its equal keys are in no order, so a range of keys would not say where an entry is."""
    definition, query = "t (price)", "SELECT weighted_choice(id, price) FROM t"
    Tree(db, definition)
    assert "tree" in db.scan(query)["Index"]
    tree = Tree(db, definition)
    tree.set(0, VERSION, 3)
    tree.write()
    assert "tree" not in db.scan(query).get("Index", "")


@pytest.mark.parametrize("lost", [1, 3])
def test_incomplete_splits_at_the_right_end_lose_no_row(db, lost):
    """The last leaves have no downlinks, so one child of the root has more rows than a leaf."""
    db.run("DROP TABLE IF EXISTS u; CREATE TABLE u AS SELECT generate_series(1, 2100)::float8 AS w")
    tree = Tree(db, "u (w)")
    tree.set(tree.root, LOWER, tree.get(tree.root, LOWER) - 4 * lost)
    for leaf in tree.level(0)[-1 - lost : -1]:
        tree.flag(leaf, INCOMPLETE_SPLIT)
    tree.write()
    query = "SELECT weighted_sample_wor(w, least(abs(w), 9999), 2200) FROM u"
    node = db.scan(query)
    assert ("tree" in node["Index"], node["Gave Up"]) == (True, False)
    assert sorted(db.value(query)) == list(range(1, 2101))


def test_dead_marks_are_honoured_except_on_a_standby():
    """A standby gets the primary's marks, for rows that its own snapshots may still see."""
    server = Server("marked", "jit=off", "autovacuum=off", "shared_buffers=4MB")
    query = SAMPLE.format("w")
    with server, server.new_database() as db:
        db.run(TABLES)
        tree = Tree(db, DEEP)
        leaf = tree.level(0)[5]
        tree.set(leaf, line_pointer(2), tree.get(leaf, line_pointer(2)) | 3 << 15)
        tree.write()
        assert len(db.value(query)) == ROWS - 1
    (server.directory / "data/standby.signal").touch()
    with server, server.connect(db.database) as reader:
        assert reader.value("SELECT pg_is_in_recovery()")
        reader.run("LOAD 'cascade_sample'; SET cascade_sample.scan = probe")
        assert reader.scan(query)["Gave Up"] is False
        assert len(reader.value(query)) == ROWS
