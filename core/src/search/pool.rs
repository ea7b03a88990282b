//! The trees being worked on (T in the paper), each a link slot for every node.

use crate::storage::{Column, Entry};

pub struct Pool<'a> {
    slots: &'a mut [u16],
    entries: &'a mut [Entry],
    /// For the paper's method: each tree's state, and its spends as shares of the batteries.
    pub columns: &'a mut [Column],
    pub shares: &'a mut [f32],
    nodes: usize,
    len: usize,
    limit: usize,
}

impl<'a> Pool<'a> {
    pub fn new(
        slots: &'a mut [u16],
        entries: &'a mut [Entry],
        columns: &'a mut [Column],
        shares: &'a mut [f32],
    ) -> Self {
        Self { slots, entries, columns, shares, nodes: 0, len: 0, limit: 1 }
    }

    pub fn reset(&mut self, nodes: usize, limit: usize) {
        (self.nodes, self.len, self.limit) = (nodes, 0, limit.clamp(1, self.entries.len()));
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn tree(&self, tree: usize) -> &[u16] {
        &self.slots[tree * self.nodes..][..self.nodes]
    }

    pub fn tree_mut(&mut self, tree: usize) -> &mut [u16] {
        &mut self.slots[tree * self.nodes..][..self.nodes]
    }

    /// Two different trees.
    pub fn pair_mut(&mut self, a: usize, b: usize) -> (&mut [u16], &mut [u16]) {
        let (head, tail) = self.slots.split_at_mut(a.max(b) * self.nodes);
        let (low, high) = (&mut head[a.min(b) * self.nodes..][..self.nodes], &mut tail[..self.nodes]);
        if a < b { (low, high) } else { (high, low) }
    }

    pub fn entries(&mut self) -> &mut [Entry] {
        &mut self.entries[..self.len]
    }

    pub fn rounds(&self, tree: usize) -> u64 {
        self.entries[tree].rounds
    }

    pub fn set_rounds(&mut self, tree: usize, rounds: u64) {
        self.entries[tree].rounds = rounds;
    }

    pub fn total(&self) -> u64 {
        self.entries[..self.len].iter().map(|entry| entry.rounds).sum()
    }

    /// Puts a tree at `tree`, which is an existing place or the next free one.
    pub fn put(&mut self, tree: usize, slots: &[u16], rounds: u64) {
        let nodes = self.nodes;
        self.tree_mut(tree).copy_from_slice(&slots[..nodes]);
        self.entries[tree].rounds = rounds;
        self.len = self.len.max(tree + 1);
    }

    /// Adds a tree. In a full pool the new tree and the least used one become the longer of the
    /// two, with the rounds of both.
    pub fn push(&mut self, slots: &[u16], rounds: u64) {
        if self.len < self.limit {
            return self.put(self.len, slots, rounds);
        }
        let least = (0..self.len).min_by_key(|tree| self.rounds(*tree)).unwrap_or(0);
        let held = self.rounds(least);
        if rounds > held {
            self.put(least, slots, rounds);
        }
        self.set_rounds(least, held + rounds);
    }

    /// Makes `tree`, an unused or the next free place, a copy of the longest-running tree with a
    /// third of its rounds, or `most` if that is less. No load changes.
    pub fn split_largest(&mut self, tree: usize, most: u64) {
        let donor = (0..self.len).max_by_key(|tree| self.rounds(*tree)).unwrap_or(0);
        let moved = most.min(self.rounds(donor) / 3);
        self.slots.copy_within(donor * self.nodes..(donor + 1) * self.nodes, tree * self.nodes);
        self.entries[donor].rounds -= moved;
        self.entries[tree].rounds = moved;
        self.len = self.len.max(tree + 1);
    }

    /// Scales the rounds to a new total.
    pub fn rescale(&mut self, total: u64) {
        self.apportion(total);
        self.entries().iter_mut().for_each(|entry| entry.rounds = entry.trial);
    }

    /// Sets each tree's trial rounds to its share of `total`. Rounding errors are carried from
    /// tree to tree, so a change of d rounds disturbs about d trees.
    pub fn apportion(&mut self, total: u64) {
        let old = u128::from(self.total().max(1));
        let (mut sum, mut given) = (0, 0);
        for entry in self.entries() {
            sum += u128::from(entry.rounds);
            let due = ((sum * u128::from(total) + old / 2) / old) as u64;
            entry.trial = due - core::mem::replace(&mut given, due);
        }
    }
}
