# make builds the ECU as WebAssembly, with clang and lld. make ecu builds it as a Linux program.
# BUG=COUNTER_WRAP, STALE_COMMAND or HASTY_RECOVERY switches a bug on.
BUG ?= NO_BUG
SOURCES = ecu.c diagnostics.c
FLAGS = -O2 -Wall -Wextra -Wconversion -DBUG=$(BUG)

# Always built anew, since BUG may have changed.
.PHONY: ecu.wasm ecu

ecu.wasm:
	clang --target=wasm32 -mbulk-memory -ffreestanding -nostdlib -Wl,--no-entry,--stack-first $(FLAGS) $(SOURCES) -o $@

ecu:
	$(CC) $(FLAGS) $(SOURCES) runner.c -o $@
