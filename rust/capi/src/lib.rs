//! The C interface to the eegtime kernels. `include/eegtime.h` is generated from this crate.
//!
//! Every entry point runs inside `call::guarded`, which stops panics, and reaches the caller's
//! memory only through a `call::Call`, which checks each pointer.
//!
//! # Safety
//! All entry points share one contract. A pointer that is neither null nor misaligned leads to as
//! many elements as the call says, which no other thread changes meanwhile. A handle came from a
//! `_new` function, has not been freed, and is in one call at a time.
#![allow(unsafe_code, reason = "a C interface takes raw pointers")]
#![allow(unsafe_op_in_unsafe_fn, clippy::missing_safety_doc, reason = "the one contract above")]
#![allow(non_camel_case_types, reason = "a name is the same here as in the header")]

mod adc;
mod block;
mod bursts;
mod call;
mod combiner;
mod entrainment;
mod epochs;
mod evoked;
mod filter;
mod handle;
mod hjorth;
mod patterns;
mod phase;
mod quality;
mod resampler;
mod settings;
mod status;
mod stimulator;
mod tracker;
mod wavebands;
mod waves;
mod zero_phase;

pub use adc::*;
pub use block::*;
pub use bursts::*;
pub use combiner::*;
pub use entrainment::*;
pub use evoked::*;
pub use filter::*;
pub use hjorth::*;
pub use patterns::*;
pub use phase::*;
pub use quality::*;
pub use resampler::*;
pub use status::*;
pub use stimulator::*;
pub use tracker::*;
pub use wavebands::*;
pub use waves::*;
pub use zero_phase::*;
