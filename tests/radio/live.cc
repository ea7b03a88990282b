// Lives a managed network's life on ns-3's radios, from a cold start. Both sides run through the C library.
//
// Standard input: the fields of `Weather` and of `Scenario`, in order, and then x, y, z and the battery in µJ for each
// node, from the sink on. A battery of 0 is mains power.
// Standard output: a line for each use of energy, with the µJ of all sensors on batteries and of the one with the least
// left; then a line for each round, with the fields of `Round`.

#include <array>
#include <numeric>

#include "field.h"
#include "sink.h"
#include "stack.h"

namespace {

constexpr int kSlots = 1000;
// A mote that draws about 5 µA at 3 V with its radio off.
constexpr double kAsleep = 15.3e-6 * kSlots * kSlot;
// A reading is timely if it arrives at most this many rounds after the one in which it was made.
constexpr uint32_t kTimely = 4;
// The sink's radio is silent for this many rounds when the sink is reset.
constexpr uint32_t kDowntime = 5;
// Addresses are not the manager's numbers.
constexpr uint16_t kFirstAddress = 0x4000;
// A Cortex-M4F at 168 MHz takes more steps than this in a round of 10 s.
constexpr int kPollsInARound = 200;

struct Scenario {
  uint32_t seed = 0;
  uint32_t rounds = 0;
  uint16_t per_packet = 0;
  uint16_t shared = 0;
  uint16_t channels = 0;
  bool fixed = false;
  // The rounds in which the busiest relay dies and the sink is reset; 0 for never.
  uint32_t kill = 0;
  uint32_t reset = 0;
  Pipes pipes;
};

enum Use { kReadings, kMessages, kSharedCells, kSpareCells, kSleep, kUses };

struct Round {
  uint32_t alive = 0;
  // Sensors whose parents lead to the sink, and whose parents lead round in a loop.
  uint32_t joined = 0;
  uint32_t looping = 0;
  uint32_t parent_changes = 0;
  // Of this round's readings.
  uint32_t arrived = 0;
  uint32_t timely = 0;
  uint32_t at_once = 0;
  sinkplan_overview overview{};
};

struct Node {
  Stack stack;
  double battery;
  bool alive = true;
  std::array<double, kUses> spent{};
  std::array<uint8_t, SINKPLAN_SENSOR_BYTES> memory{};
  sinkplan_sensor *sensor = nullptr;
  std::optional<sinkplan_duty> sends{};
  std::vector<sinkplan_duty> listens{};
};

double Left(const Node &node) {
  return node.battery > 0 ? node.battery - std::accumulate(node.spent.begin(), node.spent.end(), 0.0) : HUGE_VAL;
}

// The prices follow from the slot's timing, for a packet that is half full.
sinkplan_setup SetupFor(const Scenario &scenario) {
  const auto air_time = [](double bytes) { return 32 * (6 + bytes); };
  const double frame = air_time(kHeaderBytes + sizeof(Reading) * (scenario.per_packet + 1.0) / 2);
  const double reply = air_time(kAcknowledgementBytes);
  sinkplan_setup setup = sinkplan_default_setup(kFirstAddress);
  setup.tx = std::lround(frame * kSending + (2 * kTurnaround + kAcknowledgementWindow / 2.0 + reply) * kReceiving);
  setup.rx = std::lround((2 * kTurnaround + kListenFor / 2.0 + frame) * kReceiving + reply * kSending);
  setup.idle = std::lround((kTurnaround + kListenFor) * kReceiving);
  setup.drain = std::lround(kAsleep + 1.0 * scenario.shared * setup.idle);
  setup.slots = kSlots - scenario.shared;
  setup.shared = scenario.shared;
  setup.channels = scenario.channels;
  setup.readings_per_packet = scenario.per_packet;
  setup.fixed = scenario.fixed;
  return setup;
}

class Life {
 public:
  Life(const Weather &weather, const Scenario &scenario, const std::vector<ns3::Vector> &places,
       const std::vector<double> &batteries)
      : scenario_(scenario), field_(places, weather), sink_(places.size(), SetupFor(scenario), scenario.pipes) {
    for (const double battery : batteries) {
      const uint16_t address = kFirstAddress + nodes_.size();
      Node &node = nodes_.emplace_back(Node{Stack(address, scenario.per_packet), battery});
      Check(sinkplan_sensor_init(node.memory.data(), node.memory.size(), address, &node.sensor));
    }
  }

