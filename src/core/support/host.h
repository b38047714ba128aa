// What the core needs from the program around it.
//
// These functions, a comparator or a storage call may leave by longjmp. The core therefore owns
// nothing, throws nothing and keeps only trivially destructible objects on the stack.
#pragma once

namespace funnel::host {

// Called after each block of work, so that the program can cancel.
void poll();

// Called if an arena is smaller than the core asked for.
[[noreturn]] void out_of_arena();

}  // namespace funnel::host
