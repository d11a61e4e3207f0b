// Sends CAN frames at given times, in a process of its own, where no garbage collector or compiler can hold one up.
// Standard input is a socket. It brings the number of Orders to have in hand before the start, and then the Orders.
// Each is answered with an Outcome on standard output. sender.ts is the other end.
#define _GNU_SOURCE
#include <errno.h>
#include <linux/can.h>
#include <linux/can/raw.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

typedef struct {
  double due_us; // from the start
  int32_t interface_index;
  uint32_t size; // CAN_MTU or CANFD_MTU
  struct canfd_frame frame;
} Order;

typedef struct {
  double at_us;
  int32_t error;  // an errno, after which nothing more is sent
  int32_t waited; // the first attempt found no room
} Outcome;

_Static_assert(sizeof(Order) == 88 && sizeof(Outcome) == 16, "sender.ts relies on this layout");

#define EXIT_STOPPED 3
#define RETRY_US 200
// A signal that comes just before a sleep does not end it, so no sleep is longer than this.
#define MAX_SLEEP_US 20000
#define MAX_SPIN_US 500
// The socket holds only some 2,000 orders, which a pause of the owner's could outlast.
#define MAX_ORDERS 16384
// Reads are short, so that they delay no frame, and still bring eight times what is used.
#define ORDERS_A_READ 128
#define FRAMES_BETWEEN_READS 16

static volatile sig_atomic_t stopped;
static struct timespec start;
// The kernel wakes a process late, so this much of the end of each wait is spent awake.
static double spin_us = MAX_SPIN_US;

// On a single core, spinning would take the time that the owner needs for reading ahead.
static int may_spin;
static Order orders[MAX_ORDERS];
static uint64_t bytes_read, orders_done;

static double now_us(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)(now.tv_sec - start.tv_sec) * 1e6 + (double)(now.tv_nsec - start.tv_nsec) / 1e3;
}

static void sleep_until(double wake_us) {
  for (double left_us; !stopped && (left_us = wake_us - now_us()) > 0;) {
    const struct timespec span = {.tv_nsec = (long)((left_us < MAX_SLEEP_US ? left_us : MAX_SLEEP_US) * 1e3)};
    nanosleep(&span, NULL);
  }
}

static void wait_until(double due_us) {
  if (!may_spin) sleep_until(due_us);
  if (now_us() >= due_us) return;
  const int sleeps = now_us() < due_us - spin_us;
  sleep_until(due_us - spin_us);
  // With these steps the spin settles where one wait in fifty ends late, so a quick kernel costs little CPU time.
  spin_us += sleeps && now_us() > due_us ? 49 : -1;
  spin_us = spin_us < 0 ? 0 : spin_us > MAX_SPIN_US ? MAX_SPIN_US : spin_us;
  while (!stopped && now_us() < due_us) continue;
}

static int offer(int socket_fd, const Order *order) {
  const struct sockaddr_can to = {.can_family = AF_CAN, .can_ifindex = order->interface_index};
  const ssize_t size = sendto(socket_fd, &order->frame, order->size, 0, (const struct sockaddr *)&to, sizeof to);
  return size < 0 ? errno : 0;
}

static int may_pass(int error) {
  return error == ENOBUFS || error == EAGAIN;
}

// Gives ETIMEDOUT if the interface takes nothing for that long.
static Outcome insist(int socket_fd, const Order *order, double timeout_us) {
  int error = offer(socket_fd, order);
  const int waited = may_pass(error);
  const double deadline_us = now_us() + timeout_us;
  while (may_pass(error) && !stopped) {
    sleep_until(now_us() + RETRY_US);
    error = offer(socket_fd, order);
    if (may_pass(error) && now_us() > deadline_us) error = ETIMEDOUT;
  }
  return (Outcome){now_us(), error, waited};
}

static int open_socket(void) {
  const int socket_fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK, CAN_RAW);
  // It is never bound, so it hears nothing and can send on any interface.
  const int on = 1;
  return socket_fd < 0 || setsockopt(socket_fd, SOL_CAN_RAW, CAN_RAW_FD_FRAMES, &on, sizeof on) < 0 ? -1 : socket_fd;
}

static void stop(int signal_number) {
  (void)signal_number;
  stopped = 1;
}

// Ctrl-C reaches the whole group, and stops the frames however busy the owner is. They also stop if the owner dies.
static void obey_signals(void) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const struct sigaction action = {.sa_handler = stop, .sa_flags = SA_RESTART};
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
  sigaction(SIGHUP, &action, NULL);
}

// False if nothing came.
static int read_orders(int flags) {
  const size_t at = (size_t)(bytes_read % sizeof orders);
  size_t room = sizeof orders - (size_t)(bytes_read - orders_done * sizeof(Order));
  if (room > sizeof orders - at) room = sizeof orders - at;
  if (room > ORDERS_A_READ * sizeof(Order)) room = ORDERS_A_READ * sizeof(Order);
  const ssize_t size = room > 0 ? recv(STDIN_FILENO, (char *)orders + at, room, flags) : 0;
  if (size == 0 && room > 0) may_spin = 1;
  if (size > 0) bytes_read += (uint64_t)size;
  return size > 0;
}

// False if the input ends first.
static int await_orders(uint64_t count) {
  while (bytes_read / sizeof(Order) - orders_done < count) {
    if (stopped || !read_orders(0)) return 0;
  }
  return 1;
}

static void play(int socket_fd, double timeout_us) {
  uint32_t head_start;
  if (recv(STDIN_FILENO, &head_start, sizeof head_start, MSG_WAITALL) != sizeof head_start) return;
  await_orders(head_start);
  clock_gettime(CLOCK_MONOTONIC, &start);
  while (await_orders(1)) {
    const Order *order = &orders[orders_done % MAX_ORDERS];
    wait_until(order->due_us);
    if (stopped) return;
    const Outcome outcome = insist(socket_fd, order, timeout_us);
    if (outcome.error && stopped) return;
    if (fwrite(&outcome, sizeof outcome, 1, stdout) != 1 || outcome.error) return;
    if (++orders_done % FRAMES_BETWEEN_READS == 0) read_orders(MSG_DONTWAIT);
  }
}

static int has_several_cores(void) {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) != 0 || CPU_COUNT(&cores) > 1;
}

int main(int argc, char **argv) {
  // Outcomes go out in batches, so that the owner seldom wakes. It must keep more orders ahead than a batch holds.
  static char batch[1024 * sizeof(Outcome)];
  if (argc != 2) return fputs("usage: sender TIMEOUT_US\n", stderr), 2;
  setvbuf(stdout, batch, _IOFBF, sizeof batch);
  obey_signals();
  may_spin = has_several_cores();
  prctl(PR_SET_TIMERSLACK, 1UL);
  const int socket_fd = open_socket();
  // The first outcome is that of the opening.
  fwrite(&(Outcome){.error = socket_fd < 0 ? errno : 0}, sizeof(Outcome), 1, stdout);
  fflush(stdout);
  if (socket_fd >= 0) play(socket_fd, atof(argv[1]));
  return fflush(stdout) != 0 ? 1 : stopped ? EXIT_STOPPED : 0;
}
