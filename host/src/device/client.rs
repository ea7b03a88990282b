//! The host's end of the protocol: one request at a time, repeated until it is answered.

use std::time::{Duration, Instant};

use sinkplan_core::sink::{Decoder, Frame, NO_SEQUENCE, Request, Response, next_sequence};
use sinkplan_core::{Capacity, Error as Refusal};

use super::transport::Transport;
use crate::error::{Error, Result, refuse};

/// Tries within the time-out. The frames of all of them fit a pipe's buffer, so none can block.
const TRIES: u32 = 20;

pub struct Client<'a> {
    transport: &'a mut dyn Transport,
    decoder: Decoder,
    sequence: u32,
    pub timeout: Duration,
}

impl<'a> Client<'a> {
    pub fn connect(transport: &'a mut dyn Transport, timeout: Duration) -> Result<(Self, Capacity)> {
        let mut client = Self { transport, decoder: Decoder::new(), sequence: 0, timeout };
        let Response::Hello { capacity, sequence } = client.call(&Request::Hello)? else { return Err(unexpected()) };
        client.sequence = sequence;
        Ok((client, capacity))
    }

    /// A refusal is an error.
    pub fn call(&mut self, request: &Request) -> Result<Response> {
        let frame = Frame::new(self.sequence, request)?;
        let gone =
            |error| Error::input(format!("the link to the device is gone ({error}); check its power and its cable"));
        for _ in 0..TRIES {
            self.transport.send(frame.bytes()).map_err(gone)?;
            let sent = Instant::now();
            while let Some(wait) = (self.timeout / TRIES).checked_sub(sent.elapsed()) {
                let mut answer = None;
                for byte in self.transport.receive(wait).map_err(gone)? {
                    answer = self.accept(byte, request)?.or(answer);
                }
                match answer {
                    Some(Response::Refused(Refusal::OutOfSequence)) => {
                        refuse!(
                            "the device was reset and has lost its work; check its power and its stack, then run again"
                        )
                    }
                    Some(Response::Refused(refusal)) => return Err(Error::from(refusal).at("the device refused")),
                    Some(response) => {
                        self.sequence = next_sequence(self.sequence);
                        return Ok(response);
                    }
                    None => {}
                }
            }
        }
        refuse!(
            "the device did not answer in {:?}; check that it runs the sink firmware, at this baud rate, or raise --timeout",
            self.timeout
        )
    }

    /// Noise, and late answers to earlier requests, are passed over.
    fn accept(&mut self, byte: u8, request: &Request) -> Result<Option<Response>> {
        match self.decoder.push(byte) {
            Some(Err(Refusal::Version { found, supported })) => {
                refuse!(
                    "the device speaks protocol {found} and this sinkplan speaks {supported}; use matching versions"
                )
            }
            Some(Ok((NO_SEQUENCE, Response::Refused(Refusal::Unsupported)))) => {
                refuse!("the device does not know a request; flash newer firmware")
            }
            // A greeting shares its number with the request after it.
            Some(Ok((sequence, response)))
                if sequence == self.sequence
                    && matches!(response, Response::Hello { .. }) == (*request == Request::Hello) =>
            {
                Ok(Some(response))
            }
            _ => Ok(None),
        }
    }
}

pub fn unexpected() -> Error {
    Error::input("the device's answer does not fit the request; check that it runs the sink firmware")
}
