//! The `otPlat` functions: all that OpenThread asks of its hardware.

pub mod alarms;
mod flash;
pub mod radio;

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};

use openthread_sys::{otError, otInstance};

use crate::motefield::Start;

type Instance = *mut otInstance;
const OK: otError = 0;

thread_local! {
    static RANDOM: Cell<u64> = const { Cell::new(0) };
    static LOGS: Cell<bool> = const { Cell::new(false) };
}

pub fn start(start: &Start, logs: bool) {
    RANDOM.set((start.id as u64) << 32 | start.seed);
    LOGS.set(logs);
    alarms::start();
    flash::start(&start.saved);
    radio::start(start.id);
}

/// SplitMix64. A run must replay, so nothing here is secret.
pub fn random() -> u64 {
    RANDOM.set(RANDOM.get().wrapping_add(0x9E37_79B9_7F4A_7C15));
    let mut bits = RANDOM.get();
    for (shift, factor) in [(30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB), (31, 1)] {
        bits = (bits ^ bits >> shift).wrapping_mul(factor);
    }
    bits
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otPlatEntropyGet(into: *mut u8, length: u16) -> otError {
    unsafe { std::slice::from_raw_parts_mut(into, length.into()) }.fill_with(|| random() as u8);
    OK
}

#[unsafe(no_mangle)]
extern "C" fn otPlatReset(_: Instance) {
    crate::refuse("A node cannot reset itself. Restart it with a kill fault that has for_s.")
}

/// In C this takes a format and its arguments, which are always "%s" and one line. On Linux, such
/// an argument is passed as a fixed one would be.
#[unsafe(no_mangle)]
unsafe extern "C" fn otPlatLog(_: c_int, _: c_int, _: *const c_char, line: *const c_char) {
    if cfg!(target_os = "linux") && LOGS.get() {
        eprintln!("{}", unsafe { CStr::from_ptr(line) }.to_string_lossy());
    }
}
