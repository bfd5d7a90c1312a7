//! The collection workload, over UDP. The root is a Thread service, reached by its anycast address.
//!
//! A datagram has its node's number, and then its oldest packets that the root has not confirmed.
//! The root sends it back. No packet can overtake an older one of its node, so the root needs only
//! each node's newest in flash to deliver every packet once.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::ffi::c_void;
use std::ptr::{null, null_mut};

use openthread_sys::*;

use crate::motefield::{Effect, Start, now_s, put};
use crate::platform::random;

pub const TIMER: &str = "resend";
const PORT: u16 = 0xF0B0; // 6LoWPAN compresses this one best
const ENTERPRISE: u32 = 32473; // the number for examples, of RFC 5612
const MOST_PACKETS: usize = 16; // in a datagram, which then fits one frame
const PATIENCE_S: f64 = 5.0;

thread_local! {
    static ARRIVED: RefCell<Vec<(Vec<u32>, otIp6Address)>> = const { RefCell::new(Vec::new()) };
}

pub struct Collection {
    ot: *mut otInstance,
    socket: *mut otUdpSocket,
    id: u32,
    is_root: bool,
    answer_s: f64, // how long an answer may wait at this node's parent
    unconfirmed: VecDeque<u32>,
    newest: BTreeMap<u32, u32>, // at the root, by node
}

impl Collection {
    pub fn start(ot: *mut otInstance, start: &Start, answer_s: f64) -> Self {
        let socket = Box::into_raw(Box::default());
        let port = otSockAddr { mPort: PORT, ..Default::default() };
        unsafe {
            assert_eq!(otUdpOpen(ot, socket, Some(on_datagram), null_mut()), 0);
            assert_eq!(otUdpBind(ot, socket, &port, otNetifIdentifier_OT_NETIF_THREAD_INTERNAL), 0);
        }
        if start.is_root() {
            let mut service =
                otServiceConfig { mEnterpriseNumber: ENTERPRISE, ..Default::default() };
            service.mServiceDataLength = 1;
            service.mServerConfig.set_mStable(true); // a sleepy child learns only stable data
            unsafe {
                assert_eq!(otServerAddService(ot, &service), 0);
                assert_eq!(otServerRegister(ot), 0);
            }
        }
        let saved = start.saved.iter().filter_map(|(key, value)| {
            Some((key.strip_prefix("from_")?.parse().ok()?, value.as_u64()? as u32))
        });
        let (id, is_root, newest) = (start.id as u32, start.is_root(), saved.collect());
        Self { ot, socket, id, is_root, answer_s, unconfirmed: VecDeque::new(), newest }
    }

    pub fn add(&mut self, packet: i64) {
        self.unconfirmed.push_back(packet as u32);
        self.send_oldest();
    }

    pub fn resend(&mut self) {
        if self.send_oldest() {
            put(Effect::Tally { name: "datagrams_resent", value: 1.0 });
        }
    }

    /// Takes in what has arrived. Returns whether there was any.
    pub fn advance(&mut self) -> bool {
        let arrived = ARRIVED.take();
        for (words, sender) in &arrived {
            match words.as_slice() {
                [node, packets @ ..] if self.is_root => {
                    self.deliver(*node, packets);
                    self.send(words, *sender);
                }
                // A short address passes from node to node, so an answer may be another's.
                [node, packets @ ..] if *node == self.id => self.confirm(packets),
                _ => {}
            }
        }
        !arrived.is_empty()
    }

    fn deliver(&mut self, node: u32, packets: &[u32]) {
        let newest = self.newest.entry(node).or_default();
        let new = &packets[packets.partition_point(|packet| packet <= newest)..];
        if let Some(&last) = new.last() {
            *newest = last;
            put(Effect::Save { key: &format!("from_{node}"), value: last.into() });
            new.iter().for_each(|&packet| put(Effect::Deliver { id: packet.into(), hops: None }));
        }
    }

    fn confirm(&mut self, packets: &[u32]) {
        let before = self.unconfirmed.len();
        self.unconfirmed.retain(|packet| !packets.contains(packet));
        if self.unconfirmed.is_empty() {
            put(Effect::CancelTimer { key: TIMER });
        } else if before > MOST_PACKETS && self.unconfirmed.len() < before {
            self.send_oldest();
        }
    }

    /// Returns whether the network has a root to send them to.
    fn send_oldest(&mut self) -> bool {
        let wait_s = self.answer_s + PATIENCE_S * (1.0 + random() as f64 / u64::MAX as f64);
        put(Effect::SetTimer { key: TIMER, at_s: now_s() + wait_s });
        let packets = self.unconfirmed.iter().take(MOST_PACKETS).copied();
        let words: Vec<u32> = [self.id].into_iter().chain(packets).collect();
        self.root().map(|root| self.send(&words, root)).is_some()
    }

    fn root(&self) -> Option<otIp6Address> {
        let (mut cursor, mut service, mut address) = Default::default();
        while unsafe { otNetDataGetNextService(self.ot, &mut cursor, &mut service) } == 0 {
            if service.mEnterpriseNumber == ENTERPRISE {
                let error =
                    unsafe { otThreadGetServiceAloc(self.ot, service.mServiceId, &mut address) };
                return (error == 0).then_some(address);
            }
        }
        None
    }

    /// A datagram for which OpenThread has no buffer or no route is lost, as it might be on the air.
    fn send(&self, words: &[u32], to: otIp6Address) {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
        let route = otMessageInfo { mPeerAddr: to, mPeerPort: PORT, ..Default::default() };
        unsafe {
            let message = otUdpNewMessage(self.ot, null());
            if !message.is_null()
                && (otMessageAppend(message, bytes.as_ptr().cast(), bytes.len() as u16) != 0
                    || otUdpSend(self.ot, self.socket, message, &route) != 0)
            {
                otMessageFree(message);
            }
        }
    }
}

unsafe extern "C" fn on_datagram(
    _: *mut c_void,
    message: *mut otMessage,
    route: *const otMessageInfo,
) {
    let mut bytes = [0; 4 * (1 + MOST_PACKETS)];
    let (length, sender) = unsafe {
        let (into, room) = (bytes.as_mut_ptr().cast(), bytes.len() as u16);
        (otMessageRead(message, otMessageGetOffset(message), into, room), (*route).mPeerAddr)
    };
    let words = bytes[..length.into()].as_chunks().0.iter().map(|word| u32::from_be_bytes(*word));
    ARRIVED.with_borrow_mut(|arrived| arrived.push((words.collect(), sender)));
}
