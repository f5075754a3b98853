//! Ways to call the binary and to read what it prints.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tautline_api::{Client, ClientError, Refusal, Request};
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_tautline");

/// The binary, to be run from the repository's root.
pub fn command() -> Command {
    let mut command = Command::new(BINARY);
    // With no home, a controller has no state folder but the one that it is given.
    command.env_remove("HOME").env_remove("XDG_STATE_HOME");
    command.current_dir(env!("CARGO_MANIFEST_DIR")).env_remove("TAUTLINE_SOCKET").stdin(Stdio::null());
    command
}

/// Runs the binary with arguments that are separated by spaces.
pub fn tautline(args: &str) -> Outcome {
    Outcome::of(command().args(args.split_whitespace()))
}

#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    /// Its standard output, given that it succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    /// Its message, given that it refused, and that the message has each of these parts.
    #[track_caller]
    pub fn refused(self, parts: &[&str]) -> String {
        assert_eq!(self.status, Some(1), "{}{}", self.stdout, self.stderr);
        for part in parts {
            assert!(self.stderr.contains(part), "`{part}` is not in:\n{}", self.stderr);
        }
        self.stderr
    }

    /// The CSV that it printed.
    #[track_caller]
    pub fn trace(self) -> Trace {
        Trace::parse(&self.ok())
    }
}

/// The columns of a CSV of numbers.
pub struct Trace {
    pub names: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl Trace {
    pub fn parse(csv: &str) -> Self {
        let mut lines = csv.lines().map(|line| line.split(','));
        let names = lines.next().unwrap().map(String::from).collect();
        Self { names, rows: lines.map(|cells| cells.map(|cell| cell.parse().unwrap()).collect()).collect() }
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        self.between(name, 0.0, f64::INFINITY)
    }

    /// A column's values from one time to another, both included. There is at least one.
    #[track_caller]
    pub fn between(&self, name: &str, from: f64, to: f64) -> Vec<f64> {
        let place = self.names.iter().position(|known| known == name).unwrap();
        let values: Vec<f64> =
            self.rows.iter().filter(|row| (from..=to).contains(&row[0])).map(|row| row[place]).collect();
        assert!(!values.is_empty(), "no row from {from} to {to}");
        values
    }

    #[track_caller]
    pub fn at(&self, name: &str, time: f64) -> f64 {
        self.between(name, time, time)[0]
    }
}

/// A folder that is removed afterwards.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder with these files, each a path and a text.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let scratch = Self::new();
        files.iter().for_each(|(path, text)| scratch.write(path, text));
        scratch
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), contents).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    /// The binary, to be run in this folder, with `socket` there as its socket.
    pub fn command(&self, args: &str) -> Command {
        let mut command = command();
        command.env("XDG_STATE_HOME", self.path("states"));
        command.current_dir(self.0.path()).env("TAUTLINE_SOCKET", self.path("socket")).args(args.split_whitespace());
        command
    }

    pub fn tautline(&self, args: &str) -> Outcome {
        Outcome::of(&mut self.command(args))
    }

    /// Starts `tautline run ARGS` here, and waits until it answers.
    pub fn run(&self, args: &str) -> Running {
        Running::start(&mut self.command(&format!("run {args}")), &self.path("socket"))
    }

    /// Makes one request of the controller that runs here.
    #[track_caller]
    pub fn call<R: Request>(&self, request: R) -> Result<R::Reply, Refusal> {
        match Client::connect(&self.path("socket"), Client::TIMEOUT).and_then(|mut client| client.call(&request)) {
            Err(ClientError::Refused(refusal)) => Err(refusal),
            reply => Ok(reply.unwrap()),
        }
    }

    /// A project of one program, `line`, scanned every 10 ms, with more lines for its manifest.
    pub fn project(program: &str, manifest: &str) -> Self {
        let task = "task = [{ name = 'line', period = '10ms', programs = ['line.fbd'] }]";
        Self::with(&[("line.fbd", program), ("project.toml", &format!("format = 1\n{task}\n{manifest}"))])
    }

    /// A tag's value in the controller that runs here.
    #[track_caller]
    pub fn get(&self, tag: &str) -> f64 {
        self.tautline(&format!("get {tag}")).ok().trim().parse().unwrap()
    }
}

/// A scratch folder that holds what a folder of the repository does.
pub fn copy_of(folder: &str) -> Scratch {
    let (here, from) = (Scratch::new(), format!("{}/{folder}/.", env!("CARGO_MANIFEST_DIR")));
    Outcome::of(Command::new("cp").args(["-r", &from]).arg(here.path(""))).ok();
    here
}

/// A controller's process. It is killed when dropped.
pub struct Running(pub Child);

impl Running {
    pub fn start(run: &mut Command, socket: &Path) -> Self {
        let mut running = Self(run.stderr(Stdio::piped()).spawn().unwrap());
        wait_until("the controller answers", || {
            if running.0.try_wait().unwrap().is_some() {
                panic!("the controller ended: {}", std::io::read_to_string(running.0.stderr.take().unwrap()).unwrap());
            }
            Client::connect(socket, Client::TIMEOUT).is_ok()
        });
        running
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    /// Sends a signal, and waits for the process to end.
    pub fn stop(mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.0.wait().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Waits for something that should happen soon, for long enough that a busy machine does not fail the test.
#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A port on the loopback interface that nothing listens on.
pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// The names of the folders of `configs/` that are projects.
pub fn templates() -> Vec<String> {
    let folders = Path::new(env!("CARGO_MANIFEST_DIR")).join("configs").read_dir().unwrap().map(|entry| entry.unwrap());
    let projects = folders.filter(|folder| folder.path().join("project.toml").exists());
    projects.map(|folder| folder.file_name().into_string().unwrap()).collect()
}
