//! A register on raft-rs. The group is a node and its neighbours, so all must hear each other.
//!
//! A node serves its requests one at a time. It proposes a write or a cas, asks raft-rs for the
//! index of a read, and does so again until it has the answer, since either may be lost.

#[path = "../../motefield.rs"]
mod motefield;
mod register;
mod store;

use std::collections::VecDeque;

use protobuf::Message as _;
use raft::eraftpb::{Message, MessageType};
use raft::{Config, RawNode, ReadState, SnapshotStatus, StateRole};
use rand::{Rng, SeedableRng, rngs::StdRng};
use serde::Deserialize;
use serde_json::json;

use motefield::{Effect, Event, Hex, Request, Start, now_s, put};
use store::Store;

const HEARTBEAT_TICKS: usize = 2;
const ELECTION_TICKS: usize = 6;
const RETRY_TICKS: f64 = 5.0;
/// Of the entries in one message, which holds under 1,000 bytes in all.
const MOST_APPEND_BYTES: u64 = 512;

/// The scenario's `tracker.settings`. The last two are raft-rs's own, with its defaults.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    tick_s: f64,
    pre_vote: bool,
    check_quorum: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { tick_s: 0.1, pre_vote: false, check_quorum: false }
    }
}

struct Node {
    raw: RawNode<Store>,
    seed: u64,
    tick_s: f64,
    role: Option<(&'static str, u64)>,
    /// The first is being served.
    waiting: VecDeque<Request>,
    /// If that is a read: the index that must be applied before it is answered, once known.
    read_index: Option<u64>,
    attempts: u64,
}

/// Nodes count from 0, which raft-rs keeps for nobody.
fn raft_id(node: i64) -> u64 {
    node as u64 + 1
}

fn set_timer(key: &str, delay_s: f64) {
    put(Effect::SetTimer { key, at_s: now_s() + delay_s });
}

impl Node {
    fn start(start: Start) -> Self {
        let settings = Settings::deserialize(&start.settings).expect("tracker.settings");
        let mut voters: Vec<_> = start.neighbours.iter().copied().map(raft_id).collect();
        voters.push(raft_id(start.id));
        let store = Store::new(voters, &start.saved);
        let config = Config {
            id: raft_id(start.id),
            applied: store.log.applied,
            heartbeat_tick: HEARTBEAT_TICKS,
            election_tick: ELECTION_TICKS,
            max_size_per_msg: MOST_APPEND_BYTES,
            pre_vote: settings.pre_vote,
            check_quorum: settings.check_quorum,
            ..Default::default()
        };
        let logger = slog::Logger::root(slog::Discard, slog::o!());
        let mut node = Self {
            raw: RawNode::new(&config, store, &logger).unwrap(),
            seed: start.seed,
            tick_s: settings.tick_s,
            role: None,
            waiting: VecDeque::new(),
            read_index: None,
            attempts: 0,
        };
        // Nodes that ticked together would often stand together.
        set_timer("tick", node.tick_s * node.random().gen_range(0.5..1.5));
        node.report_role();
        node
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Timer { key } if key == "tick" => self.tick(),
            Event::Timer { .. } => self.ask(),
            Event::Message { bytes, .. } => self.step(Message::parse_from_bytes(&bytes.0).unwrap()),
            Event::Request(request) => {
                self.waiting.push_back(request);
                if self.waiting.len() == 1 {
                    self.ask();
                }
            }
            _ => {}
        }
        self.report_role();
        while self.raw.has_ready() {
            self.carry_out_ready();
            self.answer();
        }
    }

    /// The same numbers for as long as the life and the term last.
    fn random(&self) -> StdRng {
        StdRng::seed_from_u64((self.seed << 32) ^ self.raw.raft.term)
    }

    fn tick(&mut self) {
        // raft-rs draws its timeout from the thread's generator, with which no run would repeat.
        let ticks = self.random().gen_range(ELECTION_TICKS..2 * ELECTION_TICKS);
        self.raw.raft.set_randomized_election_timeout(ticks);
        self.raw.tick();
        set_timer("tick", self.tick_s);
    }

