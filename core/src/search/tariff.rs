//! What the search takes a tree to cost: the truth, or one of the two relaxations behind the bound.

use core::num::NonZeroU16;

use crate::Network;

#[derive(Clone, Copy, PartialEq)]
pub struct Tariff {
    /// `None` if every link carries one packet.
    pub per_packet: Option<NonZeroU16>,
    /// The part of a link's cost that a packet is charged.
    pub share: f32,
}

impl Tariff {
    /// One packet on every link, however many readings cross it.
    pub const AGGREGATED: Self = Self { per_packet: None, share: 1.0 };

    pub fn of(network: &Network) -> Self {
        Self { per_packet: network.packing(), share: 1.0 }
    }

    /// Each reading pays its part of a packet, as if every packet were full.
    pub fn fluid(network: &Network) -> Self {
        Self {
            per_packet: Some(NonZeroU16::MIN),
            share: network.packing().map_or(1.0, |most| 1.0 / f32::from(most.get())),
        }
    }

    /// Whether half-empty packets count, so that no pricing is exact.
    pub fn is_packed(self) -> bool {
        self.per_packet.is_some_and(|most| most.get() > 1)
    }

    /// Each node's spend in one round of a tree (a<sub>ij</sub> in the paper).
    pub fn spend(self, network: &Network, slots: &[u16], counts: &mut [u32], spend: &mut [f32]) {
        spend[..slots.len()].iter_mut().enumerate().for_each(|(node, spend)| *spend = network.due(node) as f32);
        network.each_load(slots, self.per_packet, counts, |link, packets| {
            let packets = packets as f32 * self.share;
            spend[link.from.index()] += link.tx as f32 * packets;
            spend[link.to.index()] += link.rx as f32 * packets;
        });
    }
}
