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
    std::array<char, 24> contents;

    template <class Contents>
    Datum hold(Kind kind, int32 new_detail, const Contents& new_contents) {
        SET_VARTAG_EXTERNAL(this, kind);
        detail = new_detail;
        std::memcpy(contents.data(), &new_contents, sizeof(Contents));
        return PointerGetDatum(this);
    }

    template <class Contents>
    Contents read() const {
        Contents held;
        std::memcpy(static_cast<void*>(&held), contents.data(), sizeof(Contents));
        return held;
    }
    ShortNumeric numeric() const { return {read<__int128>(), detail}; }
    Json json() const { return {static_cast<JEntry>(detail), read<std::string_view>()}; }

    // Null unless the value, which is of variable length, is held as that kind.
    static const Cell* of(Datum value, Kind kind) {
        const auto* stored = DatumGetPointer(value);
        return VARATT_IS_EXTERNAL(stored) && reinterpret_cast<const uint8_t*>(stored)[1] == kind
                   ? reinterpret_cast<const Cell*>(stored)
                   : nullptr;
    }
};

static_assert(sizeof(Cell) >= StoredNumeric::kMostBytes);

// The server's form of any value of variable length. It is made in `room` if there is one and it
// fits, and otherwise in the current memory context.
Datum server_value(Datum value, Cell* room = nullptr);

}  // namespace multiselect
