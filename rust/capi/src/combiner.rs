//! Weighted sums of channels.

use eegtime_core::prepare::{Combiner, Term};

use crate::call::guarded;
use crate::settings::{self, Settings};
use crate::{eegtime_block, eegtime_status, handle};

/// Makes new channels, each a weighted sum of the old ones.
pub struct eegtime_combiner(Combiner);

/// One input's part in one output.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_term {
    /// The index of the output. Outputs are numbered from 0, and each needs a term.
    pub output: usize,
    /// The index of a channel. The number of channels stands for the mean of `reference`.
    pub input: usize,
    /// What the input is multiplied by.
    pub weight: f64,
}

/// The settings of an `eegtime_combiner`. The arrays are copied.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_combiner_settings {
    /// Set by `eegtime_combiner_defaults`.
    pub size: usize,
    /// The sums. Default: none, for each channel minus the mean of `reference`.
    pub terms: *const eegtime_term,
    /// The number of `terms`.
    pub term_count: usize,
    /// The channels of the reference. Those that are not finite at a sample are left out of its
    /// mean there. Default: none, for all.
    pub reference: *const usize,
    /// The number of `reference` channels.
    pub reference_count: usize,
}

impl Settings for eegtime_combiner_settings {}

impl Default for eegtime_combiner_settings {
    fn default() -> Self {
        let (terms, reference) = (std::ptr::null(), std::ptr::null());
        Self { size: 0, terms, term_count: 0, reference, reference_count: 0 }
    }
}

/// Fills in the defaults, which give the average reference. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_combiner_defaults(
    settings: *mut eegtime_combiner_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a combiner that takes `channels` channels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_combiner_new(
    channels: usize,
    settings: *const eegtime_combiner_settings,
    out: *mut *mut eegtime_combiner,
) -> eegtime_status {
    handle::new(channels, settings, out, |settings, call| {
        let given = call.read("terms", settings.terms, settings.term_count)?;
        let mut reference =
            call.read("reference", settings.reference, settings.reference_count)?.to_vec();
        let convert = |&eegtime_term { output, input, weight }| Term { output, input, weight };
        let mut terms: Vec<_> = given.iter().map(convert).collect();
        for output in (0..channels).filter(|_| given.is_empty()) {
            terms.push(Term { output, input: output, weight: 1.0 });
            terms.push(Term { output, input: channels, weight: -1.0 });
        }
        if reference.is_empty() && terms.iter().any(|term| term.input == channels) {
            reference.extend(0..channels);
        }
        Ok(eegtime_combiner(Combiner::new(channels, &terms, &reference)?))
    })
}

/// The capacity that serves any block of up to `samples` samples: that many for each output.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_combiner_capacity(
    combiner: *const eegtime_combiner,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(combiner, capacity, |it| it.0.outputs().saturating_mul(samples))
}

/// Writes the sums of these samples to `out`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_combiner_process(
    combiner: *mut eegtime_combiner,
    block: *const eegtime_block,
    out: *mut f64,
    capacity: usize,
) -> eegtime_status {
    guarded(|call| {
        let eegtime_combiner(combiner) = handle::get_mut(combiner)?;
        let block = call.block(block, combiner.channels())?;
        let shape = (combiner.outputs(), block.samples());
        Ok(combiner
            .process(block, &mut call.shaped("out", (out, capacity), shape, block.layout())?)?)
    })
}

/// Does nothing, as a combiner keeps no samples. It is here so that all handles are used alike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_combiner_reset(combiner: *mut eegtime_combiner) -> eegtime_status {
    handle::reset(combiner, |_| ())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_combiner_free(combiner: *mut eegtime_combiner) -> eegtime_status {
    handle::free(combiner)
}
