//! The built-in kinds of stage, one file each: their settings, and tables to and from the science.

mod calibrate;
mod command;
mod compare;
mod covariance;
mod inference;
mod linear_response;
mod model;
mod network;
mod plot;
mod recording;
mod simulate;
mod summarize;
mod theory;
mod working_point;

/// The tables that several kinds read or write.
mod artifacts {
    pub mod activity;
    pub mod model;
    pub mod network;
    pub mod statistics;
}

use crate::engine::Registry;

pub fn registry() -> Registry {
    Registry::default()
        .with::<model::Model>()
        .with::<calibrate::Calibrate>()
        .with::<working_point::WorkingPoint>()
        .with::<network::Network>()
        .with::<simulate::Simulate>()
        .with::<recording::Recording>()
        .with::<covariance::Covariance>()
        .with::<theory::Theory>()
        .with::<linear_response::LinearResponse>()
        .with::<inference::Inference>()
        .with::<compare::Compare>()
        .with::<summarize::Summarize>()
        .with::<plot::Plot>()
        .with::<command::Command>()
}

fn first_seed() -> u64 {
    1
}
