# sunahead's settings. Every key has a default, and docs/config.md lists them all.
# To use a line that starts with "#~ ", remove those three characters.
#
#   sudo sunahead check --live        finds mistakes, and tries every part
#   sudo systemctl reload sunahead    puts changes into effect

camera:
  # picamera2, /dev/video0, an rtsp:// or http:// URL, a video file or a folder.
  source: picamera2
  # Seconds between frames. After three intervals without one, the status is stale.
  interval_s: 2

modbus:
  # This board's address on the plant's network. 127.0.0.1 serves only the board itself.
  host: 127.0.0.1
  port: 5020
  # Who may connect; anyone if left out.
#~   allow: [192.168.1.0/24]
  # Also answer on an RS-485 bus.
#~   rtu:
#~     device: /dev/ttyUSB0
#~     baud: 19200
#~     parity: even
#~     unit: 17

web:
  # The live page, for aiming the camera. It is read-only and has no password.
  host: 127.0.0.1
  port: 8080

forecast:
  # The ramp warning is on while there is a risk of shade within this many seconds.
  warning_window_s: 120

# With a site, there is irradiance in W/m2, and the sun is found on overcast days too.
#~ site:
#~   latitude: 48.14
#~   longitude: 11.58

# With a plant as well, there is AC power. docs/config.md shows several roofs, and trackers.
#~ plant:
#~   kwp: 100
#~   tilt_deg: 25
#~   azimuth_deg: 180
#~   ac_limit_kw: 90

# Follow the inverter's power. It is only ever read. docs/config.md lists the names, and
# shows other meters.
#~ reference:
#~   device: huawei-sun2000
#~   host: 192.168.1.30

# Publish to an MQTT broker. Home Assistant finds the sensors by itself.
#~ mqtt:
#~   host: 192.168.1.10
#~   username: sunahead
#~   password: 'change me'

# Keep frames for `sunahead forecast` and `sunahead-hil score`. This wears an SD card.
#~ recorder:
#~   folder: /var/lib/sunahead/recordings
#~   quota_mb: 1000
