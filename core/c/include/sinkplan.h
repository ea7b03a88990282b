// sinkplan for C. This file is generated from the library's source; see docs/firmware.md.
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
#define SINKPLAN_LAGRANGIAN_SINK_BYTES(nodes, links, trees) \
  (SINKPLAN_SINK_BYTES(nodes, links, trees) + ((trees) * (size_t)(24 + (4 * (nodes)))))

// The same for a manager, and for cells.
#define SINKPLAN_MANAGER_BYTES(nodes) (256 + (288 * (size_t)(nodes)))
#define SINKPLAN_CELLS_BYTES(nodes, pairs) (256 + (40 * (size_t)(nodes)) + (4 * (size_t)(pairs)))

// The same for a mote whose queue holds so many readings. A relay needs one for each sensor that sends through it.
#define SINKPLAN_MOTE_BYTES(readings, reading_bytes) \
  (SINKPLAN_MOTE_BASE_BYTES + ((size_t)(readings) * (3 + (size_t)(reading_bytes))))

// The same for a gateway. Its queue holds the readings that have not been taken yet, and at least a packet's.
#define SINKPLAN_GATEWAY_BYTES(sensors, readings, reading_bytes)                   \
  (SINKPLAN_GATEWAY_BASE_BYTES + (SINKPLAN_GATEWAY_ROW_BYTES * (size_t)(sensors)) + \
   ((size_t)(readings) * (3 + (size_t)(reading_bytes))))

// The most bytes in a reading.
#define SINKPLAN_MAX_READING 64

// The parts of `SINKPLAN_GATEWAY_BYTES` that are for the gateway itself, and for each sensor.
#define SINKPLAN_GATEWAY_BASE_BYTES 2048

#define SINKPLAN_GATEWAY_ROW_BYTES 56

// The most bytes in a message to a sensor.
#define SINKPLAN_MAX_DOWNLINK 16

// There is no plan yet.
#define SINKPLAN_PLAN_LEARNING 0

// Sensors are being moved to the plan's parents.
#define SINKPLAN_PLAN_MOVING 1

// Every sensor has the plan's parent.
#define SINKPLAN_PLAN_IN_PLACE 2

// No plan is being made, because `sinkplan_manager_poll` is not being called.
#define SINKPLAN_PLAN_NOT_POLLED 3

// None is wanted.
#define SINKPLAN_PLAN_OFF 4

// As `rounds_left`: there is no plan yet.
#define SINKPLAN_NO_PLAN 18446744073709551615ull

// The most bytes in a mote's frame.
#define SINKPLAN_MAX_FRAME 98

// What a secured stack with long addresses adds to a frame for one neighbour, and to one for all. The prices assume these.
#define SINKPLAN_UNICAST_BYTES 29

#define SINKPLAN_BROADCAST_BYTES 22

// A whole acknowledgement, and a whole beacon of the stack's own.
#define SINKPLAN_ACKNOWLEDGEMENT_BYTES 25

#define SINKPLAN_ADVERTISEMENT_BYTES 43

// A settled sensor sends one such beacon in so many slotframes.
#define SINKPLAN_ADVERTISE_EVERY 14

// The part of `SINKPLAN_MOTE_BYTES` that is not the queue.
#define SINKPLAN_MOTE_BASE_BYTES 1600

// In a cell: listen, and acknowledge a frame that is for this node.
#define SINKPLAN_LISTEN 0

// In a cell: send the mote's frame to the neighbour `to`, once, and wait for its acknowledgement.
#define SINKPLAN_SEND 1

// In a cell: send the mote's frame to all.
#define SINKPLAN_SEND_TO_ALL 2

// In a cell: send a beacon of the stack's own. Any channel will do, unless the mote directs the scanning. Then
// `channel` says which of two to use: 0 or 1.
#define SINKPLAN_ADVERTISE 3

// In a cell, if the mote directs the scanning: listen for such a beacon for `to` whole slots, on that one of the two
// channels. If one comes, call `sinkplan_mote_found_time`.
#define SINKPLAN_SCAN 4

// Enough bytes for a sensor.
#define SINKPLAN_SENSOR_BYTES 896

// The most bytes in a message.
#define SINKPLAN_MAX_MESSAGE 88

// The most blocks in which a sensor listens.
#define SINKPLAN_MAX_LISTENS 16

