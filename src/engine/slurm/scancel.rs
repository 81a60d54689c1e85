//! Cancels jobs.

use std::process::Command;

use super::call::call;
use crate::error::Result;

const IDS_A_CALL: usize = 1000;

pub fn cancel(ids: &[&str]) -> Result {
    for ids in ids.chunks(IDS_A_CALL) {
        call(Command::new("scancel").args(ids), &[])?;
    }
    Ok(())
}
