#include "pg/pool.h"

#include "pg/collection.h"

namespace multiselect {
namespace {

template <class Closable>
void close_all(List*& list) {
    while (list != NIL) {
        auto* last = static_cast<Closable*>(llast(list));
        list = list_delete_last(list);
        last->close();
    }
}

}  // namespace

size_t Budget::used() const {
    size_t bytes = 0;
    for (const Pool* pool = pools_; pool != nullptr; pool = pool->next_) {
        bytes += pool->slabs_.held();
    }
    return bytes;
}

void Budget::spill_all(const Pool* keeper) {
    for (Pool* pool = pools_; pool != nullptr; pool = pool->next_) {
        pool->spill_collections();
        pool == keeper ? pool->slabs_.rewind() : pool->slabs_.release();
    }
}

Pool::Pool(Budget& budget, MemoryContext context, wire::Layout layout, Backing backing)
    : budget_(budget),
      next_(std::exchange(budget.pools_, this)),
      context_(context),
      layout_(layout),
      backing_(backing) {
    budget.limit_ = std::max(budget.limit_, ++budget.pool_count_ * tuning::kLeastPerPool);
}

std::span<std::byte> Pool::allocate(size_t least, size_t most) {
    std::span<std::byte> memory = slabs_.cut(least, most);
    if (!memory.empty()) return memory;

    if (budget_.used() + least > budget_.limit_) {
        budget_.spill_all(slabs_.held() <= budget_.limit_ ? this : nullptr);
        memory = slabs_.cut(least, most);
        if (!memory.empty()) return memory;
        slabs_.release();
    }
    const size_t room = (budget_.limit_ - std::min(budget_.limit_, budget_.used())) / 8 * 8;
    const size_t doubled = std::clamp(slabs_.held(), tuning::kFirstSlab, tuning::kLargestSlab);
    // One value may be larger than the whole budget. It still has to go somewhere.
    slabs_.grow(std::max(least, std::min(room, std::max(doubled, most))), context_);
    return slabs_.cut(least, most);
}

void Pool::spill_collections() {
    while (in_memory_ != nullptr) {
        CHECK_FOR_INTERRUPTS();
        in_memory_ = in_memory_->leave_memory();
    }
    if (file_ != nullptr) file_->flush();
}

void Pool::vacate() {
    spill_collections();
    slabs_.release();
    budget_.values_.release();
    budget_.sample_.release();
}

SpillFile& Pool::file() {
    if (file_ == nullptr) {
        file_ = SpillFile::create(budget_.context_, backing_ == Backing::kLeadersFile);
    }
    return *file_;
}

BlockStore* Pool::create_tuplestore() {
    auto* store = make<BlockStore>(budget_.context_, budget_.context_);
    tuplestores_ = in_context(budget_.context_, [&] { return lappend(tuplestores_, store); });
    return store;
}

SpillFile* Pool::own_file(const wire::FileName& name) const {
    return file_ != nullptr && file_->name() == name ? file_ : nullptr;
}

SpillFile& Pool::borrow_file(const wire::FileName& name) {
    for (SpillFile* file : items_of<SpillFile>(borrowed_files_)) {
        if (file->name() == name) return *file;
    }
    SpillFile* file = SpillFile::open(budget_.context_, name);
    borrowed_files_ = in_context(budget_.context_, [&] { return lappend(borrowed_files_, file); });
    return *file;
}

void Pool::forget_collections() {
    budget_.collections_ -= std::exchange(collections_, 0);
    in_memory_ = nullptr;
    slabs_ = {};
    ++generation_;
}

void Pool::close_files() {
    close_all<BlockStore>(tuplestores_);
    close_all<SpillFile>(borrowed_files_);
    const bool kept =
        backing_ == Backing::kLeadersFile ||
        (backing_ == Backing::kKeptFile && !std::exchange(partial_states_gone_, false));
    if (file_ != nullptr && !kept) std::exchange(file_, nullptr)->close();
}

void Pool::discard_values() {
    slabs_.release();
    forget_collections();
    close_files();
}

void Pool::shut_down() {
    close_files();
    if (file_ != nullptr) std::exchange(file_, nullptr)->close();
}

}  // namespace multiselect
