#!/bin/bash
# Boot real systemd in qemu, with no network, and run trial.sh in it. Usage: boot.sh SUITE FOLDER
set -euo pipefail
python=${PYTHON:-python3}
here=$(dirname "$0")
suite=$1 folder=$2
root=$folder/root

for program in debootstrap qemu-system-x86_64 mke2fs; do
    command -v $program >/dev/null ||
        apt-get install -qy --no-install-recommends debootstrap qemu-system-x86 e2fsprogs
done
"$here/build-root.sh" "$suite" "$root"

rm -rf "$root/checkout" "$root/srv/sky"
mkdir -p "$root/checkout" "$root/srv/sky"
cp -r README.md pyproject.toml config deploy edge hil "$root/checkout"
cp "$here/trial.sh" "$root"
"$python" - "$root/srv/sky" <<'PYTHON'
import sys, cv2
from sunahead_hil.simulator import lone_cloud_sky
# The trial plays them in a loop, and one of 300 pictures or fewer counts as a dead camera.
# The cloud misses the sun, so that only the trial's own faults release the relay.
for index, (frame, _) in enumerate(lone_cloud_sky("pass-by").frames(660, 2)):
    cv2.imwrite(f"{sys.argv[1]}/{index:03}.jpg", frame.pixels)
PYTHON
cat >"$root/etc/systemd/system/trial.service" <<'UNIT'
[Unit]
After=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force
[Service]
ExecStart=/trial.sh
# Under emulation, the daemon would take half of the processor from the installer.
CPUWeight=500
StandardOutput=tty
TTYPath=/dev/ttyS0
UNIT
rm -f "$folder/disk.img"
mke2fs -q -t ext4 -d "$root" "$folder/disk.img" 4G

# With -icount, the guest's clock counts one nanosecond for each instruction. So it sees a processor
# about as fast as a Pi's, however slow or busy the host is.
timeout --foreground 2h qemu-system-x86_64 -accel tcg -icount shift=0 -cpu Nehalem -m 1024 \
    -nic none -no-reboot -display none -monitor none -serial stdio \
    -kernel "$root"/boot/vmlinuz-* -initrd "$root"/boot/initrd.img-* \
    -drive "file=$folder/disk.img,format=raw,if=virtio,cache=unsafe" \
    -append "root=/dev/vda rw console=ttyS0 quiet panic=-1 systemd.wants=trial.service \
        systemd.mask=serial-getty@ttyS0.service" </dev/null | tee "$folder/console.log"
grep -q '^Every step passed' "$folder/console.log"
