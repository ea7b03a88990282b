//! Cells against the rules themselves, checked pair by pair.

mod common;

use std::num::NonZeroU16;

use common::{Dice, Leak};
use sinkplan_core::cells::{Block, Cells, Rules};
use sinkplan_core::{Error, NodeId, Resource, Traffic};

fn rules(channels: u8, spare_percent: u16) -> Rules {
    let mut rules = Rules::default();
    (rules.channels, rules.spare_percent) = (channels, spare_percent);
    rules
}

/// Nodes on a grid, each of which hears some of those just before it.
struct Grid {
    nodes: usize,
    pairs: Vec<(usize, usize)>,
}

impl Grid {
    fn new(dice: &mut Dice, side: usize) -> Self {
        let nodes = side * side;
        let before = |node: usize| {
            let (left, up) = (!node.is_multiple_of(side), node >= side);
            [(left, 1), (up, side), (left && up, side + 1)]
                .into_iter()
                .filter(|step| step.0)
                .map(move |step| (node, node - step.1))
        };
        let all = (1..nodes).flat_map(|node| before(node).enumerate());
        Self { nodes, pairs: all.filter(|(at, _)| *at == 0 || dice.below(4) > 0).map(|(_, pair)| pair).collect() }
    }

    fn cells(&self) -> Cells<'static> {
        let mut cells = Cells::in_arena(self.nodes as u16 + 1, self.pairs.len() as u32, &mut Leak).unwrap();
        cells.hear(self.pairs.iter().map(|(a, b)| (NodeId(*a as u16), NodeId(*b as u16)))).unwrap();
        cells
    }

    fn parent(&self, dice: &mut Dice, node: usize) -> NodeId {
        let choices: Vec<_> =
            self.pairs.iter().filter(|pair| pair.0 == node).map(|pair| NodeId(pair.1 as u16)).collect();
        dice.pick(&choices)
    }

    fn tree(&self, dice: &mut Dice, sinks: usize) -> Vec<NodeId> {
        (0..self.nodes).map(|node| if node < sinks { NodeId::NONE } else { self.parent(dice, node) }).collect()
    }

    /// By Floyd and Warshall.
    fn hops(&self) -> Vec<Vec<usize>> {
        let mut hops: Vec<Vec<_>> =
            (0..self.nodes).map(|a| (0..self.nodes).map(|b| 99 * usize::from(a != b)).collect()).collect();
        self.pairs.iter().for_each(|&(a, b)| (hops[a][b], hops[b][a]) = (1, 1));
        for via in 0..self.nodes {
            for (a, b) in (0..self.nodes * self.nodes).map(|both| (both / self.nodes, both % self.nodes)) {
                hops[a][b] = hops[a][b].min(hops[a][via] + hops[via][b]);
            }
        }
        hops
    }
}

fn blocks(cells: &Cells, nodes: usize) -> Vec<Block> {
    (0..nodes).map(|node| cells.block(NodeId(node as u16))).collect()
}

fn check(hops: &[Vec<usize>], parents: &[NodeId], blocks: &[Block], per_packet: u32, rules: Rules) {
    let senders = || (0..parents.len()).filter(|node| parents[*node] != NodeId::NONE);
    assert!((0..parents.len()).all(|node| parents[node] != NodeId::NONE || blocks[node].count == 0));
    for a in senders() {
        let path =
            |node| std::iter::successors(Some(node), |node: &usize| parents.get(*node).map(|parent| parent.index()));
        let readings = senders().filter(|sender| path(*sender).any(|hop| hop == a)).count() as u32;
        let packets = if per_packet == 0 { 1 } else { readings.div_ceil(per_packet) };
        let (own, above) = (blocks[a], blocks[parents[a].index()]);
        assert_eq!(own.count, (packets * (100 + u32::from(rules.spare_percent))).div_ceil(100));
        assert!(own.channel < rules.channels && (above.count == 0 || own.first + own.count <= above.first), "node {a}");
        for b in senders().filter(|b| *b != a && (own.first..own.first + own.count).contains(&blocks[*b].first)) {
            let ends = |node: usize| [node, parents[node].index()];
            let apart = ends(a).iter().flat_map(|a| ends(b).map(|b| hops[*a][b])).min().unwrap();
            let least = if rules.channels == 16 { 4 } else { 2 };
            assert!(apart > if own.channel == blocks[b].channel { least } else { 0 }, "nodes {a} and {b}");
        }
    }
}

