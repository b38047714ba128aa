// Queries that are large in one dimension, for the tests and for the benchmark of their growth.
#pragma once

#include "support/connection.h"

namespace support {

// `count` copies of `part`, each with its number from 1 in the place of #.
inline std::string repeated(const std::string& part, int count, const std::string& separator = "") {
    std::string text;
    for (int i = 1; i <= count; ++i)
        text += (i > 1 ? separator : "") + with(part, "#", std::to_string(i));
    return text;
}

// These read the columns s text and k int.

inline std::string case_with_arms(int count) {
    return "CASE s " + repeated("WHEN 'c#' THEN 'r#' ", count) + "END";
}

inline std::string or_with_terms(int count) {
    return repeated("(s = 'c#' AND k = #)", count, " OR ");
}

inline std::string nested_lists(int depth) {
    return repeated("CASE WHEN (", depth) + "k" +
           repeated(") IN (1, 2, 3) THEN 1 + # % 3 ELSE 9 END", depth);
}

}  // namespace support
