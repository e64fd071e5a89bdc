//! Settings structs that can grow. Each starts with its size as the caller compiled it, and the
//! fields that a caller's older header lacks take their defaults.
#![deny(unsafe_op_in_unsafe_fn)]

use crate::call::{Call, check_pointer, guarded};
use crate::eegtime_status;
use crate::status::{Result, require};

/// A `repr(C)` struct whose first field is `size: usize`, and for which any bytes are a value.
///
/// New fields go at the end, and must not fit in padding, or the size would not tell of them.
pub(crate) trait Settings: Copy + Default {
    /// The sizes that it has had, which end with the present one.
    const SIZES: &[usize] = &[size_of::<Self>()];
}

fn check<S: Settings>(size: usize) -> Result {
    require!(
        S::SIZES.contains(&size),
        EEGTIME_ERROR_SIZE,
        "the size of settings must be {}, got {size}: pass sizeof the struct to its _defaults \
         function, and use a library no older than the header",
        size_of::<S>()
    );
    Ok(())
}

/// The body of a `_defaults` function.
pub(crate) unsafe fn defaults<S: Settings>(out: *mut S, size: usize) -> eegtime_status {
    guarded(|_| {
        check_pointer("settings", out)?;
        check::<S>(size)?;
        let defaults = S::default();
        // SAFETY: the caller's struct has `size` bytes, ours no fewer, and both start with a size.
        unsafe {
            out.cast::<u8>().copy_from_nonoverlapping((&raw const defaults).cast(), size);
            out.cast::<usize>().write(size);
        }
        Ok(())
    })
}

/// A copy of the caller's settings.
pub(crate) unsafe fn read<S: Settings>(call: &mut Call, given: *const S) -> Result<S> {
    check_pointer("settings", given)?;
    // SAFETY: the crate's contract is passed on.
    Ok(unsafe { read_all(call, "settings", given, 1) }?[0])
}

/// The same for an array, whose first element gives the size of all.
pub(crate) unsafe fn read_all<S: Settings>(
    call: &mut Call,
    name: &'static str,
    given: *const S,
    count: usize,
) -> Result<Vec<S>> {
    // SAFETY: each of the caller's structs starts with its size, and ours is checked to be no
    // smaller. `Call::read` checks the pointer and the length.
    unsafe {
        let Some(&size) = call.read(name, given.cast::<usize>(), count.min(1))?.first() else {
            return Ok(Vec::new());
        };
        check::<S>(size)?;
        require!(count <= 1 << 16, EEGTIME_ERROR_SIZE, "{name} must be fewer, got {count}");
        let copy = |index: usize| {
            let (mut settings, first) = (S::default(), given.cast::<u8>().add(index * size));
            (&raw mut settings).cast::<u8>().copy_from_nonoverlapping(first, size);
            settings
        };
        Ok((0..count).map(copy).collect())
    }
}

/// None for 0, which stands for a setting that is not given.
pub(crate) fn given<T: Default + PartialEq>(value: T) -> Option<T> {
    (value != T::default()).then_some(value)
}

/// The one of `options` that a constant of the header stands for.
pub(crate) fn choice<T: Copy>(name: &str, value: u32, options: &[T]) -> Result<T> {
    require!(
        (value as usize) < options.len(),
        EEGTIME_ERROR_ARGUMENT,
        "{name} must be one of its constants, from 0 to {}, got {value}",
        options.len() - 1
    );
    Ok(options[value as usize])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(C)]
    struct Grown([usize; 3]);

    impl Default for Grown {
        fn default() -> Self {
            Self([0, 11, 22])
        }
    }

    impl Settings for Grown {
        const SIZES: &[usize] = &[size_of::<[usize; 2]>(), size_of::<Self>()];
    }

    #[test]
    fn a_caller_with_an_older_header_gets_the_defaults_of_new_fields() {
        let (mut memory, old) = (Grown([7; 3]), Grown::SIZES[0]);
        // SAFETY: the struct is longer than the size given.
        assert_eq!(unsafe { defaults(&raw mut memory, old) }, eegtime_status::EEGTIME_OK);
        assert_eq!(memory, Grown([old, 11, 7]));
        memory.0[1] = 5;
        // SAFETY: as above.
        assert_eq!(unsafe { read(&mut Call::default(), &memory) }.unwrap(), Grown([old, 5, 22]));
    }
}
