//! No stream allocates once it is built.

mod common;

use common::assert_never_allocates;
use eegtime_core::filter::{Design, Filter};
use eegtime_core::hjorth::{Descriptors, ExponentialHjorth, HjorthStream};
use eegtime_core::quality::{Finding, QualityStream, Verdict};
use eegtime_core::{BlockMut, Epochs, Layout};

fn band() -> Design {
    Design::butterworth(common::SFREQ, Some(1.0), Some(30.0), 4).unwrap()
}

#[test]
#[should_panic(expected = "allocated")]
fn the_counter_sees_an_allocation() {
    assert_never_allocates(|block| drop(std::hint::black_box(vec![0; block.samples()])));
}

#[test]
fn filter() {
    let mut filter = Filter::new(common::CHANNELS, band()).unwrap();
    let mut out = vec![0.0; common::CHANNELS * common::SAMPLES];
    assert_never_allocates(|block| {
        let mut out = BlockMut::new(&mut out, common::CHANNELS, Layout::Interleaved).unwrap();
        filter.process(block, &mut out).unwrap();
    });
}

#[test]
fn hjorth() {
    let epochs = Epochs::new(common::SFREQ, 1.0, 0.3).unwrap();
    let mut out = vec![Descriptors::default(); common::CHANNELS * common::SAMPLES];
    for design in [Design::default(), band()] {
        let mut windowed =
            HjorthStream::filtered(common::CHANNELS, epochs, design.clone()).unwrap();
        let mut fading =
            ExponentialHjorth::new(common::CHANNELS, common::SFREQ, 1.0, 0.1, design).unwrap();
        assert_never_allocates(|block| {
            windowed.process(block, &mut out).unwrap();
            fading.process(block, &mut out).unwrap();
        });
    }
}

#[test]
fn quality() {
    let mut stream = QualityStream::new(common::CHANNELS, common::SFREQ, 0.2, 0.5).unwrap();
    let mut out = vec![Finding::default(); common::CHANNELS * common::SAMPLES];
    let mut verdicts = vec![Verdict::default(); common::CHANNELS];
    assert_never_allocates(|block| {
        stream.process(block, &mut out).unwrap();
        stream.verdicts(&mut verdicts).unwrap();
    });
}
