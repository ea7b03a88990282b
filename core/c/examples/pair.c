// Two sensors can each pay 5 to reach the sink, or 1 to reach the other, who pays 1 to listen.
// One fixed tree lasts 14 rounds. This plans them, lives their life with a reset in the middle,
// and prints what happened.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sinkplan.h"

enum { NODES = 3, LINKS = 4, TREES = 8, BATTERY = 70, STORED_BYTES = 256 };

struct stored {
  uint8_t bytes[STORED_BYTES];
  size_t len;
};

static void check(sinkplan_result result) {
  if (result != SINKPLAN_OK) {
    (void)puts(sinkplan_describe(result));
    exit(EXIT_FAILURE);
  }
}

static void store(void *context, const uint8_t *bytes, size_t len) {
  struct stored *stored = context;
  check(len <= STORED_BYTES - stored->len ? SINKPLAN_OK : SINKPLAN_NO_MEMORY);
  memcpy(stored->bytes + stored->len, bytes, len);
  stored->len += len;
}

static sinkplan_sink *boot(void) {
  static uint8_t memory[SINKPLAN_SINK_BYTES(NODES, LINKS, TREES)];
  sinkplan_sink *sink = NULL;
  check(sinkplan_sink_init(memory, sizeof memory, NODES, LINKS, TREES, &sink));
  return sink;
}

static sinkplan_result serve(sinkplan_sink *sink) {
  uint16_t parents[NODES];
  uint64_t rounds = 0;
  while (sinkplan_sink_poll(sink)) {
    // Each step is short: serve the radio here.
  }
  const sinkplan_result result = sinkplan_sink_next_rounds(sink, UINT64_MAX, &rounds, parents, NODES);
  if (result == SINKPLAN_OK) {
    (void)printf("%lu rounds with relay %d\n", (unsigned long)rounds, parents[1] == 0 ? 1 : 2);
  }
  return result;
}

int main(void) {
  static const sinkplan_node nodes[NODES] = {{SINKPLAN_MAINS, 0}, {BATTERY, 0}, {BATTERY, 0}};
  static const sinkplan_link links[LINKS] = {{1, 0, 5, 0}, {1, 2, 1, 1}, {2, 0, 5, 0}, {2, 1, 1, 1}};
  const sinkplan_network network = {.nodes = nodes, .node_count = NODES, .links = links, .link_count = LINKS};
  const sinkplan_settings settings = sinkplan_default_settings();
  sinkplan_sink *sink = boot();
  check(sinkplan_sink_load(sink, &network, &settings));
  check(serve(sink));

  static struct stored stored;
  check(sinkplan_sink_snapshot(sink, store, &stored));
  sink = boot();
  check(sinkplan_sink_restore(sink, stored.bytes, stored.len));
  check(serve(sink));

  sinkplan_status status;
  check(sinkplan_sink_status(sink, &status));
  (void)printf("round %lu: %s\n", (unsigned long)status.round, sinkplan_describe(serve(sink)));
  return EXIT_SUCCESS;
}
