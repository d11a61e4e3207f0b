// The driver of bxCAN. Automatic retransmission is off, so that the core sees, and counts, every attempt.
#include "../../node/node.h"
#include "../stm32/stm32.h"

#define MOST_QUANTA 21
#define FEWEST_QUANTA 8
#define MAX_PRESCALER 1024
#define BUS_OFF_COUNT 256 // the register has only the low 8 bits

static uint32_t bit_timing, mode;
static uint32_t standby_bitrate; // or 0
static volatile bool is_configured, awaits_pulse;
static CanStatus seen;

// The sample point comes at about 80 %.
bool hal_set_bitrate(uint32_t bitrate) {
  for (uint32_t quanta = MOST_QUANTA; quanta >= FEWEST_QUANTA; quanta--) {
    const uint32_t prescaler = exact_divisor(APB1_HZ, bitrate * quanta);
    if (prescaler == 0 || prescaler > MAX_PRESCALER) continue;
    const uint32_t after_sample = (quanta + 2) / 5;
    bit_timing = CAN_BTR_OF(prescaler, quanta - 1 - after_sample, after_sample, after_sample);
    return true;
  }
  return false;
}

// Only a reset takes bxCAN out of a frame at once, and only a reset clears its counters.
static void reset_controller(void) {
  set_pin_mode(GPIOD, CAN_TX_PIN, PIN_INPUT);
  RCC_APB1RSTR |= RCC_APB1_CAN1;
  RCC_APB1RSTR &= ~RCC_APB1_CAN1;
  is_configured = false;
}

void hal_can_leave(void) {
  awaits_pulse = false;
  reset_controller();
}

static void accept_every_frame(void) {
  CAN1->FS1R = 1;
  CAN1->F0R1 = 0;
  CAN1->F0R2 = 0;
  CAN1->FA1R = 1;
  CAN1->FMR &= ~CAN_FMR_FINIT;
}

// A controller that does not answer stays off the bus, and its messages count as waiting.
static void configure(void) {
  CAN1->MCR = mode | CAN_MCR_INRQ;
  if (!wait_for(&CAN1->MSR, CAN_MSR_INAK, CAN_MSR_INAK)) return;
  CAN1->BTR = bit_timing;
  CAN1->MCR = mode;
  is_configured = true;
}

static void listen_afresh(void) {
  reset_controller();
  configure();
  if (standby_bitrate > 0) set_pin_mode(GPIOD, CAN_TX_PIN, PIN_ALTERNATE);
  awaits_pulse = true;
  CAN1->IER = CAN_IER_LECIE | CAN_IER_ERRIE;
}

// An armed node follows the bus with its TX pin off, so its own ACK is a bit error unless another node gives one too.
// Silent mode cannot be left at the pulse without a wait for an idle bus. So each error resets the controller.
static void forget_errors_before_pulse(void) {
  if (awaits_pulse && CAN1->ESR != 0) listen_afresh();
}

void hal_can_prepare(bool recovers) {
  hal_can_leave();
  mode = CAN_MCR_NART | (recovers ? CAN_MCR_ABOM : 0);
  seen = (CanStatus){0};
  listen_afresh();
}

void hal_can_join(void) {
  forget_errors_before_pulse();
  awaits_pulse = false;
  if (!is_configured) configure();
  if (!is_configured) return;
  accept_every_frame();
  CAN1->IER = CAN_IER_TMEIE | CAN_IER_FMPIE0 | CAN_IER_EPVIE | CAN_IER_BOFIE | CAN_IER_LECIE | CAN_IER_ERRIE;
  set_pin_mode(GPIOD, CAN_TX_PIN, PIN_ALTERNATE);
}

bool hal_can_stand_by(uint32_t bitrate) {
  if (bitrate == standby_bitrate) return true;
  if (bitrate > 0 && !hal_set_bitrate(bitrate)) return false;
  standby_bitrate = bitrate;
  hal_can_leave();
  return true;
}

