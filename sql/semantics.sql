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

-- A seed gives these rows on every machine and every version of PostgreSQL.
SELECT k, weighted_sample_wor(i, i, k, 1 ORDER BY i) AS integers,
       weighted_sample_wor(i, 1 / i::float8, k, 2 ORDER BY i) AS floats,
       weighted_sample_wor(i, 1e400 + i * 1e399, k, -3 ORDER BY i) AS numerics
FROM generate_series(1, 2000) AS i, unnest('{3, 9}'::int[]) AS k GROUP BY k ORDER BY k;

-- Every public object has a comment. Support functions take or return a state.
SELECT pg_describe_object(classid, objid, 0) AS without_comment
FROM pg_depend
WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'cascade_sample')
  AND NOT EXISTS (SELECT FROM pg_description WHERE (classoid, objoid) = (classid, objid))
  AND NOT EXISTS (SELECT FROM pg_proc WHERE oid = objid AND 'internal'::regtype = ANY (proargtypes))
  AND NOT EXISTS (SELECT FROM pg_type WHERE oid = objid AND typelem <> 0);

DROP TABLE ranked;
