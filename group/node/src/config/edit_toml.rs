//! Changing a TOML file without disturbing its comments or its layout.

use toml_edit::{Entry, Item, TableLike, Value};

use crate::base::same_name;

/// The entry for a key, in whichever letter case the table has it.
pub(crate) fn entry<'a>(table: &'a mut dyn TableLike, key: &str) -> Entry<'a> {
    let spelling = table.iter().map(|(own, _)| own).find(|own| same_name(own, key)).unwrap_or(key).to_owned();
    table.entry(&spelling)
}

/// Gives a key a value, keeping the spaces and the comment around the former one.
pub(crate) fn set(table: &mut dyn TableLike, key: &str, mut value: Value) {
    let item = entry(table, key).or_insert(Item::None);
    if let Some(former) = item.as_value() {
        *value.decor_mut() = former.decor().clone();
    }
    *item = Item::Value(value);
}

/// A number with the very digits given, or else a string.
pub(crate) fn number_or_text(text: &str) -> Value {
    text.parse().ok().filter(|value: &Value| value.is_integer() || value.is_float()).unwrap_or_else(|| text.into())
}

/// The tables of a list, whether it is written as `[[key]]` or as `key = [{ }, { }]`.
pub(crate) fn tables(list: &mut Item) -> Vec<&mut dyn TableLike> {
    match list {
        Item::ArrayOfTables(tables) => tables.iter_mut().map(|table| table as &mut dyn TableLike).collect(),
        Item::Value(Value::Array(values)) => {
            values.iter_mut().filter_map(Value::as_inline_table_mut).map(|table| table as &mut dyn TableLike).collect()
        }
        _ => Vec::new(),
    }
}

/// Adds an empty table to such a list, and gives its place.
pub(crate) fn push_table(list: &mut Item) -> usize {
    let place = tables(list).len();
    match list {
        Item::ArrayOfTables(tables) => tables.push(toml_edit::Table::new()),
        Item::Value(Value::Array(values)) => values.push(toml_edit::InlineTable::new()),
        _ => {}
    }
    place
}

pub(crate) fn remove_table(list: &mut Item, place: usize) {
    match list {
        Item::ArrayOfTables(tables) => drop(tables.remove(place)),
        Item::Value(Value::Array(values)) => drop(values.remove(place)),
        _ => {}
    }
}

pub(crate) fn remove(table: &mut dyn TableLike, key: &str) {
    if let Entry::Occupied(entry) = entry(table, key) {
        entry.remove();
    }
}

/// A key's value, in whichever letter case the table has the key.
pub(crate) fn get<'a>(table: &'a dyn TableLike, key: &str) -> Option<&'a Item> {
    table.iter().find(|(own, _)| same_name(own, key)).map(|(_, value)| value)
}

pub(crate) fn text(table: &dyn TableLike, key: &str) -> Option<String> {
    get(table, key)?.as_str().map(String::from)
}

/// The `[[drive]]` entries of a manifest.
pub(crate) fn drives(manifest: &mut toml_edit::DocumentMut) -> Vec<&mut dyn TableLike> {
    tables(entry(manifest.as_table_mut(), "drive").or_insert(Item::None))
}
