// As many values as fit in memory are sorted, and become a tally. Those of the pieces are added up
// as they come, so that they never take much more than the result: values that repeat are soon one
// entry.
#include "pg/tally/build.h"

#include "core/funnelsort.h"
#include "core/kernels/integer_order.h"
#include "pg/selection/core_runner.h"
#include "pg/tally/tally.h"

namespace multiselect {
namespace {

// Each tally is more than twice the size of the one above it. So they take at most twice the
// largest, and an entry is merged O(log n) times.
class TallyStack {
  public:
    void push(Datum tally) {
        while (size_ > 0 &&
               2 * VARSIZE(DatumGetPointer(tally)) >= VARSIZE(DatumGetPointer(tallies_[size_ - 1])))
            tally = add_top(tally);
        tallies_[size_++] = tally;
    }

    Datum sum() {
        Datum tally = tallies_[--size_];
        while (size_ > 0) tally = add_top(tally);
        return tally;
    }

  private:
    Datum add_top(Datum tally) {
        const Datum top = tallies_[--size_];
        const Datum sum = add_tallies(top, tally);
        pfree(DatumGetPointer(top));
        pfree(DatumGetPointer(tally));
        return sum;
    }

    std::array<Datum, 32> tallies_{};
    size_t size_ = 0;
};

// An integer or a float becomes the tally's wider type.
void add_key(TallyWriter& writer, KeyKind kind, int64 key, int64 count) {
    const Datum value = kind == KeyKind::kFloat32
                            ? Float8GetDatum(DatumGetFloat4(value_of(kind, key)))
                        : kind >= KeyKind::kFloat64 ? value_of(kind, key)
                                                    : Int64GetDatum(key);
    writer.add(value, count);
    if (is_compact(kind)) pfree(DatumGetPointer(value));
}

template <std::integral Key>
void write_sorted(TallyWriter& writer, const ValueType& type, std::span<const Key> keys) {
    for (size_t begin = 0, end = 0; begin < keys.size(); begin = end) {
        while (end < keys.size() && keys[end] == keys[begin]) ++end;
        CHECK_FOR_INTERRUPTS();
        add_key(writer, type.key_kind(), keys[begin], static_cast<int64>(end - begin));
    }
}

void write_sorted(TallyWriter& writer, const ValueType& type, std::span<const WeightedKey> keys) {
    for (const auto [key, count] : keys) {
        CHECK_FOR_INTERRUPTS();
        add_key(writer, type.key_kind(), key, count);
    }
}

void write_sorted(TallyWriter& writer, const ValueType& type,
                  std::span<const RecordPointer> records) {
    for (RecordPointer record : records) {
        CHECK_FOR_INTERRUPTS();
        const auto add = [&](Datum value) {
            writer.add(value, count_in(record, type.weighting()));
        };
        type.oid() == NUMERICOID ? with_detoasted(type.value_in(record), add)
                                 : add(type.value_in(record));
    }
}

// Keys that lie close together, as most whole measurements do, need only be counted. Returns false
// for others.
template <class Value>
bool write_counted(TallyWriter& writer, const ValueType& type, std::span<Value> keys) {
    if constexpr (std::is_integral_v<Value>) {
        if (keys.empty()) return false;
        const auto [least, most] = std::ranges::minmax(keys);
        const uint64 range = static_cast<uint64>(most) - static_cast<uint64>(least);
        if (range >= std::min(keys.size(), tuning::kMostCountedKeys)) return false;
        const std::span<int64> counts = make_array<int64>(range + 1);
        std::ranges::fill(counts, 0);
        for (const Value key : keys) ++counts[static_cast<size_t>(key - least)];
        for (size_t i = 0; i < counts.size(); ++i) {
            if (counts[i] > 0)
                add_key(writer, type.key_kind(), least + static_cast<int64>(i), counts[i]);
        }
        pfree(counts.data());
        return true;
    }
    return false;
}

template <class Order, class Value = typename Order::Value>
Datum build(const Order& order, const Collected& collected, const TallyElement& element) {
    using Sort = funnel::Funnelsort<Order>;
    if (collected.values.bytes_on_disk() > 0) collected.memory.collected.spill_all();
    // Half is for the values and their sorting, and half for the copies of records.
    const size_t memory = collected.memory.available() / 2;
    const size_t capacity =
        std::clamp<size_t>(static_cast<size_t>(collected.values.size()), 1,
                           std::min(memory / (2 * sizeof(Value)), tuning::kMostTallyPiece));
    Workspace& workspace = collected.memory.workspace;
    funnel::Arena arena(
        workspace.borrow(funnel::Arena::bytes_for<Value>(capacity) + Sort::bytes_for(capacity)));
    const std::span<Value> piece = arena.take<Value>(capacity);
    Traffic unreported;
    RunStorage<Value> copies(0, std::is_pointer_v<Value> ? workspace.record_context() : nullptr,
                             memory, unreported);

    TallyStack tallies;
    size_t size = 0;
    size_t payload = 0;
    const auto finish_piece = [&] {
        TallyWriter writer(element);
        if (!write_counted(writer, collected.type, piece.first(size))) {
            Sort::sort(order, arena, piece.first(size));
            write_sorted(writer, collected.type, std::span<const Value>(piece.first(size)));
        }
        tallies.push(writer.finish());
        copies.forget();
        size = payload = 0;
    };
    StoredValues<Value>(collected.values, unreported).scan([&](std::span<const Value> values) {
        for (const Value value : values) {
            if (size == capacity || payload > memory) finish_piece();
            piece[size++] = copies.retain(value);
            payload += copies.payload_bytes(value);
        }
    });
    finish_piece();
    workspace.give_back(collected.memory.guaranteed());
    return tallies.sum();
}

}  // namespace

Datum build_tally(const Collected& collected, const TallyElement& element) {
    switch (collected.type.layout()) {
        case Layout::kNarrowKeys:
            return build(funnel::IntegerOrder<int32>(), collected, element);
        case Layout::kWideKeys:
            return build(funnel::IntegerOrder<int64>(), collected, element);
        case Layout::kKeyPairs:
            return build(WeightedKeyOrder(), collected, element);
        default:
            return build(RecordOrder(RecordLess{&collected.type}), collected, element);
    }
}

}  // namespace multiselect
