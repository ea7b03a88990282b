// All that a sensor's firmware does with a mote. The `stack_` functions are yours: see docs/node.md.

#include "sinkplan.h"

// Has the radio do as the cell says. A `len` of 0 is no frame. When the cell is over, call `on_cell_end`.
void stack_schedule(const sinkplan_cell *cell, const uint8_t *frame, size_t len);
void stack_keep_time(const sinkplan_clock *clock);

enum { READING_BYTES = 2, QUEUE = 64 };

static uint8_t memory[SINKPLAN_MOTE_BYTES(QUEUE, READING_BYTES)];
static sinkplan_mote *mote;

static void schedule_from(uint16_t slot) {
  sinkplan_cell cell;
  uint8_t frame[SINKPLAN_MAX_FRAME];
  if (sinkplan_mote_next_cell(mote, slot, &cell)) {
    stack_schedule(&cell, frame, sinkplan_mote_frame(mote, frame));
  }
}

// The stack has joined, and knows the time.
bool on_joined(uint16_t address) {
  const sinkplan_config config = sinkplan_default_config();
  return sinkplan_mote_init(memory, sizeof memory, address, &config, &mote) == SINKPLAN_OK;
}

void on_slotframe(uint32_t slotframe, uint64_t microjoules, const uint8_t reading[READING_BYTES]) {
  sinkplan_clock clock;
  sinkplan_mote_begin_slotframe(mote, slotframe, microjoules, &clock);
  sinkplan_mote_submit(mote, reading, READING_BYTES);
  stack_keep_time(&clock);
  schedule_from(0);
}

void on_frame(uint16_t from, int8_t signal, uint16_t slot, const uint8_t *frame, size_t len) {
  sinkplan_mote_receive(mote, from, signal, slot, frame, len);
}

void on_cell_end(const sinkplan_cell *cell, bool acknowledged) {
  if (cell->action == SINKPLAN_SEND || cell->action == SINKPLAN_SEND_TO_ALL) {
    sinkplan_mote_sent(mote, acknowledged);
  }
  schedule_from((uint16_t)(cell->slot + 1));
}