// As a slot: the frame came in a shared cell.
#define SINKPLAN_SHARED_SLOT 65535

// As a message's way: to all neighbours, once, in a shared cell.
#define SINKPLAN_BROADCAST 0

// As a message's way: to the neighbour `to` in a shared cell, with a few retries.
#define SINKPLAN_SHARED 1

// As a message's way: to whoever is the parent by then, in a dedicated cell and ahead of readings.
#define SINKPLAN_UP 2

// As a battery: the node is on mains power.
#define SINKPLAN_MAINS 18446744073709551615ull

// As a parent: there is none.
#define SINKPLAN_NO_NODE 65535

// As `simple_ppm`: plan for the longest life, whatever the shape of the trees.
#define SINKPLAN_NOT_SIMPLE 2147483647

// As `max_children`: no limit.
#define SINKPLAN_ANY_CHILDREN 65535

// The cells of a network's tree, inside the memory given to `sinkplan_cells_init`.
typedef struct sinkplan_cells sinkplan_cells;

// The sink's node as its application sees it, inside the memory given to `sinkplan_gateway_init`.
typedef struct sinkplan_gateway sinkplan_gateway;

// A manager, inside the memory given to `sinkplan_manager_init` or `sinkplan_manager_connect`.
typedef struct sinkplan_manager sinkplan_manager;

// A sensor's node, inside the memory given to `sinkplan_mote_init`, or the sink's: see `sinkplan_gateway_init`.
typedef struct sinkplan_mote sinkplan_mote;

// A sensor, inside the memory given to `sinkplan_sensor_init`.
typedef struct sinkplan_sensor sinkplan_sensor;

// A sink, inside the memory given to `sinkplan_sink_init`.
typedef struct sinkplan_sink sinkplan_sink;

// 0 for success, and otherwise one of the negative `SINKPLAN_` codes. Those down to -99 are
// the protocol's errors, as -1 minus their number.
typedef int32_t sinkplan_result;

// Two nodes of which either hears the other.
typedef struct sinkplan_pair {
  uint16_t one;
  uint16_t other;
} sinkplan_pair;

// What a tree carries, and what the radios offer.
typedef struct sinkplan_rules {
  // As in `sinkplan_network`.
  uint16_t sinks;
  uint16_t readings_per_packet;
  // Spare cells for retries, in percent of a sensor's packets and rounded up.
  uint16_t spare_percent;
  // The channel offsets to use. 0 counts as 1.
  uint8_t channels;
} sinkplan_rules;

// What a sensor does. A plain one has 1 and false.
typedef struct sinkplan_role {
  // The readings that it makes in a round: 0 for a relay. A whole network may make 65,535.
  uint16_t readings;
  // Whether it is nobody's parent.
  bool leaf;
} sinkplan_role;

// Slots in a row, on one channel offset.
typedef struct sinkplan_block {
  uint32_t first;
  uint32_t count;
  uint8_t channel;
} sinkplan_block;

// What a gateway has its manager plan for. Start from `sinkplan_default_planning` and change fields.
typedef struct sinkplan_planning {
  // What a sensor draws in milliwatts: while it sends, while it listens, and all the time.
  float sending;
  float receiving;
  float asleep;
  // As in `sinkplan_setup`.
  uint32_t simple_ppm;
  // The sink's own address.
  uint16_t address;
  // The sensors that the gateway has room for.
  uint16_t sensors;
  // The most children of a sensor in a plan, or `SINKPLAN_ANY_CHILDREN`.
  uint16_t max_children;
  // As in `sinkplan_setup`.
  int8_t good_dbm;
  bool fixed;
} sinkplan_planning;

// What every mote of a network must have alike. Start from `sinkplan_default_config` and change fields.
typedef struct sinkplan_config {
  // The slots of a slotframe: at least 128, and with no factor in common with `channels`.
  uint16_t slots;
  // The slotframes of a round. A slotframe must be short enough for the stack to keep time.
  uint16_t slotframes;
  uint16_t readings_per_packet;
  // The length of the stack's hopping sequence.
  uint8_t channels;
  uint8_t reading_bytes;
} sinkplan_config;

typedef struct sinkplan_reading {
  // The round in which it was submitted.
  uint32_t round;
  uint16_t sensor;
  uint8_t len;
  uint8_t value[SINKPLAN_MAX_READING];
} sinkplan_reading;

