//! `covary show`: one table over the whole sweep, streamed from the cache.

use std::io::{IsTerminal, Write};

use super::arguments::{Show, TableFormat};
use super::{Session, tables};
use crate::engine::{forecast, point_table, sweep_parts};
use crate::error::{Cause, Error, Result};
use crate::pipeline::OutputFile;
use crate::store::{Table, parquet};
use crate::text::suggest;

const SHOWN_ROWS: usize = 200;

pub fn show(session: &Session, arguments: &Show, out: &mut (dyn Write + Send)) -> Result {
    let (path, named) = match &arguments.table {
        Some(table) => (Some(arguments.first.as_path()), table.into()),
        None if arguments.first.is_file() => {
            return Err(Error::usage(
                "name a table after the pipeline, as STAGE.TABLE",
            ));
        }
        None => (None, arguments.first.to_string_lossy()),
    };
    let plan = session.load(path, &arguments.overrides)?;
    let (name, wanted) = named
        .split_once('.')
        .map_or((&*named, None), |(name, table)| (name, Some(table)));
    let stage = plan.stage_named(name).map_err(Error::usage)?;
    let unknown = || {
        Error::usage(format!(
            "`{name}` has no table `{}`; {}",
            wanted.unwrap_or_default(),
            suggest(wanted.unwrap_or_default(), stage.interface.table_names())
        ))
    };
    let table = stage
        .interface
        .table_names()
        .find(|&table| wanted.is_none_or(|wanted| wanted == table))
        .ok_or_else(unknown)?;
    if arguments.format == TableFormat::Parquet && std::io::stdout().is_terminal() {
        return Err(Error::usage(
            "Parquet is not for a terminal; add `> table.parquet`",
        ));
    }

    let engine = session.engine(session.optional_remote(&arguments.remote, false))?;
    let outcomes = forecast(
        &engine,
        &plan,
        &plan.needed_for(&[name.into()]).map_err(Error::usage)?,
        true,
    );
    let parts = sweep_parts(stage, &outcomes, &OutputFile::file_of(table));
    match stage.tasks.len() - parts.len() {
        _ if let Some(error) = outcomes.iter().find_map(|outcome| outcome.error.as_ref()) => {
            return Err(Error::new(error));
        }
        _ if parts.is_empty() => {
            return Err(Error::new(format!(
                "`{name}` has no result in {} for these settings; `covary run` computes it",
                session.cache.display()
            )));
        }
        0 => {}
        missing => session.terminal.warning(&format!(
            "{missing} of {} points have no result yet, and are left out",
            stage.tasks.len()
        )),
    }
    let open = |&(task, blob): &(usize, _)| match engine.store.reader(blob) {
        Err(error) if error.cause == Cause::Damaged => Err(Error::new(format!(
            "{}: {error}; `covary run` computes it again, and `--remote` fetches it",
            plan.label(task)
        ))),
        reader => Ok((point_table(&plan, task, &stage.swept), reader?)),
    };
    let readers = parts.iter().map(open).collect::<Result<Vec<_>>>()?;
    session.terminal.clear();
    let output = stage
        .interface
        .outputs
        .iter()
        .find(|output| output.table() == Some(table));
    output
        .and_then(|output| output.caveat.as_deref())
        .into_iter()
        .for_each(|caveat| session.terminal.warning(caveat));
    // A command's points may differ in their columns, so each part is widened to all of them.
    let mut outline = Table::new();
    readers.iter().try_for_each(|(point, reader)| {
        reader
            .outline()
            .map(|own| outline.append(own.at_point(point)))
    })?;
    let widened = |part: Table| {
        let mut whole = outline.clone();
        whole.append(part);
        whole
    };
    let pieces = readers.iter().flat_map(|(point, reader)| {
        let (tables, failure) = reader.tables().map_or_else(
            |error| (None, Some(Err(error))),
            |tables| (Some(tables), None),
        );
        tables
            .into_iter()
            .flatten()
            .chain(failure)
            .map(|part| Ok(widened(part?.at_point(point))))
    });
    let rows = readers.iter().map(|(_, reader)| reader.rows()).sum();
    write(
        session,
        pieces,
        rows,
        stage.swept.len(),
        arguments.format,
        out,
    )
}

fn write(
    session: &Session,
    mut pieces: impl Iterator<Item = Result<Table>>,
    rows: usize,
    swept: usize,
    format: TableFormat,
    out: &mut (dyn Write + Send),
) -> Result {
    match format {
        TableFormat::Csv => pieces
            .enumerate()
            .try_for_each(|(index, piece)| tables::write_csv(&piece?, index == 0, out)),
        TableFormat::Json => {
            write!(out, "[")?;
            pieces.try_fold(0, |written, piece| {
                piece.and_then(|piece| {
                    tables::write_json_rows(&piece, written, out).map(|()| written + piece.rows())
                })
            })?;
            Ok(writeln!(out, "\n]")?)
        }
        // The Parquet library hides a closed pipe in its own error; flushing brings it out again.
        TableFormat::Parquet => {
            parquet::write_batches(&mut *out, pieces.map(|piece| parquet::to_arrow(&piece?)))
                .map(drop)
                .or_else(|error| {
                    out.write_all(&[0])
                        .and_then(|()| out.flush())
                        .map_err(Error::from)
                        .and(Err(error))
                })
        }
        TableFormat::Table => {
            let mut table = Table::new();
            while let Some(piece) = (table.rows() < SHOWN_ROWS).then(|| pieces.next()).flatten() {
                table.append(piece?);
            }
            let keys = swept
                + table
                    .columns()
                    .skip(swept)
                    .take_while(|(_, column)| !column.is_numeric())
                    .count();
            tables::print(
                &table.take(&(0..table.rows().min(SHOWN_ROWS)).collect::<Vec<_>>()),
                keys,
                out,
            )?;
            out.flush()?;
            if rows > SHOWN_ROWS {
                session.terminal.line(&format!(
                    "{SHOWN_ROWS} of {rows} rows; `--format csv` gives all"
                ));
            }
            Ok(())
        }
    }
}
