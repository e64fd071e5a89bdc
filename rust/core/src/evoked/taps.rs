//! The weights that turn a sweep into the bins that the tests read, blind to mains hum.
//!
//! Where events lie a whole number of mains cycles apart, hum is the same in every sweep, and so is
//! a perfect response. Each bin's weights are therefore made orthogonal to 50 and 60 Hz and their
//! harmonics. Each of those may swell and turn slowly, which covers a frequency that is a little off.
//! Samples outside the test window and the baseline, where a stimulus artefact may lie, keep no weight.
//!
//! A short sweep cannot tell hum from a response, so it is made blind only while the events keep
//! step with the mains. It then also reads the quiet before its event, if there is any.

use std::f64::consts::TAU;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::Window;
use crate::Result;
use crate::error::allocate;
use crate::stats::matrix::Matrix;
use crate::stats::{Bins, MAX_BINS};

const HARMONICS: usize = 8;

/// Seconds that it takes to tell a hum that drifts from a response of a nearby frequency.
pub(super) const LONG_ENOUGH: f64 = 0.45;

/// The bins of a longer stretch than this, in samples, pass no hum to speak of.
const LONGEST: usize = 1 << 20;

/// The samples that are fitted at once.
const PIECE: usize = 256;

/// Seconds before the event in which a stimulus may already have begun.
const EARLY: f64 = 0.02;

/// Events keep step with a line if their phases add up to this many times the power of random ones.
/// The first few count as doing so. The mains may be off its frequency, so its fundamentals are also
/// judged over the latest events, with this decay.
const IN_STEP: f64 = 5.0;
const UNTRIED: u64 = 5;
const DECAY: f64 = 0.94;

/// The mains' frequency and the harmonic, for each line.
fn lines() -> impl Iterator<Item = (usize, usize)> {
    let all = (1..=HARMONICS).flat_map(|harmonic| [50, 60].map(|mains| (mains, harmonic)));
    all.filter(|&(mains, harmonic)| mains == 50 || mains * harmonic % 50 != 0)
}

/// How one sweep is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Reading {
    Plain,
    #[default]
    Blind,
    LookingBack,
}

/// The events' phases against each line of hum.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Phases {
    sums: [[f64; 2]; 2 * HARMONICS],
    latest: [[f64; 2]; 2],
}

impl Phases {
    /// Takes event number `count`, and says whether the events so far keep step with any line.
    pub fn in_step(&mut self, onset: i64, count: u64, sfreq: f64) -> bool {
        let mut found = count <= UNTRIED;
        let mut add = |sum: &mut [f64; 2], turn: Complex64, decay: f64, usual: f64| {
            *sum = [decay * sum[0] + turn.re, decay * sum[1] + turn.im];
            found |= sum[0] * sum[0] + sum[1] * sum[1] > IN_STEP * usual;
        };
        for (index, (mains, harmonic)) in lines().enumerate() {
            let cycles = (mains * harmonic) as f64 / sfreq;
            if cycles <= 0.5 {
                let turn = Complex64::cis(TAU * (cycles * onset as f64).fract());
                add(&mut self.sums[index], turn, 1.0, count as f64);
                if let Some(latest) = self.latest.get_mut(index) {
                    add(latest, turn, DECAY, (count as f64).min(1.0 / (1.0 - DECAY * DECAY)));
                }
            }
        }
        found
    }
}

/// For each [`Reading`], one set for each sample that it reads. Each bin's add up to zero.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Taps([Vec<Bins>; 3]);

impl Taps {
    pub fn new(window: &Window) -> Result<Self> {
        let blind = |lead| -> Result<_> {
            let mut taps = plain(window, lead)?;
            if window.removes_mains() && taps.len() <= LONGEST {
                remove(&mut taps, &Hum::new(window, lead))?;
            }
            Ok(taps)
        };
        let looking_back = if window.lead() > 0 { blind(window.lead())? } else { Vec::new() };
        Ok(Self([plain(window, 0)?, blind(0)?, looking_back]))
    }

    pub fn of(&self, reading: Reading) -> &[Bins] {
        &self.0[reading as usize]
    }
}

