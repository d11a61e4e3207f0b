# The ECU in C, in virtual time. Build it with make.
simulated: true
devices:
  ECU: { firmware: ecu.wasm }
