#!/usr/bin/env bash
# Fuzzes each target for so many seconds of processor time, and fails if anything was found.
#
#   scripts/fuzz.sh 600                   # all targets
#   scripts/fuzz.sh 60 pages socket
#
# It needs a C++ compiler, for libFuzzer. Each target keeps its corpus, log and findings in fuzz/work/TARGET, and goes on
# from there the next time. FUZZER names a fuzzer that is already built.
set -euo pipefail
[ $# -ge 1 ] || { echo "usage: $0 SECONDS [TARGET]..." >&2; exit 2; }
seconds=$1
shift
[ $# -ge 1 ] || set -- programs charts ladder pages projects bus standby socket recordings
cd "$(dirname "$0")/../fuzz"

if [ -z "${FUZZER:-}" ]; then
    # The flags that cargo-fuzz gives, but no sanitizer, as the parsers are safe Rust. With --target they spare build scripts.
    coverage=(level=4 inline-8bit-counters pc-table trace-compares)
    host=$(rustc --print host-tuple)
    cp ../Cargo.lock .
    RUSTFLAGS="-Cpasses=sancov-module ${coverage[*]/#/-Cllvm-args=-sanitizer-coverage-}" \
        cargo build --profile fuzz --target "$host"
    FUZZER=$PWD/target/$host/fuzz/tautline-fuzz
fi

for target in "$@"; do
    mkdir -p "work/$target"/{corpus,findings,tmp}
    (
        cd "work/$target"
        # Short inputs run faster, but a recording holds a whole project.
        longest=$([ "$target" = recordings ] && echo 16384 || echo 2048)
        TMPDIR=$PWD/tmp FUZZ_TARGET=$target "$FUZZER" corpus -artifact_prefix=findings/ -max_len="$longest" -timeout=600 \
            -entropic=0 -report_slow_units=600 -print_final_stats=1 >log 2>&1 &
        fuzzer=$! used=0
        trap 'kill $fuzzer 2>/dev/null || true; rm -rf tmp' EXIT
        while now=$(ps -o cputimes= -p $fuzzer) && used=$((now)) && [ $used -lt "$seconds" ]; do sleep 1; done
        kill -USR1 $fuzzer 2>/dev/null || true
        wait $fuzzer || true
        runs=$(awk '/number_of_executed_units/ { print $2 }' log)
        printf '%-11s %5d s %10d runs %3d findings\n' "$target" $used "${runs:-0}" "$(find findings -type f | wc -l)"
    )
done
! find "${@/#/work/}" -path '*/findings/*' | grep .
