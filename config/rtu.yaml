# Modbus RTU on the plant's RS-485 bus, beside the inverter and the meter.
camera:
  source: picamera2
  interval_s: 2

modbus:
  rtu:
    # This name survives replugging; /dev/ttyUSB0 may come back as /dev/ttyUSB1.
    device: /dev/serial/by-id/usb-FTDI_FT232R_USB_UART_A10K4Z2M-if00-port0
    baud: 19200
    parity: even              # none, even or odd, as the rest of the bus
    stop_bits: 1
    unit: 42                  # no other unit on the bus may have it

site:
  latitude: 48.14
  longitude: 11.58

# A pyranometer on a second adapter. Here we are the master, so it needs a bus of its own.
reference:
  kind: ghi
  serial:
    device: /dev/serial/by-id/usb-FTDI_FT232R_USB_UART_A10K4Z3P-if00-port0
    baud: 19200
    parity: even
  unit: 1
  # From the sensor's manual:
  address: 5
  table: input
  type: int16
  scale: 1                    # W/m² for each count
