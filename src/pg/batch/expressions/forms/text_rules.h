// What the forms for text may assume of the collation and the database's encoding.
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

// In every encoding that a database can have, such a byte is a whole character.
inline bool is_ascii(std::string_view bytes) {
    unsigned all = 0;
    for (const char byte : bytes) all |= static_cast<unsigned char>(byte);
    return !IS_HIGHBIT_SET(all);
}

// Whether a search for any text finds only whole characters. In EUC_JP, the second byte of one
// character and the first of the next may look like a third.
inline bool can_search_bytes() {
    return pg_database_encoding_max_length() == 1 || GetDatabaseEncoding() == PG_UTF8;
}

}  // namespace multiselect
