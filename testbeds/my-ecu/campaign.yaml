# The ECU follows the gateway's speed, and notices when that is lost or stale. docs/tutorial-my-ecu.md goes through it.
name: my-ecu
messages: car.dbc
bench: bench.yaml
duration: 4s
signals:
  Command.Speed: 84
protect:
  Command: { profile: 1, dataId: 0x123 }
  Status: { profile: 1, dataId: 0x124 }
diagnostics:
  ECU: { request: 0x7E0, response: 0x7E8 }
faults:
  - { drop: Command, at: 1s, until: 1500ms }
  - { freezeCounter: Command, at: 2s, until: 2500ms }
expect:
  - { message: Status, length: 8 }
  - { signal: Status.Echo, equals: 84, at: 500ms, until: 1s }
  - { name: A lost Command times out, signal: Status.Timeout, equals: 1, at: 1s, within: 150ms }
  - { name: A stale Command times out, signal: Status.Timeout, equals: 1, at: 2s, within: 150ms }
  - { signal: Status.Echo, equals: 84, at: 3s }
  - { device: ECU, dtcs: [U0146, U0447], at: 3s }
