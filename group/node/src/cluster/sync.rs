//! Keeping a node on the hub's program: a slave of the field bus, or a controller of a pair that was away.

use std::rc::Rc;
use std::time::Duration;

use tautline_api::Refusal;
use tokio::time::sleep;

use super::Transport;
use crate::base::log;
use crate::service::{Call, Digests, Intent, Program, READING, Runtime, digests, set_values};

/// How often the hub looks whether a node has joined or the program has changed.
const WATCH: Duration = Duration::from_millis(50);
/// How long it leaves a node alone after a download has failed.
const RETRY: Duration = Duration::from_secs(5);
/// How long a download may take. A node that is lost ends it sooner.
const DOWNLOADING: Duration = Duration::from_secs(600);

/// Runs on the hub, for one other node.
pub(super) async fn keep_in_step(transport: Rc<dyn Transport>, runtime: Rc<Runtime>, node: usize) {
    let mut done: Option<(u64, u64)> = None;
    let mut last_refusal = None;
    loop {
        sleep(WATCH).await;
        let Ok(session) = runtime.rpc.session(node) else { continue };
        let now = Some((session, runtime.revision.get()));
        if done == now || !transport.may_differ(&runtime, node) {
            continue;
        }
        let mut outcome = send_program(&*transport, &runtime, node).await;
        if outcome.is_ok() && done.is_none_or(|(before, _)| before != session) {
            outcome = transport.joined(&runtime, node, done.is_none()).await;
        }
        match outcome {
            Ok(()) => {
                done = now;
                transport.note(node, None);
            }
            Err(refusal) if refusal == runtime.rpc.silent(node) => {}
            Err(refusal) => {
                transport.note(node, Some(format!("it refused the master's program: {refusal}")));
                if last_refusal.replace(refusal.clone()) != last_refusal {
                    log!(WARN, "`{}` cannot run this node's program: {refusal}", runtime.project().node_name(node));
                }
                sleep(RETRY).await;
            }
        }
    }
}

/// Sends a node the files that it lacks, with the settings that go with them.
async fn send_program(transport: &dyn Transport, runtime: &Runtime, node: usize) -> Result<(), Refusal> {
    let theirs: Digests = runtime.rpc.call(node, Call::Files {}, READING).await?;
    let project = runtime.project();
    if digests(&project) == theirs {
        return Ok(());
    }
    let values = set_values(&project.design, &runtime.params());
    let mut program = Program::of(&project, Intent { values, ..Intent::default() });
    program.texts.retain(|path, _| program.digests.get(path) != theirs.get(path));
    transport.note(node, Some("taking the master's program".into()));
    runtime.rpc.call(node, Call::Download(program), DOWNLOADING).await
}
