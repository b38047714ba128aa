#include "pg/aggregates/wrapped_call.h"

#include "pg/aggregates/executor_node.h"
#include "pg/aggregates/own_objects.h"

extern "C" {
#include <catalog/pg_type.h>
#include <parser/parse_agg.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

struct WrappedFunction {
    const Aggref* wrapper;
    FmgrInfo info;
};

// In the current memory context.
WrappedFunction* describe(FunctionCallInfo fcinfo) {
    auto* function = make<WrappedFunction>(CurrentMemoryContext);
    function->wrapper = AggGetAggref(fcinfo);
    const Oid aggregate = wrapped_aggregate(function->wrapper);
    if (!OidIsValid(aggregate)) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("multiselect support function called without the types of its arguments"));
    }
    Oid* types = nullptr;
    int count = 0;
    const Oid result = get_func_signature(aggregate, &types, &count);
    if (IsPolymorphicType(types[0])) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("a polymorphic aggregate cannot be split between machines"));
    }
    Expr* expression = nullptr;
    build_aggregate_finalfn_expr(types, count + 1, INTERNALOID, result, PG_GET_COLLATION(),
                                 fcinfo->flinfo->fn_oid, &expression);
    fmgr_info(fcinfo->flinfo->fn_oid, &function->info);
    fmgr_info_set_expr(reinterpret_cast<Node*>(expression), &function->info);
    return function;
}

}  // namespace

Oid wrapped_aggregate(const Aggref* wrapper) {
    const Expr* first = wrapper != nullptr && wrapper->args != NIL
                            ? linitial_node(TargetEntry, wrapper->args)->expr
                            : nullptr;
    if (first != nullptr && IsA(first, Const)) {
        const auto* name = reinterpret_cast<const Const*>(first);
        const bool is_oid = name->consttype == OIDOID || name->consttype == REGPROCEDUREOID;
        if (is_oid && !name->constisnull && is_own_aggregate(DatumGetObjectId(name->constvalue)))
            return DatumGetObjectId(name->constvalue);
    }
    return InvalidOid;
}

void use_lasting_function_info(FunctionCallInfo fcinfo) {
    ExecutorNode& node = ExecutorNode::of(fcinfo);
    List*& functions = node.wrapped_functions();
    for (WrappedFunction* function : items_of<WrappedFunction>(functions)) {
        if (function->wrapper != AggGetAggref(fcinfo) ||
            function->info.fn_oid != fcinfo->flinfo->fn_oid)
            continue;
        fcinfo->flinfo = &function->info;
        return;
    }
    functions = in_context(node.context(), [&] { return lappend(functions, describe(fcinfo)); });
    fcinfo->flinfo = &static_cast<WrappedFunction*>(llast(functions))->info;
}

bool is_wrapped(FunctionCallInfo fcinfo) {
    return ExecutorNode::of(fcinfo).wrapped_functions() != NIL;
}

// Of the types that have aggregates of their own, only numeric is kept as such a pointer.
void detoast_arguments(FunctionCallInfo fcinfo) {
    if (!PG_ARGISNULL(1) && get_fn_expr_argtype(fcinfo->flinfo, 1) == NUMERICOID) {
        fcinfo->args[1].value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(PG_GETARG_DATUM(1)));
    }
}

}  // namespace multiselect
