// Which arguments an aggregate call has after its value.
#pragma once

#include "pg/statistics/request.h"
#include "pg/values/weights.h"

namespace multiselect {

// What a call collects from each row. A tally brings values with integer weights.
enum class Input : uint8_t { kValue, kValueAndWeight, kTally };

struct CallForm {
    Input input = Input::kValue;
    Weighting weighting = Weighting::kNone;
    RequestForm request;

    // Of a transition or final function: (state, value [, weight] [, request]).
    static CallForm of(FunctionCallInfo fcinfo, Input input) {
        const auto type_at = [&](int i) { return get_fn_expr_argtype(fcinfo->flinfo, i); };
        CallForm form{input, input == Input::kTally ? Weighting::kInteger : Weighting::kNone, {}};
        if (input == Input::kValueAndWeight) form.weighting = weighting_of(type_at(2));
        form.request =
            RequestForm::of(type_at(form.request_index()), type_at(form.request_index() + 1));
        return form;
    }

    // Among a transition function's arguments.
    int request_index() const { return input == Input::kValueAndWeight ? 3 : 2; }
    bool has_request() const { return request.entries != RequestForm::kNone; }

    bool operator==(const CallForm&) const = default;
};

}  // namespace multiselect
