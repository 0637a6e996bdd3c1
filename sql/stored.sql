-- What users have stored or published: ranks in an index, allocations and estimates. The expected
-- file was written by release 0.3.0, and is never regenerated.
\pset format unaligned
CREATE TABLE weights AS
SELECT id, id % 3 AS part, 1 + id * 37 % 101 AS small, id * 9007199254741::bigint AS large,
       (1 + id * 37 % 101) / 7::float8 AS fraction, round(1000.0 / id, 25) AS long,
       ('1e' || id * 31 % 600 - 300)::float8 AS wide, ('7e' || id * 31 % 9000 - 4500)::numeric AS vast
FROM generate_series(1, 3000) AS id;

-- Ranks of each kind of weight, with a known H in place of the random one. Each H comes six times,
-- and half of them differ only in their last bytes, so that their prefixes tie.
CREATE TABLE ranks AS
SELECT id * 6 + kind::int AS id, overlay(drawn::text PLACING h FROM 3)::cascade_rank AS r
FROM weights,
     encode(sha256(int4send(id)), 'hex') AS digest,
     LATERAL (SELECT CASE WHEN id % 2 = 0 THEN digest ELSE repeat('5', 56) || left(digest, 8) END) AS known(h),
     unnest(ARRAY[weighted_random(small), weighted_random(large), weighted_random(fraction),
                  weighted_random(long), weighted_random(wide), weighted_random(vast)])
         WITH ORDINALITY AS kinds(drawn, kind);
CREATE CAST (cascade_rank AS bytea) WITHOUT FUNCTION;
SELECT md5(string_agg(r::text, ',' ORDER BY id)) AS text,
       md5(string_agg(cascade_rank_send(r), ',' ORDER BY id)) AS sent,
       md5(string_agg(r::bytea, ',' ORDER BY id)) AS stored
FROM ranks;
DROP CAST (cascade_rank AS bytea);

-- Their order: from a sort, from an index that is built, and from one that is filled row by row
CREATE VIEW in_order AS
SELECT md5(ARRAY(SELECT id FROM ranks ORDER BY r, id)::text) AS every_row,
       ARRAY(SELECT id FROM ranks WHERE r > (SELECT r FROM ranks WHERE id = 7) ORDER BY r, id LIMIT 8) AS page;
TABLE in_order;
CREATE INDEX ON ranks (r, id);
SET enable_sort = off;
SET enable_indexonlyscan = off;
EXPLAIN (COSTS off) SELECT * FROM ranks ORDER BY r, id;
TABLE in_order;
CREATE TABLE copied AS TABLE ranks;
TRUNCATE ranks;
INSERT INTO ranks TABLE copied;
TABLE in_order;
RESET enable_sort;
RESET enable_indexonlyscan;

-- Allocations
SELECT id, weighted_allocation(small, 100) OVER by_id AS plain, weighted_allocation(1, 13) OVER by_id AS ties,
       weighted_allocation(fraction, 60, id % 4, 12) OVER by_id AS bounded
FROM weights WHERE id <= 8 WINDOW by_id AS (ORDER BY id);
SELECT total, name, md5(string_agg(units::text, ',' ORDER BY id))
FROM (SELECT total, id, ARRAY[
          weighted_allocation(small, total) OVER by_id, weighted_allocation(large, total) OVER by_id,
          weighted_allocation(fraction, total) OVER by_id, weighted_allocation(long, total) OVER by_id,
          weighted_allocation(wide, total) OVER by_id, weighted_allocation(vast, total) OVER by_id,
          weighted_allocation(small, total, part, nullif(id % 50, 0) + 2) OVER by_id] AS all_units
      FROM weights, unnest('{400,100000,9223372036854775807}'::bigint[]) AS total
      WHERE id <= 300 WINDOW by_id AS (PARTITION BY total ORDER BY id)) AS allocated,
     unnest('{small,large,fraction,long,wide,vast,bounded}'::text[], all_units) AS kinds(name, units)
GROUP BY total, name ORDER BY total, name COLLATE "C";

-- Estimates: with no errors, with some, and with rows that are certain
SELECT confidence, pps_estimate(0, small, 150, confidence) AS clean,
       pps_estimate(CASE WHEN id % 40 = 0 THEN small ELSE 0 END, small, 150, confidence) AS rare,
       pps_estimate(fraction / 4, fraction, 9.5, confidence) AS some_certain,
       pps_estimate(-long, long, 0.25, confidence) AS all_certain
FROM weights, unnest('{0.5,0.95,0.999999}'::float8[]) AS confidence
WHERE id <= 200 GROUP BY confidence ORDER BY confidence;
SELECT part, pps_estimate(large / 3, large, 3e16, 0.9) AS large,
       md5(pps_estimate(wide / 2, wide, 1e100, 0.9)::text) AS wide,
       md5(pps_estimate(vast * 0.1, vast, 1e-2000, 0.9)::text) AS vast
FROM weights GROUP BY part ORDER BY part;

DROP VIEW in_order;
DROP TABLE weights, ranks, copied;
