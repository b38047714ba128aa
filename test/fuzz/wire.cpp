// The parsers of partial states, extents and blocks. Whatever they accept must lie within the
// input, which AddressSanitizer sees when we read all of it.
#include <cstdlib>
#include <vector>

#include "pg/aggregates/partial_format.h"

namespace {

namespace wire = multiselect;

void require(bool condition) {
    if (!condition) std::abort();
}

void read_all(wire::Bytes bytes) {
    [[maybe_unused]] static volatile std::byte sink;
    for (const std::byte byte : bytes) sink = byte;
}

void check_block(wire::Bytes block) {
    size_t size = 0;
    int64_t count = 0;
    const bool well_formed = wire::for_each_record(block, [&](const wire::Record* record) {
        read_all(record->bytes());
        size += record->size;
        ++count;
    });
    require(well_formed == (size == block.size()));
    require(wire::count_values(block, wire::Layout::kRecords) ==
            (well_formed ? std::optional(count) : std::nullopt));
}

// The input is the file, and its first bytes locate the last extent.
void check_file(wire::Bytes file) {
    wire::Bytes front = file;
    const auto* last = wire::take<wire::Extent>(front);
    if (last == nullptr || last->offset > file.size() || last->size > file.size() - last->offset) {
        return;
    }
    for (wire::Extent extent = *last; extent.exists();) {
        require(extent.offset + extent.size <= file.size());
        const wire::Bytes stored = file.subspan(extent.offset, extent.size);
        const std::vector<std::byte> aligned(stored.begin(), stored.end());
        const auto contents = wire::parse_extent(aligned, extent.offset);
        if (!contents) return;
        check_block(contents->block);
        extent = contents->previous;
    }
}

void check_partial(wire::Bytes bytes) {
    const auto partial = wire::parse_partial(bytes);
    if (!partial) return;
    const wire::Request& request = *partial->request;
    read_all(request.bytes());
    read_all(std::as_bytes(std::span(request.nulls(), request.count)));
    require(request.shape != wire::Request::kScalar || request.count == 1);
    read_all(partial->block);
    require(wire::count_values(partial->block, partial->header.layout).has_value());
    if (partial->handover != nullptr) read_all(wire::bytes_of(*partial->handover));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    const wire::Bytes bytes = std::as_bytes(std::span(data, size));
    check_block(bytes);
    check_file(bytes);
    check_partial(bytes);
    return 0;
}