typedef struct sinkplan_overview {
  // The rounds until the next battery is expected to be empty, or `SINKPLAN_NO_PLAN`.
  uint64_t rounds_left;
  // The sensors that have reported and are not taken for dead, and those of them with a path to the sink.
  uint16_t sensors;
  uint16_t joined;
  // The orders that are yet to be confirmed.
  uint16_t pending;
  // A sensor got no cells in this round for lack of room.
  bool crowded;
  // A node has been turned away, because the sink has no room for more.
  bool full;
} sinkplan_overview;

// The sensors that need their owner. Each address counts only if its flag is set.
typedef struct sinkplan_concerns {
  // A sensor that asks to join and cannot: the table is full, or no neighbour of it can take another child.
  uint16_t left_out;
  // An address that two nodes have.
  uint16_t duplicate;
  bool has_left_out;
  bool has_duplicate;
} sinkplan_concerns;

typedef struct sinkplan_gateway_status {
  // As when the slotframe began.
  struct sinkplan_overview overview;
  // The readings that queues are known to have dropped. A few may have arrived all the same.
  uint64_t lost_readings;
  struct sinkplan_concerns concerns;
} sinkplan_gateway_status;

typedef struct sinkplan_health {
  // The rounds that the plan has left, and those that none can exceed. Each may be `SINKPLAN_NO_PLAN`.
  uint64_t rounds_left;
  uint64_t upper_bound;
  uint64_t lost_readings;
  uint32_t round;
  struct sinkplan_concerns concerns;
  // One of the `SINKPLAN_PLAN_` values.
  uint8_t plan;
  // A sensor got no cells in this round for lack of room.
  bool crowded;
} sinkplan_health;

typedef struct sinkplan_sensor_health {
  // In microjoules, or `SINKPLAN_MAINS`.
  uint64_t battery;
  // Until that is empty, or `SINKPLAN_NO_PLAN` if that is not known.
  uint64_t rounds_left;
  // The last round in which anything of it reached the sink, and the readings that its queue has dropped.
  uint32_t last_heard;
  uint32_t lost;
  uint16_t address;
  // It counts only with `has_parent`, as does `loss`, the percent of the attempts that fail.
  uint16_t parent;
  // The number of the last downlink that it has taken, or 0.
  uint16_t receipt;
  // 0 if it has no way to the sink.
  uint8_t hops;
  uint8_t loss;
  bool has_parent;
  // False once it is taken for dead.
  bool present;
} sinkplan_sensor_health;

// The stack that a manager runs on. Start from `sinkplan_default_setup` and change fields. Energies are in the
// unit in which the sensors give their batteries; the defaults are a CC2420's in microjoules.
typedef struct sinkplan_setup {
  // What an attempt costs its sender and its receiver, and what it costs to listen in vain for one cell.
  uint32_t tx;
  uint32_t rx;
  uint32_t idle;
  // A first guess at all else that a sensor spends in a round, shared cells included.
  uint32_t drain;
  // As in `sinkplan_settings`, but always a number.
  uint32_t simple_ppm;
  // The sink's own address.
  uint16_t address;
  // The dedicated slots and the shared cells in a round.
  uint16_t slots;
  uint16_t shared;
  // Spare cells for retries and reports, in percent of a sensor's packets. Each gets at least one.
  uint16_t spare_percent;
  // 1 for plain forwarding, and 0 for full aggregation.
  uint16_t readings_per_packet;
  uint8_t channels;
  // The weakest signal at which a link is expected to lose next to nothing.
  int8_t good_dbm;
  // Plan nothing, and keep the tree with the fewest expected attempts, to compare with.
  bool fixed;
} sinkplan_setup;

// A serial link. Each function gets `context`, which may be null.
typedef struct sinkplan_port {
  void (*write)(void *context, const uint8_t *bytes, size_t len);
  // Returns the next byte, or -1 if none has come for about a quarter of a second.
  int32_t (*read)(void *context);
  void *context;
} sinkplan_port;

// A message for the stack to send, as the payload of one frame.
typedef struct sinkplan_message {
  uint8_t way;
  uint8_t len;
  uint16_t to;
  uint8_t bytes[SINKPLAN_MAX_MESSAGE];
} sinkplan_message;

