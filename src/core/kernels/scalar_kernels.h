// The kernels for a processor without vectors.
#pragma once

#include <functional>

#include "core/kernels/integer_order.h"

namespace funnel {

template <class Key>
using ScalarOrder = ComparatorOrder<Key, std::less<>>;

template <class Key>
struct ScalarKernel {
    using Input = std::span<const Key>;

    static constexpr size_t kSmallSize = tuning::kScalarSmall;

    static void sort_small(std::span<Key> keys) { ScalarOrder<Key>().sort_small(keys); }

    static Input split(Input input, Splitter<Key> splitter, Cursor<Key>& low, Cursor<Key>& high) {
        return ScalarOrder<Key>().split(input, splitter, low, high);
    }

    static void merge(Input& left, Input& right, Cursor<Key>& output) {
        ScalarOrder<Key>().merge(left, right, output);
    }
};

template <class Kernel>
constexpr Kernels<typename Kernel::Input::value_type> kernels_of() {
    return {Kernel::kSmallSize, Kernel::sort_small, Kernel::split, Kernel::merge};
}

}  // namespace funnel
