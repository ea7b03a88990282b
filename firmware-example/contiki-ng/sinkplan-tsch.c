// Runs a mote on an unmodified TSCH.
//
// The stack's schedule has one link in use. After each cell a process asks the mote for its next one, and the hooks in
// the stack's interrupt move the link there. Until the process has answered, the link follows the stack from slot to
// slot and does nothing. On the sink it always does so, and listens. The stack never leaves its network: a sensor
// starts on a time of its own, and scans when the mote says.

#include "sinkplan-tsch.h"

#include <string.h>

#include "net/mac/tsch/tsch.h"
#include "net/netstack.h"
#include "net/nullnet/nullnet.h"
#include "net/packetbuf.h"
#include "sys/critical.h"
#include "sys/log.h"
#include "sys/stack-check.h"

// After the stack's headers, whose settings it reads.
#include "sinkplan-checks.h"
// After the checks, which count the channels.
#include "sinkplan-beacons.h"
#include "sinkplan-nrf-aes.h"

#define LOG_MODULE "sinkplan"
#define LOG_LEVEL LOG_LEVEL_ERR

enum { SLOTS = SINKPLAN_CONF_SLOTS };

// Only the process leaves WANTED and SCANNING, and only the interrupt leaves the others.
static volatile enum { WANTED, PLANNED, RUNNING, SCANNING, SETTING_TIME } state;
// A stack that is too late for the link would wait a slotframe for it. So spare links follow it, by these many slots.
static const uint16_t behind[] = {0, 1, 4, 16, 64};
enum { COPIES = sizeof behind / sizeof *behind };
static struct tsch_link *links[COPIES];
static sinkplan_mote *mote;

// The next cell, with its absolute slot number. It lies in `slotframe`, or just before the next.
static struct tsch_link planned;
static uint64_t planned_at;
static uint32_t slotframe;
static bool has_begun;
static sinkplan_clock timing;
// The next cell's slots and its channel, if it is a scan.
static uint16_t scan_slots;
static uint8_t scan_channel;
// The stack's latest slot, and one by the time that it is to take.
static moment latest;
static moment new_time;

static void begin_slotframe(void);
static void take_readings(void);
static void scan(void);

static uint64_t now(void) { return (uint64_t)tsch_current_asn.ms1b << 32 | tsch_current_asn.ls4b; }

static linkaddr_t link_address(uint16_t address) {
  return (linkaddr_t){{SINKPLAN_CONF_ADDRESS_PREFIX, (uint8_t)(address >> 8), (uint8_t)address}};
}

static uint16_t short_address(const linkaddr_t *address) { return (uint16_t)(address->u8[6] << 8 | address->u8[7]); }

static sinkplan_config config(void) {
  sinkplan_config wanted = sinkplan_default_config();
  wanted.slots = SLOTS;
  wanted.slotframes = SINKPLAN_CONF_SLOTFRAMES;
  wanted.channels = CHANNELS;
  wanted.reading_bytes = SINKPLAN_CONF_READING_BYTES;
  wanted.readings_per_packet = SINKPLAN_CONF_READINGS_PER_PACKET;
  return wanted;
}

static void move_link(uint64_t slot) {
  const uint16_t first = (uint16_t)(slot % SLOTS);
  for (size_t copy = 0; copy < COPIES; copy++) {
    links[copy]->timeslot = (uint16_t)((first + behind[copy]) % SLOTS);
  }
}

void sinkplan_tsch_slot_starts(void) {
  latest = (moment){now(), RTIMER_NOW()};
  const bool is_due = state == PLANNED && planned_at == now();
  const bool has_job = is_due && planned.link_options != 0;
  for (size_t copy = 0; copy < COPIES; copy++) {
    links[copy]->link_options = has_job ? planned.link_options : SINKPLAN_CONF_SINK * LINK_OPTION_RX;
    links[copy]->link_type = has_job ? planned.link_type : LINK_TYPE_NORMAL;
    links[copy]->channel_offset = has_job ? planned.channel_offset : 0;
    links[copy]->addr = planned.addr;
  }
  if (state == PLANNED && planned_at <= now()) {
    state = is_due && scan_slots > 0 ? SCANNING : RUNNING;
  }
}

