# The ECU at the other end of a SocketCAN interface. To try it on vcan: make ecu, and ./ecu can0.
adapter: { socketcan: can0 }
devices:
  ECU: {}
