//! The requests about what has been recorded.

use tautline_api::{Events, History, Recorded, Refusal, Request};

use crate::server::{Context, Handler, Handlers};
use crate::service::Route;
use crate::storage::history::{Answer, Archive};

inventory::submit!(Handlers(|| vec![
    Handler::read(async |cx, query: Events| cx.audit.events(query).await),
    Handler::read(async |cx, query| look_up(cx, query, Archive::recorded).await).on(Route::Controller),
    Handler::read(async |cx, query| look_up(cx, query, Archive::history).await).on(Route::Controller),
    Handler::read(async |cx, query| look_up(cx, query, Archive::captures).await).on(Route::Controller),
    Handler::read(async |cx, query| look_up(cx, query, Archive::capture).await).on(Route::Controller),
]));

/// Answers a request from the history, once all that has been recorded is in it.
async fn look_up<R>(cx: &Context<'_>, query: R, answer: Answer<R>) -> Result<R::Reply, Refusal>
where
    R: Request<Reply: Send> + Send + 'static,
{
    cx.runtime.collect_history();
    let about_values = [History::NAME, Recorded::NAME].contains(&R::NAME);
    cx.runtime.history.writer.ask(about_values, move |archive| answer(archive, &query)).await
}
