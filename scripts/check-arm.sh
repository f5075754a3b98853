#!/usr/bin/env bash
# Builds the ARM package, and checks on an emulated Cortex-A8 that its binary computes the very same bits as this
# machine's. TAUTLINE names this machine's binary (default: a fresh build).
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/build-deb.sh
host=${TAUTLINE:-target/debug/tautline}
[ -n "${TAUTLINE:-}" ] || cargo build --workspace

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
dpkg-deb --extract "$(ls -t target/arm/tautline_*_armhf.deb | head -1)" "$work/package"

tags=line.speed,line.tension1,unwind.torque,master.speed,plant.line_speed,plant.span1.tension,plant.span4.tension
for run in "film-worn 7s" "beaglebone 10s"; do
    read -r template time <<< "$run"
    sim=(sim "configs/$template" --for "$time" --set line.start=1 --trace "$tags")
    "$host" "${sim[@]}" > "$work/host.csv"
    qemu-arm -cpu cortex-a8 -L /usr/arm-linux-gnueabihf "$work/package/usr/bin/tautline" "${sim[@]}" > "$work/arm.csv"
    cmp "$work/host.csv" "$work/arm.csv"
    # Two lines that never moved would agree too.
    awk -F, 'END { exit !($2 > 10) }' "$work/arm.csv"
    echo "$template: $(wc -c < "$work/arm.csv") bytes of trace are the same on ARM"
done
