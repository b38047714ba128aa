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
          buffers_{BlockBuilder(context), BlockBuilder(context)},
          read_ahead_(context) {}

    MemoryContext context() const { return context_; }
    size_t limit() const { return limit_; }
    size_t used() const;
    size_t unused() const { return limit_ - std::min(limit_, used()); }

    void add_holder(Holder& holder);
    void spill_all(const Holder* keeps_memory = nullptr);

    // The limit, divided evenly among the collections that are getting values. Where groups arrive
    // in order, those are few of all.
    size_t fair_share() const { return limit_ / std::max({size_t{1}, filling_, filling_before_}); }
    size_t share_of_holder() const { return limit_ / items_of<Holder>(holders_).size(); }
    void count_filling() { ++filling_; }
    void discount_filling(size_t count) { filling_ -= count; }

    // Memory for what describes a collection, on top of the limit. Take returns whether there is
    // any.
    void allow_headers(size_t bytes) { header_allowance_ += bytes; }
    bool take_header_allowance(size_t bytes);

    // The tables that find repeats stay when the values go, so together they get half at most.
    bool has_room_for_table(size_t bytes) const { return table_bytes_ + bytes <= limit_ / 2; }
    void count_table(size_t bytes) { table_bytes_ += bytes; }
    void discount_table(size_t bytes) { table_bytes_ -= bytes; }

    WriteBuffers& write_buffers() { return buffers_; }
    ReadAhead& read_ahead() { return read_ahead_; }
    // Of both kinds, until they are needed again.
    void release_buffers();
    size_t bytes_spilled() const { return bytes_spilled_; }
    void count_spilled(size_t bytes) { bytes_spilled_ += bytes; }

  private:
    MemoryContext context_;
    size_t limit_;
    List* holders_ = NIL;
    size_t filling_ = 0;
    size_t filling_before_ = 0;  // the last spill
    size_t header_allowance_ = 0;
    size_t table_bytes_ = 0;
    size_t bytes_spilled_ = 0;
    WriteBuffers buffers_;
    ReadAhead read_ahead_;
};

}  // namespace multiselect
