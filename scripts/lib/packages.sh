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

missing_packages() {
    local package
    for package; do is_installed "$package" || echo "$package"; done
}

apt_install=(apt-get install -y -qq --no-install-recommends --no-upgrade)

# Upgrading a server's package restarts its clusters. apt does that unasked if a new package needs a
# later minor version, as the server's headers do.
would_upgrade_server() {
    update_package_lists >&2
    local plan
    plan=$(LC_ALL=C "${apt_install[@]}" --simulate "$@")
    grep -qE '^(Inst postgresql[^ ]* \[|Remv postgresql)' <<<"$plan"
}

need_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "No apt-get here; assuming that you have the equivalents of: $*" >&2
        return
    fi
    local missing
    mapfile -t missing < <(missing_packages "$@")
    [ ${#missing[@]} -gt 0 ] || return 0
    if would_upgrade_server "${missing[@]}"; then
        echo "Installing ${missing[*]} would upgrade your PostgreSQL; please do that yourself." >&2
        return 1
    fi
    echo "Installing ${missing[*]}" >&2
    # needrestart, where it is installed, would restart a server whose libraries have changed.
    as_root env DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 "${apt_install[@]}" "${missing[@]}" >&2
}

# Usage: unpack_server VERSION DIRECTORY. A server, its headers and libpq's, all of one minor version.
unpack_server() {
    echo "Unpacking PostgreSQL $1 into $2, so that yours stays as it is" >&2
    rm -rf "$2.partial"
    mkdir -p "$2.partial"
    (
        cd "$2.partial" || exit
        apt-get download -qq "postgresql-$1" "postgresql-client-$1" "postgresql-server-dev-$1" libpq5 libpq-dev
        for package in ./*.deb; do dpkg-deb --extract "$package" .; done
        rm ./*.deb
    )
    mv "$2.partial" "$2"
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
    local server=(libpq-dev)
    if [ -z "${PG_CONFIG:-}" ] && command -v apt-get >/dev/null; then
        local version private missing
        version=$(server_version)
        private=$PWD/build/postgresql-$version
        server+=("postgresql-$version" "postgresql-server-dev-$version")
        PG_CONFIG=/usr/lib/postgresql/$version/bin/pg_config
        mapfile -t missing < <(missing_packages "${server[@]}")
        if [ ${#missing[@]} -gt 0 ] && { [ -d "$private" ] || would_upgrade_server "${missing[@]}"; }; then
            [ -d "$private" ] || unpack_server "$version" "$private"
            PG_CONFIG=$private$PG_CONFIG
        fi
    fi
    [[ ${PG_CONFIG:-} != "$PWD"/build/postgresql-* ]] || server=()
    need_packages g++ make libhwy-dev "${server[@]}" "$@"
    export PG_CONFIG=${PG_CONFIG:-pg_config}
}

# For the linters, tests, sanitizers, fuzzers and benchmarks.
need_developer_packages() {
    need_build_packages clang clang-format clang-tidy libclang-rt-dev shellcheck \
        libgtest-dev librapidcheck-dev libbenchmark-dev
}
