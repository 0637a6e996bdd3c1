\pset format unaligned
CREATE TABLE ranked (id int, day int, w numeric);
INSERT INTO ranked VALUES (1, 1, 1e-50), (2, 1, 1e100), (3, 2, 0.5), (4, 2, 1e50), (5, 2, 0);

-- The readers, beside a sample of the same arguments.
SELECT sample, cascade_values(s), cascade_values(s, NULL::numeric(4, 1)), cascade_k(s),
       cascade_count(s), cascade_total_weight(s) = total AS total_is_exact
FROM (SELECT cascade_sketch_agg(id, w, 3), weighted_sample_wor(id, w, 3), sum(w) FROM ranked)
     AS t(s, sample, total);
SELECT * FROM cascade_rows((SELECT cascade_sketch_agg(id, w, 9) FROM ranked));
SELECT draw, value, pg_typeof(value), weight, round(adjusted_weight::numeric, 6)
FROM cascade_rows('{"version": 1, "k": 2, "count": 4, "tail": 7, "rows": [["{1}", 1], [null, 2]]}',
                  NULL::int[]);
SELECT num_nulls(cascade_values(NULL), cascade_values(NULL, NULL::int), cascade_k(NULL),
                 cascade_count(NULL), cascade_total_weight(NULL)),
       (SELECT count(*) FROM cascade_rows(NULL)) + (SELECT count(*) FROM cascade_rows(NULL, 1));

-- Sketches of one row, and of none.
SELECT cascade_sketch_of('é"\'::text, 0.1::float8, 5) UNION ALL
SELECT cascade_sketch_of(NULL::int, 0.1, 5) UNION ALL
SELECT cascade_sketch_of(ARRAY[1], 9223372036854775807, 9223372036854775807) UNION ALL
SELECT cascade_sketch_of(1, 0.1::float4, 0) UNION ALL
SELECT cascade_sketch_of(1, '1e131071', 1) UNION ALL
SELECT cascade_sketch_of(1, NULL, 5) UNION ALL
SELECT cascade_sketch_agg(1, 0, 5) UNION ALL
SELECT cascade_sketch_agg(1, 1, 5) WHERE false;

-- Merging: NULL is skipped, k is the smallest, and weights of different types add exactly.
SELECT cascade_values(cascade_merge(s)), cascade_k(cascade_merge(s))
FROM (SELECT cascade_sketch_agg(id, w, day + 1) FROM ranked GROUP BY day
      UNION ALL SELECT NULL) t(s);
SELECT cascade_merge(NULL) IS NULL AS of_null,
       (NULL::cascade_sketch || NULL::cascade_sketch) IS NULL AS of_nulls,
       cascade_values(NULL || cascade_sketch_of(1, 1, 1)) AS null_left,
       cascade_values(cascade_sketch_of(1, 1, 1) || NULL) AS null_right;
SELECT cascade_total_weight(cascade_sketch_of(1, 0.1::float8, 1) || cascade_sketch_of(2, 0.1, 1)
                            || cascade_sketch_of(3, 9007199254740993, 1));
SELECT id,
       cascade_values(cascade_merge(cascade_sketch_of(id, w, 20)) OVER (ORDER BY id)) AS growing,
       cascade_values(cascade_merge(cascade_sketch_of(id, w, 1)) OVER two) AS sliding,
       cascade_values(cascade_sketch_agg(id, w, 1) OVER two) AS from_rows
FROM ranked WINDOW two AS (ORDER BY id ROWS 1 PRECEDING);

-- Stored sketches. A sketch merged with itself is left as it was.
CREATE TABLE daily (day int PRIMARY KEY, s cascade_sketch);
INSERT INTO daily SELECT 1, cascade_sketch_agg(id, w, 2) FROM ranked WHERE day = 1;
INSERT INTO daily SELECT 1, cascade_sketch_agg(id, w, 2) FROM ranked WHERE day = 2
ON CONFLICT (day) DO UPDATE SET s = daily.s || excluded.s;
SELECT cascade_values(s), cascade_values(s || s), cascade_count(s || s), cascade_count(s)
FROM daily;
CREATE MATERIALIZED VIEW rollup AS SELECT day, cascade_merge(s) AS s FROM daily GROUP BY day;
CREATE UNIQUE INDEX ON rollup (day);
INSERT INTO daily
SELECT 2, cascade_sketch_agg(md5(i::text), i, 5000) FROM generate_series(1, 9999) i;
REFRESH MATERIALIZED VIEW CONCURRENTLY rollup;
SELECT day, cascade_k(s), cascade_count(s), cardinality(cascade_values(s)) FROM rollup ORDER BY day;
SELECT pg_relation_size(reltoastrelid) > 0 AS toasted FROM pg_class WHERE relname = 'daily';

-- Reading can be indexed; drawing cannot.
CREATE INDEX ON daily (cascade_count(s));
\set VERBOSITY sqlstate
CREATE INDEX ON daily (cascade_count(s || s));
\set VERBOSITY default

DROP MATERIALIZED VIEW rollup;
DROP TABLE ranked, daily;
