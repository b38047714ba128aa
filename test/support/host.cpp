// The core's host, for programs that run it outside PostgreSQL.
#include "support/host.h"

#include <cstdio>
#include <cstdlib>

#include "core/support/host.h"

void (*testing_host::on_poll)() = nullptr;

void funnel::host::poll() {
    if (testing_host::on_poll != nullptr) testing_host::on_poll();
}

void funnel::host::out_of_arena() {
    std::fputs("the core needed more memory than it had asked for\n", stderr);
    std::abort();
}
