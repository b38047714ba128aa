#include "pg/planner/private_lookups.h"

#include "pg/batch/input/join/lookup_join.h"
#include "pg/batch/input/join/lookup_table.h"

extern "C" {
#include <optimizer/optimizer.h>
#include <optimizer/paths.h>
#include <optimizer/restrictinfo.h>
}

namespace multiselect {
namespace {

template <class Kind>
Kind* copy_of(Path* path) {
    return make<Kind>(CurrentMemoryContext, *reinterpret_cast<Kind*>(path));
}

// With a private table, each process runs `whole`, a path for the entire inner side, instead of
// reading only its share. Returns whether the table fits in memory, and whether joining in batches
// saves more than that extra reading costs.
bool is_worth_a_private_table(const JoinPath& join, const Path* whole, const List* clauses) {
    const PathTarget* columns = whole->pathtarget;
    const double bytes =
        LookupTable::bytes_for(whole->rows, list_length(columns->exprs), columns->width, clauses);
    const Cost saved = join.outerjoinpath->rows * tuning::kRowByRowCost * cpu_tuple_cost;
    return bytes <= static_cast<double>(get_hash_memory_limit()) &&
           whole->total_cost - join.innerjoinpath->total_cost < saved;
}

// Does the work of with_private_lookups for a HashPath, and for the joins on its outer side. The
// planner has considered this join with a private hash table too. If it chose a Parallel Hash, that
// was by costs which assume that rows are joined one at a time.
Path* with_private_table(Path* path) {
    auto* copy = copy_of<HashPath>(path);
    JoinPath& join = copy->jpath;
    const List* clauses = get_actual_clauses(copy->path_hashclauses);
    if (!can_look_up(join.jointype, join.inner_unique, clauses)) return path;
    if (join.path.parallel_aware) {
        Path* whole = get_cheapest_parallel_safe_total_inner(join.innerjoinpath->parent->pathlist);
        if (whole == nullptr || !is_worth_a_private_table(join, whole, clauses)) return path;
        join.innerjoinpath = whole;
        join.path.parallel_aware = false;
    }
    join.outerjoinpath = with_private_lookups(join.outerjoinpath);
    return &join.path;
}

}  // namespace

Path* with_private_lookups(Path* path) {
    check_stack_depth();
    if (IsA(path, HashPath)) return with_private_table(path);
    if (IsA(path, ProjectionPath)) {
        auto* copy = copy_of<ProjectionPath>(path);
        copy->subpath = with_private_lookups(copy->subpath);
        return &copy->path;
    }
    if (!IsA(path, AppendPath)) return path;
    auto* copy = copy_of<AppendPath>(path);
    copy->subpaths = NIL;
    for (Path* branch : items_of<Path>(castNode(AppendPath, path)->subpaths))
        copy->subpaths = lappend(copy->subpaths, with_private_lookups(branch));
    return &copy->path;
}

}  // namespace multiselect
