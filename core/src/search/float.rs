//! Float helpers that give the same bits on every target.

/// Unlike `f32::max`, this is one comparison on a Cortex-M4F and not a library call.
pub fn max(a: f32, b: f32) -> f32 {
    if b > a { b } else { a }
}

pub fn min(a: f32, b: f32) -> f32 {
    if b < a { b } else { a }
}

/// Independent partial sums. A fixed number lets the compiler vectorise without reordering.
const LANES: usize = 8;

/// Σ term(aᵢ, bᵢ), in an order that does not depend on the target.
pub fn sum_with(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let (a_chunks, a_rest) = a.as_chunks::<LANES>();
    let (b_chunks, b_rest) = b[..a.len()].as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(a, b)| term(*a, *b)).sum();
    lanes.iter().sum::<f32>() + rest
}

pub fn sum(a: &[f32]) -> f32 {
    sum_with(a, a, |a, _| a)
}

/// From `first` to `last` by a constant factor, as `progress` goes from 0 to 1.
pub fn geometric((first, last): (f32, f32), progress: f32) -> f32 {
    first * libm::expf(progress * libm::logf(last / first))
}

pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    sum_with(a, b, |a, b| a * b)
}

/// max(0, level + step)² − max(0, level)² for a step ≥ 0, without the cancellation of
/// subtracting two squares.
pub fn rise(level: f32, step: f32) -> f32 {
    let above = max(0.0, min(step, level + step));
    above * (2.0 * max(0.0, level) + above)
}

/// The same for a step of either sign.
pub fn change(level: f32, step: f32) -> f32 {
    let moved = max(step, -level) + min(0.0, level);
    moved * (2.0 * max(0.0, level) + moved)
}
