//! A plain model of a stack and its radios, which keeps its own books of cells, readings and energy.

use std::num::NonZeroU16;

use sinkplan_core::radio::{Address, Duty, Manager, Member, Outgoing, Overview, Sensor, Setup, Way};
use sinkplan_core::sink::Sink;
use sinkplan_core::{Battery, Capacity};

use crate::common::{Dice, planner};

const TICKS: u64 = 16;
const RANGE: i64 = 100;

/// Chances in a thousand, for each hop of a message.
#[derive(Clone, Copy, Default)]
pub struct Faults {
    pub lose: u64,
    pub repeat: u64,
    pub delay: u64,
    pub damage: u64,
    /// For each attempt in a dedicated cell.
    pub jam: u64,
}

pub struct Node {
    pub address: Address,
    /// In dBm, from each node that it hears.
    pub signals: Vec<Option<i8>>,
    pub sensor: Sensor,
    pub alive: bool,
    pub battery: Battery,
    /// What it sends in a round besides the readings that the manager counts on.
    pub extra_packets: u32,
    /// What the stack was last given.
    pub sends: Option<Duty>,
    listens: Vec<Duty>,
    /// Whether its packets reached its parent in this round.
    linked: bool,
}

/// Node 0 is the sink.
pub struct Field {
    pub nodes: Vec<Node>,
    pub manager: Manager<'static>,
    pub sink: Sink<'static>,
    pub setup: Setup,
    pub overview: Overview,
    pub round: u32,
    pub faults: Faults,
    pub dice: Dice,
    pub parent_changes: u32,
    pub orders: u32,
    /// What a gauge shows of a battery.
    pub gauge: fn(u64, &mut Dice) -> u64,
    /// The tick at which each arrives, its sender, its way and its bytes.
    flying: Vec<(u64, usize, Way, Vec<u8>)>,
    tick: u64,
}

/// Addresses are neither dense nor in order.
pub fn address(node: usize) -> Address {
    Address((node as u16).wrapping_mul(40_503) ^ 0x1234)
}

impl Field {
    /// A jittered grid with the sink in a corner, in which a node hears up to twelve others.
    pub fn new(seed: u64, sensors: usize, adjust: impl FnOnce(&mut Setup)) -> Self {
        let (mut dice, width) = (Dice::new(seed), (sensors + 1).isqrt());
        let mut place = |at: usize| {
            ((at % width) as i64 * 50 + dice.below(20) as i64, (at / width) as i64 * 50 + dice.below(20) as i64)
        };
        let places: Vec<_> = (0..=sensors).map(&mut place).collect();
        let mut field = Self::unlinked(dice, sensors, adjust);
        for (one, (x, y)) in places.iter().enumerate() {
            for (other, (u, v)) in places[..one].iter().enumerate() {
                let squared = (x - u).pow(2) + (y - v).pow(2);
                if squared <= RANGE * RANGE {
                    field.link(one, other, Some(if 4 * squared <= RANGE * RANGE { -70 } else { -85 }));
                }
            }
        }
        field
    }

    /// Nodes of which none hears another.
    pub fn unlinked(mut dice: Dice, sensors: usize, adjust: impl FnOnce(&mut Setup)) -> Self {
        let node = |at: usize| Node {
            address: address(at),
            signals: vec![None; sensors + 1],
            sensor: Sensor::new(address(at)),
            alive: true,
            battery: (at > 0).then_some(6_000_000),
            extra_packets: 0,
            sends: None,
            listens: Vec::new(),
            linked: false,
        };
        let nodes = (0..=sensors).map(node).collect();
        let mut setup = Setup::new(address(0));
        (setup.readings_per_packet, setup.drain) = (NonZeroU16::new(dice.pick(&[0, 1, 4, 12])), 300);
        adjust(&mut setup);
        let mut sink = Sink::new(planner(Capacity::new(sensors as u16 + 1, 12 * sensors as u32, 16)));
        let mut manager = Manager::new(vec![Member::EMPTY; sensors + 1].leak());
        manager.start(&mut sink, &setup).unwrap();
        let (round, overview, faults) = (dice.below(1 << 20) as u32, Overview::default(), Faults::default());
        Self {
            nodes,
            manager,
            sink,
            setup,
            overview,
            round,
            faults,
            dice,
            parent_changes: 0,
            orders: 0,
            gauge: |left, _| left,
            flying: Vec::new(),
            tick: 0,
        }
    }

