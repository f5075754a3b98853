#!/usr/bin/env bash
# Checks that `cargo install` from a git URL, and the packages from `cargo package --workspace`, each give a tautline
# that runs `demo` from any folder. It takes the last commit, and builds without optimisation. It needs tmux.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'tmux -S "$work/tmux" kill-server 2> /dev/null || true; rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=$work/target
plain=(--debug --config 'profile.dev.debug=false')
for crate in bio drive fbd link plant; do plain+=(--config "profile.dev.package.tautline-$crate.opt-level=0"); done

runs_the_demo() {
    tmux -S "$work/tmux" new-session -d -s "$1" -x 80 -y 24 -c / "$work/$1/bin/tautline demo --socket $work/$1.sock"
    for _ in $(seq 120); do
        if tmux -S "$work/tmux" capture-pane -p -t "$1" | grep -q 'Line speed'; then
            tmux -S "$work/tmux" send-keys -t "$1" q
            echo "from $1: the demo runs"
            return
        fi
        sleep 1
    done
    echo "from $1: the demo does not run" >&2
    return 1
}

cargo install --quiet --locked "${plain[@]}" --git "file://$PWD" --root "$work/git" tautline
runs_the_demo git

# The packages stand in for a registry that has them.
git clone --quiet . "$work/clone"
(cd "$work/clone" && cargo package --quiet --workspace --no-verify)
mkdir "$work/crates"
patches=()
for package in "$work"/target/package/*.crate; do
    tar -xzf "$package" -C "$work/crates"
    folder=$(basename "$package" .crate)
    case ${folder%-*} in
        tautline) root=$work/crates/$folder ;;
        *) patches+=(--config "patch.crates-io.${folder%-*}.path='$work/crates/$folder'") ;;
    esac
done
rm -rf "$work/clone"
cargo install --quiet "${plain[@]}" "${patches[@]}" --path "$root" --root "$work/packages"
runs_the_demo packages
