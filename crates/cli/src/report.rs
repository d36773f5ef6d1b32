//! A command's answer, for people and as JSON.

use std::fmt::Display;

use serde_json::{Map, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Status {
    #[default]
    Yes = 0,
    No = 1,
    BadInput = 2,
    Unknown = 3,
}

#[derive(Debug, Default)]
pub(crate) struct Report {
    pub(crate) status: Status,
    fields: Map<String, Value>,
    lines: Vec<(String, String)>,
    document: String,
    is_incomplete: bool,
}

impl Report {
    /// Adds a JSON field.
    pub(crate) fn field(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        self.fields.insert(name.to_owned(), value.into());
        self
    }

    /// Adds a line for people.
    pub(crate) fn line(&mut self, label: &str, text: impl Display) -> &mut Self {
        self.lines.push((label.to_owned(), text.to_string()));
        self
    }

    /// Adds a JSON field, and the same as a line for people.
    pub(crate) fn entry(&mut self, name: &str, value: impl Display + Into<Value>) -> &mut Self {
        self.line(&name.replace('_', " "), &value).field(name, value)
    }

    /// Adds a JSON field, which people get as it is.
    pub(crate) fn document(&mut self, name: &str, text: String) {
        self.field(name, text.as_str());
        self.document = text;
    }

    /// Says that a limit left the result short of what the command promises. The exit status is then 3,
    /// and files that are saved after this call replace no earlier ones.
    pub(crate) fn incomplete(&mut self, why: impl Display) {
        self.line("incomplete", why);
        (self.status, self.is_incomplete) = (Status::Unknown, true);
    }

    pub(crate) fn is_incomplete(&self) -> bool {
        self.is_incomplete
    }

    /// Says whether the time limit cost any work. If so, a "no" is only "not found in time", unless it has
    /// a counterexample.
    pub(crate) fn cut_short(&mut self, is_cut_short: bool) {
        self.field("cut_short", is_cut_short);
        if !is_cut_short {
            return;
        }
        // An error is on standard error already, and names its own cause.
        if !self.fields.contains_key("error") {
            self.line("cut short", "the time limit was reached, and more time may give a better result");
        }
        self.withdraw_optimal();
        if self.status == Status::No && self.fields.get("verdict").is_none_or(|verdict| verdict != "refuted") {
            self.status = Status::Unknown;
        }
    }

    /// A bound that the result meets may belong to an easier problem, for which the hurried search settled.
    fn withdraw_optimal(&mut self) {
        if let Some(optimal) = self.fields.get_mut("optimal") {
            *optimal = false.into();
        }
        if let Some((_, text)) = self.lines.iter_mut().find(|(label, _)| label == "optimal") {
            *text = false.to_string();
        }
    }

    /// The fields as an object, to nest them in another report.
    pub(crate) fn object(&self) -> Value {
        Value::Object(self.fields.clone())
    }

    pub(crate) fn json(&self) -> String {
        format!("{}\n", self.object())
    }

    pub(crate) fn text(&self) -> String {
        let width = self.lines.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        let lines =
            self.lines.iter().map(|(label, text)| format!("{label:width$}  {text}").trim_end().to_owned() + "\n");
        lines.chain([self.document.clone()]).collect()
    }
}

/// A JSON number, or a string for one that does not fit 64 bits.
pub(crate) fn number(value: impl Display) -> Value {
    let text = value.to_string();
    text.parse::<i64>().map(Value::from).or_else(|_| text.parse::<u64>().map(Value::from)).unwrap_or(text.into())
}

/// Bits as a pattern file has them: the first bit on the left.
pub(crate) fn bit_string(bits: &[bool]) -> String {
    bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect()
}