// With no filter and no interrupt, the controller acknowledges by itself and stores nothing.
void can_resume_standby(void) {
  if (standby_bitrate == 0 || is_configured || !hal_set_bitrate(standby_bitrate)) return;
  mode = CAN_MCR_NART | CAN_MCR_ABOM;
  configure();
  if (is_configured) set_pin_mode(GPIOD, CAN_TX_PIN, PIN_ALTERNATE);
}

void hal_can_load(unsigned mailbox, const CanFrame *frame) {
  CanMailbox *registers = &CAN1->tx[mailbox];
  registers->DTR = frame->length_code;
  registers->DLR = (uint32_t)frame->data;
  registers->DHR = (uint32_t)(frame->data >> 32);
  registers->IR = (frame->id & ID_EXTENDED ? frame->id << 3 | CAN_IR_IDE : frame->id << 21) | CAN_IR_TXRQ;
}

void hal_can_withdraw(unsigned mailbox) {
  CAN1->TSR = CAN_TSR_ABRQ << 8 * mailbox;
}

Attempt hal_can_outcome(unsigned mailbox) {
  const uint32_t flags = CAN1->TSR >> 8 * mailbox;
  if (!(flags & CAN_TSR_RQCP)) return ATTEMPT_PENDING;
  CAN1->TSR = CAN_TSR_RQCP << 8 * mailbox;
  if (flags & CAN_TSR_TXOK) return ATTEMPT_SENT;
  if (flags & CAN_TSR_TERR) return ATTEMPT_FAILED;
  return flags & CAN_TSR_ALST ? ATTEMPT_LOST : ATTEMPT_WITHDRAWN;
}

bool hal_can_receive(CanFrame *frame) {
  const uint32_t fifo = CAN1->RF0R;
  // While the last frame is still being released, the interrupt stays pending and calls this again.
  if (!(fifo & CAN_RF0R_FMP) || fifo & CAN_RF0R_RFOM) return false;
  const CanMailbox *registers = &CAN1->rx[0];
  const uint32_t header = registers->IR;
  frame->id = header & CAN_IR_IDE ? header >> 3 | ID_EXTENDED : header >> 21;
  frame->remote = header & CAN_IR_RTR;
  frame->length_code = registers->DTR & 15;
  frame->data = (uint64_t)registers->DHR << 32 | registers->DLR;
  if (frame->length_code < 8) frame->data &= (1ull << 8 * frame->length_code) - 1;
  CAN1->RF0R = CAN_RF0R_RFOM;
  return true;
}

static void read_errors(void) {
  static const uint8_t kind_of_code[] = {0, ERROR_STUFF, ERROR_FORM, ERROR_ACK, ERROR_BIT, ERROR_BIT, ERROR_CRC};
  const uint32_t errors = CAN1->ESR;
  const uint32_t code = (errors & CAN_ESR_LEC) >> 4;
  if (code > 0 && code < COUNT_OF(kind_of_code)) {
    seen.detected[kind_of_code[code]]++;
    CAN1->ESR = CAN_ESR_LEC; // the one code that the hardware never sets
  }
  seen.state = errors & CAN_ESR_BOFF ? NODE_BUS_OFF : errors & CAN_ESR_EPVF ? NODE_PASSIVE : NODE_ACTIVE;
  seen.tec = seen.state == NODE_BUS_OFF ? BUS_OFF_COUNT : errors >> 16 & 0xFF;
  if (seen.state != NODE_BUS_OFF) seen.rec = errors >> 24; // in bus-off it counts the recovery sequence
  if (seen.tec > seen.highest_tec) seen.highest_tec = seen.tec;
  if (seen.rec > seen.highest_rec) seen.highest_rec = seen.rec;
}

void hal_can_status(CanStatus *status) {
  if (is_configured) read_errors();
  *status = seen;
}

void can_handler(void) {
  CAN1->MSR = CAN_MSR_ERRI;
  forget_errors_before_pulse();
  node_service();
}
