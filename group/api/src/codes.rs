//! The words for a coded value, from its tag's description.

/// Reads the codes and their names from a tag's description, such as `State: 0 stopped, 1 running`.
///
/// The result is empty unless the description lists at least two codes, since a single one is more likely to be prose.
pub fn states(text: &str) -> Vec<(i64, &str)> {
    let list = text.split_once(':').map_or(text, |(_, list)| list);
    let list = list.split(". ").next().unwrap_or(list);
    let codes: Option<Vec<_>> = list
        .split(',')
        .map(|item| {
            item.trim().split_once(' ').and_then(|(code, name)| Some((code.parse().ok()?, name.trim_end_matches('.'))))
        })
        .collect();
    codes.filter(|codes| codes.len() > 1).unwrap_or_default()
}

/// The name that a tag's description gives to this value, or `None` if it lists no such code. See [`states`].
pub fn state_name(text: &str, value: f64) -> Option<&str> {
    states(text).into_iter().find(|&(code, _)| code as f64 == value).map(|(_, name)| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_are_read_from_a_list_and_not_from_prose() {
        assert_eq!(states("State: 0 stopped, 1 building tension."), [(0, "stopped"), (1, "building tension")]);
        assert_eq!(states("Trips after: 2 s of overload"), []);
        assert_eq!(states("1 when pressed, and 0 otherwise"), []);
    }
}
