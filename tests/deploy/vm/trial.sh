#!/bin/bash
# Runs inside the virtual machine: the life of one installation, from install to removal.
set -eEuo pipefail
trap 'echo "FAILED at line $LINENO: $BASH_COMMAND"; journalctl -u sunahead -n 60 --no-pager' ERR
export PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels SYSTEMD_PAGER='' SYSTEMD_COLORS=0
install=/checkout/deploy/install.sh
config=/etc/sunahead/sunahead.yaml
state=/var/lib/sunahead/learned.npz
history=/var/lib/sunahead/history.sqlite
cgroup=/sys/fs/cgroup/system.slice/sunahead.service

step() { printf '\n== %s (%d s in)\n' "$1" "$SECONDS"; }
unit() { systemctl show sunahead --value --property "$1"; }
logged() { journalctl --quiet -u sunahead "${@:2}" | grep "$1"; }
fails() { ! "$@"; }
register() { mbpoll -1 -0 -p "${2:-502}" -r "$1" 127.0.0.1 | awk '/^\[/ {print $2}'; }
forecasting() { [[ $(register 1 "$@" 2>/dev/null) == [12] ]]; }
fetch() {
    python3 -c 'import sys, urllib.request as web
print(web.urlopen(sys.argv[1]).read().decode())' "http://127.0.0.1:8080$1"
}
has_metric() { fetch /metrics | grep "^$1"; }
says_so_to_systemd() { [[ $(unit StatusText) =~ ^(ok|degraded) ]]; }
restarted() { [[ $(unit NRestarts) == 1 && $(unit ActiveState) == active ]]; }
knows_the_sun() {
    # An emulated frame can take so long that the daemon asks for the reload to be tried again.
    if [[ $(unit StatusText) == *'Try again'* ]]; then kill -HUP "$(unit MainPID)"; fi
    [[ $(register 34 2>/dev/null) =~ ^[0-9]{1,4}$ ]]
}
exports_history() {
    sunahead history --config $config --out /root/history.csv && (($(wc -l </root/history.csv) > 1))
}
learned_names() { python3 -c 'import sys, numpy; print(sorted(numpy.load(sys.argv[1])))' $state; }
coil_is() { (($(</sys/module/fake_pi_gpio/parameters/levels) >> 1 == $1)); }
relay_is_refused() { [[ $(unit StatusText) == *'install.sh relay'* ]]; }
more_flags_are() { [[ $(register 39 2>/dev/null) == "$1" ]]; }
has_not_started_again() { [[ $(unit SubState) =~ ^(stop|final|auto-restart) ]]; }
keeper() { pgrep --full sunahead.outputs.relay.keeper; }
eventually() {
    for _ in {1..150}; do
        if "$@"; then return; fi
        sleep 2
    done
    false
}

