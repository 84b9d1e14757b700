# A Raspberry Pi camera on the roof of a 30 kW plant, polled by the EMS over the plant network.
camera:
  source: picamera2
  interval_s: 2

modbus:
  host: 0.0.0.0               # every network that the board is on
  port: 5020
  allow:                      # only these may connect
    - 192.168.1.0/24
    - 127.0.0.1               # for `sunahead read` on the board itself

web:
  host: 0.0.0.0
  port: 8080

# With a site and a plant, the registers also hold irradiance and watts.
site:
  latitude: 48.14
  longitude: 11.58
plant:
  kwp: 30
  tilt_deg: 25
  azimuth_deg: 180
  ac_limit_kw: 25

# The inverter's own output calibrates those watts. It is only ever read.
reference:
  device: fronius             # docs/config.md lists the names
  host: 192.168.1.50