// Where the stack is to take its time from. With neither flag, it goes on as it is.
typedef struct sinkplan_clock {
  uint16_t parent;
  // From `parent`, which acknowledges.
  bool has_parent;
  // The mote has long been without the parent that it had. Unless it directs the scanning, leave, scan for
  // beacons, and build the mote anew.
  bool is_lost;
} sinkplan_clock;

// A slot in which the radio is needed.
typedef struct sinkplan_cell {
  uint16_t slot;
  // The neighbour for `SINKPLAN_SEND`, and the slots for `SINKPLAN_SCAN`.
  uint16_t to;
  // The channel offset.
  uint8_t channel;
  uint8_t action;
  // Whether it is for packets to a parent, and not for the messages that run the network.
  bool dedicated;
} sinkplan_cell;

// Dedicated cells that a sensor has with its parent, or with one child.
typedef struct sinkplan_duty {
  struct sinkplan_block block;
  uint16_t peer;
} sinkplan_duty;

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

#define SINKPLAN_NOT_STARTED -8

#define SINKPLAN_EXHAUSTED -9

#define SINKPLAN_NO_NETWORK -10

#define SINKPLAN_BROKEN_UPLOAD -11

#define SINKPLAN_VERSION -13

#define SINKPLAN_DAMAGED -14

#define SINKPLAN_UNSUPPORTED -15

#define SINKPLAN_BUSY -17

#define SINKPLAN_WRONG_METHOD -18

#define SINKPLAN_TOO_MANY_CHILDREN -20

// The memory given is too small.
#define SINKPLAN_NO_MEMORY -100

// An error that has no code of its own.
#define SINKPLAN_OTHER -101

// The sink on a serial link does not answer.
#define SINKPLAN_NO_ANSWER -102

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Builds cells in `memory`, of which `SINKPLAN_CELLS_BYTES` is enough for so many nodes and pairs.
sinkplan_result sinkplan_cells_init(void *memory,
                                    size_t bytes,
                                    uint16_t nodes,
                                    uint32_t pairs,
                                    struct sinkplan_cells **cells);

// Says which nodes hear each other, in place of what was said before. Give the weak links too.
sinkplan_result sinkplan_cells_hear(struct sinkplan_cells *cells,
                                    const struct sinkplan_pair *pairs,
                                    size_t count);

// Gives cells to a tree of `nodes` nodes, changing few of those that the last tree had, and sets `slots` to the
// length of a round.
sinkplan_result sinkplan_cells_assign(struct sinkplan_cells *cells,
                                      const uint16_t *parents,
                                      uint16_t nodes,
                                      const struct sinkplan_rules *rules,
                                      uint32_t *slots);

// `sinkplan_cells_assign`, with a role for each node unless `roles` is null.
sinkplan_result sinkplan_cells_assign_with(struct sinkplan_cells *cells,
                                           const uint16_t *parents,
                                           const struct sinkplan_role *roles,
                                           uint16_t nodes,
                                           const struct sinkplan_rules *rules,
                                           uint32_t *slots);

// A node's cells in the tree last assigned. Their count is 0 if it sends nothing.
struct sinkplan_block sinkplan_cells_block(const struct sinkplan_cells *cells, uint16_t node);

// What a result means, as a static string.
const char *sinkplan_describe(sinkplan_result result);

// For sensors with a CC2420.
struct sinkplan_planning sinkplan_default_planning(uint16_t address, uint16_t sensors);

// Builds the sink's node in `memory`: see `SINKPLAN_GATEWAY_BYTES`. `gateway` is for the application, and `mote` for
// the stack. The gateway starts `manager` anew, whatever its setup was, so that must outlive it and only be polled.
sinkplan_result sinkplan_gateway_init(void *memory,
                                      size_t bytes,
                                      const struct sinkplan_config *config,
                                      const struct sinkplan_planning *planning,
                                      struct sinkplan_manager *manager,
                                      struct sinkplan_gateway **gateway,
                                      struct sinkplan_mote **mote);

// Returns whether a reading has come, and if so fills in the oldest. Each is handed over once, however often it arrives.
bool sinkplan_gateway_next_reading(struct sinkplan_gateway *gateway,
                                   struct sinkplan_reading *reading);

// Where the network stands.
void sinkplan_gateway_read_status(const struct sinkplan_gateway *gateway,
                                  struct sinkplan_gateway_status *status);

