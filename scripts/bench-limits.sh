#!/usr/bin/env bash
# Gives `tautline check` a file beyond each limit, under a cap of 1 GiB of memory, and prints the processor time that the
# refusal took. It fails if a file is not refused, or takes over 2 s. TAUTLINE names the binary.
set -eu
tautline=$(realpath "${TAUTLINE:-target/release/tautline}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Nearly 16 MiB of one line, or of one piece of a line.
lines() { yes "$1" | head -c 16000000; }
pieces() { yes "$1" | tr -d '\n' | head -c 16000000; }

# User blocks, each of which uses the one before so many times: uses, levels, innermost line.
nest() {
    awk -v uses="$1" -v levels="$2" -v leaf="$3" 'BEGIN {
        print "DEFINE L0 [;]\n a1 " leaf "\n OUTPUT a1\nEND"
        for (level = 1; level <= levels; level++) {
            print "DEFINE L" level " [;]"
            for (use = 1; use <= uses; use++) print " a" use " L" level - 1 " [;]"
            print " OUTPUT a1\nEND"
        }
        print "top L" levels " [;]"
    }'
}

# A project that lists one file, which is read from standard input: key, name.
project() {
    mkdir "$1"
    echo 'a SW [;]' >"$1/a.fbd"
    printf 'format = 1\ntask = [{ name = "t", period = "10ms", programs = ["a.fbd"] }]\n%s = ["%s"]\n' "$1" "$2" >"$1/project.toml"
    cat >"$1/$2"
}

head -c 20000000 /dev/zero | tr '\0' ' ' >large.fbd
nest 10 9 'SW [;]' >multiplies.fbd
nest 1 2 'L2 [;]' >contains-itself.fbd
nest 1 10000 'SW [;]' >deep.fbd
nest 10 5 'DELAY [1; 1000]' >delays.fbd
seq -f '%.0f SW [;]' 1000001 >many-lines.fbd
lines "a = a$(printf '+a%.0s' {1..99})" >many-operators.fbd
{ printf 'a = '; pieces '('; } >brackets.fbd
lines '?' >rubbish.fbd
{ printf 'ACTION a: '; pieces 'IF a THEN '; } >ifs.sfc
lines '|-[a]-[a]-[a]-(a)' >rungs.ld
pieces '[' | project recipes a.toml
pieces 'a ' | project pages a.page
lines a | project scenarios a.scenario

failed=0 TIMEFORMAT='%U %S'
for path in *; do
    status=0
    (ulimit -v 1048576 && time "$tautline" check "$path" >/dev/null 2>.refusal) 2>.time || status=$?
    seconds=$(awk 'END { print $1 + $2 }' .time)
    printf '%-20s %5.2f s  %s\n' "$path" "$seconds" "$(grep '^error' .refusal | tail -1 | cut -c8-110)"
    [ $status = 1 ] && [ "${seconds%.*}" -lt 2 ] || failed=1
done
exit $failed
