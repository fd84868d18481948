//! Columns as blocks of bytes, which NumPy takes and gives as they are.

use abmc::{Column, ColumnValues, Columns, Table, Value, ValueType};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

const TYPES: [(&str, ValueType); 5] = [
    ("int", ValueType::Int),
    ("float", ValueType::Float),
    ("bool", ValueType::Bool),
    ("date", ValueType::Date),
    ("text", ValueType::Text),
];

/// Its name, its type, 8 bytes for each value, a byte for each if some may be missing, and the
/// labels of its texts.
pub type Packed<'p> =
    (String, &'static str, Bound<'p, PyByteArray>, Option<Bound<'p, PyByteArray>>, Vec<String>);

pub fn pack<'p>(python: Python<'p>, values: &ColumnValues) -> PyResult<Packed<'p>> {
    let words = PyByteArray::new_with(python, 8 * values.words.len(), |bytes| {
        let places = bytes.as_chunks_mut().0.iter_mut();
        places.zip(&values.words).for_each(|(place, word)| *place = word.to_ne_bytes());
        Ok(())
    })?;
    let missing: Vec<_> = values.missing.iter().map(|&is_missing| u8::from(is_missing)).collect();
    let missing = values.column.is_optional.then(|| PyByteArray::new(python, &missing));
    let ty = TYPES.iter().find(|(_, ty)| *ty == values.column.ty).map_or("text", |(name, _)| name);
    Ok((values.column.name.clone(), ty, words, missing, values.labels().map(Into::into).collect()))
}

/// By the tables' names.
pub fn pack_all<'p>(
    python: Python<'p>,
    tables: &[Table],
    rows: &Columns,
) -> PyResult<Vec<(String, Vec<Packed<'p>>)>> {
    let table = |(index, table): (usize, &Table)| {
        let columns = rows.table(index).iter().map(|values| pack(python, values));
        Ok((table.name.clone(), columns.collect::<PyResult<_>>()?))
    };
    tables.iter().enumerate().map(table).collect()
}

/// The same parts, on their way in.
type Given = (String, String, Vec<u8>, Vec<u8>, Vec<String>);

#[pyfunction]
pub fn as_parquet(python: Python, columns: Vec<Given>) -> PyResult<Vec<u8>> {
    let unpack = |(name, ty, words, missing, labels): Given| {
        let (_, ty) = TYPES.into_iter().find(|(known, _)| *known == ty)?;
        let mut column = Column::new(&name, ty);
        column.is_optional = true;
        column.variants = labels.into_iter().map(Into::into).collect();
        let mut values = ColumnValues::new(column);
        values.words = words.as_chunks().0.iter().copied().map(i64::from_ne_bytes).collect();
        values.missing = missing.into_iter().map(|byte| byte != 0).collect();
        Some(values)
    };
    let table = columns.into_iter().map(unpack).collect::<Option<_>>();
    let table = table.ok_or_else(|| PyValueError::new_err("a column has no known type"))?;
    Ok(python.detach(|| abmc::as_parquet(table))?)
}

pub fn to_python<'p>(python: Python<'p>, value: &Value) -> PyResult<Bound<'p, PyAny>> {
    use pyo3::IntoPyObjectExt;
    match value {
        Value::Missing => python.None().into_bound_py_any(python),
        Value::Int(number) => number.into_bound_py_any(python),
        Value::Float(number) => number.into_bound_py_any(python),
        Value::Bool(truth) => truth.into_bound_py_any(python),
        Value::Date(date) => {
            let class = python.import("datetime")?.getattr("date")?;
            class.call_method1("fromisoformat", (date.to_string(),))
        }
        _ => value.to_string().into_bound_py_any(python),
    }
}
