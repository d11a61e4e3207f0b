// Fault confinement: a node enters each state when an error counter reaches its limit.
export const ERROR_WARNING_LIMIT = 96;
export const ERROR_PASSIVE_LIMIT = 128;
/** Only the transmit error counter can take a node bus-off. */
export const BUS_OFF_LIMIT = 256;
