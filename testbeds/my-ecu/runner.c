// Runs the ECU as a Linux program, in real time: on the SocketCAN interface that its argument names, or else on the
// slcan adapter at the URL in CANRIG_SLCAN. This ECU has only standard data frames.
#include "canrig.h"
#include <arpa/inet.h>
#include <errno.h>
#include <linux/can.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { TICK_US = 1000, MAX_LINE = 160 };

static int connection;
static bool is_slcan;
// On SocketCAN it stays active: there the kernel recovers from bus-off, after the interface's restart-ms.
static int32_t state = CANRIG_ACTIVE;

static void require(bool condition, const char *what) {
  if (condition) return;
  perror(what);
  exit(1);
}

static bool transmit(const void *bytes, size_t size) {
  return send(connection, bytes, size, is_slcan ? 0 : MSG_DONTWAIT) == (ssize_t)size;
}

static bool take(void *bytes, size_t size) {
  ssize_t count = recv(connection, bytes, size, MSG_DONTWAIT);
  if (count == 0) exit(0);
  require(count > 0 || errno == EAGAIN, "receive");
  return count > 0;
}

static bool receive_slcan(canrig_frame *frame) {
  static char line[MAX_LINE];
  static int length;
  for (char next; take(&next, 1);) {
    if (next != '\r') {
      if (next != '\a' && length < MAX_LINE - 1) line[length++] = next;
      continue;
    }
    line[length] = '\0';
    length = 0;
    if (line[0] == 's') state = line[1] == 'b' ? CANRIG_BUS_OFF : line[1] == 'p' ? CANRIG_PASSIVE : CANRIG_ACTIVE;
    if (sscanf(line, "t%3x%1hhu", &frame->id, &frame->size) != 2) continue;
    for (int i = 0; i < frame->size; i++) sscanf(line + 5 + 2 * i, "%2hhx", &frame->data[i]);
    return true;
  }
  return false;
}

int32_t canrig_receive(canrig_frame *frame) {
  *frame = (canrig_frame){0};
  if (is_slcan) return receive_slcan(frame);
  for (struct can_frame raw; take(&raw, sizeof raw);) {
    if (raw.can_id > CAN_SFF_MASK) continue;
    frame->id = raw.can_id;
    frame->size = raw.can_dlc;
    memcpy(frame->data, raw.data, raw.can_dlc);
    return 1;
  }
  return 0;
}

int32_t canrig_send(const canrig_frame *frame) {
  if (!is_slcan) {
    struct can_frame raw = {.can_id = frame->id, .can_dlc = frame->size};
    memcpy(raw.data, frame->data, frame->size);
    return transmit(&raw, sizeof raw);
  }
  char line[MAX_LINE];
  char *end = line + sprintf(line, "t%03X%u", frame->id, frame->size);
  for (int i = 0; i < frame->size; i++) end += sprintf(end, "%02X", frame->data[i]);
  *end++ = '\r';
  return transmit(line, (size_t)(end - line));
}

int32_t canrig_state(void) {
  return state;
}

void canrig_recover(void) {
  transmit("C\rO\r", 4);
}

uint64_t canrig_now_us(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static void open_slcan(uint16_t port) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  is_slcan = true;
  connection = socket(AF_INET, SOCK_STREAM, 0);
  require(connect(connection, (struct sockaddr *)&address, sizeof address) == 0, "CANRIG_SLCAN");
  setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
  transmit("O\r", 2);
}

static void open_socketcan(const char *name) {
  struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex(name)};
  require(address.can_ifindex != 0, name);
  connection = socket(AF_CAN, SOCK_RAW, CAN_RAW);
  require(connection >= 0 && bind(connection, (struct sockaddr *)&address, sizeof address) == 0, name);
}

int main(int argc, char **argv) {
  const char *url = getenv("CANRIG_SLCAN");
  uint16_t port;
  if (argc == 2) {
    open_socketcan(argv[1]);
  } else if (url && sscanf(url, "socket://127.0.0.1:%hu", &port) == 1) {
    open_slcan(port);
  } else {
    fputs("give a CAN interface, or set CANRIG_SLCAN to socket://127.0.0.1:PORT\n", stderr);
    return 2;
  }
  for (ecu_init();; usleep((useconds_t)(TICK_US - canrig_now_us() % TICK_US))) ecu_tick();
}
