\echo 'Generating a million events, most of them light and a few very heavy...'
CREATE UNLOGGED TABLE events AS
SELECT id,
       (ARRAY['desktop', 'mobile', 'tablet'])[1 + id % 3] AS device,
       id % 1000 AS author,
       round(100 / (1 - random())) / 100 AS w,
       now() - (1000000 - id) * interval '30 seconds' AS created
FROM (SELECT generate_series(1, 1000000)) AS ids(id);
ANALYZE events;

\echo
\echo 'A sample of ten, in the order drawn:'
\set ECHO queries
SELECT weighted_sample_wor(id, w, 10) FROM events;
\set ECHO none

\echo 'Whole rows:'
\set ECHO queries
SELECT * FROM events ORDER BY weighted_random(w) LIMIT 5;
\set ECHO none

\echo 'A sample for each group:'
\set ECHO queries
SELECT device, weighted_sample_wor(id, w, 3) FROM events GROUP BY device ORDER BY device;
\set ECHO none

\echo 'Adding indexes on w and on created...'
CREATE INDEX ON events (w);
CREATE INDEX ON events (created);

\echo 'Adding 1,000 authors, a tenth of them muted, and 1,000 events already seen...'
CREATE TABLE authors (id int PRIMARY KEY, name text, muted boolean);
INSERT INTO authors SELECT id, 'author ' || id, id % 10 = 0 FROM generate_series(0, 999) AS id;
CREATE TABLE seen (event int PRIMARY KEY);
INSERT INTO seen SELECT id FROM events ORDER BY weighted_random(w) LIMIT 1000;
ANALYZE authors, seen;

\echo
\echo 'A feed, without muted authors or seen events. Its weight fades by the week:'
SELECT $$SELECT e.id, e.w, e.created::date, a.name
FROM events AS e JOIN authors AS a ON a.id = e.author
WHERE NOT a.muted AND NOT EXISTS (SELECT FROM seen WHERE event = e.id)
ORDER BY weighted_random(ln(1 + e.w::float8)
                         * exp(extract(epoch FROM e.created - now())::float8 / 604800))
LIMIT 5$$ AS feed \gset
\set ECHO queries
:feed;
\set ECHO none

CREATE FUNCTION pg_temp.pages_read(query text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO plan;
    plan := plan -> 0 -> 'Plan';
    RETURN (plan ->> 'Shared Hit Blocks')::int + (plan ->> 'Shared Read Blocks')::int;
END $$;

\echo 'The pages that this feed reads, and those of the table:'
SELECT pg_temp.pages_read(:'feed') AS pages_read, relpages AS pages_of_the_table
FROM pg_class WHERE oid = 'events'::regclass;

\echo 'Adding 100,000 jobs...'
CREATE TABLE jobs AS
SELECT id, 1 + id % 10 AS priority, true AS pending FROM generate_series(1, 100000) AS id;
ALTER TABLE jobs ADD PRIMARY KEY (id);
CREATE INDEX ON jobs (priority) WHERE pending;
ANALYZE jobs;

\echo
\echo 'A queue. A worker claims three jobs by priority, skipping those that others have locked:'
\set ECHO queries
UPDATE jobs SET pending = false
WHERE id IN (SELECT id FROM jobs WHERE pending
             ORDER BY weighted_random(priority) LIMIT 3 FOR UPDATE SKIP LOCKED)
RETURNING id, priority;
\set ECHO none

\echo 'A consistent sample is the same every time, anywhere, and a larger one extends it:'
\set ECHO queries
SELECT weighted_sample_consistent(id, w, 3, 'audit 2026') AS three,
       weighted_sample_consistent(id, w, 5, 'audit 2026') AS five
FROM events;
\set ECHO none

\echo 'A fresh draw for each row:'
\set ECHO queries
SELECT array_weighted_choice(ARRAY['a', 'b', 'c'], ARRAY[70, 20, 10]) AS arm, count(*)
FROM generate_series(1, 100000) GROUP BY arm ORDER BY arm;
\set ECHO none

-- The share of 20,000 trials that the second of two rows wins, by each method.
CREATE FUNCTION pg_temp.compare(weights text)
RETURNS TABLE (weighted_sample_wor text, "ORDER BY random()^(1/w) DESC" text)
LANGUAGE plpgsql AS $$
DECLARE
    trials constant text := $query$
        SELECT to_char(avg((winner = 2)::int), '0.999')
        FROM (SELECT %s AS winner
              FROM generate_series(1, 20000) AS trial,
                   unnest(%s) WITH ORDINALITY AS pair(w, id)
              GROUP BY trial) AS winners $query$;
BEGIN
    EXECUTE format(trials, '(weighted_sample_wor(id, w, 1))[1]', weights) INTO weighted_sample_wor;
    BEGIN
        EXECUTE format(trials, '(array_agg(id ORDER BY random()^(1/w) DESC, id))[1]', weights)
        INTO "ORDER BY random()^(1/w) DESC";
    EXCEPTION WHEN numeric_value_out_of_range THEN
        "ORDER BY random()^(1/w) DESC" := SQLERRM;
    END;
    RETURN NEXT;
END $$;

\echo 'How often the second of two rows is drawn, in 20,000 trials:'
SELECT weights, expected, compare.*
FROM (VALUES ('ARRAY[1, 3]::float8[]', 0.75),
             ('ARRAY[2, 6]::integer[]', 0.75),
             ('ARRAY[1e18, 3e18]::float8[]', 0.75),
             ('ARRAY[1e-9, 3e-9]::float8[]', 0.75),
             ('ARRAY[NULL, 1]::float8[]', 1.00)) AS cases(weights, expected),
     pg_temp.compare(weights);
