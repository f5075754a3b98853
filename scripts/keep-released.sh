#!/usr/bin/env bash
# Keeps in configs/released/ the released text of each shared file that has changed since, and removes the other copies.
# Run it after changing a file under configs/library, drives or motors.
#
# With VERSION and COMMIT it first records a new release: scripts/keep-released.sh 0.2.0 HEAD
set -euo pipefail
cd "$(dirname "$0")/../configs"

if (($# == 2)); then
    commit=$(git rev-parse --verify "$2^{commit}")
    mkdir "released/$1"
    {
        echo "# $commit"
        for path in $(git ls-tree -r --name-only "$commit" drives library motors); do
            echo "$(git show "$commit:./$path" | sha256sum | cut -d' ' -f1)  $path"
        done
    } > "released/$1/SHA256SUMS"
elif (($# != 0)); then
    echo "usage: $0 [VERSION COMMIT]" >&2
    exit 2
fi

# The folders that are later than the release in hand, the earliest first.
later=(.)
for release in $(printf '%s\n' released/* | sort --version-sort --reverse); do
    commit=$(sed -n 's/^# //p' "$release/SHA256SUMS")
    while read -r sum path; do
        next=/dev/null
        for folder in "${later[@]}"; do
            if [ -f "$folder/$path" ]; then next=$folder/$path && break; fi
        done
        if [ "$(sha256sum < "$next")" = "$sum  -" ]; then
            rm -f "$release/$path"
        elif [ ! -f "$release/$path" ]; then
            git cat-file -e "$commit:./$path"
            git show "$commit:./$path" | install -D -m 644 /dev/stdin "$release/$path"
        fi
    done < <(grep -v '^#' "$release/SHA256SUMS")
    later=("$release" "${later[@]}")
done
find released -type d -empty -delete
