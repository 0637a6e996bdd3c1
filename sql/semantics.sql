-- Weights 1e100 apart make the order of draws certain for all practical purposes.
CREATE TABLE ranked (id int, grp text, w float8);
INSERT INTO ranked VALUES
    (1, 'a', 1e-100), (2, 'b', 1e300), (3, 'b', 1), (4, 'c', 1e100),
    (5, 'c', 1e-300), (6, 'c', 1e200), (7, 'c', 1e-200);

-- Results are in draw order, and no longer than k or the rows.
SELECT k, weighted_sample_wor(id, w, k)
FROM ranked, unnest('{0, 1, 3, 7, 9, 2147483647, 9223372036854775807}'::bigint[]) AS k
GROUP BY k ORDER BY k;

-- Groups shorter than k; a k for each group; grouping sets.
SELECT grp, weighted_sample_wor(id, w, 2) AS two,
       weighted_sample_wor(id, w, CASE grp WHEN 'c' THEN 3 ELSE 1 END) AS own_k
FROM ranked GROUP BY grp ORDER BY grp;
SELECT grp, weighted_sample_wor(id, w, 2) FROM ranked GROUP BY ROLLUP (grp) ORDER BY grp;

-- FILTER, DISTINCT and ORDER BY.
SELECT weighted_sample_wor(id, w, 2) FILTER (WHERE grp <> 'b') AS filtered,
       weighted_sample_wor(DISTINCT id, w, 3) AS once_each,
       weighted_sample_wor(id, w, 3) AS twice_each,
       weighted_sample_wor(id, w, 1 ORDER BY id DESC) AS ordered
FROM ranked, generate_series(1, 2);

-- No rows; no row of positive weight; one row.
SELECT weighted_sample_wor(id, w, 2) IS NULL AS is_null FROM ranked WHERE false;
SELECT weighted_sample_wor(1, w, 2) FROM unnest('{0, -0, NULL}'::float8[]) AS w;
SELECT weighted_sample_wor(1, 1, 2147483647);

-- NULL is a value.
SELECT weighted_sample_wor(nullif(id, 6), w, 3) FROM ranked;

-- The final function leaves a state that can take more rows.
SELECT id, weighted_sample_wor(id, w, 2) OVER (ORDER BY id) AS two,
       weighted_sample_wor(id::text, w, 20) OVER (ORDER BY id) AS twenty
FROM ranked ORDER BY id;

-- The other samplers.
SELECT weighted_sample_wr(id, w, 4) AS wr, weighted_sample_wr(id, w, 9) AS more_than_rows,
       weighted_sample_bounded(id, w, 5, 2) AS bounded,
       weighted_sample_bounded(id, w, 9223372036854775807, 2) AS every_row_twice,
       weighted_choice(id, w) AS choice, weighted_choice(ARRAY[grp, grp], w) AS array_choice,
       weighted_choice(nullif(id, 2), w) IS NULL AS null_choice
FROM ranked;
SELECT weighted_sample_wr(1, w, 9223372036854775807), weighted_sample_bounded(1, w, 2, 2),
       weighted_choice(1, w), weighted_sample_wr(1, 1, 0) AS no_draws
FROM unnest('{0, NULL}'::float8[]) AS w;
SELECT num_nulls(weighted_sample_wr(id, w, 2), weighted_sample_bounded(id, w, 2, 2),
                 weighted_choice(id, w))
FROM ranked WHERE false;

-- Sliding frames, which are empty at the end.
SELECT id, weighted_sample_wor(id::text, w, 2) OVER ahead AS wor,
       weighted_sample_wr(id, w, 2) OVER ahead AS wr,
       weighted_sample_bounded(id, w, 3, 2) OVER ahead AS bounded,
       weighted_choice('row ' || id, w) OVER ahead AS choice,
       weighted_sample_wor(id, CASE WHEN id < 6 THEN w END, 3) OVER ahead AS with_nulls
FROM ranked WINDOW ahead AS (ORDER BY id ROWS BETWEEN 1 FOLLOWING AND 3 FOLLOWING) ORDER BY id;

-- A seed gives these rows on every machine and every version of PostgreSQL.
SELECT k, weighted_sample_wor(i, i, k, 1 ORDER BY i) AS integers,
       weighted_sample_wor(i, 1 / i::float8, k, 2 ORDER BY i) AS floats,
       weighted_sample_wor(i, 1e400 + i * 1e399, k, -3 ORDER BY i) AS numerics
FROM generate_series(1, 2000) AS i, unnest('{3, 9}'::int[]) AS k GROUP BY k ORDER BY k;
SELECT k, md5(weighted_sample_wor(i, 1 + i % 7 / 3::float8, k, 4 ORDER BY i)::text) AS many_merges
FROM generate_series(1, 100000) AS i, unnest('{200, 2500}'::int[]) AS k GROUP BY k ORDER BY k;
SELECT weighted_sample_wor(i, i, 20, 5) = weighted_sample_wor(i, i, 20 + 0 * i, 5) AS k_as_a_column
FROM generate_series(1, 100000) AS i;
SELECT weighted_sample_wr(i, i, 6, 1 ORDER BY i), weighted_sample_bounded(i, i, 6, 2, 1 ORDER BY i),
       weighted_choice(i, i, 1 ORDER BY i)
FROM generate_series(1, 12) AS i;
SELECT i, weighted_sample_wor(i, i, 2, 1) OVER (ORDER BY i ROWS 3 PRECEDING)
FROM generate_series(1, 6) AS i;

-- Every public object has a comment. Support functions take or return a state.
SELECT pg_describe_object(classid, objid, 0) AS without_comment
FROM pg_depend
WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'cascade_sample')
  AND NOT EXISTS (SELECT FROM pg_description WHERE (classoid, objoid) = (classid, objid))
  AND NOT EXISTS (SELECT FROM pg_proc WHERE oid = objid AND 'internal'::regtype = ANY (proargtypes))
  AND NOT EXISTS (SELECT FROM pg_type WHERE oid = objid AND typelem <> 0);

DROP TABLE ranked;
