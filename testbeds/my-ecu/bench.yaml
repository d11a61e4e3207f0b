# The ECU in JavaScript, in virtual time. It needs only Node.
simulated: true
devices:
  ECU: { firmware: ecu.js }
