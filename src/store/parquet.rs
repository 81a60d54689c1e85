//! Reads and writes Parquet. Equal rows in equal groups give equal bytes.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, Float64Array, Int64Array, PrimitiveArray, RecordBatch,
    StringArray,
};
use arrow::buffer::ScalarBuffer;
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{
    ArrowPrimitiveType, DataType, Field, Float32Type, Float64Type, Int32Type, Int64Type, Schema,
};
use arrow::util::display::{ArrayFormatter, FormatOptions};
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::arrow_writer::{
    ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves,
};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::{Compression, Encoding};
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;
use rayon::prelude::*;

use super::{Column, Table};
use crate::error::{At, Error};
use crate::text::suggest;

fn unwritable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write a table: {error}"))
}

fn properties() -> WriterPropertiesBuilder {
    // The library's version would otherwise be part of every file, and so of every key.
    WriterProperties::builder()
        .set_created_by("covary".into())
        .set_compression(Compression::ZSTD(Default::default()))
        .set_statistics_enabled(EnabledStatistics::Chunk)
}

fn arrow_writer<W: Write + Send>(
    sink: W,
    schema: Arc<Schema>,
    properties: WriterPropertiesBuilder,
) -> Result<ArrowWriter<W>, Error> {
    let options = ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_skip_arrow_metadata(true);
    ArrowWriter::try_new_with_options(sink, schema, options).map_err(unwritable)
}

/// Writes tables that have the same columns, one after another, as one file.
pub fn write_tables<W: Write + Send, E: From<Error>>(
    sink: W,
    tables: impl IntoIterator<Item = Result<Table, E>>,
) -> Result<W, E> {
    let array = |column: &Column| -> ArrayRef {
        match column {
            Column::Float(values) => Arc::new(
                values
                    .iter()
                    .map(|&value| (!value.is_nan()).then_some(value))
                    .collect::<Float64Array>(),
            ),
            Column::Integer(values) => Arc::new(values.iter().collect::<Int64Array>()),
            Column::Text(values) => Arc::new(values.iter().collect::<StringArray>()),
            Column::Flag(values) => Arc::new(values.iter().collect::<BooleanArray>()),
        }
    };
    let batch = |table: Result<Table, E>| -> Result<RecordBatch, E> {
        Ok(RecordBatch::try_from_iter_with_nullable(
            table?
                .columns()
                .map(|(name, column)| (name, array(column), true)),
        )
        .map_err(unwritable)?)
    };
    let mut batches = tables.into_iter().map(batch);
    let first = batches
        .next()
        .ok_or_else(|| unwritable("it has no columns"))??;
    let schema = first.schema();
    let mut writer = arrow_writer(sink, schema.clone(), properties())?;
    for batch in [Ok(first)].into_iter().chain(batches) {
        let batch = batch?;
        if batch.schema() != schema {
            return Err(unwritable("its parts differ in their columns").into());
        }
        writer.write(&batch).map_err(unwritable)?;
    }
    Ok(writer.into_inner().map_err(unwritable)?)
}

pub fn write_table<W: Write + Send>(sink: W, table: Table) -> Result<W, Error> {
    write_tables(sink, [Ok(table)])
}

/// The type of a large table's column, and what its values are like.
#[derive(Clone, Copy)]
pub enum Layout {
    /// 32-bit integers that mostly rise in small steps.
    Rising,
    /// 32-bit integers with few distinct values.
    Repeating,
    Single,
    Double,
    /// Doubles with few distinct values.
    RepeatingDouble,
    /// 64-bit integers.
    Long,
}

/// A number that a large table's column can hold.
pub trait Number: arrow::datatypes::ArrowNativeType {
    type Arrow: ArrowPrimitiveType<Native = Self>;
}

impl Number for i32 {
    type Arrow = Int32Type;
}
impl Number for i64 {
    type Arrow = Int64Type;
}
impl Number for f32 {
    type Arrow = Float32Type;
}
impl Number for f64 {
    type Arrow = Float64Type;
}

/// The values of one column of a row group.
pub struct Values(ArrayRef);

impl<T: Number> From<Vec<T>> for Values {
    fn from(values: Vec<T>) -> Self {
        Self(Arc::new(PrimitiveArray::<T::Arrow>::new(
            values.into(),
            None,
        )))
    }
}

/// Streams a table without missing values, a row group at a time.
pub struct LargeWriter<W: Write + Send> {
    file: SerializedFileWriter<W>,
    factory: ArrowRowGroupWriterFactory,
    schema: Arc<Schema>,
}