// The slotframe from which a sink is to count if it is reset during this one, so that no slot's number is used twice.
// Keep it in flash, and write it whenever it has changed, before anything is sent: that is once in 4,096 slotframes.
uint32_t sinkplan_count_after_reset(uint32_t slotframe);

// How the network stands. Asking changes nothing, here and in the next call.
sinkplan_result sinkplan_gateway_health(struct sinkplan_gateway *gateway,
                                        struct sinkplan_health *health);

// Fills in up to `room` of the sensors that have reported, and sets `count` to how many there are.
sinkplan_result sinkplan_gateway_sensors(struct sinkplan_gateway *gateway,
                                         struct sinkplan_sensor_health *sensors,
                                         size_t room,
                                         size_t *count);

// Forgets a sensor that is gone for good. Until it has been taken for dead for a while, the result is `SINKPLAN_BUSY`.
sinkplan_result sinkplan_gateway_forget(struct sinkplan_gateway *gateway,
                                        uint16_t sensor);

// Sends up to `SINKPLAN_MAX_DOWNLINK` bytes to a sensor's application, once. Repeat it every 30 slotframes until the sensor's
// `receipt` is `number`, which must be neither 0 nor that of the message before.
sinkplan_result sinkplan_gateway_downlink(struct sinkplan_gateway *gateway,
                                          uint16_t sensor,
                                          uint16_t number,
                                          const uint8_t *bytes,
                                          size_t len);

// For a sensor's application: returns whether a message has come for it, and if so writes that and its length. Only then is
// its sender told. `bytes` has room for `SINKPLAN_MAX_DOWNLINK`.
bool sinkplan_mote_take_downlink(struct sinkplan_mote *mote,
                                 uint8_t *bytes,
                                 size_t *len);

struct sinkplan_setup sinkplan_default_setup(uint16_t address);

// Builds a manager in `memory`, of which `SINKPLAN_MANAGER_BYTES` is enough for as many nodes as the sink has room
// for. It discards the sink's network. The sink must outlive it, and from here on only be read.
sinkplan_result sinkplan_manager_init(void *memory,
                                      size_t bytes,
                                      struct sinkplan_sink *sink,
                                      const struct sinkplan_setup *setup,
                                      struct sinkplan_manager **manager);

// Starts the manager of a board at the end of `port`, and builds a stand-in for it in `memory`, of which
// `SINKPLAN_MANAGER_BYTES(0)` is enough. Each call of it waits for the board. If that is reset, it is started again.
sinkplan_result sinkplan_manager_connect(void *memory,
                                         size_t bytes,
                                         const struct sinkplan_port *port,
                                         const struct sinkplan_setup *setup,
                                         struct sinkplan_manager **manager);

// Call it before each round's first slot. It decides the round's orders, and fills in `overview`.
sinkplan_result sinkplan_manager_begin_round(struct sinkplan_manager *manager,
                                             uint32_t round,
                                             struct sinkplan_overview *overview);

// Fills in what the last round's overview has no room for.
sinkplan_result sinkplan_manager_concerns(struct sinkplan_manager *manager,
                                          struct sinkplan_concerns *concerns);

// Call it for each frame received, as `sinkplan_sensor_receive`. Of the frames that hold no message of sinkplan's,
// one in a round from each sender is enough.
sinkplan_result sinkplan_manager_receive(struct sinkplan_manager *manager,
                                         uint16_t from,
                                         int8_t signal,
                                         const uint8_t *message,
                                         size_t len);

// Returns whether there is a message to send, and if so fills it in. Take one before every fourth shared cell:
// orders that follow each other closely collide further down. What is not taken by the next round is dropped.
bool sinkplan_manager_next_message(struct sinkplan_manager *manager,
                                   struct sinkplan_message *message);

// Does one bounded step of planning, if there is any to do. Returns whether it did. A board plans by itself.
bool sinkplan_manager_poll(struct sinkplan_manager *manager);

// Sets `address` to that of a node of the sink's network and plan.
sinkplan_result sinkplan_manager_address(struct sinkplan_manager *manager,
                                         uint16_t node,
                                         uint16_t *address);

// A round of 10 s, on 16 channels, with 12 readings of 2 bytes in a packet.
struct sinkplan_config sinkplan_default_config(void);

