//! Which instruction set the kernels use.

use std::str::FromStr;
use std::sync::atomic::{AtomicU8, Ordering};

use crate::error::require;
use crate::{Error, Result};

/// An instruction set. Results agree between levels to rounding error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Level {
    /// What every processor of the architecture has.
    Baseline,
    /// AVX2 with FMA.
    Avx2,
    /// AVX-512 F, BW, DQ and VL.
    Avx512,
    /// The vectors of 64-bit ARM.
    Neon,
}

const LEVELS: [Level; 4] = [Level::Baseline, Level::Avx2, Level::Avx512, Level::Neon];

/// An index into [`LEVELS`]; past its end until a level is forced.
static FORCED: AtomicU8 = AtomicU8::new(u8::MAX);

impl Level {
    /// The widest level that this processor has.
    #[inline]
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("fma") {
                let wide =
                    has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
                return if wide { Self::Avx512 } else { Self::Avx2 };
            }
        }
        if cfg!(all(target_arch = "aarch64", target_feature = "neon")) {
            Self::Neon
        } else {
            Self::Baseline
        }
    }

    /// Every level that this processor has, narrowest first.
    pub fn available() -> &'static [Self] {
        match Self::best() {
            Self::Neon => &[Self::Baseline, Self::Neon],
            best => &LEVELS[..=best as usize],
        }
    }

    /// The level in use: the best, unless another was forced.
    #[inline]
    pub fn current() -> Self {
        let forced = LEVELS.get(usize::from(FORCED.load(Ordering::Relaxed)));
        forced.copied().unwrap_or_else(Self::best)
    }

    /// Makes every kernel of the process use this level from now on.
    pub fn force(self) -> Result<()> {
        require!(
            Self::available().contains(&self),
            "EEGTIME_SIMD must name a level that this processor has (at most {}), got {}",
            Self::best().name(),
            self.name()
        );
        FORCED.store(self as u8, Ordering::Relaxed);
        Ok(())
    }

    /// Forces the level that the environment variable `EEGTIME_SIMD` names, if it is set.
    pub fn force_from_environment() -> Result<()> {
        match std::env::var("EEGTIME_SIMD") {
            Ok(name) if !name.is_empty() => name.parse::<Self>()?.force(),
            _ => Ok(()),
        }
    }

    /// `baseline`, `avx2`, `avx512` or `neon`.
    pub fn name(self) -> &'static str {
        ["baseline", "avx2", "avx512", "neon"][self as usize]
    }
}

impl FromStr for Level {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = LEVELS.into_iter().find(|level| level.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            Error::Argument(format!(
                "EEGTIME_SIMD must be baseline, avx2, avx512 or neon, got {name:?}"
            ))
        })
    }
}
