// The tables and functions that generated queries use.
#pragma once

#include <string>

namespace support {

// No two values here are equal without being identical, as the choice among those may differ.
inline const std::string kGeneratedTables = R"(
    CREATE TYPE mood AS ENUM ('low', 'high', 'elated');
    CREATE TABLE small (id int PRIMARY KEY, gone text, g int, h text, p float8, n int, b bigint, r real,
                        f float8, d numeric, span interval, s text, at timestamptz, m mood, a int[]);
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
           to_timestamp(v), (enum_range(NULL::mood))[v % 4], ARRAY[v % 3, v]
    FROM (SELECT i, (random() * 1e6)::int AS v FROM generate_series(1, 6000) AS i) AS s;
    INSERT INTO small SELECT * FROM large WHERE id <= 90;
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
                       f float8, r real, b bigint, n int, p float8, h text, g int, id int NOT NULL);
    ALTER TABLE parted ATTACH PARTITION high DEFAULT;
    INSERT INTO parted SELECT * FROM large WHERE id < 400;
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

}  // namespace support