#[test]
fn every_tree_of_a_changing_network_keeps_the_rules() {
    for seed in 0..30 {
        let dice = &mut Dice::new(seed);
        let (side, sinks) = (dice.pick(&[2, 5, 9]), dice.pick(&[1, 1, 2]));
        let grid = Grid::new(dice, side);
        let (hops, mut cells, mut parents) = (grid.hops(), grid.cells(), grid.tree(dice, sinks));
        let (mut per_packet, mut now) = (0, rules(1, 0));
        for turn in 0..20 {
            if turn % 7 == 0 {
                (per_packet, now) = (dice.pick(&[0, 1, 3]), rules(dice.pick(&[1, 2, 16]), dice.pick(&[0, 30, 100])));
            }
            for _ in 0..dice.pick(&[1, 3, 40]) {
                let node = sinks + dice.below((grid.nodes - sinks) as u64) as usize;
                parents[node] = grid.parent(dice, node);
            }
            // The last node is nobody's parent, so it can be left out.
            if turn % 3 == 0 {
                parents[grid.nodes - 1] = NodeId::NONE;
            }
            let slots = cells.assign(&parents, Traffic::new(sinks as u16, NonZeroU16::new(per_packet)), now).unwrap();
            let blocks = blocks(&cells, grid.nodes);
            check(&hops, &parents, &blocks, per_packet.into(), now);
            assert_eq!(Some(slots), blocks.iter().map(|block| block.first + block.count).max());
        }
    }
}

#[test]
fn a_change_of_parent_disturbs_few_cells_and_rounds_stay_short() {
    for channels in [1, 16] {
        let (dice, rules) = (&mut Dice::new(1), rules(channels, 100));
        let grid = Grid::new(dice, 12);
        let (mut cells, mut parents, mut moved) = (grid.cells(), grid.tree(dice, 1), 0);
        let first = cells.assign(&parents, Traffic::default(), rules).unwrap();
        for _ in 0..200 {
            let (before, node) = (blocks(&cells, grid.nodes), 1 + dice.below(143) as usize);
            let parent = grid.parent(dice, node);
            let same = std::mem::replace(&mut parents[node], parent) == parent;
            let slots = cells.assign(&parents, Traffic::default(), rules).unwrap();
            let count = blocks(&cells, grid.nodes).iter().zip(before).filter(|(new, old)| *new != old).count();
            assert!(slots < 2 * first && (count == 0 || !same), "{slots} after {first}");
            moved += count;
        }
        assert!(moved < 200 * 3, "{moved} on {channels} channels");
    }
}

#[test]
fn a_chain_takes_a_slot_for_each_packet_and_a_comb_uses_its_channels() {
    let chain = Grid { nodes: 5, pairs: (1..5).map(|node| (node, node - 1)).collect() };
    let parents = chain.tree(&mut Dice::new(0), 1);
    assert_eq!(chain.cells().assign(&parents, Traffic::new(1, NonZeroU16::new(1)), rules(16, 0)), Ok(1 + 2 + 3 + 4));
    // Three relays around the sink, each with a leaf.
    let comb = Grid { nodes: 7, pairs: (1..7usize).map(|node| (node, node.saturating_sub(3))).collect() };
    let parents = comb.tree(&mut Dice::new(0), 1);
    let slots = [1, 3].map(|channels| comb.cells().assign(&parents, Traffic::default(), rules(channels, 0)));
    assert_eq!(slots, [Ok(6), Ok(4)]);
}

#[test]
fn what_is_no_tree_or_does_not_fit_is_refused_and_changes_nothing() {
    let grid = Grid::new(&mut Dice::new(0), 2);
    let (mut cells, none) = (grid.cells(), u16::MAX);
    let mut assign = |parents: &[u16]| {
        let parents: Vec<_> = parents.iter().copied().map(NodeId).collect();
        (cells.assign(&parents, Traffic::default(), Rules::default()), blocks(&cells, 4))
    };
    let held = assign(&[none, 0, 0, 1]).1;
    let lost = |first, count| Error::Unreachable { first: NodeId(first), count };
    let full = Error::Full { resource: Resource::Nodes, need: 6, capacity: 5 };
    let cases: [(&[u16], _); 6] = [
        (&[none, 0, 3, 2], lost(2, 2)),
        (&[none, 1, 0, 0], lost(1, 1)),
        (&[none, none, 0, 1], lost(3, 1)),
        (&[none, 0, 4, 0], lost(2, 1)),
        (&[1, 0, 0, 0], lost(0, 1)),
        (&[none, 0, 0, 0, 0, 0], full),
    ];
    for (parents, error) in cases {
        assert_eq!(assign(parents), (Err(error), held.clone()), "{parents:?}");
    }
    assert_eq!(cells.hear([(NodeId(1), NodeId(5))].into_iter()), Err(Error::UnknownNode(NodeId(5))));
    let many = cells.hear(std::iter::repeat_n((NodeId(1), NodeId(0)), 9));
    assert!(matches!(many, Err(Error::Full { resource: Resource::Links, need: 9, .. })));
}
