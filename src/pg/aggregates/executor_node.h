// What all our aggregates in one Agg or WindowAgg node share: one memory budget, and the closing of
// their files.
#pragma once

#include "pg/selection/selected_values.h"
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
    // Null until one of our functions has been called there.
    static ExecutorNode* find(const PlanState* state);
    // A file that this process wrote for a partial state.
    static SpillFile& kept_file(const FileName& name);

    // What the states of a node that hashes may take beside its table.
    static size_t header_allowance() {
        return std::min(get_hash_memory_limit() / 2, tuning::kMostHeaderMemory);
    }

    // The most that one of our states may come to take beside its values.
    static size_t most_state_bytes(const Aggref* call);

    explicit ExecutorNode(PlanState* state);

    // Lasts as long as the node.
    MemoryContext context() const { return context_; }
    bool is_window() const { return IsA(state_, WindowAggState); }
    bool is_partial() const;
    // Whether a state is finalized only once. A window finalizes it for every row, and a hash table
    // again after a rescan that changes none of its input.
    bool finalizes_once() const;
    // How many calls share the states of this one.
    size_t calls_sharing_state(const Aggref* call) const;
    MemoryBudget& budget() { return budget_; }
    Backing backing(Layout layout) const;
    // For values that no partial state will refer to.
    Backing backing_for_own_use(Layout layout) const;

    // To be called for each new state. Keeps a HashAggregate from admitting more groups than will
    // fit once their states have their full size.
    void limit_hashed_groups() const;

    // Has the store's files closed when the executor ends.
    void add_store(CollectionStore& store);
    SelectedValues& create_selected_values();

    // Has the files that partial states refer to closed when the node starts over.
    void watch_for_rescan();

    // After the last row of a scan. An Agg node that runs by itself is watched for that.
    void give_memory_back();

    // For wrapped_call.cpp.
    List*& wrapped_functions() { return wrapped_functions_; }

    SelectionMemory selection_memory() { return {memory_, budget_, workspace_}; }

  private:
    ExecutorNode* another_node_of_query() const;
    static TupleTableSlot* run_and_watch(PlanState* state);
    static void shut_down(Datum node);
    static void on_rescan(Datum node);
    static void unlink(void* node);

    PlanState* state_;
    ExecProcNodeMtd run_ = nullptr;
    MemoryContext context_;
    size_t memory_;
    size_t most_bytes_of_states_ = 0;  // of one group, if the node hashes
    MemoryBudget budget_;
    List* stores_ = NIL;
    List* selections_ = NIL;
    List* wrapped_functions_ = NIL;
    bool watching_ = false;
    Workspace& workspace_;  // of the whole query, whose nodes select one at a time
    MemoryContextCallback on_delete_{};
    ExecutorNode* next_ = nullptr;
};

}  // namespace multiselect