fn plain(window: &Window, lead: usize) -> Result<Vec<Bins>> {
    let mut taps = allocate([0.0; MAX_BINS], lead + window.length(), 1)?;
    for index in 0..window.bins() {
        for (part, sign) in [(window.bin(index), 1.0), (window.centre(), -1.0)] {
            let weight = sign / part.len() as f64;
            taps[lead..][part].iter_mut().for_each(|each| each[index] += weight);
        }
    }
    Ok(taps)
}

/// A constant, and sines and cosines times polynomials, on the samples that may be read.
struct Hum {
    /// Each line's cycles in a sample, and its polynomials.
    lines: Vec<(f64, usize)>,
    read: Vec<bool>,
}

impl Hum {
    fn new(window: &Window, lead: usize) -> Self {
        let sfreq = window.sfreq();
        let quiet = (lead as f64 - window.offset() as f64 - EARLY * sfreq) as usize;
        let before = (0..lead).map(|sample| sample < quiet);
        let read: Vec<_> = before.chain((0..window.length()).map(|at| window.reads(at))).collect();
        let seconds = read.iter().filter(|&&it| it).count() as f64 / sfreq;
        let terms = |harmonic| match (seconds >= LONG_ENOUGH, lead) {
            (false, _) => 1,
            // A short sweep lies at the end of its stretch, where each term costs most.
            (true, 1..) if harmonic > 1 => 2,
            (true, _) => 3,
        };
        let lines = lines().map(|(mains, h)| ((mains * h) as f64 / sfreq, terms(h)));
        Self { lines: lines.filter(|line| line.0 <= 0.5).collect(), read }
    }

    fn count(&self) -> usize {
        1 + self.lines.iter().map(|line| 2 * line.1).sum::<usize>()
    }

    /// A row for each of `rows` samples from `first` on.
    fn write(&self, first: usize, rows: usize, out: &mut Matrix) {
        out.zero(rows, self.count());
        for row in (0..rows).filter(|row| self.read[first + row]) {
            let time = (first + row) as f64;
            let x = 2.0 * time / self.read.len() as f64 - 1.0;
            let values = self.lines.iter().flat_map(|&(cycles, terms)| {
                let (sine, cosine) = (TAU * cycles * time).sin_cos();
                let shapes = [1.0, x, 1.5 * x * x - 0.5].into_iter().take(terms);
                shapes.flat_map(move |shape| [shape * sine, shape * cosine])
            });
            let values = std::iter::once(1.0).chain(values);
            out.row_mut(row).iter_mut().zip(values).for_each(|(out, value)| *out = value);
        }
    }
}

/// Subtracts from each bin's weights their least-squares fit by the hum.
fn remove(taps: &mut [Bins], hum: &Hum) -> Result<()> {
    let count = hum.count();
    let (mut basis, mut part) = (Matrix::new(PIECE, count)?, Matrix::new(PIECE, MAX_BINS)?);
    let (mut gram, mut fit) = (Matrix::new(count, count)?, Matrix::new(count, MAX_BINS)?);
    for (index, piece) in taps.chunks(PIECE).enumerate() {
        hum.write(index * PIECE, piece.len(), &mut basis);
        part.zero(piece.len(), MAX_BINS);
        piece.iter().enumerate().for_each(|(row, each)| part.row_mut(row).copy_from_slice(each));
        gram.add_inner_products(&basis, &basis);
        fit.add_inner_products(&basis, &part);
    }
    // A line at the Nyquist frequency has no sine, and in a short sweep the lines look alike.
    gram.add_to_diagonal(
        if hum.lines.iter().all(|it| it.1 == 1) { 1e-7 } else { 1e-10 } * taps.len() as f64,
    );
    gram.invert_root();
    part.product(&gram, &fit);
    fit.inner_products(&gram, &part);
    for (index, piece) in taps.chunks_mut(PIECE).enumerate() {
        hum.write(index * PIECE, piece.len(), &mut basis);
        part.product(&basis, &fit);
        for (row, each) in piece.iter_mut().enumerate() {
            each.iter_mut().zip(part.row(row)).for_each(|(weight, fitted)| *weight -= fitted);
        }
    }
    Ok(())
}
