#include "pg/batch/accumulators/transition.h"

extern "C" {
#include <utils/datum.h>
}

namespace multiselect {

Transition::Transition(Program& program, Compiler& compiler, AggState* node, int number)
    : evaluator_(program.evaluator()),
      node_(node),
      number_(number),
      data_(node->pertrans[number]),
      passed_(&program.all()),
      arguments_(make_array<const Step*>(items_of<TargetEntry>(call()->args).size())) {
    if (call()->aggfilter != nullptr) passed_ = &compiler.where(call()->aggfilter, *passed_);
    std::ranges::transform(
        items_of<TargetEntry>(call()->args), arguments_.begin(),
        [&](const TargetEntry* argument) { return &compiler.value(argument->expr, *passed_); });
}

Datum Transition::copy_into_group(Datum value) const {
    return in_context(node_->curaggcontext->ecxt_per_tuple_memory,
                      [&] { return datumCopy(value, data_.transtypeByVal, data_.transtypeLen); });
}

AggStatePerGroupData Transition::first_state() const {
    if (data_.initValueIsNull) return kNoState;
    return {copy_into_group(data_.initValue), false, false};
}

}  // namespace multiselect
