//! The one model of loss and retries, which costs, plans and simulations all use.
//!
//! A sender repeats a packet until an acknowledgement comes back, or its retries run out. The
//! packet has arrived if any attempt got through, acknowledged or not.

/// Further attempts before a packet is given up; `None` for no limit.
pub type Retries = Option<u8>;

/// The chances that a packet, and then its acknowledgement, get through in one attempt.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quality {
    pub pdr: Option<f64>,
    pub ack_pdr: Option<f64>,
}

impl Quality {
    /// A link that never succeeds would take for ever without a limit on retries.
    const LEAST_SUCCESS: f64 = 1e-9;

    pub fn delivery(self) -> f64 {
        self.pdr.unwrap_or(1.0)
    }

    pub fn acknowledgement(self) -> f64 {
        self.ack_pdr.unwrap_or(1.0)
    }

    /// The chance that an attempt is the last one needed.
    pub fn success(self) -> f64 {
        self.delivery() * self.acknowledgement()
    }

    /// The same link, losing a further share of its attempts.
    pub fn worse_by(self, loss: f64) -> Self {
        Self { pdr: Some(self.delivery() * (1.0 - loss)), ..self }
    }

    /// The attempts that a packet takes on average.
    pub fn attempts(self, retries: Retries) -> f64 {
        let success = self.success().max(Self::LEAST_SUCCESS);
        at_least_once(success, retries) / success
    }

    /// The chance that a packet arrives.
    pub fn arrival(self, retries: Retries) -> f64 {
        at_least_once(self.delivery(), retries)
    }
}

fn at_least_once(chance: f64, retries: Retries) -> f64 {
    match retries {
        Some(retries) => -libm::expm1((1.0 + f64::from(retries)) * libm::log1p(-chance)),
        None => f64::from(chance > 0.0),
    }
}
