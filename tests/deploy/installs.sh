#!/bin/bash
# Install outside the checkout in each documented way, and run what was installed.
set -euo pipefail
python=${PYTHON:-python3}
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

demo_from() {
    echo "-- pip install $1"
    "$python" -m venv --clear venv
    venv/bin/pip install --quiet --prefer-binary "$1"
    if venv/bin/pip show --quiet matplotlib 2>/dev/null; then
        echo "The plain install must not bring matplotlib." && exit 1
    fi
    venv/bin/sunahead --version
    venv/bin/sunahead-hil demo >demo.log 2>&1 || { cat demo.log && exit 1; }
    tail -n 5 demo.log
}

"$python" -m pip wheel --quiet --no-deps --wheel-dir . "$checkout"
demo_from ./sunahead-*.whl
demo_from "git+file://$checkout"

echo "-- install.sh beside apt's numpy"
export DESTDIR=$scratch/root
config=$DESTDIR/etc/sunahead/sunahead.yaml
# shellcheck disable=SC2016 # The password is meant to look like shell code.
source='rtsp://admin:$(a)&\1"#@127.0.0.1/sky'
"$checkout/deploy/install.sh" --address 127.0.0.2 --port=1502 --source "$source"
installed=$DESTDIR/opt/sunahead/current/bin/python
which_numpy='import numpy; print(numpy.__version__, numpy.__file__)'
diff <(/usr/bin/python3 -c "$which_numpy") <("$installed" -c "$which_numpy")
"$installed" - "$config" "$source" <<'PYTHON'
import pathlib, sys
import cv2, pvlib
from sunahead.config.loader import load_config
config = load_config(pathlib.Path(sys.argv[1]))
assert config.camera.source == sys.argv[2], config.camera.source
assert (config.modbus.host, config.modbus.port, config.web.host) == ("127.0.0.2", 1502, "127.0.0.2")
PYTHON
[[ $(stat -c %a "$config") == 640 ]]
"$DESTDIR/usr/local/bin/sunahead" --version
"$checkout/deploy/install.sh" remove
diff <(cd "$DESTDIR" && find . ! -type d) <(echo ./etc/sunahead/sunahead.yaml)
echo "Every way of installing works."
