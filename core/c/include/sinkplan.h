// sinkplan for C. This file is generated from the library's source; see docs/c.md.
//
// Every pointer must be valid for what its function says, and none may be null unless it says so.
// The library keeps no state of its own and takes no lock: call each object from one thread at a time.

#ifndef SINKPLAN_H
#define SINKPLAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Enough bytes for a sink of so many nodes, links and trees, as a constant for a static array.
#define SINKPLAN_SINK_BYTES(nodes, links, trees) \
  (2560 + ((nodes) * (size_t)(176 + (4 * (trees)))) + (15 * (size_t)(links)) + (24 * (size_t)(trees)))

// As a battery: the node is on mains power.
#define SINKPLAN_MAINS 18446744073709551615ull

// As a parent: there is none.
#define SINKPLAN_NO_NODE 65535

// As `simple_ppm`: plan for the longest life, whatever the shape of the trees.
#define SINKPLAN_NOT_SIMPLE 2147483647

// A sink, inside the memory given to `sinkplan_sink_init`.
typedef struct sinkplan_sink sinkplan_sink;

// 0 for success, and otherwise one of the negative `SINKPLAN_` codes. Those down to -99 are
// the protocol's errors, as -1 minus their number.
typedef int32_t sinkplan_result;

// Start from `sinkplan_default_settings` and change fields.
typedef struct sinkplan_settings {
  uint64_t seed;
  // Stop once the plan is proven within this many millionths of the optimum.
  uint32_t gap_ppm;
  // Give up at most this many millionths of the rounds for a simple plan, or `SINKPLAN_NOT_SIMPLE`.
  uint32_t simple_ppm;
  // 0 for no limit.
  uint16_t max_depth;
  // 0 for no limit.
  uint16_t max_trees;
  // Go on without each sensor whose battery is spent.
  bool carry_on;
} sinkplan_settings;

typedef struct sinkplan_node {
  // The energy left, in the unit of the costs, or `SINKPLAN_MAINS`.
  uint64_t battery;
  // What it spends in a round whatever it sends.
  uint32_t drain;
} sinkplan_node;

// A directed link, and what one packet over it costs its two ends.
typedef struct sinkplan_link {
  uint16_t from;
  uint16_t to;
  uint32_t tx;
  uint32_t rx;
} sinkplan_link;

// A whole network. A node's number is its place in `nodes`.
typedef struct sinkplan_network {
  const struct sinkplan_node *nodes;
  const struct sinkplan_link *links;
  uint32_t link_count;
  uint16_t node_count;
  // The first this many nodes are sinks. 0 counts as 1.
  uint16_t sinks;
  // 1 for plain forwarding, and 0 for full aggregation.
  uint16_t readings_per_packet;
} sinkplan_network;

typedef struct sinkplan_status {
  // The rounds handed out.
  uint64_t round;
  // The rounds still planned.
  uint64_t rounds;
  // The rounds to come that no plan can exceed.
  uint64_t upper_bound;
  uint16_t nodes;
  // The sensors that the plan leaves out.
  uint16_t cut_off;
  uint16_t trees;
  // Whether the search has ended.
  bool finished;
} sinkplan_status;

#define SINKPLAN_OK 0

#define SINKPLAN_FULL -1

#define SINKPLAN_UNKNOWN_NODE -2

#define SINKPLAN_REPEATED_LINK -3

#define SINKPLAN_UNREACHABLE -4

#define SINKPLAN_UNLIMITED -5

#define SINKPLAN_TOO_SHALLOW -6

#define SINKPLAN_EXHAUSTED -9

#define SINKPLAN_NO_NETWORK -10

#define SINKPLAN_BROKEN_UPLOAD -11

#define SINKPLAN_VERSION -13

#define SINKPLAN_DAMAGED -14

#define SINKPLAN_BUSY -17

// The memory given is too small.
#define SINKPLAN_NO_MEMORY -100

// An error that has no code of its own.
#define SINKPLAN_OTHER -101

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// What a result means, as a static string.
const char *sinkplan_describe(sinkplan_result result);

struct sinkplan_settings sinkplan_default_settings(void);

// Builds a sink with no network in `memory`, which it keeps for as long as it is used. Any alignment
// will do. `SINKPLAN_SINK_BYTES` is enough for `nodes`, the sinks included, `links` and `trees`.
sinkplan_result sinkplan_sink_init(void *memory,
                                   size_t bytes,
                                   uint16_t nodes,
                                   uint32_t links,
                                   uint16_t trees,
                                   struct sinkplan_sink **sink);

// Replaces the sink's network by a copy of this one, and starts planning. A valid plan exists
// when it returns, and `sinkplan_sink_poll` improves it.
sinkplan_result sinkplan_sink_load(struct sinkplan_sink *sink,
                                   const struct sinkplan_network *network,
                                   const struct sinkplan_settings *settings);

// Does one bounded step of planning, if there is any to do. Returns whether it did.
bool sinkplan_sink_poll(struct sinkplan_sink *sink);

// Hands out up to `most` rounds of the next tree, and charges the batteries for them. It sets
// `rounds` to their number, and writes the parents of up to `room` nodes.
sinkplan_result sinkplan_sink_next_rounds(struct sinkplan_sink *sink,
                                          uint64_t most,
                                          uint64_t *rounds,
                                          uint16_t *parents,
                                          size_t room);

// Fills in `status`, unless there is no plan: the result then says why.
sinkplan_result sinkplan_sink_status(struct sinkplan_sink *sink, struct sinkplan_status *status);

// Writes up to `room` of the nodes whose batteries are spent, and returns how many there are.
size_t sinkplan_sink_spent(struct sinkplan_sink *sink, uint16_t *nodes, size_t room);

// Reports what a battery has left.
sinkplan_result sinkplan_sink_set_battery(struct sinkplan_sink *sink, uint16_t node, uint64_t left);

// Reports what a node spends in a round whatever it sends.
sinkplan_result sinkplan_sink_set_drain(struct sinkplan_sink *sink, uint16_t node, uint32_t drain);

// Reports a new link, or new costs of an old one.
sinkplan_result sinkplan_sink_set_link(struct sinkplan_sink *sink,
                                       const struct sinkplan_link *link);

sinkplan_result sinkplan_sink_lose_link(struct sinkplan_sink *sink, uint16_t from, uint16_t to);

// Reports a lost node. It keeps its number until the sink is full and a new sensor needs it.
sinkplan_result sinkplan_sink_lose_node(struct sinkplan_sink *sink, uint16_t node);

// Reports a new sensor, and sets `node` to its number. Its links follow.
sinkplan_result sinkplan_sink_add_sensor(struct sinkplan_sink *sink, uint64_t left, uint16_t *node);

// Passes a snapshot of the sink's state to `write` in small pieces, each time with `context`, which may be null.
sinkplan_result sinkplan_sink_snapshot(const struct sinkplan_sink *sink,
                                       void (*write)(void *context, const uint8_t *bytes, size_t len),
                                       void *context);

// Resumes from a snapshot. One that is damaged, newer or too large changes nothing.
sinkplan_result sinkplan_sink_restore(struct sinkplan_sink *sink, const uint8_t *bytes, size_t len);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SINKPLAN_H */
