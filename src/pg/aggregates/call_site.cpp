#include "pg/aggregates/call_site.h"

#include "pg/aggregates/call_analysis.h"

namespace multiselect {

// The states of a site in one aggregate context. The executor frees states by resetting that
// context, so the store lives elsewhere, and learns of the reset through a callback.
class StateStore final : public CollectionStore {
  public:
    StateStore(CallSite& site, MemoryContext context)
        : CollectionStore(site.node().budget(), context, site.type().layout(),
                          site.node().backing(site.type().layout())),
          site_(site) {
        on_reset_.func = [](void* argument) {
            auto& store = *static_cast<StateStore*>(argument);
            store.forget_collections();
            store.latest_request_ = nullptr;
        };
        on_reset_.arg = this;
    }

    CallSite& site() const { return site_; }
    const Request* latest_request() const { return latest_request_; }

    State& create_state(const Request& request) {
        if (latest_request_ == nullptr) {
            // The first state since a reset.
            close_files();
            if (site_.node().is_partial()) site_.node().watch_for_rescan();
            latest_request_ = &copy_request(request, context());
            MemoryContextRegisterResetCallback(context(), &on_reset_);
        } else if (&request != latest_request_ && request != *latest_request_) {
            latest_request_ = &copy_request(request, context());
        }
        return make_header<State>(*this, *latest_request_);
    }

  private:
    CallSite& site_;
    MemoryContextCallback on_reset_{};
    const Request* latest_request_ = nullptr;  // shared by the groups that ask for the same
};

CallSite& State::site() const {
    return static_cast<StateStore&>(values.store()).site();
}

CallSite::CallSite(FunctionCallInfo fcinfo, ExecutorNode& node, Oid value_type, Oid request_type)
    : node_(node),
      type_(node.context(), value_type, order_of_call(fcinfo, value_type), PG_GET_COLLATION()),
      request_type_(request_type),
      sharing_calls_(node.is_window() ? 1 : node.calls_sharing_state(AggGetAggref(fcinfo))),
      selected_(node.create_selected_values()) {}

CallSite& CallSite::of_transition(FunctionCallInfo fcinfo) {
    if (fcinfo->flinfo->fn_extra != nullptr) {
        return *static_cast<CallSite*>(fcinfo->flinfo->fn_extra);
    }
    ExecutorNode& node = ExecutorNode::of(fcinfo);
    const Oid request_type = PG_NARGS() > 2 ? get_fn_expr_argtype(fcinfo->flinfo, 2) : InvalidOid;
    auto* site = make<CallSite>(node.context(), fcinfo, node,
                                get_fn_expr_argtype(fcinfo->flinfo, 1), request_type);
    site->request_may_change_ = OidIsValid(request_type) && !has_constant_request(fcinfo);
    if (site->only_appends()) site->plain_key_kind_ = site->type_.key_kind();
    if (site->type_.has_costly_keys() && !node.is_window() &&
        asks_for_little(fcinfo, request_type)) {
        site->type_.distrust_keys();
    }
    fcinfo->flinfo->fn_extra = site;
    return *site;
}

CallSite& CallSite::of_combine(FunctionCallInfo fcinfo) {
    if (fcinfo->flinfo->fn_extra == nullptr) {
        ExecutorNode& node = ExecutorNode::of(fcinfo);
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

StateStore& CallSite::current_store(FunctionCallInfo fcinfo) {
    MemoryContext context = nullptr;
    AggCheckCallContext(fcinfo, &context);
    for (StateStore* store : items_of<StateStore>(stores_)) {
        if (store->context() == context) return *store;
    }
    auto* store = make<StateStore>(node_.context(), *this, context);
    node_.add_store(*store);
    stores_ = in_context(node_.context(), [&] { return lappend(stores_, store); });
    return *store;
}

State& CallSite::create_state(FunctionCallInfo fcinfo) {
    StateStore& store = current_store(fcinfo);
    if (!OidIsValid(request_type_)) return store.create_state(half_request());

    const Request* latest = store.latest_request();
    if (latest != nullptr &&
        (!request_may_change_ || is_plainly_equal(*latest, fcinfo->args[2], request_type_))) {
        return store.create_state(*latest);
    }
    const Request& request = read_request(fcinfo->args[2], request_type_, true);
    check_entries(request, request_type_, has_swapped_arguments(fcinfo));
    return store.create_state(request);
}

State& CallSite::create_state(FunctionCallInfo fcinfo, const Request& request) {
    return current_store(fcinfo).create_state(request);
}

}  // namespace multiselect
