#include "pg/batch/accumulators/accumulator.h"

#include "pg/aggregates/wrapped_call.h"
#include "pg/batch/accumulators/collector.h"
#include "pg/batch/accumulators/distinct_values.h"
#include "pg/batch/accumulators/exact_sum.h"
#include "pg/batch/accumulators/in_place.h"
#include "pg/batch/accumulators/replay.h"
#include "pg/batch/accumulators/state_size.h"

extern "C" {
#include <catalog/pg_aggregate.h>
}

namespace multiselect {

Accumulator& make_accumulator(Program& program, Compiler& compiler, AggState* node, int number) {
    const Transition transition(program, compiler, node, number);
    const Aggref* call = transition.call();
    if (call->aggdistinct != NIL) {
        if (distinct_argument(call) == nullptr)
            return *make<Replay>(CurrentMemoryContext, transition);
        return *make<DistinctValues>(CurrentMemoryContext, transition);
    }
    // This comes before the test for ORDER BY, which our own aggregates can ignore: their results
    // do not depend on the order of their input.
    if (Accumulator* collector = make_collector(transition)) return *collector;
    if (call->aggkind == AGGKIND_NORMAL && call->aggorder != NIL)
        return *make<Replay>(CurrentMemoryContext, transition);
    if (Accumulator* sum = make_exact_sum(transition)) return *sum;
    // States that grow could overflow the hash table, so their input is buffered instead. Without
    // GROUP BY there is only one state, which may grow just as it would in the server's plan. The
    // state of a Citus wrapper around one of our aggregates spills by itself.
    if (node->aggstrategy == AGG_HASHED && !OidIsValid(wrapped_aggregate(call))) {
        const StateSize size = size_of_state(call);
        if (size == StateSize::kGrowing) return *make<Replay>(CurrentMemoryContext, transition);
        if (size == StateSize::kOneValue)
            return *make<VarlenaMinMax>(CurrentMemoryContext, transition);
    }
    return make_in_place(transition);
}

}  // namespace multiselect
