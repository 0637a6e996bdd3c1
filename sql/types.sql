\pset format unaligned
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TYPE pair AS (a int, b text);
CREATE DOMAIN price AS numeric(10, 2);
CREATE DOMAIN sale_price AS price;

-- Every type of weight. Row 1 weighs nothing.
SELECT weighted_sample_wor(i + 1, i::int2, 2) AS int2,
       weighted_sample_wor(i + 1, i::int4, 2) AS int4,
       weighted_sample_wor(i + 1, i::int8, 2) AS int8,
       weighted_sample_wor(i + 1, i::float4, 2) AS float4,
       weighted_sample_wor(i + 1, i::float8, 2) AS float8,
       weighted_sample_wor(i + 1, i::numeric, 2) AS numeric,
       weighted_sample_wor(i + 1, i::sale_price, 2) AS domain
FROM generate_series(0, 1) AS i;
SELECT weighted_sample_wor(1, '2.5', 1) AS literal, weighted_sample_wor(1, '0', 1) AS zero,
       weighted_sample_wor(1, NULL, 1) AS "null";

-- No shortcut rounds a weight, or loses one.
SELECT k, cascade_total_weight(cascade_sketch_agg(i, i::int2, k)) = sum(i) AS int2,
       cascade_total_weight(cascade_sketch_agg(i, i, k)) = sum(i) AS int4,
       cascade_total_weight(cascade_sketch_agg(i, big, k)) = sum(big) AS int8,
       cascade_total_weight(cascade_sketch_agg(i, (i / 8.0)::float4, k)) = sum(i / 8.0) AS float4,
       cascade_total_weight(cascade_sketch_agg(i, i / 8::float8, k)) = sum(i / 8.0) AS float8
FROM generate_series(1, 20000) AS i, int8pl(1::int8 << 53, 4 * i - 39999) AS big,
     unnest('{1, 20, 5000}'::int[]) AS k
GROUP BY k ORDER BY k;

-- numeric in its short, long, compressed and out-of-line forms.
CREATE TABLE numerics (id int, w numeric, far numeric);
ALTER TABLE numerics ALTER far SET STORAGE external;
INSERT INTO numerics
SELECT id, w, w FROM unnest(ARRAY[
    1e131071, repeat('7', 20000)::numeric, 1e400, 1e200, 12.5, 1e-60, 1e-400, 1e-16383, 0e-100
]) WITH ORDINALITY AS t(w, id);
SELECT weighted_sample_wor(id, w, 8), weighted_sample_wor(id, far, 20) FROM numerics;

-- Values of every layout come out as array_agg would give them.
CREATE TABLE things AS
SELECT i, 10::float8 ^ (-50 * i) AS w, i % 2 = 0 AS flag, i::int2 AS small, i::float4 / 4 AS real,
       make_interval(days => i) AS span, ('08:00:2b:01:02:0' || i)::macaddr AS mac,
       ('name' || i)::name AS name, nullif(repeat('é', i), 'éé') AS text, i * 1.5 AS number,
       (enum_range(NULL::mood))[1 + i % 2] AS mood, i::price AS price, (i, 'b')::pair AS pair,
       int4range(i, 9) AS range, repeat(i::text, 100000) AS compressed,
       (SELECT string_agg(md5(i || '.' || j), '') FROM generate_series(1, 500) AS j) AS toasted
FROM generate_series(1, 5) AS i;

CREATE FUNCTION pg_temp.sample_is_whole(value text, OUT type text, OUT same bool)
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($query$
        SELECT pg_typeof(sample), ROW(sample)::text = ROW(expected)::text
        FROM (SELECT weighted_sample_wor(%1$s, w, 4 ORDER BY i DESC) AS sample,
                     (array_agg(%1$s ORDER BY i))[1:4] AS expected
              FROM things) AS arrays $query$, value) INTO type, same;
END $$;
SELECT value, (pg_temp.sample_is_whole(value)).*
FROM unnest(ARRAY['flag', 'small', 'real', 'span', 'mac', 'name', 'text', 'number', 'mood', 'price',
                  'pair', 'range', 'compressed', 'toasted', 'things', 'ROW(i, ARRAY[i, i])',
                  'textout(text)', 'NULL::int']) AS value;

-- PL/pgSQL hands over records in expanded form.
CREATE FUNCTION pg_temp.expanded(i int) RETURNS pair LANGUAGE plpgsql AS $$
DECLARE
    result pair;
BEGIN
    result.a := i;
    result.b := 'row ' || i;
    RETURN result;
END $$;
SELECT weighted_sample_wor(pg_temp.expanded(i), w, 3) FROM things;

SET client_min_messages = warning;
DROP TABLE numerics, things;
DROP TYPE mood, pair, sale_price, price CASCADE;
