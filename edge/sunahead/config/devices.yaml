# The devices that `reference.device` can name. `make docs` lists them in the manual.
#
# `settings` holds keys of the `reference` section. Its `serial` counts only if the config names a
# serial device. The manual shows `hint` and `note`, and a device that does not answer its `hint`.
# `source` is the public code whose facts these are. "evcc" stands for the templates of evcc-io/evcc.

huawei-sun2000:
  products: Huawei SUN2000
  source: wlcrs/huawei-solar-lib
  hint: It takes one client. On the inverter's own Wi-Fi, set port 6607 and unit 0
  settings:
    address: 32064
    type: int32
    no_value: [0x7FFFFFFF]
    connect_pause_s: 1.5
    serial: &8N1 {baud: 9600, parity: none}
    state:
      address: 32089
      limited: [0x0201, 0x0202, 0x0304]
      fault: [0x0300, 0x0301, 0x0302, 0x0303, 0x0305, 0x0306, 0x0307]
      asleep: [0x0000, 0x0001, 0x0002, 0x0003, 0x0100, 0x0308, 0xA000]

sungrow-sg:
  products: Sungrow SG
  source: evcc, SunGather
  settings: &sungrow
    address: 5030
    table: input
    type: uint32
    low_word_first: true
    serial: *8N1
    state: {address: 5037, table: input, limited: [0x8100, 0x8200], fault: [0x5500], asleep: [0x1400]}

sungrow-sh:
  products: Sungrow SH hybrids
  source: evcc, mkaiser's integration for Home Assistant
  settings:
    <<: *sungrow
    address: 5016
    state:
      address: 12999
      table: input
      limited: [0x8100, 0x8200, 0x80]
      fault: [0x5500, 0x100]
      asleep: [0x1400, 0x8]

sma:
  products: SMA Sunny Boy and Tripower
  source: evcc
  note: It is polled every 10 s, as SMA asks. To be told of a limit, use sma-sunspec
  settings: &sma
    unit: 3
    address: 30775
    table: input
    type: int32
    no_value: [0x80000000]
    interval_s: 10
    state: {address: 30201, table: input, type: uint32, fault: [35], asleep: [303]}

sma-hybrid:
  products: SMA Smart Energy hybrids
  source: evcc
  note: It is polled every 10 s, as SMA asks
  settings: {<<: *sma, address: 30773, plus: [30961, 30967], table: holding}

sma-sunspec:
  products: SMA, through SunSpec
  source: evcc
  note: It is polled every 10 s, as SMA asks
  settings: {unit: 126, interval_s: 10}

solaredge:
  products: SolarEdge
  source: evcc
  hint: It takes one client, and can take over 3 s to answer
  settings: {port: 1502}

solaredge-hybrid:
  products: SolarEdge with a battery
  source: evcc
  hint: It takes one client, and can take over 3 s to answer
  settings:
    port: 1502
    battery: {address: 62836, type: float32, low_word_first: true, no_value: [0xFF7FFFFF]}

fronius:
  products: Fronius with no battery
  source: evcc, victronenergy/dbus-fronius
  settings: {skip_blank_frames: true}

fronius-gen24:
  products: Fronius GEN24 with a battery
  source: evcc, victronenergy/dbus-fronius
  settings: {pv_inputs: [1, 2], skip_blank_frames: true}

kostal-plenticore:
  products: Kostal Plenticore
  source: evcc
  note: If there are no panels on a third input, set pv_inputs to [1, 2]
  settings: {port: 1502, unit: 71, pv_inputs: [1, 2, 3]}

enphase:
  products: Enphase IQ Gateway
  source: evcc
  hint: Enphase has to switch Modbus on
  settings: {}

growatt-hybrid:
  products: Growatt SPH hybrids
  source: evcc, homeassistant-solax-modbus
  settings:
    address: 1
    table: input
    type: uint32
    scale: 0.1
    serial: *8N1
    state: {address: 1000, table: input, fault: [3], asleep: [0]}

