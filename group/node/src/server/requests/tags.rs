//! The requests about tags: list, describe, get, set and hold.

use std::ops::ControlFlow;

use tautline_api::{
    Decimal, Describe, Descriptions, Get, Hold, HoldToRun, HoldToRunTags, Kind, Lease, List, Listing, MAX_TAGS, Reason,
    Refusal, Renew, Renewed, Role, Set, TagInfo, TagValue, Taken, Values,
};
use tautline_fbd::design::TagKind;

use crate::base::{fold, parse_number, same_name, show_number};
use crate::server::{Context, Handler, Handlers, role_to_set};
use crate::service::{Route, Runtime, hold_under_lease};

inventory::submit!(Handlers(|| vec![
    Handler::read(list),
    Handler::read(describe),
    Handler::read(get),
    Handler::read(hold_to_run),
    Handler::change(Role::Operator, set),
    Handler::change(Role::Operator, hold).on(Route::Hub),
    Handler::change(Role::Operator, renew).on(Route::Hub),
]));

fn at_most(count: usize) -> Result<(), Refusal> {
    let refusal = || Refusal::new(Reason::TooLarge, format!("name at most {MAX_TAGS} tags at a time"));
    if count > MAX_TAGS { Err(refusal()) } else { Ok(()) }
}

/// Describes a tag as someone of this role sees it.
fn tag_info(runtime: &Runtime, role: Role, name: &str) -> Option<TagInfo> {
    let design = &runtime.project().design;
    let describe = |name: &str| runtime.read(|_, snapshot| design.describe(name, &snapshot.values).ok());
    let info = design.knows(name).then(|| describe(name))??;
    let decimal = |number| Decimal(show_number(number));
    let info = TagInfo {
        name: name.into(),
        kind: match info.kind {
            TagKind::Output => Kind::Output,
            TagKind::Input => Kind::Input,
            TagKind::Channel => Kind::Channel,
            TagKind::Parameter => Kind::Parameter,
            TagKind::Setpoint => Kind::Setpoint,
            TagKind::Switch => Kind::Switch,
            TagKind::Button => Kind::Button,
        },
        block: info.block_type.or_else(|| describe(name.rsplit_once('.')?.0)?.block_type).unwrap_or_default(),
        unit: info.unit,
        description: info.description,
        min: info.min.map(decimal),
        max: info.max.map(decimal),
        settable: info.settable,
    };
    Some(TagInfo { settable: info.settable && role >= role_to_set(&info), ..info })
}

/// Whether it takes an engineer to set a tag. One that nobody can set is left to be refused for that.
pub(super) fn is_for_engineers(runtime: &Runtime, tag: &str) -> bool {
    tag_info(runtime, Role::Engineer, tag).is_some_and(|info| info.settable && role_to_set(&info) == Role::Engineer)
}

pub(super) fn is_same_value(a: &TagValue, b: &TagValue) -> bool {
    let is_same_number = parse_number(&a.value.0).is_some_and(|number| Some(number) == parse_number(&b.value.0));
    same_name(&a.tag, &b.tag) && (is_same_number || same_name(&a.value.0, &b.value.0))
}

/// Refuses values that the caller's role may not set. An operator may give a parameter the value that a recipe gives
/// it, as an engineer has put that there.
pub(super) fn check_role(cx: &Context, values: &[TagValue]) -> Result<(), Refusal> {
    let project = cx.runtime.project();
    let in_a_recipe = |value| project.recipes.iter().flat_map(|it| &it.values).any(|known| is_same_value(known, value));
    let mut others = values.iter().filter(|value| cx.role < Role::Engineer && !in_a_recipe(value));
    let denied = others.find(|value| is_for_engineers(&cx.runtime, &value.tag));
    denied.map_or(Ok(()), |value| cx.require(Role::Engineer, &format!("setting `{}`", value.tag)))
}

/// A search describes every tag, so it pauses often: the other clients must not take the controller for stale.
async fn list(cx: &Context<'_>, list: List) -> Result<Listing, Refusal> {
    let prefix = fold(&list.prefix);
    let mut names = Vec::new();
    cx.runtime.project().design.each_tag(|name| {
        // Describing costs far more than naming, so the filters on the name come first.
        if fold(name).starts_with(&*prefix) && list.depth.is_none_or(|depth| name.matches('.').count() <= depth) {
            names.push(name.to_owned());
        }
        ControlFlow::Continue(())
    });
    let mut listing = Listing::default();
    for names in names.chunks(100) {
        let limit = Some(list.limit.unwrap_or(MAX_TAGS).min(MAX_TAGS) - listing.tags.len());
        let rest = List { offset: list.offset.saturating_sub(listing.total), limit, ..list.clone() };
        let part = rest.select(names.iter().filter_map(|name| tag_info(&cx.runtime, cx.role, name)));
        listing.total += part.total;
        listing.tags.extend(part.tags);
        tokio::task::yield_now().await;
    }
    Ok(listing)
}

async fn describe(cx: &Context<'_>, Describe { tags }: Describe) -> Result<Descriptions, Refusal> {
    at_most(tags.len())?;
    Ok(Descriptions { tags: tags.iter().map(|name| tag_info(&cx.runtime, cx.role, name)).collect() })
}

async fn get(cx: &Context<'_>, Get { tags }: Get) -> Result<Values, Refusal> {
    at_most(tags.len())?;
    Ok(cx.tags.get(&tags).await)
}

async fn set(cx: &Context<'_>, set: Set) -> Result<Taken, Refusal> {
    at_most(set.values.len())?;
    check_role(cx, &set.values)?;
    cx.skip_audit();
    cx.tags.write(&set, cx.user).await
}

async fn hold_to_run(cx: &Context<'_>, _: HoldToRun) -> Result<HoldToRunTags, Refusal> {
    let switches = cx.runtime.project().design.hold_to_run_switches();
    Ok(HoldToRunTags { tags: switches.into_iter().map(|(tag, _)| tag).collect() })
}

async fn hold(cx: &Context<'_>, Hold { tag }: Hold) -> Result<Lease, Refusal> {
    cx.skip_audit();
    hold_under_lease(&cx.tags, &tag, cx.user).await
}

async fn renew(cx: &Context<'_>, Renew { lease }: Renew) -> Result<Renewed, Refusal> {
    cx.skip_audit();
    Ok(Renewed { held: cx.tags.leases.renew(lease) })
}
