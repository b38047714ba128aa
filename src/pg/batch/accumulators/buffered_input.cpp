#include "pg/batch/accumulators/buffered_input.h"

namespace multiselect {

BufferedInput::Group& BufferedInput::add_group(AggStatePerGroupData& state, Layout layout) {
    if (store_ == nullptr) {
        owner_ = &ExecutorNode::of(transition_.data().transfn_fcinfo);
        store_ = make<CollectionStore>(owner_->context(), owner_->budget(),
                                       transition_.node()->curaggcontext->ecxt_per_tuple_memory,
                                       layout, owner_->backing_for_own_use(layout));
        owner_->add_store(*store_);
    }
    store_->follow_context();
    auto& group = store_->make_header<Group>(*store_);
    state = {PointerGetDatum(&group), true, false};
    return group;
}

SelectionMemory BufferedInput::memory_for(const Collection& values) const {
    const SelectionMemory memory = owner_->selection_memory();
    spill_for_room(values, memory);
    return memory;
}

}  // namespace multiselect
