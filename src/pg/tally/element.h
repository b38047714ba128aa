// All that differs between the four types of tally.
#pragma once

#include "pg/server.h"
#include "pg/tally/format.h"

namespace multiselect {

// Values that are passed by reference are made in the current memory context.
struct TallyElement {
    TallyKind kind;
    Oid type;
    const char* tally_name;
    int16 length;
    bool by_value;

    int (*compare)(Datum a, Datum b);
    PGFunction hash;  // with a seed; the same for equal values
    // Of two equal values: whether the first should stand for both. It is the one that says more.
    bool (*is_preferred)(Datum a, Datum b);
    // A long numeric's bytes go to `long_numeric`.
    Fields (*to_fields)(Datum value, bytea*& long_numeric);
    Datum (*from_entry)(const EntryDecoder& entry);
    PGFunction from_text;
    // Whatever the settings are, this loses nothing and reads back the same.
    char* (*to_text)(Datum value);

    static const TallyElement& of(TallyKind kind);
    // Null unless the type is a tally, or a domain over one.
    static const TallyElement* find_for_tally_type(Oid type);
    // Raises an error in the place of that null.
    static const TallyElement& of_tally_type(Oid type);
    // For values of a type that a tally can hold; otherwise null.
    static const TallyElement* for_values(Oid type);
};

}  // namespace multiselect
