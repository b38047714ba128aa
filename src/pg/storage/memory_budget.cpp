#include "pg/storage/memory_budget.h"

namespace multiselect {

size_t MemoryBudget::used() const {
    size_t bytes = 0;
    for (const Holder* holder : items_of<Holder>(holders_)) bytes += holder->bytes_held();
    return bytes;
}

void MemoryBudget::add_holder(Holder& holder) {
    holders_ = in_context(context_, [&] { return lappend(holders_, &holder); });
    limit_ = std::max(limit_, items_of<Holder>(holders_).size() * tuning::kLeastPerStore);
}

bool MemoryBudget::take_header_allowance(size_t bytes) {
    if (bytes > header_allowance_) return false;
    header_allowance_ -= bytes;
    return true;
}

void MemoryBudget::release_buffers() {
    buffers_.values.release();
    buffers_.sample.release();
    read_ahead_.release();
}

void MemoryBudget::spill_all(const Holder* keeps_memory) {
    filling_before_ = filling_;
    for (Holder* holder : items_of<Holder>(holders_)) holder->spill(holder == keeps_memory);
}

}  // namespace multiselect
