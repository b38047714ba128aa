// What all our aggregates in one Agg or WindowAgg node share: one memory budget, one workspace for
// selection, and the closing of their files.
#pragma once

#include "pg/selection/workspace.h"
#include "pg/storage/collection_store.h"

extern "C" {
#include <nodes/execnodes.h>
}

namespace multiselect {

class ExecutorNode {
  public:
    // The node that is calling. Raises an error unless it is a sound aggregate of ours.
    static ExecutorNode& of(FunctionCallInfo fcinfo);
    // The same check, made once, for a function that caches nothing else.
    static void check_caller(FunctionCallInfo fcinfo) {
        if (fcinfo->flinfo->fn_extra == nullptr) fcinfo->flinfo->fn_extra = &of(fcinfo);
    }
    // A file that this process wrote for a partial state.
    static SpillFile& kept_file(const FileName& name);

    explicit ExecutorNode(PlanState* state);

    // Lasts as long as the node.
    MemoryContext context() const { return context_; }
    bool is_window() const { return IsA(state_, WindowAggState); }
    bool is_partial() const;
    // Whether a state is finalized only once. A window finalizes it for every row, and a hash table
    // again after a rescan that changes none of its input.
    bool finalizes_once() const;
    MemoryBudget& budget() { return budget_; }
    Backing backing(Layout layout) const;

    // Has the store's files closed when the executor ends.
    void add_store(CollectionStore& store);

    // To be called for each partial state that the node emits.
    void watch_for_rescan();

    SelectionMemory selection_memory() { return {memory_, budget_, workspace_}; }

  private:
    static void shut_down(Datum node);
    static void on_output_reset(Datum node);
    static void unlink(void* node);

    PlanState* state_;
    MemoryContext context_;
    size_t memory_;
    MemoryBudget budget_;
    List* stores_ = NIL;
    bool watching_ = false;
    Workspace workspace_;
    MemoryContextCallback on_delete_{};
    ExecutorNode* next_ = nullptr;
};

}  // namespace multiselect