void sinkplan_tsch_slot_ends(void) {
  if (state == SETTING_TIME) {
    // The slot after the one under way may be about to begin, so the stack goes on from the end of that.
    const moment slot = slot_now(new_time);
    struct tsch_asn_t number = {.ls4b = (uint32_t)slot.number, .ms1b = (uint8_t)(slot.number >> 32)};
    tsch_slot_operation_sync(slot.start, &number);
    move_link(slot.number + 2);
    state = RUNNING;
    return;
  }
  if (state == RUNNING || (state == PLANNED && planned_at <= now())) {
    state = WANTED;
  }
  if (state == WANTED || state == SCANNING) {
    process_poll(&tsch_pending_events_process);
  }
  const bool sleeps = state == PLANNED && !SINKPLAN_CONF_SINK;
  move_link(sleeps ? planned.timeslot : now() + 1);
}

static void frame_sent(void *context, int status, int attempts) {
  (void)context;
  // A frame that missed its cell is taken back with no attempt.
  if (attempts > 0 && status != MAC_TX_ERR) {
    sinkplan_mote_sent(mote, status == MAC_TX_OK);
  }
}

static void frame_came(const void *frame, uint16_t len, const linkaddr_t *from, const linkaddr_t *to) {
  (void)to;
  const uint16_t sender = short_address(from);
  const linkaddr_t expected = link_address(sender);
  if (linkaddr_cmp(from, &expected)) {
    sinkplan_mote_receive(mote, sender, (int8_t)packetbuf_attr(PACKETBUF_ATTR_RSSI), planned.timeslot, frame, len);
    take_readings();
  }
}

static void queue_frame(const linkaddr_t *to) {
  packetbuf_clear();
  packetbuf_set_datalen((uint16_t)sinkplan_mote_frame(mote, packetbuf_dataptr()));
  packetbuf_set_addr(PACKETBUF_ADDR_RECEIVER, to);
  packetbuf_set_attr(PACKETBUF_ATTR_MAX_MAC_TRANSMISSIONS, 1);
  NETSTACK_MAC.send(frame_sent, NULL);
}

static void plan_cell(const sinkplan_cell *cell) {
  planned.timeslot = cell->slot;
  if (cell->action == SINKPLAN_SCAN) {
    scan_slots = cell->to;
    scan_channel = beacon_channel(cell->channel);
    return;
  }
  planned.channel_offset = cell->channel;
  planned.link_options = cell->action == SINKPLAN_LISTEN ? LINK_OPTION_RX : LINK_OPTION_TX;
  planned.link_type = cell->action == SINKPLAN_ADVERTISE ? LINK_TYPE_ADVERTISING_ONLY : LINK_TYPE_NORMAL;
  planned.addr = cell->action == SINKPLAN_SEND ? link_address(cell->to) : tsch_broadcast_address;
  if (cell->action == SINKPLAN_ADVERTISE) {
    planned.channel_offset = beacon_offset(cell->channel, (uint64_t)slotframe * SLOTS + cell->slot);
    tsch_set_join_priority(sinkplan_mote_rank(mote));
    queue_beacon();
  } else if (cell->action != SINKPLAN_LISTEN) {
    queue_frame(cell->action == SINKPLAN_SEND ? &planned.addr : &linkaddr_null);
  }
}

void sinkplan_tsch_plan(void) {
  if (state == SCANNING) {
    scan();
  }
  if (!tsch_is_associated || state != WANTED) {
    return;
  }
  tsch_queue_free_packets_to(&planned.addr);
  // Between slots the stack's number is that of its next, and during one on the sink it is that one's.
  const int_master_status_t interrupts = critical_enter();
  const uint64_t next = MAX(now(), planned_at + 1);
  critical_exit(interrupts);
  if (!has_begun || next / SLOTS != slotframe) {
    slotframe = (uint32_t)(next / SLOTS);
    has_begun = true;
    begin_slotframe();
  }
  // With no cell, it wakes in the last slot to begin the next slotframe.
  planned.timeslot = SLOTS - 1;
  planned.link_options = 0;
  scan_slots = 0;
  sinkplan_cell cell;
  if (sinkplan_mote_next_cell(mote, (uint16_t)(next % SLOTS), &cell)) {
    plan_cell(&cell);
  }
  planned_at = (uint64_t)slotframe * SLOTS + planned.timeslot;
  memory_barrier();
  state = PLANNED;
}

