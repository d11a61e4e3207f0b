# The ECU as a program, in real time. It leaves bus-off by its own rule, so the adapter must not.
simulated: true
devices:
  ECU: { command: [node, runner.js], recover: false }
