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

-- The detail and the hint.
SELECT weighted_sample_wor(i, 1, i) FROM generate_series(1, 2) AS i;
SELECT weighted_sample_wor(1, '1'::text, 1);

-- An array must be wrapped in ROW().
SELECT left(pg_temp.outcome('SELECT weighted_sample_wor(ARRAY[1], 1, 1)'), 5);
