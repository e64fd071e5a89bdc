//! One interface to the streams that find things in time: waves, bursts and matches of a pattern.
//!
//! ```
//! use eegtime_core::kernel::Kernel;
//! use eegtime_core::waves::WaveStream;
//! use eegtime_core::Block;
//!
//! fn count<K: Kernel>(mut kernel: K, block: Block) -> eegtime_core::Result<usize> {
//!     let mut count = 0;
//!     kernel.process(block, &mut |_, _| count += 1)?;
//!     kernel.finish(&mut |_, _| count += 1);
//!     Ok(count)
//! }
//!
//! let x = [3.0, 2.0, 0.0, 1.0, 6.0, 5.0, 5.0, 7.0, 3.0, 1.0, 2.0, 3.0];
//! assert_eq!(count(WaveStream::new(1, 100.0, 1)?, Block::interleaved(&x, 1)?)?, 2);
//! # Ok::<(), eegtime_core::Error>(())
//! ```

use bytemuck::Pod;

use crate::{Block, Result};

/// The type of a record's field. Each takes eight bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// An `i64`.
    Integer,
    /// An `f64`.
    Real,
}

/// Something found on one channel. Its times are in seconds of the samples that the kernel has had.
pub trait Record: Pod + Send {
    /// The fields as they lie in memory. The first is the channel's index.
    const FIELDS: &'static [(&'static str, Field)];

    /// The same, so many channels further on and so many seconds later.
    #[must_use]
    fn moved(self, channels: i64, seconds: f64) -> Self;
}

/// Where records go. Any `FnMut(record, certain)` is one.
pub trait Sink<R> {
    /// Takes a record. `certain` orders the records of all the channels by when they became known.
    fn push(&mut self, record: R, certain: f64);
}

impl<R, F: FnMut(R, f64)> Sink<R> for F {
    #[inline(always)]
    fn push(&mut self, record: R, certain: f64) {
        self(record, certain);
    }
}

/// A stream that gives records. None of these methods allocates.
pub trait Kernel {
    /// What it finds.
    type Record: Record;

    /// The most records that a block of this length and a [`Self::finish`] can give together.
    fn capacity(&self, samples: usize) -> usize;

    /// Takes the next samples. Each channel's records come in order of time.
    fn process(&mut self, block: Block, out: &mut impl Sink<Self::Record>) -> Result<()>;

    /// Ends the signal, at a gap or for good. What it has learned stays, and times carry on.
    fn finish(&mut self, out: &mut impl Sink<Self::Record>);

    /// Forgets every sample.
    fn reset(&mut self);
}

/// Declares a [`Record`]: a channel, then its times, then its other fields.
macro_rules! record {
    (
        $(#[$doc:meta])* $name:ident {
            times { $($(#[$time_doc:meta])* $time:ident,)* }
            $($(#[$field_doc:meta])* $field:ident: $kind:ident,)*
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        pub struct $name {
            /// The channel's index.
            pub channel: i64,
            $($(#[$time_doc])* pub $time: f64,)*
            $($(#[$field_doc])* pub $field: $kind,)*
        }

        impl $crate::kernel::Record for $name {
            const FIELDS: &'static [(&'static str, $crate::kernel::Field)] = &[
                ("channel", $crate::kernel::Field::Integer),
                $((stringify!($time), $crate::kernel::Field::Real),)*
                $((stringify!($field), $crate::kernel::record!(@field $kind)),)*
            ];

            #[inline(always)]
            fn moved(self, channels: i64, seconds: f64) -> Self {
                Self { channel: self.channel + channels, $($time: self.$time + seconds,)* ..self }
            }
        }
    };
    (@field i64) => { $crate::kernel::Field::Integer };
    (@field f64) => { $crate::kernel::Field::Real };
}
pub(crate) use record;
