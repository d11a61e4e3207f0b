#pragma once
#include "canrig.h"
#include <stdbool.h>

enum { DIAG_REQUEST_ID = 0x7E0, DIAG_RESPONSE_ID = 0x7E8 };

typedef enum { DTC_BUS_OFF, DTC_LOST_COMMAND, DTC_INVALID_COMMAND, DTC_COUNT } Dtc;

// A failure stays stored until a tester clears it.
void dtc_report(Dtc dtc, bool failed);
void diagnostics_receive(const canrig_frame *frame, uint64_t now_ms);
void diagnostics_tick(uint64_t now_ms);
