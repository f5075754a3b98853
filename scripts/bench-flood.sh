#!/usr/bin/env bash
# Runs benches/loops.fbd at 1 ms, in turn alone and among ill-behaved clients on this machine, and prints the scan's timing.
# An argument gives other seconds than 20. It needs socat, jq and rt-tests, and the right to real-time scheduling. TAUTLINE
# names the binary, and PORT a free port for Modbus on the loopback interface.
set -eu
seconds=${1:-20} port=${PORT:-15502}
tautline=${TAUTLINE:-target/release/tautline}
work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$work"' EXIT
export TAUTLINE_SOCKET=$work/socket

cp "$(dirname "$0")/../benches/loops.fbd" "$work"
echo 'level ADJ [; 0]' >"$work/hand.fbd"
cat >"$work/project.toml" <<'END'
format = 1
task = [{ name = "loops", period = "1ms", programs = ["loops.fbd", "hand.fbd"] }]
register = [{ tag = "hand.level", table = "holding", address = 0, writable = true }]
END

# Sends one message over and over until the time is up: socat's flags and address, then the message as for printf.
flood() {
    local block
    block=$(printf "${2//\\/\\\\}%.0s" {1..100})
    # shellcheck disable=SC2059,SC2086
    while printf "$block"; do :; done 2>/dev/null | timeout "$seconds" socat $1 >/dev/null 2>&1 || true
}

printf '%-8s %10s %8s %9s %14s %14s %12s\n' clients cyclictest scans overruns 'late p99, us' 'exec p99, us' 'memory, MiB'
for clients in none flooding none flooding none flooding; do
    "$tautline" run "$work" --sim --state "$work/$clients" --modbus "127.0.0.1:$port" 2>/dev/null &
    controller=$!
    until "$tautline" status >/dev/null 2>&1; do kill -0 $controller && sleep 0.1; done
    # With -u, socat never reads.
    for reads in - '-u -'; do
        [ $clients = flooding ] || break
        flood "$reads UNIX:$TAUTLINE_SOCKET" '{"request":"list"}\n' &
        flood "$reads UNIX:$TAUTLINE_SOCKET" '{"request":"set","values":[{"tag":"hand.level","value":"1"}]}\n' &
        flood "$reads UNIX:$TAUTLINE_SOCKET" 'nonsense\n' &
        flood "$reads TCP:127.0.0.1:$port" '\0\1\0\0\0\6\1\3\0\0\0\1' &
        flood "$reads TCP:127.0.0.1:$port" '\0\1\0\0\0\6\1\6\0\0\0\2' &
    done
    # The ticks that the machine's own stalls cost an idle thread of the same priority, on its worst core.
    stalled=$(cyclictest -q -m -S -p 80 -i 1000 -D "$seconds" -h 100000 2>/dev/null | awk '
        /^[0-9]/ { for (core = 2; core <= NF; core++) if ((lost[core] += int($1 / 1000) * $core) > most) most = lost[core] }
        END { print most + 0 }')
    # shellcheck disable=SC2046
    printf '%-8s %10d %8d %9d %14.0f %14.1f %12d\n' $clients $stalled $("$tautline" status --json |
        jq '.tasks[0] | .scans, .overruns, .late_ns.p99 / 1000, .exec_ns.p99 / 1000') \
        $(awk '/^VmHWM/ { print int($2 / 1024) }' /proc/$controller/status)
    kill $controller
    wait
done
