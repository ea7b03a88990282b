// Runs a schedule on ns-3's radios, with one attempt and one acknowledgement in each cell, and counts the losses.
//
// Standard input: the range, the margin in dB, the spread in µs and the rounds; the number of nodes, and x, y, z for
// each; and then slot, channel, sender and receiver for each cell, in the order of the slots.
// Standard output: the frames sent, those that arrived, and those whose acknowledgement came back.

#include <sinkplan.h>

#include <cstring>
#include <deque>
#include <iostream>

#include "air.h"

namespace {

constexpr size_t kDataBytes = 64;

struct Cell {
  int64_t slot = 0;
  int channel = 0;
  uint32_t sender = 0;
  uint32_t receiver = 0;
};

struct Tally {
  uint64_t sent = 0;
  uint64_t arrived = 0;
  uint64_t acknowledged = 0;
};

Frame FrameOf(const Cell &cell, size_t bytes) {
  Frame frame(bytes);
  std::memcpy(frame.data(), &cell.sender, sizeof cell.sender);
  return frame;
}

// `late` is how much the sender's clock is behind, in µs.
void RunCell(const Cell &cell, Radio &sender, Radio &receiver, double late, Tally &tally) {
  sender.Join(cell.channel);
  receiver.Join(cell.channel);
  tally.sent++;
  SendInCell(sender, FrameOf(cell, kDataBytes), late,
             [&](const Frame &frame) { tally.acknowledged += frame == FrameOf(cell, SINKPLAN_ACKNOWLEDGEMENT_BYTES); });
  ListenInCell(receiver, [&](const Frame &frame) {
    const bool expected = frame == FrameOf(cell, kDataBytes);
    tally.arrived += expected;
    return expected ? FrameOf(cell, SINKPLAN_ACKNOWLEDGEMENT_BYTES) : Frame();
  });
  After(kSlot - 1, [&] {
    sender.Leave();
    receiver.Leave();
  });
}

}  // namespace

int main() {
  double range = 0;
  double margin_db = 0;
  double spread = 0;
  int rounds = 0;
  size_t nodes = 0;
  std::cin >> range >> margin_db >> spread >> rounds >> nodes;
  const auto medium = MakeMedium(MakeLoss(range, margin_db));
  std::deque<Radio> radios;
  for (ns3::Vector place; radios.size() < nodes && std::cin >> place.x >> place.y >> place.z;) {
    radios.emplace_back(medium, place);
  }
  std::vector<Cell> cells;
  for (Cell cell; std::cin >> cell.slot >> cell.channel >> cell.sender >> cell.receiver;) {
    cells.push_back(cell);
  }
  const auto is_known = [&](const Cell &cell) { return std::max(cell.sender, cell.receiver) < radios.size(); };
  if (!std::cin.eof() || cells.empty() || !std::all_of(cells.begin(), cells.end(), is_known)) {
    std::cerr << "the input is not as the top of slots.cc describes\n";
    return 2;
  }

  const auto dice = ns3::CreateObject<ns3::UniformRandomVariable>();
  Tally tally;
  for (int round = 0; round < rounds; round++) {
    for (const Cell &cell : cells) {
      const double late = dice->GetValue(0, spread);
      After(static_cast<double>(cell.slot * kSlot),
            [&, late] { RunCell(cell, radios[cell.sender], radios[cell.receiver], late, tally); });
    }
    ns3::Simulator::Run();
  }
  ns3::Simulator::Destroy();
  std::cout << tally.sent << ' ' << tally.arrived << ' ' << tally.acknowledged << '\n';
}
