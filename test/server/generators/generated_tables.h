// The tables and functions that generated queries use.
#pragma once

#include <string>

namespace support {

// No two values of a column are equal without being identical, as the choice among those may
// differ, except in `cost` and `meta`. leaf_generator.h relies on the columns' ranges.
inline const std::string kGeneratedTables = R"(
    CREATE TYPE mood AS ENUM ('low', 'high', 'elated');
    CREATE TABLE small (id int PRIMARY KEY, gone text, g int, h text, p float8, n int, b bigint, r real,
                        f float8, d numeric, span interval, s text, at timestamptz, m mood, a int[],
                        ok boolean, code smallint, project uuid, route text, started timestamptz,
                        ended timestamptz, due timestamptz, wall timestamp, born date, micros bigint,
                        ms float8, price numeric(8, 2), cost numeric, meta jsonb);
    CREATE TABLE large (LIKE small INCLUDING INDEXES);
    INSERT INTO large
    SELECT i, repeat('x', i % 7), nullif(i % 6, 5), chr(97 + i % 7 / 3), i % 5 / 4.0,
           CASE WHEN i % 6 > 0 THEN v % 50 END,
           CASE v % 9 WHEN 0 THEN 9223372036854775807 WHEN 1 THEN -9223372036854775807 ELSE v END,
           CASE v % 9 WHEN 0 THEN 'NaN' WHEN 1 THEN 'inf' ELSE v / 7.0 END,
           CASE v % 13 WHEN 0 THEN 'NaN' WHEN 1 THEN '-inf' WHEN 2 THEN 'inf'
                       WHEN 3 THEN 1.7e308 WHEN 4 THEN -1.7e308 WHEN 5 THEN 5e-324
                       WHEN 6 THEN NULL ELSE v / 3.0 END,
           CASE v % 9 WHEN 0 THEN 'NaN' WHEN 1 THEN NULL ELSE round(v / 7.0, 3) END,
           CASE WHEN v % 9 > 0
                THEN make_interval(months => v % 20, days => v % 29, secs => v / 100.0) END,
           CASE WHEN v % 9 > 0 THEN translate(left(md5(v::text), v % 12), 'abc', 'ÄéD') END,
           to_timestamp(v), (enum_range(NULL::mood))[v % 4], ARRAY[v % 3, v],
           nullif(w % 5, 4) < 3, (ARRAY[200, 200, 500, 0, -32767, 32767])[w % 7],
           CASE w % 8 WHEN 0 THEN NULL WHEN 1 THEN '00000000-0000-0000-0000-000000000001'
                      WHEN 2 THEN '00000000-0000-0000-0000-000000000002' ELSE md5((w % 5)::text)::uuid END,
           '/api/v2/organisations/:id/route-' || nullif(w % 13, 12),
           moment, moment + nullif(w % 11, 0) * (v - 1000) * interval '17.003 ms',
           CASE w % 9 WHEN 0 THEN 'infinity' WHEN 1 THEN '-infinity' ELSE to_timestamp((v - 5e5) * 8000.01) END,
           moment AT TIME ZONE 'UTC',
           CASE w % 19 WHEN 0 THEN 'infinity' WHEN 1 THEN NULL ELSE (moment AT TIME ZONE 'UTC')::date END,
           (v - 500000)::bigint * w, CASE WHEN w % 3 = 0 THEN w % 41 / 2.0 - 5 ELSE exp(w / 125000.0::float8) END,
           CASE WHEN w % 10 > 0 THEN (v % 4000 - 500) / 4.0 END,
           CASE w % 16 WHEN 0 THEN NULL WHEN 1 THEN 'NaN' WHEN 2 THEN 'inf' WHEN 3 THEN round(1.5, 1 + v % 4)
                       WHEN 4 THEN v * 1e18 + 0.5 WHEN 5 THEN v * -1e-22 WHEN 6 THEN 9223372036854775807::numeric + v % 3
                       WHEN 7 THEN v / 7.0 WHEN 8 THEN 0 ELSE (exp(v / 125000.0::float8) / 400)::numeric END,
           CASE w % 23 WHEN 0 THEN NULL WHEN 1 THEN '{}' WHEN 2 THEN '[1, "ms"]' WHEN 3 THEN '7'
                       WHEN 4 THEN '{"ms": null, "region": null, "db": 1, "tags": []}'
           ELSE jsonb_build_object(
               'region', 'eu-' || v % 3, 'ms', round(v / 997.0 - 20, w % 4), 'tries', v % 5, 'ok', v % 4 > 0,
               'quoted', (ARRAY['1.50', ' 12 ', '1e3', '-.5'])[v % 5], 'tags', ARRAY[v % 7, w % 100],
               'mixed', CASE WHEN v % 6 = 0 THEN '"n/a"' ELSE to_jsonb(v % 90) END,
               'db', jsonb_build_object('ms', v % 999 * 0.5, 'rows', w % 4))
               || CASE WHEN i % 80 = 9 THEN jsonb_build_object('a', repeat('long', 1000)) ELSE '{}' END END
    FROM (SELECT i, (random() * 1e6)::int AS v, (random() * 1e6)::int AS w
          FROM generate_series(1, 6000) AS i) AS s,
         -- Around changes of the clocks and the two epochs, and often on the edge of a bucket.
         LATERAL (SELECT (ARRAY['2026-03-08 05:30 UTC', '2026-03-29 01:00 UTC', '2026-10-25 01:00 UTC',
                                '2000-01-01 UTC', '1970-01-01 UTC']::timestamptz[])[1 + i / 20 % 5]
                         + (i % 20 - 10) * interval '15 minutes'
                         + (ARRAY[0, -1, 500000, v * 800])[1 + w / 7 % 4] * interval '1 us') AS t(moment);
    INSERT INTO small SELECT * FROM large WHERE id <= 90;
    -- Before the changes below, so that the indexes have dead entries and lead into HOT chains.
    DO $$ DECLARE t text; BEGIN FOREACH t IN ARRAY ARRAY['small', 'large'] LOOP EXECUTE format($sql$
        CREATE INDEX ON %1$s (started);
        CREATE INDEX ON %1$s (project, started);
        CREATE INDEX ON %1$s USING hash (route);
        CREATE INDEX ON %1$s USING gist (int8range(micros, NULL));
        CREATE INDEX ON %1$s USING gin (a);
        CREATE INDEX ON %1$s USING brin (wall) WITH (pages_per_range = 2);
        CREATE INDEX ON %1$s (price) WHERE ok;
        CREATE INDEX ON %1$s (code DESC, id) INCLUDE (g, h, p, n, b, r, f, d, span, at, m, a, ok, project, route,
            started, ended, due, wall, born, micros, ms, price, cost)$sql$, t);
    END LOOP; END $$;
    DO $$ DECLARE t text; BEGIN FOREACH t IN ARRAY ARRAY['small', 'large'] LOOP EXECUTE format($sql$
        ALTER TABLE %1$s DROP gone, ADD added int DEFAULT 7, ADD label text DEFAULT 'old';
        DELETE FROM %1$s WHERE id %% 17 = 0;
        UPDATE %1$s SET added = nullif(id %% 9, 3), label = nullif(h, 'b') WHERE id %% 3 = 0;
        UPDATE %1$s SET s = repeat(s, 1000) WHERE id %% 290 = 7;
        UPDATE %1$s SET s = (SELECT string_agg(md5((j + id)::text), '') FROM generate_series(1, 200) AS j)
        WHERE id %% 1000 = 11$sql$, t);
    END LOOP; END $$;
    CREATE TABLE parted (LIKE large) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF parted FOR VALUES FROM (0) TO (50);
    CREATE TABLE high (label text, a int[], added int, m mood, at timestamptz, s text, span interval, d numeric,
                       f float8, r real, b bigint, n int, p float8, h text, g int, id int NOT NULL,
                       meta jsonb, cost numeric, price numeric(8, 2), ms float8, micros bigint, born date,
                       wall timestamp, due timestamptz, ended timestamptz, started timestamptz, route text,
                       project uuid, code smallint, ok boolean);
    ALTER TABLE parted ATTACH PARTITION high DEFAULT;
    INSERT INTO parted SELECT * FROM large WHERE id < 400;
    CREATE INDEX ON high (project, started);
    CREATE INDEX ON parted USING hash (route);
    CREATE INDEX ON low (code);
    CREATE TABLE owners (owner int PRIMARY KEY, country text, quota int) WITH (parallel_workers = 0);
    INSERT INTO owners SELECT i, 'country-' || nullif(i % 6, 5), i * 7 % 20 FROM generate_series(0, 44) AS i;
    -- Each unique key has a NULL. Some are equal to values of the tables above without having their
    -- bytes.
    CREATE TABLE keyed (k_price numeric UNIQUE, k_float float8 UNIQUE, k_route varchar UNIQUE, k_project uuid UNIQUE,
                        k_wide bigint UNIQUE, k_span interval UNIQUE, k_g smallint, k_h text, weight int, note text,
                        UNIQUE (k_g, k_h)) WITH (parallel_workers = 0);
    INSERT INTO keyed
    SELECT round((SELECT price FROM small WHERE id = i + 1), 4) + i / 30 * i, CASE i WHEN 10 THEN '-0' WHEN 11 THEN 'NaN' ELSE i / 2.0::float8 - 5 END,
           '/api/v2/organisations/:id/route-' || nullif(i, 3), md5(nullif(i, 1)::text)::uuid, nullif(2 * i, 4), nullif(i, 2) * interval '24 hours',
           nullif(i / 3, 4), chr(97 + i % 3), nullif(i * 5 % 7, 6), nullif(repeat('n', i % 4 * 9), '')
    FROM generate_series(0, 39) AS i ON CONFLICT DO NOTHING;
    CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM small WHERE n IS DISTINCT FROM 7;
    CREATE VIEW filtered AS SELECT * FROM small WHERE id % 4 > 0;
    CREATE FUNCTION stable_half() RETURNS float8 STABLE PARALLEL SAFE
        LANGUAGE plpgsql AS 'BEGIN RETURN 0.5; END';
    -- For subqueries. Each day has other items, and one has a NULL. No name hides a column above.
    -- Workers would be started for each scan of it.
    CREATE TABLE lookup WITH (parallel_workers = 0) AS
    SELECT day, nullif(item, 12 - day) AS item FROM generate_series(0, 3) AS day, generate_series(0, 9) AS item
    WHERE (item + day) % (day + 2) = 0;
    CREATE FUNCTION sorted(anyarray) RETURNS anyarray IMMUTABLE STRICT PARALLEL SAFE
        LANGUAGE plpgsql AS 'BEGIN RETURN ARRAY(SELECT unnest($1) ORDER BY 1); END';
    CREATE FUNCTION sorted(jsonb) RETURNS jsonb[] IMMUTABLE STRICT PARALLEL SAFE
        LANGUAGE plpgsql AS 'BEGIN RETURN ARRAY(SELECT jsonb_array_elements($1) ORDER BY 1); END';
    ANALYZE;
)";

// After a VACUUM, these leave some pages all-visible, and give the others dead rows and HOT chains.
inline const std::string kRecentChanges = R"(
    UPDATE small SET added = added WHERE id > 50 AND id % 2 = 0;
    UPDATE large SET added = added WHERE id > 3000 AND id % 5 = 0;
    DELETE FROM small WHERE id > 70 AND id % 7 = 0;
    DELETE FROM large WHERE id > 5000 AND id % 7 = 0;
)";

}  // namespace support
