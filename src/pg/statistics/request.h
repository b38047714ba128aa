// An aggregate's second argument: a rank or a fraction, or an array of either.
#pragma once

#include "pg/server.h"
#include "pg/statistics/request_format.h"

namespace multiselect {

constexpr uint32 kMostRequestEntries = 1'000'000;

// What median asks for.
const Request& half_request();

// From a value of type bigint, float8 or an array of either, into the current memory context. The
// entries are not checked, and nor is their number unless `limited`.
const Request& read_request(NullableDatum argument, Oid type, bool limited);

// Whether the argument is certain to be the same request. Cheaper than reading it.
bool is_plainly_equal(const Request& request, NullableDatum argument, Oid type);

const Request& copy_request(const Request& request, MemoryContext context);

inline double fraction_at(const Request& request, size_t i) {
    return std::bit_cast<double>(request.entries()[i]);
}

// The first that is NaN or outside [0, 1].
std::optional<double> find_bad_fraction(const Request& request);

// Raises the error for a rank of 0 or a bad fraction. `swapped` says that the call looks as if it
// had its arguments in the wrong order, which makes for a better hint.
void check_entries(const Request& request, Oid type, bool swapped);

[[noreturn]] void report_changed_request(const Request& first, const Request& other, Oid type,
                                         bool swapped);

}  // namespace multiselect
