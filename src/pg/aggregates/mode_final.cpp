// The final function of the aggregate that stands in for mode().
#include "pg/aggregates/call_analysis.h"
#include "pg/aggregates/call_site.h"
#include "pg/selection/most_frequent.h"

// (state, NULL value)
SQL_FUNCTION(multiselect_mode_final) {
    using namespace multiselect;
    ExecutorNode::check_caller(fcinfo);
    State* state = state_argument(fcinfo);
    if (state == nullptr || state->size() == 0) PG_RETURN_NULL();
    CallSite& site = state->site();
    const Oid type = site.type().oid();
    if (site.node().is_window() || site.form().input != Input::kValue ||
        get_fn_expr_rettype(fcinfo->flinfo) != type) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("multiselect mode function cannot serve this aggregate"));
    }
    return most_frequent_value(state->collected(), order_of_call(fcinfo, type), PG_GET_COLLATION());
}
