// What one final function asks of a state: which ranks its request means, and how the values there
// become its result.
#pragma once

#include "pg/interpolation.h"
#include "pg/request.h"
#include "pg/server.h"
#include "pg/state.h"

namespace multiselect {

enum class Method : uint8_t { kRank, kDiscrete, kContinuous, kBuiltinDiscrete, kBuiltinContinuous };

struct Question {
    Method method;
    const Interpolation* interpolation;  // for the continuous methods
    const Request* request;

    // Raises an error if the method does not apply to the type.
    static Question ask(Method method, const ValueType& type, const Request& request);

    // None if the answer to entry i is NULL.
    std::optional<Position> position(size_t i, Rank n) const;
};

// Cached by a final function.
class Answerer {
  public:
    // Raises an error if the final function is declared to return anything but what we build.
    Answerer(FunctionCallInfo fcinfo, CallSite& site, const Question& question);

    // Whether the values that the question needs are at hand. The state must not be empty.
    bool is_prepared(const State& state, const Question& question) const;
    // Makes it so, also for the other questions.
    void prepare(State& state, const Question& question, std::span<const Question> others = {});
    // Requires is_prepared.
    NullableDatum answer(const State& state, const Question& question);

  private:
    void select(State& state, const Question& question, std::span<const Question> others);
    // Not a copy: an interpolated value lasts only until the next call.
    NullableDatum answer_entry(const State& state, const Question& question, size_t i);
    Datum value_at(const State& state, Rank rank);
    Rank ascending(Rank rank, Rank n) const;

    CallSite& site_;
    Oid element_type_;
    int16 length_ = 0;
    bool by_value_ = false;
    char alignment_ = 0;
    MemoryContext scratch_;
    bool sole_reader_;  // no final function will see a state after this one has
};

}  // namespace multiselect
