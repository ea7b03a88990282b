//! Where a planner's arrays live: in one fixed-size value, or in the caller's arena.

use serde::{Deserialize, Serialize};

use crate::network::{NONE, Node};
use crate::pricing::Scratch;
use crate::{Link, NodeId};

/// How many arrays of each type the search keeps for every node.
pub(crate) const FLOATS: usize = 10;
pub(crate) const SHORTS: usize = 7;

/// How much a planner can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Capacity {
    /// Nodes, the sink included.
    pub nodes: u16,
    /// Directed links.
    pub links: u32,
    /// Trees in the search and in the plan.
    pub trees: u16,
    /// Trees whose spending is cached. Only [`Method::Lagrangian`](crate::Method::Lagrangian)
    /// uses them, one for each tree.
    pub columns: u16,
}

impl Capacity {
    /// A capacity without columns.
    pub const fn new(nodes: u16, links: u32, trees: u16) -> Self {
        Self { nodes, links, trees, columns: 0 }
    }
}

/// A source of slices, for a planner that is sized at run time. A bump allocator fits.
pub trait Arena<'a> {
    /// Returns exactly `len` copies of `fill`.
    fn take<T: Copy + 'a>(&mut self, len: usize, fill: T) -> &'a mut [T];
}

/// The search's counters for one tree.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub rounds: u64,
    /// The rounds that the tree would get in the plan being tried.
    pub trial: u64,
}

/// The paper's method's state for one tree.
#[derive(Clone, Copy)]
pub(crate) struct Column {
    /// u_j, the most rounds that the tree could run alone.
    pub most: f32,
    /// c_j, when last computed.
    pub gain: f32,
    /// Whether x_j = u_j in the current solution of the relaxation.
    pub chosen: bool,
    /// Pricings since the tree was last among the most gainful.
    pub idle: u16,
    /// A running mean of x_j.
    pub mean: f32,
}

const ENTRY: Entry = Entry { rounds: 0, trial: 0 };
const COLUMN: Column = Column { most: 0.0, gain: 0.0, chosen: false, idle: 0, mean: 0.0 };
const LINK: Link = Link::new(NodeId::SINK, NodeId::SINK, 0, 0);

/// All the memory for up to `NODES` nodes (the sink included), `LINKS` links and `TREES` trees.
/// `COLUMNS` is for [`Method::Lagrangian`](crate::Method::Lagrangian), which needs one for each tree.
///
/// [`Storage::new`] is `const` and all zeros, so a `static` one costs no flash and never crosses
/// the stack. It takes about `NODES × (170 + 4 × TREES) + 15 × LINKS + 24 × TREES` bytes.
pub struct Storage<const NODES: usize, const LINKS: usize, const TREES: usize, const COLUMNS: usize = 0> {
    nodes: [Node; NODES],
    links: [Link; LINKS],
    shortlist: [u16; LINKS],
    ages: [u8; LINKS],
    cells: [Scratch<u64>; NODES],
    floats: [[f32; NODES]; FLOATS],
    shorts: [[u16; NODES]; SHORTS],
    multipliers: [[u32; NODES]; 2],
    energies: [[u64; NODES]; 2],
    pool: [[u16; NODES]; TREES],
    entries: [Entry; TREES],
    parents: [[NodeId; NODES]; TREES],
    rounds: [u64; TREES],
    served: [NodeId; NODES],
    columns: [Column; COLUMNS],
    shares: [[f32; NODES]; COLUMNS],
}

