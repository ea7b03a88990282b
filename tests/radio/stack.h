// One node's queues and frames: as much of a TSCH stack as sinkplan needs, and no more.
#pragma once

#include <sinkplan.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <map>
#include <optional>

#include "air.h"

// A MAC header with short addresses, a security header, a message integrity code, a dispatch byte and a checksum.
constexpr size_t kHeaderBytes = 9 + 2 + 4 + 1 + 2;
constexpr uint16_t kEveryone = 0xFFFF;
constexpr size_t kMostReadings = 256;
constexpr size_t kMostUpward = 16;
// In a longer queue, orders would expire before their turn.
constexpr size_t kMostShared = 8;
// TSCH's defaults for a shared cell, with more retries.
constexpr int kMostAttempts = 8;
constexpr int kMostBackoffExponent = 5;

struct Reading {
  uint16_t sensor;
  uint16_t round;
};

enum class Kind : uint8_t { kReadings, kMessage, kAcknowledgement };

struct Header {
  uint16_t from;
  uint16_t to;
  uint16_t sequence;
  Kind kind;
};

struct Packet {
  Header header;
  Frame payload;
};

inline Frame Encode(const Packet &packet) {
  Frame frame(packet.header.kind == Kind::kAcknowledgement ? kAcknowledgementBytes : kHeaderBytes);
  std::memcpy(frame.data(), &packet.header, sizeof packet.header);
  frame.insert(frame.end(), packet.payload.begin(), packet.payload.end());
  return frame;
}

inline Packet Decode(const Frame &frame) {
  Packet packet{{}, Frame(frame.begin() + static_cast<int>(std::min(kHeaderBytes, frame.size())), frame.end())};
  std::memcpy(&packet.header, frame.data(), sizeof packet.header);
  return packet;
}

class Stack {
 public:
  Stack(uint16_t address, size_t per_packet) : address_(address), per_packet_(per_packet) {}

  [[nodiscard]] uint16_t Address() const { return address_; }

  // A full queue drops its oldest.
  void Queue(Reading reading) { Push(readings_, reading, kMostReadings); }

  void Queue(const sinkplan_message &message) {
    const uint16_t to = message.way == SINKPLAN_SHARED ? message.to : kEveryone;
    const Packet packet{{address_, to, sequence_++, Kind::kMessage}, Frame(message.bytes, message.bytes + message.len)};
    if (message.way == SINKPLAN_UP) {
      Push(upward_, packet, kMostUpward);
    } else {
      Push(shared_, packet, kMostShared);
    }
  }

  // What to send in a dedicated cell: the packet that is still unacknowledged, or a message, or readings.
  const Packet *ForParent(uint16_t parent) {
    if (!unacknowledged_ && !upward_.empty()) {
      unacknowledged_ = upward_.front();
      upward_.pop_front();
    } else if (!unacknowledged_ && !readings_.empty()) {
      unacknowledged_ = {{address_, parent, sequence_++, Kind::kReadings}, {}};
      Frame &payload = unacknowledged_->payload;
      payload.resize(std::min(per_packet_, readings_.size()) * sizeof(Reading));
      for (size_t at = 0; at < payload.size(); at += sizeof(Reading)) {
        std::memcpy(&payload[at], &readings_.front(), sizeof(Reading));
        readings_.pop_front();
      }
    }
    if (!unacknowledged_) {
      return nullptr;
    }
    unacknowledged_->header.to = parent;
    return &*unacknowledged_;
  }

  void ParentAcknowledged() { unacknowledged_.reset(); }

  // What to send in a shared cell. Every node's round begins at once, so its first message waits for a random cell.
  const Packet *ForShared() {
    if (backoff_ > 0) {
      backoff_--;
      return nullptr;
    }
    return shared_.empty() ? nullptr : &shared_.front();
  }

  void Delay(uint32_t cells) { backoff_ = attempts_ == 0 && shared_.empty() ? cells : backoff_; }

  void SharedEnded(bool acknowledged, ns3::UniformRandomVariable &dice) {
    if (acknowledged || shared_.front().header.to == kEveryone || ++attempts_ == kMostAttempts) {
      shared_.pop_front();
      attempts_ = 0;
    } else {
      backoff_ = dice.GetInteger(0, (1U << std::min(attempts_, kMostBackoffExponent)) - 1);
    }
  }

  // Whether a frame is no repeat of the last from its sender, whose acknowledgement was lost.
  bool IsNew(const Header &header, bool shared) {
    const auto [last, first] = last_.try_emplace({header.from, shared}, header.sequence);
    return std::exchange(last->second, header.sequence) != header.sequence || first;
  }

 private:
  template <typename Item>
  static void Push(std::deque<Item> &queue, const Item &item, size_t most) {
    if (queue.size() == most) {
      queue.pop_front();
    }
    queue.push_back(item);
  }

  uint16_t address_;
  size_t per_packet_;
  uint16_t sequence_ = 0;
  std::deque<Reading> readings_;
  std::deque<Packet> upward_;
  std::deque<Packet> shared_;
  std::optional<Packet> unacknowledged_;
  int attempts_ = 0;
  uint32_t backoff_ = 0;
  std::map<std::pair<uint16_t, bool>, uint16_t> last_;
};
