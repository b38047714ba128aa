#include "pg/batch/grouping/held_input.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_aggregate.h>
#include <nodes/nodeFuncs.h>
#include <utils/syscache.h>
}

namespace multiselect {

Oid order_of_extreme(Oid aggregate) {
    if (aggregate >= FirstGenbkiObjectId) return InvalidOid;
    HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
    if (!HeapTupleIsValid(tuple)) elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
    const Oid order = reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple))->aggsortop;
    ReleaseSysCache(tuple);
    return order;
}

HeldInput::HeldInput(AggState* node, int number, const Expr* argument, Oid order)
    : node_(node),
      number_(number),
      type_id_(exprType(reinterpret_cast<const Node*>(argument))),
      order_(order),
      collation_(exprCollation(reinterpret_cast<const Node*>(argument))) {}

void HeldInput::prepare() {
    owner_ = &ExecutorNode::of(node_->pertrans[number_].transfn_fcinfo);
    MemoryContext context = owner_->context();
    type_ = make<ValueType>(context, context, type_id_, order_, collation_);
    type_->distrust_keys();
    store_ = make<CollectionStore>(context, owner_->budget(),
                                   node_->curaggcontext->ecxt_per_tuple_memory, type_->layout(),
                                   owner_->backing_for_own_use(type_->layout()));
    owner_->add_store(*store_);
}

HeldInput::Group& HeldInput::add_group(AggStatePerGroupData& state) {
    if (store_ == nullptr) prepare();
    store_->follow_context();
    auto& group = store_->make_header<Group>(*store_);
    state = {PointerGetDatum(&group), true, false};
    return group;
}

Collected HeldInput::with_memory(Collection& values) {
    const SelectionMemory memory = owner_->selection_memory();
    // We are using files anyway, and the memory does more good here.
    if (values.bytes_on_disk() > 0 && 4 * values.bytes() > memory.available())
        memory.collected.spill_all();
    return {values, *type_, memory};
}

}  // namespace multiselect
