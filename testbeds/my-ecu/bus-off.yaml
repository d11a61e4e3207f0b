# The ECU is forced bus-off six times in a row. It must pause 100 ms after each of the first five, and then 1 s.
name: my-ecu-bus-off
messages: car.dbc
bench: bench.yaml
duration: 3s
protect:
  Command: { profile: 1, dataId: 0x123 }
diagnostics:
  ECU: { request: 0x7E0, response: 0x7E8 }
faults:
  # 32 destroyed attempts make one bus-off.
  - { node: bus, drive: true, id: Status, field: crc-delimiter, repeat: 192, at: 300ms }
expect:
  - { message: Status, cycle: 10% }
  - { device: ECU, busOffRecovery: [90ms, 130ms], fastRetries: 5, slowRecovery: [900ms, 1100ms] }
  - { device: ECU, dtcs: [U0073], at: 2500ms }
