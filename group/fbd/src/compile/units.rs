//! Drives and their simulated motors: made by the project, and connected by a DRIVE or a MOTOR line.

use std::sync::Arc;

use super::Unit;
use super::arguments::{Signature, Slot};
use super::builder::{Builder, Site};
use super::constants::Setting;
use super::overrides::Override;
use crate::design::{Home, Item, Outline, ScopeId};
use crate::syntax::{Call, Name};
use crate::text::{Problem, Span, did_you_mean};

pub(super) struct Connection {
    /// The unit's scope, or `None` where the unit was refused.
    scope: Option<ScopeId>,
    /// The label of the line that connects it.
    line: Option<Span>,
}

impl<'a> Builder<'a> {
    pub fn add_unit(&mut self, unit: &'a Unit, outline: Option<&Arc<Outline>>) {
        let scope = outline.map(|outline| {
            let outer = Site { drive: Some(&unit.name.text), ..self.site_of(unit.task) };
            let settings = self.unit_settings(unit, outline);
            let site = self.add_scope(outer, outline, Home::Root(unit.name.text.clone()), &[], settings);
            if unit.has_own_tags {
                self.name_root(&unit.name, site.scope);
                self.design.drives.push(site.scope);
            }
            self.flatten(site);
            let within = unit.settings.iter().filter(|given| !given.may_go_unused && outline.has_within(&given.name));
            let scope = site.scope;
            self.overrides.extend(within.map(|given| Override {
                scope,
                tag: given.name.clone(),
                value: given.value.clone(),
            }));
            scope
        });
        self.connections.push(Connection { scope, line: None });
    }

    fn unit_settings(&mut self, unit: &Unit, outline: &Outline) -> Vec<Option<Setting>> {
        let formals = &outline.body.params;
        let mut settings = vec![None; formals.len()];
        for given in &unit.settings {
            match formals.iter().position(|formal| formal.name.is(&given.name.text)) {
                Some(index) => settings[index] = Some(Setting::literal(&given.value)),
                None if given.may_go_unused || outline.has_within(&given.name) => {}
                None => {
                    let cure = did_you_mean(&given.name.text, formals.iter().map(|formal| &formal.name.text));
                    let message = format!("the drive `{}` has no parameter `{}`", unit.name, given.name);
                    self.problems.error(given.name.span, message, cure.unwrap_or("remove it".into()));
                }
            }
        }
        let missing =
            formals.iter().zip(&settings).filter(|(formal, given)| formal.default.is_none() && given.is_none());
        let missing: Vec<&str> = missing.map(|(formal, _)| &*formal.name.text).collect();
        if !missing.is_empty() {
            let message = format!("the drive `{}` needs a value for: {}", unit.name, missing.join(", "));
            self.problems.error(unit.name.span, message, "give each here, or in the motor's file");
        }
        settings
    }

    /// Connects a unit's inputs, for a line `label DRIVE [inputs; drive=NAME]`.
    pub fn connect_unit(&mut self, site: Site, label: &Name, call: &Call) -> Item {
        let Some(index) = self.unit_meant(site, label, call) else { return Item::Broken };
        let unit = &self.blueprint.units[index];
        if let Some(first) = self.connections[index].line.replace(label.span) {
            let sources = &self.blueprint.sources;
            let first = format!("line {} of {}", sources.line_number(first), sources.name(first.file));
            let message = format!("the {} of `{}` is already connected, on {first}", unit.keyword, unit.name);
            self.problems.error(label.span, message, "read its outputs as tags instead");
            return Item::Broken;
        }
        let Some(scope) = self.connections[index].scope else { return Item::Broken };
        let outline = self.design.scopes[scope.0].outline.clone();
        let params = vec![Slot { by_position: true, ..Slot::optional("drive") }];
        let given = Signature { params, ..Signature::of_define(&outline.body) }.bind(call, self.problems);
        for (pin, expr) in (self.design.scopes[scope.0].first_pin..).zip(given.inputs) {
            if let Some(expr) = expr {
                self.feeds[pin] = self.signal(site, expr);
            }
        }
        if !unit.has_own_tags {
            self.design.scopes[scope.0].home = Home::Line(site.scope, site.statement);
        }
        Item::Scope(scope)
    }

    fn unit_meant(&mut self, site: Site, label: &Name, call: &Call) -> Option<usize> {
        let (name, span) = match call.params.first().map(|arg| self.setting(site, &arg.value)) {
            Some(Setting::Word(word)) => (word.text.to_string(), word.span),
            _ => (label.text.to_string(), label.span),
        };
        let units = || self.blueprint.units.iter().enumerate().filter(|(_, unit)| call.type_name.is(unit.keyword));
        let found = units().find(|(_, unit)| unit.name.is(&name)).map(|(index, _)| index);
        if found.is_none() && !self.is_dry_run && !self.blueprint.unread.iter().any(|unread| unread.is(&name)) {
            let cure = did_you_mean(&name, units().map(|(_, unit)| &unit.name.text));
            let cure = cure.unwrap_or("add a [[drive]] to project.toml; a MOTOR line belongs in the plant".into());
            self.problems.error(span, format!("the project has no drive `{name}`"), cure);
        }
        found.filter(|_| !self.is_dry_run)
    }

    pub fn warn_of_unconnected_units(&mut self) {
        for (unit, _) in self.blueprint.units.iter().zip(&self.connections).filter(|(_, known)| known.line.is_none()) {
            let Unit { keyword, name, .. } = unit;
            let program = if unit.has_own_tags { "a program" } else { "the plant" };
            let cure = format!("add `{name} {keyword} [inputs;]` to {program}");
            self.problems.add(Problem::warning(name.span, format!("no {keyword} line connects `{name}`"), cure));
        }
    }
}
