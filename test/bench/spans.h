// The queries that applications write over the wide table `spans`.
#pragma once

#include "bench/application_query.h"

namespace bench {

inline std::vector<ApplicationQuery> span_queries() {
    return {
        {"spans/plain", 8, "duration_ms", "SELECT @ FROM spans"},
        {"spans/by_route", 8.5, "duration_ms", "SELECT route, @ FROM spans GROUP BY 1"},
        {"spans/by_uuid", 16, "duration_ms", "SELECT project, @ FROM spans GROUP BY 1"},
        // DuckDB cannot interpolate intervals.
        {"spans/interval", 9, "finished_at - started_at", "SELECT @ FROM spans", "",
         "epoch_us(finished_at) - epoch_us(started_at)"},
        {"spans/epoch", 9, "extract(epoch FROM finished_at - started_at)", "SELECT @ FROM spans"},
        {"spans/epoch_by_route", 10, "extract(epoch FROM finished_at - started_at) * 1000",
         "SELECT route, count(*), @ FROM spans GROUP BY 1"},
        {"spans/numeric", 8, "cost", "SELECT @ FROM spans"},
        {"spans/json", 4.5, "(meta ->> 'db_ms')::float8", "SELECT @ FROM spans"},
        {"spans/epoch_buckets", 12, "duration_ms",
         "SELECT floor(extract(epoch FROM started_at) / 300) * 300, @ FROM spans GROUP BY 1"
         " ORDER BY 1"},
        {"spans/to_char", 9, "duration_ms",
         "SELECT to_char(started_at, 'YYYY-MM-DD'), @ FROM spans GROUP BY 1",
         "SELECT strftime(started_at, '%Y-%m-%d'), @ FROM spans GROUP BY 1"},
        {"spans/hour_of_day", 11, "duration_ms",
         "SELECT extract(hour FROM started_at), @ FROM spans GROUP BY 1"},
        {"spans/summary", 7, "duration_ms",
         "SELECT route, count(*), min(duration_ms), max(duration_ms), avg(duration_ms),"
         " stddev(duration_ms), sum(CASE WHEN status >= 500 THEN 1 ELSE 0 END), @ FROM spans"
         " GROUP BY 1"},
        {"spans/or_filter", 4, "duration_ms",
         "SELECT @ FROM spans WHERE (status = 500 OR duration_ms > 100) AND finished_at IS"
         " NOT NULL"},
        {"spans/last_days", 4.5, "duration_ms",
         "SELECT date_trunc('hour', started_at), @ FROM spans WHERE started_at >="
         " '2026-01-28' GROUP BY 1 ORDER BY 1"},
        {"spans/count_distinct", 6, "duration_ms",
         "SELECT started_at::date, count(DISTINCT user_id), @ FROM spans GROUP BY 1"},
        {"spans/one_project", 1.6, "duration_ms",
         "SELECT started_at::date, @ FROM spans WHERE project = md5('3')::uuid GROUP BY 1"
         " ORDER BY 1"},
        {"spans/joined", 9, "duration_ms",
         "SELECT country, @ FROM spans JOIN users USING (user_id) GROUP BY 1"},
        // Other spellings, which show whether a gain reaches beyond the queries above.
        {"spans_other/date_part", 0, "date_part('epoch', finished_at - started_at)",
         "SELECT @ FROM spans"},
        {"spans_other/minutes", 0, "extract(epoch FROM finished_at - started_at) / 60",
         "SELECT status, @ FROM spans GROUP BY 1"},
        {"spans_other/date_bin", 0, "duration_ms / 1000.0",
         "SELECT date_bin('15 minutes', started_at, '2026-01-01'), @ FROM spans GROUP BY 1"
         " ORDER BY 1",
         "SELECT time_bucket(interval '15 minutes', started_at, timestamptz '2026-01-01'), @"
         " FROM spans GROUP BY 1 ORDER BY 1"},
        {"spans_other/to_timestamp", 0, "duration_ms",
         "SELECT to_timestamp(floor(extract(epoch FROM started_at) / 900) * 900), status, @"
         " FROM spans GROUP BY 1, 2 ORDER BY 1, 2"},
        {"spans_other/local_day", 0, "duration_ms",
         "SELECT (started_at AT TIME ZONE 'Europe/Berlin')::date, route, @ FROM spans GROUP"
         " BY 1, 2"},
        {"spans_other/json_path", 0, "(meta #>> '{db_ms}')::numeric",
         "SELECT meta ->> 'region', @ FROM spans GROUP BY 1", "", "(meta ->> '$.db_ms')::numeric"},
        {"spans_other/conditionals", 0, "least(coalesce(nullif(duration_ms, 1), 0), 1000)",
         "SELECT CASE WHEN status IN (500, 502, 503) THEN 'failed' WHEN duration_ms > 300"
         " THEN 'slow' ELSE 'fine' END, @ FROM spans GROUP BY 1"},
        {"spans_other/filters", 0, "duration_ms",
         "SELECT route, count(*) FILTER (WHERE status >= 500 OR finished_at IS NULL),"
         " avg(cost) FILTER (WHERE finished_at - started_at > interval '1 second'), @ FROM"
         " spans WHERE meta ->> 'region' <> 'eu-0' GROUP BY 1"},
        {"spans_other/uuid_equality", 0, "duration_ms",
         "SELECT project = md5('3')::uuid, @ FROM spans WHERE project <> md5('0')::uuid GROUP"
         " BY 1"},
        {"spans_other/distinct_texts", 0, "duration_ms",
         "SELECT status, count(DISTINCT project), array_agg(DISTINCT route ORDER BY route), @ FROM spans GROUP BY 1"},
        {"spans_other/first_week", 0, "duration_ms",
         "SELECT date_trunc('day', started_at), @ FROM spans GROUP BY 1 ORDER BY 1 LIMIT 7"},
        {"spans_other/subquery", 0, "ms",
         "SELECT day, @ FROM (SELECT date_trunc('day', started_at) AS day, 1000 *"
         " extract(epoch FROM coalesce(finished_at, started_at) - started_at) AS ms FROM"
         " spans WHERE duration_ms > (SELECT min(duration_ms) FROM spans WHERE started_at <"
         " '2026-01-01 01:00:00')) AS s GROUP BY 1"},
    };
}

}  // namespace bench
