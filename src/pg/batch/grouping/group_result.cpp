#include "pg/batch/grouping/group_result.h"

extern "C" {
#include <utils/expandeddatum.h>
}

namespace multiselect {
namespace {

// Several aggregate calls may share a transition state, so a final function must not get a
// read-write pointer to an expanded object.
NullableDatum read_only(const AggStatePerGroupData& state, const AggStatePerTransData& transition) {
    return {MakeExpandedObjectReadOnly(state.transValue, state.transValueIsNull,
                                       transition.transtypeLen),
            state.transValueIsNull};
}

NullableDatum invoke(FunctionCallInfo call, const AggStatePerAggData& aggregate) {
    const auto is_null = [](NullableDatum argument) { return argument.isnull; };
    if (call->flinfo->fn_strict && std::any_of(call->args, call->args + call->nargs, is_null))
        return {0, true};
    call->isnull = false;
    const Datum result = FunctionCallInvoke(call);
    return {MakeExpandedObjectReadOnly(result, call->isnull, aggregate.resulttypeLen),
            call->isnull};
}

NullableDatum serialize(const AggStatePerAggData& aggregate, const AggStatePerTransData& transition,
                        NullableDatum state) {
    if (!OidIsValid(transition.serialfn_oid)) return state;
    transition.serialfn_fcinfo->args[0] = state;
    return invoke(transition.serialfn_fcinfo, aggregate);
}

// Calls the final function, if there is one. Its arguments are the transition state, the direct
// arguments of an ordered-set aggregate, and NULLs for FINALFUNC_EXTRA, which serve only to resolve
// polymorphic types.
NullableDatum finalize(AggState* node, AggStatePerAggData& aggregate,
                       const AggStatePerTransData& transition, NullableDatum state) {
    LOCAL_FCINFO(call, FUNC_MAX_ARGS);
    InitFunctionCallInfoData(*call, &aggregate.finalfn, static_cast<short>(aggregate.numFinalArgs),
                             transition.aggCollation, reinterpret_cast<Node*>(node), nullptr);
    std::fill_n(call->args, aggregate.numFinalArgs, NullableDatum{0, true});
    NullableDatum* argument = call->args;
    *argument = state;
    for (ExprState* direct : items_of<ExprState>(aggregate.aggdirectargs)) {
        ++argument;
        argument->value = ExecEvalExpr(direct, node->ss.ps.ps_ExprContext, &argument->isnull);
    }
    // The server evaluates the direct arguments even without a final function, for their errors and
    // side effects.
    if (!OidIsValid(aggregate.finalfn_oid)) return state;
    node->curperagg = &aggregate;
    const NullableDatum result = invoke(call, aggregate);
    node->curperagg = nullptr;
    return result;
}

}  // namespace

GroupResult::GroupResult(AggState* node, std::span<Accumulator* const> accumulators)
    : node_(node), accumulators_(accumulators) {
    if (std::ranges::none_of(accumulators, &Accumulator::makes_state_when_finished)) return;
    late_context_ = CreateExprContext(node->ss.ps.state);
    finished_ = make_array<AggStatePerGroupData>(static_cast<size_t>(node->numtrans)).data();
}

// ReScanExprContext also runs the callbacks that aggregates have set with AggRegisterCallback.
void GroupResult::forget() {
    if (late_context_ != nullptr) ReScanExprContext(late_context_);
}

GroupStates GroupResult::finish_states(GroupStates states) {
    forget();
    ExprContext* usual = std::exchange(node_->curaggcontext, late_context_);
    for (size_t i = 0; i < accumulators_.size(); ++i) {
        Accumulator& accumulator = *accumulators_[i];
        finished_[i] =
            accumulator.makes_state_when_finished() ? accumulator.finish(states[i]) : states[i];
    }
    node_->curaggcontext = usual;
    return finished_;
}

TupleTableSlot* GroupResult::of(GroupStates states, TupleTableSlot* columns) {
    ExprContext* output = node_->ss.ps.ps_ExprContext;
    ResetExprContext(output);
    output->ecxt_outertuple = columns;
    in_context(output->ecxt_per_tuple_memory, [&] {
        if (late_context_ != nullptr) states = finish_states(states);
        ExprContext* usual = node_->curaggcontext;
        for (int i = 0; i < node_->numaggs; ++i) {
            AggStatePerAggData& aggregate = node_->peragg[i];
            const AggStatePerTransData& transition = node_->pertrans[aggregate.transno];
            if (accumulators_[static_cast<size_t>(aggregate.transno)]->makes_state_when_finished())
                node_->curaggcontext = late_context_;
            const NullableDatum state = read_only(states[aggregate.transno], transition);
            const NullableDatum result = DO_AGGSPLIT_SKIPFINAL(node_->aggsplit)
                                             ? serialize(aggregate, transition, state)
                                             : finalize(node_, aggregate, transition, state);
            node_->curaggcontext = usual;
            output->ecxt_aggvalues[i] = result.value;
            output->ecxt_aggnulls[i] = result.isnull;
        }
    });
    return ExecQual(node_->ss.ps.qual, output) ? ExecProject(node_->ss.ps.ps_ProjInfo) : nullptr;
}

}  // namespace multiselect
