#!/usr/bin/env bash
# Runs every test. Some talk to programs that others wrote, so it first installs those that are missing, on Debian and
# as root or through sudo. Where it cannot, it leaves those tests out and lists them. With CI set, it fails instead.
#
# Arguments go to `cargo test`: `scripts/test.sh --test e2e lines::`.
set -euo pipefail
cd "$(dirname "$0")/.."

# Each row has a word that is in the names of some tests, the packages that they need, and a file from each package.
needs=(
    "clock::   faketime:/usr/bin/faketime"
    "modbus    libmodbus-dev:/usr/include/modbus/modbus.h mbpoll:/usr/bin/mbpoll socat:/usr/bin/socat"
    "mqtt      mosquitto:/usr/sbin/mosquitto mosquitto-clients:/usr/bin/mosquitto_sub openssl:/usr/bin/openssl"
    "ssh::     openssh-server:/usr/sbin/sshd libnss-wrapper:/usr/lib/*/libnss_wrapper.so"
)

# Prints the packages of a row that are not installed.
missing_from() {
    local items item
    read -r -a items <<< "$1"
    for item in "${items[@]:1}"; do
        compgen -G "${item#*:}" > /dev/null || echo "${item%%:*}"
    done
}

install() {
    local as_root=()
    command -v apt-get > /dev/null || return
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    echo "Installing what the tests need: $*" >&2
    "${as_root[@]}" apt-get update -qq &&
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

mapfile -t missing < <(for row in "${needs[@]}"; do missing_from "$row"; done)
[ ${#missing[@]} = 0 ] || install "${missing[@]}" || echo "They could not be installed." >&2

skips=()
left_out=
for row in "${needs[@]}"; do
    packages=$(missing_from "$row" | xargs)
    [ -n "$packages" ] || continue
    skips+=(--skip "${row%% *}")
    left_out+="  Tests with \`${row%% *}\` in their names need: $packages"$'\n'
done
if [ -n "$left_out" ] && [ -n "${CI:-}" ]; then
    printf 'Under CI no test may be left out.\n%s' "$left_out" >&2
    exit 1
fi

status=0
cargo test --workspace "$@" -- "${skips[@]}" || status=$?
[ -z "$left_out" ] || printf '\nThese were LEFT OUT, as their packages are missing:\n%s' "$left_out" >&2
exit $status
