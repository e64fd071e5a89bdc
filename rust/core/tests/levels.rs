//! Every instruction set gives what the baseline gives, for every type, layout and cut. The Python
//! tests hold the baseline to its NumPy twins, so this carries that over to processors they lack.

use std::fmt::Debug;

use eegtime_core::bursts::{self, BurstStream};
use eegtime_core::entrainment::{EntrainmentStream, Method, Verdict};
use eegtime_core::evoked::{self, EvokedStream, Outcome, Report, Window};
use eegtime_core::filter::{Design, Filter};
use eegtime_core::hardware::{Adc, AdcSettings};
use eegtime_core::hjorth::{Descriptors, ExponentialHjorth, HjorthStream};
use eegtime_core::predict::{ArForecaster, Forecast, PhaseOutput, PhasePredictor};
use eegtime_core::prepare::{Resampler, ZeroPhaseFilter};
use eegtime_core::quality::{Finding, QualityStream};
use eegtime_core::track::{FrequencyDiscriminator, Outputs, RhythmTracker};
use eegtime_core::waves::WaveStream;
use eegtime_core::{Block, BlockMut, Epochs, Layout, Level, Sample};

const SFREQ: f64 = 250.0;
const CUTS: [usize; 6] = [0, 1, 70, 333, 336, 1500];
const ROOM: usize = 1500;

/// Takes a block, and gives the numbers that came of it.
type Kernel = Box<dyn FnMut(Block) -> Vec<f64>>;

/// The numbers in some records, and a zero or a one for each flag.
fn numbers(records: &[impl Debug]) -> Vec<f64> {
    let text = format!("{records:?}").replace("true", "1").replace("false", "0");
    text.split([' ', ',', '(', ')', '[', ']']).filter_map(|word| word.parse().ok()).collect()
}

/// `N` results for each sample. The kernel says how many samples it wrote.
fn each_sample<const N: usize>(
    mut process: impl FnMut(Block, [BlockMut; N]) -> usize + 'static,
) -> Kernel {
    Box::new(move |block| {
        let (channels, unwritten) = (block.channels(), f64::MAX);
        let mut planes = [(); N].map(|()| vec![unwritten; channels * ROOM]);
        let views =
            planes.each_mut().map(|it| BlockMut::new(it, channels, block.layout()).unwrap());
        let count = process(block, views);
        let written: Vec<_> = planes.concat().into_iter().filter(|&it| it != unwritten).collect();
        assert_eq!(written.len(), N * channels * count);
        written
    })
}

/// Records, of which the kernel says how many it wrote.
fn records<R: Clone + Debug + Default>(
    mut process: impl FnMut(Block, &mut [R]) -> usize + 'static,
) -> Kernel {
    Box::new(move |block| {
        let mut out = vec![R::default(); block.channels() * ROOM];
        let count = process(block, &mut out);
        numbers(&out[..count])
    })
}

