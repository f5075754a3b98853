#!/usr/bin/env bash
# Builds the ARMv7 binary and its Debian package, in target/arm. Run it on Debian 12, as root or with sudo at hand:
# it installs the cross tools that are missing.
set -euo pipefail
cd "$(dirname "$0")/.."

target=armv7-unknown-linux-gnueabihf
out=$PWD/target/arm

has_target() { [ -d "$("$1" --print target-libdir --target $target 2> /dev/null)" ]; }

packages=()
command -v arm-linux-gnueabihf-gcc > /dev/null || packages+=(gcc-arm-linux-gnueabihf libc6-dev-armhf-cross)
command -v qemu-arm > /dev/null || packages+=(qemu-user)
if ! has_target rustc; then
    # Debian's own compiler has a standard library for ARM, and works beside rustup's.
    export RUSTC=/usr/bin/rustc
    has_target $RUSTC || packages+=(rustc-web libstd-rust-web-dev:armhf)
fi
if [ ${#packages[@]} -gt 0 ]; then
    as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }
    as_root dpkg --add-architecture armhf
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${packages[@]}"
fi

export CARGO_TARGET_ARMV7_UNKNOWN_LINUX_GNUEABIHF_LINKER=arm-linux-gnueabihf-gcc
export CC_armv7_unknown_linux_gnueabihf=arm-linux-gnueabihf-gcc
# The symbols stay in this copy, for scripts/bench-arm.sh.
CARGO_BUILD_BUILD_DIR=$out cargo rustc --locked --profile board --target $target --target-dir "$out" --bin tautline -- -C strip=none

version=$(cargo pkgid | sed 's/.*[#@]//')
root=$out/package
rm -rf "$root"
install -D --strip --strip-program=arm-linux-gnueabihf-strip "$out/$target/board/tautline" "$root/usr/bin/tautline"
install -D -t "$root/usr/lib/tautline" packaging/set-pins packaging/console-login
install -D -t "$root/DEBIAN" packaging/debian/*
install -D -m 644 -t "$root/lib/systemd/system" packaging/tautline.service
install -D -m 644 -t "$root/lib/udev/rules.d" packaging/60-tautline.rules
install -D -m 644 -t "$root/etc/tautline" packaging/pins
install -D -m 644 -t "$root/usr/share/doc/tautline" README.md docs/*.md packaging/sshd-console.conf
# The binary writes its own manual page and completions.
write() {
    local path=$root/usr/share/$1
    mkdir -p "$(dirname "$path")"
    qemu-arm -L /usr/arm-linux-gnueabihf "$root/usr/bin/tautline" "${@:2}" > "$path"
}
write man/man1/tautline.1 manual
gzip -9n "$root/usr/share/man/man1/tautline.1"
write bash-completion/completions/tautline completions bash
write zsh/vendor-completions/_tautline completions zsh
write fish/vendor_completions.d/tautline.fish completions fish
install -m 644 LICENSE "$root/usr/share/doc/tautline/copyright"
echo /etc/tautline/pins > "$root/DEBIAN/conffiles"
glibc=$(arm-linux-gnueabihf-objdump -T "$root/usr/bin/tautline" | grep -o 'GLIBC_[0-9.]*' | sort -V | tail -1)
cat > "$root/DEBIAN/control" << END
Package: tautline
Version: $version
Architecture: armhf
Maintainer: The tautline project
Section: electronics
Priority: optional
Depends: adduser, libc6 (>= ${glibc#GLIBC_}), libgcc-s1
Description: motor group controller for film, paper, wire and strip lines
END
dpkg-deb --root-owner-group --build "$root" "$out/tautline_${version}_armhf.deb"
