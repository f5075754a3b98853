#!/usr/bin/env bash
# Simulates 30 days of tests/soak/month.sfc at 10 ms. About once an hour it compares each clock, counter and position with
# its formula, and fails if one is further off than its resolution. An argument gives other hours. TAUTLINE names the binary.
set -euo pipefail
hours=${1:-720}

# A second more than an hour, so that the rows fall on every phase of the wave and the chart.
"${TAUTLINE:-target/release/tautline}" sim "$(dirname "$0")/../tests/soak/month.sfc" --for $((hours * 3601))s --every 3601s \
    --trace clock,total,slowly,wave,beats.cv,timer.et,timer.q,wheel,shaft.position,batches | awk -F, -v hours="$hours" '
    function compare(column, wanted, resolution,    error) {
        error = $column > wanted ? $column - wanted : wanted - $column
        if (error > worst[column]) worst[column] = error
        allowed[column] = resolution
        last[column] = $column
    }
    NR == 1 { columns = split($0, name); turn = 2 * atan2(0, -1); timeout = 29 * 86400 }
    NR > 2 {
        t = $1
        compare(2, t, 1e-9)
        # An integrator includes the scan that it is in.
        compare(3, 0.1 * (t + 0.01), 1e-9)
        compare(4, 0.1 * (t + 1), 1e-9)
        compare(5, sin(turn * (37 * t % 100) / 100), 1e-8)
        compare(6, t + 1, 0)
        compare(7, t < timeout ? t : timeout, 1e-9)
        compare(8, t >= timeout, 0)
        # A channel is read one scan after it was written.
        compare(9, 100 * (t - 0.01) / turn, 1 / 4096)
        compare(10, 100 * t, turn / 4096)
        compare(11, int((t + 4) / 7), 0)
    }
    END {
        printf "%-16s %18s %12s %12s\n", "after " t " s", "value", "worst error", "allowed"
        for (column = 2; column <= columns; column++) {
            printf "%-16s %18.6f %12.2g %12.2g\n", name[column], last[column], worst[column], allowed[column]
            if (worst[column] > allowed[column]) failed = 1
        }
        exit failed || NR != hours + 2
    }'
