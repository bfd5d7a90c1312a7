//! OpenThread's two alarms, and the counter that they run on.

use std::cell::{Cell, RefCell};

use openthread_sys::otPlatAlarmMilliFired;

use super::Instance;
use crate::motefield::{Effect, now_s, put};

unsafe extern "C" {
    fn otPlatAlarmMicroFired(ot: Instance);
}

const KEYS: [&str; 2] = ["milli", "micro"];
const TICKS_US: [i64; 2] = [1000, 1];
const MILLI: usize = 0;
const MICRO: usize = 1;

/// Each is a reading of the counter. OpenThread sets an alarm many times in one event.
#[derive(Default)]
struct Alarm {
    wanted: Option<i64>,
    reported: Option<i64>,
}

thread_local! {
    static ZERO_US: Cell<i64> = const { Cell::new(0) }; // on the node's clock
    static COUNTER_US: Cell<i64> = const { Cell::new(0) };
    static ALARMS: RefCell<[Alarm; 2]> = RefCell::default();
}

pub fn start() {
    ZERO_US.set(clock_us());
}

fn clock_us() -> i64 {
    (now_s() * 1e6).round() as i64
}

/// It starts at 0. A `skew` fault can set the node's clock back, but a counter never goes back.
pub fn counter_us() -> i64 {
    ZERO_US.set(ZERO_US.get().min(clock_us() - COUNTER_US.get()));
    COUNTER_US.set(clock_us() - ZERO_US.get());
    COUNTER_US.get()
}

pub fn fire(ot: Instance, key: &str) {
    let which = KEYS.iter().position(|one| *one == key).expect("an alarm's key");
    ALARMS.with_borrow_mut(|alarms| alarms[which] = Alarm::default());
    unsafe { if which == MILLI { otPlatAlarmMilliFired(ot) } else { otPlatAlarmMicroFired(ot) } }
}

pub fn report() {
    ALARMS.with_borrow_mut(|alarms| {
        for (alarm, key) in alarms.iter_mut().zip(KEYS) {
            match alarm.wanted {
                wanted if wanted == alarm.reported => {}
                Some(at_us) => {
                    put(Effect::SetTimer { key, at_s: (ZERO_US.get() + at_us) as f64 / 1e6 })
                }
                None => put(Effect::CancelTimer { key }),
            }
            alarm.reported = alarm.wanted;
        }
    });
}

/// `due` is in the alarm's ticks, and wraps round at 32 bits.
fn set(which: usize, due: Option<u32>) {
    let now = counter_us() / TICKS_US[which];
    let ahead = due.map(|due| (due.wrapping_sub(now as u32) as i32).max(0));
    let at_us = ahead.map(|ahead| (now + i64::from(ahead)) * TICKS_US[which]);
    ALARMS.with_borrow_mut(|alarms| alarms[which].wanted = at_us);
}

#[unsafe(no_mangle)]
extern "C" fn otPlatAlarmMilliGetNow() -> u32 {
    (counter_us() / TICKS_US[MILLI]) as u32
}

#[unsafe(no_mangle)]
extern "C" fn otPlatAlarmMilliStartAt(_: Instance, from: u32, ticks: u32) {
    set(MILLI, Some(from.wrapping_add(ticks)));
}

#[unsafe(no_mangle)]
extern "C" fn otPlatAlarmMilliStop(_: Instance) {
    set(MILLI, None);
}

#[unsafe(no_mangle)]
extern "C" fn otPlatAlarmMicroGetNow() -> u32 {
    counter_us() as u32
}

#[unsafe(no_mangle)]
extern "C" fn otPlatAlarmMicroStartAt(_: Instance, from: u32, ticks: u32) {
    set(MICRO, Some(from.wrapping_add(ticks)));
}

#[unsafe(no_mangle)]
extern "C" fn otPlatAlarmMicroStop(_: Instance) {
    set(MICRO, None);
}

#[unsafe(no_mangle)]
extern "C" fn otPlatTimeGet() -> u64 {
    counter_us() as u64
}
