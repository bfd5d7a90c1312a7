//! OpenThread's settings, in the node's flash. Each key holds a list of values.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::c_int;

use openthread_sys::{otError, otError_OT_ERROR_NOT_FOUND as NOT_FOUND};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Instance, OK};
use crate::motefield::{Effect, Hex, put};

const PREFIX: &str = "ot_";
const NAMES: [&str; 5] = ["dataset", "pending_dataset", "network", "parent", "children"]; // from 1

thread_local! {
    static SETTINGS: RefCell<BTreeMap<String, Vec<Hex>>> = RefCell::default();
}

pub fn start(saved: &Map<String, Value>) {
    let own = saved.iter().filter(|(name, _)| name.starts_with(PREFIX));
    let read = |values| Vec::deserialize(values).expect("what this program has saved");
    SETTINGS.set(own.map(|(name, values)| (name.clone(), read(values))).collect());
}

fn name_of(key: u16) -> String {
    match NAMES.get(usize::from(key).wrapping_sub(1)) {
        Some(name) => format!("{PREFIX}{name}"),
        None => format!("{PREFIX}{key}"),
    }
}

fn change(name: String, edit: impl FnOnce(&mut Vec<Hex>) -> otError) -> otError {
    SETTINGS.with_borrow_mut(|settings| {
        let values = settings.entry(name.clone()).or_default();
        let error = edit(values);
        if error == OK {
            put(Effect::Save { key: &name, value: json!(values) });
        }
        error
    })
}

unsafe fn store(key: u16, value: *const u8, length: u16, replaces: bool) -> otError {
    let value = Hex(unsafe { std::slice::from_raw_parts(value, length.into()) }.to_vec());
    change(name_of(key), |values| {
        values.retain(|_| !replaces);
        values.push(value);
        OK
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otPlatSettingsSet(
    _: Instance,
    key: u16,
    value: *const u8,
    length: u16,
) -> otError {
    unsafe { store(key, value, length, true) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otPlatSettingsAdd(
    _: Instance,
    key: u16,
    value: *const u8,
    length: u16,
) -> otError {
    unsafe { store(key, value, length, false) }
}

/// Either pointer may be null. `length` holds the room, and is given the value's whole length.
#[unsafe(no_mangle)]
unsafe extern "C" fn otPlatSettingsGet(
    _: Instance,
    key: u16,
    index: c_int,
    into: *mut u8,
    length: Option<&mut u16>,
) -> otError {
    let found = SETTINGS.with_borrow(|all| all.get(&name_of(key))?.get(index as usize).cloned());
    let Some(Hex(value)) = found else { return NOT_FOUND };
    if let Some(length) = length {
        if !into.is_null() {
            unsafe { into.copy_from(value.as_ptr(), value.len().min((*length).into())) };
        }
        *length = value.len() as u16;
    }
    OK
}

/// An index of -1 is for all the key's values.
#[unsafe(no_mangle)]
extern "C" fn otPlatSettingsDelete(_: Instance, key: u16, index: c_int) -> otError {
    change(name_of(key), |values| {
        match usize::try_from(index) {
            Ok(index) if index < values.len() => drop(values.remove(index)),
            Err(_) if !values.is_empty() => values.clear(),
            _ => return NOT_FOUND,
        }
        OK
    })
}

#[unsafe(no_mangle)]
extern "C" fn otPlatSettingsWipe(_: Instance) {
    for key in SETTINGS.take().keys() {
        put(Effect::Save { key, value: json!([]) });
    }
}

#[unsafe(no_mangle)]
extern "C" fn otPlatSettingsInit(_: Instance, _: *const u16, _: u16) {}

#[unsafe(no_mangle)]
extern "C" fn otPlatSettingsDeinit(_: Instance) {}
