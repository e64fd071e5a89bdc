//! The preparing steps never allocate, and their output does not depend on the blocks.

mod common;

use common::{CHANNELS, SAMPLES, SFREQ, assert_never_allocates};
use eegtime_core::evoked::filter_both_ways;
use eegtime_core::filter::Design;
use eegtime_core::prepare::{Combiner, Resampler, Term, ZeroPhaseFilter};
use eegtime_core::{Block, BlockMut, Layout};

fn band() -> Design {
    Design::butterworth(SFREQ, Some(5.0), Some(30.0), 4).unwrap()
}

fn view(values: &mut [f64], channels: usize) -> BlockMut<'_> {
    BlockMut::new(values, channels, Layout::Interleaved).unwrap()
}

#[test]
fn none_allocates() {
    let term = |output| Term { output, input: output + 1, weight: 0.5 };
    let terms: Vec<_> = (0..CHANNELS).map(term).collect();
    let mut combiner = Combiner::new(CHANNELS, &terms, &[0, 3]).unwrap();
    let mut filter = ZeroPhaseFilter::new(CHANNELS, band()).unwrap();
    let mut resampler = Resampler::new(CHANNELS, SFREQ, 97.123_456_7).unwrap();
    let mut out = vec![0.0; CHANNELS * SAMPLES];
    assert_never_allocates(|block| {
        combiner.process(block, &mut view(&mut out, CHANNELS)).unwrap();
        filter.process(block, &mut view(&mut out, CHANNELS)).unwrap();
        resampler.process(block, &mut view(&mut out, CHANNELS)).unwrap();
    });
}

#[test]
fn the_bounded_filter_equals_two_whole_passes_and_refuses_samples_after_the_end() {
    let x: Vec<f64> = (0..5000).map(|index| f64::from(index * 7919 % 211)).collect();
    let (mut expected, mut out) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    filter_both_ways(Block::channel_major(&x, 1).unwrap(), &band(), &mut expected).unwrap();
    let (mut filter, mut done) = (ZeroPhaseFilter::new(1, band()).unwrap(), 0);
    for part in x.chunks(77) {
        let block = Block::channel_major(part, 1).unwrap();
        done += filter.process(block, &mut view(&mut out[done..], 1)).unwrap();
    }
    assert_eq!(done, x.len() - filter.delay());
    for part in out[done..].chunks_mut(50) {
        assert_eq!(filter.drain(&mut view(part, 1)).unwrap(), part.len());
    }
    assert!(out.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-8));
    assert!(filter.process(Block::channel_major(&x, 1).unwrap(), &mut view(&mut out, 1)).is_err());
}
