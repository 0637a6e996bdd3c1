CREATE FUNCTION pg_temp.outcome(query text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE query;
    RETURN 'no error';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
\pset format unaligned
\pset fieldsep ' -> '

SELECT weight, pg_temp.outcome(format('SELECT weighted_sample_wor(1, %s, 1)', weight))
FROM unnest(ARRAY[
    '(-1)::int2', '-1', '(-9223372036854775808)::int8', '-0.5::float4', '-5e-324::float8',
    '-0.01', '-1e-70', $$'NaN'::float4$$, $$'NaN'::float8$$, $$'NaN'::numeric$$,
    $$'Infinity'::float4$$, $$'Infinity'::float8$$, $$'-Infinity'::float8$$,
    $$'Infinity'::numeric$$, $$'-Infinity'::numeric$$, $$'-2'$$, $$'heavy'$$,
    $$'1'::text$$, 'NULL::text', 'true', '1::money', $$'1 day'::interval$$, 'ARRAY[1]'
]) AS weight;

SELECT arguments, pg_temp.outcome(format(
    'SELECT weighted_sample_wor(%s) FROM generate_series(1, 2) AS i', arguments))
FROM unnest(ARRAY[
    'i, 1, NULL', 'i, 1, -1', 'i, 1, i', 'i, 1, nullif(i, 2)',
    'i, 1, 1, NULL', 'i, 1, 1, i', 'i, 1, 1, nullif(i, 2)',
    -- Rules hold for rows that could not be drawn anyway.
    'i, NULL, i', 'i, 0, -1', 'i, -1, 0', 'i, 2 * i - 3, 1'
]) AS arguments;

SELECT call, pg_temp.outcome(format('SELECT %s FROM generate_series(1, 2) AS i', call))
FROM unnest(ARRAY[
    'weighted_sample_wr(i, 1, -1)', 'weighted_sample_wr(i, 1, i)', 'weighted_sample_wr(i, -1, 1)',
    'weighted_sample_wr(i, 1, 1, i)', 'weighted_sample_bounded(i, 1, NULL, 1)',
    'weighted_sample_bounded(i, 1, 1, 0)', 'weighted_sample_bounded(i, 1, 1, NULL)',
    'weighted_sample_bounded(i, 1, 1, i)', 'weighted_sample_bounded(i, 1, 1, 1, i)',
    'weighted_choice(i, -1)', 'weighted_choice(i, true)', 'weighted_choice(i, 1, NULL)',
    'weighted_choice(i, 1, i)',
    'weighted_sample_wor(i, 1, i) OVER (ROWS 1 PRECEDING)',
    'weighted_choice(i, 3 - 2 * i) OVER (ROWS 1 PRECEDING)',
    -- Too long for an array. The second row's weight shows that the first two stop at once.
    'weighted_sample_wr(i, 3 - 2 * i, 134217728)',
    'weighted_sample_wr(i, 3 - 2 * i, 9223372036854775807) OVER (ROWS 1 PRECEDING)',
    'weighted_sample_bounded(i, 1, 9223372036854775807, 100000000)',
    $$weighted_sample_wr(repeat('x', 1000000), 1, 2000)$$
]) AS call;

-- The rules still hold when a group is so large that its rows take the shortcuts.
SELECT call, pg_temp.outcome(format(
    'SELECT %s FROM generate_series(1, 9000) AS i, div(i, 9000) AS n, int8(n) AS last', call))
FROM unnest(ARRAY[
    'weighted_sample_wor(i, 1, 1 + last)', 'weighted_sample_wor(i, 1, 8000 + last)',
    'weighted_sample_wor(i, 1, 1, last ORDER BY i)', 'weighted_sample_bounded(i, 1, 1, 1 + last)',
    'weighted_choice(i, 1, nullif(last, 1))', 'weighted_sample_wor(i, 1 - 2 * last, 1)',
    'weighted_sample_wor(i, 1::float8 - 2 * last, 8000)',
    'weighted_sample_wor(i, 1, 1 + last) OVER ()'
]) AS call;

-- The detail and the hint.
SELECT weighted_sample_wor(i, 1, i) FROM generate_series(1, 2) AS i;
SELECT weighted_sample_wor(1, '1'::text, 1);

-- An array must be wrapped in ROW().
SELECT left(pg_temp.outcome('SELECT weighted_sample_wor(ARRAY[1], 1, 1)'), 5);

CREATE DOMAIN required AS int NOT NULL;
CREATE TABLE holder (r required);
SELECT call, pg_temp.outcome('SELECT ' || call)
FROM unnest(ARRAY[
    'cascade_sketch_of(1, -1, 1)', 'cascade_sketch_of(1, true, 1)', 'cascade_sketch_of(1, 1, NULL)',
    'cascade_sketch_agg(1, 1, -1)', 'cascade_sketch_agg(i, 1, i) FROM generate_series(1, 2) i',
    'cascade_values(cascade_sketch_of(true, 1, 1), NULL::int)',
    'cascade_values(cascade_sketch_of(ROW(1), 1, 1), NULL::record)',
    'cascade_values(cascade_sketch_of(NULL::int, 1, 1), (NULL::holder).r)',
    'cascade_rows(cascade_sketch_of(1, 1e400, 1))', 'cascade_rows(cascade_sketch_of(1, 1e-400, 1))',
    'cascade_rows(cascade_sketch_agg(1, 1e308::float8, 1)) FROM generate_series(1, 2)',
    'cascade_total_weight(cascade_sketch_agg(1, 9e131071, 1)) FROM generate_series(1, 2)',
    $$s || s FROM (SELECT '{"version": 1, "k": 0, "count": 9223372036854775807, "tail": 1,
                            "rows": []}'::cascade_sketch) t(s)$$,
    $$s || s FROM (SELECT '{"version": 1, "k": 0, "count": 1, "tail": 9e131091,
                            "rows": []}'::cascade_sketch) t(s)$$,
    $$cascade_sketch_partitions('holder', 'r', 'nope', 1)$$,
    $$cascade_sketch_partitions('holder', 'r', 'ctid', 1)$$,
    $$cascade_sketch_partitions('holder', 'r', 'r', -1)$$,
    $$cascade_sketch_partitions('holder', NULL, 'r', 1)$$,
    $$cascade_sketch_partitions(0, 'r', 'r', 1)$$
]) AS call;
DROP TABLE holder;
DROP DOMAIN required;
