// Vector's and PEAK's records of errors and states, put into the form of linux/can/error.h.
import { ERROR_PASSIVE_LIMIT, ERROR_WARNING_LIMIT } from '../../can/error-limits.js';
import {
  CONTROLLER_STATUS,
  makeErrorReport,
  VIOLATION,
  type ControllerState,
  type ErrorDetail,
  type ErrorReport,
} from '../../can/error-report.js';

export type Counters = Pick<ErrorDetail, 'transmitErrorCounter' | 'receiveErrorCounter'>;

export function stateOfCounters({ transmitErrorCounter = 0, receiveErrorCounter = 0 }: Counters): ControllerState {
  const highest = Math.max(transmitErrorCounter, receiveErrorCounter);
  return highest >= ERROR_PASSIVE_LIMIT ? 'passive' : highest >= ERROR_WARNING_LIMIT ? 'warning' : 'active';
}

/** The higher counter is the one that caused the state. Without counters, both directions are marked. */
export function statusReport(state: ControllerState, counters: Counters = {}): ErrorReport & { statusOnly: true } {
  const { transmitErrorCounter: sending = 0, receiveErrorCounter: receiving = 0 } = counters;
  const either = (transmit: number, receive: number): number =>
    (sending >= receiving ? transmit : 0) | (receiving >= sending ? receive : 0);
  const status = {
    active: CONTROLLER_STATUS.active,
    warning: either(CONTROLLER_STATUS.transmitWarning, CONTROLLER_STATUS.receiveWarning),
    passive: either(CONTROLLER_STATUS.transmitPassive, CONTROLLER_STATUS.receivePassive),
    'bus-off': 0,
  }[state];
  return { ...makeErrorReport(state === 'bus-off' ? ['bus-off'] : [], { status, ...counters }), statusOnly: true };
}

export function busError(detail?: ErrorDetail): ErrorReport {
  return makeErrorReport(['bus-error'], detail);
}

/** From the SJA1000's error code capture register, whose segment codes Linux has taken over. */
export function sja1000Error(code: number): ErrorReport {
  const type = [VIOLATION.bit, VIOLATION.form, VIOLATION.stuff, 0][(code >> 6) & 3]!;
  return busError({ violation: type | (code & 0x20 ? 0 : VIOLATION.transmitting), location: code & 0x1f });
}
