\pset pager off
\pset footer off
\echo 'Generating 1,000,000 spans...'
SELECT setseed(0.25) \gset
CREATE UNLOGGED TABLE spans AS
SELECT i::bigint AS id,
       md5((random() * random() * 200)::int::text)::uuid AS project,
       (random() * 39999)::int AS user_id,
       '/api/v2/organisations/:id/route-' || (random() * random() * 60)::int AS route,
       (CASE WHEN random() < 0.95 THEN 200 ELSE 500 END) AS status,
       at AS started_at,
       CASE WHEN random() < 0.99 THEN at + ms * interval '1 ms' END AS finished_at,
       round(ms)::int AS duration_ms,
       (ms / 400)::numeric AS cost,
       jsonb_build_object('region', 'eu-' || i % 3, 'db_ms', round((ms * random())::numeric, 1)) AS meta
FROM (SELECT i, timestamptz '2026-01-01 UTC' + i * interval '500 ms' AS at, exp(random() * 4 + random() * 4) AS ms
      FROM generate_series(1, 1000000) AS i) AS g;
CREATE INDEX ON spans (project, started_at);
CREATE UNLOGGED TABLE users AS SELECT i AS user_id, 'country-' || i % 30 AS country FROM generate_series(0, 39999) AS i;
ALTER TABLE users ADD PRIMARY KEY (user_id);
CREATE VIEW requests AS SELECT started_at AS at, route AS path, duration_ms::float8 AS ms FROM spans;
VACUUM (FREEZE, ANALYZE) spans, users;
CREATE EXTENSION pg_prewarm;
SELECT pg_prewarm('spans'), pg_prewarm('spans_project_started_at_idx'), pg_prewarm('users') \gset
SELECT * FROM spans LIMIT 1 \gx

-- The better of two runs.
CREATE FUNCTION pg_temp.timed(query text, accelerate text, OUT answer text[], OUT ms numeric)
LANGUAGE plpgsql AS $$
DECLARE
    started timestamptz;
BEGIN
    PERFORM set_config('multiselect.accelerate', accelerate, true);
    FOR run IN 1..2 LOOP
        started := clock_timestamp();
        EXECUTE format('SELECT ARRAY(SELECT q::text FROM (%s) AS q ORDER BY 1)', query) INTO answer;
        ms := least(ms, 1000 * extract(epoch FROM clock_timestamp() - started));
    END LOOP;
END $$;

CREATE TEMPORARY TABLE queries (position serial, name text, value text, query text);
INSERT INTO queries (name, value, query) VALUES
    ('by route', 'duration_ms', 'SELECT route, ... FROM spans GROUP BY 1'),
    ('elapsed time', 'extract(epoch FROM finished_at - started_at)', 'SELECT ... FROM spans'),
    ('a JSON field', $$(meta ->> 'db_ms')::float8$$, 'SELECT ... FROM spans'),
    ('five-minute buckets', 'duration_ms',
     'SELECT floor(extract(epoch FROM started_at) / 300) * 300, ... FROM spans GROUP BY 1'),
    ('a join', 'duration_ms', 'SELECT country, ... FROM spans JOIN users USING (user_id) GROUP BY 1'),
    ('one project, by index', 'duration_ms',
     $$SELECT started_at::date, ... FROM spans WHERE project = md5('3')::uuid GROUP BY 1$$);
\echo 'In each query, ... is percentile_cont(p) WITHIN GROUP (ORDER BY value) for p = 0.5, 0.95 and 0.99.'
\echo
SELECT name, value, replace(query, ' FROM spans', E'\nFROM spans') AS query FROM queries ORDER BY position;

LOAD 'multiselect';
SET max_parallel_workers_per_gather = 0;
\echo 'Timing the same SQL with multiselect.accelerate off and on, in one process and at the default work_mem...'
\echo
SELECT name, round(builtin.ms, 1) AS "off, ms", round(ours.ms, 1) AS "on, ms",
       round(builtin.ms / ours.ms, 1) AS "speed-up", cardinality(ours.answer) AS rows,
       CASE WHEN ours.answer = builtin.answer THEN 'identical' ELSE 'DIFFERENT' END AS answers
FROM queries,
     LATERAL (SELECT string_agg(format('percentile_cont(%s) WITHIN GROUP (ORDER BY %s)', p, value), ', ')
              FROM unnest(ARRAY[0.5, 0.95, 0.99]) AS p) AS c(calls),
     pg_temp.timed(replace(query, '...', calls), 'off') AS builtin,
     pg_temp.timed(replace(query, '...', calls), 'on') AS ours
ORDER BY position;

\echo 'SELECT status, median(duration_ms), multiselect(duration_ms, ARRAY[-1, -2, -3]) AS slowest FROM spans GROUP BY 1'
SELECT status, median(duration_ms), multiselect(duration_ms, ARRAY[-1, -2, -3]) AS slowest FROM spans GROUP BY 1 ORDER BY 1;
SHOW multiselect.kernel;
