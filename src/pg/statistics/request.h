// What is asked about a group's values: a rank or a fraction, or an array of either; perhaps with
// the name of a method; or the two bounds of a trimmed mean.
#pragma once

#include "pg/server.h"
#include "pg/statistics/request_format.h"

namespace multiselect {

constexpr uint32 kMostRequestEntries = 1'000'000;

// The arguments in which a call has its request.
struct RequestForm {
    enum Entries : uint8_t { kNone, kRanks, kFractions };
    enum Second : uint8_t { kNoSecond, kMethod, kUpperBound };

    Entries entries = kNone;
    bool is_array = false;
    Second second = kNoSecond;

    // From their types, with InvalidOid for one that is not there. Raises an error for any others.
    static RequestForm of(Oid first, Oid second = InvalidOid);

    bool operator==(const RequestForm&) const = default;
};

// What median asks for.
const Request& half_request();

// Into the current memory context. The entries are not checked, and nor is their number unless
// `limited`. Two bounds become an array of two.
const Request& read_request(const NullableDatum* arguments, RequestForm form, bool limited);

// Whether the arguments are certain to be the same request. Cheaper than reading them.
bool is_plainly_equal(const Request& request, const NullableDatum* arguments, RequestForm form);

const Request& copy_request(const Request& request, MemoryContext context);

inline double fraction_at(const Request& request, size_t i) {
    return std::bit_cast<double>(request.entries()[i]);
}

// The first that is NaN or outside [0, 1].
std::optional<double> find_bad_fraction(const Request& request);

// Says which argument a call seems to have swapped with its request. That makes for a better hint.
enum class Swapped : uint8_t { kNone, kValue, kKey };

// Raises the error for a rank of 0, a bad fraction or crossed bounds.
void check_entries(const Request& request, RequestForm form, Swapped swapped);

[[noreturn]] void report_changed_request(const Request& first, const Request& other,
                                         RequestForm form, Swapped swapped);

}  // namespace multiselect
