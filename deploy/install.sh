#!/bin/bash
# Installs, upgrades or removes sunahead as a service on Raspberry Pi OS or Debian, 12 or newer.
set -euo pipefail
umask 022

usage() {
    cat <<'TEXT'
Usage: sudo deploy/install.sh [install|upgrade|relay|remove] [OPTIONS]

install and upgrade do the same: they put this checkout into service.
relay lets the service use the GPIO chip if the config has a relay, or takes that away.
An existing config and learned state are never changed, not even by remove.

Options for the first install, which writes /etc/sunahead/sunahead.yaml:
  --address IP   this board's address on the plant's network; asked for if left out
  --port N       the Modbus TCP port (default 5020)
  --source TEXT  the camera: picamera2 (default), /dev/video0 or a URL
TEXT
}

# With DESTDIR set, files go below it, and packages, users and systemd are left alone.
destdir=${DESTDIR:-}
checkout=$(cd "$(dirname "$0")/.." && pwd)
home=$destdir/opt/sunahead
config=$destdir/etc/sunahead/sunahead.yaml
unit=$destdir/etc/systemd/system/sunahead.service
gpio_access=$unit.d/relay.conf
gpio_rule=$destdir/etc/udev/rules.d/60-sunahead-gpio.rules
commands=$destdir/usr/local/bin
python=/usr/bin/python3 # The only one that can see apt's picamera2.
action=install address='' port='' source='' release=''

say() { printf '%s\n' "$*"; }
die() { say "install.sh: $*" >&2 && exit 2; }
on_system() { [[ -n $destdir ]] || "$@"; }

read_options() {
    while (($#)); do
        case $1 in
        install | upgrade | relay | remove) action=$1 ;;
        --address=* | --port=* | --source=*) set -- '' "${1%%=*}" "${1#*=}" "${@:2}" ;;
        --address | --port | --source)
            [[ -n ${2:-} ]] || die "$1 needs a value."
            printf -v "${1#--}" %s "$2"
            shift
            ;;
        -h | --help) usage && exit ;;
        *) die "$1 is not an option. Try --help." ;;
        esac
        shift
    done
    [[ -z $port ]] || { [[ $port =~ ^[1-9][0-9]{0,4}$ ]] && ((port <= 65535)); } ||
        die "--port must be a number from 1 to 65535, not $port."
}

check_system() {
    [[ -n $destdir ]] || ((EUID == 0)) || die "this needs root. Run it with sudo."
    on_system test -d /run/systemd/system || die "systemd is not running here."
    $python -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        die "$python must be 3.11 or newer. Use Raspberry Pi OS Bookworm or later."
}

is_our_address() {
    $python -c '
import ipaddress, socket, sys
version = ipaddress.ip_address(sys.argv[1]).version
socket.socket(socket.AF_INET if version == 4 else socket.AF_INET6).bind((sys.argv[1], 0))
' "$1" 2>/dev/null
}

choose_address() {
    local cure="Give one of this board's own addresses, or 0.0.0.0 for all of them."
    if [[ -z $address && -t 0 ]]; then
        say "Modbus and the page have no password, so serve only the plant's network."
        say "This board has: $(hostname -I 2>/dev/null)"
        until read -rp "Its address on the plant's network [127.0.0.1]: " address || exit 2
            is_our_address "${address:=127.0.0.1}"; do
            say "$cure"
        done
    elif [[ -z $address ]]; then
        say "No --address was given, so only this board itself can poll."
    fi
    is_our_address "${address:=127.0.0.1}" || die "cannot listen on $address. $cure"
}

