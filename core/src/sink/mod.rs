//! The sink's state machine and its protocol, free of I/O.
//!
//! A [`Sink`] wraps a [`Planner`] for a network's whole life. It loads the network in pieces,
//! plans between requests, hands out rounds, and replans on every report while the old plan,
//! mended, keeps serving. An [`Endpoint`] puts it on a byte link.
//!
//! ```
//! use sinkplan_core::sink::{Decoder, Endpoint, Frame, Request, Response, Sink};
//! use sinkplan_core::{Planner, Storage};
//!
//! let mut storage = Storage::<33, 256, 16>::new();
//! let mut sink = Sink::new(Planner::new(&mut storage));
//! let (mut endpoint, mut host) = (Endpoint::new(), Decoder::new());
//!
//! let mut answer = None;
//! for &byte in Frame::new(0, &Request::Begin { nodes: 20, links: 100 })?.bytes() {
//!     // A board's loop: feed what the UART received, send what comes back, and poll.
//!     if let Some(reply) = endpoint.receive(byte, |request| sink.handle(request)) {
//!         answer = reply.bytes().iter().find_map(|byte| host.push(*byte));
//!     }
//!     sink.poll();
//! }
//! assert_eq!(answer, Some(Ok((0, Response::Done))));
//! # Ok::<(), sinkplan_core::Error>(())
//! ```

mod crc;
mod endpoint;
mod frame;
mod messages;
mod snapshot;
mod upload;

pub use self::endpoint::{Endpoint, NO_SEQUENCE, next_sequence};
pub use self::frame::{Decoder, Frame, PROTOCOL_VERSION};
pub use self::messages::{Meters, PIECE, Piece, ROW, Request, Response, Status};
use self::upload::Upload;
use crate::{Battery, Error, Link, Method, Network, NodeId, Plan, Planner, Progress, Resource, Settings, Tree};

#[derive(Clone, Copy)]
enum State {
    /// No network, and why.
    Empty(Error),
    Loading(Upload),
    /// The network changed, and the plan has yet to be mended.
    Changed,
    /// Planning, or planned.
    Running,
    /// The network, as reports have left it, cannot be planned.
    Stuck(Error),
}

/// Everything that a sink decides.
pub struct Sink<'a> {
    planner: Planner<'a>,
    settings: Settings,
    state: State,
    round: u64,
    /// The rounds of the tree last handed out.
    serving: u64,
}

impl<'a> Sink<'a> {
    /// A sink with no network. Whatever the planner held is discarded.
    pub fn new(mut planner: Planner<'a>) -> Self {
        planner.clear();
        Self { planner, settings: Settings::default(), state: State::Empty(Error::NoNetwork), round: 0, serving: 0 }
    }

