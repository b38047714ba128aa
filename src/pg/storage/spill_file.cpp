#include "pg/storage/spill_file.h"

#include "pg/storage/handover.h"

extern "C" {
#include <commands/tablespace.h>
#include <executor/instrument.h>
#include <utils/wait_event.h>
}

namespace multiselect {
namespace {

// For EXPLAIN (BUFFERS) and pg_stat_statements: the block boundaries that a transfer crosses.
int64 blocks_in(uint64 offset, size_t size) {
    return static_cast<int64>((offset + size) / BLCKSZ - offset / BLCKSZ);
}

// One call moves at most this much, which also fits the int that older servers take.
int transfer_size(size_t size) {
    return static_cast<int>(std::min(size, tuning::kLargestSlab));
}

}  // namespace

void report_corrupt_values() {
    ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
            errmsg("values collected by multiselect are corrupt"));
    pg_unreachable();
}

SpillFile* SpillFile::create(MemoryContext context, uint32 handover_set) {
    static uint32 files_created = 0;
    FileName name{MyStartTimestamp, MyProcPid, ++files_created, InvalidOid, handover_set};
    PrepareTempTablespaces();
    const File file = handover_set != 0 ? create_handover_file(name) : OpenTemporaryFile(false);
    return make<SpillFile>(context, file, name);
}

SpillFile* SpillFile::open(MemoryContext context, const FileName& name) {
    return make<SpillFile>(context, open_handover_file(name), name);
}

void SpillFile::close() {
    FileClose(file_);
    if (!buffer_.empty()) pfree(buffer_.data());
    pfree(this);
}

void SpillFile::append(Extent& last, std::span<std::byte> extent) {
    std::memcpy(extent.data(), &last, sizeof(last));
    last = {written_ + buffered_, extent.size()};
    if (extent.size() >= tuning::kLargestSegment / 2) {
        write_buffer();
        return write(extent);
    }
    if (buffered_ + extent.size() > tuning::kLargestSegment) write_buffer();
    if (buffer_.empty()) {
        buffer_ = make_array<std::byte>(tuning::kLargestSegment, GetMemoryChunkContext(this));
    }
    std::memcpy(buffer_.data() + buffered_, extent.data(), extent.size());
    buffered_ += extent.size();
}

void SpillFile::flush() {
    write_buffer();
    if (!buffer_.empty()) pfree(std::exchange(buffer_, {}).data());
}

void SpillFile::write_buffer() {
    write(buffer_.first(std::exchange(buffered_, 0)));
}

void SpillFile::write(std::span<std::byte> bytes) {
    pgBufferUsage.temp_blks_written += blocks_in(written_, bytes.size());
    while (!bytes.empty()) {
        CHECK_FOR_INTERRUPTS();
        const int size = transfer_size(bytes.size());
        if (FileWrite(file_, reinterpret_cast<char*>(bytes.data()), size,
                      static_cast<off_t>(written_), WAIT_EVENT_BUFFILE_WRITE) != size) {
            // A short write means a full disk, but not every version says so.
            if (errno == 0) errno = ENOSPC;
            ereport(ERROR, errcode_for_file_access(),
                    errmsg("could not write to file \"%s\": %m", FilePathName(file_)));
        }
        written_ += static_cast<uint64>(size);
        bytes = bytes.subspan(static_cast<size_t>(size));
    }
}

size_t SpillFile::read(std::span<std::byte> bytes, uint64 offset, size_t least) const {
    size_t filled = 0;
    while (filled < least) {
        CHECK_FOR_INTERRUPTS();
        const auto size = FileRead(file_, reinterpret_cast<char*>(bytes.data() + filled),
                                   transfer_size(bytes.size() - filled),
                                   static_cast<off_t>(offset + filled), WAIT_EVENT_BUFFILE_READ);
        if (size < 0) {
            ereport(ERROR, errcode_for_file_access(),
                    errmsg("could not read file \"%s\": %m", FilePathName(file_)));
        }
        if (size == 0) report_corrupt_values();
        filled += static_cast<size_t>(size);
    }
    pgBufferUsage.temp_blks_read += blocks_in(offset, filled);
    return filled;
}

ExtentContents SpillFile::read_extent(Extent extent, ReadAhead& read_ahead,
                                      std::byte* memory) const {
    const auto read_file = [&](std::span<std::byte> bytes, uint64 offset, size_t least,
                               size_t& filled) { filled = read(bytes, offset, least); };
    const std::span bytes(memory, extent.size);
    read_ahead.read(name_, extent.offset, bytes, read_file);
    const auto contents = parse_extent(bytes, extent.offset);
    if (!contents) report_corrupt_values();
    return *contents;
}

void SpillFile::scan(Extent last, ReadAhead& read_ahead, VisitBlock visit) {
    flush();
    std::span<std::byte> memory;
    for (Extent extent = last; extent.exists();) {
        if (extent.size > memory.size()) {
            if (!memory.empty()) pfree(memory.data());
            memory = make_array<std::byte>(extent.size);
        }
        const ExtentContents contents = read_extent(extent, read_ahead, memory.data());
        extent = contents.previous;
        // The kernel does not read ahead for a list that leads backwards.
        if (extent.size >= tuning::kLargestSegment / 2) {
            FilePrefetch(file_, static_cast<off_t>(extent.offset), transfer_size(extent.size),
                         WAIT_EVENT_BUFFILE_READ);
        }
        visit(contents.block);
    }
    if (!memory.empty()) pfree(memory.data());
}

// Links lead backwards, so the list is first walked to its beginning.
void SpillFile::scan_in_order(Extent last, ReadAhead& read_ahead, size_t memory, VisitBlock visit) {
    struct Link {
        Extent extent;
        Link* newer;
        std::byte* bytes;  // null unless they have been kept
    };
    flush();
    Link* oldest = nullptr;
    for (Extent extent = last; extent.exists();) {
        CHECK_FOR_INTERRUPTS();
        oldest = make<Link>(CurrentMemoryContext, Link{extent, oldest, nullptr});
        // palloc may round the size up to twice as much.
        if (2 * extent.size <= memory) {
            memory -= 2 * extent.size;
            oldest->bytes = make_array<std::byte>(extent.size).data();
            extent = read_extent(extent, read_ahead, oldest->bytes).previous;
        } else {
            alignas(Extent) std::array<std::byte, sizeof(Extent)> link{};
            extent = read_extent({extent.offset, link.size()}, read_ahead, link.data()).previous;
        }
    }
    while (oldest != nullptr) {
        const Extent extent = oldest->extent;
        std::byte* bytes = oldest->bytes;
        if (bytes == nullptr) {
            bytes = make_array<std::byte>(extent.size).data();
            read({bytes, extent.size}, extent.offset, extent.size);
        }
        visit(Bytes(bytes, extent.size).subspan(sizeof(Extent)));
        pfree(bytes);
        pfree(std::exchange(oldest, oldest->newer));
    }
}

}  // namespace multiselect
