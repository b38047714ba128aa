// The format of a partial state.
#pragma once

#include <array>

#include "pg/statistics/request_format.h"
#include "pg/storage/extent.h"
#include "pg/values/record.h"

namespace multiselect {

// Followed by a request, and then by a block or a Handover.
struct PartialHeader {
    Layout layout;
    uint8_t keys_valid;  // whether all records have abbreviated keys
    uint8_t by_file;
    std::array<uint8_t, 5> call_form;
};

struct Partial {
    PartialHeader header;
    const Request* request;
    Bytes block;
    const Handover* handover;
};

inline std::optional<Partial> parse_partial(Bytes bytes) {
    const auto* header = take<PartialHeader>(bytes);
    if (header == nullptr) return std::nullopt;
    const Layout layout = header->layout;
    if (layout != Layout::kRecords && layout != Layout::kNarrowKeys &&
        layout != Layout::kWideKeys && layout != Layout::kKeyPairs) {
        return std::nullopt;
    }
    const Request* request = take_request(bytes);
    if (request == nullptr) return std::nullopt;
    if (header->by_file == 0) {
        if (!count_values(bytes, layout)) return std::nullopt;
        return Partial{*header, request, bytes, nullptr};
    }
    const auto* handover = take<Handover>(bytes);
    if (handover == nullptr || !bytes.empty() || handover->count < 0) return std::nullopt;
    return Partial{*header, request, {}, handover};
}

}  // namespace multiselect
