// The final functions of the aggregates that stand in for percentile_disc and percentile_cont.
//
// They are ordered-set aggregates like the built-ins, so the executor evaluates the fraction just
// as it does for those: once for each group, even an empty one.
#include "pg/aggregates/final_call.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_proc.h>
#include <executor/executor.h>
#include <executor/nodeAgg.h>
#include <nodes/nodeFuncs.h>
#include <utils/lsyscache.h>

PGDLLEXPORT Datum multiselect_percentile_disc_final(PG_FUNCTION_ARGS);
PGDLLEXPORT Datum multiselect_percentile_cont_final(PG_FUNCTION_ARGS);
}

namespace multiselect {
namespace {

// Whether anyone could tell that the expression is evaluated twice.
bool may_have_effects(Node* node, void* /*context*/) {
    if (node == nullptr) return false;
    const auto is_suspect = [](Oid function, void*) {
        return function >= FirstUnpinnedObjectId ||
               func_volatile(function) != PROVOLATILE_IMMUTABLE;
    };
    return IsA(node, SubPlan) || IsA(node, CoerceToDomain) ||
           check_functions_in_node(node, is_suspect, nullptr) ||
           expression_tree_walker(node, as_walker(may_have_effects), nullptr);
}

bool cannot_fail(Node* node) {
    return IsA(node, Const) || IsA(node, Var) ||
           (IsA(node, Param) && castNode(Param, node)->paramkind == PARAM_EXTERN);
}

const Statistic& make_for_site(MakeStatistic make_statistic, CallSite& site) {
    return make_statistic({site.type(), site.type().descending(), site.node().context()});
}

// The calls that share the state with this one and are finalized after it. Evaluating their
// fractions early lets one selection serve all.
class LaterCalls {
  public:
    LaterCalls(AggState* node, CallSite& site) : node_(node) {
        const AggStatePerAggData* own = node->curperagg;
        calls_ =
            make_array<Call>(static_cast<size_t>(node->numaggs), node->ss.ps.state->es_query_cxt);
        size_t count = 0;
        bool skipped = false;
        for (const AggStatePerAggData* other = own + 1; other < node->peragg + node->numaggs;
             ++other) {
            const PGFunction function = other->finalfn.fn_addr;
            const bool discrete = function == multiselect_percentile_disc_final;
            const bool shares = other->transno == own->transno &&
                                list_length(other->aggdirectargs) == 1 &&
                                (discrete || function == multiselect_percentile_cont_final);
            auto* fraction =
                shares ? static_cast<Node*>(linitial(other->aggref->aggdirectargs)) : nullptr;
            // An error in the fraction must not come before that of a call that we have skipped.
            if (!shares ||
                (skipped ? !cannot_fail(fraction) : may_have_effects(fraction, nullptr))) {
                skipped = true;
                complete_ = complete_ && other->transno != own->transno;
                continue;
            }
            calls_[count++] = {
                &make_for_site(discrete ? make_discrete_quantile : make_builtin_continuous_quantile,
                               site),
                static_cast<ExprState*>(linitial(other->aggdirectargs)),
                RequestForm::of(getBaseType(exprType(fraction)))};
        }
        calls_ = calls_.first(count);
    }

    // Whether `wanted` speaks for all of them.
    bool complete() const { return complete_; }

    std::span<const Wanted> wanted() const {
        const std::span<Wanted> asked = make_array<Wanted>(calls_.size());
        size_t count = 0;
        for (const Call& call : calls_) {
            NullableDatum fraction{};
            fraction.value =
                ExecEvalExpr(call.fraction, node_->ss.ps.ps_ExprContext, &fraction.isnull);
            const Request& request = read_request(&fraction, call.form, false);
            // That call will raise its error when its turn comes, and nothing after it runs.
            if (find_bad_fraction(request)) break;
            asked[count++] = {call.statistic, &request};
        }
        return asked.first(count);
    }

  private:
    struct Call {
        const Statistic* statistic;
        ExprState* fraction;
        RequestForm form;
    };

    AggState* node_;
    std::span<Call> calls_;
    bool complete_ = true;
};

struct Cache {
    RequestForm form;
    // Both from the first group with values on.
    FinalCall* call = nullptr;
    LaterCalls* later_calls = nullptr;
};

Cache& cache_of(FunctionCallInfo fcinfo) {
    if (fcinfo->flinfo->fn_extra == nullptr) {
        const ExecutorNode& node = ExecutorNode::of(fcinfo);
        const Aggref* call = AggGetAggref(fcinfo);
        if (call == nullptr || call->aggkind != AGGKIND_ORDERED_SET) {
            ereport(
                ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("multiselect percentile function called outside an ordered-set aggregate"));
        }
        fcinfo->flinfo->fn_extra = make<Cache>(
            node.context(), Cache{RequestForm::of(get_fn_expr_argtype(fcinfo->flinfo, 1))});
    }
    return *static_cast<Cache*>(fcinfo->flinfo->fn_extra);
}

// (state, fraction, NULL value)
Datum finish(FunctionCallInfo fcinfo, MakeStatistic make_statistic) {
    Cache& cache = cache_of(fcinfo);
    State* state = state_argument(fcinfo);
    const bool has_values = state != nullptr && state->size() > 0;
    // The built-ins check a single fraction even without values, but not an array.
    if (PG_ARGISNULL(1) || (!has_values && cache.form.is_array)) PG_RETURN_NULL();
    const Request& request = read_request(&fcinfo->args[1], cache.form, false);
    if (const std::optional<double> bad = find_bad_fraction(request)) {
        // Word for word, and in the server's language: clients may match on it.
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                errmsg("percentile value %g is not between 0 and 1", *bad));
    }
    if (!has_values) PG_RETURN_NULL();

    if (cache.call == nullptr) {
        CallSite& site = state->site();
        MemoryContext context = site.node().context();
        cache.call =
            make<FinalCall>(context, fcinfo, site, make_for_site(make_statistic, site), request);
        cache.later_calls = make<LaterCalls>(context, castNode(AggState, fcinfo->context), site);
    }
    if (!cache.call->is_prepared(*state, request)) {
        cache.call->prepare(*state, request, cache.later_calls->complete(),
                            cache.later_calls->wanted());
    }
    return cache.call->result(*state, request).value;
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_percentile_disc_final) {
    return multiselect::finish(fcinfo, multiselect::make_discrete_quantile);
}

SQL_FUNCTION(multiselect_percentile_cont_final) {
    return multiselect::finish(fcinfo, multiselect::make_builtin_continuous_quantile);
}