impl<W: Write + Send> LargeWriter<W> {
    pub fn new(sink: W, columns: &[(&str, Layout)]) -> Result<Self, Error> {
        let (mut fields, mut properties) = (
            Vec::new(),
            properties()
                .set_data_page_row_count_limit(1 << 17)
                .set_write_batch_size(1 << 14),
        );
        for &(name, layout) in columns {
            let (data_type, encoding) = match layout {
                Layout::Rising => (DataType::Int32, Some(Encoding::DELTA_BINARY_PACKED)),
                Layout::Repeating => (DataType::Int32, None),
                Layout::Single => (DataType::Float32, Some(Encoding::BYTE_STREAM_SPLIT)),
                Layout::Double => (DataType::Float64, Some(Encoding::PLAIN)),
                Layout::RepeatingDouble => (DataType::Float64, None),
                Layout::Long => (DataType::Int64, Some(Encoding::PLAIN)),
            };
            fields.push(Field::new(name, data_type, false));
            if let Some(encoding) = encoding {
                properties = properties
                    .set_column_dictionary_enabled(name.into(), false)
                    .set_column_encoding(name.into(), encoding);
            }
        }
        let schema = Arc::new(Schema::new(fields));
        let (file, factory) = arrow_writer(sink, schema.clone(), properties)?
            .into_serialized_writer()
            .map_err(unwritable)?;
        Ok(Self {
            file,
            factory,
            schema,
        })
    }

    /// Appends a row group for each item, making and encoding them in parallel.
    pub fn write_groups<T: Send>(
        &mut self,
        items: Vec<T>,
        columns: impl Fn(T) -> Vec<Values> + Sync,
    ) -> Result<(), Error> {
        let (first, factory, schema) = (
            self.file.flushed_row_groups().len(),
            &self.factory,
            &self.schema,
        );
        let encode = |(index, item)| {
            let writers = factory
                .create_column_writers(first + index)?
                .into_par_iter()
                .zip(columns(item))
                .zip(&schema.fields()[..]);
            writers
                .map(|((mut writer, Values(array)), field)| {
                    compute_leaves(field, &array)?
                        .iter()
                        .try_for_each(|leaf| writer.write(leaf))?;
                    writer.close()
                })
                .collect::<Result<Vec<_>, _>>()
        };
        let groups: Vec<_> = items.into_par_iter().enumerate().map(encode).collect();
        let append = |chunks: parquet::errors::Result<
            Vec<parquet::arrow::arrow_writer::ArrowColumnChunk>,
        >| {
            let mut group = self.file.next_row_group()?;
            chunks?
                .into_iter()
                .try_for_each(|chunk| chunk.append_to_row_group(&mut group))?;
            group.close().map(drop)
        };
        groups.into_iter().try_for_each(append).map_err(unwritable)
    }

    pub fn write_group(&mut self, columns: Vec<Values>) -> Result<(), Error> {
        self.write_groups(vec![columns], |columns| columns)
    }

    pub fn finish(self) -> Result<W, Error> {
        self.file.into_inner().map_err(unwritable)
    }
}

/// Some consecutive rows of a file.
pub struct Batch(RecordBatch);

