//! OpenThread's radio driver. It claims no capabilities, so OpenThread does its own back-off,
//! retries, timeouts and encryption. The chip checks the channel, filters and acknowledges.

use std::cell::RefCell;

use openthread_sys::*;
use serde_json::json;

use super::{Instance, OK, alarms};
use crate::motefield::{Address, Addresses, Effect, Frame, Hex, put};

const FCS_BYTES: usize = 2;
const ACK: u8 = 2; // a frame's type, in the low bits of its first byte
const WANTS_ACK: u8 = 0x20; // in that byte too
const NO_SHORT_ADDRESS: u16 = 0xFFFE;
const NOISE_DBM: i8 = -100; // OpenThread measures each link's margin from this

#[derive(Default)]
struct Radio {
    id: i64,
    outgoing: *mut otRadioFrame,
    under_way: u32,        // frames whose outcome has yet to come
    is_transmitting: bool, // as OpenThread sees it, and so until the acknowledgement too
    listens: bool,
    channel: u8,
    power_dbm: i8,
    pan: u16,
    short: u16,
    extended: Hex,
    pending: Vec<Address>,
    is_promiscuous: bool,
    reported: (bool, Addresses),
}

thread_local! {
    static RADIO: RefCell<Radio> = RefCell::default();
}

fn change(edit: impl FnOnce(&mut Radio)) -> otError {
    RADIO.with_borrow_mut(edit);
    OK
}

pub fn start(id: i64) {
    let bytes = Box::leak(Box::new([0; OT_RADIO_FRAME_MAX_SIZE as usize])).as_mut_ptr();
    let outgoing = Box::into_raw(Box::new(otRadioFrame { mPsdu: bytes, ..Default::default() }));
    let reported = (true, Addresses::default());
    RADIO.set(Radio { id, outgoing, reported, ..Default::default() });
}

/// Tells the chip what the event has changed.
pub fn report() {
    RADIO.with_borrow_mut(|radio| {
        let short = (radio.short != NO_SHORT_ADDRESS).then_some(Address::Short(radio.short));
        let own = short.into_iter().chain([Address::Extended(radio.extended.clone())]).collect();
        let (pan, pending, filter) = (radio.pan, radio.pending.clone(), !radio.is_promiscuous);
        let addresses = Addresses { pan, own, pending, filter };
        if addresses != radio.reported.1 {
            put(Effect::SetAddresses(&addresses));
        }
        if radio.listens != radio.reported.0 {
            put(Effect::KeepRadioOn { until_s: (!radio.listens).then_some(0.0) });
        }
        radio.reported = (radio.listens, addresses);
    });
}

/// The frame that OpenThread is transmitting, if it has left the air.
fn sent() -> Option<(*mut otRadioFrame, u8, u8)> {
    let frame = RADIO.with_borrow(|radio| {
        (radio.is_transmitting && radio.under_way == 0).then_some(radio.outgoing)
    })?;
    Some(unsafe { (frame, *(*frame).mPsdu, *(*frame).mPsdu.add(2)) })
}

fn finish(ot: Instance, frame: *mut otRadioFrame, ack: *mut otRadioFrame, error: otError) {
    change(|radio| radio.is_transmitting = false);
    unsafe { otPlatRadioTxDone(ot, frame, ack, error) };
}

pub fn on_transmitted(ot: Instance, ok: bool) {
    change(|radio| radio.under_way -= 1);
    let Some((frame, control, _)) = sent() else { return };
    if !ok {
        return finish(ot, frame, std::ptr::null_mut(), otError_OT_ERROR_CHANNEL_ACCESS_FAILURE);
    }
    unsafe { otPlatRadioTxStarted(ot, frame) }; // this starts the wait for an acknowledgement
    if control & WANTS_ACK == 0 {
        finish(ot, frame, std::ptr::null_mut(), OK);
    }
}

pub fn on_frame(ot: Instance, heard: Frame) {
    let Hex(mut bytes) = heard.bytes;
    let mut frame = otRadioFrame {
        mPsdu: bytes.as_mut_ptr(),
        mLength: bytes.len() as u16,
        mChannel: RADIO.with_borrow(|radio| radio.channel),
        ..Default::default()
    };
    let about = unsafe { &mut frame.mInfo.mRxInfo };
    (about.mRssi, about.mLqi) = (heard.rssi_dbm.round() as i8, heard.lqi);
    about.mTimestamp = alarms::counter_us() as u64;
    about.set_mAckedWithFramePending(heard.told_pending);
    if bytes[0] & 7 != ACK {
        unsafe { otPlatRadioReceiveDone(ot, &mut frame, OK) };
    } else if let Some((awaiting, _, number)) = sent()
        && bytes[2] == number
    {
        finish(ot, awaiting, &mut frame, OK);
    }
}

