//! One job for a task, and what has been seen of it.

use std::time::Instant;

use super::files::JobFiles;
use super::job_id::JobId;
use super::profile::Resources;
use super::squeue::{Listing, Status};

pub struct Attempt {
    pub id: JobId,
    pub resources: Resources,
    /// The furthest checkpoint at the time of submission.
    pub position: u64,
    /// Whether an earlier driver submitted it, and it has not been seen alive since.
    pub is_unconfirmed: bool,
    pub last_sign: Instant,
    pub has_started: bool,
    was_listed: bool,
    pub pending: Option<Pending>,
    pub end: Option<End>,
}

pub struct Pending {
    pub reason: String,
    /// In how many calls of squeue in a row this reason has held for all of its partitions.
    pub polls: u32,
}

pub struct End {
    pub kind: Ending,
    pub first_seen: Instant,
}

pub enum Ending {
    State(String),
    /// It left the list before it started, which is all that cancelling one element may leave.
    Dropped,
}

impl Attempt {
    pub fn new(id: JobId, resources: Resources, position: u64) -> Self {
        Self {
            id,
            resources,
            position,
            is_unconfirmed: false,
            last_sign: Instant::now(),
            has_started: false,
            was_listed: false,
            pending: None,
            end: None,
        }
    }

    pub fn status<'a>(&self, listing: &'a Listing) -> Option<&'a Status> {
        let shared = listing.status_of_unstarted(&self.id);
        listing
            .status(&self.id)
            .or(shared.filter(|_| !self.has_started))
    }

    pub fn see_listing(&mut self, listing: &Listing, files: JobFiles) {
        let status = listing.status(&self.id);
        if !self.has_started && status.is_none_or(Status::has_ended) {
            self.has_started = files.log(&self.id).exists();
        }
        match self.status(listing) {
            Some(status) if status.has_ended() => self.see_end(Ending::State(status.state.clone())),
            Some(status) => self.see_alive(status),
            None => {
                let should_be_listed =
                    listing.has_array_of(&self.id) || self.was_listed && !listing.is_empty();
                if should_be_listed && !self.has_started {
                    self.see_end(Ending::Dropped);
                }
            }
        }
    }

    /// A worker's pulse counts for more than squeue's word.
    pub fn see_pulse(&mut self) {
        self.has_started = true;
        self.see_life();
    }

    fn see_life(&mut self) {
        self.is_unconfirmed = false;
        self.last_sign = Instant::now();
        self.end = None;
    }

    fn see_alive(&mut self, status: &Status) {
        self.see_life();
        self.was_listed = true;
        self.has_started |= status.state != "PENDING";
        let earlier = self.pending.take();
        let Some(reason) = status.reason.clone() else {
            return;
        };
        let same = earlier.filter(|earlier| earlier.reason == reason);
        let mut polls = same.map_or(0, |earlier| earlier.polls);
        if !status.has_several_partitions {
            polls += 1;
        }
        self.pending = Some(Pending { reason, polls });
    }

    fn see_end(&mut self, kind: Ending) {
        self.pending = None;
        // A guess gives way to what squeue says.
        if let Ending::State(_) = kind {
            self.end.take_if(|end| matches!(end.kind, Ending::Dropped));
        }
        self.end.get_or_insert(End {
            kind,
            first_seen: Instant::now(),
        });
    }
}
