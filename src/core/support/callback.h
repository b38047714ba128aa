// A reference to a callable. Unlike std::function it owns nothing, so a longjmp may pass it.
#pragma once

#include <concepts>

namespace funnel {

template <class... Arguments>
class Callback {
  public:
    // `function` must outlive the callback.
    template <std::invocable<Arguments...> Function>
    Callback(const Function& function)
        : function_(&function), call_([](const void* erased, Arguments... arguments) {
              (*static_cast<const Function*>(erased))(arguments...);
          }) {}

    void operator()(Arguments... arguments) const { call_(function_, arguments...); }

  private:
    const void* function_;
    void (*call_)(const void*, Arguments...);
};

}  // namespace funnel
