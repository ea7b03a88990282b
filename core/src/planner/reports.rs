//! Follows a network that changes while its plan is in use.

use super::state::{Change, Event, Interrupted, State};
use super::{Planner, Search};
use crate::search::Firmness;
use crate::{Error, Network, NodeId, Settings, Stop, Tree};

impl<'a> Planner<'a> {
    /// The network, to make a change of this kind. [`Self::catch_up`] must follow.
    pub(crate) fn revise(&mut self, change: Change) -> &mut Network<'a> {
        let _ = self.on(Event::Change(change));
        &mut self.space.network
    }

    pub(crate) fn is_behind(&self) -> bool {
        matches!(self.state, State::Changed(..) | State::Due(_))
    }

    /// One step towards a plan and a bound that fit the network again, and a search if one is due.
    pub(crate) fn catch_up(&mut self, settings: &Settings) -> Result<(), Error> {
        if settings.carry_on && matches!(self.state, State::Changed(Change::Energy, _)) {
            self.retire_mute();
        }
        self.on(Event::CatchUp(settings))
    }

    /// Makes the plan fit after a change of batteries or links. Returns whether it then wants a search.
    pub(super) fn mend(&mut self, change: Change, searching: bool, settings: &Settings) -> bool {
        let energy = change == Change::Energy;
        if energy {
            self.space.recharge();
        } else {
            let cut_off = self.space.cut_off().count();
            self.space.relink(self.style.map_or(settings.max_depth, |style| style.depth), searching);
            if self.space.cut_off().count() != cut_off {
                self.forget_gap();
            }
        }
        let (rounds, bound) = (self.space.best.plan.total, self.space.best.proof.bound);
        let lost_ground = !self.space.is_within(rounds.saturating_add(self.known_gap), settings.gap_ppm);
        self.fold.misjudged |= energy && lost_ground;
        (lost_ground && !(energy && self.fold.absorbs(rounds, bound))) || (rounds == 0 && bound > 0)
    }

    /// What a search could not reach says nothing of a network with other sensors or other traffic.
    pub(super) fn forget_gap(&mut self) {
        self.known_gap = 0;
        if let Search::Balanced(search) = &mut self.method {
            search.known_gap = 0;
        }
    }

    /// Goes on from a snapshot, which may have been taken after its search had ended.
    pub(crate) fn resume(&mut self, settings: &Settings, ended: Option<Stop>) -> Result<(), Error> {
        self.restart(settings, Firmness::Slight)?;
        if let Some(stop) = ended {
            self.state = self.finished(stop);
        }
        Ok(())
    }

    /// Starts a warm search that keeps the tree in use.
    pub(super) fn restart(&mut self, settings: &Settings, firmness: Firmness) -> Result<(), Error> {
        let finished = matches!(self.state, State::Due(_) | State::Changed(_, Interrupted::Service(_)));
        let kept = (self.has_served() || finished).then_some(firmness);
        if self.space.best.plan.total == 0 && self.has_served() {
            self.space.best.plan.clear();
            self.space.best.plan.push(1)?.copy_from_slice(self.served);
        }
        self.space.index();
        // A lost relay can lengthen the shortest paths. Serving deeper beats not serving.
        let max_depth = settings.max_depth.map(|limit| limit.max(self.network().radius()));
        let settings = Settings { max_depth, ..*settings };
        match self.begin(&settings, kept, Self::balanced) {
            // And so does serving with more children.
            Err(Error::TooManyChildren) => {
                self.begin(&Settings { max_children: None, ..settings }, kept, Self::balanced)
            }
            other => other,
        }
    }

    pub(crate) fn has_served(&self) -> bool {
        self.served.iter().any(|parent| *parent != NodeId::NONE)
    }

    /// Retires the sensors that cannot pay for even their own reading. Returns whether there were any.
    fn retire_mute(&mut self) -> bool {
        let mut any = false;
        for node in 0..self.network().node_count() {
            if self.network().reaches(node) && self.network().is_mute(node) {
                self.revise(Change::Links).set_retired(node, true);
                any = true;
            }
        }
        any
    }

    /// Whether the search has ended without a round, and some sensor is still there to serve.
    pub(crate) fn is_exhausted(&self) -> bool {
        self.ended().is_some() && self.space.best.plan.total == 0 && self.network().radius() > 0
    }

    /// Whether the search was stopped while the bound still allowed a round.
    pub(crate) fn was_cut_short(&self) -> bool {
        self.ended() == Some(Stop::Limit) && self.space.best.proof.bound > 0
    }

    /// When the plan is exhausted: retires the nodes that keep the rest from running a round. That a plan has been used
    /// up is no proof of that, so first a search with no limit on its steps must fail.
    pub(crate) fn get_past_exhaustion(&mut self, settings: &Settings) -> Result<(), Error> {
        if self.retire_mute() {
            return Ok(());
        }
        if self.was_cut_short() || (self.space.best.proof.bound > 0 && !self.is_last_search) {
            self.known_gap = 0;
            self.restart(&Settings { max_steps: None, ..*settings }, Firmness::Slight)?;
            self.is_last_search = true;
        } else {
            let culprit = self.space.culprit();
            self.revise(Change::Links).set_retired(culprit, true);
        }
        Ok(())
    }

    /// Charges the batteries for rounds that were run with the served tree, whatever the plan says.
    pub(crate) fn recall(&mut self, rounds: u64) {
        let (nodes, plan) = (self.space.network.node_count(), &mut self.space.best.plan);
        if plan.len > 0 {
            plan.parents_mut(0).copy_from_slice(self.served);
            plan.consume(rounds.min(plan.get(0, nodes).rounds));
        }
        self.space.charge(Tree::new(rounds, &self.served[..nodes]));
        let _ = self.on(Event::Recalled);
        self.revise(Change::Links);
    }
}
