CREATE FUNCTION pg_temp.of(k int, VARIADIC ids int[]) RETURNS cascade_sketch
LANGUAGE sql AS 'SELECT cascade_sketch_agg(id, id, k) FROM unnest(ids) AS id';
CREATE TEMP TABLE stored AS
SELECT '{"version":1,"k":3,"count":5,"tail":3,"rows":[["5",5],["3",3],["4",4]]}'::cascade_sketch AS s,
       '{"version":1,"k":3,"count":2,"tail":0,"rows":[["2",2],[null,1]]}'::cascade_sketch AS whole;

-- Each removal costs a place, whether or not the row was held.
SELECT gone, s - pg_temp.of(9, VARIADIC gone) AS rest
FROM stored, (VALUES ('{3}'::int[]), ('{1}'), ('{1,2}'), ('{5,2,3,4}'), ('{1,2,3,4,5}')) AS v(gone);
SELECT cascade_remove(whole, cascade_sketch_of(NULL::int, 1::float8, 1)) FROM stored;
SELECT s - NULL = s AS right_null, NULL - s IS NULL AS left_null,
       s - cascade_sketch_of(1, 0, 0) = s AS no_rows
FROM stored;
SELECT pg_temp.of(5, 1, 1, 2) - pg_temp.of(5, 1, 1) AS both_twins;

-- Broken promises
SELECT s - pg_temp.of(1, 1, 2) FROM stored;
SELECT s - pg_temp.of(9, 6) FROM stored;
SELECT s - pg_temp.of(9, 3, 3) FROM stored;
SELECT s - pg_temp.of(9, 1, 1) FROM stored;
SELECT s - pg_temp.of(9, 1, 1, 1) FROM stored;
SELECT s - pg_temp.of(9, 1, 2, 3, 4, 5, 6) FROM stored;
SELECT whole - pg_temp.of(9, 1) FROM stored;
SELECT pg_temp.of(5, 1, 1, 2) - pg_temp.of(5, 1);
SELECT cascade_sketch_of('a'::text, 0.1, 1) - cascade_sketch_of('a'::text, 0.1::float8, 1);

-- Equality
SELECT s = s::text::cascade_sketch AS same, s <> whole AS other,
       cascade_sketch_of(1, 2, 3) = cascade_sketch_of('1'::text, 2.00, 3) AS types_do_not_count,
       cascade_sketch_of(1, 2, 3) = cascade_sketch_of(1, 2, 4) AS k_counts
FROM stored;
