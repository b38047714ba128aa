#include "pg/batch/expressions/forms/unpacked_values.h"

extern "C" {
#include <utils/builtins.h>
}

namespace multiselect {
namespace {

// Returns an aligned copy of `bytes`. A numeric inside a stored jsonb value may not be aligned as
// the server's functions require.
char* copy_of(std::string_view bytes) {
    return static_cast<char*>(std::memcpy(palloc(bytes.size()), bytes.data(), bytes.size()));
}

Datum text_of(Json json, Cell* room) {
    if (json.type == JENTRY_ISSTRING) return make_text(json.bytes, room);
    if (json.type != JENTRY_ISNUMERIC)
        return make_text(json.type == JENTRY_ISBOOL_TRUE ? "true" : "false", room);
    return make_text(
        DatumGetCString(DirectFunctionCall1(numeric_out, PointerGetDatum(copy_of(json.bytes)))),
        room);
}

Datum jsonb_of(Json json) {
    JsonbValue value{};
    const auto size = static_cast<int>(json.bytes.size());
    switch (json.type) {
        case JENTRY_ISSTRING:
            value.type = jbvString;
            value.val.string = {size, const_cast<char*>(json.bytes.data())};
            break;
        case JENTRY_ISNUMERIC:
            value.type = jbvNumeric;
            value.val.numeric = reinterpret_cast<Numeric>(copy_of(json.bytes));
            break;
        case JENTRY_ISCONTAINER:
            // Like a text, a jsonb value is just a varlena header followed by these bytes.
            return make_text(json.bytes, nullptr);
        case JENTRY_ISNULL:
            value.type = jbvNull;
            break;
        default:
            value.type = jbvBool;
            value.val.boolean = json.type == JENTRY_ISBOOL_TRUE;
    }
    return PointerGetDatum(JsonbValueToJsonb(&value));
}

}  // namespace

Datum materialize_value(Datum value, Cell* room) {
    if (const Cell* cell = Cell::of(value, Cell::kNumeric))
        return room != nullptr ? write_numeric(cell->numeric(), room)
                               : make_numeric(cell->numeric());
    if (const Cell* cell = Cell::of(value, Cell::kJsonText)) return text_of(cell->json(), room);
    if (const Cell* cell = Cell::of(value, Cell::kJson)) return jsonb_of(cell->json());
    return value;
}

}  // namespace multiselect
