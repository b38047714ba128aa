\pset pager off
\pset footer off
\echo 'Generating 5,000,000 requests...'
CREATE UNLOGGED TABLE requests AS
SELECT timestamptz '2026-01-01 UTC' + i * interval '100 ms' AS at,
       (ARRAY['/', '/login', '/search'])[1 + i % 3] AS path,
       round(exp(3 + i % 3 / 2.0::float8 + 2 * (random() - random())) * 100) / 100 AS ms
FROM (SELECT generate_series(1, 5000000)) AS s(i);
VACUUM FREEZE ANALYZE requests;
CREATE EXTENSION pg_prewarm;
SELECT pg_prewarm('requests') \gset

-- The better of two runs.
CREATE FUNCTION pg_temp.timed(call text, clauses text, OUT answer text, OUT ms int) LANGUAGE plpgsql AS $$
DECLARE
    started timestamptz;
BEGIN
    FOR run IN 1..2 LOOP
        started := clock_timestamp();
        EXECUTE format('SELECT (%s)::text FROM requests %s', call, clauses) INTO answer;
        ms := least(ms, 1000 * extract(epoch FROM clock_timestamp() - started));
    END LOOP;
END $$;

SET max_parallel_workers_per_gather = 0;
\echo 'Timing, in one process and at the default work_mem...'
\echo
CREATE FUNCTION pg_temp.compare(clauses text)
RETURNS TABLE (call text, answer text, ms int, "x sum" numeric) LANGUAGE sql AS $$
    SELECT call, answer, ms, round(ms::numeric / first_value(ms) OVER (), 2)
    FROM unnest(ARRAY[
        'round(sum(ms))',
        'quantile_cont(ms, ARRAY[0.5, 0.95, 0.99])',
        'percentile_cont(ARRAY[0.5, 0.95, 0.99]) WITHIN GROUP (ORDER BY ms)'
    ]) AS call, pg_temp.timed(call, $1)
$$;

\echo 'SELECT ... FROM requests'
SELECT * FROM pg_temp.compare('');
\echo 'SELECT ... FROM requests GROUP BY at::date, path, showing the first group'
SELECT * FROM pg_temp.compare('GROUP BY at::date, path ORDER BY at::date, path');

\echo 'SELECT path, median(ms), multiselect(ms, ARRAY[-1, -2, -3]) AS slowest FROM requests GROUP BY path'
SELECT path, median(ms), multiselect(ms, ARRAY[-1, -2, -3]) AS slowest FROM requests GROUP BY path ORDER BY path;
SHOW multiselect.kernel;