    /// The planner, to read its network and plan.
    pub fn planner(&self) -> &Planner<'a> {
        &self.planner
    }

    /// Does one bounded step of planning, if there is any to do. Returns whether it did.
    pub fn poll(&mut self) -> bool {
        match self.state {
            State::Changed => {
                self.restart();
                true
            }
            State::Running => {
                self.planner.progress().is_ok_and(|now| now.stop.is_none()) && self.planner.step().is_ok()
            }
            _ => false,
        }
    }

    /// Hands out the tree for up to `rounds` next rounds, and charges the batteries for them.
    /// With no round to give, the error is [`Error::Busy`] while a search may still find some,
    /// and [`Error::Exhausted`] after that.
    pub fn next_rounds(&mut self, rounds: u64) -> Result<Tree<'_>, Error> {
        self.ready()?;
        if matches!(self.planner.progress()?, Progress { rounds: 0, stop: None, .. }) {
            return Err(Error::Busy);
        }
        let tree = self.planner.advance(rounds)?;
        (self.round, self.serving) = (self.round.saturating_add(tree.rounds), tree.rounds);
        Ok(tree)
    }

    /// Where the sink stands. It mends the plan first if the network has changed.
    pub fn status(&mut self) -> Status {
        let plan = self.ready().and_then(|()| self.planner.progress());
        let network = self.planner.network();
        Status {
            round: self.round,
            nodes: network.node_count() as u16,
            links: network.links().len() as u32,
            cut_off: plan.map_or(0, |_| self.planner.space.cut_off().count() as u16),
            plan,
        }
    }

    /// Carries out one request.
    pub fn handle(&mut self, request: &Request) -> Response {
        self.dispatch(request).unwrap_or_else(Response::Refused)
    }

    fn dispatch(&mut self, request: &Request) -> Result<Response, Error> {
        match request {
            Request::Hello => return Ok(Response::Hello { capacity: self.planner.capacity(), sequence: 0 }),
            Request::Status => return Ok(Response::Status(self.status())),
            Request::Meters => return Ok(Response::Meters(Meters::default())),
            Request::NextRounds(rounds) => {
                let first = self.round;
                return Ok(Response::Rounds { first, count: self.next_rounds(*rounds)?.rounds });
            }
            Request::Serving { first } if self.serving > 0 => {
                return Ok(Response::Parents { rounds: self.serving, parents: row(self.planner.served(), *first) });
            }
            Request::Serving { .. } => return Err(Error::UnknownTree),
            Request::Tree { index, first } => {
                let tree = self.finished()?.trees().nth(usize::from(*index)).ok_or(Error::UnknownTree)?;
                return Ok(Response::Parents { rounds: tree.rounds, parents: row(tree.parents, *first) });
            }
            Request::Multipliers { first } => {
                return Ok(Response::Multipliers(row(self.finished()?.multipliers(), *first)));
            }
            Request::AddSensor(battery) => {
                self.room(1, 0)?;
                return self.edit()?.add_sensor(*battery).map(Response::Added);
            }
            Request::Begin { nodes, links } => self.begin(*nodes, *links)?,
            Request::Nodes { first, batteries } => {
                self.upload(|upload, network| upload.nodes(network, *first, batteries))?
            }
            Request::Links { first, links } => self.upload(|upload, network| upload.links(network, *first, links))?,
            Request::Plan(settings) => self.plan(settings)?,
            &Request::PlanWith { settings, simple_ppm, carry_on } => {
                self.plan(&Settings { simple_ppm, carry_on, ..settings })?
            }
            Request::Traffic(traffic) => self.amend()?.set_traffic(*traffic),
            Request::Drains(drains) => {
                drains.iter().try_for_each(|(node, _)| self.planner.network().check(*node))?;
                let network = self.amend()?;
                drains.iter().try_for_each(|(node, drain)| network.set_drain(*node, *drain))?;
            }
            Request::Cancel => self.cancel(),
            Request::Batteries(reports) => self.report_batteries(reports)?,
            Request::SetLinks(links) => self.set_links(links)?,
            Request::LoseLink { from, to } => {
                self.known([*from, *to])?;
                self.edit()?.remove_link(*from, *to);
            }
            Request::LoseNode(node) => {
                self.known([*node])?;
                self.edit()?.disconnect(*node);
            }
        }
        Ok(Response::Done)
    }

    fn begin(&mut self, nodes: u16, links: u32) -> Result<(), Error> {
        let capacity = self.planner.capacity();
        Error::room(Resource::Nodes, nodes.into(), capacity.nodes.into())?;
        Error::room(Resource::Links, links as usize, capacity.links as usize)?;
        self.discard(Error::NoNetwork);
        self.state = State::Loading(Upload::new(nodes, links));
        Ok(())
    }

    fn discard(&mut self, why: Error) {
        self.planner.clear();
        (self.state, self.round, self.serving) = (State::Empty(why), 0, 0);
    }

    /// Any fault in an upload discards all of it.
    fn upload(&mut self, add: impl FnOnce(&mut Upload, &mut Network) -> Result<(), Error>) -> Result<(), Error> {
        let State::Loading(upload) = &mut self.state else { return Err(Error::BrokenUpload) };
        add(upload, self.planner.network_mut()).inspect_err(|error| self.discard(*error))
    }

    fn plan(&mut self, settings: &Settings) -> Result<(), Error> {
        let settings = Settings { method: Method::Balanced, skip_unreachable: true, ..*settings };
        if let State::Loading(upload) = self.state {
            // A sensor that is cut off from the start is a fault of the upload.
            let strict = Settings { skip_unreachable: false, ..settings };
            let started = if upload.is_whole() { self.planner.start(&strict) } else { Err(Error::BrokenUpload) };
            started.inspect_err(|error| self.discard(*error))?;
        } else {
            self.edit()?;
            self.planner.start(&settings)?;
        }
        (self.settings, self.state) = (settings, State::Running);
        Ok(())
    }

    fn cancel(&mut self) {
        if let State::Loading(_) = self.state {
            self.discard(Error::NoNetwork);
        } else if self.ready().is_ok() {
            self.planner.stop();
        }
    }

    fn report_batteries(&mut self, reports: &[(NodeId, Battery)]) -> Result<(), Error> {
        self.known(reports.iter().map(|report| report.0))?;
        let network = self.edit()?;
        reports.iter().try_for_each(|(node, battery)| network.set_battery(*node, *battery))
    }

    fn set_links(&mut self, links: &[Link]) -> Result<(), Error> {
        self.known(links.iter().flat_map(|link| [link.from, link.to]))?;
        self.room(0, links.iter().filter(|link| self.planner.network().link(link.from, link.to).is_none()).count())?;
        let network = self.edit()?;
        links.iter().try_for_each(|link| network.set_link(*link))
    }

    /// Reports are checked before any of their entries is applied, so a refused one changes nothing.
    fn known(&self, nodes: impl IntoIterator<Item = NodeId>) -> Result<(), Error> {
        self.loaded()?;
        nodes.into_iter().try_for_each(|node| self.planner.network().check(node))
    }

    fn room(&self, nodes: usize, links: usize) -> Result<(), Error> {
        let (network, capacity) = (self.planner.network(), self.planner.capacity());
        Error::room(Resource::Nodes, network.node_count() + nodes, capacity.nodes.into())?;
        Error::room(Resource::Links, network.links().len() + links, capacity.links as usize)
    }

    fn loaded(&self) -> Result<(), Error> {
        match self.state {
            State::Empty(why) => Err(why),
            State::Loading(_) => Err(Error::NoNetwork),
            _ => Ok(()),
        }
    }

    fn edit(&mut self) -> Result<&mut Network<'a>, Error> {
        self.loaded()?;
        self.state = State::Changed;
        Ok(self.planner.network_mut())
    }

    /// Like [`Self::edit`], but during an upload too.
    fn amend(&mut self) -> Result<&mut Network<'a>, Error> {
        if let State::Loading(_) = self.state { Ok(self.planner.network_mut()) } else { self.edit() }
    }

    fn restart(&mut self) {
        let started = match self.planner.start(&self.settings) {
            // A lost relay can lengthen the shortest paths. Serving deeper beats not serving.
            Err(Error::TooShallow { radius }) => {
                self.planner.start(&Settings { max_depth: Some(radius), ..self.settings })
            }
            other => other,
        };
        self.state = started.map_or_else(State::Stuck, |()| State::Running);
    }

    /// Makes sure that there is a plan that fits the network.
    fn ready(&mut self) -> Result<(), Error> {
        if let State::Changed = self.state {
            self.restart();
        }
        if let State::Stuck(why) = self.state { Err(why) } else { self.loaded() }
    }

    /// The plan, once it has stopped changing: pieces of a moving one would not fit together.
    fn finished(&mut self) -> Result<Plan<'_>, Error> {
        self.ready()?;
        self.planner.progress()?.stop.ok_or(Error::Busy)?;
        self.planner.plan()
    }
}

fn row<T: Copy>(all: &[T], first: NodeId) -> Piece<T, ROW> {
    all.iter().skip(first.index()).take(ROW).copied().collect()
}
