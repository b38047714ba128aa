// Which arguments an aggregate call has after its value.
#pragma once

#include "pg/statistics/request.h"
#include "pg/values/weights.h"

namespace multiselect {

// What a call collects from each row. A tally brings values with integer weights. The payload
// is what quantile_by returns; SQL calls it the value, and what it is ordered by the key.
enum class Input : uint8_t { kValue, kValueAndWeight, kTally, kPayloadAndValue };

struct CallForm {
    Input input = Input::kValue;
    Weighting weighting = Weighting::kNone;
    RequestForm request;

    // Of a transition or final function: (state, [payload,] value [, weight] [, request]).
    static CallForm of(FunctionCallInfo fcinfo, Input input) {
        const auto type_at = [&](int i) { return get_fn_expr_argtype(fcinfo->flinfo, i); };
        CallForm form{input, input == Input::kTally ? Weighting::kInteger : Weighting::kNone, {}};
        if (input == Input::kValueAndWeight) form.weighting = weighting_of(type_at(2));
        form.request =
            RequestForm::of(type_at(form.request_index()), type_at(form.request_index() + 1));
        return form;
    }

    // Among a transition function's arguments.
    int value_index() const { return input == Input::kPayloadAndValue ? 2 : 1; }
    int request_index() const { return value_index() + (input == Input::kValueAndWeight ? 2 : 1); }
    bool has_request() const { return request.entries != RequestForm::kNone; }

    bool operator==(const CallForm&) const = default;
};

}  // namespace multiselect
