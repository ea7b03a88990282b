// The stack's own beacons: sending one, catching one, and taking its time. Only sinkplan-tsch.c includes it.
//
// The stack would scan without pause, and only after it has left its network. So here it never leaves. The radio is
// borrowed while the stack has no cell, and the stack's clock is then set.
#ifndef SINKPLAN_BEACONS_H
#define SINKPLAN_BEACONS_H

// A slot by its absolute number, and when it began.
typedef struct {
  uint64_t number;
  rtimer_clock_t start;
} moment;

#define SLOT_TICKS (tsch_timing[tsch_ts_timeslot_length])

// The slot that is under way, by the same count.
static moment slot_now(moment earlier) {
  const rtimer_clock_t slots = (rtimer_clock_t)(RTIMER_NOW() - earlier.start) / SLOT_TICKS;
  return (moment){earlier.number + slots, earlier.start + slots * SLOT_TICKS};
}

static uint8_t beacon_channel(uint8_t which) {
  return TSCH_JOIN_HOPPING_SEQUENCE[which % sizeof TSCH_JOIN_HOPPING_SEQUENCE];
}

// The channel offset at which a slot falls on that channel.
static uint8_t beacon_offset(uint8_t which, uint64_t slot) {
  const uint8_t *place = memchr(tsch_hopping_sequence, beacon_channel(which), CHANNELS);
  return place == NULL ? 0
                       : (uint8_t)(((size_t)(place - tsch_hopping_sequence) + CHANNELS - slot % CHANNELS) % CHANNELS);
}

// The stack writes the slot's number into it when it goes.
static void queue_beacon(void) {
  uint8_t header = 0;
  uint8_t number_at = 0;
  if (tsch_queue_nbr_packet_count(n_eb) == 0 && tsch_packet_create_eb(&header, &number_at) > 0) {
    struct tsch_packet *packet = tsch_queue_add_packet(&tsch_eb_address, 1, NULL, NULL);
    if (packet != NULL) {
      packet->tsch_sync_ie_offset = number_at;
      packet->header_len = header;
    }
  }
}

#if !SINKPLAN_CONF_SINK

// Returns whether the radio holds a beacon of this network, and if so sets its sender, its slot and its rank.
static bool read_beacon(linkaddr_t *from, moment *sent, uint8_t *rank) {
  static uint8_t bytes[TSCH_PACKET_MAX_LEN];
  frame802154_t frame;
  struct ieee802154_ies fields;
  uint8_t header = 0;
  const int len = NETSTACK_RADIO.pending_packet() ? NETSTACK_RADIO.read(bytes, sizeof bytes) : 0;
  if (len <= 0 || !tsch_packet_parse_eb(bytes, len, &frame, &fields, &header, 0) || frame.src_pid != IEEE802154_PANID) {
    return false;
  }
  memcpy(from, frame.src_addr, sizeof *from);
#if LLSEC802154_ENABLED
  const int body = len - header - (int)tsch_security_mic_len(&frame);
  if (body < 0 || !tsch_security_parse_frame(bytes, header, body, &frame, from, &fields.ie_asn)) {
    return false;
  }
#endif
  NETSTACK_RADIO.get_object(RADIO_PARAM_LAST_PACKET_TIMESTAMP, &sent->start, sizeof sent->start);
  sent->start -= tsch_timing[tsch_ts_tx_offset];
  sent->number = (uint64_t)fields.ie_asn.ms1b << 32 | fields.ie_asn.ls4b;
  *rank = fields.ie_join_priority;
  // As the stack does, it doubts a time stamp that is far off.
  return (rtimer_clock_t)(RTIMER_NOW() - sent->start) < RTIMER_SECOND;
}

// Tells the stack how far its clock had drifted since the last beacon of the same neighbour, so that it learns the
// rate.
static void learn_drift(moment own, moment sent) {
  static uint64_t last;
  const rtimer_clock_t expected = own.start + (rtimer_clock_t)(sent.number - own.number) * SLOT_TICKS;
  const int32_t error = (int32_t)RTIMER_CLOCK_DIFF(sent.start, expected);
  if (sent.number - last <= UINT16_MAX && ABS(error) < (int32_t)SLOT_TICKS) {
    tsch_timesync_update(tsch_queue_get_time_source(), (uint16_t)(sent.number - last), error);
  }
  last = sent.number;
}

#endif
#endif
