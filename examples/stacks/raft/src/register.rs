//! The state machine that the log drives.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::motefield::Request;

/// A write or a cas, as the text of an entry: `[node, id, key, value, expected]`.
pub fn command(node: u64, request: &Request) -> Vec<u8> {
    let expected = if request.op == "cas" { vec![request.expected] } else { vec![] };
    serde_json::to_vec(&(node, request.id, request.key, request.value, expected)).unwrap()
}

/// `expected` is empty for a write. For a cas it has one value, which is null for an unwritten key.
type Command = (u64, i64, i64, i64, Vec<Option<i64>>);

#[derive(Default, Deserialize, Serialize)]
pub struct Register {
    values: BTreeMap<i64, i64>,
    /// Each node's last request, and whether it took effect.
    last: BTreeMap<u64, (i64, bool)>,
}

impl Register {
    /// A node proposes one request at a time, and their ids rise. So an id that is not above the
    /// node's last is a retry, or was lost with an earlier life and will never be answered.
    pub fn apply(&mut self, command: &[u8]) {
        let (node, id, key, value, expected): Command = serde_json::from_slice(command).unwrap();
        if self.last.get(&node).is_some_and(|&(last, _)| id <= last) {
            return;
        }
        let ok = expected.iter().all(|&one| one == self.value(key));
        if ok {
            self.values.insert(key, value);
        }
        self.last.insert(node, (id, ok));
    }

    pub fn value(&self, key: i64) -> Option<i64> {
        self.values.get(&key).copied()
    }

    /// Whether the request took effect, or `None` if it has not been applied.
    pub fn outcome(&self, node: u64, id: i64) -> Option<bool> {
        self.last.get(&node).filter(|&&(last, _)| last == id).map(|&(_, ok)| ok)
    }
}
