#include "pg/batch/accumulators/exact_sum.h"

#include "pg/batch/expressions/forms/arguments.h"
#include "pg/batch/expressions/forms/numeric_scaling.h"

extern "C" {
#include <utils/fmgroids.h>
#include <utils/fmgrprotos.h>
}

namespace multiselect {
namespace {

// Both overloads of add_to return false, and leave `sum` unchanged, if the result would not fit.

bool add_to(int64& sum, int64 value) {
    int64 result = 0;
    if (__builtin_add_overflow(sum, value, &result)) return false;
    sum = result;
    return true;
}

// As in the server, a sum has the largest scale of its terms: 1.5 + 2.50 is 4.00.
bool add_to(ShortNumeric& sum, ShortNumeric value) {
    ShortNumeric result = sum;
    if (unlikely(result.scale != value.scale) && !align_scales(result, value)) return false;
    if (__builtin_add_overflow(result.digits, value.digits, &result.digits) ||
        result.magnitude() >= ten_to(kMostShortDigits))
        return false;
    sum = {result.digits, std::max(sum.scale, value.scale)};
    return true;
}

Datum datum_of(int64 number) {
    return Int64GetDatum(number);
}

Datum datum_of(ShortNumeric number) {
    return make_numeric(number);
}

template <class Number>
class ExactSum final : public Accumulator {
  public:
    ExactSum(const Transition& transition, PGFunction combine_function)
        : Accumulator(transition), combine_(combine_function) {
        const AggState* node = transition.node();
        for (const auto& aggregate : std::span(node->peragg, static_cast<size_t>(node->numaggs))) {
            const Oid function = aggregate.aggref->aggfnoid;
            needs_count_ |= aggregate.transno == transition.number() && function != F_SUM_NUMERIC &&
                            function != F_SUM_INT8;
        }
    }

    AggStatePerGroupData start() const override {
        MemoryContext groups = transition().node()->curaggcontext->ecxt_per_tuple_memory;
        return {PointerGetDatum(make<Group>(groups)), false, false};
    }
    size_t most_state_bytes() const override {
        return chunk_bytes(sizeof(Group)) + tuning::kInternalStateBytes;
    }
    bool makes_state_when_finished() const override { return true; }

  private:
    struct Group {
        Number sum{};
        int64 terms = 0;  // the number of rows that were added into `sum`
        // The server's `state` counts each sum that we pass it as one row. This is the number of
        // rows that its count therefore lacks, which matters to avg().
        int64 uncounted = 0;
        AggStatePerGroupData state = kNoState;
    };

    static Group& group_in(const AggStatePerGroupData& kept) {
        return *reinterpret_cast<Group*>(DatumGetPointer(kept.transValue));
    }

    [[gnu::flatten]] void add(Rows rows, Groups groups) override {
        const Column column = transition().column(0);
        const int number = transition().number();
        for (const Row row : rows) {
            if (column.nulls[row]) continue;
            Group& group = group_in(groups.states[row][number]);
            const Maybe<Number> value = read_argument<Number>(column.values[row]);
            if (likely(value && add_to(group.sum, *value))) {
                ++group.terms;
            } else {
                add_slowly(group, row);
            }
        }
    }

    // Handles a value that does not fit the running sum, by passing both to the server's state.
    // Addition is exact, so it does not matter in which order that state gets the terms.
    pg_noinline void add_slowly(Group& group, Row row) const {
        flush_sum(group);
        transition().call_for_row(row, group.state);
    }

    void give(AggStatePerGroupData& state, Number value) const {
        transition().function_arguments()[0] = {datum_of(value), false};
        transition().call_function(state);
    }

    void flush_sum(Group& group) const {
        if (group.terms == 0) return;
        give(group.state, std::exchange(group.sum, {}));
        group.uncounted += std::exchange(group.terms, 0) - 1;
    }

    // Adds `other` to `state` with the server's combine function, which creates `state` if it is
    // NULL. The two may be the same state, as that function copies the sum of `other` before
    // adding.
    void combine(AggStatePerGroupData& state, const AggStatePerGroupData& other) const {
        LOCAL_FCINFO(call, 2);
        InitFunctionCallInfoData(*call, nullptr, 2, InvalidOid,
                                 reinterpret_cast<Node*>(transition().node()), nullptr);
        call->args[0] = {state.transValue, state.transValueIsNull};
        call->args[1] = {other.transValue, false};
        state = {combine_(call), false, false};
    }

    // Raises the row count in `state` by `count`. The state's struct is private to the server's
    // numeric.c, so we add that many zeros. Combining a state of zeros with itself doubles its
    // count, so this takes only O(log count) calls.
    void add_zeros(AggStatePerGroupData& state, int64 count) const {
        for (; count % tuning::kZerosBeforeDoubling != 0; --count) give(state, {});
        if (count == 0) return;
        AggStatePerGroupData zeros = kNoState;
        give(zeros, {});
        for (; count > 0; count /= 2) {
            if (count % 2 != 0) combine(state, zeros);
            if (count > 1) combine(zeros, zeros);
        }
    }

    AggStatePerGroupData make_state(const AggStatePerGroupData& kept) override {
        Group copy = group_in(kept);
        if (!copy.state.transValueIsNull) {
            copy.state = kNoState;
            combine(copy.state, group_in(kept).state);
        }
        flush_sum(copy);
        if (needs_count_) add_zeros(copy.state, copy.uncounted);
        return copy.state;
    }

    PGFunction combine_;
    bool needs_count_ = false;
};

}  // namespace

Accumulator* make_exact_sum(const Transition& transition) {
    if (!transition.is_built_in()) return nullptr;
    switch (transition.data().transfn_oid) {
        case F_NUMERIC_AVG_ACCUM:
            return make<ExactSum<ShortNumeric>>(CurrentMemoryContext, transition,
                                                numeric_avg_combine);
        case F_INT8_AVG_ACCUM:
            return make<ExactSum<int64>>(CurrentMemoryContext, transition, int8_avg_combine);
        default:
            return nullptr;
    }
}

}  // namespace multiselect
