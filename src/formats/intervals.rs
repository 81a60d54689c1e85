//! A table of trials.

use std::ops::Range;
use std::path::Path;

use super::columns::Wanted;
use super::rows::Source;
use super::spikes::{Clock, TIME_WORDS, TimeUnit};
use super::{Options, reading};
use crate::error::{Error, Result};

/// The intervals in nanoseconds. Their unit is the header's, or else `time_unit`.
pub fn read_intervals(path: &Path, options: &Options) -> Result<Vec<Range<i64>>> {
    reading(path, || {
        let wanted = |role, names| Wanted {
            role,
            given: None,
            names,
            units: TIME_WORDS,
        };
        let ends = [
            wanted(
                "start",
                &[&["start", "starttime", "onset", "begin", "from"]],
            ),
            wanted(
                "stop",
                &[&["stop", "stoptime", "end", "endtime", "offset", "to"]],
            ),
        ];
        let (mut source, header) = Source::open(path, &ends, options.decimal)?;
        let column = |end: usize| -> Result<(usize, Clock)> {
            let found = Wanted {
                given: (header == ["", ""]).then_some(["1", "2"][end]),
                ..ends[end]
            }
            .require(&header)?;
            let time_unit = found
                .unit
                .as_deref()
                .and_then(TimeUnit::from_word)
                .or(options.time_unit);
            let clock = Clock::new(
                None,
                None,
                &Options {
                    time_unit,
                    sample_rate: options.sample_rate,
                    ..Options::default()
                },
            );
            Ok((
                found.index,
                clock.map_err(|error| if time_unit.is_some() { error } else { Error::new("it does not state its unit of time; call the columns `start_s` and `stop_s`, or `start_ms` and `stop_ms`") })?,
            ))
        };
        let ((start, start_clock), (stop, stop_clock), mut intervals) =
            (column(0)?, column(1)?, Vec::new());
        source.for_each_row(&[start, stop], |row| {
            let interval =
                start_clock.ticks(row.number(start)?)?..stop_clock.ticks(row.number(stop)?)?;
            if interval.is_empty() {
                return Err(Error::new("the interval does not end after it starts"));
            }
            intervals.push(interval);
            Ok(())
        })?;
        Ok(intervals)
    })
}
