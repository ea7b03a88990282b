// All that a sensor's firmware does with sinkplan. The `stack_` functions are yours: see docs/radio.md.

#include "sinkplan.h"

void stack_clear_cells(void);
void stack_add_cells(const sinkplan_duty *duty, bool sends);
void stack_send(const sinkplan_message *message);

static uint8_t memory[SINKPLAN_SENSOR_BYTES];
static sinkplan_sensor *sensor;

static void send_messages(void) {
  sinkplan_message message;
  while (sinkplan_sensor_next_message(sensor, &message)) {
    stack_send(&message);
  }
}

// The stack has joined, and knows the time.
bool on_joined(uint16_t address) {
  stack_clear_cells();
  return sinkplan_sensor_init(memory, sizeof memory, address, &sensor) == SINKPLAN_OK;
}

void on_round(uint32_t round, uint64_t battery) {
  if (sinkplan_sensor_begin_round(sensor, round, battery)) {
    sinkplan_duty duties[SINKPLAN_MAX_LISTENS];
    stack_clear_cells();
    if (sinkplan_sensor_sends(sensor, &duties[0])) {
      stack_add_cells(&duties[0], true);
    }
    const size_t count = sinkplan_sensor_listens(sensor, duties, SINKPLAN_MAX_LISTENS);
    for (size_t at = 0; at < count; at++) {
      stack_add_cells(&duties[at], false);
    }
  }
  send_messages();
}

// `len` is 0 for a frame of readings.
void on_frame(uint16_t from, int8_t signal, uint16_t slot, const uint8_t *message, size_t len) {
  if (sinkplan_sensor_receive(sensor, from, signal, slot, message, len) == SINKPLAN_OK) {
    send_messages();
  }
}

void on_dedicated_attempt(bool acknowledged) { sinkplan_sensor_sent(sensor, acknowledged); }