static sinkplan_result check(const sinkplan_config *wanted) {
#if STACK_CHECK_ENABLED
  if (stack_check_get_reserved_size() < SINKPLAN_CONF_STACK_BYTES) {
    LOG_ERR("the processor's stack is too small; give it %d bytes in the platform's startup code\n",
            SINKPLAN_CONF_STACK_BYTES);
    return SINKPLAN_NO_MEMORY;
  }
#endif
  const char *flaw = sinkplan_config_flaw(wanted);
  if (flaw != NULL) {
    LOG_ERR("%s\n", flaw);
  }
  return flaw == NULL ? SINKPLAN_OK : SINKPLAN_UNSUPPORTED;
}

// Every node starts as a coordinator, which keeps its own time.
static void start(uint16_t address, uint32_t first_slotframe) {
  sinkplan_mote_direct_scanning(mote);
  new_time = (moment){(uint64_t)first_slotframe * SLOTS, RTIMER_NOW()};
  planned_at = new_time.number;
  state = SETTING_TIME;
  linkaddr_t own = link_address(address);
  linkaddr_set_node_addr(&own);
  struct tsch_slotframe *all = tsch_schedule_add_slotframe(0, SLOTS);
  for (size_t copy = 0; copy < COPIES; copy++) {
    links[copy] = tsch_schedule_add_link(all, 0, LINK_TYPE_NORMAL, &tsch_broadcast_address, 1 + behind[copy], 0, 0);
  }
  planned.addr = tsch_broadcast_address;
  nullnet_set_input_callback(frame_came);
  tsch_set_coordinator(1);
  NETSTACK_MAC.on();
  tsch_set_join_priority(!SINKPLAN_CONF_SINK);
}

#if SINKPLAN_CONF_SINK

enum { NODES = SINKPLAN_CONF_SENSORS + 1, LINKS = 12 * NODES, TREES = 32 };

static sinkplan_manager *manager;
static sinkplan_gateway *gateway;
static void (*take_reading)(const sinkplan_reading *);
static uint32_t stored_count;
static void (*store_count)(uint32_t);

// One step at a time, so that the stack's processes run in between.
PROCESS(planner, "sinkplan");
PROCESS_THREAD(planner, ev, data) {
  PROCESS_BEGIN();
  for (;;) {
    PROCESS_WAIT_EVENT();
    while (sinkplan_manager_poll(manager)) {
      PROCESS_PAUSE();
    }
  }
  PROCESS_END();
}

void sinkplan_tsch_keep_count(uint32_t stored, void (*store)(uint32_t)) {
  stored_count = stored;
  store_count = store;
}

sinkplan_result sinkplan_tsch_start_sink(const sinkplan_planning *planning, void (*take)(const sinkplan_reading *)) {
  static uint8_t plans[SINKPLAN_SINK_BYTES(NODES, LINKS, TREES)];
  static uint8_t table[SINKPLAN_MANAGER_BYTES(NODES)];
  static uint8_t memory[SINKPLAN_GATEWAY_BYTES(NODES, SINKPLAN_CONF_READINGS_PER_PACKET, SINKPLAN_CONF_READING_BYTES)];
  const sinkplan_setup setup = sinkplan_default_setup(planning->address);
  const sinkplan_config wanted = config();
  sinkplan_sink *sink = NULL;
  sinkplan_result result = check(&wanted);
  if (result == SINKPLAN_OK) {
    result = sinkplan_sink_init(plans, sizeof plans, NODES, LINKS, TREES, &sink);
  }
  if (result == SINKPLAN_OK) {
    result = sinkplan_manager_init(table, sizeof table, sink, &setup, &manager);
  }
  if (result == SINKPLAN_OK) {
    result = sinkplan_gateway_init(memory, sizeof memory, &wanted, planning, manager, &gateway, &mote);
  }
  if (result == SINKPLAN_OK) {
    take_reading = take;
    process_start(&planner, NULL);
    start(planning->address, stored_count);
  }
  return result;
}

void sinkplan_tsch_status(sinkplan_gateway_status *status) { sinkplan_gateway_read_status(gateway, status); }

