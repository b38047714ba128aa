// The memory and the files of a set of collections that come and go together, such as the groups of
// one aggregate in one hash table.
#pragma once

#include "pg/storage/memory_budget.h"
#include "pg/storage/repeat_finder.h"
#include "pg/storage/slab_allocator.h"
#include "pg/storage/spill_file.h"
#include "pg/values/record.h"

namespace multiselect {

class Collection;

// Where a store's collections spill to.
struct Backing {
    bool tuplestores =
        false;  // one each, where few groups exist at a time; or else one file for all
    uint32 handover_set = 0;  // see SpillFile::create
};

class CollectionStore : public MemoryBudget::Holder {
  public:
    // The collections have one layout, and live in `context`. Their values live in the budget's,
    // because HashAggregate would count them towards its own limit and stop admitting groups.
    CollectionStore(MemoryBudget& budget, MemoryContext context, Layout layout, Backing backing);

    MemoryBudget& budget() const { return budget_; }
    MemoryContext context() const { return context_; }
    Layout layout() const { return layout_; }
    Backing backing() const { return backing_; }
    // Changes whenever a pointer to a collection may come to mean another one.
    uint64 generation() const { return generation_; }

    size_t bytes_held() const final { return slabs_.held() + repeats_.bytes_held(); }
    void spill(bool keep_memory) final;

    // For a store that outlives its context's resets, which is how the executor frees states. To be
    // called before a collection is made.
    void follow_context();
    bool is_following_context() const { return is_following_; }

    // --- For its collections

    // An object that lasts as long as the collections: under the budget's allowance for headers
    // while there is one, and then in the context.
    template <class T, class... Arguments>
    T& make_header(Arguments&&... arguments) {
        static_assert(std::is_trivially_destructible_v<T>);
        return *new (allocate_header(sizeof(T))) T(std::forward<Arguments>(arguments)...);
    }

    // Between `least` and `most` bytes. May spill every collection of the budget.
    std::span<std::byte> allocate(size_t least, size_t most);
    // Returns the one that was made before it.
    Collection* add_collection(Collection& collection);
    // For a collection that gets its first segment since the last spill.
    void count_filling();
    RepeatFinder& repeats() { return repeats_; }
    SpillFile& file();
    BlockStore* create_tuplestore();

    // --- Files of partial states

    // The file that this process wrote under that name, if it is this store's.
    SpillFile* own_file(const FileName& name) const;
    SpillFile& borrow_file(const FileName& name);
    // Makes the file outlive the collections, because partial states refer to it.
    void keep_file() { file_is_kept_ = true; }
    // No partial state refers to it any more, and no collection is left.
    void close_kept_file();

    // --- Cleaning up

    // Gives up the memory and files of collections that will not be read again.
    void discard_values();
    // Closes every file.
    void shut_down();

  private:
    void* allocate_header(size_t size);
    size_t next_slab_size(size_t wanted) const;
    // Touches no file, as it may run in an abort.
    void forget_collections();
    // Closes the files that only the collections needed.
    void close_files();

    MemoryBudget& budget_;
    MemoryContext context_;
    Layout layout_;
    Backing backing_;
    bool file_is_kept_ = false;
    bool is_following_ = false;
    MemoryContextCallback on_reset_{};
    uint64 generation_ = 0;
    size_t filling_ = 0;
    Collection* oldest_ = nullptr;
    Collection* youngest_ = nullptr;
    SlabAllocator slabs_;
    SlabAllocator headers_;
    RepeatFinder repeats_;
    SpillFile* file_ = nullptr;
    List* tuplestores_ = NIL;
    List* borrowed_files_ = NIL;
};

}  // namespace multiselect
