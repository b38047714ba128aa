// The queries that dashboards send to the schema `runs`.
#pragma once

#include "bench/application_query.h"

namespace bench {

inline std::vector<ApplicationQuery> run_queries() {
    return {
        {"scans/late_column", 7.5, "peak_bytes", "SELECT @ FROM runs"},
        {"scans/late_filter", 4, "duration_ms",
         "SELECT host, @ FROM runs WHERE credit > 10 AND peak_bytes > 1000000 GROUP BY 1"},
        {"scans/last_week", 4.5, "duration_ms",
         "SELECT date_trunc('hour', queued_at), count(*), @ FROM runs WHERE queued_at >="
         " timestamptz '2026-06-30' - interval '7 days' GROUP BY 1 ORDER BY 1"},
        {"scans/two_weeks", 9, "extract(epoch FROM started_at - queued_at)",
         "SELECT kind, @ FROM runs WHERE queued_at BETWEEN '2026-05-10' AND '2026-05-24' AND"
         " state = 'done' GROUP BY 1"},
        {"scans/large_tenant", 3.2, "duration_ms",
         "SELECT queued_at::date, @ FROM runs WHERE tenant_id = md5('tenant0')::uuid AND"
         " queued_at >= '2026-06-10' GROUP BY 1 ORDER BY 1"},
        {"scans/small_tenant", 2.4, "duration_ms",
         "SELECT queued_at::date, @ FROM runs WHERE tenant_id = md5('tenant3')::uuid GROUP BY"
         " 1 ORDER BY 1"},
        {"scans/some_queues", 2.4, "duration_ms",
         "SELECT queue_id, @ FROM runs WHERE queue_id IN (2, 3, 5) GROUP BY 1"},
        {"scans/covering_index", 8, "duration_ms",
         "SELECT finished_at::date, @ FROM runs WHERE finished_at BETWEEN '2026-05-01' AND"
         " '2026-06-01' GROUP BY 1"},
        {"scans/first_page", 4, "duration_ms",
         "SELECT queue_id, @ FROM runs GROUP BY 1 ORDER BY 1 LIMIT 30"},
        {"joins/by_queue_name", 9, "duration_ms",
         "SELECT q.name, @ FROM runs JOIN queues AS q ON q.id = queue_id GROUP BY 1"},
        {"joins/by_plan", 10, "duration_ms",
         "SELECT t.plan, queued_at::date, @ FROM runs LEFT JOIN tenants AS t ON t.id ="
         " tenant_id GROUP BY 1, 2"},
        {"joins/two_lookups", 5.5, "duration_ms",
         "SELECT t.plan, q.priority, @ FROM runs JOIN tenants AS t ON t.id = tenant_id JOIN"
         " queues AS q ON q.id = queue_id WHERE NOT t.is_internal AND queued_at >= '2026-06-10'"
         " GROUP BY 1, 2"},
        {"joins/by_parent", 11, "extract(epoch FROM finished_at - p.created_at)",
         "SELECT p.trigger, @ FROM runs JOIN pipelines AS p ON p.id = pipeline_id GROUP BY 1"},
        {"joins/in_subquery", 4.5, "duration_ms",
         "SELECT kind, @ FROM runs WHERE pipeline_id IN (SELECT id FROM pipelines WHERE"
         " trigger = 'push') GROUP BY 1"},
        {"joins/not_exists", 7, "duration_ms",
         "SELECT kind, @ FROM runs WHERE NOT EXISTS (SELECT FROM tenants AS t WHERE t.id ="
         " tenant_id AND is_internal) GROUP BY 1",
         "SELECT kind, @ FROM runs WHERE NOT EXISTS (SELECT 1 FROM tenants AS t WHERE t.id ="
         " tenant_id AND is_internal) GROUP BY 1"},
        {"aggregates/money", 8, "cost",
         "SELECT host, sum(cost), avg(cost), min(cost), max(cost), sum(credit),"
         " sum(peak_bytes), @ FROM runs GROUP BY 1"},
        {"aggregates/like", 3.5, "duration_ms",
         "SELECT split_part(kind, '::', 1), @ FROM runs WHERE kind NOT LIKE 'Report%' AND"
         " lower(host) LIKE '%r-1%' GROUP BY 1"},
        {"aggregates/width_bucket", 9, "duration_ms",
         "SELECT width_bucket(peak_bytes::float8, 0, 2e9, 20), @ FROM runs GROUP BY 1",
         "SELECT floor(peak_bytes / 1e8), @ FROM runs GROUP BY 1"},
        {"aggregates/mode", 9, "duration_ms",
         "SELECT queue_id, mode() WITHIN GROUP (ORDER BY duration_ms), mode() WITHIN GROUP"
         " (ORDER BY host), @ FROM runs GROUP BY 1"},
        {"aggregates/ordered_aggregate", 9, "duration_ms",
         "SELECT queue_id, (array_agg(id ORDER BY id DESC) FILTER (WHERE state ="
         " 'failed'))[1:5], length(string_agg(error, ', ')), @ FROM runs GROUP BY 1"},
        {"aggregates/rollup", 8, "duration_ms",
         "SELECT kind, host, count(*), @ FROM runs GROUP BY ROLLUP (kind, host)"},
        // Other queries through indexes, which show whether a gain reaches beyond those above.
        {"scans_other/last_day", 0, "duration_ms",
         "SELECT date_bin('5 minutes', queued_at, '2026-01-01'), @ FROM runs WHERE queued_at"
         " >= '2026-06-29' AND state <> 'cancelled' GROUP BY 1 ORDER BY 1",
         "SELECT time_bucket(interval '5 minutes', queued_at), @ FROM runs WHERE queued_at >="
         " '2026-06-29' AND state <> 'cancelled' GROUP BY 1 ORDER BY 1"},
        {"scans_other/id_range", 0, "cost",
         "SELECT host, count(error), @ FROM runs WHERE id BETWEEN 1000000 AND 1400000 GROUP BY"
         " 1"},
        {"scans_other/one_queue", 0, "peak_bytes",
         "SELECT kind, @ FROM runs WHERE queue_id = 7 GROUP BY 1"},
        {"scans_other/tenant_or_queue", 0, "duration_ms",
         "SELECT state, @ FROM runs WHERE tenant_id = md5('tenant5')::uuid OR queue_id = 4"
         " GROUP BY 1"},
        {"scans_other/two_indexes", 0, "duration_ms",
         "SELECT host, @ FROM runs WHERE queue_id = 2 AND queued_at < '2026-05-20' GROUP BY 1"},
        {"scans_other/finished_by_kind", 0, "duration_ms",
         "SELECT kind, max(attempt), @ FROM runs WHERE finished_at >= '2026-06-20' GROUP BY 1"},
        {"scans_other/last_page", 0, "duration_ms",
         "SELECT queue_id, @ FROM runs GROUP BY 1 ORDER BY 1 DESC LIMIT 3"},
        {"scans_other/monthly_days", 0, "duration_ms",
         "SELECT queued_at::date, @ FROM monthly WHERE queued_at BETWEEN '2026-05-25' AND"
         " '2026-06-05' GROUP BY 1 ORDER BY 1"},
        {"scans_other/monthly_tenant", 0, "duration_ms",
         "SELECT date_trunc('week', queued_at), @ FROM monthly WHERE tenant_id ="
         " md5('tenant2')::uuid GROUP BY 1"},
        {"scans_other/monthly_queues", 0, "duration_ms",
         "SELECT kind, @ FROM monthly WHERE queue_id BETWEEN 10 AND 14 AND attempt > 1 GROUP"
         " BY 1"},
        {"scans_other/monthly_first_page", 0, "duration_ms",
         "SELECT queue_id, @ FROM monthly GROUP BY 1 ORDER BY 1 LIMIT 30"},
    };
}

}  // namespace bench