static void begin_slotframe(void) {
  if (store_count != NULL && stored_count != sinkplan_count_after_reset(slotframe)) {
    stored_count = sinkplan_count_after_reset(slotframe);
    store_count(stored_count);
  }
  sinkplan_mote_begin_slotframe(mote, slotframe, SINKPLAN_MAINS, &timing);
  process_poll(&planner);
}

static void take_readings(void) {
  for (sinkplan_reading reading; sinkplan_gateway_next_reading(gateway, &reading);) {
    take_reading(&reading);
  }
}

static void scan(void) {}

#else

static const sinkplan_tsch_sensor *application;

sinkplan_result sinkplan_tsch_start_sensor(uint16_t address, const sinkplan_tsch_sensor *sensor) {
  static uint8_t memory[SINKPLAN_MOTE_BYTES(SINKPLAN_CONF_QUEUE, SINKPLAN_CONF_READING_BYTES)];
  const sinkplan_config wanted = config();
  sinkplan_result result = check(&wanted);
  if (result == SINKPLAN_OK) {
    result = sinkplan_mote_init(memory, sizeof memory, address, &wanted, &mote);
  }
  if (result == SINKPLAN_OK) {
    result = sinkplan_mote_set_role(mote, (sinkplan_role){.readings = sensor->read != NULL, .leaf = sensor->leaf});
  }
  if (result == SINKPLAN_OK) {
    application = sensor;
    start(address, 0);
  }
  return result;
}

bool sinkplan_tsch_parent(uint16_t *parent) {
  *parent = timing.parent;
  return tsch_is_associated && timing.has_parent;
}

static void begin_slotframe(void) {
  uint8_t value[SINKPLAN_CONF_READING_BYTES];
  sinkplan_mote_begin_slotframe(mote, slotframe, application->battery(), &timing);
  if (slotframe % SINKPLAN_CONF_SLOTFRAMES == 0 && application->read != NULL &&
      application->read(slotframe / SINKPLAN_CONF_SLOTFRAMES, value)) {
    sinkplan_mote_submit(mote, value, sizeof value);
  }
  // A coordinator does not leave for lack of time. Without it, the mote gives no cell to send in.
  tsch_is_coordinator = timing.is_lost;
  if (timing.has_parent) {
    const linkaddr_t source = link_address(timing.parent);
    tsch_queue_update_time_source(&source);
  }
}

static void take_readings(void) {}

// Returns whether the mote wants the time of a beacon. `own` is the slot under way, by the stack's time.
static bool take_time(const linkaddr_t *from, moment sent, uint8_t rank, moment own) {
  const uint64_t theirs = slot_now(sent).number;
  const uint16_t came = (uint16_t)MIN(own.number - (uint64_t)slotframe * SLOTS, SLOTS - 1);
  if (!sinkplan_mote_found_time(mote, short_address(from), came, (uint32_t)(theirs / SLOTS), theirs % SLOTS, rank)) {
    return false;
  }
  tsch_is_coordinator = 0;
  tsch_queue_update_time_source(from);
  if (MAX(theirs, own.number) - MIN(theirs, own.number) <= SLOTS / 8) {
    learn_drift(own, sent);
  } else {
    slotframe = (uint32_t)(theirs / SLOTS);
    planned_at = theirs;
  }
  new_time = sent;
  return true;
}

// It is called in each slot of a scan. In the last it waits, since the next cell may follow at once.
static void scan(void) {
  static bool is_on;
  const int_master_status_t interrupts = critical_enter();
  const moment own = latest;
  critical_exit(interrupts);
  const bool is_last = own.number + 1 >= planned_at + scan_slots;
  if (!is_on) {
    NETSTACK_RADIO.set_value(RADIO_PARAM_CHANNEL, scan_channel);
    NETSTACK_RADIO.on();
  }
  if (is_last) {
    RTIMER_BUSYWAIT_UNTIL_ABS(NETSTACK_RADIO.pending_packet(), own.start, SLOT_TICKS * 3 / 4);
  }
  linkaddr_t from;
  moment sent;
  uint8_t rank = 0;
  const bool has_come = read_beacon(&from, &sent, &rank);
  is_on = !has_come && !is_last;
  if (!is_on) {
    NETSTACK_RADIO.off();
    planned_at += scan_slots - 1U;
    const bool sets_time = has_come && take_time(&from, sent, rank, own);
    memory_barrier();
    state = sets_time ? SETTING_TIME : WANTED;
  }
}

#endif
