//! Finding tags by their names.

use tautline_api::{List, TagInfo};

use super::{Model, ONCE};

impl Model {
    /// The tags that match, with the best first, and how many there are in all.
    ///
    /// The tags directly in each program have a query of their own. Otherwise the many tags inside the first program's
    /// blocks could fill the reply.
    pub fn find_tags(&self, list: List) -> Result<(Vec<TagInfo>, usize), String> {
        let search = list.search.to_lowercase();
        let shallow = self.query(List { depth: Some(1), ..list.clone() }, ONCE);
        let all = self.query(list, ONCE);
        // Both queries are made before either can fail, so that they are sent together.
        let (shallow, all) = (shallow?, all?);
        let deep = all.tags.iter().filter(|tag| tag.name.matches('.').count() > 1);
        let mut tags: Vec<TagInfo> = shallow.tags.iter().chain(deep).cloned().collect();
        tags.sort_by_cached_key(|tag| {
            let name = tag.name.to_lowercase();
            (name != search, !name.contains(&search), name.starts_with("plant."), name.matches('.').count())
        });
        Ok((tags, all.total))
    }

    /// The permissives of a button `X.start` are the tags `X.permit_...`. This describes those that are false.
    pub fn missing_permissives(&self, tag: &str) -> Vec<String> {
        let tag = tag.to_lowercase();
        let Some(owner) = tag.strip_suffix("start").filter(|owner| owner.is_empty() || owner.ends_with('.')) else {
            return Vec::new();
        };
        let list =
            List { prefix: format!("{owner}permit_"), depth: Some(owner.matches('.').count()), ..List::default() };
        let permissives = self.query(list, ONCE).unwrap_or_default();
        let missing = permissives.tags.iter().filter(|info| self.value(&info.name) == Some(0.0));
        missing
            .map(|info| {
                if info.description.is_empty() { &info.name } else { &info.description }.trim_end_matches('.').into()
            })
            .collect()
    }
}
