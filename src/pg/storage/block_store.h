// A tuplestore in which each tuple is a packed block of one group's values.
#pragma once

#include "pg/server.h"
#include "pg/storage/spill_file.h"

extern "C" {
#include <executor/tuptable.h>
#include <utils/tuplestore.h>
}

namespace multiselect {

// Gathers values into a block, behind room for the header that makes it a bytea or an extent.
class BlockBuilder {
  public:
    static constexpr size_t kHeader = sizeof(Extent);

    explicit BlockBuilder(MemoryContext context) : context_(context) {}

    // Calls `emit` first if the block would grow too large.
    void add(Bytes values, Callback<> emit);
    // Calls `emit` if there are values, and starts a new block.
    void finish(Callback<> emit);
    // Frees the buffer, between blocks.
    void release();

    std::span<std::byte> as_extent() const { return memory_.first(kHeader + size_); }
    Datum as_bytea();

  private:
    MemoryContext context_;
    std::span<std::byte> memory_;
    size_t size_ = 0;
};

class BlockStore {
  public:
    explicit BlockStore(MemoryContext context);

    // Frees the object too. After an error, the resource owner closes the file instead.
    void close();

    void append(BlockBuilder& builder);
    void scan(VisitBlock visit);

  private:
    Tuplestorestate* store_;
    TupleDesc descriptor_;
    TupleTableSlot* slot_;
};

}  // namespace multiselect
