#include "pg/batch/timescaledb.h"

#include "pg/aggregates/plan_tree.h"

extern "C" {
#include <access/transam.h>
#include <catalog/dependency.h>
#include <catalog/pg_proc.h>
#include <commands/extension.h>
#include <nodes/extensible.h>
#include <nodes/nodeFuncs.h>
}

namespace multiselect {
namespace {

Oid find_extension() {
    return get_extension_oid("timescaledb", true);
}

bool have_same_types(const List* a, const List* b) {
    const auto type_of = [](const TargetEntry* entry) {
        return exprType(reinterpret_cast<const Node*>(entry->expr));
    };
    return std::ranges::equal(items_of<TargetEntry>(a), items_of<TargetEntry>(b), {}, type_of,
                              type_of);
}

}  // namespace

std::string_view time_bucket_symbol(Oid function) {
    if (function < FirstNormalObjectId) return {};
    char* library = nullptr;
    char* name = nullptr;
    fmgr_symbol(function, &library, &name);
    const std::string_view symbol = library != nullptr ? name : "";
    if (!symbol.starts_with("ts_") || !symbol.ends_with("_bucket") ||
        symbol.find("gapfill") != std::string_view::npos)
        return {};
    const Oid extension = getExtensionOfObject(ProcedureRelationId, function);
    return OidIsValid(extension) && extension == find_extension() ? symbol : "";
}

bool is_plain_chunk_append(Plan* plan) {
    if (!IsA(plan, CustomScan) || plan->qual != NIL) return false;
    const auto* scan = castNode(CustomScan, plan);
    // A ChunkAppend that depends on a Param may prune further children at run time, and does not
    // show which. A parallel-aware node always depends on one Param, the Gather's rescan_param,
    // which has no value and only signals rescans.
    if (std::string_view(scan->methods->CustomName) != "ChunkAppend" ||
        bms_num_members(plan->extParam) > (plan->parallel_aware ? 1 : 0))
        return false;
    return OidIsValid(find_extension()) &&
           std::ranges::all_of(items_of<Plan>(scan->custom_plans), [&](Plan* child) {
               return have_same_types(child->targetlist, scan->custom_scan_tlist) &&
                      (!plan->parallel_aware || is_shared_out(child));
           });
}

}  // namespace multiselect
