//! OpenThread as a Motefield node, on a raw radio. docs/stacks.md has its settings.
//!
//! OpenThread is one global instance, and this program has one thread. No state is borrowed across
//! a call into OpenThread, because that may call back.

mod cli;
mod collection;
#[path = "../../motefield.rs"]
mod motefield;
mod platform;

use std::process::exit;

use openthread_sys::*;
use serde::Deserialize;

use collection::Collection;
use motefield::{Effect, Event, Start, now_s, put};
use platform::{alarms, radio};

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    sleepy: Vec<i64>,
    poll_s: f64,
    join_s: f64,
    ranked: bool,
    channel: u8,
    network_key: String,
    log: bool,
    cli: Vec<cli::Command>,
}

impl Default for Settings {
    fn default() -> Self {
        let network_key = "00112233445566778899aabbccddeeff".into();
        Self {
            sleepy: vec![],
            poll_s: 5.0,
            join_s: 0.0,
            ranked: false,
            channel: 26,
            network_key,
            log: false,
            cli: vec![],
        }
    }
}

struct Node {
    ot: *mut otInstance,
    cli: cli::Script,
    collection: Collection,
    role: (&'static str, String),
}

fn main() {
    motefield::run(Node::start, Node::handle);
}

/// Ends the run. Motefield shows the reason.
fn refuse(reason: &str) -> ! {
    eprintln!("{reason}");
    exit(2)
}

impl Node {
    fn start(start: Start) -> Self {
        let settings = Settings::deserialize(&start.settings)
            .unwrap_or_else(|error| refuse(&format!("tracker.settings: {error}")));
        let is_sleepy = settings.sleepy.contains(&start.id);
        platform::start(&start, settings.log);
        let ot = unsafe { otInstanceInitSingle() };
        unsafe { otr_cli_init(ot, std::ptr::null_mut()) };
        if !unsafe { otDatasetIsCommissioned(ot) } {
            commission(&settings);
        }
        if is_sleepy {
            cli::set_up("mode -");
            cli::set_up(&format!("pollperiod {:.0}", 1000.0 * settings.poll_s));
        }
        if settings.ranked {
            cli::set_up(&format!("leaderweight {}", 64 + start.id % 192));
        }
        let join_s = Some(settings.join_s).filter(|at_s| is_sleepy && *at_s > now_s());
        let joining =
            [cli::Command::new("ifconfig up", None), cli::Command::new("thread start", join_s)];
        let cli = cli::Script::start(start.id, settings.cli.into_iter().chain(joining).collect());
        let answer_s = if is_sleepy { settings.poll_s } else { 0.0 };
        let collection = Collection::start(ot, &start, answer_s);
        let mut node = Self { ot, cli, collection, role: Default::default() };
        node.settle();
        node
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Frame(frame) => radio::on_frame(self.ot, frame),
            Event::Transmitted { ok } => radio::on_transmitted(self.ot, ok),
            Event::Request(request) if request.op == "collect" => self.collection.add(request.id),
            Event::Timer { key } => match key.as_str() {
                collection::TIMER => self.collection.resend(),
                cli::TIMER => self.cli.on_timer(self.role.0),
                alarm => alarms::fire(self.ot, alarm),
            },
            _ => {}
        }
        self.settle();
    }

    /// Lets OpenThread finish its work, and tells Motefield what has changed.
    fn settle(&mut self) {
        loop {
            while unsafe { otTaskletsArePending(self.ot) } {
                unsafe { otTaskletsProcess(self.ot) };
            }
            if !(self.collection.advance() | self.cli.advance()) {
                break;
            }
        }
        radio::report();
        alarms::report();
        let role = self.role();
        if role != self.role {
            put(Effect::Role { name: role.0, detail: &role.1 });
            self.role = role;
        }
    }

    #[allow(non_upper_case_globals)]
    fn role(&self) -> (&'static str, String) {
        let name = match unsafe { otThreadGetDeviceRole(self.ot) } {
            otDeviceRole_OT_DEVICE_ROLE_LEADER => "leader",
            otDeviceRole_OT_DEVICE_ROLE_ROUTER => "router",
            otDeviceRole_OT_DEVICE_ROLE_CHILD => "child",
            otDeviceRole_OT_DEVICE_ROLE_DETACHED => return ("detached", String::new()),
            _ => return ("disabled", String::new()),
        };
        (name, format!("partition {:08x}", unsafe { otThreadGetPartitionId(self.ot) }))
    }
}

/// Every node is given the same credentials, as if in the factory. They then stay in its flash.
fn commission(settings: &Settings) {
    for member in [
        "activetimestamp 1",
        &format!("channel {}", settings.channel),
        "channelmask 0x07fff800",
        "extpanid 4d6f74656669656c",
        "meshlocalprefix fd4d:6f74:6566:0::",
        &format!("networkkey {}", settings.network_key),
        "networkname Motefield",
        "panid 0x4d46",
        &format!("pskc {}", settings.network_key),
        "securitypolicy 672 onrc",
        "commit active",
    ] {
        cli::set_up(&format!("dataset {member}"));
    }
}
