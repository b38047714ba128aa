// Values that stay in a handier form between steps, and become the server's only if it is to see
// them.
//
// A held value is a Datum that points to a Cell. The cell starts as a TOAST pointer does, with a
// tag that the server does not have, so one test tells it from a value that a form can read.
#pragma once

#include "pg/values/short_numeric.h"

extern "C" {
#include <utils/jsonb.h>
}

namespace multiselect {

// A part of a jsonb value, where it lies.
struct Json {
    JEntry type;  // JENTRY_ISSTRING or one of its kin
    std::string_view bytes;
};

// What ->> makes of a string, number or boolean.
struct JsonText {
    Json json;
};

// Room for a step's result in one row.
struct alignas(8) Cell {
    enum Kind : uint8_t { kNumeric = 0xF0, kJson, kJsonText };

    std::array<uint8_t, 2> header;
    int32 detail;  // the scale or the type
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

    // Null unless the value, which is of variable length, is held as that kind.
    static const Cell* of(Datum value, Kind kind) {
        const auto* stored = DatumGetPointer(value);
        return VARATT_IS_EXTERNAL(stored) && reinterpret_cast<const uint8_t*>(stored)[1] == kind
                   ? reinterpret_cast<const Cell*>(stored)
                   : nullptr;
    }
};

static_assert(sizeof(Cell) >= StoredNumeric::kMostBytes);

// In `room` if there is one and it fits, and otherwise in the current memory context.
inline Datum make_text(std::string_view bytes, Cell* room) {
    const size_t size = VARHDRSZ + bytes.size();
    void* memory = room != nullptr && size <= sizeof(Cell) ? room : palloc(size);
    SET_VARSIZE(memory, size);
    std::ranges::copy(bytes, VARDATA(memory));
    return PointerGetDatum(memory);
}

// The server's form of any value of variable length. It is made in `room` if there is one and it
// fits, and otherwise in the current memory context.
Datum server_value(Datum value, Cell* room = nullptr);

}  // namespace multiselect