is_installed() { [[ $(dpkg-query -Wf '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

is_raspberry_pi() { grep -qs 'Raspberry Pi' "$destdir/proc/device-tree/model"; }

install_packages() {
    local package missing=() needs_picamera2=''
    for package in python3-venv python3-numpy python3-systemd; do
        is_installed "$package" || missing+=("$package")
    done
    if is_raspberry_pi && ! is_installed python3-picamera2; then needs_picamera2=yes; fi
    [[ -n ${missing[*]}$needs_picamera2 ]] || return 0
    apt-get update -q || true # One unreachable source need not matter.
    if [[ -n $needs_picamera2 && -n $(apt-cache show python3-picamera2 2>/dev/null) ]]; then
        missing+=(python3-picamera2)
    elif [[ -n $needs_picamera2 ]]; then
        say "The Pi camera needs Raspberry Pi OS, which has picamera2. Use another camera here."
    fi
    ((${#missing[@]})) || return 0
    DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "${missing[@]}"
}

# Each version gets its own environment, so the running one is untouched until the new one works.
build_release() {
    say "Installing the Python packages. On a small board this takes several minutes."
    mkdir -p "$home"
    release=$(mktemp -d "$home/release.XXXXXX")
    chmod 755 "$release"
    $python -m venv --system-site-packages "$release"
    # apt's picamera2 is compiled against apt's numpy, and breaks if pip brings another.
    $python -s -c '
import numpy
print(f"numpy=={numpy.__version__}")
if numpy.__version__.startswith("1."):
    print("opencv-python-headless<4.12")' >"$release/constraints.txt"
    # /tmp may be in memory, of which a Zero has too little to unpack in.
    TMPDIR=${TMPDIR:-/var/tmp} "$release/bin/python" -s -m pip install --quiet --no-cache-dir \
        --prefer-binary --constraint "$release/constraints.txt" "$checkout" ||
        die "pip failed, and nothing was changed. Are the network and the clock right?"
    "$release/bin/python" -s -c 'import sunahead.daemon' ||
        die "the new version does not load, and nothing was changed. Is this a 64-bit system?"
}

write_config() {
    local draft=$release/sunahead.yaml
    if [[ -e $source ]]; then source=$(realpath --no-symlinks "$source"); fi
    (umask 027 && touch "$draft") # It may hold the camera's password.
    ADDRESS=$address PORT=${port:-5020} SOURCE=${source:-picamera2} $python -c '
import json, os, re, sys
text = sys.stdin.read()
for key, default, value in (
    ("host", "127.0.0.1", os.environ["ADDRESS"]),
    ("port", "5020", int(os.environ["PORT"])),
    ("source", "picamera2", os.environ["SOURCE"]),
):
    text = re.sub(f"(?m)^  {key}: {default}", lambda _: f"  {key}: {json.dumps(value)}", text)
print(text, end="")' <"$checkout/config/sunahead.yaml" >"$draft"
    "$release/bin/sunahead" check --quiet --config "$draft" || die "nothing was changed."
    on_system chgrp sunahead "$draft"
    mkdir -p "${config%/*}"
    mv --no-clobber "$draft" "$config"
}

add_user() {
    getent passwd sunahead >/dev/null ||
        useradd --system --user-group --home-dir /var/lib/sunahead --shell /usr/sbin/nologin sunahead
}

# Checks the config with the release in $1. The service may open a GPIO chip only if it has a relay.
set_gpio_access() {
    local settings
    settings=$("$1/bin/sunahead" check --config "$config") ||
        die "mend $config and run this again. Nothing was changed."
    if ! grep -qx 'relay:' <<<"$settings"; then
        rm -f "$gpio_access" "$gpio_rule"
        return
    fi
    mkdir -p "${gpio_access%/*}" "${gpio_rule%/*}"
    printf '%s\n' '[Service]' 'DeviceAllow=char-gpiochip rw' 'SupplementaryGroups=gpio' \
        >"$gpio_access"
    # Raspberry Pi OS has this group and such a rule already, but Debian has neither.
    echo 'SUBSYSTEM=="gpio", KERNEL=="gpiochip*", GROUP="gpio", MODE="0660"' >"$gpio_rule"
    on_system groupadd --system --force gpio
    on_system udevadm control --reload
    on_system udevadm trigger --settle --subsystem-match gpio
}

switch_to() {
    mkdir -p "$commands" "${unit%/*}"
    sync --file-system "$1"
    ln -sfn "${1##*/}" "$home/next" && mv -T "$home/next" "$home/current"
    ln -sf "$home/current/bin/sunahead" "$home/current/bin/sunahead-hil" "$commands"
    install -m 644 "$1/sunahead.service" "$unit"
    on_system systemctl daemon-reload
    on_system systemctl enable --quiet sunahead
    on_system systemctl restart sunahead
}

remove_unused_releases() {
    local folder
    for folder in "$home"/release.*; do
        [[ $folder -ef $home/current ]] || rm -rf "$folder"
    done
}

install_or_upgrade() {
    local previous
    previous=$(readlink -e "$home/current" || true)
    if [[ ! -e $config ]]; then
        choose_address
    elif [[ -n $address$port$source ]]; then
        say "$config exists and is kept, so the options are ignored. Edit it instead."
    fi
    on_system install_packages
    on_system add_user
    trap remove_unused_releases EXIT
    build_release
    cp "$checkout/deploy/sunahead.service" "$release"
    [[ -e $config ]] || write_config
    set_gpio_access "$release"
    if ! switch_to "$release"; then
        on_system journalctl --unit sunahead --lines 15 --no-pager >&2
        [[ -z $previous ]] || switch_to "$previous" || true
        die "the service did not start${previous:+, so the version before is back in place}."
    fi
    say "$("$release/bin/sunahead" --version) is installed."
    say "  Settings:  $config, then: sudo systemctl reload sunahead"
    say "  Status:    systemctl status sunahead"
    say "  Prove it:  sudo sunahead check --live"
    [[ -z $address ]] || show_addresses
}

show_addresses() {
    local host=$address
    if [[ $host == 0.0.0.0 || $host == :: ]]; then host=$(hostname); fi
    if [[ $host == *:* ]]; then host="[$host]"; fi
    say "  Forecast:  sunahead read $host:${port:-5020}"
    say "  Aim with:  http://$host:8080/"
}

relay() {
    [[ -e $home/current ]] || die "sunahead is not installed yet. Run this without \"relay\"."
    set_gpio_access "$home/current"
    on_system systemctl daemon-reload
    on_system systemctl restart sunahead
    if [[ -e $gpio_access ]]; then
        say "The service may now use the GPIO chip. See the relay with: systemctl status sunahead"
    else
        say "$config has no relay, so the service may not use the GPIO chip."
    fi
}

remove() {
    [[ ! -e $unit ]] || on_system systemctl disable --quiet --now sunahead
    rm -rf "$home" "$unit" "$gpio_access" "$gpio_rule" "$commands/sunahead" "$commands/sunahead-hil"
    on_system systemctl daemon-reload
    say "sunahead is removed. Kept: /etc/sunahead, /var/lib/sunahead and the user sunahead."
}

[[ ${BASH_SOURCE[0]} == "$0" ]] || return 0 # A test has sourced this for its functions.
read_options "$@"
check_system
case $action in
relay | remove) $action ;;
*) install_or_upgrade ;;
esac
