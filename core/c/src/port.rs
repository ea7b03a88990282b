//! The radio's end of the serial link to a sink that manages its network.

use core::ffi::c_void;

use sinkplan_core::Error;
use sinkplan_core::radio::{NodeTerms, Setup};
use sinkplan_core::sink::{Decoder, Frame, NO_SEQUENCE, Request, Response, next_sequence};

/// A request is sent this many times before the sink is given up.
const TRIES: usize = 5;
/// A sink that sends more bytes than this without an answer among them is not answering.
const NOISE: usize = 4096;

/// A serial link. Each function gets `context`, which may be null.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct sinkplan_port {
    pub write: extern "C" fn(context: *mut c_void, bytes: *const u8, len: usize),
    /// Returns the next byte, or -1 if none has come for about a quarter of a second.
    pub read: extern "C" fn(context: *mut c_void) -> i32,
    pub context: *mut c_void,
}

pub struct Client {
    port: sinkplan_port,
    /// What the manager was last started with.
    setup: Setup,
    nodes: Option<NodeTerms>,
    /// `None` until the sink has been greeted, and when a request may or may not have reached it.
    sequence: Option<u32>,
}

impl Client {
    pub fn new(port: sinkplan_port, setup: Setup) -> Self {
        Self { port, setup, nodes: None, sequence: None }
    }

    /// A sink that has been reset is greeted and started again. `None` if it does not answer.
    pub fn call(&mut self, request: &Request) -> Option<Response> {
        if let Request::ManageNodes(setup, nodes) = *request {
            (self.setup, self.nodes) = (setup, Some(nodes));
        }
        let mut response = self.call_once(request)?;
        if response == Response::Refused(Error::OutOfSequence) {
            self.sequence = None;
            response = self.call_once(request)?;
        }
        if response == Response::Refused(Error::NotStarted) {
            self.call_once(
                &self.nodes.map_or(Request::Manage(self.setup), |nodes| Request::ManageNodes(self.setup, nodes)),
            )?;
            response = self.call_once(request)?;
        }
        Some(response)
    }

    fn call_once(&mut self, request: &Request) -> Option<Response> {
        let sequence = self.sequence.take().or_else(|| match self.exchange(0, &Request::Hello)? {
            Response::Hello { sequence, .. } => Some(sequence),
            _ => None,
        })?;
        self.exchange(sequence, request).inspect(|_| self.sequence = Some(next_sequence(sequence)))
    }

    fn exchange(&self, sequence: u32, request: &Request) -> Option<Response> {
        let (frame, mut decoder) = (Frame::new(sequence, request).ok()?, Decoder::new());
        let sinkplan_port { write, read, context } = self.port;
        // A greeting that was repeated has left more answers under the number 0.
        let fits = |(number, response): &(u32, Response)| {
            [sequence, NO_SEQUENCE].contains(number)
                && matches!(response, Response::Hello { .. }) == matches!(request, Request::Hello)
        };
        (0..TRIES).find_map(|_| {
            write(context, frame.bytes().as_ptr(), frame.bytes().len());
            let bytes = core::iter::from_fn(|| u8::try_from(read(context)).ok()).take(NOISE);
            bytes.filter_map(|byte| decoder.push(byte)?.ok()).find(fits).map(|(_, response)| response)
        })
    }
}
