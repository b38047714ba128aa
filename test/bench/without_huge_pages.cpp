// Runs a command, and all that it starts, without transparent huge pages.
#include <sys/prctl.h>
#include <unistd.h>

#include <cstdio>

int main(int argc, char** argv) {
    if (argc > 1 && prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0) execvp(argv[1], argv + 1);
    std::perror(argv[0]);
    return 1;
}
