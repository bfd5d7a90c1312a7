//! Gives OpenThread's command line the scenario's commands, and notes what it answers.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ffi::{CString, c_void};

use openthread_sys::otCliInputLine;
use serde::Deserialize;
use serde_json::json;

use crate::motefield::{Effect, now_s, put};
use crate::refuse;

pub const TIMER: &str = "cli";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Command {
    command: String,
    at_s: Option<f64>,
    who: Option<Vec<i64>>,
    role: Option<String>,
}

impl Command {
    pub fn new(command: &str, at_s: Option<f64>) -> Self {
        Self { command: command.into(), at_s, who: None, role: None }
    }
}

thread_local! {
    static OUTPUT: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otr_cli_output(_: *mut c_void, text: *const u8, length: usize) {
    let text = unsafe { std::slice::from_raw_parts(text, length) };
    OUTPUT.with_borrow_mut(|output| output.extend(text));
}

fn enter(command: &str) {
    OUTPUT.take();
    let line = CString::new(command).unwrap_or_else(|_| refuse("A CLI command has a NUL in it."));
    unsafe { otCliInputLine(line.into_bytes_with_nul().as_mut_ptr().cast()) };
}

/// The whole answer, once it has come. Its last line is "Done" or an error, and a prompt follows.
fn answer() -> Option<String> {
    let output = OUTPUT.with_borrow(|output| String::from_utf8_lossy(output).replace('\r', ""));
    output.strip_suffix("\n> ").map(String::from)
}

/// For a command that must succeed at once.
pub fn set_up(command: &str) {
    enter(command);
    match answer() {
        Some(answer) if answer.ends_with("Done") => {}
        Some(answer) => refuse(&format!("OpenThread refused `{command}`: {answer}")),
        None => refuse(&format!("`{command}` takes time, so it needs an at_s.")),
    }
}

pub struct Script {
    later: VecDeque<Command>,
    due: VecDeque<String>,
    running: Option<String>, // OpenThread ignores any other until this one has ended
}

impl Script {
    /// Runs the commands that have no time. Those that fell due while the node was down are missed.
    pub fn start(id: i64, mut commands: Vec<Command>) -> Self {
        commands.retain(|one| one.who.as_ref().is_none_or(|who| who.contains(&id)));
        for one in commands.iter().filter(|one| one.at_s.is_none()) {
            if one.role.is_some() {
                refuse(&format!("`{}` is for a role, so it needs an at_s.", one.command));
            }
            set_up(&one.command);
        }
        commands.retain(|one| one.at_s >= Some(now_s()));
        commands.sort_by(|a, b| a.at_s.partial_cmp(&b.at_s).expect("JSON has no NaN"));
        let script = Self { later: commands.into(), due: VecDeque::new(), running: None };
        script.await_next();
        script
    }

    pub fn on_timer(&mut self, role: &str) {
        let next = self.later.pop_front().expect("the timer is that of a command");
        if next.role.is_none_or(|wanted| wanted == role) {
            self.due.push_back(next.command);
        }
        self.await_next();
    }

    /// Returns whether it has given OpenThread more to do.
    pub fn advance(&mut self) -> bool {
        if let Some(command) = &self.running {
            let Some(answer) = answer() else { return false };
            report(command, &answer);
        }
        self.running = self.due.pop_front();
        self.running.as_deref().map(enter).is_some()
    }

    fn await_next(&self) {
        if let Some(at_s) = self.later.front().and_then(|one| one.at_s) {
            put(Effect::SetTimer { key: TIMER, at_s });
        }
    }
}

fn report(command: &str, answer: &str) {
    eprintln!("> {command}\n{answer}");
    put(Effect::Note { event: "cli", fields: json!({"command": command, "answer": answer}) });
    let last = answer.lines().last().unwrap_or_default();
    let text = format!("OpenThread refused `{command}`: {last}");
    if last.ends_with(": InvalidCommand") || last.ends_with(": InvalidArgs") {
        refuse(&text);
    } else if last.starts_with("Error") {
        put(Effect::Note { event: "warning", fields: json!({"text": text}) });
    }
}
