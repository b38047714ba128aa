// What every final function does: has the ranks of its statistic selected, and builds the result.
#pragma once

#include "pg/aggregates/call_site.h"
#include "pg/statistics/statistic.h"

namespace multiselect {

// A statistic and its request, whose ranks a selection should include.
struct Wanted {
    const Statistic* statistic;
    const Request* request;
};

// Cached by a final function.
class FinalCall {
  public:
    // Raises an error if the function is declared to return anything but what the statistic builds.
    FinalCall(FunctionCallInfo fcinfo, CallSite& site, const Statistic& statistic,
              const Request& request);

    // Whether the values that the request needs are at hand. The state must not be empty.
    bool is_prepared(const State& state, const Request& request) const;
    // Makes it so, also for other calls. `last` says that no call but these will read the state.
    void prepare(State& state, const Request& request, bool last,
                 std::span<const Wanted> others = {});
    // Requires is_prepared.
    NullableDatum result(State& state, const Request& request) const;

  private:
    // Only an index of tallies can list its values.
    bool can_use_index() const {
        const Input input = site_.form().input;
        return input == Input::kTally || (input == Input::kValue && !statistic_.reads_all_values());
    }

    CallSite& site_;
    const Statistic& statistic_;
};

}  // namespace multiselect
