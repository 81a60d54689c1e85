//! Tables with a row for each spike: CSV and other text, NEST, SONATA's CSV, and Parquet.

use std::collections::HashMap;
use std::path::Path;

use super::columns::{Found, Wanted, normalised};
use super::rows::{Row, Source};
use super::spikes::{Clock, Spikes, TIME_WORDS, TimeUnit, UnitIndex};
use super::text::looks_numeric;
use super::{Format, Options};
use crate::error::{Error, Result};
use crate::text::excerpt;

const UNIT_NAMES: &[&[&str]] = &[
    &[
        "unit",
        "units",
        "unitid",
        "neuron",
        "neurons",
        "neuronid",
        "cluster",
        "clusters",
        "clusterid",
        "spikeclusters",
        "cell",
        "cellid",
        "sender",
        "senders",
        "nodeid",
        "nodeids",
        "gid",
        "gids",
    ],
    &["id", "channel", "channelid", "electrode"],
];
const TIME_NAMES: &[&[&str]] = &[
    &[
        "time",
        "times",
        "spiketime",
        "spiketimes",
        "timestamp",
        "timestamps",
        "t",
    ],
    &["sample", "samples", "sampleindex", "spikesample"],
];
pub const QUALITY_NAMES: &[&[&str]] = &[&["quality"], &["group"], &["kslabel"], &["label"]];

/// The columns of unit and time in a file without a header, if its content leaves no doubt.
fn guess_columns(rows: &[Vec<String>], nest: bool) -> Result<(usize, usize)> {
    let column = |index: usize| rows.iter().filter_map(move |row| row.get(index));
    let is_time = |index| {
        column(index).all(|cell| looks_numeric(cell))
            && column(index).any(|cell| {
                cell.replace(',', ".")
                    .parse::<f64>()
                    .is_ok_and(|value| value.fract() != 0.0)
            })
    };
    let is_text = |index| !column(index).any(|cell| looks_numeric(cell));
    match rows.first().map_or(2, Vec::len) {
        _ if nest => Ok((0, 1)),
        2 if (is_time(1) && !is_time(0)) || is_text(0) => Ok((0, 1)),
        2 if (is_time(0) && !is_time(1)) || is_text(1) => Ok((1, 0)),
        _ => Err(Error::new(
            "it has no header, and its columns are ambiguous; set `columns: {unit: 1, time: 2}` with their positions, or `bin` if it is a matrix of counts",
        )),
    }
}

/// A whole number however it is written: `7`, `7.0` or `7.000e+00`.
#[inline(always)]
fn whole_id(row: &mut Row, column: usize) -> Result<Option<i64>> {
    if let Some(id) = row.integer(column) {
        return Ok(Some(id));
    }
    let value = looks_numeric(&row.text(column))
        .then(|| row.number(column))
        .transpose()?;
    Ok(value
        .filter(|value| value.fract() == 0.0 && value.abs() < 9e15)
        .map(|value| value as i64))
}

