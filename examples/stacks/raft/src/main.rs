#[path = "../../motefield.rs"]
mod motefield;

fn main() {}
