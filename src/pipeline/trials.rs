//! Tells a check's own findings from those that only follow from a quantity with a mistake.
//!
//! A finding that rests on the stand-in for such a quantity goes away, or reads otherwise, when
//! real values take its place. Both extremes are tried, since one may raise another finding first.

use std::collections::HashSet;

use serde_json::Value as Json;

use super::check::{Check, Finding};
use super::configure::configure;
use super::document::WrittenStage;
use super::kind::Kind;
use super::problem::Problems;
use super::settings::{Context, StandIn};
use super::upstream::{Substitutes, Upstream};

/// The settings of the tasks that have stand-ins, with each extreme in their place.
#[derive(Default)]
pub struct Trials {
    tiny: Substitutes,
    huge: Substitutes,
}

impl Trials {
    pub fn add(&mut self, task: usize, stage: &WrittenStage, kind: &dyn Kind, context: Context) {
        let settings_with = |stand_in| {
            let context = Context {
                stand_in,
                ..context
            };
            // The settings' mistakes have been reported, and a trial's own are not the user's.
            let configured = configure(stage, kind, context, &mut Problems::default());
            configured.map_or(Json::Null, |configured| configured.settings)
        };
        self.tiny.insert(task, settings_with(StandIn::Tiny));
        self.huge.insert(task, settings_with(StandIn::Huge));
    }

    /// Keeps those `findings` of `task` that also arise with real values.
    pub fn confirm(&self, findings: &mut Vec<Finding>, kind: &dyn Kind, task: Upstream) {
        if findings.is_empty() || self.tiny.is_empty() {
            return;
        }
        let mut confirmed = HashSet::new();
        for substitutes in [&self.tiny, &self.huge] {
            let mut check = Check::new(task.with(substitutes));
            kind.check(&mut check);
            confirmed.extend(check.findings);
        }
        findings.retain(|finding| confirmed.contains(finding));
    }
}
