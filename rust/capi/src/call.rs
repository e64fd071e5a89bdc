//! One call from C: the guard around it, and checked access to the caller's memory.
#![deny(unsafe_op_in_unsafe_fn)]

use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;

use crate::eegtime_status::{self, EEGTIME_ERROR_INTERNAL, EEGTIME_OK};
use crate::status::{Fault, Result, require};

/// The most buffers that any entry point takes.
const MOST_BUFFERS: usize = 6;

/// Runs an entry point's body, and turns its failure or panic into a status and a message.
pub(crate) fn guarded(body: impl FnOnce(&mut Call) -> Result) -> eegtime_status {
    match catch_unwind(AssertUnwindSafe(|| body(&mut Call::default()))) {
        Ok(Ok(())) => EEGTIME_OK,
        Ok(Err(fault)) => fault.report(),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            Fault(EEGTIME_ERROR_INTERNAL, format!("internal error: {text}")).report()
        }
    }
}

/// Refuses a pointer that is null or misaligned.
pub(crate) fn check_pointer<T>(name: &str, pointer: *const T) -> Result {
    check_address(name, pointer.addr(), align_of::<T>())
}

fn check_address(name: &str, address: usize, alignment: usize) -> Result {
    require!(address != 0, EEGTIME_ERROR_POINTER, "{name} must not be null");
    require!(
        address.is_multiple_of(alignment),
        EEGTIME_ERROR_POINTER,
        "{name} must be aligned to {alignment} bytes, got {address:#x}"
    );
    Ok(())
}

#[derive(Clone, Copy, Default)]
struct Region {
    name: &'static str,
    start: usize,
    end: usize,
    written: bool,
}

/// The memory that a call has borrowed. Nothing may overlap what is written, as Rust's references
/// demand. Every unsafe method needs the crate's contract, and its result must not outlive the call.
#[derive(Default)]
pub(crate) struct Call {
    regions: [Region; MOST_BUFFERS],
    used: usize,
}

impl Call {
    /// `length` elements to read. The pointer may be null if there are none.
    pub unsafe fn read<'a, T>(
        &mut self,
        name: &'static str,
        pointer: *const T,
        length: usize,
    ) -> Result<&'a [T]> {
        if length == 0 {
            return Ok(&[]);
        }
        self.reserve(name, pointer, length)?;
        // SAFETY: the pointer is checked, the caller vouches for the length, and nothing writes.
        Ok(unsafe { slice::from_raw_parts(pointer, length) })
    }

    /// Checks a pointer to `length` elements that will be read, and keeps every output clear of them.
    pub fn reserve<T>(&mut self, name: &'static str, pointer: *const T, length: usize) -> Result {
        check_pointer(name, pointer)?;
        self.borrow(name, pointer.addr(), length.saturating_mul(size_of::<T>()), false)
    }

    /// Room for `needed` records in a buffer of `capacity`, which may be null if that is 0.
    pub unsafe fn records<'a, T>(
        &mut self,
        name: &'static str,
        (pointer, capacity): (*mut T, usize),
        needed: usize,
    ) -> Result<Records<'a, T>> {
        if capacity > 0 {
            check_pointer(name, pointer)?;
        }
        require!(
            needed <= capacity,
            EEGTIME_ERROR_SIZE,
            "{name} must have room for {needed} elements, got {capacity}"
        );
        if needed == 0 {
            return Ok(Records { room: &mut [], count: 0 });
        }
        self.borrow(name, pointer.addr(), needed.saturating_mul(size_of::<T>()), true)?;
        // SAFETY: the pointer is checked, the caller vouches for the capacity, and nothing overlaps.
        Ok(Records { room: unsafe { slice::from_raw_parts_mut(pointer.cast(), needed) }, count: 0 })
    }

    /// The same for plain numbers, which start as zeros.
    pub unsafe fn numbers<'a, T: Copy + Default>(
        &mut self,
        name: &'static str,
        buffer: (*mut T, usize),
        needed: usize,
    ) -> Result<&'a mut [T]> {
        // SAFETY: the contract is passed on.
        Ok(unsafe { self.records(name, buffer, needed) }?.filled(T::default()))
    }

    /// The same for measured values. They start as NaN, so a refused call leaves none that looks
    /// right, such as a wait of 0 s.
    pub unsafe fn floats<'a>(
        &mut self,
        name: &'static str,
        buffer: (*mut f64, usize),
        needed: usize,
    ) -> Result<&'a mut [f64]> {
        // SAFETY: the contract is passed on.
        Ok(unsafe { self.records(name, buffer, needed) }?.filled(f64::NAN))
    }

    /// Sets a single result, and returns it for the call to change.
    pub unsafe fn set<'a, T>(
        &mut self,
        name: &'static str,
        pointer: *mut T,
        value: T,
    ) -> Result<&'a mut T> {
        // SAFETY: the contract is passed on.
        let Records { room, .. } = unsafe { self.records(name, (pointer, 1), 1) }?;
        Ok(room[0].write(value))
    }

    fn borrow(&mut self, name: &'static str, start: usize, bytes: usize, written: bool) -> Result {
        require!(
            isize::try_from(bytes).is_ok() && start.checked_add(bytes).is_some(),
            EEGTIME_ERROR_SIZE,
            "{name} must fit in memory, got {bytes} bytes or more"
        );
        let end = start + bytes;
        for other in &self.regions[..self.used] {
            require!(
                !(written || other.written) || end <= other.start || other.end <= start,
                EEGTIME_ERROR_POINTER,
                "{name} must not overlap {}",
                other.name
            );
        }
        self.regions[self.used] = Region { name, start, end, written };
        self.used += 1;
        Ok(())
    }
}

/// A caller's buffer, filled from its start.
pub(crate) struct Records<'a, T> {
    room: &'a mut [MaybeUninit<T>],
    count: usize,
}

impl<'a, T: Copy> Records<'a, T> {
    /// All the room, each record of it set to `value`.
    pub fn filled(self, value: T) -> &'a mut [T] {
        self.room.fill(MaybeUninit::new(value));
        // SAFETY: every record has just been written.
        unsafe { slice::from_raw_parts_mut(self.room.as_mut_ptr().cast(), self.room.len()) }
    }

    pub fn room(self) -> &'a mut [MaybeUninit<T>] {
        self.room
    }

    pub fn push(&mut self, record: T) {
        self.room[self.count].write(record);
        self.count += 1;
    }

    pub fn count(&self) -> usize {
        self.count
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;

    fn message() -> String {
        // SAFETY: the message ends with a zero, and lives as long as this thread.
        unsafe { CStr::from_ptr(crate::eegtime_last_error()) }.to_str().unwrap().into()
    }

    #[test]
    fn a_panic_becomes_a_status() {
        assert_eq!(guarded(|_| panic!("fixed text")), EEGTIME_ERROR_INTERNAL);
        assert_eq!(message(), "internal error: fixed text");
        assert_eq!(guarded(|call| panic!("{} used", call.used)), EEGTIME_ERROR_INTERNAL);
        assert_eq!(message(), "internal error: 0 used");
    }

    #[test]
    fn a_long_message_is_cut_between_characters() {
        guarded(|_| Err(Fault(EEGTIME_ERROR_INTERNAL, "µ".repeat(1000))));
        assert_eq!(message(), "µ".repeat(255));
    }

    #[test]
    fn each_thread_has_its_own_message() {
        guarded(|_| check_pointer::<u8>("it", std::ptr::null()));
        assert_eq!(std::thread::spawn(message).join().unwrap(), "");
        assert_eq!(message(), "it must not be null");
    }
}
