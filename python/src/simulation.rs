//! One run, with its rows so far.

use std::io;
use std::path::PathBuf;

use abmc::{Checkpoint, ColumnValues, Columns, Error, History, Progress, Setup, Sink, Value};
use pyo3::prelude::*;

use crate::errors::{explained, raise};
use crate::model::{Given, Model};
use crate::tables::{Packed, pack, pack_all, to_python};
use crate::watching::{Noticeboard, watch};

/// The mutex is never locked, since PyO3 lends it to one caller at a time.
#[pyclass(module = "abmc._native")]
pub struct Simulation(std::sync::Mutex<Running>);

struct Running {
    simulation: abmc::Simulation,
    rows: Columns,
}

struct Listening<'a> {
    rows: &'a mut Columns,
    board: &'a Noticeboard,
    until: Option<f64>,
}

impl Sink for Listening<'_> {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.rows.row(table, cells)
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.board.open().prints.push(text.to_owned());
        Ok(())
    }

    fn progress(&mut self, progress: Progress) {
        self.board.open().progress = Some((progress.time, self.until));
    }
}

impl Simulation {
    fn begin(
        listener: &Bound<PyAny>,
        mut setup: Setup,
        begin: impl FnOnce(Setup, &Noticeboard) -> Result<Running, Error> + Send,
    ) -> PyResult<Self> {
        let cancellation = abmc::Cancellation::default();
        setup.cancellation = cancellation.clone();
        Ok(Self(watch(listener, &cancellation, |board| begin(setup, board))?.into()))
    }

    fn running(&mut self) -> &mut Running {
        self.0.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    fn with<T: Send>(
        &mut self,
        python: Python,
        work: impl FnOnce(&mut Running) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let running = self.running();
        python.detach(|| work(running)).map_err(raise)
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(
        model: &Model,
        options: Given,
        draws: bool,
        may_be_saved: bool,
        listener: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let model = model.get()?;
        let mut setup = Setup::from(options.options()?);
        setup.draws = draws;
        setup.history = if may_be_saved { History::Kept } else { History::Dropped };
        Self::begin(listener, setup, |setup, board| {
            let mut rows = Columns::new(model.tables());
            let sink = &mut Listening { rows: &mut rows, board, until: None };
            Ok(Running { simulation: abmc::Simulation::start(model, setup, sink)?, rows })
        })
    }

    #[staticmethod]
    fn resume(
        path: PathBuf,
        settings: Vec<(String, String)>,
        options: Given,
        listener: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let mut setup = Setup::from(options.options()?);
        setup.draws = true;
        Self::begin(listener, setup, |setup, board| {
            let checkpoint = Checkpoint::open(path)?;
            let source = checkpoint.source().clone();
            let source = settings.into_iter().fold(source, |it, (name, value)| it.set(name, value));
            let model = abmc::Model::compile(source)?;
            let mut rows = Columns::new(model.tables());
            let sink = &mut Listening { rows: &mut rows, board, until: None };
            let simulation = abmc::Simulation::restore(&model, &checkpoint, setup, sink)?;
            Ok(Running { simulation, rows })
        })
    }

    /// Without a time, it goes to the end and writes the `at end` records.
    fn advance(&mut self, time: Option<f64>, listener: &Bound<PyAny>) -> PyResult<()> {
        let Running { simulation, rows } = self.running();
        watch(listener, &simulation.cancellation(), |board| {
            let sink = &mut Listening { rows, board, until: time.or(simulation.until()) };
            match time {
                Some(time) => simulation.advance(time, sink).map(drop),
                None => simulation.finish(sink).map(drop),
            }
        })
    }

    fn branch(&mut self, python: Python, model: &Model) -> PyResult<Self> {
        let model = model.get()?;
        self.with(python, |Running { simulation, rows }| {
            Ok(Self(
                Running { simulation: simulation.branch_as(model)?, rows: rows.clone() }.into(),
            ))
        })
    }

    fn save(&mut self, python: Python, path: PathBuf) -> PyResult<()> {
        self.with(python, |it| it.simulation.save(path))
    }

    fn model(&mut self) -> Model {
        self.running().simulation.model().clone().into()
    }

    fn time(&mut self) -> f64 {
        self.running().simulation.time()
    }

    fn has_ended(&mut self) -> bool {
        self.running().simulation.has_ended()
    }

    fn warnings(&mut self) -> Vec<String> {
        self.running().simulation.warnings().iter().map(explained).collect()
    }

    /// As JSON.
    fn figures(&mut self, python: Python) -> PyResult<String> {
        self.with(python, |it| it.simulation.figures())
    }

    fn page(&mut self, python: Python) -> PyResult<String> {
        self.with(python, |Running { simulation, rows }| simulation.page(rows))
    }

    fn tables<'p>(&mut self, python: Python<'p>) -> PyResult<Vec<(String, Vec<Packed<'p>>)>> {
        let Running { simulation, rows } = self.running();
        pack_all(python, simulation.model().tables(), rows)
    }

    fn read<'p>(&mut self, python: Python<'p>, kind: &str) -> PyResult<Vec<Packed<'p>>> {
        let columns = self.with(python, |it| it.simulation.read(kind))?;
        columns.into_iter().map(|column| pack(python, &ColumnValues::try_from(column)?)).collect()
    }

    fn variables<'p>(&mut self, python: Python<'p>) -> PyResult<Vec<(String, Bound<'p, PyAny>)>> {
        let variables = self.with(python, |it| it.simulation.variables())?;
        variables.into_iter().map(|(name, value)| Ok((name, to_python(python, &value)?))).collect()
    }
}
