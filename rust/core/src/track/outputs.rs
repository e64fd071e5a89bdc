//! From the tracker's oscillator to what its caller asked for.

use super::Form;
use crate::simd::Vector;
use crate::simd::math::{Octant, sin_cos, wrapped};
use crate::tile::{Place, TILE, by_channel, scatter};
use crate::{BlockMut, Layout};

/// Where a [`RhythmTracker`](super::RhythmTracker) writes. Work that no buffer asks for is not done.
#[derive(Debug, Default)]
pub struct Outputs<'a> {
    /// The envelope, in the unit of the samples.
    pub amplitude: Option<BlockMut<'a>>,
    /// Radians from −π to π, with 0 at the positive peak.
    pub phase: Option<BlockMut<'a>>,
    /// The loop's frequency, in hertz.
    pub frequency: Option<BlockMut<'a>>,
    /// The same without its repeats: one value for each of its `runs`, never NaN.
    pub held_frequency: Option<BlockMut<'a>>,
    /// The representation itself.
    pub components: Option<Components<'a>>,
}

/// The signal as `in_phase`·cos(`carrier`) + `quadrature`·sin(`carrier`).
#[derive(Debug)]
pub struct Components<'a> {
    /// X₁, in the unit of the samples.
    pub in_phase: BlockMut<'a>,
    /// X₂, in the unit of the samples.
    pub quadrature: BlockMut<'a>,
    /// The oscillator's angle θ, from −π to π.
    pub carrier: BlockMut<'a>,
}

/// The oscillator after each sample of a tile, and the frequencies that it held, in hertz.
pub(super) struct Trace<V> {
    pub real: [V; TILE],
    pub imaginary: [V; TILE],
    pub angle: [V; TILE],
    pub held: [V; TILE + 1],
}

impl<V: Vector> Trace<V> {
    #[inline(always)]
    pub fn new() -> Self {
        let zeros = [V::splat(0.0); TILE];
        Self { real: zeros, imaginary: zeros, angle: zeros, held: [zeros[0]; TILE + 1] }
    }

    #[inline(always)]
    pub fn write_polar(&self, place: Place, scratch: &mut [[V; TILE]; 4], out: &mut Outputs) {
        let ([amplitudes, phases, reals, imaginaries], length) = (scratch, place.length.min(TILE));
        let mut wanted = [&mut out.amplitude, &mut out.phase].map(Option::as_mut);
        let by_row = |out: &&mut BlockMut| out.shape.layout == Layout::ChannelMajor;
        let Some(channels) = wanted.iter().flatten().next().map(|out| out.shape.channels) else {
            return;
        };
        if length < TILE || !wanted.iter().flatten().all(by_row) {
            polar([&self.real[..length], &self.imaginary[..length]], amplitudes, phases);
            for (out, values) in wanted.into_iter().zip([amplitudes, phases]) {
                if let Some(out) = out {
                    scatter(&values[..length], place, out);
                }
            }
            return;
        }
        // With time along the vectors, no work goes to lanes that have no channel.
        let (lanes, squares) = (V::LANES.min(channels - place.channel), TILE / V::LANES);
        for out in wanted.iter().flatten() {
            for lane in 0..lanes {
                let next = out.shape.index(place.channel + lane, place.sample + TILE);
                (0..TILE).step_by(8).for_each(|sample| out.values.prefetch(next + sample));
            }
        }
        for (from, to) in [(&self.real, &mut *reals), (&self.imaginary, &mut *imaginaries)] {
            for square in 0..squares {
                for (lane, &row) in
                    by_channel(from, square * V::LANES).iter().enumerate().take(V::LANES)
                {
                    to[lane * squares + square] = row;
                }
            }
        }
        polar([&reals[..lanes * squares], &imaginaries[..lanes * squares]], amplitudes, phases);
        for (out, values) in wanted.iter_mut().zip([amplitudes, phases]) {
            let Some(out) = out else { continue };
            let mut put =
                out.values.rows(out.shape.grid((place.channel, place.sample), lanes, TILE));
            for (lane, row) in values.chunks_exact(squares).enumerate().take(lanes) {
                for (square, &vector) in row.iter().enumerate() {
                    put(lane, square * V::LANES, vector);
                }
            }
        }
    }

    /// The tile begins `into` samples into a run of `interval`.
    #[inline(always)]
    pub fn write_frequency(
        &self,
        place: Place,
        (into, interval): (usize, usize),
        scratch: &mut [V; TILE],
        out: &mut BlockMut,
    ) {
        let (scratch, mut run, mut wait) = (&mut scratch[..place.length], 0, interval - into);
        for (value, real) in scratch.iter_mut().zip(&self.real) {
            *value = V::select(real.is_finite(), self.held[run], V::splat(f64::NAN));
            (run, wait) = if wait == 1 { (run + 1, interval) } else { (run, wait - 1) };
        }
        scatter(scratch, place, out);
    }

    /// Turns the trace back into the oscillator's frame, in place.
    #[inline(always)]
    pub fn write_components(
        &mut self,
        (form, tile): (Form, &[V]),
        place: Place,
        out: &mut Components,
    ) {
        for (index, &sample) in tile.iter().enumerate().take(TILE) {
            let (angle, across) = (wrapped(self.angle[index]), self.imaginary[index]);
            let (sine, cosine) = sin_cos(angle);
            // X differs from X̂ only along H, where it is the sample itself.
            let along = if form == Form::ErrorFree { sample } else { self.real[index] };
            self.real[index] = along.mul_add(cosine, across * sine);
            self.imaginary[index] = along * sine - across * cosine;
            self.angle[index] = angle;
        }
        scatter(&self.real[..place.length], place, &mut out.in_phase);
        scatter(&self.imaginary[..place.length], place, &mut out.quadrature);
        scatter(&self.angle[..place.length], place, &mut out.carrier);
    }
}

/// The modulus and the angle of each point.
#[inline(always)]
fn polar<V: Vector>([real, imaginary]: [&[V]; 2], moduli: &mut [V; TILE], angles: &mut [V; TILE]) {
    V::outlined(
        #[inline(always)]
        || {
            let points = || imaginary.iter().zip(real);
            for ((&y, &x), (along, tangent)) in points().zip(moduli.iter_mut().zip(&mut *angles)) {
                Octant { along: *along, tangent: *tangent } = Octant::of(y, x);
            }
            for ((&y, &x), (modulus, angle)) in points().zip(moduli.iter_mut().zip(angles)) {
                let point = Octant { along: *modulus, tangent: *angle };
                (*modulus, *angle) = (point.distance(), point.angle(y, x));
            }
        },
    );
}