    fn step(&mut self, message: Message) {
        if message.msg_type != MessageType::MsgPropose || self.admits(&message.entries[0].data) {
            drop_if_refused(self.raw.step(message));
        }
    }

    fn admits(&self, command: &[u8]) -> bool {
        self.raw.raft.state != StateRole::Leader || self.raw.store().wants(command)
    }

    fn ask(&mut self) {
        let Some(request) = self.waiting.front() else { return };
        set_timer("retry", RETRY_TICKS * self.tick_s);
        if request.op == "read" {
            // A leader counts heartbeats' answers by this context, so no two attempts share one.
            self.attempts += 1;
            self.raw.read_index(serde_json::to_vec(&(request.id, self.attempts)).unwrap());
        } else {
            let command = register::command(self.raw.raft.id, request);
            if self.admits(&command) {
                drop_if_refused(self.raw.propose(vec![], command));
            }
        }
    }

    fn take_read_index(&mut self, state: &ReadState) {
        let (id, _attempt): (i64, u64) = serde_json::from_slice(&state.request_ctx).unwrap();
        if self.waiting.front().is_some_and(|request| request.id == id) {
            self.read_index.get_or_insert(state.index);
        }
    }

    fn answer(&mut self) {
        let Some(&Request { id, key: Some(key), .. }) = self.waiting.front() else { return };
        let log = &self.raw.store().log;
        if self.read_index.is_some_and(|index| index <= log.applied) {
            put(Effect::Reply { id, value: log.register.value(key), ok: true });
        } else if let Some(ok) = log.register.outcome(self.raw.raft.id, id) {
            put(Effect::Reply { id, value: None, ok });
        } else {
            return;
        }
        self.waiting.pop_front();
        self.read_index = None;
        self.ask();
    }

    fn carry_out_ready(&mut self) {
        let mut ready = self.raw.ready();
        // A leader's messages need not wait for its own write.
        let mut snapshots_to = send(ready.take_messages());
        self.raw.mut_store().apply(ready.take_committed_entries());
        self.raw.mut_store().persist(&ready);
        snapshots_to.extend(send(ready.take_persisted_messages()));
        ready.read_states().iter().for_each(|state| self.take_read_index(state));

        let mut rest = self.raw.advance(ready);
        snapshots_to.extend(send(rest.take_messages()));
        self.raw.mut_store().apply(rest.take_committed_entries());
        self.raw.advance_apply();
        self.raw.mut_store().compact();
        // Until it is told this, a leader sends no more entries. Its next probe finds any loss.
        for to in snapshots_to {
            self.raw.report_snapshot(to, SnapshotStatus::Finish);
        }
    }

    fn report_role(&mut self) {
        let name = match self.raw.raft.state {
            StateRole::Leader => "leader",
            StateRole::Follower => "follower",
            StateRole::Candidate | StateRole::PreCandidate => "candidate",
        };
        let term = self.raw.raft.term;
        if self.role.replace((name, term)) != self.role {
            put(Effect::Role { name, detail: &format!("term {term}") });
        }
    }
}

/// A proposal is refused while there is no leader, and its node then tries again.
fn drop_if_refused(result: raft::Result<()>) {
    if result != Err(raft::Error::ProposalDropped) {
        result.unwrap();
    }
}

/// Returns the nodes that were sent a snapshot.
///
/// raft-rs repeats what is lost. The link would repeat a `send` as well, and its queue would fill
/// while a node is down, so each message is a broadcast to one node.
fn send(messages: Vec<Message>) -> Vec<u64> {
    for message in &messages {
        put(Effect::Broadcast {
            audience: json!([message.to - 1]),
            r#type: Some(&format!("{:?}", message.msg_type)),
            bytes: Hex(message.write_to_bytes().unwrap()),
        });
    }
    let snapshots = messages.iter().filter(|one| one.msg_type == MessageType::MsgSnapshot);
    snapshots.map(|one| one.to).collect()
}

fn main() {
    motefield::run(Node::start, Node::handle);
}
