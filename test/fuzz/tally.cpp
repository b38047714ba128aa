// The two parsers of tallies. What the binary one accepts must keep the format's rules, and be
// written back byte for byte. What the text one yields must lie within its input.
#include <cstdlib>
#include <vector>

#include "pg/tally/format.h"
#include "pg/tally/text_format.h"

namespace {

using namespace multiselect;

void require(bool condition) {
    if (!condition) std::abort();
}

void check_binary(Bytes input) {
    Bytes rest = input;
    const std::optional<TallyHeader> header = take_header(rest);
    if (!header) return;

    std::vector<std::byte> written(TallyHeader::kMostBytes);
    written.resize(header->write(written.data()));
    EntryEncoder encoder(header->kind, [&](Bytes bytes) {
        written.insert(written.end(), bytes.begin(), bytes.end());
    });
    EntryDecoder decoder(*header, rest);
    __int128 total = 0;
    int64_t previous = 0;
    while (decoder.next()) {
        require(decoder.count() > 0 && decoder.long_numeric_size() <= input.size());
        const int64_t key = decoder.fields()[0];
        if (header->kind == TallyKind::kBigint) require(total == 0 || key > previous);
        if (header->kind == TallyKind::kFloat8 && total > 0) {
            const auto before = std::bit_cast<double>(sortable_float_bits(previous));
            require(before == before &&
                    !(std::bit_cast<double>(sortable_float_bits(key)) <= before));
        }
        previous = key;
        total += decoder.count();
        std::vector<std::byte> long_numeric(decoder.long_numeric_size());
        decoder.copy_long_numeric(long_numeric.data());
        encoder.add(decoder.fields(), long_numeric, decoder.count());
    }
    if (!decoder.is_complete()) return;
    encoder.finish();
    require(total == header->total && std::ranges::equal(written, input));
}

void check_text(std::string_view text) {
    TallyTextParser parser(text);
    size_t entries = 0;
    for (TallyTextParser::Entry entry; parser.next(entry); ++entries) {
        std::vector<char> value(entry.value.size() + 1);
        TallyTextParser::unescape(entry.value, value.data());
        require(!entry.value.empty() && !entry.count.empty());
        require(std::ranges::all_of(entry.count, [](char c) { return c >= '0' && c <= '9'; }));
    }
    require(5 * entries <= text.size() && (parser.problem() != nullptr || parser.rest().empty()));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    check_binary(std::as_bytes(std::span(data, size)));
    check_text({reinterpret_cast<const char*>(data), size});
    return 0;
}
