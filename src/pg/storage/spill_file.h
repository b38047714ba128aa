// One temporary file for any number of lists of blocks.
//
// This goes below BufFile, which reads 8 kB for every block however small, and takes a system call
// for every 8 kB however large.
#pragma once

#include "pg/server.h"
#include "pg/storage/read_ahead.h"

extern "C" {
#include <storage/fd.h>
}

namespace multiselect {

using VisitBlock = Callback<Bytes>;

[[noreturn]] void report_corrupt_values();

class SpillFile {
  public:
    // In a handover set other than 0, the file outlives this parallel worker.
    static SpillFile* create(MemoryContext context, uint32 handover_set);
    // Opens a file that a worker has left.
    static SpillFile* open(MemoryContext context, const FileName& name);

    // Frees the object too. After an error, the resource owner closes the file instead.
    void close();

    const FileName& name() const { return name_; }

    // Adds a block to the list that ends at `last`. `extent` has room for the link, then the block.
    void append(Extent& last, std::span<std::byte> extent);
    // Makes everything appended so far visible to other processes, and frees the buffer.
    void flush();
    // From the newest block to the oldest.
    void scan(Extent last, ReadAhead& read_ahead, VisitBlock visit);
    // From the oldest to the newest. Those that do not fit in `memory` are read twice.
    void scan_in_order(Extent last, ReadAhead& read_ahead, size_t memory, VisitBlock visit);

    SpillFile(File file, const FileName& name) : file_(file), name_(name) {}

  private:
    ExtentContents read_extent(Extent extent, ReadAhead& read_ahead, std::byte* memory) const;
    void write_buffer();
    void write(std::span<std::byte> bytes);
    size_t read(std::span<std::byte> bytes, uint64 offset, size_t least) const;

    File file_;
    FileName name_;
    std::span<std::byte> buffer_;
    size_t buffered_ = 0;
    uint64 written_ = 0;
};

}  // namespace multiselect
