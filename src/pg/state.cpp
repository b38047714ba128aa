#include "pg/state.h"

extern "C" {
#include <catalog/pg_aggregate.h>
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
}

namespace multiselect {
namespace {

// Parameters count: they change only with a rescan, which starts new states.
bool is_constant_during_scan(void* expression) {
    auto* node = static_cast<Node*>(expression);
    return !contain_var_clause(node) && !contain_subplans(node) && !contain_mutable_functions(node);
}

bool has_constant_request(FunctionCallInfo fcinfo) {
    if (const Aggref* call = AggGetAggref(fcinfo)) {
        return is_constant_during_scan(lsecond_node(TargetEntry, call->args)->expr);
    }
    // A window node does not say which of its calls this is, so all must qualify.
    const List* calls = castNode(WindowAggState, fcinfo->context)->funcs;
    for (const auto* call_state : items_of<WindowFuncExprState>(calls)) {
        const WindowFunc* call = call_state->wfunc;
        if (call->winagg && list_length(call->args) == 2 &&
            !is_constant_during_scan(lsecond(call->args))) {
            return false;
        }
    }
    return true;
}

// Judged by the first row, or by the look of a direct argument. Only speed depends on it.
bool asks_for_little(FunctionCallInfo fcinfo, Oid request_type) {
    NullableDatum request = PG_NARGS() > 2 ? fcinfo->args[2] : NullableDatum{0, true};
    if (const List* direct = AggGetAggref(fcinfo)->aggdirectargs; direct != NIL) {
        auto* fraction = static_cast<Node*>(linitial(direct));
        request_type = exprType(fraction);
        if (request_type != FLOAT8ARRAYOID || !IsA(fraction, Const)) {
            return request_type == FLOAT8OID;
        }
        request = {castNode(Const, fraction)->constvalue, castNode(Const, fraction)->constisnull};
    }
    return read_request(request, request_type, false).count <= tuning::kMostEntriesWithoutSortKeys;
}

// WITHIN GROUP names an order. Other calls use the type's own.
Oid order_of_call(FunctionCallInfo fcinfo, Oid type) {
    const Aggref* call = AggGetAggref(fcinfo);
    if (call == nullptr || !AGGKIND_IS_ORDERED_SET(call->aggkind)) return default_order(type);
    if (call->aggorder == NIL) elog(ERROR, "ordered-set aggregate has lost its order");
    return linitial_node(SortGroupClause, call->aggorder)->sortop;
}

}  // namespace

// The states of a site in one aggregate context. It outlives them, and learns when they are gone.
class CallSite::GroupPool : public Pool {
  public:
    GroupPool(CallSite& site, MemoryContext context)
        : Pool(site.node_.budget(), context, site.type_.layout(),
               site.node_.backing(site.type_.layout())),
          site_(site) {
        on_reset_.func = [](void* argument) {
            auto& pool = *static_cast<GroupPool*>(argument);
            pool.forget_collections();
            pool.latest_request_ = nullptr;
        };
        on_reset_.arg = this;
    }

    CallSite& site() const { return site_; }
    const Request* latest_request() const { return latest_request_; }

    State& create_state(const Request& request) {
        if (latest_request_ == nullptr) {
            // The first state since a reset.
            close_files();
            latest_request_ = &copy_request(request, context());
            MemoryContextRegisterResetCallback(context(), &on_reset_);
        } else if (&request != latest_request_ && request != *latest_request_) {
            latest_request_ = &copy_request(request, context());
        }
        return *make<State>(context(), *this, *latest_request_);
    }

  private:
    CallSite& site_;
    MemoryContextCallback on_reset_{};
    const Request* latest_request_ = nullptr;  // shared by the groups that ask for the same
};

CallSite& State::site() const {
    return static_cast<CallSite::GroupPool&>(values.pool()).site();
}

CallSite::CallSite(FunctionCallInfo fcinfo, PlanNode& node, Oid value_type, Oid request_type)
    : node_(node),
      type_(node.context(), value_type, order_of_call(fcinfo, value_type), PG_GET_COLLATION()),
      request_type_(request_type) {
    selected_.context =
        AllocSetContextCreate(node.context(), "multiselect answers", ALLOCSET_DEFAULT_SIZES);
}

CallSite& CallSite::of_transition(FunctionCallInfo fcinfo) {
    if (fcinfo->flinfo->fn_extra != nullptr) {
        return *static_cast<CallSite*>(fcinfo->flinfo->fn_extra);
    }
    PlanNode& node = PlanNode::of(fcinfo);
    const Oid request_type = PG_NARGS() > 2 ? get_fn_expr_argtype(fcinfo->flinfo, 2) : InvalidOid;
    auto* site = make<CallSite>(node.context(), fcinfo, node,
                                get_fn_expr_argtype(fcinfo->flinfo, 1), request_type);
    site->request_may_change_ = OidIsValid(request_type) && !has_constant_request(fcinfo);
    if (!site->request_may_change_ && !node.is_window()) {
        site->plain_key_kind_ = site->type_.key_kind();
    }
    if (site->type_.has_costly_keys() && !node.is_window() &&
        asks_for_little(fcinfo, request_type)) {
        site->type_.distrust_keys();
    }
    fcinfo->flinfo->fn_extra = site;
    return *site;
}

CallSite& CallSite::of_combine(FunctionCallInfo fcinfo) {
    if (fcinfo->flinfo->fn_extra == nullptr) {
        PlanNode& node = PlanNode::of(fcinfo);
        const Aggref* call = AggGetAggref(fcinfo);
        if (call == nullptr) elog(ERROR, "combine function called in a window");
        const List* types = call->aggargtypes;
        const int value = list_length(call->aggdirectargs);
        const Oid request_type =
            value + 1 < list_length(types) ? list_nth_oid(types, value + 1) : InvalidOid;
        fcinfo->flinfo->fn_extra =
            make<CallSite>(node.context(), fcinfo, node, list_nth_oid(types, value), request_type);
    }
    return *static_cast<CallSite*>(fcinfo->flinfo->fn_extra);
}

CallSite::GroupPool& CallSite::current_pool(FunctionCallInfo fcinfo) {
    MemoryContext context = nullptr;
    AggCheckCallContext(fcinfo, &context);
    for (GroupPool* pool : items_of<GroupPool>(pools_)) {
        if (pool->context() == context) return *pool;
    }
    auto* pool = make<GroupPool>(node_.context(), *this, context);
    node_.add_pool(*pool);
    pools_ = in_context(node_.context(), [&] { return lappend(pools_, pool); });
    return *pool;
}

State& CallSite::create_state(FunctionCallInfo fcinfo) {
    GroupPool& pool = current_pool(fcinfo);
    if (!OidIsValid(request_type_)) return pool.create_state(half_request());

    const Request* latest = pool.latest_request();
    if (latest != nullptr &&
        (!request_may_change_ || is_plainly_equal(*latest, fcinfo->args[2], request_type_))) {
        return pool.create_state(*latest);
    }
    const Request& request = read_request(fcinfo->args[2], request_type_, true);
    check_entries(request, request_type_);
    return pool.create_state(request);
}

State& CallSite::create_state(FunctionCallInfo fcinfo, const Request& request) {
    return current_pool(fcinfo).create_state(request);
}

}  // namespace multiselect
