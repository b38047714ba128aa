// The format of a spill file, and of references into it.
#pragma once

#include <cstdint>
#include <optional>

#include "pg/values/bytes.h"

namespace multiselect {

// A stretch of a file that holds the location of the extent before it, and then one block. A list
// of any length thus costs its owner only the location of its last extent.
struct Extent {
    uint64_t offset = 0;
    uint64_t size = 0;

    bool exists() const { return size != 0; }
};

struct ExtentContents {
    Extent previous;
    Bytes block;
};

// `bytes` were read at `offset`. Links lead strictly backwards, so every list ends.
inline std::optional<ExtentContents> parse_extent(Bytes bytes, uint64_t offset) {
    const auto* previous = take<Extent>(bytes);
    if (previous == nullptr || previous->offset > offset) return std::nullopt;
    if (previous->size > offset - previous->offset) return std::nullopt;
    return ExtentContents{*previous, bytes};
}

// Unique among the files of a parallel query.
struct FileName {
    int64_t process_start;
    int32_t process;
    uint32_t number;
    uint32_t tablespace;
    uint32_t set;  // 0 unless a worker has left the file for its leader

    bool operator==(const FileName&) const = default;
};

// Values that stay in the sender's file.
struct Handover {
    FileName file;
    Extent values;
    Extent sample;
    int64_t count;
    uint64_t bytes;
};

}  // namespace multiselect