fn kernels(n: usize) -> eegtime_core::Result<Vec<(&'static str, Kernel)>> {
    let band = Design::butterworth(SFREQ, Some(4.0), Some(30.0), 5)?;
    let mut filter = Filter::new(n, band.clone())?;
    let mut both_ways = ZeroPhaseFilter::new(n, Design::butterworth(SFREQ, None, Some(30.0), 4)?)?;
    let mut resampler = Resampler::new(n, SFREQ, 97.0)?;
    let mut hjorth = HjorthStream::new(n, Epochs::new(SFREQ, 1.0, 0.3)?)?;
    let mut fading = ExponentialHjorth::new(n, SFREQ, 1.0, 0.5, band)?;
    let mut tracker = RhythmTracker::new(n, SFREQ, Default::default())?;
    let mut discriminator = FrequencyDiscriminator::new(n, SFREQ, 10.0, 1.5)?;
    let mut predictor = PhasePredictor::new(n, SFREQ, Default::default())?;
    let settings =
        eegtime_core::predict::ForecastSettings { step: Some(0.4), ..Default::default() };
    let mut forecaster = ArForecaster::new(n, SFREQ, settings)?;
    let mut quality = QualityStream::new(n, SFREQ, 0.2, 0.5)?;
    let coherence = Method::Coherence { harmonics: 2, false_alarm: 0.005 };
    let mut entrainment = EntrainmentStream::new(n, SFREQ, 10.0, (2.0, 1.0), coherence)?;
    let settings = evoked::Settings::new(n, Window::new(SFREQ, -0.1, 0.3)?);
    let mut evoked = EvokedStream::new(&settings, Design::default(), 0.5)?;
    let mut eager = bursts::Settings::default();
    (eager.thresholds, eager.relative_power, eager.shortest) = ([1.0, 1.0], 0.0, Some(0.001));
    let mut bursts = BurstStream::new(n, SFREQ, &eager)?;
    let mut adc = Adc::new(n, AdcSettings { dither: Some(1), ..AdcSettings::ideal(12, 9000.0) })?;
    let waves = |half_window| -> Kernel {
        let mut stream = WaveStream::new(n, SFREQ, half_window).unwrap();
        Box::new(move |block| {
            let mut found = Vec::new();
            stream.process_with(block, false, |wave| found.push(wave)).unwrap();
            numbers(&found)
        })
    };
    #[rustfmt::skip]
    let all = vec![
        ("filter", each_sample(move |x, [mut out]| filter.process(x, &mut out).map(|()| x.samples()).unwrap())),
        ("zero phase", each_sample(move |x, [mut out]| both_ways.process(x, &mut out).unwrap())),
        ("resampler", each_sample(move |x, [mut out]| resampler.process(x, &mut out).unwrap())),
        ("discriminator", each_sample(move |x, [mut out]| discriminator.process(x, &mut out).map(|()| x.samples()).unwrap())),
        ("tracker", each_sample(move |x, out| {
            let [amplitude, phase, frequency] = out.map(Some);
            tracker.process(x, &mut Outputs { amplitude, phase, frequency, ..Outputs::default() }).unwrap();
            x.samples()
        })),
        ("predictor", each_sample(move |x, [phase, amplitude, confidence]| {
            predictor.process(x, &mut PhaseOutput { phase, amplitude, confidence }).unwrap();
            x.samples()
        })),
        ("hjorth", records::<Descriptors>(move |x, out| n * hjorth.process(x, out).unwrap())),
        ("fading", records::<Descriptors>(move |x, out| n * fading.process(x, out).unwrap())),
        ("forecaster", records::<Forecast>(move |x, out| n * forecaster.process(x, out).unwrap())),
        ("quality", records::<Finding>(move |x, out| n * quality.process(x, out).unwrap())),
        ("entrainment", records::<Verdict>(move |x, out| entrainment.process(x, out).unwrap())),
        ("evoked", records::<Outcome>(move |x, out| {
            let events: Vec<_> = (0..x.samples() as i64).step_by(90).map(|at| evoked.position() + at).collect();
            evoked.process(x, &events, &mut Report::new(out)).unwrap()
        })),
        ("adc", Box::new(move |x: Block| {
            let mut codes = vec![0; n * x.samples()];
            let taken = adc.process(x, &mut codes, &mut vec![0; n]);
            if taken.is_ok() { codes.into_iter().map(f64::from).collect() } else { vec![] }
        })),
        ("bursts", Box::new(move |x: Block| {
            let mut found = Vec::new();
            bursts.process(x, |burst| found.push(numbers(&[burst]))).unwrap();
            // The order among channels depends on the width of a vector.
            found.sort_by(|a, b| a[0].total_cmp(&b[0]));
            found.concat()
        })),
        ("narrow waves", waves(3)),
        ("waves by runs", waves(9)),
        ("wide waves", waves(20)),
    ];
    Ok(all)
}

/// The rows lie apart, with `gap` between them, which would show in a result if it were read.
fn compare<T: Sample>(channels: usize, layout: Layout, gap: T, sample: impl Fn(f64, bool) -> T) {
    let (samples, by_row) = (CUTS[5], layout == Layout::ChannelMajor);
    let stride = 3 + if by_row { samples } else { channels };
    let mut values = vec![gap; stride * if by_row { channels } else { samples }];
    let mut random = 1_u32;
    for (channel, at) in (0..channels).flat_map(|row| (0..samples).map(move |at| (row, at))) {
        random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let value = 3000.0 * (0.25 * at as f64 + channel as f64).sin() + f64::from(random >> 20);
        let index = if by_row { channel * stride + at } else { at * stride + channel };
        values[index] = sample(value.round(), (channel, at) == (0, 200));
    }
    let block = Block::strided(&values, (channels, samples), layout, stride).unwrap();
    let run = |level: &Level| {
        level.force().unwrap();
        let outputs = kernels(channels).unwrap().into_iter().map(|(name, mut kernel)| {
            let parts = CUTS.windows(2).map(|cut| block.slice(0..channels, cut[0]..cut[1]));
            (name, parts.flat_map(&mut kernel).collect::<Vec<_>>())
        });
        outputs.collect::<Vec<_>>()
    };
    let expected = run(&Level::Baseline);
    for level in &Level::available()[1..] {
        for ((name, actual), (_, expected)) in run(level).iter().zip(&expected) {
            let what = format!("{name} at {level:?}, {channels} channels, {layout:?}");
            assert!(expected.iter().any(|it| it.abs() > 0.0), "{what}");
            assert_eq!(actual.len(), expected.len(), "{what}");
            for (a, b) in actual.iter().zip(expected) {
                let near = (a - b).abs() <= 1e-8 * b.abs().max(1.0);
                assert!(near || a == b || a.is_nan() && b.is_nan(), "{what}: {a}, not {b}");
            }
        }
    }
}

/// One test, as the level is that of the whole process.
#[test]
fn every_level_agrees_with_the_baseline() {
    assert!(cfg!(not(target_arch = "aarch64")) || Level::best() == Level::Neon);
    for (channels, layout) in
        [(1, Layout::ChannelMajor), (11, Layout::ChannelMajor), (19, Layout::Interleaved)]
    {
        compare(channels, layout, 1e99, |x, missing| if missing { f64::NAN } else { x });
        compare(
            channels,
            layout,
            1e30,
            |x, missing| if missing { f32::INFINITY } else { x as f32 },
        );
        compare(channels, layout, i32::MAX, |x, _| x as i32);
        compare(channels, layout, i16::MAX, |x, extreme| if extreme { i16::MIN } else { x as i16 });
    }
}
