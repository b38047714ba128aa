LOAD 'multiselect';
SET multiselect.accelerate = on;
CREATE TEMP TABLE t AS SELECT generate_series(1, 5) AS x;

EXPLAIN (VERBOSE, COSTS OFF) SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY x DESC) FROM t;

-- Descending order is not the fraction 1 - p.
SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY x DESC) FROM t WHERE x < 5;

-- Calls that share a state keep their own requests.
SELECT percentile_cont(0.25) WITHIN GROUP (ORDER BY x::float8),
       percentile_disc(0.75) WITHIN GROUP (ORDER BY x::float8)
FROM t;

-- Like the built-in, a single fraction is checked even without rows, and an array is not.
SELECT percentile_cont(95) WITHIN GROUP (ORDER BY x) FROM t WHERE x < 0;
SELECT percentile_cont(ARRAY[95]) WITHIN GROUP (ORDER BY x) IS NULL AS is_null FROM t WHERE x < 0;
