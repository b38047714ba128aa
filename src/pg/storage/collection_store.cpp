#include "pg/storage/collection_store.h"

#include "pg/storage/collection.h"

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

CollectionStore::CollectionStore(MemoryBudget& budget, MemoryContext context, Layout layout,
                                 Backing backing)
    : budget_(budget), context_(context), layout_(layout), backing_(backing), repeats_(budget) {
    budget.add_holder(*this);
}

void CollectionStore::follow_context() {
    if (is_following_) return;
    close_files();
    on_reset_.func = [](void* argument) {
        auto& store = *static_cast<CollectionStore*>(argument);
        store.forget_collections();
        store.is_following_ = false;
    };
    on_reset_.arg = this;
    MemoryContextRegisterResetCallback(context_, &on_reset_);
    is_following_ = true;
}

void* CollectionStore::allocate_header(size_t size) {
    size = padded(size);
    std::span<std::byte> memory = headers_.cut(size, size);
    if (!memory.empty()) return memory.data();
    const size_t slab = std::clamp(headers_.held(), tuning::kFirstSlab, tuning::kLargestSegment);
    if (!budget_.take_header_allowance(slab)) return MemoryContextAlloc(context_, size);
    headers_.grow(slab, budget_.context());
    return headers_.cut(size, size).data();
}

Collection* CollectionStore::add_collection(Collection& collection) {
    if (oldest_ == nullptr) oldest_ = &collection;
    return std::exchange(youngest_, &collection);
}

void CollectionStore::count_filling() {
    ++filling_;
    budget_.count_filling();
}

size_t CollectionStore::next_slab_size(size_t wanted) const {
    size_t size =
        std::max(wanted, std::clamp(slabs_.held(), tuning::kFirstSlab, tuning::kLargestSlab));
    if (slabs_.held() >= tuning::kMostOnSmallPages &&
        slabs_.held() + tuning::kHugePage <= budget_.share_of_holder())
        size = std::max(size, tuning::kHugePage);
    size = std::min(size, budget_.unused());
    return size - size % (size >= tuning::kHugePage ? tuning::kHugePage : 8);
}

std::span<std::byte> CollectionStore::allocate(size_t least, size_t most) {
    std::span<std::byte> memory = slabs_.cut(least, most);
    if (!memory.empty()) return memory;

    if (budget_.used() + least > budget_.limit()) {
        budget_.spill_all(slabs_.held() <= budget_.limit() ? this : nullptr);
        memory = slabs_.cut(least, most);
        if (!memory.empty()) return memory;
        slabs_.release();
    }
    // One value may be larger than the whole budget. It still has to go somewhere.
    slabs_.grow(std::max(least, next_slab_size(most)), budget_.context());
    return slabs_.cut(least, most);
}

void CollectionStore::spill(bool keep_memory) {
    // In the order in which the batch node will read them; see ReadAhead.
    for (Collection* collection = filling_ > 0 ? oldest_ : nullptr; collection != nullptr;) {
        CHECK_FOR_INTERRUPTS();
        collection = collection->leave_memory();
    }
    budget_.discount_filling(std::exchange(filling_, 0));
    if (file_ != nullptr) file_->flush();
    keep_memory ? slabs_.rewind() : slabs_.release();
}

SpillFile& CollectionStore::file() {
    if (file_ == nullptr) {
        file_ = SpillFile::create(budget_.context(), backing_.handover_set);
    }
    return *file_;
}

BlockStore* CollectionStore::create_tuplestore() {
    auto* store = make<BlockStore>(budget_.context(), budget_.context());
    tuplestores_ = in_context(budget_.context(), [&] { return lappend(tuplestores_, store); });
    return store;
}

SpillFile* CollectionStore::own_file(const FileName& name) const {
    return file_ != nullptr && file_->name() == name ? file_ : nullptr;
}

SpillFile& CollectionStore::borrow_file(const FileName& name) {
    for (SpillFile* file : items_of<SpillFile>(borrowed_files_)) {
        if (file->name() == name) return *file;
    }
    SpillFile* file = SpillFile::open(budget_.context(), name);
    borrowed_files_ = in_context(budget_.context(), [&] { return lappend(borrowed_files_, file); });
    return *file;
}

void CollectionStore::forget_collections() {
    budget_.discount_filling(std::exchange(filling_, 0));
    budget_.allow_headers(headers_.held());
    headers_.release();
    oldest_ = youngest_ = nullptr;
    slabs_.release();
    repeats_.release();
    ++generation_;
}

void CollectionStore::close_files() {
    close_all<BlockStore>(tuplestores_);
    close_all<SpillFile>(borrowed_files_);
    // Closing a worker's file would not remove it, so that one may as well be used again.
    if (!file_is_kept_ && backing_.handover_set == 0) close_kept_file();
}

void CollectionStore::close_kept_file() {
    file_is_kept_ = false;
    if (file_ != nullptr) std::exchange(file_, nullptr)->close();
}

void CollectionStore::discard_values() {
    forget_collections();
    close_files();
}

void CollectionStore::shut_down() {
    close_files();
    close_kept_file();
}

}  // namespace multiselect
