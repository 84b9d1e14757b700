# For Home Assistant's configuration.yaml, not for sunahead. MQTT needs no such file.
#
# Keep nan_value on every sensor: it turns "no value" into a gap, where 65535 would be recorded.
# Do not use slave_count, virtual_count, a custom structure or a binary sensor: each can turn
# "no value" into a number or a state. Each sensor is polled by itself, so two may be a frame apart.
modbus:
  - name: sunahead
    type: tcp
    host: 192.168.1.20  # the board, whose modbus.host must be this address or 0.0.0.0
    port: 5020
    sensors:
      # 0 starting, 1 ok, 2 degraded, 3 no sun, 4 night, 5 stale
      - name: sunahead status
        unique_id: sunahead_status
        address: 1
        data_type: uint16
        nan_value: 65535
        scan_interval: 5

      # 1 while there is a risk of shade within the warning window
      - name: sunahead ramp warning
        unique_id: sunahead_warning
        address: 15
        data_type: uint16
        nan_value: 65535
        scan_interval: 5

      - name: sunahead direct sunlight
        unique_id: sunahead_csi_now
        address: 9
        data_type: uint16
        nan_value: 65535
        scale: 0.1
        precision: 1
        unit_of_measurement: "%"
        state_class: measurement
        scan_interval: 5

      - name: sunahead lowest sunlight ahead
        unique_id: sunahead_window_min_csi
        address: 10
        data_type: uint16
        nan_value: 65535
        scale: 0.1
        precision: 1
        unit_of_measurement: "%"
        state_class: measurement
        scan_interval: 5

      - name: sunahead chance of shade
        unique_id: sunahead_window_p_shade
        address: 12
        data_type: uint16
        nan_value: 65535
        scale: 0.1
        precision: 1
        unit_of_measurement: "%"
        state_class: measurement
        scan_interval: 5

      # While the status is 1 or 2, no value here means that no shade is forecast
      - name: sunahead shade begins in
        unique_id: sunahead_shade_begins_s
        address: 13
        data_type: uint16
        nan_value: 65535
        unit_of_measurement: s
        device_class: duration
        scan_interval: 5

      - name: sunahead skill at two minutes
        unique_id: sunahead_skill_120_s
        address: 25
        data_type: uint16
        nan_value: 65535
        scale: 0.1
        offset: -100
        precision: 1
        unit_of_measurement: "%"
        scan_interval: 5

      # Needs a site
      - name: sunahead irradiance
        unique_id: sunahead_ghi_now_w_m2
        address: 28
        data_type: uint16
        nan_value: 65535
        unit_of_measurement: W/m²
        device_class: irradiance
        state_class: measurement
        scan_interval: 5

      # This and the next need a site and a plant
      - name: sunahead lowest power ahead cautious
        unique_id: sunahead_window_min_ac_p10_w
        address: 37
        data_type: uint32
        nan_value: 4294967295
        unit_of_measurement: W
        device_class: power
        scan_interval: 5

      - name: sunahead power in two minutes
        unique_id: sunahead_ac_w_at_120
        address: 1025
        data_type: uint32
        nan_value: 4294967295
        unit_of_measurement: W
        device_class: power
        state_class: measurement
        scan_interval: 5
