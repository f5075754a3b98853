//! Tags that belong to the node and not to a program.

/// A tag that the node itself writes, such as an alarm's state. Programs read it like any other.
#[derive(Clone, Debug)]
pub struct StatusTag {
    /// The whole tag, with its dots. A tag of a program that has the same name hides it.
    pub name: String,
    /// What the console and `describe` say of it.
    pub description: String,
}