// Returns null, or a text that says why `config` would work badly or not at all. Call it once before a mote is built.
const char *sinkplan_config_flaw(const struct sinkplan_config *config);

// The same for a sensor's mote in so many `bytes`, whose queue may be too short.
const char *sinkplan_mote_flaw(const struct sinkplan_config *config, size_t bytes);

// Returns null, or a text that says why `sinkplan_mote_submit` would refuse a reading of `len` bytes now.
const char *sinkplan_reading_flaw(struct sinkplan_mote *mote,
                                  size_t len);

// Builds a sensor's mote in `memory`: see `SINKPLAN_MOTE_BYTES`. A `config` that cannot work, or a queue with no room for
// one packet, is `SINKPLAN_FULL`: `sinkplan_mote_flaw` says which.
sinkplan_result sinkplan_mote_init(void *memory,
                                   size_t bytes,
                                   uint16_t address,
                                   const struct sinkplan_config *config,
                                   struct sinkplan_mote **mote);

// For a sensor's application: hands over the reading of this round. A short one is filled up with zeros. One that is
// too long, or a second in one round, is `SINKPLAN_FULL`. Before the first slotframe it is `SINKPLAN_NOT_STARTED`.
sinkplan_result sinkplan_mote_submit(struct sinkplan_mote *mote,
                                     const uint8_t *value,
                                     size_t len);

// `sinkplan_mote_submit`, for a sensor that makes several readings in a round. Each further one needs a `source`: an
// address that nothing else in the network has, and that counts among the gateway's sensors.
sinkplan_result sinkplan_mote_submit_as(struct sinkplan_mote *mote,
                                        uint16_t source,
                                        const uint8_t *value,
                                        size_t len);

// Says what a sensor does, which it tells the manager. Call it again after each `sinkplan_mote_init`.
sinkplan_result sinkplan_mote_set_role(struct sinkplan_mote *mote,
                                       struct sinkplan_role role);

// Call it before a slotframe's first slot, with the absolute slot number divided by the slots of a slotframe, and
// the microjoules that the battery has `left`, or `SINKPLAN_MAINS`. Only a gateway can fail, if its manager does.
sinkplan_result sinkplan_mote_begin_slotframe(struct sinkplan_mote *mote,
                                              uint32_t slotframe,
                                              uint64_t left,
                                              struct sinkplan_clock *clock);

// Returns whether the slotframe has a cell from `slot` on, and if so fills in the first. After that cell, ask again.
// A gateway gives only the cells in which to send: in all other slots, the sink listens on channel offset 0.
bool sinkplan_mote_next_cell(struct sinkplan_mote *mote,
                             uint16_t slot,
                             struct sinkplan_cell *cell);

// Writes what to send in the cell that was given last, and returns its length. `frame` has room for `SINKPLAN_MAX_FRAME`.
size_t sinkplan_mote_frame(struct sinkplan_mote *mote,
                           uint8_t *frame);

// Call it after the one attempt to send a frame. For one that went to all, `acknowledged` says nothing.
void sinkplan_mote_sent(struct sinkplan_mote *mote,
                        bool acknowledged);

// Call it for each frame that has come for this node or for all, with its signal in dBm and its slot. One that cannot
// be read is an error, and is ignored.
sinkplan_result sinkplan_mote_receive(struct sinkplan_mote *mote,
                                      uint16_t from,
                                      int8_t signal,
                                      uint16_t slot,
                                      const uint8_t *frame,
                                      size_t len);

// Call it once after the mote is built, if the stack can scan when it is told to and only then. The stack then never
// stops: it counts slotframes on its own clock from the start, and goes on when that `is_lost`. A sensor gives it cells
// to scan in, and none to send in while it has no time. Both kinds of mote ask for more of the stack's beacons.
void sinkplan_mote_direct_scanning(struct sinkplan_mote *mote);

// What the stack's beacons are to carry as their join metric, if the mote directs the scanning. It is at most 31, and
// keeps a sensor from taking the time of one that follows it.
uint8_t sinkplan_mote_rank(struct sinkplan_mote *mote);

// Call it when a scan has brought a beacon, which ends the scan. It `came` in that slot of the present slotframe by the
// stack's own count, and was sent in `slot` of `slotframe` with the join metric `rank`. Returns whether the stack is to
// take its time.
bool sinkplan_mote_found_time(struct sinkplan_mote *mote,
                              uint16_t from,
                              uint16_t came,
                              uint32_t slotframe,
                              uint16_t slot,
                              uint8_t rank);

