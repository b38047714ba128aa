// Tells when text can be handled as plain bytes, given the collation and the database's encoding.
// The fast forms in texts.cpp and comparisons.cpp depend on these tests.
#pragma once

#include "pg/server.h"

extern "C" {
#include <mb/pg_wchar.h>
#include <utils/lsyscache.h>
}

namespace multiselect {

inline bool only_equal_bytes_are_equal(Oid collation) {
    return OidIsValid(collation) && get_collation_isdeterministic(collation);
}

// Returns true if no byte has its high bit set. In every server encoding, each such byte is a whole
// character.
inline bool is_ascii(std::string_view bytes) {
    unsigned all = 0;
    for (const char byte : bytes) all |= static_cast<unsigned char>(byte);
    return !IS_HIGHBIT_SET(all);
}

// Returns true if, in the database's encoding, a bytewise search can only match whole characters.
// That is not so in EUC_JP, for example, where the second byte of one character and the first byte
// of the next may look like a third character.
inline bool can_search_bytes() {
    return pg_database_encoding_max_length() == 1 || GetDatabaseEncoding() == PG_UTF8;
}

}  // namespace multiselect
