-- Seeded results are frozen: 0.1.0 wrote the expected file, and no release may change it.
\pset format unaligned
CREATE TABLE frozen AS
SELECT id, id % 3 AS g, (id * 7919 % 1009)::int2 AS int2, id * 7919 % 100003 AS int4,
       id * 1500000000000001 AS int8, (id % 97)::float4 / 7::float4 AS float4,
       (id % 89)::float8 / 3 AS float8, round(id % 83 / 7.0, 2) AS numeric,
       ('1e' || id * 37 % 600 - 300)::float8 AS wide, ('7e' || id * 37 % 900 - 450)::numeric AS vast
FROM generate_series(1, 6000) AS id;

-- The sizes of k take each route: steps, the pool, and the gate in front of both.
CREATE TABLE calls AS
SELECT format(call, weight, k) AS call, weight, k
FROM unnest(ARRAY['weighted_sample_wor(id, %s, %s', 'weighted_sample_wr(id, %s, %s',
                  'weighted_sample_bounded(id, %s, %s, 2', 'weighted_choice(id, %s']) AS call,
     unnest('{int2,int4,int8,float4,float8,numeric,wide,vast}'::text[]) AS weight,
     unnest('{3,20,700}'::int[]) AS k
WHERE k = 3 OR call NOT LIKE '%choice%';

CREATE FUNCTION digest_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    digest text;
BEGIN
    EXECUTE format('SELECT md5(array_agg(result::text)::text) FROM (%s) AS results(result)', query)
    INTO digest;
    RETURN left(digest, 8);
END $$;

SELECT weighted_sample_wor(id, int4, 5, 2026), weighted_sample_wr(id, float8, 5, 2026),
       weighted_sample_bounded(id, "numeric", 5, 2, 2026), weighted_choice(id, int8, 2026)
FROM frozen;

SELECT call,
       digest_of(format('SELECT %s, 42) FROM frozen', call)) AS whole,
       digest_of(format('SELECT %s, -1 ORDER BY -id) FROM frozen GROUP BY g', call)) AS one_seed,
       digest_of(format('SELECT %s, g ORDER BY id) FROM frozen GROUP BY g', call)) AS own_seeds,
       digest_of(format('SELECT (SELECT %s, 7) FROM frozen WHERE g = n %% 2)
                         FROM generate_series(1, 3) AS n', call)) AS rerun
FROM calls ORDER BY call COLLATE "C";

SELECT frame, split_part(call, '(', 1) AS sampler,
       left(md5(string_agg(digest_of(format(
           'SELECT %s, 42) OVER (%s) FROM frozen WHERE id <= 150', call, frame)), ''
           ORDER BY call COLLATE "C")), 8) AS digest
FROM calls, unnest(ARRAY[
    '', 'PARTITION BY g ORDER BY id', 'ORDER BY id', 'ORDER BY id ROWS 40 PRECEDING',
    'PARTITION BY g ORDER BY id ROWS BETWEEN 2 PRECEDING AND 9 FOLLOWING',
    'ORDER BY id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING',
    'ORDER BY id * id RANGE 900 PRECEDING', 'ORDER BY id / 4 GROUPS 3 PRECEDING',
    'ORDER BY id ROWS 30 PRECEDING EXCLUDE CURRENT ROW']) WITH ORDINALITY AS frames(frame, n)
WHERE k < 700
GROUP BY n, 1, 2 ORDER BY n, 2;

DROP FUNCTION digest_of;
DROP TABLE frozen, calls;
