// A network whose nodes run two builds of the library, through the calls of a sensor and a manager.
//
// usage: mixed OLD NEW MASK. The first two are shared objects, and bit n of MASK says that node n runs the new one.
// Node 0 is the sink, and each node hears the two before it and the two after it.

#include <dlfcn.h>

#include "expect.h"
#include "sinkplan.h"

enum { NODES = 10, FLYING = 64, SIGNAL = -70 };

typedef struct {
  void *library;
  sinkplan_sensor *sensor;
  uint8_t memory[SINKPLAN_SENSOR_BYTES];
  bool alive;
  // Whether its parent heard it in this round.
  bool linked;
  sinkplan_duty sends;
} node;

static node nodes[NODES];
static sinkplan_manager *manager;
static sinkplan_overview overview;
static uint32_t now;
static struct {
  uint16_t from;
  sinkplan_message message;
} flying[FLYING];
static size_t launched;

// The function of that name in the node's own library.
#define OF(at, name) (*(__typeof__(name) **)&(void *){dlsym(nodes[at].library, #name)})

static bool hears(int one, int other) {
  return one != other && abs(one - other) <= 2 && nodes[one].alive && nodes[other].alive;
}

static void collect(uint16_t at) {
  sinkplan_message message;
  while (at == 0 ? OF(0, sinkplan_manager_next_message)(manager, &message)
                 : OF(at, sinkplan_sensor_next_message)(nodes[at].sensor, &message)) {
    EXPECT(launched < FLYING);
    flying[launched].from = at;
    flying[launched++].message = message;
  }
}

static void deliver(uint16_t from, uint16_t to, uint16_t slot, const uint8_t *bytes, size_t len) {
  EXPECT((to == 0 ? OF(0, sinkplan_manager_receive)(manager, from, SIGNAL, bytes, len)
                  : OF(to, sinkplan_sensor_receive)(nodes[to].sensor, from, SIGNAL, slot, bytes, len)) == SINKPLAN_OK);
  collect(to);
}

static bool listens(uint16_t parent, uint16_t child) {
  sinkplan_duty duties[SINKPLAN_MAX_LISTENS];
  size_t count = parent ? OF(parent, sinkplan_sensor_listens)(nodes[parent].sensor, duties, SINKPLAN_MAX_LISTENS) : 0;
  while (count > 0 &&
         (duties[count - 1].peer != child || duties[count - 1].block.first != nodes[child].sends.block.first)) {
    count--;
  }
  return parent == 0 || count > 0;
}

static void send_readings(uint16_t at) {
  node *own = &nodes[at];
  const bool sends = own->alive && OF(at, sinkplan_sensor_sends)(own->sensor, &own->sends);
  own->linked = sends && hears(at, own->sends.peer) && listens(own->sends.peer, at);
  if (sends) {
    OF(at, sinkplan_sensor_sent)(own->sensor, own->linked);
  }
  if (own->linked) {
    deliver(at, own->sends.peer, (uint16_t)own->sends.block.first, NULL, 0);
  }
}

static void pass_messages(void) {
  while (launched > 0) {
    const uint16_t from = flying[--launched].from;
    const sinkplan_message message = flying[launched].message;
    for (uint16_t to = 0; to < (uint16_t)NODES; to++) {
      const bool upward = message.way == SINKPLAN_UP && nodes[from].linked && nodes[from].sends.peer == to;
      const bool named = message.way == SINKPLAN_SHARED && message.to == to;
      if (hears(from, to) && (upward || named || message.way == SINKPLAN_BROADCAST)) {
        deliver(from, to, SINKPLAN_SHARED_SLOT, message.bytes, message.len);
      }
    }
  }
}

// Returns whether every live sensor's reading arrived.
static bool run_round(void) {
  EXPECT(OF(0, sinkplan_manager_begin_round)(manager, ++now, &overview) == SINKPLAN_OK);
  collect(0);
  for (uint16_t at = 1; at < (uint16_t)NODES; at++) {
    OF(at, sinkplan_sensor_begin_round)(nodes[at].sensor, now, 9000000 - (uint64_t)(2400 + (50 * at)) * now);
    collect(at);
  }
  bool whole = true;
  for (uint16_t at = 1; at < (uint16_t)NODES; at++) {
    send_readings(at);
    whole = whole && (nodes[at].linked || !nodes[at].alive);
  }
  pass_messages();
  while (OF(0, sinkplan_manager_poll)(manager)) {
  }
  return whole;
}

// After so many rounds, all deliver for a long time, and the manager knows it and has a plan.
static void expect_whole_after(int rounds, uint16_t sensors) {
  for (int round = 0; round < rounds + 600; round++) {
    EXPECT(run_round() || round < rounds);
  }
  EXPECT(overview.joined == sensors && overview.rounds_left != SINKPLAN_NO_PLAN);
}

static void start_manager(void) {
  static uint8_t memory[SINKPLAN_SINK_BYTES(NODES, 4 * NODES, 8)];
  static uint8_t table[SINKPLAN_MANAGER_BYTES(NODES)];
  const sinkplan_setup setup = OF(0, sinkplan_default_setup)(0);
  sinkplan_sink *sink = NULL;
  EXPECT(OF(0, sinkplan_sink_init)(memory, sizeof memory, NODES, 4 * NODES, 8, &sink) == SINKPLAN_OK);
  EXPECT(OF(0, sinkplan_manager_init)(table, sizeof table, sink, &setup, &manager) == SINKPLAN_OK);
}

int main(int count, char **arguments) {
  EXPECT(count == 4);
  const unsigned long mask = strtoul(arguments[3], NULL, 0);
  for (uint16_t at = 0; at < (uint16_t)NODES; at++) {
    node *own = &nodes[at];
    own->library = dlopen(arguments[1 + ((mask >> at) & 1)], RTLD_NOW);
    own->alive = true;
    EXPECT(own->library &&
           OF(at, sinkplan_sensor_init)(own->memory, sizeof own->memory, at, &own->sensor) == SINKPLAN_OK);
  }
  start_manager();
  expect_whole_after(100, NODES - 1);
  start_manager();
  expect_whole_after(0, NODES - 1);
  nodes[nodes[5].sends.peer].alive = false;
  expect_whole_after(40, NODES - 2);
  return EXIT_SUCCESS;
}
