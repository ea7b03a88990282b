// What a secured TSCH stack puts around a mote's frame. Only the sizes are true to one.
#pragma once

#include <sinkplan.h>

#include <algorithm>
#include <cstring>

#include "air.h"

// Beside the actions of a cell.
constexpr uint8_t kAcknowledge = 0xFF;

struct Packet {
  struct Header {
    uint16_t from;
    uint16_t to;
    uint8_t action;
  } header;
  Frame payload;
};

inline size_t Overhead(uint8_t action) {
  switch (action) {
    case SINKPLAN_SEND:
      return SINKPLAN_UNICAST_BYTES;
    case SINKPLAN_SEND_TO_ALL:
      return SINKPLAN_BROADCAST_BYTES;
    case SINKPLAN_ADVERTISE:
      return SINKPLAN_ADVERTISEMENT_BYTES;
    default:
      return SINKPLAN_ACKNOWLEDGEMENT_BYTES;
  }
}

inline Frame Encode(const Packet &packet) {
  Frame frame(Overhead(packet.header.action));
  std::memcpy(frame.data(), &packet.header, sizeof packet.header);
  frame.insert(frame.end(), packet.payload.begin(), packet.payload.end());
  return frame;
}

inline Packet Decode(const Frame &frame) {
  Packet packet{};
  std::memcpy(&packet.header, frame.data(), sizeof packet.header);
  packet.payload.assign(frame.begin() + static_cast<int>(Overhead(packet.header.action)), frame.end());
  return packet;
}
