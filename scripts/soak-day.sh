#!/usr/bin/env bash
# Simulates a day of the film line on lag drives: 44 reels, each run at full speed until the line stops by itself, and
# then both reels changed. It prints each reel's figures, from samples 50 ms apart, and fails on a fault, a saturation, or a
# reel that is worse than the limits below. An argument gives another number of reels. TAUTLINE names the binary.
set -euo pipefail
reels=${1:-44} cycle=2000
tautline=${TAUTLINE:-target/release/tautline}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$tautline" new "$work/line" --from film-line >/dev/null 2>&1
sed -i -e 's/^type = "induction"/type = "lag"/' -e '/^current = /d' "$work/line/project.toml"

{
    echo time,line.start,line.unwind_change,line.rewind_change,line.unwind_loaded,line.rewind_loaded
    for ((start = 0; start < reels * cycle; start += cycle)); do
        printf '%d,1\n%d,,1,1\n%d,,,,1,1\n%d,,0,0\n' $start $((start + 1970)) $((start + 1975)) $((start + 1980))
    done
} >"$work/shift.csv"

tags=line.cause,line.pace.speed,line.pace.acceleration,line.length,line.rewind_diameter,plant.rewind.radius
for span in 1 2 3 4; do
    tags=$tags,plant.span$span.tension,line.tension${span}_ref
done

"$tautline" sim "$work/line" --for $((reels * cycle))s --every 50ms --input "$work/shift.csv" --trace "$tags" \
    2>"$work/warnings" | awk -F, -v cycle=$cycle -v reels="$reels" '
    function off(value, wanted) { return value > wanted ? value - wanted : wanted - value }
    NR == 1 { printf "%4s %10s %10s %10s %14s\n", "reel", "made, m", "steady, %", "ramps, %", "diameter, mm"; next }
    $2 != 0 { print "fault " $2 " at " $1 " s"; exit 1 }
    $3 > 0 {
        for (span = 1; span <= 4; span++) {
            error = 100 * off($(6 + 2 * span) / $(7 + 2 * span), 1)
            if (error > worst[$4 == 0]) worst[$4 == 0] = error
        }
        # In the first metres of a reel the winder is still learning the diameter.
        if ($5 - before > 20 && off($6, 2 * $7) > diameter) diameter = off($6, 2 * $7)
    }
    $1 % cycle == 1960 {
        made = $5 - before
        printf "%4d %10.3f %10.3f %10.3f %14.3f\n", ++done, made, worst[1], worst[0], 1000 * diameter
        # A full reel holds pi (0.4^2 - 0.085^2) / 50 um = 9599 m, and the line stops about 10 m short of that. The
        # diameter must be right to one layer.
        if (off(made, 9589) > 5 || worst[1] > 1 || worst[0] > 3 || diameter > 2 * 50e-6) failed = 1
        before = $5
        worst[0] = worst[1] = diameter = 0
    }
    END { exit failed || done != reels }'
! grep . "$work/warnings"
