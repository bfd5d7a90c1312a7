//! raft-rs's `Storage`, on a node's flash.
//!
//! A kill can fall between two saves, so each of the two keys is whole in itself. "vote" is written
//! before "log", so that the log never has a later term than the node. The commit index is not
//! saved: a node restarts from what it had applied, and learns the rest from the leader.

use raft::eraftpb::{ConfState, Entry, HardState, Snapshot};
use raft::{GetEntriesContext, RaftState, Ready, Result, Storage, StorageError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::motefield::{Effect, put};
use crate::register::Register;

/// Applied entries that stay in the log, so that a lost frame costs no snapshot.
const KEPT: u64 = 4;
/// A log this long takes no proposals, so a leader that cannot commit does not fill its flash.
const MOST_ENTRIES: usize = 32;

#[derive(Default, Deserialize, Serialize)]
pub struct Log {
    /// The index and the term of the entry before the first.
    after: (u64, u64),
    /// Each entry's term and command.
    entries: Vec<(u64, String)>,
    /// The index of the last entry that `register` has had.
    pub applied: u64,
    pub register: Register,
}

pub struct Store {
    members: ConfState,
    /// The term, and the node that was voted for in it.
    vote: (u64, u64),
    pub log: Log,
}

fn load<T: Default + DeserializeOwned>(saved: &Map<String, Value>, key: &str) -> T {
    saved.get(key).map(|value| T::deserialize(value).unwrap()).unwrap_or_default()
}

impl Store {
    pub fn new(voters: Vec<u64>, saved: &Map<String, Value>) -> Self {
        let members = ConfState { voters, ..Default::default() };
        Self { members, vote: load(saved, "vote"), log: load(saved, "log") }
    }

    /// A second copy of a command would have no effect, but would cost a round of frames.
    pub fn wants(&self, command: &[u8]) -> bool {
        let entries = &self.log.entries;
        entries.len() < MOST_ENTRIES && entries.iter().all(|(_, text)| text.as_bytes() != command)
    }

    /// Later frames and replies wait for these writes, so raft-rs may take them as done.
    pub fn persist(&mut self, ready: &Ready) {
        if let Some(state) = ready.hs().filter(|state| (state.term, state.vote) != self.vote) {
            self.vote = (state.term, state.vote);
            put(Effect::Save { key: "vote", value: json!(self.vote) });
        }
        let (snapshot, log) = (ready.snapshot(), &mut self.log);
        if !snapshot.is_empty() {
            let at = snapshot.get_metadata();
            let register = serde_json::from_slice(&snapshot.data).unwrap();
            *log = Log { after: (at.index, at.term), entries: vec![], applied: at.index, register };
        }
        for entry in ready.entries() {
            log.entries.truncate((entry.index - log.after.0 - 1) as usize);
            log.entries.push((entry.term, String::from_utf8(entry.data.to_vec()).unwrap()));
        }
        if !snapshot.is_empty() || !ready.entries().is_empty() {
            put(Effect::Save { key: "log", value: json!(log) });
        }
    }

    pub fn apply(&mut self, committed: Vec<Entry>) {
        for entry in committed {
            // A new leader's first entry is empty.
            if !entry.data.is_empty() {
                self.log.register.apply(&entry.data);
            }
            self.log.applied = entry.index;
        }
    }

    /// The flash follows with the next write.
    pub fn compact(&mut self) {
        let log = &mut self.log;
        while log.after.0 + KEPT < log.applied {
            log.after = (log.after.0 + 1, log.entries.remove(0).0);
        }
    }

    fn entry(&self, index: u64) -> Result<Entry> {
        let place = index.checked_sub(self.log.after.0 + 1).ok_or(StorageError::Compacted)?;
        let (term, text) = self.log.entries.get(place as usize).ok_or(StorageError::Unavailable)?;
        Ok(Entry { index, term: *term, data: text.clone().into(), ..Default::default() })
    }
}

impl Storage for Store {
    fn initial_state(&self) -> Result<RaftState> {
        let ((term, vote), commit) = (self.vote, self.log.applied);
        let state = HardState { term, vote, commit, ..Default::default() };
        Ok(RaftState::new(state, self.members.clone()))
    }

    fn entries(
        &self,
        low: u64,
        high: u64,
        max_size: impl Into<Option<u64>>,
        _: GetEntriesContext,
    ) -> Result<Vec<Entry>> {
        let mut entries = (low..high).map(|index| self.entry(index)).collect::<Result<_>>()?;
        raft::util::limit_size(&mut entries, max_size.into());
        Ok(entries)
    }

    fn term(&self, index: u64) -> Result<u64> {
        Ok(if index == self.log.after.0 { self.log.after.1 } else { self.entry(index)?.term })
    }

    fn first_index(&self) -> Result<u64> {
        Ok(self.log.after.0 + 1)
    }

    fn last_index(&self) -> Result<u64> {
        Ok(self.log.after.0 + self.log.entries.len() as u64)
    }

    /// It goes in one message, which bounds the keys and the nodes.
    fn snapshot(&self, _least_index: u64, _to: u64) -> Result<Snapshot> {
        let data = serde_json::to_vec(&self.log.register).unwrap().into();
        let mut snapshot = Snapshot { data, ..Default::default() };
        let at = snapshot.mut_metadata();
        (at.index, at.term) = (self.log.applied, self.term(self.log.applied)?);
        at.set_conf_state(self.members.clone());
        Ok(snapshot)
    }
}
