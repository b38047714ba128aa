#include "pg/planner/original_query.h"

namespace multiselect {
namespace {

struct WaitingHaving {
    const PlannerInfo* root;
    Node* copy;
    WaitingHaving* next;
    MemoryContextCallback on_delete;
};

// The list of saved HAVING clauses. An error may keep restore_original_query from being called, so
// an entry is unlinked only by the reset callback of the planner's memory context.
WaitingHaving* waiting = nullptr;

void stop_waiting(void* entry) {
    WaitingHaving** link = &waiting;
    while (*link != entry) link = &(*link)->next;
    *link = (*link)->next;
}

}  // namespace

void save_original_query(PlannerInfo* root) {
    Query* query = root->parse;
    query->targetList = static_cast<List*>(copyObjectImpl(query->targetList));
    if (query->havingQual == nullptr) return;
    auto* copy = static_cast<Node*>(copyObjectImpl(query->havingQual));
    waiting = make<WaitingHaving>(CurrentMemoryContext, WaitingHaving{root, copy, waiting, {}});
    waiting->on_delete = {stop_waiting, waiting, nullptr};
    MemoryContextRegisterResetCallback(CurrentMemoryContext, &waiting->on_delete);
}

void restore_original_query(PlannerInfo* root) {
    for (WaitingHaving* entry = waiting; entry != nullptr; entry = entry->next) {
        if (entry->root != root) continue;
        root->parse->havingQual = entry->copy;
        entry->root = nullptr;
    }
}

}  // namespace multiselect
