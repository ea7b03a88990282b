// A network's radios in their places, with shadowing and fading between them, slot by slot.
#pragma once

#include <deque>
#include <map>

#include "air.h"

struct Weather {
  // A link as long as `range` is heard this far above the sensitivity, before shadowing.
  double range = 0;
  double margin_db = 0;
  // A pair that is further apart than that loses this much besides.
  double beyond_db = 0;
  // The deviations of a loss that each pair of nodes keeps, and of one that each frame draws anew.
  double shadowing_db = 0;
  double fading_db = 0;
  // Senders start up to this many µs late.
  double spread = 0;
};

// What one node does in a slot: it sends `frame`, or listens if that is empty.
struct Turn {
  size_t node = 0;
  int channel = 0;
  Frame frame;
  bool wants_reply = false;
};

class Field {
 public:
  Field(const std::vector<ns3::Vector> &places, const Weather &weather)
      : spread_(weather.spread), signals_(places.size() * places.size()), audible_(signals_.size()) {
    const auto distance = MakeLoss(weather.range, weather.margin_db);
    const auto shadowing = ns3::CreateObject<ns3::MatrixPropagationLossModel>();
    const auto medium = MakeMedium(distance);
    medium->SetAttribute("MaxLossDb", ns3::DoubleValue(-kInaudibleDbm));
    medium->TraceConnectWithoutContext("PathLoss", ns3::MakeCallback(&Field::NoteLoss, this));
    for (const ns3::Vector &place : places) {
      radios_.emplace_back(medium, place);
      numbers_[PeekPointer(radios_.back().Phy())] = radios_.size() - 1;
    }
    const auto shadow = Normal(weather.shadowing_db);
    for (size_t one = 0; one < places.size(); one++) {
      for (size_t other = 0; other < one; other++) {
        const auto here = radios_[one].Phy()->GetMobility();
        const auto there = radios_[other].Phy()->GetMobility();
        const bool beyond = here->GetDistanceFrom(there) > weather.range * (1 + 1e-9);
        const double loss = shadow->GetValue() + (beyond ? weather.beyond_db : 0);
        shadowing->SetLoss(here, there, loss);
        audible_[At(one, other)] = audible_[At(other, one)] =
            distance->CalcRxPower(0, here, there) - loss > kInaudibleDbm;
      }
    }
    const auto fading = ns3::CreateObject<ns3::RandomPropagationLossModel>();
    fading->SetAttribute("Variable", ns3::PointerValue(Normal(weather.fading_db)));
    shadowing->SetNext(fading);
    distance->SetNext(shadowing);
  }

  // The signal in dBm of the last frame between two nodes.
  [[nodiscard]] int8_t Signal(size_t from, size_t to) const { return signals_[At(from, to)]; }

  double TakeEnergy(size_t node) { return radios_[node].TakeEnergy(); }

  // `hear` is given each frame that a node receives. For a listener, it returns the acknowledgement or no bytes.
  void RunSlot(const std::vector<Turn> &turns, const std::function<Frame(const Turn &, const Frame &)> &hear) {
    std::vector<const Turn *> senders;
    for (const Turn &turn : turns) {
      if (!turn.frame.empty()) {
        senders.push_back(&turn);
      }
    }
    std::vector<Radio *> joined;
    for (const Turn &turn : turns) {
      Radio &radio = radios_[turn.node];
      const auto reaches = [&](const Turn *sender) { return sender == &turn || audible_[At(sender->node, turn.node)]; };
      if (std::any_of(senders.begin(), senders.end(), reaches)) {
        radio.Join(turn.channel);
        joined.push_back(&radio);
      }
      const auto receive = [&hear, &turn](const Frame &frame) { return hear(turn, frame); };
      if (turn.frame.empty()) {
        ListenInCell(radio, receive);
      } else {
        SendInCell(radio, turn.frame, late_->GetValue(0, spread_),
                   turn.wants_reply ? receive : std::function<void(const Frame &)>());
      }
    }
    ns3::Simulator::Run();
    for (Radio *radio : joined) {
      radio->Leave();
    }
  }

 private:
  // Frames that are 12 dB below the sensitivity, and so far below the noise, are left out.
  static constexpr double kInaudibleDbm = kSensitivityDbm - 12;

  static ns3::Ptr<ns3::NormalRandomVariable> Normal(double deviation) {
    auto normal = ns3::CreateObject<ns3::NormalRandomVariable>();
    normal->SetAttribute("Variance", ns3::DoubleValue(deviation * deviation));
    return normal;
  }

  [[nodiscard]] size_t At(size_t from, size_t to) const { return from * radios_.size() + to; }

  // NOLINTNEXTLINE(performance-unnecessary-value-param): ns-3 fixes the signature.
  void NoteLoss(ns3::Ptr<const ns3::SpectrumPhy> from, ns3::Ptr<const ns3::SpectrumPhy> to, double loss_db) {
    const double signal = std::clamp(-loss_db, -127.0, 0.0);
    signals_[At(numbers_[PeekPointer(from)], numbers_[PeekPointer(to)])] = static_cast<int8_t>(std::lround(signal));
  }

  double spread_;
  std::deque<Radio> radios_;
  std::map<const ns3::SpectrumPhy *, size_t> numbers_;
  std::vector<int8_t> signals_;
  std::vector<bool> audible_;
  ns3::Ptr<ns3::UniformRandomVariable> late_ = ns3::CreateObject<ns3::UniformRandomVariable>();
};
