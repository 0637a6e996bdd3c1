-- Tickets are fixed for good, and the same on every platform.
\pset format unaligned
CREATE TABLE five AS SELECT generate_series(1, 5) AS id;
SELECT weighted_sample_consistent(id, id, 9, 2026), weighted_sample_consistent(id, id, 2, '2026'),
       weighted_choice_consistent(id::numeric, id::float4, 2026.0), weighted_ticket(2, 2, 2026),
       array_weighted_sample(array_agg(id), array_agg(id), 9, 2026::bigint),
       array_weighted_choice('{1,2,3,4,5}', '{1,2,3,4,5}', '2026')
FROM five;
SELECT weighted_sample_consistent(key, 1, 4, 31415926535897932384)
FROM unnest('{"",c,b,a}'::text[]) AS key;

-- Enough tickets for some to take the slow path.
CREATE TABLE many AS
SELECT id, id % 97 + 1 AS int, (id % 89 + 1)::float8 / 3 AS float, (id % 83 + 1) / 7.0 AS decimal
FROM generate_series(1, 20000) AS id;
SELECT md5(string_agg(concat(weighted_ticket(id, int, 1), weighted_ticket(md5(id::text)::uuid, float, 2),
                             weighted_ticket(repeat('é', id % 70) || id, "decimal", 3)), '' ORDER BY id))
FROM many;
SELECT md5(weighted_sample_consistent(id, float, 3000, 'seed')::text) FROM many;

-- NULLs, zeros and empty input
SELECT weighted_sample_consistent(id, 0, 3, 1) AS no_weight, weighted_sample_consistent(id, 1, 0, 1) AS no_k,
       weighted_sample_consistent(id, 1, 3, 1) FILTER (WHERE false) IS NULL AS no_rows,
       weighted_choice_consistent(nullif(id, id), NULL::int, 1) IS NULL AS no_choice
FROM five;
SELECT num_nulls(weighted_ticket(NULL::int, 1, 1), weighted_ticket(1, NULL::int, 1),
                 weighted_ticket(1, 1, NULL), weighted_ticket(1, 0, 1), array_weighted_choice(NULL::int[], '{1}'),
                 array_weighted_choice('{a}', NULL::int[]), array_weighted_choice('{}', '{}'),
                 array_weighted_choice('{a,b}', '{0,NULL}', 1), array_weighted_choice('{NULL}', '{1}'),
                 array_weighted_sample('{a}', '{1}', NULL)) AS ten;
SELECT array_weighted_sample('{}', '{}', 1), array_weighted_sample('{a}', '{0}', 1, 1),
       array_weighted_sample('[5:7]={a,b,NULL}', '[0:2]={1e400,0,1e-400}', 9),
       array_weighted_choice(ARRAY[ROW(1, 'a')], ARRAY[2::int2]);
SELECT id, weighted_sample_consistent(id, id, 2, 2026) OVER (ORDER BY id) AS growing,
       weighted_choice_consistent(id, id, 2026) OVER (ORDER BY id ROWS 1 PRECEDING) AS sliding
FROM five;

-- Errors
\set VERBOSITY sqlstate
CREATE TYPE mood AS ENUM ('glad');
SELECT weighted_ticket('glad'::mood, 1, 1);
SELECT weighted_ticket(1, 1, 1::float8);
SELECT weighted_choice_consistent(now(), 1, 1) FROM five;
SELECT array_weighted_choice(ARRAY['glad'::mood], '{1}', 1);
SELECT array_weighted_choice('{a}', 1);
SELECT array_weighted_choice('{a}', '{x}'::text[]);
SELECT weighted_ticket(1, 1e-320::float8, 1);
SELECT weighted_ticket(1, 1e400, 1);
SELECT weighted_ticket(1, -1, 1);
SELECT weighted_choice_consistent(nullif(id, 5), 1, 1) FROM five;
SELECT weighted_choice_consistent(id, 1, NULL) FROM five;
SELECT weighted_choice_consistent(id, 1, id / 5) FROM five;
SELECT weighted_sample_consistent(id, 1, id, 1) FROM five;
SELECT weighted_sample_consistent(id, 1, -1, 1) FROM five;
SELECT array_weighted_choice('{1.0,1.00}'::numeric[], '{1,0}', 1);
SELECT array_weighted_choice('{NULL}', '{1}', 1);
SELECT array_weighted_choice('{a}', '{NaN}');
SELECT array_weighted_sample('{a}', '{1}', -1);
SELECT array_weighted_choice('{a,b}', '{1}');
SELECT array_weighted_choice('{{a},{b}}', '{1,1}');
SELECT array_weighted_sample('{a,b}', '{{1,1}}', 1, 1);

DROP TYPE mood;
DROP TABLE five, many;
