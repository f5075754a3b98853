#!/usr/bin/env bash
# How many seconds of drive-bench one second of processor time simulates, for each type and current loop: the best of
# three runs at speed and under load. An argument picks one type. Takes about a minute.
#
# TAUTLINE names the binary (default: a release build).
set -euo pipefail
cd "$(dirname "$0")/.."
if [[ -z ${TAUTLINE:-} ]]; then
    cargo build --release --quiet
    TAUTLINE=target/release/tautline
fi
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
"$TAUTLINE" new "$folder/bench" --from drive-bench > /dev/null 2>&1

seconds=60
TIMEFORMAT='%U %S'
for type in ${1:-induction pmsm dc bldc}; do
    for current in pi hysteresis; do
        "$TAUTLINE" swap "$folder/bench" m1 $type --current $current > /dev/null
        for _ in 1 2 3; do
            time "$TAUTLINE" sim "$folder/bench" --for ${seconds}s --every ${seconds}s --trace plant.m1.speed \
                --set bench.start=1 --set bench.speed_ref=100 --set bench.load=10@1s > "$folder/trace.csv"
        done 2>&1 | awk -v name="$type, $current" -v seconds=$seconds '
            NR == 1 || $1 + $2 < best { best = $1 + $2 }
            END { printf "%-22s %6.0f simulated seconds a processor second\n", name, seconds / best }'
        awk -F, 'END { exit !($2 > 99.9 && $2 < 100.1) }' "$folder/trace.csv" || { echo "it did not hold speed"; exit 1; }
    done
done
