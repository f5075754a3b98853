//! The keys and the `:` commands that work in every view, and the help that lists them.

use tautline_api::Role;

use crate::dialogs::{Edit, Faceplate, Prompt, Suggest, Text, confirm_limits};
use crate::model::Model;
use crate::view::Action;
use crate::views;

/// A view that a key or a `:` command opens.
struct Screen {
    key: char,
    name: &'static str,
    help: &'static str,
    open: fn(&Model) -> Action,
}

const fn screen(key: char, name: &'static str, help: &'static str, open: fn(&Model) -> Action) -> Screen {
    Screen { key, name, help, open }
}

const SCREENS: &[Screen] = &[
    screen('a', "alarms", "Acknowledge and shelve", |_| Action::open(views::Alarms::default())),
    screen('h', "history", "Past alarms, and who changed what", |_| Action::open(views::Events::default())),
    screen('t', "trends", "Zoom, pan, freeze, cursor", |_| Action::Trend(Vec::new())),
    screen('o', "scope", "Every scan around a trip", |_| Action::open(views::Captures::default())),
    screen('d', "drives", "A sortable table", |_| Action::open(views::Drives::default())),
    screen('r', "recipes", "Apply and store", |_| Action::open(views::Recipes::default())),
    screen('/', "tags", "Find any tag", |_| Action::open(views::Tags::searching(""))),
    screen('b', "blocks", "The running program as a diagram", |_| Action::open(views::Blocks::default())),
    screen('i', "io", "Cards and channels", |_| Action::open(views::Io::default())),
    screen('m', "timing", "Scan times, overruns, saturations", |_| Action::open(views::Timing::default())),
    screen('c', "charts", "Active steps, and power in ladder", |_| Action::open(views::Sequences::default())),
    screen('f', "fieldbus", "Nodes and their error counts", |_| Action::open(views::Nodes::default())),
    screen('s', "standby", "Roles, faults and switch-over", |_| Action::open(views::Standby::default())),
    screen('g', "lines", "All lines on the MQTT broker", |_| Action::open(views::Lines::default())),
];

/// Each command's name, its arguments and its help.
const COMMANDS: &[(&str, &str, &str)] = &[
    ("set", "TAG VALUE", "Change a setpoint or a parameter"),
    ("show", "TAG", "Open the faceplate of a block or a drive"),
    ("trend", "TAG...", "Add pens to the trends"),
    ("limits", "TAG LOW HIGH", "Set alarm limits; - for none"),
    ("page", "NAME", "Go to a page"),
    ("edit", "NAME", "Edit a page, or start a new one"),
    ("quit", "", "Leave; the controller runs on"),
];

/// What a key does when the topmost view has no use for it.
pub fn key(model: &Model, key: char) -> Action {
    match key {
        'q' => Action::Quit,
        '?' => help(),
        ':' => {
            let commands = COMMANDS.iter().map(|(name, arguments, help)| (*name, format!("{arguments}  {help}")));
            let screens = SCREENS.iter().map(|screen| (screen.name, screen.help.to_owned()));
            let words = commands.chain(screens).map(|(name, help)| (name.to_owned(), help.trim().to_owned()));
            Action::open(Prompt::new("Command", "", run).with_suggestions(Suggest::Commands(words.collect())))
        }
        _ => SCREENS.iter().find(|screen| screen.key == key).map_or(Action::Handled, |screen| (screen.open)(model)),
    }
}

/// Carries out a line that was typed after `:`.
fn run(model: &Model, line: &str) -> Result<Action, String> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let Some((command, arguments)) = words.split_first() else { return Ok(Action::Handled) };
    let command = command.to_lowercase();
    match (command.as_str(), arguments) {
        ("set", [tag]) => Edit::open(model, tag, None),
        ("set", [tag, value]) => Edit::open(model, tag, Some(value)),
        ("show" | "get", [tag]) => Ok(Action::open(Faceplate::of_block(model, tag))),
        ("trend", tags) => Ok(Action::Trend(tags.iter().map(|&tag| tag.to_owned()).collect())),
        ("limits", [tag, low, high]) => confirm_limits(model, tag, low, high),
        ("page", [_, ..]) => Ok(Action::Page(arguments.join(" "))),
        ("edit", [name]) => edit(model, name),
        ("tags", [_, ..]) => Ok(Action::open(views::Tags::searching(&arguments.join(" ")))),
        ("q" | "quit", []) => Ok(Action::Quit),
        ("help", []) => Ok(help()),
        (name, _) => match (SCREENS.iter().find(|s| s.name == name), COMMANDS.iter().find(|c| c.0 == name)) {
            (Some(screen), _) => Ok((screen.open)(model)),
            (_, Some((name, arguments, _))) => Err(format!("Type: {name} {arguments}")),
            _ => Err(format!("There is no command `{name}`")),
        },
    }
}

/// Opens the page editor on the page of this name, which need not exist yet.
pub fn edit(model: &Model, name: &str) -> Result<Action, String> {
    model.check_role(Role::Engineer)?;
    Ok(Action::open(views::Editor::new(model, name)))
}

fn help() -> Action {
    let basics = [
        ("Tab, arrows", "Select; so does a click"),
        ("Enter", "Edit, press or open what is selected; confirm"),
        ("Esc", "Back out"),
        ("A to Z", "Press the button that shows that capital letter"),
        ("1 to 9, [ ]", "Pages"),
        ("e", "Edit this page"),
        ("q", "Quit; the controller runs on"),
    ];
    let mut rows: Vec<String> = basics.iter().map(|(key, help)| format!("{key:<13}{help}")).collect();
    rows.push(String::new());
    rows.extend(SCREENS.iter().map(|screen| format!("{:<4}{:<9}{}", screen.key, screen.name, screen.help)));
    rows.push(String::new());
    rows.extend(COMMANDS.iter().map(|(name, arguments, help)| format!("{:<22}{help}", format!(":{name} {arguments}"))));
    rows.push("\n!12.3 is in alarm. 12.3? is old, or of bad quality.".into());
    Action::open(Text::new("Help", &rows.join("\n")))
}
