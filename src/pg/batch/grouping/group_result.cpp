#include "pg/batch/grouping/group_result.h"

extern "C" {
#include <utils/expandeddatum.h>
}

namespace multiselect {
namespace {

// A function must not change a state that another call shares.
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

// The arguments are the state, the direct arguments, and NULLs that only resolve types.
NullableDatum finalize(AggState* node, AggStatePerAggData& aggregate,
                       const AggStatePerTransData& transition, NullableDatum state) {
    if (!OidIsValid(aggregate.finalfn_oid)) return state;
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
    node->curperagg = &aggregate;
    const NullableDatum result = invoke(call, aggregate);
    node->curperagg = nullptr;
    return result;
}

}  // namespace

TupleTableSlot* group_result(AggState* node, GroupStates states, TupleTableSlot* columns) {
    ExprContext* output = node->ss.ps.ps_ExprContext;
    ResetExprContext(output);
    output->ecxt_outertuple = columns;
    in_context(output->ecxt_per_tuple_memory, [&] {
        for (int i = 0; i < node->numaggs; ++i) {
            AggStatePerAggData& aggregate = node->peragg[i];
            const AggStatePerTransData& transition = node->pertrans[aggregate.transno];
            const NullableDatum state = read_only(states[aggregate.transno], transition);
            const NullableDatum result = DO_AGGSPLIT_SKIPFINAL(node->aggsplit)
                                             ? serialize(aggregate, transition, state)
                                             : finalize(node, aggregate, transition, state);
            output->ecxt_aggvalues[i] = result.value;
            output->ecxt_aggnulls[i] = result.isnull;
        }
    });
    return ExecQual(node->ss.ps.qual, output) ? ExecProject(node->ss.ps.ps_ProjInfo) : nullptr;
}

}  // namespace multiselect