    pub fn chance(&mut self, in_a_thousand: u64) -> bool {
        self.dice.below(1000) < in_a_thousand
    }

    pub fn reset(&mut self, node: usize) {
        if node == 0 {
            self.manager.start(&mut self.sink, &self.setup).unwrap();
        } else {
            self.nodes[node].sensor = Sensor::new(self.nodes[node].address);
        }
    }

    pub fn link(&mut self, one: usize, other: usize, signal: Option<i8>) {
        (self.nodes[one].signals[other], self.nodes[other].signals[one]) = (signal, signal);
    }

    fn number(&self, wanted: Address) -> usize {
        self.nodes.iter().position(|node| node.address == wanted).unwrap()
    }

    fn are_near(&self, one: usize, other: usize) -> bool {
        self.nodes[one].signals[other].or(self.nodes[other].signals[one]).is_some()
    }

    fn reaches(&self, from: usize, to: usize) -> bool {
        self.nodes[from].alive && self.nodes[to].alive && self.nodes[to].signals[from].is_some()
    }

    pub fn parent(&self, node: usize) -> Option<usize> {
        self.nodes[node].sends.filter(|_| self.nodes[node].alive).map(|duty| self.number(duty.peer))
    }

    /// A node and those above it. It panics if they form a loop.
    pub fn chain(&self, node: usize) -> Vec<usize> {
        let chain: Vec<usize> =
            std::iter::successors(Some(node), |node| self.parent(*node)).take(self.nodes.len() + 1).collect();
        assert!(chain.len() <= self.nodes.len(), "a loop in round {}: {chain:?}", self.round);
        chain
    }

    pub fn sensors(&self) -> Vec<usize> {
        (1..self.nodes.len()).filter(|node| self.nodes[*node].alive).collect()
    }

    /// Whether every link of its path worked in this round.
    pub fn delivers(&self, node: usize) -> bool {
        self.chain(node).iter().all(|node| *node == 0 || self.nodes[*node].linked)
    }

    pub fn all_deliver(&self) -> bool {
        self.sensors().iter().all(|node| self.delivers(*node))
    }

    /// The packets that each node sends in a round.
    pub fn packets(&self) -> Vec<u32> {
        let mut readings = vec![0_u32; self.nodes.len()];
        self.sensors().iter().flat_map(|node| self.chain(*node)).for_each(|above| readings[above] += 1);
        let most = self.setup.readings_per_packet.map_or(u32::MAX, |most| most.get().into());
        readings.iter().map(|readings| readings.div_ceil(most)).collect()
    }

    fn collect(&mut self, node: usize) {
        while let Some(message) =
            if node == 0 { self.manager.next_message() } else { self.nodes[node].sensor.next_message() }
        {
            self.orders += u32::from(node == 0 && message.way() != Way::Broadcast);
            self.launch(node, &message);
        }
    }

    fn launch(&mut self, from: usize, message: &Outgoing) {
        for _ in 0..1 + u64::from(self.chance(self.faults.repeat)) {
            let mut bytes = message.bytes().to_vec();
            if self.chance(self.faults.damage) {
                bytes[self.dice.below(message.bytes().len() as u64) as usize] ^= 1 << self.dice.below(8);
            }
            let late = if self.chance(self.faults.delay) { self.dice.below(12 * TICKS) } else { 0 };
            if !self.chance(self.faults.lose) {
                self.flying.push((self.tick + 1 + late, from, message.way(), bytes));
            }
        }
    }

    fn deliver(&mut self, from: usize, to: usize, slot: Option<u16>, bytes: &[u8]) {
        let (sender, signal) = (self.nodes[from].address, self.nodes[to].signals[from].unwrap());
        // A damaged one is refused.
        let _ = match to {
            0 => self.manager.receive(sender, signal, bytes),
            _ => self.nodes[to].sensor.receive(sender, signal, slot, bytes),
        };
        self.collect(to);
    }

