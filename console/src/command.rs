//! The keys and the `:` commands that work in every view, and the help that lists them.

use tautline_api::{Decimal, Role, SetLimits, page};

use crate::dialogs::{Confirm, Edit, Faceplate, Prompt, Suggest, Text};
use crate::link::Change;
use crate::model::Model;
use crate::view::Action;
use crate::views;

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

/// Name, arguments and help.
const COMMANDS: &[(&str, &str, &str)] = &[
    ("set", "TAG VALUE", "Change a setpoint or a parameter"),
    ("show", "TAG", "Open the faceplate of a block or a drive"),
    ("trend", "TAG...", "Add pens to the trends"),
    ("limits", "TAG LOW HIGH", "Set alarm limits; - for none"),
    ("page", "NAME", "Go to a page"),
    ("edit", "NAME", "Edit a page, or start a new one"),
    ("quit", "", "Leave; the controller runs on"),
];

pub fn key(model: &Model, key: char) -> Action {
    match key {
        'q' => Action::Quit,
        '?' => help(),
        ':' => {
            let commands = COMMANDS.iter().map(|(name, arguments, help)| (*name, format!("{arguments}  {help}")));
            let screens = SCREENS.iter().map(|screen| (screen.name, screen.help.to_owned()));
            let words = commands.chain(screens).map(|(name, help)| (name.to_owned(), help.trim().to_owned()));
            Action::open(Prompt::new("Command", "", run).suggesting(Suggest::Commands(words.collect())))
        }
        _ => SCREENS.iter().find(|screen| screen.key == key).map_or(Action::Done, |screen| (screen.open)(model)),
    }
}

fn run(model: &Model, line: &str) -> Result<Action, String> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let Some((command, arguments)) = words.split_first() else { return Ok(Action::Done) };
    let command = command.to_lowercase();
    match (command.as_str(), arguments) {
        ("set", [tag]) => Edit::open(model, tag, None),
        ("set", [tag, value]) => Edit::open(model, tag, Some(value)),
        ("show" | "get", [tag]) => Ok(Action::open(Faceplate::of_block(model, tag))),
        ("trend", tags) => Ok(Action::Trend(tags.iter().map(|&tag| tag.to_owned()).collect())),
        ("limits", [tag, low, high]) => limits(model, tag, low, high),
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

pub fn edit(model: &Model, name: &str) -> Result<Action, String> {
    model.may(Role::Engineer)?;
    Ok(Action::open(views::Editor::new(model, name)))
}

/// A prompt for a tag's alarm limits, which starts with those it has.
pub fn limits_prompt(model: &Model, tag: &str) -> Result<Action, String> {
    model.may(Role::Engineer)?;
    let shown = |limit: Option<&Decimal>| limit.map_or("-".into(), Decimal::to_string);
    let low = shown(model.alarms_of(tag).find_map(|alarm| alarm.low.as_ref()));
    let high = shown(model.alarms_of(tag).find_map(|alarm| alarm.high.as_ref()));
    let (title, tag) = (format!("Alarm limits of {tag}"), tag.to_owned());
    let usage = "The low limit, a space and the high limit. - is none.";
    let prompt = Prompt::new(title, &format!("{low} {high}"), move |model, text| {
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            [low, high] => limits(model, &tag, low, high),
            _ => Err(usage.into()),
        }
    });
    Ok(Action::open(prompt.noting(usage)))
}

fn limits(model: &Model, tag: &str, low: &str, high: &str) -> Result<Action, String> {
    model.may(Role::Engineer)?;
    let limit = |text: &str| match page::number(text) {
        None if text != "-" => Err(format!("`{text}` is not a number, nor - for none")),
        number => Ok(number),
    };
    let (low, high) = (limit(low)?, limit(high)?);
    let words = match (low, high) {
        (Some(low), Some(high)) if low >= high => return Err("The low limit must be under the high one".into()),
        (Some(low), Some(high)) => format!("alarms below {low} and above {high}"),
        (Some(low), None) => format!("alarms below {low}"),
        (None, Some(high)) => format!("alarms above {high}"),
        (None, None) => "has no alarm limits".into(),
    };
    let decimal = |limit: Option<f64>| limit.map(|limit| Decimal(limit.to_string()));
    let request = SetLimits { tag: tag.into(), low: decimal(low), high: decimal(high) };
    let report = format!("{tag} now {words}");
    let question = vec![format!("From now on, {tag} {words}.")];
    Ok(Action::open(Confirm::change("Alarm limits", question, move || Change::plain(request, report))))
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
