#include "pg/batch/accumulators/in_place.h"

#include "pg/aggregates/executor_node.h"
#include "pg/aggregates/own_objects.h"
#include "pg/batch/accumulators/fast_transitions.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/datum.h>
#include <utils/fmgroids.h>
}

namespace multiselect {
namespace {

// For count(*) and count(x). There is no overflow check, as no scan returns 2^63 rows.
class Count final : public Accumulator {
  public:
    using Accumulator::Accumulator;

    size_t most_state_bytes() const override { return 0; }

  private:
    void add(Rows rows, Groups groups) override {
        const bool* nulls =
            transition().argument_count() == 0 ? nullptr : transition().column(0).nulls;
        const auto counts = [nulls](Row row) { return nulls == nullptr || !nulls[row]; };
        if (groups.is_one) {
            state_of(groups, rows.front()).transValue +=
                static_cast<Datum>(std::ranges::count_if(rows, counts));
            return;
        }
        const int number = transition().number();
        for (const Row row : rows) groups.states[row][number].transValue += counts(row);
    }
};

class InPlace final : public Accumulator {
  public:
    explicit InPlace(const Transition& transition)
        : Accumulator(transition), fast_(find_fast_transition(transition)) {}

    size_t most_state_bytes() const override {
        const AggStatePerTransData& data = transition().data();
        if (is_own_function(data.transfn_oid)) return ExecutorNode::most_state_bytes(data.aggref);
        if (data.aggtranstype == INTERNALOID) return tuning::kInternalStateBytes;
        if (data.transtypeByVal) return 0;
        return chunk_bytes(data.initValueIsNull
                               ? static_cast<size_t>(std::max<int>(0, data.transtypeLen))
                               : datumGetSize(data.initValue, false, data.transtypeLen));
    }

    bool is_slow() const override { return fast_ == nullptr; }

  private:
    void add(Rows rows, Groups groups) override {
        const auto call = [&](Row row) { transition().call_for_row(row, state_of(groups, row)); };
        run_transition(fast_, {transition(), groups.states, call}, rows);
    }

    FastTransition fast_;
};

}  // namespace

bool is_count(const Transition& transition) {
    const Oid function = transition.data().transfn_oid;
    return transition.is_built_in() && (function == F_INT8INC || function == F_INT8INC_ANY);
}

Accumulator& make_in_place(const Transition& transition) {
    if (is_count(transition)) return *make<Count>(CurrentMemoryContext, transition);
    return *make<InPlace>(CurrentMemoryContext, transition);
}

}  // namespace multiselect