pub fn read(path: &Path, options: &Options, spikes: &mut Spikes) -> Result {
    let wanted = |role, given, names, units| Wanted {
        role,
        given,
        names,
        units,
    };
    let unit = wanted("unit", options.columns.unit.as_deref(), UNIT_NAMES, &[]);
    let time = wanted(
        "time",
        options.columns.time.as_deref(),
        TIME_NAMES,
        TIME_WORDS,
    );
    let (mut source, header) = Source::open(path, &[unit, time], options.decimal)?;
    let has = |name: &str| header.iter().position(|known| normalised(known) == name);
    let (mut usual, bare) = (None, header.iter().all(String::is_empty));
    let (unit, time) = match &source {
        // A thread of NEST 2 whose neurons never fired leaves an empty file.
        Source::Text(_) if header.is_empty() => return Ok(()),
        Source::Text(_) if header.len() == 1 => {
            return Err(Error::new(
                "it has one column, and each spike needs a unit and a time",
            ));
        }
        Source::Text(text) if bare && unit.given.is_none() && time.given.is_none() => {
            // NEST 2 writes an id, a time with three decimals, and a last tab.
            let like_nest = |row: &Vec<String>| matches!(&row[..], [id, time] if id.parse::<u64>().is_ok() && time.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3));
            let nest = options.format == Some(Format::Nest)
                || (text.has_trailing_tabs() && text.preview().iter().all(like_nest));
            usual = nest.then_some(TimeUnit::Ms);
            guess_columns(&text.preview(), nest)
                .map(|(unit, index)| (unit, Found { index, unit: None }))?
        }
        _ => {
            let hinted = |error: Error| {
                Error::new(format!(
                    "{error}; the file needs a row for each spike: use `columns: {{unit: ..., time: ...}}`, or `bin` if it is a matrix of counts"
                ))
            };
            (
                unit.require(&header).map_err(hinted)?.index,
                time.require(&header).map_err(hinted)?,
            )
        }
    };
    if unit == time.index {
        return Err(Error::new(
            "`columns` gives one column for both unit and time",
        ));
    }
    if matches!(options.format, Some(Format::Nest | Format::Sonata))
        || has("timestamps").and(has("node_ids")).is_some()
    {
        usual = Some(TimeUnit::Ms);
    }
    let stated = time
        .unit
        .as_deref()
        .or(normalised(&header[time.index])
            .starts_with("sample")
            .then_some("samples"))
        .and_then(TimeUnit::from_word);
    let clock = Clock::new(stated, usual, options)?;
    // NEST counts a spike's step from its end, and gives how many ms before that it fell.
    let offset = has("time_offset").filter(|_| stated == Some(TimeUnit::Samples));
    let population = wanted(
        "population",
        options.population.as_deref(),
        &[&["population"]],
        &[],
    )
    .find(&header)?
    .map(|found| found.index);
    let quality = wanted(
        "quality label",
        options.columns.quality.as_deref(),
        QUALITY_NAMES,
        &[],
    );
    let quality = options
        .labels
        .then(|| quality.require(&header))
        .transpose()?
        .map(|found| found.index);

    let trial = header
        .iter()
        .position(|name| normalised(name).starts_with("trial"))
        .filter(|&column| column != time.index);

    let (mut index, mut numbered, mut trials) = (UnitIndex::default(), None, HashMap::new());
    let used: Vec<usize> = [
        Some(unit),
        Some(time.index),
        offset,
        population,
        quality,
        trial,
    ]
    .into_iter()
    .flatten()
    .collect();
    source.for_each_row(&used, |row| {
        let early = offset.map_or(Ok(0), |column| {
            Clock::SECONDS.ticks(row.number(column)? / 1000.0)
        })?;
        let (tick, id) = (
            clock.ticks(row.number(time.index)?)? - early,
            whole_id(row, unit)?,
        );
        // Text among numbered units is a line of totals or a note, not a unit.
        let is_number = id.is_some() || looks_numeric(&row.text(unit));
        if *numbered.get_or_insert(is_number) != is_number
            || (!is_number && row.text(unit).is_empty())
        {
            return Err(Error::new(format!(
                "`{}` is unlike the ids of the other units",
                excerpt(&row.text(unit))
            )));
        }
        let place = match (id, population.map(|column| row.text(column))) {
            (Some(id), None) => index.get(spikes, None, id)?,
            (id, population) => spikes.unit(
                population.as_deref(),
                &id.map_or_else(|| row.text(unit), |id| id.to_string().into()),
            )?,
        };
        if let Some(label) = quality.map(|column| row.text(column))
            && *spikes.units[place]
                .quality
                .get_or_insert_with(|| label.to_string())
                != label
        {
            return Err(Error::new(format!(
                "unit {} has more than one quality label",
                spikes.units[place].id
            )));
        }
        if let Some(number) = trial.and_then(|column| row.integer(column)) {
            let [first, last] = trials.entry(number).or_insert([tick; 2]);
            (*first, *last) = (tick.min(*first), tick.max(*last));
        }
        spikes.add(place, tick)
    })?;
    let mut spans: Vec<[i64; 2]> = trials.into_values().collect();
    spans.sort_unstable();
    // Most trials overlap if each starts its clock anew. A number for "no trial" makes only one do so.
    if let Some(column) = trial.filter(|_| {
        spans
            .windows(2)
            .filter(|pair| pair[1][0] < pair[0][1])
            .count()
            * 2
            >= spans.len().max(1)
    }) {
        return Err(Error::new(format!(
            "the times start anew for each `{}`, which would lay all trials on top of each other; add each trial's start to its times and set `intervals`, or give a matrix of counts",
            header[column]
        )));
    }
    if let Source::Text(text) = source
        && let Some(line) = text.first_legacy_line
    {
        spikes.warnings.push(format!(
            "line {line} is not UTF-8 and was read as Windows-1252, so names may look wrong"
        ));
    }
    Ok(())
}
