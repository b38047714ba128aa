// std::optional for the loops over rows. That one is a union, which g++ keeps in memory and copies
// whole, and reading fields as one just after writing them stalls the processor.
#pragma once

#include <optional>

namespace multiselect {

template <class T>
class Maybe {
  public:
    Maybe(std::nullopt_t /*none*/ = std::nullopt) {}
    Maybe(const T& value) : value_(value), is_there_(true) {}

    explicit operator bool() const { return is_there_; }
    // Without a value, it is T{}.
    const T& operator*() const { return value_; }
    const T* operator->() const { return &value_; }

  private:
    T value_{};
    bool is_there_ = false;
};

}  // namespace multiselect