  // Until the first battery is empty.
  void Run() {
    while (rounds_.size() < scenario_.rounds && Left(Weakest()) > 0) {
      BeginRound();
      const int dedicated = kSlots - scenario_.shared;
      std::vector<std::vector<Turn>> slots = DedicatedSlots();
      for (int slot = 0, shared = 0; slot < dedicated; slot++) {
        for (; shared * dedicated <= slot * scenario_.shared && shared < scenario_.shared; shared++) {
          RunShared(shared);
        }
        RunDedicated(slot, slots[slot]);
      }
      for (int polls = 0; polls < kPollsInARound && sinkplan_manager_poll(sink_.Manager());) {
        polls++;
      }
    }
  }

  void Print() const {
    for (int use = 0; use < kUses; use++) {
      const auto add = [use](double sum, const Node &node) { return sum + (node.battery > 0 ? node.spent[use] : 0); };
      std::cout << std::accumulate(nodes_.begin(), nodes_.end(), 0.0, add) << ' ' << Weakest().spent[use] << '\n';
    }
    for (const Round &round : rounds_) {
      const sinkplan_overview &overview = round.overview;
      std::cout << round.alive << ' ' << round.joined << ' ' << round.looping << ' ' << round.parent_changes << ' '
                << round.arrived << ' ' << round.timely << ' ' << round.at_once << ' '
                << static_cast<int64_t>(overview.rounds_left) << ' ' << overview.joined << ' ' << overview.pending
                << ' ' << overview.crowded << '\n';
    }
  }

 private:
  [[nodiscard]] uint32_t Now() const { return rounds_.size() - 1; }

  [[nodiscard]] const Node &Weakest() const {
    return *std::min_element(nodes_.begin(), nodes_.end(), [](auto &a, auto &b) { return Left(a) < Left(b); });
  }

  // Counts who is joined, and returns the readings that pass through each node.
  std::vector<uint32_t> Survey(Round &round) const {
    std::vector<uint32_t> loads(nodes_.size());
    for (size_t start = 1; start < nodes_.size(); start++) {
      size_t node = start;
      size_t hops = 0;
      for (; nodes_[node].alive && nodes_[node].sends && hops < nodes_.size(); hops++) {
        loads[node]++;
        node = nodes_[node].sends.value_or(sinkplan_duty{}).peer - kFirstAddress;
      }
      round.alive += nodes_[start].alive;
      round.joined += node == 0;
      round.looping += hops == nodes_.size();
    }
    return loads;
  }

  void BeginRound() {
    Round &round = rounds_.emplace_back();
    seen_.emplace_back(nodes_.size());
    if (Now() > 0 && Now() == scenario_.kill) {
      Round before;
      const std::vector<uint32_t> loads = Survey(before);
      nodes_[std::max_element(loads.begin() + 1, loads.end()) - loads.begin()].alive = false;
    }
    nodes_[0].alive = scenario_.reset == 0 || Now() < scenario_.reset || Now() >= scenario_.reset + kDowntime;
    round.overview.rounds_left = SINKPLAN_NO_PLAN;
    if (!nodes_[0].alive) {
      nodes_[0].stack = Stack(kFirstAddress, 0);
      sink_.Start();
    } else {
      Check(sinkplan_manager_begin_round(sink_.Manager(), Now(), &round.overview));
    }
    told_.assign(nodes_.size(), false);
    for (size_t at = 1; at < nodes_.size(); at++) {
      if (nodes_[at].alive) {
        BeginSensorRound(nodes_[at], round);
        nodes_[at].stack.Queue(Reading{static_cast<uint16_t>(at), static_cast<uint16_t>(Now())});
      }
    }
    Survey(round);
  }

