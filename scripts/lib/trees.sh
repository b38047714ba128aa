# shellcheck shell=bash
# Debian trees made by debootstrap, in which commands run as root. Sourced by the scripts.
# TREES is where they are kept, and MIRROR replaces debootstrap's default.

trees=${TREES:-$PWD/build/trees}

# Leaves an untouched tree of the suite in $trees/SUITE, once.
need_tree() {
    local suite=$1
    [ ! -e "$trees/$suite.done" ] || return 0
    need_packages debootstrap
    echo "Bootstrapping Debian $suite" >&2
    as_root rm -rf "${trees:?}/$suite"
    mkdir -p "$trees"
    # The script for sid serves suites that this debootstrap has not heard of.
    as_root debootstrap --variant=minbase "$suite" "$trees/$suite" "${MIRROR:-}" sid >/dev/null
    # Packages must not start servers.
    printf '#!/bin/sh\nexit 101\n' | as_root install /dev/stdin "$trees/$suite/usr/sbin/policy-rc.d"
    touch "$trees/$suite.done"
}

# Usage: copy_tree SUITE NAME
copy_tree() {
    need_tree "$1"
    as_root rm -rf "${trees:?}/$2"
    as_root cp -a "$trees/$1" "$trees/$2"
}

# Usage: clone_into NAME. Puts the committed state of the project at /multiselect.
clone_into() {
    as_root rm -rf "${trees:?}/$1/multiselect"
    as_root git -c safe.directory="$PWD/.git" clone -q . "$trees/$1/multiselect"
}

# Usage: in_tree NAME SCRIPT. The mounts are private, and so gone when it returns.
in_tree() {
    # shellcheck disable=SC2016
    as_root unshare --mount sh -c \
        'mount -t proc proc "$1/proc" && mount -t tmpfs tmpfs "$1/dev/shm" &&
         exec chroot "$1" env -i PATH=/usr/sbin:/usr/bin HOME=/root DEBIAN_FRONTEND=noninteractive \
             bash -euo pipefail -c "$2"' sh "$trees/$1" "$2"
}
