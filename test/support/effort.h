// How much a test does: less with MULTISELECT_QUICK=1, more in `make test-long`.
#pragma once

#include <cstdlib>

inline bool is_long_run() {
    return std::getenv("MULTISELECT_LONG") != nullptr;
}

template <class T>
T by_effort(T quick, T usual, T long_run) {
    if (is_long_run()) return long_run;
    return std::getenv("MULTISELECT_QUICK") != nullptr ? quick : usual;
}
