#include "pg/aggregates/call_site.h"

#include "pg/aggregates/call_analysis.h"
#include "pg/aggregates/wrapped_call.h"
#include "pg/tally/element.h"

extern "C" {
#include <utils/lsyscache.h>
}

namespace multiselect {

// The states of a site in one aggregate context.
class StateStore final : public CollectionStore {
  public:
    StateStore(CallSite& site, MemoryContext context, ValueType& type)
        : CollectionStore(site.node().budget(), context, type.layout(),
                          site.node().backing(type.layout())),
          site_(site),
          type_(type) {}

    CallSite& site() const { return site_; }
    ValueType& type() const { return type_; }
    const Request* latest_request() const {
        return is_following_context() ? latest_request_ : nullptr;
    }

    State& create_state(const Request& request) {
        if (!is_following_context()) {
            // The first state since a reset.
            if (site_.node().is_partial()) site_.node().watch_for_rescan();
            latest_request_ = &copy_request(request, context());
            follow_context();
        } else if (&request != latest_request_ && request != *latest_request_) {
            latest_request_ = &copy_request(request, context());
        }
        site_.node().limit_hashed_groups();
        return make_header<State>(*this, *latest_request_);
    }

  private:
    CallSite& site_;
    ValueType& type_;
    const Request* latest_request_ = nullptr;  // shared by the groups that ask for the same
};

CallSite& State::site() const {
    return static_cast<StateStore&>(values.store()).site();
}

Collected State::collected() {
    const auto& store = static_cast<StateStore&>(values.store());
    return {values, store.type(), store.site().node().selection_memory()};
}

namespace {

ValueType collected_type(FunctionCallInfo fcinfo, MemoryContext context, ArgumentTypes types,
                         CallForm form) {
    const Oid type =
        form.input == Input::kTally ? TallyElement::of_tally_type(types.value).type : types.value;
    // The call may have a collation only for the sake of its payload.
    const Oid collation = type_is_collatable(type) ? PG_GET_COLLATION() : InvalidOid;
    ValueType collected(context, type, order_of_call(fcinfo, type), collation, form.weighting);
    if (form.input == Input::kPayloadAndValue) collected.add_payload(types.payload);
    return collected;
}

// Not for the types that have keys, which take less room than any record.
bool is_worth_merging(Oid type) {
    type = getBaseType(type);
    return !get_typbyval(type) && type != NUMERICOID && type != INTERVALOID;
}

}  // namespace

CallSite::CallSite(FunctionCallInfo fcinfo, ExecutorNode& node, ArgumentTypes types, CallForm form)
    : node_(node),
      type_(collected_type(fcinfo, node.context(), types, form)),
      // A window's index takes over the collection as it is.
      compact_type_(node.is_window() ? nullptr : type_.compact_twin(node.context())),
      form_(form),
      sharing_calls_(node.is_window() ? 1 : node.calls_sharing_state(AggGetAggref(fcinfo))),
      selected_(node.create_selected_values()) {}

CallSite& CallSite::of_transition(FunctionCallInfo fcinfo, Input input) {
    if (fcinfo->flinfo->fn_extra != nullptr) {
        return *static_cast<CallSite*>(fcinfo->flinfo->fn_extra);
    }
    ExecutorNode& node = ExecutorNode::of(fcinfo);
    CallForm form = CallForm::of(fcinfo, input);
    const ArgumentTypes types{get_fn_expr_argtype(fcinfo->flinfo, form.value_index()),
                              get_fn_expr_argtype(fcinfo->flinfo, 1)};
    // Unless both are collatable, the call's collation can only have come from the key.
    if (input == Input::kPayloadAndValue && type_is_collatable(types.value) &&
        type_is_collatable(types.payload))
        check_collation_of_key(fcinfo);
    // mode() only counts. A text that repeats is then kept once, with its count as a weight.
    const bool only_counts = input == Input::kValue && serves_only_mode(fcinfo);
    if (only_counts && is_worth_merging(types.value)) form.weighting = Weighting::kInteger;
    auto* site = make<CallSite>(node.context(), fcinfo, node, types, form);
    if (only_counts) site->type_.distrust_keys();
    site->request_may_change_ = form.has_request() && !has_constant_request(fcinfo, form);
    if (input == Input::kValueAndWeight)
        site->weight_type_ = get_fn_expr_argtype(fcinfo->flinfo, 2);
    if (site->only_appends()) site->plain_key_kind_ = site->type_.key_kind();
    if (site->type_.has_costly_keys() && !node.is_window() && asks_for_little(fcinfo, form))
        site->type_.distrust_keys();
    fcinfo->flinfo->fn_extra = site;
    return *site;
}

CallSite& CallSite::of_combine(FunctionCallInfo fcinfo, CallForm form) {
    if (fcinfo->flinfo->fn_extra == nullptr) {
        ExecutorNode& node = ExecutorNode::of(fcinfo);
        const Aggref* call = AggGetAggref(fcinfo);
        if (call == nullptr) elog(ERROR, "combine function called in a window");
        const auto type_at = [&](int index) {
            return is_wrapped(fcinfo) ? get_fn_expr_argtype(fcinfo->flinfo, index)
                                      : list_nth_oid(call->aggargtypes,
                                                     list_length(call->aggdirectargs) + index - 1);
        };
        fcinfo->flinfo->fn_extra =
            make<CallSite>(node.context(), fcinfo, node,
                           ArgumentTypes{type_at(form.value_index()), type_at(1)}, form);
    }
    return *static_cast<CallSite*>(fcinfo->flinfo->fn_extra);
}

StateStore& CallSite::current_store(FunctionCallInfo fcinfo) {
    MemoryContext context = nullptr;
    AggCheckCallContext(fcinfo, &context);
    return store_for(context, first_type());
}

StateStore& CallSite::store_for(MemoryContext context, ValueType& type) {
    for (StateStore* store : items_of<StateStore>(stores_)) {
        if (store->context() == context && &store->type() == &type) return *store;
    }
    auto* store = make<StateStore>(node_.context(), *this, context, type);
    node_.add_store(*store);
    stores_ = in_context(node_.context(), [&] { return lappend(stores_, store); });
    return *store;
}

State& CallSite::create_state(FunctionCallInfo fcinfo) {
    StateStore& store = current_store(fcinfo);
    const NullableDatum* arguments = fcinfo->args + form_.request_index();
    const Request* latest = store.latest_request();
    if (latest != nullptr &&
        (!request_may_change_ || is_plainly_equal(*latest, arguments, form_.request))) {
        return store.create_state(*latest);
    }
    const Request& request = read_request(arguments, form_.request, true);
    if (form_.has_request())
        check_entries(request, form_.request, find_swapped_argument(fcinfo, form_));
    return store.create_state(request);
}

State& CallSite::create_state(FunctionCallInfo fcinfo, const Request& request) {
    return current_store(fcinfo).create_state(request);
}

State& CallSite::append(State& state, Datum value) {
    if (state.values.store().layout() != type_.layout()) {
        if (const Maybe<int64> key = compact_key_of(compact_type_->key_kind(), value)) {
            *static_cast<int64*>(state.values.append(sizeof(int64))) = *key;
            return state;
        }
    }
    State& fitting = with_records(state);
    if (form_.weighting == Weighting::kNone) {
        append_value(fitting.values, type_, value);
    } else {
        append_counting(type_, std::array{GroupValue{&fitting.values, value}});
    }
    return fitting;
}

State& CallSite::append(State& state, Datum value, NullableDatum payload) {
    if (state.values.store().layout() == Layout::kKeyPairs && !payload.isnull) {
        append_pair(state.values, {key_of(type_.key_kind(), value), payload.value});
        return state;
    }
    State& fitting = with_records(state);
    append_with_payload(fitting.values, type_, value, payload);
    return fitting;
}

State& CallSite::with_records(State& state) {
    if (state.values.store().layout() == type_.layout()) return state;
    State& successor =
        store_for(state.values.store().context(), type_).create_state(*state.request);
    move_to_records(state.collected(), successor.values, type_);
    return successor;
}

}  // namespace multiselect
