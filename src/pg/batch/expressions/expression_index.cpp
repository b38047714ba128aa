#include "pg/batch/expressions/expression_index.h"

extern "C" {
#include <common/hashfn.h>
#include <nodes/nodeFuncs.h>
#include <utils/datum.h>
}

namespace multiselect {
namespace {

uint32 hash_of_constant(const Const* constant) {
    if (constant->constisnull) return 0;
    const Datum value = constant->constvalue;
    if (constant->constbyval) return murmurhash32(static_cast<uint32>(value ^ value >> 31));
    return hash_bytes(reinterpret_cast<const unsigned char*>(DatumGetPointer(value)),
                      static_cast<int>(datumGetSize(value, false, constant->constlen)));
}

// Returns a hash of the field that distinguishes `node` from others with the same tag and
// arguments.
uint32 own_hash(const Node* node) {
    switch (nodeTag(node)) {
        case T_Var:
            return static_cast<uint32>(castNode(Var, node)->varattno);
        case T_Const:
            return hash_of_constant(castNode(Const, node));
        case T_Param:
            return static_cast<uint32>(castNode(Param, node)->paramid);
        case T_FuncExpr:
            return castNode(FuncExpr, node)->funcid;
        case T_OpExpr:
            return castNode(OpExpr, node)->opno;
        default:
            return 0;
    }
}

struct Parent {
    ExpressionSummaries& summaries;
    ExpressionSummary summary;
};

// A tree walker that adds one argument's summary to its parent's. It ends the walk once the parent
// is known to vary and to be too large.
bool add_argument(Node* argument, Parent* parent) {
    if (argument == nullptr) return false;
    if (IsA(argument, List))
        return expression_tree_walker(argument, as_walker(add_argument), parent);
    const ExpressionSummary own = parent->summaries.of(argument);
    ExpressionSummary& all = parent->summary;
    all = {murmurhash32(all.hash) + own.hash, all.size + own.size, all.varies || own.varies};
    return all.varies && all.is_too_large();
}

}  // namespace

ExpressionSummary ExpressionSummaries::of(void* expression) {
    auto* node = static_cast<Node*>(expression);
    const auto address = reinterpret_cast<uintptr_t>(node);
    const bool is_leaf = IsA(node, Var) || IsA(node, Const);
    if (!is_leaf) {
        if (const auto* known = by_address_.find(address, [](const auto&) { return true; }))
            return *known;
    }
    CHECK_FOR_INTERRUPTS();
    const bool varies = IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, SubPlan) ||
                        IsA(node, AlternativeSubPlan) || IsA(node, CurrentOfExpr);
    Parent parent{*this, {hash_combine(nodeTag(node), own_hash(node)), 1, varies}};
    if (is_leaf) return parent.summary;
    expression_tree_walker(node, as_walker(add_argument), &parent);
    if (!parent.summary.varies) parent.summary.size = 1;
    by_address_.add(address, parent.summary);
    return parent.summary;
}

}  // namespace multiselect
