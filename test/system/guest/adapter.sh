# Runs in the guest: an ECU as a program on vcan, a campaign with that interface as its adapter, and candump beside them.
set -eu
exchange=$1 ecu=$2 campaign=$3 bench=$4

ip link add vcan0 mtu 16 up type vcan
candump -L -r 8000000 vcan0,100:7FF >"$TMPDIR/candump.log" &
dump=$!
"$ecu" vcan0 &
device=$!

status=0
node dist/host/cli/canrig.js run "$campaign" --bench "$bench" --out "$TMPDIR/run" || status=$?
kill $device $dump
wait $dump
cp "$TMPDIR/candump.log" "$TMPDIR/run/results.json" "$exchange"
exit $status
