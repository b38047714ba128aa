// Saves system calls when many groups read small extents of one file.
//
// Each spill writes the groups in the order in which they were made. If they are finalized in that
// order too, the reads form one rising stream for each spill. A read that continues a stream
// fetches more than it needs; any other costs what it would without us.
#pragma once

#include "pg/server.h"
#include "pg/storage/extent.h"

namespace multiselect {

class ReadAhead {
  public:
    explicit ReadAhead(MemoryContext context) : context_(context) {}

    // Reads at least `least` bytes at an offset, and sets `filled` to how many.
    using Read = Callback<std::span<std::byte>, uint64, size_t, size_t&>;

    // The file must only ever grow.
    void read(const FileName& file, uint64 offset, std::span<std::byte> bytes, Read read_file);
    void release();

  private:
    struct Stream {
        FileName file;
        uint64 begin;       // of what the buffer has
        uint64 end;         // of that, or else of the last read
        std::byte* buffer;  // null until the stream has been continued
    };

    Stream* find(const FileName& file, uint64 offset);

    MemoryContext context_;
    std::span<Stream> streams_;
    size_t latest_ = 0;
    size_t oldest_ = 0;
};

}  // namespace multiselect
