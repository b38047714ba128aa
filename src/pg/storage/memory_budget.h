// A limit on the memory that collected values take, shared by all that hold some.
//
// When the holders together reach the limit, all their values move to disk. Spilling all at once
// frees whole slabs, so memory never fragments, and turns many small writes into one.
#pragma once

#include "pg/server.h"
#include "pg/storage/block_store.h"

namespace multiselect {

class MemoryBudget {
  public:
    class Holder {
      public:
        virtual size_t bytes_held() const = 0;
        // Moves all values to disk. Frees their memory too, unless it is about to be filled again.
        virtual void spill(bool keep_memory) = 0;

      protected:
        ~Holder() = default;
    };

    // The buffers through which values are written. One pair serves all, as they spill in turn.
    struct WriteBuffers {
        BlockBuilder values;
        BlockBuilder sample;
    };

    // `context` must outlive the holders.
    MemoryBudget(MemoryContext context, size_t limit)
        : context_(context),
          limit_(limit),
          buffers_{BlockBuilder(context), BlockBuilder(context)} {}

    MemoryContext context() const { return context_; }
    size_t limit() const { return limit_; }
    size_t used() const;
    size_t unused() const { return limit_ - std::min(limit_, used()); }

    void add_holder(Holder& holder);
    void spill_all(const Holder* keeps_memory = nullptr);

    // The limit, divided evenly among the collections that exist.
    size_t fair_share() const { return limit_ / collections_; }
    void add_collection() { ++collections_; }
    void remove_collections(size_t count) { collections_ -= count; }

    WriteBuffers& write_buffers() { return buffers_; }
    // Until the next spill.
    void release_buffers();
    size_t bytes_spilled() const { return bytes_spilled_; }
    void count_spilled(size_t bytes) { bytes_spilled_ += bytes; }

  private:
    MemoryContext context_;
    size_t limit_;
    List* holders_ = NIL;
    size_t collections_ = 0;
    size_t bytes_spilled_ = 0;
    WriteBuffers buffers_;
};

}  // namespace multiselect
