// Defines unpacked values, which fast forms (form.h) pass from step to step to avoid building and
// decoding varlenas. In (price * 2) + 1, the product stays an integer and a scale; a jsonb field
// stays a pointer into its document. Code that hands such a value to the server must first
// materialize it with materialize_value().
//
// An unpacked value is a Datum that points to a Cell. The Cell starts like an external TOAST
// pointer, with a tag that the server does not use. A form must test for TOAST pointers anyway, so
// the same test tells an unpacked value from a plain varlena.
#pragma once

#include "pg/values/short_numeric.h"

extern "C" {
#include <utils/jsonb.h>
}

namespace multiselect {

// A jsonb value or a part of one. `bytes` points into the stored document, and is not a copy.
struct Json {
    JEntry type;  // one of the JENTRY_IS* constants, such as JENTRY_ISSTRING
    std::string_view bytes;
};

// The text that ->> returns for a jsonb string, number or boolean, before it has been converted.
struct JsonText {
    Json json;
};

// Space for one row's result of a step. It holds an unpacked value, or an ordinary by-reference
// value that is small enough, such as an interval or a short text.
struct alignas(8) Cell {
    // kJsonText holds a JsonText. It also serves for a long result of a text form such as left(),
    // which has nothing to do with jsonb but is stored as if it were a jsonb string.
    enum Kind : uint8_t { kNumeric = 0xF0, kJson, kJsonText };

    std::array<uint8_t, 2> header;
    int32 detail;  // a numeric's scale, or Json::type
    std::array<uint64, 3> words;

    Datum store(Kind kind, int32 new_detail, uint64 first, uint64 second) {
        SET_VARTAG_EXTERNAL(this, kind);
        detail = new_detail;
        words[0] = first;
        words[1] = second;
        return PointerGetDatum(this);
    }
    Datum store(Kind kind, Json json) {
        return store(kind, static_cast<int32>(json.type), PointerGetDatum(json.bytes.data()),
                     json.bytes.size());
    }

    ShortNumeric numeric() const {
        return {static_cast<int128>(Magnitude{words[1]} << 64 | words[0]), detail};
    }
    Json json() const {
        return {static_cast<JEntry>(detail), {reinterpret_cast<const char*>(words[0]), words[1]}};
    }

    // Returns the Cell if `value` is an unpacked value of this kind, and otherwise null. `value`
    // must be of a varlena type.
    static const Cell* of(Datum value, Kind kind) {
        const auto* stored = DatumGetPointer(value);
        return VARATT_IS_EXTERNAL(stored) && reinterpret_cast<const uint8_t*>(stored)[1] == kind
                   ? reinterpret_cast<const Cell*>(stored)
                   : nullptr;
    }
};

static_assert(sizeof(Cell) >= StoredNumeric::kMostBytes);

// Returns a text Datum with a copy of `bytes`. It is built in `room` if that is not null and the
// text fits, and otherwise in the current memory context.
inline Datum make_text(std::string_view bytes, Cell* room) {
    const size_t size = VARHDRSZ + bytes.size();
    void* memory = room != nullptr && size <= sizeof(Cell) ? room : palloc(size);
    SET_VARSIZE(memory, size);
    std::ranges::copy(bytes, VARDATA(memory));
    return PointerGetDatum(memory);
}

// Materializes an unpacked value: returns the varlena that the server expects. That is built in
// `room` if `room` is not null and the value fits, and otherwise in the current memory context. Any
// other varlena is returned as it is.
Datum materialize_value(Datum value, Cell* room = nullptr);

}  // namespace multiselect
