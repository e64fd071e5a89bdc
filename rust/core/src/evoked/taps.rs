//! The weights that turn a sweep into the bins that the tests read, blind to mains hum.
//!
//! Where events lie a whole number of mains cycles apart, hum is the same in every sweep, and so is
//! a perfect response. Each bin's weights are therefore made orthogonal to 50 and 60 Hz and their
//! harmonics. Each of those may swell and turn slowly, which covers a frequency that is a little off.

use std::f64::consts::TAU;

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

/// One set for each sample of the window's lead and sweep. Each bin's add up to zero.
pub(super) fn taps(window: &Window) -> Result<Vec<Bins>> {
    let lead = window.lead();
    let mut taps = allocate([0.0; MAX_BINS], lead + window.length(), 1)?;
    let centre = window.baseline().unwrap_or(0..window.length());
    for index in 0..window.bins() {
        for (part, sign) in [(window.bin(index), 1.0), (centre.clone(), -1.0)] {
            let weight = sign / part.len() as f64;
            taps[lead..][part].iter_mut().for_each(|each| each[index] += weight);
        }
    }
    if window.removes_mains() && taps.len() <= LONGEST {
        remove(&mut taps, &Hum::new(window))?;
    }
    Ok(taps)
}

/// A constant, and sines and cosines times polynomials.
struct Hum {
    /// Each line's cycles in a sample, and its polynomials.
    lines: Vec<(f64, usize)>,
    samples: usize,
}

impl Hum {
    fn new(window: &Window) -> Self {
        let (sfreq, samples) = (window.sfreq(), window.lead() + window.length());
        let terms = |harmonic| match (samples as f64 / sfreq >= LONG_ENOUGH, window.lead()) {
            (false, _) => 1,
            // A short sweep lies at the end of its stretch, where each term costs most.
            (true, 1..) if harmonic > 1 => 2,
            (true, _) => 3,
        };
        let all = [50, 60].into_iter().flat_map(|mains| (1..=HARMONICS).map(move |h| (mains, h)));
        let distinct = all.filter(|&(mains, h)| mains == 50 || mains * h % 50 != 0);
        let lines = distinct.map(|(mains, h)| ((mains * h) as f64 / sfreq, terms(h)));
        Self { lines: lines.filter(|line| line.0 <= 0.5).collect(), samples }
    }

    fn count(&self) -> usize {
        1 + self.lines.iter().map(|line| 2 * line.1).sum::<usize>()
    }

    /// A row for each of `rows` samples from `first` on.
    fn write(&self, first: usize, rows: usize, out: &mut Matrix) {
        out.zero(rows, self.count());
        for row in 0..rows {
            let time = (first + row) as f64;
            let x = 2.0 * time / self.samples as f64 - 1.0;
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
    gram.add_to_diagonal(1e-10 * taps.len() as f64);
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