growatt-min-tlxe:
  products: Growatt MIN TL-XE
  source: evcc
  settings: {address: 35, table: input, type: int32, scale: 0.1, serial: *8N1}

growatt-tlxh:
  products: Growatt TL-XH hybrids
  source: evcc
  settings:
    address: 3005
    plus: [3009, 3013, 3017]
    table: input
    type: uint32
    scale: 0.1
    serial: *8N1

solis:
  products: Solis
  source: evcc, ha-solarman
  settings: &solis
    address: 3004
    table: input
    type: uint32
    serial: *8N1
    state: {address: 3043, table: input, fault: [4100], asleep: [0]}

solis-hybrid:
  products: Solis hybrids
  source: evcc, ha-solarman
  settings:
    <<: *solis
    address: 33057
    state: {address: 33095, table: input, fault: [4100], asleep: [0]}

goodwe-dt:
  products: GoodWe DT
  source: evcc, marcelblijleven/goodwe
  hint: A Wi-Fi stick that speaks only UDP cannot be read
  settings:
    unit: 247
    address: 781
    type: uint16
    serial: *8N1
    state: {address: 30129, fault: [2], asleep: [0]}

goodwe-hybrid:
  products: GoodWe ET and EH hybrids
  source: evcc, marcelblijleven/goodwe
  hint: A Wi-Fi stick that speaks only UDP cannot be read
  settings:
    unit: 247
    address: 35105
    plus: [35109, 35113, 35117]
    type: uint32
    no_value: [0xFFFFFFFF]
    serial: *8N1
    state: {address: 35187, fault: [3], asleep: [0]}

deye-string:
  products: Deye string inverters
  source: evcc, ha-solarman
  hint: &solarman Use RS-485, since the Wi-Fi stick does not speak Modbus TCP
  settings:
    address: 86
    type: uint32
    low_word_first: true
    scale: 0.1
    serial: *8N1
    state: &deye-state {address: 59, fault: [4], asleep: [0]}

deye-hybrid:
  products: Deye single-phase hybrids
  source: evcc, ha-solarman
  hint: *solarman
  settings: {address: 186, plus: [187, 188, 189], type: uint16, serial: *8N1, state: *deye-state}

deye-hybrid-3p:
  products: Deye three-phase hybrids with a low-voltage battery
  source: evcc, ha-solarman
  hint: *solarman
  settings: &deye-3p
    address: 672
    plus: [673, 674, 675]
    type: uint16
    serial: *8N1
    state: {<<: *deye-state, address: 500}

deye-hybrid-hv:
  products: Deye three-phase hybrids with a high-voltage battery
  source: evcc, ha-solarman
  hint: *solarman
  settings: {<<: *deye-3p, scale: 10}

victron-gx:
  products: Victron GX, with its chargers and AC-coupled PV
  source: evcc
  note: PV on a generator's side is in the registers 814 to 816, which you can add to plus
  settings:
    unit: 100
    address: 850
    plus: [808, 809, 810, 811, 812, 813]
    table: input
    type: uint16

solax-hybrid:
  products: SolaX hybrids
  source: evcc
  note: With a third input, set plus to [11, 292]
  settings: {address: 10, plus: [11], table: input, type: uint16, serial: {baud: 19200, parity: none}}

sofar-g3:
  products: Sofar G3 and HYD
  source: homeassistant-solax-modbus, ha-solarman
  settings:
    address: 1414
    plus: [1417, 1420, 1423]
    type: uint16
    scale: 10
    serial: *8N1
    state: {address: 1028, fault: [4, 5], asleep: [0]}

fox-h3:
  products: Fox ESS H3
  source: evcc
  settings: {unit: 247, address: 31002, plus: [31005], type: int16, serial: *8N1}

eastron-sdm:
  products: Eastron SDM630 and SDM72, in the inverter's AC line
  source: evcc
  note: If it counts generation as export, set scale to -1
  settings: {address: 52, table: input, type: float32, serial: *8N1}
