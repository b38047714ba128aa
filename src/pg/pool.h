// The memory and the files that collections share, and the budget that pools share.
#pragma once

#include "pg/block_store.h"
#include "pg/server.h"
#include "pg/slabs.h"
#include "pg/spill_file.h"

namespace multiselect {

class Collection;
class Pool;

// When the pools together reach the limit, every collection in them moves to disk. Spilling all at
// once frees whole slabs, so memory never fragments, and turns many small writes into one.
class Budget {
  public:
    // `context` must outlive the pools.
    Budget(MemoryContext context, size_t limit)
        : context_(context), limit_(limit), values_(context), sample_(context) {}

    size_t used() const;
    size_t bytes_spilled() const { return bytes_spilled_; }
    // Frees the slabs too, except those of `keeper`, which is about to fill them again.
    void spill_all(const Pool* keeper = nullptr);

  private:
    friend class Collection;
    friend class Pool;

    MemoryContext context_;
    size_t limit_;
    Pool* pools_ = nullptr;
    size_t pool_count_ = 0;
    size_t collections_ = 0;
    size_t bytes_spilled_ = 0;
    BlockBuilder values_;
    BlockBuilder sample_;
};

// Where a pool's collections spill to.
enum class Backing : uint8_t {
    kTuplestores,  // one each, for keys, where only a few groups exist at a time
    kSharedFile,   // one for all
    kKeptFile,     // the same, and it outlives them, because partial states refer to it
    kLeadersFile,  // the same, and it outlives this parallel worker
};

// Serves collections that have one layout and live in one memory context.
class Pool {
  public:
    Pool(Budget& budget, MemoryContext context, wire::Layout layout, Backing backing);

    MemoryContext context() const { return context_; }
    wire::Layout layout() const { return layout_; }
    // Changes whenever a pointer to a collection may come to mean another one.
    uint64 generation() const { return generation_; }

    // The file that this process wrote under that name, if it is this pool's.
    SpillFile* own_file(const wire::FileName& name) const;
    SpillFile& borrow_file(const wire::FileName& name);

    // To be called when the context has been reset. Touches no file, as it may run in an abort.
    void forget_collections();
    // Closes the files that only the collections needed.
    void close_files();
    // Gives up the memory and files of collections that will not be read again.
    void discard_values();
    // Lets the next close_files close a kept file too.
    void forget_partial_states() { partial_states_gone_ = true; }
    // Closes every file.
    void shut_down();

  private:
    friend class Budget;
    friend class Collection;

    // Between `least` and `most` bytes. May spill every collection of the budget.
    std::span<std::byte> allocate(size_t least, size_t most);
    void spill_collections();
    // Spills, and frees the slabs and the buffers.
    void vacate();
    SpillFile& file();
    BlockStore* create_tuplestore();

    Budget& budget_;
    Pool* next_;
    MemoryContext context_;
    wire::Layout layout_;
    Backing backing_;
    bool partial_states_gone_ = false;
    uint64 generation_ = 0;
    size_t collections_ = 0;
    Collection* in_memory_ = nullptr;  // a list of those with values in the slabs
    Slabs slabs_;
    SpillFile* file_ = nullptr;
    List* tuplestores_ = NIL;
    List* borrowed_files_ = NIL;
};

}  // namespace multiselect
