//! The burst and pattern streams never allocate, and never give more than their capacity.

mod common;

use common::{CHANNELS, SFREQ, assert_never_allocates};
use eegtime_core::Block;
use eegtime_core::bursts::{BurstStream, Settings};
use eegtime_core::kernel::{Kernel, Record};
use eegtime_core::patterns::{Pattern, PatternStream, Polarity, Step};
use eegtime_core::waves::WaveStream;
use proptest::prelude::*;

/// It takes any rise above the baseline for a burst.
fn eager_bursts(channels: usize, sfreq: f64) -> BurstStream {
    let mut settings = Settings::default();
    settings.thresholds = [1.0, 1.0];
    settings.relative_power = 0.0;
    settings.shortest = Some(0.001);
    BurstStream::new(channels, sfreq, &settings).unwrap()
}

fn eager_patterns(channels: usize, most: f64) -> PatternStream {
    let mut step = Step::default();
    step.half_window = 0.004;
    step.relative_amplitude[0] = 0.1;
    step.count[1] = most;
    let mut pattern = Pattern::new(vec![step]);
    pattern.polarity = Polarity::Both;
    PatternStream::new(channels, SFREQ, pattern).unwrap()
}

#[test]
fn they_never_allocate() {
    let (mut bursts, mut reports) = (eager_bursts(CHANNELS, SFREQ), 0);
    assert_never_allocates(|block| bursts.process(block, |_| reports += 1).unwrap());
    assert!(reports > 100);
    for most in [1.0, f64::INFINITY] {
        let (mut patterns, mut matches) = (eager_patterns(CHANNELS, most), 0);
        assert_never_allocates(|block| patterns.process(block, |_| matches += 1).unwrap());
        assert!(matches > 10);
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(40))]

    #[test]
    fn the_capacity_is_enough(
        length in 1..90usize,
        values in prop::collection::vec(-99..99i16, 0..900),
    ) {
        let (mut bursts, mut patterns) = (eager_bursts(1, 50.0), eager_patterns(1, 2.0));
        for chunk in values.chunks(length) {
            let (block, mut reports, mut matches) = (Block::channel_major(chunk, 1).unwrap(), 0, 0);
            bursts.process(block, |_| reports += 1).unwrap();
            patterns.process(block, |_| matches += 1).unwrap();
            prop_assert!(reports <= bursts.capacity(chunk.len()));
            prop_assert!(matches <= patterns.capacity(chunk.len()));
        }
    }
}

fn assert_is_a_kernel<K: Kernel>(mut kernel: K) {
    assert_eq!(size_of::<K::Record>(), 8 * K::Record::FIELDS.len());
    let mut total = 0;
    assert_never_allocates(|block| {
        let mut count = 0;
        kernel.process(block, &mut |_, _| count += 1).unwrap();
        assert!(count <= kernel.capacity(block.samples()));
        total += count;
    });
    kernel.finish(&mut |_, _| total += 1);
    assert!(total > 10);
    kernel.reset();
    kernel.finish(&mut |_, _| panic!("a kernel that was reset has nothing to give"));
}

#[test]
fn they_and_the_waves_are_kernels() {
    assert_is_a_kernel(eager_bursts(CHANNELS, SFREQ));
    assert_is_a_kernel(eager_patterns(CHANNELS, 1.0));
    assert_is_a_kernel(WaveStream::new(CHANNELS, SFREQ, 2).unwrap());
}
