#!/usr/bin/env bash
# Every speed target, each beside its peer in one run. The sides take turns, and each keeps its best of three. It takes
# about three minutes, on a quiet machine and as root.
#
# It needs a C compiler, GNU time, tmux, and Debian's rt-tests and linuxcnc-uspace on x86-64. The last figures come if
# scripts/build-deb.sh has been run. TAUTLINE names the binary (default: a release build).
set -euo pipefail
cd "$(dirname "$0")/.."
[ -n "${TAUTLINE:-}" ] || cargo build --release --quiet
tautline=$(realpath "${TAUTLINE:-target/release/tautline}")
dir=$(mktemp -d)
trap 'tmux -S "$dir/tmux" kill-server 2> /dev/null || true; rm -rf "$dir"' EXIT
export TAUTLINE_SOCKET=$dir/socket

# compare TITLE UNIT OURS PEER
compare() {
    for _ in 1 2 3; do echo "$($3) $($4)"; done | awk -v title="$1" -v unit="$2" '
        NR == 1 || $1 < ours { ours = $1 }
        NR == 1 || $2 < peer { peer = $2 }
        END { printf "%s: %g against %g %s, a ratio of %.2f\n", title, ours, peer, unit, ours / peer }'
}

paced() {
    "$tautline" run benches/loops.fbd --period 1ms 2> /dev/null &
    sleep 3.5
    "$tautline" status --json | grep -oP '"exec_ns":\{"p50":\K\d+'
    kill $!
    wait
}
compare "Median scan at 1 ms, against LinuxCNC HAL" ns paced benches/hal_scan.sh

scan_ns() { "$tautline" bench "$1" --period 1ms --json | grep -oP '"scan_ns":\K[\d.]+'; }
unpaced() { scan_ns benches/loops.fbd; }
floor() { "$dir/floor" 16 5000000 2> /dev/null; }
cc -O2 -o "$dir/floor" benches/floor.c
compare "Unpaced mean, against plain C" ns unpaced floor

# The same loops as a project that records all of them, with four consoles on their trends. cyclictest runs meanwhile.
mkdir "$dir/busy"
cp benches/loops.fbd "$dir/busy"
cat > "$dir/busy/project.toml" << END
format = 1
task = [{ name = "loops", period = "1ms", programs = ["loops.fbd"] }]
history = { tags = [$(seq -f '"loops.loop%g",' 16 | tr -d '\n')] }
END
lateness() {
    "$tautline" run "$dir/busy" --state "$dir/state" 2> /dev/null &
    local controller=$!
    cyclictest -q -m -p 80 -i 1000 -D 10 -h 20000 > "$dir/histogram" 2> /dev/null &
    sleep 0.3
    for _ in 1 2 3 4; do
        tmux -S "$dir/tmux" new-session -d "$tautline console" \; send-keys ':trend loops.loop1 loops.loop2' Enter
    done
    wait $!
    "$tautline" status --json | grep -oP '"late_ns":\{"p50":\d+,"p99":\K\d+' | awk '{ printf "%.0f", $1 / 1000 }'
    tmux -S "$dir/tmux" kill-server
    kill $controller
    wait
}
cyclictest_p99() {
    awk '/^[0-9]/ { count[$1 + 0] = $2; all += $2 }
        END { while ((seen += count[micros++]) < 0.99 * all); print micros }' "$dir/histogram"
}
compare "Lateness at 1 ms, p99, against cyclictest" us lateness cyclictest_p99

# program NAME BLOCKS SPREAD: one block to a line. With a spread, no two loops have the same parameters.
program() {
    awk -v loops=$(($2 / 5)) -v spread="$3" 'BEGIN {
        print "sp SINE [; amplitude=1 hz=0.5]"
        for (n = 1; n <= loops; n++) {
            own = 2 + n * spread
            printf "r%d RATE [sp; up=%.7g down=2]\nt%d ADD [r%d %g;]\n", n, own, n, n, n % 100 / 100
            printf "c%d PID [p%d t%d; kp=%.7g ti=0.2 td=0.01 lo=-10 hi=10]\n", n, n, n, own
            printf "l%d LIM [c%d; hi=%.7g lo=-5]\np%d FILTER [l%d; tau=%.7g]\n", n, n, 3 + own, n, n, own / 20
        } }' > "$dir/$1$2.fbd"
}
for blocks in 1000 50000 100000; do
    program alike $blocks 0
    program unlike $blocks 1e-5
done
per_block() { scan_ns "$dir/$1$2.fbd" | awk -v blocks="$2" '{ printf "%.2f", $1 / blocks }'; }
for loops in alike unlike; do
    compare "A block among 100,000, against one among 1000, loops $loops" ns "per_block $loops 100000" "per_block $loops 1000"
done

checking() { /usr/bin/time -f "$2" "$tautline" check "$dir/unlike$1.fbd" 2>&1 > /dev/null | tail -1; }
compare "check of 100,000 blocks, against 50,000" s "checking 100000 %e" "checking 50000 %e"
echo "check of 100,000 blocks: $(($(checking 100000 %M) / 1024)) MiB"

TAUTLINE=$tautline scripts/bench-drives.sh induction
[ ! -e target/arm/armv7-unknown-linux-gnueabihf/board/tautline ] || scripts/bench-arm.sh
