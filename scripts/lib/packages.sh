# shellcheck shell=bash
# Installs what is missing, on Debian and its relatives. Sourced by the scripts.

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

is_installed() {
    [ "$(dpkg-query --show --showformat='${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

update_package_lists() {
    [ -n "${package_lists_updated:-}" ] || as_root apt-get update -qq
    package_lists_updated=1
}

need_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "No apt-get here; assuming that you have the equivalents of: $*" >&2
        return
    fi
    local package missing=()
    for package; do is_installed "$package" || missing+=("$package"); done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing ${missing[*]}" >&2
    update_package_lists
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends --no-upgrade "${missing[@]}" >&2
}

# The newest server that is installed, or else the distribution's own.
server_version() {
    local versions
    versions=$(find /usr/lib/postgresql -path '*/bin/postgres' 2>/dev/null | cut -d/ -f5 | sort -n)
    if [ -z "$versions" ]; then
        update_package_lists >&2
        versions=$(apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p')
    fi
    tail -n 1 <<<"$versions"
}

# What building and running the extension takes, and the arguments. Exports PG_CONFIG.
need_build_packages() {
    local server=()
    if [ -z "${PG_CONFIG:-}" ] && command -v apt-get >/dev/null; then
        local version
        version=$(server_version)
        server=("postgresql-$version" "postgresql-server-dev-$version")
        PG_CONFIG=/usr/lib/postgresql/$version/bin/pg_config
    fi
    need_packages g++ make libhwy-dev libpq-dev "${server[@]}" "$@"
    export PG_CONFIG=${PG_CONFIG:-pg_config}
}

# For the linters, tests, sanitizers, fuzzers and benchmarks.
need_developer_packages() {
    need_build_packages clang clang-format clang-tidy libclang-rt-dev shellcheck \
        libgtest-dev librapidcheck-dev libbenchmark-dev
}
