//! Motefield's line protocol, for a node that is written in Rust. Copy this file into your crate.
//!
//! It needs the crates `serde` (feature `derive`), `serde_json` (`float_roundtrip`) and `hex`
//! (`serde`). The members are those of docs/programs.md. Print your own text to standard error.
#![allow(dead_code)] // no program uses all of it

use std::cell::{Cell, RefCell};
use std::io::{self, BufRead, Write};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Bytes that go as hexadecimal text.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct Hex(#[serde(with = "hex")] pub Vec<u8>);

#[derive(Debug, Deserialize)]
pub struct Start {
    pub id: i64,
    pub neighbours: Vec<i64>,
    pub seed: u64,
    pub saved: Map<String, Value>,
    pub settings: Value,
    pub position: [f64; 2],
    pub sink: [f64; 2],
}

impl Start {
    /// Whether this is the node that `sink.node` names.
    pub fn is_root(&self) -> bool {
        self.position == self.sink
    }
}

#[derive(Debug, Deserialize)]
pub struct Request {
    pub id: i64,
    pub op: String,
    pub key: Option<i64>,
    pub value: Option<i64>,
    pub expected: Option<i64>,
}

/// What a raw radio has heard.
#[derive(Debug, Deserialize)]
pub struct Frame {
    pub bytes: Hex,
    pub t_s: f64,
    pub rssi_dbm: f64,
    pub lqi: u8,
    pub told_pending: bool,
}

#[derive(Debug, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event {
    Start(Start),
    Timer {
        key: String,
    },
    Request(Request),
    Message {
        sender: i64,
        r#type: String,
        bytes: Hex,
    },
    Delivered {
        to: i64,
        bytes: Hex,
    },
    Undelivered {
        to: i64,
        bytes: Hex,
    },
    Frame(Frame),
    Transmitted {
        ok: bool,
    },
    #[serde(other)]
    Other,
}

/// An 802.15.4 address. An extended one has its bytes in the order of the air, lowest first.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Address {
    Short(u16),
    Extended(Hex),
}

/// What a raw radio's chip acknowledges, and what it passes on.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Addresses {
    pub pan: u16,
    pub own: Vec<Address>,
    pub pending: Vec<Address>,
    pub filter: bool,
}

#[derive(Debug, Serialize)]
#[serde(tag = "effect", rename_all = "snake_case")]
pub enum Effect<'a> {
    Send {
        to: i64,
        r#type: Option<&'a str>,
        bytes: Hex,
    },
    /// `audience` is a list of nodes, or "all".
    Broadcast {
        audience: Value,
        r#type: Option<&'a str>,
        bytes: Hex,
    },
    Transmit {
        bytes: Hex,
        check: bool,
        add_fcs: bool,
    },
    SetAddresses(&'a Addresses),
    /// `None` is for good, and a time that has passed is for sleep.
    KeepRadioOn {
        until_s: Option<f64>,
    },
    Tune {
        channel: u8,
    },
    SetTimer {
        key: &'a str,
        at_s: f64,
    },
    CancelTimer {
        key: &'a str,
    },
    Save {
        key: &'a str,
        value: Value,
    },
    Role {
        name: &'a str,
        detail: &'a str,
    },
    Note {
        event: &'a str,
        fields: Value,
    },
    Tally {
        name: &'a str,
        value: f64,
    },
    Reply {
        id: i64,
        value: Option<i64>,
        ok: bool,
    },
    Deliver {
        id: i64,
        hops: Option<i64>,
    },
    /// Any other effect, such as `json!({"effect": "compute", "cycles": 4000})`.
    #[serde(untagged)]
    Other(Value),
}

#[derive(Deserialize)]
struct Line {
    now_s: f64,
    #[serde(flatten)]
    event: Event,
}

// These are global, so that the callbacks of a library in C can reach them.
thread_local! {
    static NOW_S: Cell<f64> = const { Cell::new(0.0) };
    static ANSWER: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// The time of the present event, on the node's own clock.
pub fn now_s() -> f64 {
    NOW_S.get()
}

/// Adds an effect to the answer to the present event.
pub fn put(effect: Effect) {
    let text = serde_json::to_string(&effect).expect("an effect is JSON");
    ANSWER.with_borrow_mut(|answer| answer.push(text));
}

/// Makes a node from the first event, and gives it each later one, until the run ends.
pub fn run<Node>(start: impl Fn(Start) -> Node, handle: impl Fn(&mut Node, Event)) {
    let (mut node, mut output) = (None, io::stdout().lock());
    for text in io::stdin().lock().lines().map_while(Result::ok) {
        let line: Line = serde_json::from_str(&text).expect("an event that this module knows");
        NOW_S.set(line.now_s);
        match line.event {
            Event::Start(given) => node = Some(start(given)),
            event => handle(node.as_mut().expect("the first event is start"), event),
        }
        if output.write_all(format!("[{}]\n", ANSWER.take().join(",")).as_bytes()).is_err() {
            return;
        }
    }
}
