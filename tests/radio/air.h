// Bare IEEE 802.15.4 radios on one medium, from ns-3.
#pragma once

#include <ns3/core-module.h>
#include <ns3/lr-wpan-module.h>
#include <ns3/mobility-module.h>
#include <ns3/propagation-module.h>
#include <ns3/spectrum-module.h>

#include <cmath>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

using Frame = std::vector<uint8_t>;

constexpr double kSensitivityDbm = -95;
// What ns-3's radio has with the noise that it brings. There is no setter, so the noise is scaled instead.
constexpr double kOwnSensitivityDbm = -106.58;
constexpr double kLossExponent = 3;
constexpr int kFirstChannel = 11;
constexpr int kChannels = 16;

// A medium on which a radio that sends at 0 dBm is heard at `range`, `margin_db` above the sensitivity.
inline ns3::Ptr<ns3::SpectrumChannel> MakeMedium(double range, double margin_db) {
  constexpr double kNearest = 1e-3;
  auto loss = ns3::CreateObject<ns3::LogDistancePropagationLossModel>();
  loss->SetPathLossExponent(kLossExponent);
  loss->SetReference(range * kNearest, -kSensitivityDbm - margin_db + 10 * kLossExponent * std::log10(kNearest));
  auto medium = ns3::CreateObject<ns3::SingleModelSpectrumChannel>();
  medium->AddPropagationLossModel(loss);
  // Without a delay, the order of events would pick which of two frames wins.
  medium->SetPropagationDelayModel(ns3::CreateObject<ns3::ConstantSpeedPropagationDelayModel>());
  return medium;
}

class Radio {
 public:
  Radio(const ns3::Ptr<ns3::SpectrumChannel> &medium, const ns3::Vector &place) {
    auto mobility = ns3::CreateObject<ns3::ConstantPositionMobilityModel>();
    mobility->SetPosition(place);
    phy_->SetMobility(mobility);
    phy_->SetChannel(medium);
    phy_->SetErrorModel(ns3::CreateObject<ns3::LrWpanErrorModel>());
    phy_->SetPdDataIndicationCallback(ns3::MakeCallback(&Radio::Received, this));
    phy_->SetPlmeSetTRXStateConfirmCallback(ns3::MakeCallback(&Radio::Ready, this));
    phy_->SetPdDataConfirmCallback(ns3::MakeCallback(&Radio::Sent, this));
  }

  // Switches on for a slot. A radio that is off is taken off the medium, which saves most of the time.
  void Tune(int offset) {
    ns3::LrWpanPhyPibAttributes attributes{};
    attributes.phyCurrentChannel = static_cast<uint8_t>(kFirstChannel + offset % kChannels);
    phy_->PlmeSetAttributeRequest(ns3::phyCurrentChannel, &attributes);
    ns3::LrWpanSpectrumValueHelper spectra;
    auto noise = spectra.CreateNoisePowerSpectralDensity(attributes.phyCurrentChannel);
    *noise *= std::pow(10, (kSensitivityDbm - kOwnSensitivityDbm) / 10);
    phy_->SetNoisePowerSpectralDensity(noise);
    phy_->GetChannel()->AddRx(phy_);
  }

  void Listen(std::function<void(const Frame &)> receive) {
    receive_ = std::move(receive);
    phy_->PlmeSetTRXStateRequest(ns3::IEEE_802_15_4_PHY_RX_ON);
  }

  // The frame starts 192 µs from now, and the radio listens again after it.
  void Send(const Frame &frame) {
    outgoing_ = ns3::Create<ns3::Packet>(frame.data(), frame.size());
    phy_->PlmeSetTRXStateRequest(ns3::IEEE_802_15_4_PHY_TX_ON);
  }

  void Sleep() {
    phy_->PlmeSetTRXStateRequest(ns3::IEEE_802_15_4_PHY_FORCE_TRX_OFF);
    phy_->GetChannel()->RemoveRx(phy_);
  }

 private:
  // The radio's state may not change inside its own callbacks, so each acts by a new event.
  void Ready(ns3::LrWpanPhyEnumeration state) {
    if (state == ns3::IEEE_802_15_4_PHY_TX_ON && outgoing_) {
      ns3::Simulator::ScheduleNow(&ns3::LrWpanPhy::PdDataRequest, phy_, outgoing_->GetSize(), outgoing_);
      outgoing_ = nullptr;
    }
  }

  void Sent(ns3::LrWpanPhyEnumeration /*status*/) {
    ns3::Simulator::ScheduleNow(&ns3::LrWpanPhy::PlmeSetTRXStateRequest, phy_, ns3::IEEE_802_15_4_PHY_RX_ON);
  }

  // NOLINTNEXTLINE(performance-unnecessary-value-param): ns-3 fixes the signature.
  void Received(uint32_t size, ns3::Ptr<ns3::Packet> packet, uint8_t /*quality*/) {
    Frame frame(size);
    packet->CopyData(frame.data(), size);
    ns3::Simulator::ScheduleNow([this, frame] { receive_(frame); });
  }

  ns3::Ptr<ns3::LrWpanPhy> phy_ = ns3::CreateObject<ns3::LrWpanPhy>();
  ns3::Ptr<ns3::Packet> outgoing_;
  std::function<void(const Frame &)> receive_;
};
