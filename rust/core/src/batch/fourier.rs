//! Some lines of the Fourier transform of windows, each detrended and tapered.
//!
//! A flat window gives exactly 0, and one that holds NaN or infinity gives NaN. A window of even
//! length is transformed as half as many complex values, and only the lines wanted are told apart.

use std::f64::consts::TAU;
use std::sync::Arc;

use bytemuck::cast_slice_mut;
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::error::{allocate, holds, require};
use crate::rows::append;
use crate::simd::{MAX_LANES, Vector, dispatch};
use crate::{Block, Layout, Result};

/// What is taken off a window first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    /// Its mean.
    Mean,
    /// Its least-squares line.
    Line,
}

/// A plan, which any number of threads may share.
pub struct Fourier {
    transform: Arc<dyn Fft<f64>>,
    taper: Vec<f64>,
    /// A line through 0 at the middle, of unit norm; zeros if only the mean goes.
    ramp: Vec<f64>,
    lines: Vec<Line>,
}

/// A line is z[bin]·weights[0] + conj(z[mirror])·weights[1], with z the complex transform.
struct Line {
    bin: usize,
    mirror: usize,
    weights: [Complex64; 2],
}

impl Line {
    fn new(bin: usize, length: usize) -> Self {
        if length % 2 == 1 {
            return Self { bin, mirror: bin, weights: [Complex64::ONE, Complex64::ZERO] };
        }
        let (half, turn) =
            (length / 2, Complex64::I * Complex64::cis(-TAU * bin as f64 / length as f64));
        let weights = [(1.0 - turn) / 2.0, (1.0 + turn) / 2.0];
        Self { bin: bin % half, mirror: (half - bin) % half, weights }
    }

    fn of(&self, z: &[Complex64]) -> Complex64 {
        z[self.bin] * self.weights[0] + z[self.mirror].conj() * self.weights[1]
    }
}

