// Calls the rest of the library's functions, and its guards. Any failure exits with its line.

#include <stdio.h>
#include <stdlib.h>

#include "sinkplan.h"

#define EXPECT(condition) expect((condition), __LINE__)

static void expect(bool holds, int line) {
  if (!holds) {
    (void)printf("line %d fails\n", line);
    exit(EXIT_FAILURE);
  }
}

static uint8_t memory[1 + SINKPLAN_SINK_BYTES(500, 9000, 64)];

static void the_size_macro_is_enough_at_any_alignment(void) {
  const uint16_t sizes[][3] = {{1, 0, 1}, {2, 1, 1}, {25, 200, 16}, {201, 2400, 64}, {499, 8999, 3}};
  sinkplan_sink *sink = NULL;
  for (size_t at = 0; at < sizeof sizes / sizeof sizes[0]; at++) {
    const uint16_t *size = sizes[at];
    const size_t bytes = SINKPLAN_SINK_BYTES(size[0], size[1], size[2]);
    EXPECT(sinkplan_sink_init(memory + 1, bytes, size[0], size[1], size[2], &sink) == SINKPLAN_OK);
    for (size_t less = 0; less < bytes / 3; less += 1 + (bytes / 100)) {
      EXPECT(sinkplan_sink_init(memory, less, size[0], size[1], size[2], &sink) == SINKPLAN_NO_MEMORY && !sink);
    }
  }
}

static uint64_t rounds_left(sinkplan_sink *sink) {
  sinkplan_status status;
  while (sinkplan_sink_poll(sink)) {
  }
  EXPECT(sinkplan_sink_status(sink, &status) == SINKPLAN_OK && status.finished);
  return status.rounds;
}

static void reports_change_the_plan(void) {
  const sinkplan_node nodes[] = {{SINKPLAN_MAINS, 0}, {1000, 2}, {SINKPLAN_MAINS, 0}};
  const sinkplan_link links[] = {{1, 0, 3, 0}, {2, 1, 1, 2}, {2, 0, 1, 0}};
  sinkplan_network network = {nodes, links, 1, 3, 1, 1};
  sinkplan_settings settings = sinkplan_default_settings();
  sinkplan_sink *sink = NULL;
  uint16_t node = 0;
  settings.carry_on = true;
  EXPECT(sinkplan_sink_init(memory, sizeof memory, 3, 3, 4, &sink) == SINKPLAN_OK);
  EXPECT(sinkplan_sink_set_battery(sink, 0, 1) == SINKPLAN_NO_NETWORK);
  EXPECT(sinkplan_sink_load(sink, &network, &settings) == SINKPLAN_UNREACHABLE);
  network.link_count = 2;
  // The relay forwards two packets, hears one, and drains.
  EXPECT(sinkplan_sink_load(sink, &network, &settings) == SINKPLAN_OK && rounds_left(sink) == 1000 / 10);
  EXPECT(sinkplan_sink_set_link(sink, &links[2]) == SINKPLAN_OK && rounds_left(sink) == 1000 / 5);
  EXPECT(sinkplan_sink_set_drain(sink, 1, 1) == SINKPLAN_OK && rounds_left(sink) == 1000 / 4);
  EXPECT(sinkplan_sink_lose_link(sink, 2, 0) == SINKPLAN_OK && rounds_left(sink) == 1000 / 9);
  EXPECT(sinkplan_sink_add_sensor(sink, 1, &node) == SINKPLAN_FULL);
  EXPECT(sinkplan_sink_lose_node(sink, 2) == SINKPLAN_OK && rounds_left(sink) == 1000 / 4);
  EXPECT(sinkplan_sink_add_sensor(sink, 1, &node) == SINKPLAN_OK && node == 2);
  EXPECT(sinkplan_sink_set_battery(sink, 7, 0) == SINKPLAN_UNKNOWN_NODE);
  EXPECT(sinkplan_sink_set_battery(sink, 1, 0) == SINKPLAN_OK && sinkplan_sink_spent(sink, NULL, 0) == 1);
  EXPECT(sinkplan_sink_spent(sink, &node, 1) == 1 && node == 1);
  EXPECT(sinkplan_sink_restore(sink, NULL, 0) == SINKPLAN_DAMAGED);
}

int main(void) {
  the_size_macro_is_enough_at_any_alignment();
  reports_change_the_plan();
  return EXIT_SUCCESS;
}
