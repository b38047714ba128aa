// What all our aggregates in one Agg or WindowAgg node share: one memory budget, one workspace for
// selection, and the closing of their files.
#pragma once

#include "pg/pool.h"
#include "pg/server.h"

extern "C" {
#include <nodes/execnodes.h>
}

namespace multiselect {

class PlanNode {
  public:
    // The node that is calling. Raises an error unless it is a sound aggregate of ours.
    static PlanNode& of(FunctionCallInfo fcinfo);
    // The same check, made once, for a function that caches nothing else.
    static void check_caller(FunctionCallInfo fcinfo) {
        if (fcinfo->flinfo->fn_extra == nullptr) fcinfo->flinfo->fn_extra = &of(fcinfo);
    }
    // A file that this process wrote for a partial state.
    static SpillFile& kept_file(const wire::FileName& name);

    explicit PlanNode(PlanState* state);

    // Lasts as long as the node.
    MemoryContext context() const { return context_; }
    bool is_window() const { return IsA(state_, WindowAggState); }
    bool is_partial() const;
    // A window comes back to a state, and so does a hash table that is rescanned.
    bool finalizes_once() const;
    Budget& budget() { return budget_; }
    Backing backing(wire::Layout layout) const;

    // Has the pool's files closed when the executor ends.
    void add_pool(Pool& pool);

    // To be called for each partial state that the node emits.
    void watch_for_rescan();

    // What collected values leave for a selection.
    size_t selection_memory() const;
    // Valid until the next call of either.
    std::span<std::byte> borrow_workspace(size_t size);
    void return_workspace();
    // For copies of records; reset by whoever uses it.
    MemoryContext record_context();

  private:
    static void shut_down(Datum node);
    static void on_output_reset(Datum node);
    static void unlink(void* node);

    PlanState* state_;
    MemoryContext context_;
    size_t memory_;
    Budget budget_;
    List* pools_ = NIL;
    bool watching_ = false;
    LargeAllocation workspace_;
    MemoryContext record_context_ = nullptr;
    MemoryContextCallback on_delete_{};
    PlanNode* next_ = nullptr;
};

}  // namespace multiselect
