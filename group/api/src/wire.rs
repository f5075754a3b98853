//! How messages travel: one JSON object a line, a request and then its reply.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};

/// The protocol's version. It rises only when a message changes its meaning, and not for new requests or fields.
pub const PROTOCOL: u32 = 1;
/// The longest request that a controller reads, with its line feed.
pub const MAX_REQUEST_BYTES: usize = 4 << 20;
/// The longest reply that a controller sends, with its line feed.
pub const MAX_REPLY_BYTES: usize = 32 << 20;
/// Each word of a search is looked for in each tag or event, so a long one would hold up the other clients.
const MAX_SEARCH_CHARS: usize = 200;

/// Reads the `search` field of a request, and refuses one that is longer than [`MAX_SEARCH_CHARS`].
pub(crate) fn deserialize_search<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let words = String::deserialize(deserializer)?;
    if words.chars().nth(MAX_SEARCH_CHARS).is_some() {
        return Err(D::Error::custom(format!("a search is at most {MAX_SEARCH_CHARS} characters")));
    }
    Ok(words)
}

/// A message to the controller. Its fields stand beside `"request": NAME` in one object.
pub trait Request: Serialize + DeserializeOwned {
    /// The value of the `request` field, by which the controller tells requests apart.
    const NAME: &'static str;
    /// What the controller sends back under `"ok"` when it does not refuse the request.
    type Reply: Serialize + DeserializeOwned;
}

/// Why a request was refused, for programs to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    /// The line is not JSON, or a field is missing or of the wrong type.
    Malformed,
    /// The request or its reply is over a limit on size.
    TooLarge,
    /// The controller has no request of this name, perhaps because it is of an earlier release.
    UnknownRequest,
    /// The request names a tag that the project does not have.
    UnknownTag,
    /// The tag exists but cannot be set, as when the program works out its value.
    NotSettable,
    /// The value is not a number, or is one that the tag does not allow.
    BadValue,
    /// The caller's role does not allow it.
    Forbidden,
    /// The controller could not take the request just now. It may be sent again.
    Busy,
    /// Any other cause, including those that a later controller knows and this client does not.
    #[serde(other)]
    Failed,
}

/// The reply to a request that the controller did not carry out. Such a request has changed nothing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    /// The kind of refusal, for a program to act on.
    pub reason: Reason,
    /// A message for the user that says what is wrong and how to mend it.
    pub message: String,
}

impl Refusal {
    /// Makes a refusal whose `message` is shown to the user as it is.
    pub fn new(reason: Reason, message: impl Into<String>) -> Self {
        Self { reason, message: message.into() }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome<T> {
    Ok(T),
    Error(Refusal),
}

pub(crate) fn request_line<R: Request>(body: &R) -> serde_json::Result<Vec<u8>> {
    #[derive(Serialize)]
    struct Named<'a, R> {
        request: &'static str,
        #[serde(flatten)]
        body: &'a R,
    }
    let mut line = serde_json::to_vec(&Named { request: R::NAME, body })?;
    line.push(b'\n');
    Ok(line)
}

/// The line that answers a request. A reply over [`MAX_REPLY_BYTES`] becomes a refusal.
pub fn reply_line<T: Serialize>(reply: Result<T, Refusal>) -> Vec<u8> {
    match serde_json::to_vec(&reply.map_or_else(Outcome::Error, Outcome::Ok)) {
        Ok(mut line) if line.len() < MAX_REPLY_BYTES => {
            line.push(b'\n');
            line
        }
        Ok(_) => Refusal::new(Reason::TooLarge, "the reply would be over 32 MiB: ask for less at a time").line(),
        Err(error) => Refusal::new(Reason::Failed, format!("the reply could not be written: {error}")).line(),
    }
}

/// The refusal in a line from [`reply_line`], if that is what it holds.
pub fn refusal_in(line: &[u8]) -> Option<Refusal> {
    match line.starts_with(br#"{"error""#).then(|| serde_json::from_slice(line))? {
        Ok(Outcome::<()>::Error(refusal)) => Some(refusal),
        _ => None,
    }
}

impl Refusal {
    /// The line that answers any request with this refusal.
    pub fn line(self) -> Vec<u8> {
        reply_line::<()>(Err(self))
    }
}

/// A request as a server receives it: match on [`Incoming::name`], then take its [`Incoming::body`].
#[derive(Debug)]
pub struct Incoming {
    name: String,
    object: serde_json::Value,
}

impl std::fmt::Display for Incoming {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.object.fmt(f)
    }
}

impl Incoming {
    /// Reads one line from a client. It is refused as malformed unless it is a JSON object that names a request.
    pub fn parse(line: &[u8]) -> Result<Self, Refusal> {
        let malformed = |what: &str| {
            Refusal::new(Reason::Malformed, format!(r#"{what}: send one object a line, such as {{"request":"hello"}}"#))
        };
        let object: serde_json::Value =
            serde_json::from_slice(line).map_err(|error| malformed(&format!("not JSON ({error})")))?;
        let name = object.get("request").and_then(|name| name.as_str()).ok_or_else(|| malformed("no request named"))?;
        Ok(Self { name: name.to_owned(), object })
    }

    /// The value of the `request` field, to compare with each [`Request::NAME`].
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Reads the fields as those of the request `R`, ignoring any that `R` does not have. It does not check the name.
    pub fn body<R: Request>(&self) -> Result<R, Refusal> {
        R::deserialize(&self.object)
            .map_err(|error| Refusal::new(Reason::Malformed, format!("in the request `{}`: {error}", self.name)))
    }

    /// Passes the request's body to `handle`, and returns the line to send back.
    pub fn answer<R: Request>(&self, handle: impl FnOnce(R) -> Result<R::Reply, Refusal>) -> Vec<u8> {
        reply_line(self.body().and_then(handle))
    }

    /// The refusal for a name that the server does not know.
    pub fn unknown(&self) -> Refusal {
        let (name, version) = (&self.name, env!("CARGO_PKG_VERSION"));
        Refusal::new(Reason::UnknownRequest, format!("this controller (tautline {version}) has no request `{name}`"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Get, Hello, Kind, TagInfo};

    #[test]
    fn a_request_is_one_flat_object_on_one_line() {
        let line = request_line(&Get { tags: vec!["a\nb".into()] }).unwrap();
        assert_eq!(line, b"{\"request\":\"get\",\"tags\":[\"a\\nb\"]}\n");
        assert_eq!(request_line(&Hello {}).unwrap(), b"{\"request\":\"hello\"}\n");
    }

    #[test]
    fn fields_and_kinds_of_a_later_version_are_tolerated() {
        let incoming = Incoming::parse(br#"{"request":"get","tags":["x"],"later":1}"#).unwrap();
        assert_eq!(incoming.body::<Get>().unwrap().tags, ["x"]);
        let tag: TagInfo = serde_json::from_str(r#"{"name":"x","kind":"later","more":[]}"#).unwrap();
        assert_eq!(tag.kind, Kind::Other);
        let refusal: Refusal = serde_json::from_str(r#"{"reason":"later","message":"no"}"#).unwrap();
        assert_eq!(refusal.reason, Reason::Failed);
    }

    #[test]
    fn what_is_no_request_is_refused_with_the_cause() {
        for line in ["", "get x", "[1]", r#"{"tags":[]}"#] {
            assert_eq!(Incoming::parse(line.as_bytes()).unwrap_err().reason, Reason::Malformed, "{line}");
        }
        let refusal = Incoming::parse(br#"{"request":"get"}"#).unwrap().body::<Get>().unwrap_err();
        assert_eq!(refusal.message, "in the request `get`: missing field `tags`");
    }
}
