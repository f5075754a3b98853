#!/usr/bin/env bash
# Runs the film line in real time for 15 minutes, with history, and clients that come and go: each second a get, a set and
# a status, and each minute a query of the history. It prints the controller's memory, threads and open files each minute.
# It fails if the line has tripped, or if the last third needed more files or over 2 % more memory than the middle third.
# An argument gives other minutes, and further ones go to `tautline run`. TAUTLINE names the binary.
set -euo pipefail
minutes=${1:-15}
tautline=${TAUTLINE:-target/release/tautline}
work=$(mktemp -d)
export TAUTLINE_SOCKET=$work/socket

"$tautline" new "$work/line" --from film-line >/dev/null 2>&1
"$tautline" run "$work/line" --sim --state "$work/state" "${@:2}" 2>"$work/log" &
controller=$!
trap 'kill $controller; wait $controller; rm -rf "$work"' EXIT
until "$tautline" status >/dev/null 2>&1; do kill -0 $controller && sleep 0.1; done
"$tautline" set line.start 1

SECONDS=0
for ((minute = 1; minute <= minutes; minute++)); do
    while [ $SECONDS -lt $((60 * minute)) ]; do
        "$tautline" get line.speed line.tension{1,2,3,4} >/dev/null
        "$tautline" set line.tension2_ref $((240 + SECONDS % 20))
        "$tautline" status >/dev/null
        sleep 1
    done
    "$tautline" history line.speed --from 1h >/dev/null
    echo $minute $(awk '/^(VmRSS|Threads)/ { print $2 }' /proc/$controller/status) \
        "$(ls /proc/$controller/fd | wc -l)" "$("$tautline" get line.length)" "$("$tautline" get line.cause)"
done | awk -v minutes="$minutes" '
    NR == 1 { printf "%6s %12s %8s %6s %8s\n", "minute", "memory, KiB", "threads", "files", "made, m" }
    {
        printf "%6d %12d %8d %6d %8.0f\n", $1, $2, $3, $4, $5
        third = int(3 * ($1 - 1) / minutes)
        if ($2 > memory[third]) memory[third] = $2
        if (!files[third] || $4 < files[third]) files[third] = $4
    }
    END { exit NR != minutes || $6 != 0 || memory[2] > 1.02 * memory[1] || files[2] > files[1] }'