    /// Whether the parent listens in a sensor's cells, and nothing else gets in their way.
    fn gets_through(&self, node: usize, parents: &[Option<usize>]) -> bool {
        let (Some(Duty { block, .. }), Some(parent)) = (self.nodes[node].sends, parents[node]) else { return false };
        let listens = |duty: &Duty| duty.peer == self.nodes[node].address && duty.block == block;
        let heard = if parent == 0 { block.channel == 0 } else { self.nodes[parent].listens.iter().any(listens) };
        let disturbs = |other: usize| {
            let (Some(Duty { block: rival, .. }), Some(above)) = (self.nodes[other].sends, parents[other]) else {
                return false;
            };
            let one_radio = [node, parent].iter().any(|end| [other, above].contains(end));
            let near = || [node, parent].iter().any(|end| self.are_near(*end, other) || self.are_near(*end, above));
            let overlap = block.first < rival.first + rival.count && rival.first < block.first + block.count;
            other != node && overlap && (one_radio || (rival.channel == block.channel && near()))
        };
        assert!(block.first + block.count <= self.setup.slots.into() && block.channel < self.setup.channels);
        self.reaches(node, parent) && self.reaches(parent, node) && heard && !(1..self.nodes.len()).any(disturbs)
    }

    fn begin_round(&mut self) {
        self.round += 1;
        if self.nodes[0].alive {
            self.overview = self.manager.begin_round(&mut self.sink, self.round).unwrap();
            self.collect(0);
        }
        for at in self.sensors() {
            let node = &mut self.nodes[at];
            if node.sensor.begin_round(self.round, node.battery.map(|left| (self.gauge)(left, &mut self.dice))) {
                let before = std::mem::replace(&mut node.sends, node.sensor.sends());
                self.parent_changes += u32::from(before.zip(node.sends).is_some_and(|(old, new)| old.peer != new.peer));
                node.listens = node.sensor.listens().collect();
                // Clocks differ, so there may be no loop between any two sensors' changes either.
                self.chain(at);
            }
            self.collect(at);
        }
    }

    fn send_readings(&mut self) {
        let (parents, packets) =
            ((0..self.nodes.len()).map(|node| self.parent(node)).collect::<Vec<_>>(), self.packets());
        for node in 1..self.nodes.len() {
            self.nodes[node].linked = self.gets_through(node, &parents);
        }
        for node in self.sensors() {
            self.charge(node, self.setup.drain);
            let (Some(duty), Some(parent), linked) = (self.nodes[node].sends, parents[node], self.nodes[node].linked)
            else {
                continue;
            };
            // Without jamming or extra packets, one attempt stands for the round's.
            let mut waiting = 1 + self.nodes[node].extra_packets;
            for _ in 0..if linked { duty.block.count } else { 1 } {
                if waiting > 0 {
                    let acknowledged = linked && !(self.faults.jam > 0 && self.chance(self.faults.jam));
                    self.nodes[node].sensor.sent(acknowledged);
                    waiting -= u32::from(acknowledged);
                }
            }
            self.charge(node, packets[node] * self.setup.tx);
            if linked {
                self.charge(parent, packets[node] * (self.setup.rx + self.setup.idle));
                self.deliver(node, parent, Some(duty.block.first as u16), &[]);
            }
        }
    }

    fn charge(&mut self, node: usize, energy: u32) {
        self.nodes[node].battery = self.nodes[node].battery.map(|left| left.saturating_sub(energy.into()));
    }

    pub fn run_round(&mut self) {
        self.begin_round();
        self.send_readings();
        for _ in 0..TICKS {
            self.tick += 1;
            for (_, from, way, bytes) in self.flying.extract_if(.., |flying| flying.0 <= self.tick).collect::<Vec<_>>()
            {
                let receivers: Vec<usize> = match way {
                    Way::Up => self.parent(from).filter(|_| self.nodes[from].linked).into_iter().collect(),
                    Way::Shared(to) => (0..self.nodes.len()).filter(|node| self.nodes[*node].address == to).collect(),
                    _ => (0..self.nodes.len()).collect(),
                };
                for to in receivers {
                    if self.reaches(from, to) {
                        self.deliver(from, to, None, &bytes);
                    }
                }
            }
        }
        while self.manager.poll(&mut self.sink) {}
    }

    /// The rounds until `done`, which must be at most `most`.
    #[track_caller]
    pub fn run_until(&mut self, most: u32, done: impl Fn(&Self) -> bool) -> u32 {
        for rounds in 1..=most {
            self.run_round();
            if done(self) {
                return rounds;
            }
        }
        let silent: Vec<_> =
            self.sensors().into_iter().filter(|node| !self.delivers(*node)).map(|node| self.chain(node)).collect();
        panic!("not after {most} rounds: {silent:?} do not deliver; {:?}, {:?}", self.overview, self.setup);
    }
}
