#!/usr/bin/env bash
# Counts the instructions of each tick on an emulated Cortex-A8, and fails if any calls a library routine to divide or to
# work in 128 bits. Run scripts/build-deb.sh first. It takes about a minute.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cc -O2 -shared -fPIC -o "$work/count.so" benches/count.c
arm() { qemu-arm -cpu cortex-a8 -L /usr/arm-linux-gnueabihf "$@"; }
tautline=target/arm/armv7-unknown-linux-gnueabihf/board/tautline

# Simulates with these arguments, and leaves the instructions of each tick in $work/ticks.
count() {
    arm -plugin "$work/count.so" $tautline sim --every 1000s "$@" > /dev/null 2> "$work/log" || { tail "$work/log"; exit 1; }
    grep -oP '^tick \K\d+' "$work/log" > "$work/ticks"
    # The virtual cards and the command's own output are no part of a scan.
    if grep '^slow' "$work/log" | grep -vE '^slow \S*(backend\.\.rack|indicatif|3sim|8duration7seconds)' | sort | uniq -c | c++filt | grep .; then
        exit 1
    fi
}
mean() { awk -v title="$1" '{ sum += $1 } END { printf "%s: %d ARM instructions\n", title, sum / NR }' "$work/ticks"; }

count benches/loops.fbd --period 1ms --for 2s --trace sp
mean "Sixteen loops, a scan"

# Every tenth tick has the line's scan, its cards and its alarms, on top of what the tick after it has.
count configs/tinplate-line --for 60s --set line.start=1 --set line.stop=1@35s --trace line.speed
awk 'NR % 10 == 1 { with = $1 }
    NR % 10 == 2 { share = with - $1; sum += share; scans++; if (share > most) most = share }
    END { printf "tinplate-line, the 10 ms scan: %d ARM instructions, and %d at most\n", sum / scans, most }' "$work/ticks"
cp -r configs/tinplate-line "$work/bare"
sed -i '/^\[plant\]/,/^$/d; /^pages = /d' "$work/bare/project.toml"
count "$work/bare" --for 1s --trace line.speed
sed -i '1~10d' "$work/ticks"
mean "tinplate-line, its 32 simulated drives in 1 ms"

count configs/film-line --for 3s --set line.start=1 --trace line.speed
arm $tautline new "$work/bench" --from drive-bench > /dev/null 2>&1
for type in induction pmsm dc bldc; do
    for current in pi hysteresis; do
        arm $tautline swap "$work/bench" m1 $type --current $current > /dev/null
        count "$work/bench" --for 0.5s --set bench.start=1 --set bench.speed_ref=100 --trace m1.speed
    done
done
echo "No scan of these, of film-line or of any type of drive called a slow routine."