# Stands in for another program that keeps overwriting one picture.
while true; do
    for picture in /srv/sky/*.jpg; do
        cp "$picture" /srv/next && mv /srv/next /srv/latest.jpg && sleep 2
    done
done &

step "install on $(systemctl --version | sed -n 1p), $(python3 --version)"
$install --address 127.0.0.1 --port 502 --source /srv/latest.jpg
[[ $(systemctl is-enabled sunahead) == enabled ]]
[[ $(ps -o user= -p "$(unit MainPID)") == sunahead ]]
grep -q 'systemd/_daemon' "/proc/$(unit MainPID)/maps"
/opt/sunahead/current/bin/python -c 'import numpy; print(numpy.__version__, numpy.__file__)' |
    grep /usr/lib/python3/dist-packages
[[ -z $(systemd-analyze verify sunahead.service 2>&1) ]]
systemd-analyze security --threshold=30 sunahead.service | tail -n 1

step "poll port 502"
eventually forecasting
mbpoll -1 -0 -p 502 -r 0 -c 16 127.0.0.1 | grep '^\['
fetch / | grep '<title>'
eventually sunahead read 127.0.0.1:502
sunahead check --quiet --config $config
systemctl status sunahead --lines 0
eventually says_so_to_systemd

step "the network's weights are installed, and readable by the service"
weights=$(/opt/sunahead/current/bin/python -c 'from sunahead.sun import network
print(network.SHIPPED_WEIGHTS)')
[[ $weights == /opt/sunahead/* ]]
setpriv --reuid sunahead --regid sunahead --clear-groups cat "$weights" |
    cmp - /checkout/edge/sunahead/sun/weights.npz

step "reload"
pid=$(unit MainPID)
cp $config /root/good.yaml
sed -i 's/port: 502/port: 503/' $config
systemctl reload sunahead
eventually forecasting 503
cp /root/good.yaml $config
systemctl reload sunahead
eventually forecasting

step "reload a bad config"
sed -i 's/interval_s/intervall_s/' $config
fails systemctl reload sunahead
eventually logged 'refused.*Did you mean camera.interval_s' --priority err
unit StatusText | grep 'reload refused'
eventually has_metric 'sunahead_reload_refused 1'
eventually forecasting
[[ $(unit MainPID) == "$pid" ]]
cp /root/good.yaml $config

step "a site and a plant fit in the memory limit"
# The pictures show a sun, so the site is put where it is noon. At night they would be distrusted.
longitude=$((180 - 15 * $(date -u +%-H)))
printf 'site: {latitude: 20, longitude: %d}\nplant: {kwp: 10}\n' $longitude >>$config
systemctl reload sunahead
eventually knows_the_sun
grep -E '^(VmHWM|VmRSS|RssAnon)' "/proc/$pid/status"
echo "The unit's peak, with its cache of files: $(($(<$cgroup/memory.peak) >> 20)) MB"
grep -x 'oom_kill 0' $cgroup/memory.events
cp /root/good.yaml $config

step "reset while it runs"
for scope in '' --all; do
    eventually sunahead reset $scope # An emulated frame can take too long for this, too.
done
logged 'Forgot everything'
[[ $(unit MainPID) == "$pid" && -z $(find /var/lib/sunahead ! -user sunahead) ]]
eventually forecasting

step "the relay gets its line only from the installer"
insmod /gpio/fake_pi_gpio.ko
# The coil is energised while there is no warning.
echo 'relay: {pin: 17, safe_state: on, min_on_s: 0, min_off_s: 3600}' >>$config
cp $config /root/good.yaml
systemctl restart sunahead
eventually relay_is_refused
$install relay
eventually coil_is 1
ps -o rss=,args= -p "$(keeper)"

step "every part is checked beside the daemon, and a rehearsal switches the relay"
eventually sunahead check --live
eventually coil_is 1 # A slow emulated frame can turn the forecast stale for a moment.
fails setpriv --reuid nobody --regid sunahead --clear-groups sunahead rehearse --seconds 5
sed -i 's/min_off_s: 3600/min_off_s: 0/' $config
systemctl reload sunahead
sunahead rehearse --seconds 120 &
eventually more_flags_are 2
eventually coil_is 1
kill -KILL $!
sunahead rehearse --warning --watts 1234 --seconds 30 &
eventually coil_is 0
[[ $(register 15) == 1 && $(register 31) == 1234 ]]
kill -KILL $!
eventually more_flags_are 0
cp /root/good.yaml $config
systemctl restart sunahead
eventually coil_is 1

step "a keeper that is killed is replaced"
kill -KILL "$(keeper)"
eventually logged 'Its process was killed'
eventually keeper
eventually coil_is 1

step "a hung daemon drops the relay, and then trips the watchdog"
pid=$(unit MainPID)
[[ $(unit NRestarts) == 0 ]]
kill -STOP "$pid"
eventually coil_is 0
[[ $(unit MainPID) == "$pid" ]]
eventually restarted
logged 'Watchdog timeout'
eventually forecasting

step "a killed daemon drops the relay"
eventually coil_is 1
kill -KILL "$(unit MainPID)"
eventually coil_is 0
has_not_started_again
eventually coil_is 1

step "a daemon that is killed with its keeper drops the relay before it starts again"
systemctl kill --signal KILL sunahead
eventually coil_is 0
has_not_started_again
eventually coil_is 1

step "stop drops the relay and saves what was learned"
systemctl stop sunahead
coil_is 0
[[ $(unit Result) == success && -s $state ]]

step "reset while it is stopped"
learned=$(learned_names)
sunahead reset --all | grep Forgot
[[ $(learned_names) != "$learned" ]]

step "the reset is undone, as the manual says"
mv /var/lib/sunahead/learned.before-reset.npz $state
[[ $(learned_names) == "$learned" ]]

step "the history is kept, and root can export it without locking the service out"
exports_history
[[ -s $history && -z $(find /var/lib/sunahead ! -user sunahead) ]]
systemctl start sunahead
eventually forecasting
exports_history
flags=$(register 2)
((!(flags & 512))) # write_failed

step "upgrade"
sed -i 's/^__version__ = .*/__version__ = "99.0"/' /checkout/edge/sunahead/__init__.py
$install upgrade
[[ $(sunahead --version) == "sunahead 99.0" ]]
logged 'sunahead 99.0 is watching'
eventually forecasting

step "an upgrade that cannot start is undone"
sed -i 's/sunahead run --config/sunahead run --broken/' /checkout/deploy/sunahead.service
fails $install upgrade 2>&1 | tail -n 1
eventually forecasting
[[ $(find /opt/sunahead -maxdepth 1 -name 'release.*' | wc -l) == 1 ]]

step "remove"
$install remove
fails systemctl is-active sunahead
fails forecasting
[[ ! -e /opt/sunahead && ! -L /usr/local/bin/sunahead && -s $state && -s $history ]]
[[ -z $(find /etc/systemd/system /etc/udev -path '*sunahead*' -type f) ]]
cmp $config /root/good.yaml

printf '\nEvery step passed in %d s.\n' "$SECONDS"