// Builds a sensor in `memory`. Call it at boot, and again whenever the stack has lost its time and found it anew.
sinkplan_result sinkplan_sensor_init(void *memory,
                                     size_t bytes,
                                     uint16_t address,
                                     struct sinkplan_sensor **sensor);

// Says what the sensor does, which it tells the manager. Call it again after each `sinkplan_sensor_init`.
void sinkplan_sensor_set_role(struct sinkplan_sensor *sensor,
                              struct sinkplan_role role);

// Call it before each round's first slot, with what the battery has `left`, or `SINKPLAN_MAINS`. If it returns true,
// give the stack the cells of `sinkplan_sensor_sends` and `sinkplan_sensor_listens` anew.
bool sinkplan_sensor_begin_round(struct sinkplan_sensor *sensor,
                                 uint32_t round,
                                 uint64_t left);

// Returns whether the sensor has a parent, and if so fills in `duty`.
bool sinkplan_sensor_sends(const struct sinkplan_sensor *sensor, struct sinkplan_duty *duty);

// Writes up to `room` of the blocks in which to listen, and returns how many there are.
size_t sinkplan_sensor_listens(const struct sinkplan_sensor *sensor,
                               struct sinkplan_duty *duties,
                               size_t room);

// Call it after each attempt in a dedicated cell.
void sinkplan_sensor_sent(struct sinkplan_sensor *sensor, bool acknowledged);

// Call it for each frame received, with its signal in dBm, and its dedicated slot or `SINKPLAN_SHARED_SLOT`. `len`
// is 0, and `message` may be null, unless the frame holds a message of sinkplan's. A bad one is an error, and is ignored.
sinkplan_result sinkplan_sensor_receive(struct sinkplan_sensor *sensor,
                                        uint16_t from,
                                        int8_t signal,
                                        uint16_t slot,
                                        const uint8_t *message,
                                        size_t len);

// Returns whether there is a message to send, and if so fills it in. Call it until there is none, after each
// `sinkplan_sensor_begin_round` and `sinkplan_sensor_receive`.
bool sinkplan_sensor_next_message(struct sinkplan_sensor *sensor,
                                  struct sinkplan_message *message);

struct sinkplan_settings sinkplan_default_settings(void);

// Builds a sink with no network in `memory`, which it keeps for as long as it is used. Any alignment
// will do. `SINKPLAN_SINK_BYTES` is enough for `nodes`, the sinks included, `links` and `trees`.
sinkplan_result sinkplan_sink_init(void *memory,
                                   size_t bytes,
                                   uint16_t nodes,
                                   uint32_t links,
                                   uint16_t trees,
                                   struct sinkplan_sink **sink);

// `sinkplan_sink_init` for a sink that plans what it is loaded with by the paper's method, Lagrangian column generation.
// `SINKPLAN_LAGRANGIAN_SINK_BYTES` is enough. It refuses packed readings, a simple plan and a limit on children.
sinkplan_result sinkplan_sink_init_lagrangian(void *memory,
                                              size_t bytes,
                                              uint16_t nodes,
                                              uint32_t links,
                                              uint16_t trees,
                                              struct sinkplan_sink **sink);

// Replaces the sink's network by a copy of this one, and starts planning. A valid plan exists
// when it returns, and `sinkplan_sink_poll` improves it. If the network is refused, the old one and its plan carry on.
sinkplan_result sinkplan_sink_load(struct sinkplan_sink *sink,
                                   const struct sinkplan_network *network,
                                   const struct sinkplan_settings *settings);

// `sinkplan_sink_load`, with a role for each node unless `roles` is null, and with the most children of a sensor in
// any tree, or `SINKPLAN_ANY_CHILDREN`.
sinkplan_result sinkplan_sink_load_with(struct sinkplan_sink *sink,
                                        const struct sinkplan_network *network,
                                        const struct sinkplan_role *roles,
                                        const struct sinkplan_settings *settings,
                                        uint16_t max_children);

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

// Reports what a sensor does. A leaf loses the links into it.
sinkplan_result sinkplan_sink_set_role(struct sinkplan_sink *sink,
                                       uint16_t node,
                                       struct sinkplan_role role);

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