fn listen(channel: u8, is_transmitting: bool) -> otError {
    change(|radio| {
        if radio.channel != channel {
            put(Effect::Tune { channel });
        }
        (radio.channel, radio.listens, radio.is_transmitting) = (channel, true, is_transmitting);
    })
}

#[unsafe(no_mangle)]
extern "C" fn otPlatRadioReceive(_: Instance, channel: u8) -> otError {
    listen(channel, false)
}

#[unsafe(no_mangle)]
extern "C" fn otPlatRadioSleep(_: Instance) -> otError {
    change(|radio| (radio.listens, radio.is_transmitting) = (false, false))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otPlatRadioTransmit(_: Instance, frame: &otRadioFrame) -> otError {
    listen(frame.mChannel, true);
    let length = usize::from(frame.mLength) - FCS_BYTES;
    let bytes = Hex(unsafe { std::slice::from_raw_parts(frame.mPsdu, length) }.to_vec());
    let check = unsafe { frame.mInfo.mTxInfo.mCsmaCaEnabled() };
    put(Effect::Transmit { bytes, check, add_fcs: true });
    change(|radio| radio.under_way += 1)
}

#[unsafe(no_mangle)]
extern "C" fn otPlatRadioSetTransmitPower(_: Instance, power_dbm: i8) -> otError {
    put(Effect::Other(json!({"effect": "tune", "power_dbm": power_dbm})));
    change(|radio| radio.power_dbm = power_dbm)
}

fn add_pending(address: Address) -> otError {
    change(|radio| radio.pending.push(address))
}

fn clear_pending(is_cleared: impl Fn(&Address) -> bool) -> otError {
    change(|radio| radio.pending.retain(|one| !is_cleared(one)))
}

fn extended(address: &otExtAddress) -> Address {
    Address::Extended(Hex(address.m8.to_vec()))
}

/// Defines `otPlatRadio…` functions of one line each. The instance comes before their arguments.
macro_rules! driver {
    ($($name:ident($($argument:ident: $type:ty),*) $(-> $answer:ty)? = $body:expr;)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name(_: Instance, $($argument: $type),*) $(-> $answer)? {
            $body
        }
    )*};
}

driver! {
    otPlatRadioGetCaps() -> otRadioCaps = 0;
    otPlatRadioEnable() -> otError = OK;
    otPlatRadioDisable() -> otError = OK;
    otPlatRadioGetTransmitBuffer() -> *mut otRadioFrame = RADIO.with_borrow(|radio| radio.outgoing);
    otPlatRadioGetIeeeEui64(into: &mut [u8; 8]) = *into = RADIO.with_borrow(|r| r.id.to_be_bytes());

    otPlatRadioSetPanId(pan: u16) = _ = change(|radio| radio.pan = pan);
    otPlatRadioSetShortAddress(short: u16) = _ = change(|radio| radio.short = short);
    otPlatRadioSetExtendedAddress(own: &[u8; 8]) = _ = change(|r| r.extended = Hex(own.to_vec()));
    otPlatRadioSetPromiscuous(is_on: bool) = _ = change(|radio| radio.is_promiscuous = is_on);
    otPlatRadioGetPromiscuous() -> bool = RADIO.with_borrow(|radio| radio.is_promiscuous);

    // The table of children that have frames pending never fills, so it can always be used.
    otPlatRadioEnableSrcMatch(_is_on: bool) = ();
    otPlatRadioAddSrcMatchShortEntry(child: u16) -> otError = add_pending(Address::Short(child));
    otPlatRadioAddSrcMatchExtEntry(child: &otExtAddress) -> otError = add_pending(extended(child));
    otPlatRadioClearSrcMatchShortEntry(child: u16) -> otError =
        clear_pending(|one| *one == Address::Short(child));
    otPlatRadioClearSrcMatchExtEntry(child: &otExtAddress) -> otError =
        clear_pending(|one| *one == extended(child));
    otPlatRadioClearSrcMatchShortEntries() = _ = clear_pending(|a| matches!(a, Address::Short(_)));
    otPlatRadioClearSrcMatchExtEntries() = _ = clear_pending(|a| matches!(a, Address::Extended(_)));

    otPlatRadioGetTransmitPower(into: &mut i8) -> otError = change(|radio| *into = radio.power_dbm);
    otPlatRadioGetReceiveSensitivity() -> i8 = NOISE_DBM;
    otPlatRadioGetRssi() -> i8 = OT_RADIO_RSSI_INVALID as i8;
    otPlatRadioEnergyScan(_channel: u8, _ms: u16) -> otError = otError_OT_ERROR_NOT_IMPLEMENTED;
    otPlatRadioGetCcaEnergyDetectThreshold(_into: *mut i8) -> otError =
        otError_OT_ERROR_NOT_IMPLEMENTED;
    otPlatRadioSetCcaEnergyDetectThreshold(_dbm: i8) -> otError = otError_OT_ERROR_NOT_IMPLEMENTED;
}