  void BeginSensorRound(Node &node, Round &round) {
    node.spent[kSleep] += kAsleep;
    const uint64_t left = node.battery > 0 ? std::llround(std::max(Left(node), 0.0)) : SINKPLAN_MAINS;
    if (sinkplan_sensor_begin_round(node.sensor, Now(), left)) {
      sinkplan_duty duty{};
      const bool sends = sinkplan_sensor_sends(node.sensor, &duty);
      round.parent_changes += sends && node.sends.value_or(duty).peer != duty.peer;
      node.sends = sends ? std::optional(duty) : std::nullopt;
      node.listens.resize(SINKPLAN_MAX_LISTENS);
      node.listens.resize(sinkplan_sensor_listens(node.sensor, node.listens.data(), node.listens.size()));
    }
    node.stack.Delay(dice_->GetInteger(0, scenario_.shared - 1));
    Collect(node);
  }

  void Collect(Node &node) {
    for (sinkplan_message message; sinkplan_sensor_next_message(node.sensor, &message);) {
      node.stack.Queue(message);
    }
  }

  // Each slot's senders and listeners, with the senders' frames still to be filled in.
  [[nodiscard]] std::vector<std::vector<Turn>> DedicatedSlots() const {
    std::vector<std::vector<Turn>> slots(kSlots);
    for (size_t at = 1; at < nodes_.size(); at++) {
      const auto add = [&](const sinkplan_block &block, bool sends) {
        for (uint32_t slot = block.first; slot < block.first + block.count && nodes_[at].alive; slot++) {
          slots.at(slot).push_back({at, block.channel, {}, sends});
        }
      };
      add(nodes_[at].sends.value_or(sinkplan_duty{}).block, true);
      for (const sinkplan_duty &duty : nodes_[at].listens) {
        add(duty.block, false);
      }
    }
    return slots;
  }

  void RunDedicated(int slot, std::vector<Turn> &turns) {
    for (Turn &turn : turns) {
      Node &node = nodes_[turn.node];
      const Packet *packet = turn.wants_reply && node.sends ? node.stack.ForParent(node.sends->peer) : nullptr;
      turn.frame = packet != nullptr ? Encode(*packet) : Frame();
    }
    const auto is_idle = [](const Turn &turn) { return turn.wants_reply && turn.frame.empty(); };
    turns.erase(std::remove_if(turns.begin(), turns.end(), is_idle), turns.end());
    if (turns.empty()) {
      return;
    }
    if (nodes_[0].alive) {
      turns.emplace_back();
    }
    RunSlot(slot, turns, [](Node &node, bool acknowledged) {
      sinkplan_sensor_sent(node.sensor, acknowledged);
      if (acknowledged) {
        node.stack.ParentAcknowledged();
      }
    });
  }

  void RunShared(int cell) {
    sinkplan_message message;
    if (nodes_[0].alive && cell % 4 == 0 && sinkplan_manager_next_message(sink_.Manager(), &message)) {
      nodes_[0].stack.Queue(message);
    }
    std::vector<Turn> turns;
    for (size_t at = 0; at < nodes_.size(); at++) {
      if (nodes_[at].alive) {
        const Packet *packet = nodes_[at].stack.ForShared();
        turns.push_back(packet != nullptr ? Turn{at, 0, Encode(*packet), packet->header.to != kEveryone}
                                          : Turn{at, 0, {}, false});
      }
    }
    RunSlot(SINKPLAN_SHARED_SLOT, turns,
            [this](Node &node, bool acknowledged) { node.stack.SharedEnded(acknowledged, *dice_); });
  }

