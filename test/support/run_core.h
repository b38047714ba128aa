// Runs the core on vectors, in exactly the memory that it asks for.
#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "core/external/external_select.h"
#include "core/kernels/integer_order.h"
#include "support/inputs.h"

namespace support {

class Memory {
  public:
    explicit Memory(size_t size) : bytes_(new std::byte[size]), size_(size) {}
    funnel::Arena arena() const { return funnel::Arena({bytes_.get(), size_}); }

  private:
    std::unique_ptr<std::byte[]> bytes_;
    size_t size_;
};

template <class Order, class Value = typename Order::Value>
std::vector<Value> funnelselect(const Order& order, const std::vector<Value>& values,
                                const std::vector<Rank>& ranks, funnel::Trace* trace = nullptr) {
    using Funnelselect = funnel::Funnelselect<Order>;
    const auto n = static_cast<Rank>(values.size());
    const Memory memory(Funnelselect::bytes_for(n, ranks.size()));
    funnel::Trace ignored;
    Funnelselect selection(order, memory.arena(), n, ranks.size(),
                           trace != nullptr ? *trace : ignored);
    selection.add(values);
    // Appending checks that the answers come in order, and once each.
    std::vector<Value> answers;
    selection.select(funnel::Ranks(ranks), [&](size_t index, Value value) {
        if (index != answers.size()) std::abort();
        answers.push_back(value);
    });
    return answers;
}

// Storage in vectors, which counts what is read.
template <class Value>
class VectorStorage : public funnel::Storage<Value> {
  public:
    class Run final : public funnel::Run<Value> {
      public:
        using Visit = typename funnel::Run<Value>::Visit;

        explicit Run(VectorStorage& storage) : storage_(storage) {}

        Rank size() const override { return static_cast<Rank>(values_.size()); }
        size_t payload_bytes() const override { return payload_bytes_; }

        void append(std::span<const Value> values) override {
            values_.insert(values_.end(), values.begin(), values.end());
            for (const Value value : values) payload_bytes_ += storage_.payload_bytes(value);
        }

        void scan(Visit visit) override {
            constexpr size_t kBatch = 1000;
            storage_.values_read += values_.size();
            for (size_t i = 0; i < values_.size(); i += kBatch) {
                visit(std::span(values_).subspan(i, std::min(kBatch, values_.size() - i)));
            }
        }

        void scan_sample(Visit visit) override {
            constexpr size_t kStride = funnel::tuning::kSampleStride;
            for (size_t i = kStride / 2; i < values_.size(); i += kStride) visit({&values_[i], 1});
        }

      private:
        VectorStorage& storage_;
        std::vector<Value> values_;
        size_t payload_bytes_ = 0;
    };

    Run& create_run() override { return runs_.emplace_back(*this); }

    size_t values_read = 0;

  private:
    std::deque<Run> runs_;
};

template <class Order, class Value = typename Order::Value>
std::vector<Value> external_select(const Order& order, VectorStorage<Value>& storage,
                                   const std::vector<Value>& values, const std::vector<Rank>& ranks,
                                   size_t arena_bytes, funnel::ExternalTrace* trace = nullptr) {
    auto& input = storage.create_run();
    input.append(values);
    const Memory memory(arena_bytes);
    funnel::ExternalTrace ignored;
    std::vector<Value> answers(ranks.size());
    std::vector<int> reports(ranks.size());
    funnel::ExternalSelect<Order>(order, storage, trace != nullptr ? *trace : ignored)
        .select(memory.arena(), input, funnel::Ranks(ranks), [&](size_t index, Value value) {
            answers.at(index) = value;
            ++reports[index];
        });
    if (std::count(reports.begin(), reports.end(), 1) != std::ssize(ranks)) std::abort();
    return answers;
}

template <class Value, class Less>
auto order_by(Less less) {
    return funnel::ComparatorOrder<Value, Less>(less);
}

}  // namespace support
