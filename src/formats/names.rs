//! The names that labs give to columns and variables.
//!
//! Each list holds names in lower case and without underscores, with spaces between them. Where
//! there are several lists for one thing, a later one counts only if no earlier one matches.

use super::columns::{is_among, normalised};

pub const UNIT: &[&str] = &[
    "unit units unitid neuron neurons neuronid cluster clusters clusterid spikeclusters cell \
     cellid sender senders nodeid nodeids gid gids",
    "id channel channelid electrode",
    "unitids unitindex clu spikelabels i",
];

pub const TIME: &[&str] = &[
    "time times spiketime spiketimes timestamp timestamps t",
    "sample samples sampleindex spikesample",
    "st spiketrain spiketrains spikeindexes",
];

/// Curators' labels come before sorters'.
pub const QUALITY: &[&str] = &[
    "quality", "group", "phylabel", "kslabel", "label", "ks2label",
];

pub const POPULATION: &[&str] = &["population"];

pub const COUNT: &[&str] = &["count counts spikecount spikecounts nspikes numspikes"];

pub const TRIAL: &[&str] = &[
    "trial trials trialid trialindex trialidx trialnumber trialnum trialno",
    "stimuluspresentationid presentation presentationid sweep repeat repetition",
];

/// What numbers the rows of counts in long form.
pub const BIN: &[&str] = &[TRIAL[0], TRIAL[1], "bin bins binindex binid", TIME[0]];

/// Whether any word of `name`, without a number at its end, is in the list.
fn has_word(name: &str, list: &str) -> bool {
    let name = normalised(name);
    let mut words = name.split('_');
    words.any(|word| is_among(word.trim_end_matches(char::is_numeric), list))
}

/// A stretch of time, whose clock may start anew.
pub fn is_like_trial(name: &str) -> bool {
    let words = "presentation sweep repeat repetition rep epoch block session run episode stim \
        stimulus condition segment";
    normalised(name).starts_with("trial") || has_word(name, words)
}

/// A device or an animal, within which units are numbered.
pub fn is_like_probe(name: &str) -> bool {
    let words = "probe shank tetrode tt array population animal subject";
    has_word(name, words)
}

/// A place that may have units of its own, or may only describe a spike.
pub fn is_like_place(name: &str) -> bool {
    has_word(name, "channel chan ch electrode well area region mouse")
}

/// A measure of a single spike, which has no bearing on its unit or its time.
pub fn is_harmless(name: &str) -> bool {
    let words = "amplitude amplitudes amp amps depth depths waveform waveforms pc energy";
    has_word(name, words)
}

/// What a spreadsheet or pandas calls the numbers of its rows.
pub fn is_row_index(name: &str) -> bool {
    let name = normalised(name);
    name.is_empty() || is_among(&name, "index unnamed_0 index_level_0")
}

/// A column beside counts that describes the trial.
pub fn describes_trial(name: &str) -> bool {
    let words = "bin time start stop onset direction orientation angle contrast frequency choice \
        outcome reward correct target cue response speed";
    is_like_trial(name) || has_word(name, words)
}

/// Such as `trial_7` or `bin3`.
pub fn is_numbered_trial(name: &str) -> bool {
    name.contains(char::is_numeric) && has_word(name, "trial bin rep repeat sweep presentation")
}

/// A line of totals.
pub fn is_total(cell: &str) -> bool {
    has_word(cell, "total totals sum mean")
}

/// A column beside counts that only numbers the trials.
pub fn is_trial_number(name: &str) -> bool {
    let name = normalised(name).replace('_', "");
    name == "bin" || TRIAL.iter().any(|list| is_among(&name, list))
}
