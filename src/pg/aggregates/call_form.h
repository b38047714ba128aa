// Which arguments an aggregate call has after its value.
#pragma once

#include "pg/statistics/request.h"
#include "pg/values/weights.h"

namespace multiselect {

struct CallForm {
    Weighting weighting = Weighting::kNone;
    RequestForm request;

    // Of a transition or final function: (state, value [, weight] [, request]).
    static CallForm of(FunctionCallInfo fcinfo, bool weighted) {
        const auto type_at = [&](int i) {
            return i < PG_NARGS() ? get_fn_expr_argtype(fcinfo->flinfo, i) : InvalidOid;
        };
        const int first = weighted ? 3 : 2;
        return {weighted ? weighting_of(type_at(2)) : Weighting::kNone,
                RequestForm::of(type_at(first), type_at(first + 1))};
    }

    // Among a transition function's arguments.
    int request_index() const { return weighting == Weighting::kNone ? 2 : 3; }
    bool has_request() const { return request.entries != RequestForm::kNone; }

    bool operator==(const CallForm&) const = default;
};

}  // namespace multiselect
