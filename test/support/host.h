#pragma once

namespace testing_host {

// Called whenever the core polls, if set.
extern void (*on_poll)();

}  // namespace testing_host