impl<const NODES: usize, const LINKS: usize, const TREES: usize, const COLUMNS: usize>
    Storage<NODES, LINKS, TREES, COLUMNS>
{
    /// Empty storage. `NODES` and `TREES` must be from 1 to 65,535, or it does not compile.
    pub const fn new() -> Self {
        const {
            let most = NONE as usize;
            assert!(NODES >= 1 && NODES <= most && TREES >= 1 && TREES <= most && COLUMNS <= most);
        }
        Self {
            nodes: [Node::BLANK; NODES],
            links: [LINK; LINKS],
            shortlist: [0; LINKS],
            ages: [0; LINKS],
            cells: [Scratch::new(0); NODES],
            floats: [[0.0; NODES]; FLOATS],
            shorts: [[0; NODES]; SHORTS],
            multipliers: [[0; NODES]; 2],
            energies: [[0; NODES]; 2],
            pool: [[0; NODES]; TREES],
            entries: [ENTRY; TREES],
            parents: [[NodeId::SINK; NODES]; TREES],
            rounds: [0; TREES],
            served: [NodeId::SINK; NODES],
            columns: [COLUMN; COLUMNS],
            shares: [[0.0; NODES]; COLUMNS],
        }
    }

    pub(crate) fn buffers(&mut self) -> Buffers<'_> {
        Buffers {
            capacity: Capacity {
                nodes: NODES as u16,
                links: LINKS as u32,
                trees: TREES as u16,
                columns: COLUMNS as u16,
            },
            nodes: &mut self.nodes,
            links: &mut self.links,
            shortlist: &mut self.shortlist,
            ages: &mut self.ages,
            cells: &mut self.cells,
            floats: self.floats.each_mut().map(|array| &mut array[..]),
            shorts: self.shorts.each_mut().map(|array| &mut array[..]),
            multipliers: self.multipliers.each_mut().map(|array| &mut array[..]),
            energies: self.energies.each_mut().map(|array| &mut array[..]),
            pool: self.pool.as_flattened_mut(),
            entries: &mut self.entries,
            parents: self.parents.as_flattened_mut(),
            rounds: &mut self.rounds,
            served: &mut self.served,
            columns: &mut self.columns,
            shares: self.shares.as_flattened_mut(),
        }
    }
}

impl<const NODES: usize, const LINKS: usize, const TREES: usize, const COLUMNS: usize> Default
    for Storage<NODES, LINKS, TREES, COLUMNS>
{
    fn default() -> Self {
        Self::new()
    }
}

/// The arrays with their sizes erased, so that one compiled planner serves every capacity.
pub(crate) struct Buffers<'a> {
    pub capacity: Capacity,
    pub nodes: &'a mut [Node],
    pub links: &'a mut [Link],
    pub shortlist: &'a mut [u16],
    pub ages: &'a mut [u8],
    pub cells: &'a mut [Scratch<u64>],
    pub floats: [&'a mut [f32]; FLOATS],
    pub shorts: [&'a mut [u16]; SHORTS],
    pub multipliers: [&'a mut [u32]; 2],
    pub energies: [&'a mut [u64]; 2],
    pub pool: &'a mut [u16],
    pub entries: &'a mut [Entry],
    pub parents: &'a mut [NodeId],
    pub rounds: &'a mut [u64],
    pub served: &'a mut [NodeId],
    pub columns: &'a mut [Column],
    pub shares: &'a mut [f32],
}

impl<'a> Buffers<'a> {
    pub fn take(capacity: Capacity, arena: &mut impl Arena<'a>) -> Self {
        let capacity = Capacity { nodes: capacity.nodes.max(1), trees: capacity.trees.max(1), ..capacity };
        let (nodes, links) = (usize::from(capacity.nodes), capacity.links as usize);
        let (trees, columns) = (usize::from(capacity.trees), usize::from(capacity.columns));
        Self {
            capacity,
            nodes: arena.take(nodes, Node::BLANK),
            links: arena.take(links, LINK),
            shortlist: arena.take(links, 0),
            ages: arena.take(links, 0),
            cells: arena.take(nodes, Scratch::new(0)),
            floats: core::array::from_fn(|_| arena.take(nodes, 0.0)),
            shorts: core::array::from_fn(|_| arena.take(nodes, 0)),
            multipliers: core::array::from_fn(|_| arena.take(nodes, 0)),
            energies: core::array::from_fn(|_| arena.take(nodes, 0)),
            pool: arena.take(nodes * trees, 0),
            entries: arena.take(trees, ENTRY),
            parents: arena.take(nodes * trees, NodeId::SINK),
            rounds: arena.take(trees, 0),
            served: arena.take(nodes, NodeId::SINK),
            columns: arena.take(columns, COLUMN),
            shares: arena.take(nodes * columns, 0.0),
        }
    }
}
