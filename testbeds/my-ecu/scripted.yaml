# The bus for ecu.test.js, which gives the signals and the faults itself.
name: my-ecu-scripted
messages: car.dbc
bench: bench.yaml
duration: 1s
driverCheck: false
protect:
  Command: { profile: 1, dataId: 0x123 }
  Status: { profile: 1, dataId: 0x124 }
diagnostics:
  ECU: { request: 0x7E0, response: 0x7E8 }
