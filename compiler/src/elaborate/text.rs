//! Strings, and the menus whose choices they name.

use std::path::PathBuf;
use std::sync::Arc;

use super::Elaborator;
use super::apply::{Argument, Operation};
use super::value::{Signal, Site, Text, Value};
use crate::constant::Type;
use crate::diagnostic::{Code, nearest, word_list};
use crate::graph::operator::Operator;
use crate::graph::origin::Origin;
use crate::graph::{Kind, Poison};

const CHOICES_SHOWN: usize = 12;

impl Elaborator<'_> {
    /// Says nothing of a value that a fault has left unknown.
    pub(super) fn demand_text(&mut self, argument: &Argument, need: &str, example: &str) -> Option<Text> {
        match &argument.value {
            Value::Text(text) => return Some(text.clone()),
            Value::Signal(signal) if self.poison(*signal) > Poison::None => {}
            other => {
                let message = format!("{need}, but this is {}", self.describe(other));
                let help = format!("write it in double quotes, as in `{example}`");
                self.report(self.diagnostic(Code::Type, argument.origin, message).help(help));
            }
        }
        None
    }

    pub(super) fn path_of(&self, file: &Text) -> PathBuf {
        self.sources.beside(file.origin.span.file, &file.text)
    }

    /// Reads a file, or each of a list of them.
    pub(super) fn for_each_file(
        &mut self,
        files: &Argument,
        (need, example): (&str, &str),
        site: Site,
        read: &dyn Fn(&mut Self, &Text) -> Option<Value>,
    ) -> Value {
        self.nested(site, |this| match this.force_all(files.value.clone(), site) {
            Value::List(list) => {
                let mut items = Vec::new();
                while items.len() < list.len() && this.stopped.is_none() {
                    let item = files.with(this.item(&list, items.len(), site));
                    items.push(this.for_each_file(&item, (need, example), site, read));
                }
                this.list(items, site)
            }
            single => {
                let value = this.demand_text(&files.with(single), need, example).and_then(|file| read(this, &file));
                value.unwrap_or_else(|| this.unknown(site))
            }
        })
    }

    pub(super) fn not_a_signal(&mut self, origin: Origin, site: Site) -> Signal {
        let help = "a string can name a file or a choice of a menu, be a label, and be compared with `==` or `!=`";
        self.report(self.diagnostic(Code::Type, origin, "a string is not a signal").help(help));
        self.unknown_signal(Poison::Value, site)
    }

    /// An operation on single signals, of which `text` is a string instead.
    pub(super) fn operate_on_text(
        &mut self,
        operation: &Operation,
        arguments: &[Argument],
        text: &Argument,
        site: Site,
    ) -> Signal {
        match *operation {
            Operation::Operator(operator @ (Operator::Equal | Operator::NotEqual)) => {
                let sides = match (&arguments[0].value, &arguments[1].value) {
                    (Value::Text(left), Value::Text(right)) => Some([(left.text == right.text).into(), true.into()]),
                    (Value::Text(text), Value::Signal(menu)) | (Value::Signal(menu), Value::Text(text)) => {
                        self.choice_of(*menu, text, site).map(|index| [*menu, index])
                    }
                    _ => None,
                };
                match sides {
                    Some(sides) => self.operator(operator, &sides, site),
                    None => self.unknown_signal(Poison::Value, site),
                }
            }
            Operation::Choose | Operation::Operator(Operator::Select) if text.origin != arguments[0].origin => {
                let message = "a signal cannot choose among strings, since they are needed before the patch plays";
                let help = "use each string first, and choose among the results, as in `sample([\"a.wav\", \"b.wav\"])[which]`";
                self.report(self.diagnostic(Code::NotConstant, arguments[0].origin, message).help(help));
                self.unknown_signal(Poison::Shape, site)
            }
            _ => self.not_a_signal(text.origin, site),
        }
    }

    pub(super) fn choices(&self, signal: Signal) -> Option<Arc<[String]>> {
        let mut node = signal.node()?;
        while let (Kind::Expect(_), &[inner]) = (self.graph.nodes[node].kind, &self.graph.nodes[node].operands[..]) {
            node = inner;
        }
        self.caches.menus.get(&node).cloned()
    }

    fn choice_of(&mut self, menu: Signal, text: &Text, site: Site) -> Option<Signal> {
        let Some(choices) = self.choices(menu) else {
            if self.poison(menu) == Poison::None {
                let message = "a string can be compared only with another, or with a menu";
                let help = "a menu is a `param` with choices: `param wave = \"saw\" in [\"sine\", \"saw\"];`";
                self.report(self.diagnostic(Code::Type, site.origin, message).help(help));
            }
            return None;
        };
        self.find_choice(&text.text, &choices, text.origin).map(Signal::from)
    }

    pub(super) fn find_choice(&mut self, text: &str, choices: &[String], origin: Origin) -> Option<i32> {
        if let Some(index) = choices.iter().position(|choice| choice == text) {
            return Some(index as i32);
        }
        let mut diagnostic = self.diagnostic(Code::OutOfRange, origin, format!("\"{text}\" is not one of the choices"));
        if let Some(near) = nearest(text, choices.iter().map(String::as_str)) {
            diagnostic = diagnostic.help(format!("did you mean \"{near}\"?"));
            if self.sources.text(diagnostic.span) == format!("\"{text}\"") {
                diagnostic = diagnostic.fix(origin.span, format!("\"{near}\""));
            }
        } else {
            let mut shown: Vec<String> = choices.iter().take(CHOICES_SHOWN).map(|own| format!("\"{own}\"")).collect();
            if choices.len() > CHOICES_SHOWN {
                shown.push("more".into());
            }
            diagnostic = diagnostic.help(format!("they are {}", word_list(shown, "and")));
        }
        self.report(diagnostic);
        None
    }

    /// The strings of a list.
    pub(super) fn texts(&mut self, list: &Argument, site: Site) -> Option<Vec<Text>> {
        let items = self.demand_list(list, "the choices of a menu are a list of strings", site)?;
        let mut texts = Vec::new();
        for index in 0..items.len() {
            let item = list.with(self.item(&items, index, site));
            texts.push(self.demand_text(&item, "a choice must be a string", "[\"sine\", \"saw\"]")?);
        }
        Some(texts)
    }

    /// For the library, whose functions take a choice as a string, as a menu of such strings, or as its number.
    pub(super) fn choice_among(&mut self, chosen: &Argument, names: &Argument, site: Site) -> Option<Signal> {
        let names: Vec<String> = self.texts(names, site)?.iter().map(|name| name.text.to_string()).collect();
        if let Value::Text(text) = &chosen.value {
            return self.find_choice(&text.text, &names, text.origin).map(Signal::from);
        }
        let signal = self.demand_signal(chosen, "a choice", site);
        let Some(choices) = self.choices(signal) else { return Some(self.demand_type(signal, Type::Int, site)) };
        let indices = choices.iter().map(|choice| self.find_choice(choice, &names, site.origin).map(Signal::from));
        let indices: Vec<Signal> = indices.collect::<Option<_>>()?;
        Some(self.choose(signal, &indices, site))
    }
}
