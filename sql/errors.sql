\set SHOW_CONTEXT never
CREATE TEMP TABLE t AS SELECT generate_series(1, 2) AS x;

-- Fractions
SELECT quantile_disc(x, 95) FROM t;
\echo :SQLSTATE
SELECT quantile_cont(x, ARRAY[0.5, 99.9]) FROM t;
SELECT quantile_cont(x, 'NaN'::float8) FROM t;
\echo :SQLSTATE
SELECT quantile_cont(x, -0.000001) FROM t;
SELECT quantile_cont(x, 1.0000000000000002) OVER () FROM t;
SELECT quantile_cont(NULL::int, 'Infinity'::float8) FROM t;

-- Ranks
SELECT multiselect(x, 0) FROM t;
\echo :SQLSTATE
SELECT multiselect(x, ARRAY[1, NULL, 0]) FROM t;

-- A request that changes within a group
SELECT multiselect(x, x) FROM t;
\echo :SQLSTATE
SELECT quantile_cont(x, nullif(x / 2.0, 1)) FROM t;
SELECT quantile_disc(nullif(x, 2), ARRAY[0, 0, 0, 0, 0, x / 4.0, 1, 1, 1, 1]) FROM t;
SELECT multiselect(x, ARRAY[nullif(x - 1, 0)]) FROM t;
SELECT multiselect(x, array_fill(1, ARRAY[2], ARRAY[x])) FROM t;

-- A request that is too long
SELECT quantile_disc(x, array_fill(0.5::float8, ARRAY[1000001])) FROM t;
\echo :SQLSTATE

-- Types that have no order, with rows or without
SELECT median(to_json(x)) FROM t;
\echo :SQLSTATE
SELECT multiselect(point(x, x), 1) FROM t WHERE false;

-- Answers that do not exist
SELECT median(x) FROM unnest('{-infinity,infinity}'::timestamptz[]) AS x;
\echo :SQLSTATE
SELECT median(x) FROM unnest('{-infinity,infinity}'::date[]) AS x;
SET DateStyle = ISO;
SELECT median(x) FROM unnest('{2000-01-01,5000000-01-01}'::date[]) AS x;
\echo :SQLSTATE

-- The wording of these is the server's, and varies.
\set VERBOSITY sqlstate
SELECT quantile_cont(x::text, 0.5) FROM t;
SELECT median(a || b) FROM (VALUES ('a' COLLATE "C", 'b' COLLATE "POSIX") OFFSET 0) AS v(a, b);
SET multiselect.kernel = 'scalar';
SET multiselect.window_mem = 0;
SET multiselect.no_such_setting = on;