fn converted(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, arrow::error::ArrowError> {
    cast_with_options(
        array,
        to,
        &CastOptions {
            safe: false,
            ..Default::default()
        },
    )
}

impl Batch {
    pub fn single_precision_columns(&self) -> impl Iterator<Item = &str> {
        self.0
            .schema_ref()
            .fields()
            .iter()
            .filter(|field| field.data_type() == &DataType::Float32)
            .map(|field| field.name().as_str())
    }

    /// A column's values as `T`. A missing value, or one that `T` cannot hold, is an error.
    pub fn numbers<T: Number>(&self, name: &str) -> Result<ScalarBuffer<T>, Error> {
        let fail =
            |cause: &dyn std::fmt::Display| Error::new(format!("the column `{name}` {cause}"));
        let array = self
            .0
            .column_by_name(name)
            .ok_or_else(|| fail(&"is missing"))?;
        if array.logical_null_count() > 0 {
            return Err(fail(&"has missing values"));
        }
        let plain = if let DataType::Dictionary(_, values) = array.data_type() {
            values
        } else {
            array.data_type()
        };
        if !plain.is_numeric() {
            return Err(fail(&format_args!("holds {plain}, not numbers")));
        }
        let values = converted(array, &T::Arrow::DATA_TYPE)
            .map_err(|error| fail(&format_args!("cannot be read: {error}")))?;
        if T::Arrow::DATA_TYPE.is_integer()
            && !plain.is_integer()
            && self
                .numbers::<f64>(name)?
                .iter()
                .any(|value| value.fract() != 0.0)
        {
            return Err(fail(&"holds fractions, not whole numbers"));
        }
        Ok(values.as_primitive::<T::Arrow>().values().clone())
    }

    /// Columns of other types than numbers and flags become text.
    pub fn table(&self) -> Result<Table, Error> {
        let column = |array: &ArrayRef| -> Result<Column, arrow::error::ArrowError> {
            let whole = array
                .data_type()
                .is_integer()
                .then(|| converted(array, &DataType::Int64).ok())
                .flatten();
            Ok(match (whole, array.data_type()) {
                (Some(whole), _) => {
                    Column::Integer(whole.as_primitive::<Int64Type>().iter().collect())
                }
                (_, DataType::Boolean) => Column::Flag(array.as_boolean().iter().collect()),
                (_, other) if other.is_numeric() && !other.is_integer() => {
                    converted(array, &DataType::Float64)?
                        .as_primitive::<Float64Type>()
                        .iter()
                        .map(|value| value.unwrap_or(f64::NAN))
                        .collect()
                }
                _ => {
                    let (text, nulls) = (
                        ArrayFormatter::try_new(array, &FormatOptions::default())?,
                        array.logical_nulls(),
                    );
                    (0..array.len())
                        .map(|row| {
                            nulls
                                .as_ref()
                                .is_none_or(|nulls| nulls.is_valid(row))
                                .then(|| text.value(row).to_string())
                        })
                        .collect()
                }
            })
        };
        self.0
            .schema()
            .fields()
            .iter()
            .zip(self.0.columns())
            .try_fold(Table::new(), |table, (field, array)| {
                Ok(table.with_column(
                    field.name(),
                    column(array).map_err(|error| {
                        Error::new(format!(
                            "cannot read the column `{}`: {error}",
                            field.name()
                        ))
                    })?,
                ))
            })
    }
}

pub struct Reader {
    path: PathBuf,
    metadata: ArrowReaderMetadata,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let metadata = ArrowReaderMetadata::load(
            &File::open(path).at(path)?,
            ArrowReaderOptions::new().with_skip_arrow_metadata(true),
        );
        Ok(Self {
            path: path.into(),
            metadata: metadata.map_err(|error| unreadable(path, error))?,
        })
    }

    pub fn rows(&self) -> usize {
        self.group_rows().sum()
    }

    /// The number of rows in each row group.
    pub fn group_rows(&self) -> impl Iterator<Item = usize> {
        self.metadata
            .metadata()
            .row_groups()
            .iter()
            .map(|group| group.num_rows().max(0) as usize)
    }

    pub fn names(&self) -> Vec<&str> {
        self.metadata
            .schema()
            .fields()
            .iter()
            .map(|field| field.name().as_str())
            .collect()
    }

    /// The file's columns, without rows.
    pub fn outline(&self) -> Result<Table, Error> {
        Batch(RecordBatch::new_empty(self.metadata.schema().clone())).table()
    }

    /// Streams `columns` of one row group, or of all.
    pub fn batches(
        &self,
        group: Option<usize>,
        columns: &[&str],
    ) -> Result<impl Iterator<Item = Result<Batch, Error>> + use<>, Error> {
        self.batches_of(group, columns, 1 << 15)
    }

    fn batches_of(
        &self,
        group: Option<usize>,
        columns: &[&str],
        rows: usize,
    ) -> Result<impl Iterator<Item = Result<Batch, Error>> + use<>, Error> {
        let (names, path) = (self.names(), self.path.clone());
        let index = |name: &&str| {
            names.iter().position(|known| known == name).ok_or_else(|| {
                Error::new(format!(
                    "the table has no column `{name}`; {}",
                    suggest(name, &names)
                ))
            })
        };
        let mask = ProjectionMask::roots(
            self.metadata.parquet_schema(),
            columns.iter().map(index).collect::<Result<Vec<_>, _>>()?,
        );
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(
            File::open(&path).at(&path)?,
            self.metadata.clone(),
        );
        let builder = builder.with_projection(mask).with_batch_size(rows);
        let batches = if let Some(group) = group {
            builder.with_row_groups(vec![group])
        } else {
            builder
        }
        .build()
        .map_err(|error| unreadable(&path, error))?;
        Ok(batches.map(move |batch| batch.map(Batch).map_err(|error| unreadable(&path, error))))
    }

    /// Streams the file as small tables. There is at least one.
    pub fn tables(&self) -> Result<impl Iterator<Item = Result<Table, Error>> + use<>, Error> {
        let empty = (self.rows() == 0).then(|| self.outline());
        Ok(empty.into_iter().chain(
            self.batches(None, &self.names())?
                .map(|batch| batch?.table()),
        ))
    }

    /// The first `rows` rows.
    pub fn head(&self, rows: usize) -> Result<Table, Error> {
        match self.batches_of(None, &self.names(), rows)?.next() {
            Some(batch) => batch?.table(),
            None => self.outline(),
        }
    }

    pub fn table(&self) -> Result<Table, Error> {
        let mut whole = Table::new();
        self.tables()?
            .try_for_each(|part| part.map(|part| whole.append(part)))?;
        Ok(whole)
    }
}

fn unreadable(path: &Path, error: impl std::fmt::Display) -> Error {
    Error::new(format!(
        "{} cannot be read as Parquet: {error}",
        path.display()
    ))
}
