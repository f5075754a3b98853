//! A simulated controller in a process of its own, which ends with this one.

use std::io::{Read, Seek};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use anyhow::{Result, bail};
use rustix::process::{Pid, Signal, kill_process};

pub struct Simulated(Child);

impl Simulated {
    /// Starts `tautline run --sim`, and returns once it answers at `socket`. `what` names it in an error, and `more`
    /// may add arguments.
    pub fn start(what: &str, project: &Path, socket: &Path, more: impl FnOnce(&mut Command)) -> Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        let mut log = tempfile::tempfile()?;
        command.arg("run").arg(project).args(["--sim", "--with-parent", "--socket"]).arg(socket);
        more(&mut command);
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(log.try_clone()?).process_group(0);
        let mut controller = Self(command.spawn()?);
        while UnixStream::connect(socket).is_err() {
            if let Some(end) = controller.0.try_wait()? {
                let mut output = String::new();
                log.rewind().and_then(|()| log.read_to_string(&mut output))?;
                let why = if output.is_empty() { end.to_string() } else { output };
                bail!("{what} did not start:\n{}", why.trim_end());
            }
            thread::sleep(Duration::from_millis(10));
        }
        Ok(controller)
    }
}

impl Drop for Simulated {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            let _ = kill_process(Pid::from_child(&self.0), Signal::TERM);
            let _ = self.0.wait();
        }
    }
}