/// One thread's buffers.
struct Work {
    input: Vec<Complex64>,
    output: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Fourier {
    /// A plan for windows as long as `taper`, which keeps these `bins`.
    pub fn new(taper: &[f64], trend: Trend, bins: &[usize]) -> Result<Self> {
        let length = taper.len();
        require!(length >= 2, "a window must hold at least 2 samples, got {length}");
        require!(bins.iter().all(|&bin| bin <= length / 2), "bins must be at most {}", length / 2);
        let (count, mut ramp) = (length as f64, allocate(0.0, length, 1)?);
        if trend == Trend::Line {
            let norm = (count * (count * count - 1.0) / 12.0).sqrt();
            for (index, value) in ramp.iter_mut().enumerate() {
                *value = (index as f64 - (count - 1.0) / 2.0) / norm;
            }
        }
        let size = if length % 2 == 1 { length } else { length / 2 };
        let lines = bins.iter().map(|&bin| Line::new(bin, length)).collect();
        Ok(Self {
            transform: FftPlanner::new().plan_fft_forward(size),
            taper: taper.to_vec(),
            ramp,
            lines,
        })
    }

    /// The number of bins that it keeps.
    pub fn bins(&self) -> usize {
        self.lines.len()
    }

    /// Writes the lines of the windows at `starts`, shaped (channels, windows, bins).
    pub fn lines(&self, block: Block, starts: &[usize], out: &mut [Complex64]) -> Result<()> {
        self.each_window(block, starts, self.taper.len(), out, |window, work, out| {
            self.transform(window, work);
            for (out, line) in out.iter_mut().zip(&self.lines) {
                *out = line.of(&work.output);
            }
        })
    }

    /// Writes the mean squared lines of the half-overlapping windows in each epoch of `length`
    /// samples (Welch's method), shaped (channels, epochs, bins).
    pub fn power(
        &self,
        block: Block,
        starts: &[usize],
        length: usize,
        out: &mut [f64],
    ) -> Result<()> {
        let size = self.taper.len();
        require!(length >= size, "an epoch must hold a window of {size} samples, got {length}");
        let hop = size - size / 2;
        let count = (length - size) / hop + 1;
        self.each_window(block, starts, length, out, |epoch, work, out| {
            let unread = &epoch[(count - 1) * hop + size..];
            out.fill(if unread.iter().all(|value| value.is_finite()) { 0.0 } else { f64::NAN });
            for window in epoch.windows(size).step_by(hop) {
                self.transform(window, work);
                for (out, line) in out.iter_mut().zip(&self.lines) {
                    *out += line.of(&work.output).norm_sqr() / count as f64;
                }
            }
        })
    }

    fn each_window<T>(
        &self,
        block: Block,
        starts: &[usize],
        length: usize,
        out: &mut [T],
        measure: impl Fn(&[f64], &mut Work, &mut [T]),
    ) -> Result<()> {
        require!(
            starts.iter().all(|start| start.saturating_add(length) <= block.samples()),
            "every window must lie within the block's {} samples",
            block.samples()
        );
        holds(block.channels() * starts.len() * self.bins(), out.len())?;
        let together = if block.layout() == Layout::Interleaved { MAX_LANES } else { 1 };
        let mut rows = allocate(0.0, together.min(block.channels()), length)?;
        let zeros = |length| allocate(Complex64::ZERO, length, 1);
        let mut work = Work {
            input: zeros(self.transform.len())?,
            output: zeros(self.transform.len())?,
            scratch: zeros(self.transform.get_outofplace_scratch_len())?,
        };
        for first in (0..block.channels()).step_by(together) {
            let channels = first..block.channels().min(first + together);
            for (index, &start) in starts.iter().enumerate() {
                append(&block.slice(channels.clone(), start..start + length), &mut rows, length);
                for (channel, row) in channels.clone().zip(rows.chunks(length)) {
                    let at = (channel * starts.len() + index) * self.bins();
                    measure(row, &mut work, &mut out[at..][..self.bins()]);
                }
            }
        }
        Ok(())
    }

    fn transform(&self, window: &[f64], work: &mut Work) {
        let Work { input, output, scratch } = work;
        let odd = window.len() % 2 == 1;
        let values: &mut [f64] = cast_slice_mut(if odd { output } else { input });
        if !dispatch!(|V| self.detrend::<V>(window, values)) {
            output.fill(Complex64::new(f64::NAN, f64::NAN));
            return;
        }
        if odd {
            let values: &[f64] = bytemuck::cast_slice(output);
            input.iter_mut().zip(values).for_each(|(out, value)| *out = value.into());
        }
        self.transform.process_outofplace_with_scratch(input, output, scratch);
    }

    /// Writes the detrended, tapered window, and says whether it is finite.
    #[inline(always)]
    fn detrend<V: Vector>(&self, window: &[f64], out: &mut [f64]) -> bool {
        let (origin, size) = (window[0], 2 * V::LANES);
        let [mut sums, mut moments] = [[V::splat(0.0); 2]; 2];
        for (values, ramp) in window.chunks_exact(size).zip(self.ramp.chunks_exact(size)) {
            for half in 0..2 {
                let value = V::load(&values[half * V::LANES..]) - V::splat(origin);
                sums[half] = sums[half] + value;
                moments[half] = value.mul_add(V::load(&ramp[half * V::LANES..]), moments[half]);
            }
        }
        let (mut sum, mut slope) = ((sums[0] + sums[1]).sum(), (moments[0] + moments[1]).sum());
        for (value, ramp) in window.iter().zip(&self.ramp).skip(window.len() / size * size) {
            sum += value - origin;
            slope += (value - origin) * ramp;
        }
        let mean = sum / window.len() as f64;
        let shapes = self.ramp.iter().zip(&self.taper);
        for ((out, value), (ramp, taper)) in out.iter_mut().zip(window).zip(shapes) {
            *out = (value - origin - mean - slope * ramp) * taper;
        }
        mean.is_finite()
    }
}