  void RunSlot(uint16_t slot, const std::vector<Turn> &turns, const std::function<void(Node &, bool)> &ended) {
    std::vector<std::optional<Header>> heard(turns.size());
    field_.RunSlot(turns, [&](const Turn &turn, const Frame &frame) {
      const Packet packet = Decode(frame);
      heard[&turn - turns.data()] = packet.header;
      return turn.frame.empty() && packet.header.kind != Kind::kAcknowledgement ? Receive(turn.node, slot, packet)
                                                                                : Frame();
    });
    for (size_t at = 0; at < turns.size(); at++) {
      Node &node = nodes_[turns[at].node];
      std::optional<Header> header = heard[at];
      if (!turns[at].frame.empty()) {
        ended(node, header && header->kind == Kind::kAcknowledgement && header->to == node.stack.Address());
        header = Decode(turns[at].frame).header;
      }
      const Use idle = slot == SINKPLAN_SHARED_SLOT ? kSharedCells : kSpareCells;
      const Use use = !header ? idle : header->kind == Kind::kReadings ? kReadings : kMessages;
      node.spent[use] += field_.TakeEnergy(turns[at].node);
    }
  }

  // Returns the acknowledgement. A frame for another node is dropped unread, as a stack would drop it.
  Frame Receive(size_t at, uint16_t slot, const Packet &packet) {
    Node &node = nodes_[at];
    const Header &header = packet.header;
    if (header.to != node.stack.Address() && header.to != kEveryone) {
      return {};
    }
    const bool is_new = node.stack.IsNew(header, slot == SINKPLAN_SHARED_SLOT);
    const size_t from = header.from - kFirstAddress;
    const size_t len = is_new && header.kind == Kind::kMessage ? packet.payload.size() : 0;
    const int8_t signal = field_.Signal(from, at);
    if (at > 0) {
      Check(sinkplan_sensor_receive(node.sensor, header.from, signal, slot, packet.payload.data(), len));
      Collect(node);
    } else if (len > 0 || !told_[from]) {
      told_[from] = true;
      Check(sinkplan_manager_receive(sink_.Manager(), header.from, signal, packet.payload.data(), len));
    }
    for (size_t byte = 0; is_new && header.kind == Kind::kReadings && byte < packet.payload.size();
         byte += sizeof(Reading)) {
      Reading reading{};
      std::memcpy(&reading, &packet.payload[byte], sizeof reading);
      at > 0 ? node.stack.Queue(reading) : Arrive(reading);
    }
    return header.to == kEveryone ? Frame()
                                  : Encode({{header.to, header.from, header.sequence, Kind::kAcknowledgement}, {}});
  }

  void Arrive(Reading reading) {
    const uint32_t age = static_cast<uint16_t>(Now() - reading.round);
    if (!seen_[Now() - age][reading.sensor]) {
      seen_[Now() - age][reading.sensor] = true;
      rounds_[Now() - age].arrived++;
      rounds_[Now() - age].timely += age <= kTimely;
      rounds_[Now() - age].at_once += age == 0;
    }
  }

  Scenario scenario_;
  Field field_;
  Sink sink_;
  std::deque<Node> nodes_;
  std::vector<Round> rounds_;
  // The readings that have arrived, by round and sensor.
  std::vector<std::vector<bool>> seen_;
  // The senders that the manager has been told of in this round.
  std::vector<bool> told_;
  ns3::Ptr<ns3::UniformRandomVariable> dice_ = ns3::CreateObject<ns3::UniformRandomVariable>();
};

}  // namespace

int main() {
  Weather weather;
  Scenario scenario;
  std::cin >> weather.range >> weather.margin_db >> weather.shadowing_db >> weather.fading_db >> weather.spread;
  std::cin >> scenario.seed >> scenario.rounds >> scenario.per_packet >> scenario.shared >> scenario.channels >>
      scenario.fixed >> scenario.kill >> scenario.reset >> scenario.pipes.to_board >> scenario.pipes.from_board;
  std::vector<ns3::Vector> places;
  std::vector<double> batteries;
  double battery = 0;
  for (ns3::Vector place; std::cin >> place.x >> place.y >> place.z >> battery;) {
    places.push_back(place);
    batteries.push_back(battery);
  }
  if (!std::cin.eof() || places.size() < 2) {
    std::cerr << "the input is not as the top of live.cc describes\n";
    return 2;
  }
  ns3::RngSeedManager::SetRun(scenario.seed);
  Life life(weather, scenario, places, batteries);
  life.Run();
  life.Print();
  ns3::Simulator::Destroy();
}
