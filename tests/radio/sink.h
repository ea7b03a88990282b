// The sink's gateway. Its manager is in this program, or in a firmware image at the end of two pipes.
#pragma once

#include <poll.h>
#include <sinkplan.h>
#include <unistd.h>

#include <cstdlib>
#include <iostream>
#include <vector>

inline void Check(sinkplan_result result) {
  if (result != SINKPLAN_OK) {
    std::cerr << sinkplan_describe(result) << '\n';
    std::exit(1);  // NOLINT(concurrency-mt-unsafe): there is one thread.
  }
}

// The file descriptors of a board's serial link, or -1.
struct Pipes {
  int to_board = -1;
  int from_board = -1;
};

class Sink {
 public:
  Sink(uint16_t nodes, const sinkplan_config &config, bool fixed, Pipes pipes)
      : nodes_(nodes), config_(config), fixed_(fixed), pipes_(pipes) {
    Start();
  }

  [[nodiscard]] sinkplan_manager *Manager() const { return manager_; }
  [[nodiscard]] sinkplan_gateway *Gateway() const { return gateway_; }
  [[nodiscard]] sinkplan_mote *Mote() const { return mote_; }

  // With nothing kept.
  void Start() {
    StartManager();
    sinkplan_planning planning = sinkplan_default_planning(0, nodes_);
    planning.fixed = fixed_;
    memory_.assign(SINKPLAN_GATEWAY_BYTES(nodes_, config_.readings_per_packet, config_.reading_bytes), 0);
    Check(sinkplan_gateway_init(memory_.data(), memory_.size(), &config_, &planning, manager_, &gateway_, &mote_));
  }

 private:
  // With the room that the STM32F405's image has for each node.
  void StartManager() {
    constexpr uint16_t kTrees = 64;
    const uint32_t links = 12 * nodes_;
    const sinkplan_setup setup = sinkplan_default_setup(0);
    manager_memory_.assign(SINKPLAN_MANAGER_BYTES(nodes_), 0);
    if (pipes_.to_board >= 0) {
      const sinkplan_port port{Write, Read, &pipes_};
      Check(sinkplan_manager_connect(manager_memory_.data(), SINKPLAN_MANAGER_BYTES(0), &port, &setup, &manager_));
      return;
    }
    sink_memory_.assign(SINKPLAN_SINK_BYTES(nodes_, links, kTrees), 0);
    sinkplan_sink *sink = nullptr;
    Check(sinkplan_sink_init(sink_memory_.data(), sink_memory_.size(), nodes_, links, kTrees, &sink));
    Check(sinkplan_manager_init(manager_memory_.data(), manager_memory_.size(), sink, &setup, &manager_));
  }

  static void Write(void *context, const uint8_t *bytes, size_t len) {
    const bool whole = write(static_cast<Pipes *>(context)->to_board, bytes, len) == static_cast<ssize_t>(len);
    Check(whole ? SINKPLAN_OK : SINKPLAN_NO_ANSWER);
  }

  // An emulator on a busy machine is slower than a board.
  static int32_t Read(void *context) {
    constexpr int kPatienceMs = 3000;
    pollfd pipe{static_cast<Pipes *>(context)->from_board, POLLIN, 0};
    uint8_t byte = 0;
    return poll(&pipe, 1, kPatienceMs) == 1 && read(pipe.fd, &byte, 1) == 1 ? byte : -1;
  }

  uint16_t nodes_;
  sinkplan_config config_;
  bool fixed_;
  Pipes pipes_;
  std::vector<uint8_t> sink_memory_;
  std::vector<uint8_t> manager_memory_;
  std::vector<uint8_t> memory_;
  sinkplan_manager *manager_ = nullptr;
  sinkplan_gateway *gateway_ = nullptr;
  sinkplan_mote *mote_ = nullptr;
};
