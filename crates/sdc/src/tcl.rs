//! The interpreter: what a script may call, its limits, and the places of its errors.

use std::path::Path;

use molt_forked::__private::{execute_builtin, is_builtin};
use molt_forked::prelude::{
    CommandKind, CommandSet, Exception, Interp, InterpBuilder, MoltResult, ResultCode, StandardLibrary, Value,
};
use molt_forked::syntax::{ParseStatus, script_status};
use rustc_hash::FxHashSet;

use crate::arguments::{refuse, unsupported};
use crate::{Constraints, Fault, Names, Place, Script, SdcError, Settings, commands, lists, queries, text};

/// The most steps that the scripts of one run may take, besides a few for each cell of the design. A step is a
/// command, a pass of a loop, or about 100 bytes or names that a command handles.
pub const MAX_STEPS: u64 = 20_000_000;

/// The most bytes in the words of one command, besides a few for each pin of the design.
pub const MAX_TEXT: usize = 16 << 20;

/// The most brackets, braces or calls inside each other. The interpreter recurses.
const MAX_NESTING: usize = 64;
const BYTES_PER_STEP: usize = 100;

/// Begins the body of each procedure and `while` or `for` loop, so that an empty loop takes steps too.
const ENTER: &str = "carryforge_enter";

/// Runs a file's next command. At the outermost level the interpreter would swallow a `return`.
const NEXT: &str = "carryforge_next";

pub(crate) type Tcl = Interp<State>;

pub(crate) struct State {
    pub(crate) names: Names,
    pub(crate) settings: Settings,
    pub(crate) constraints: Constraints,
    pub(crate) place: Place,
    steps_left: u64,
    /// The command for [`NEXT`].
    pending: String,
    /// The variables that scripts name as `::name`.
    globals: FxHashSet<String>,
    /// The innermost command that failed, and the error itself once its place is known.
    failed_command: Option<String>,
    error: Option<SdcError>,
    /// Set by `exit`, and by errors that `catch` must not hide.
    is_over: bool,
}

impl State {
    pub(crate) fn spend(&mut self, work: usize) -> Result<(), Exception> {
        let Some(left) = self.steps_left.checked_sub(1 + (work / BYTES_PER_STEP) as u64) else {
            return refuse(Fault::TooLarge, format!("the script takes more than {MAX_STEPS} steps"));
        };
        self.steps_left = left;
        Ok(())
    }

    pub(crate) fn allow_text(&self, bytes: usize) -> Result<(), Exception> {
        if bytes > MAX_TEXT + 32 * self.names.pin_nets.len() {
            return refuse(Fault::TooLarge, format!("this makes more than {} MiB of text", MAX_TEXT >> 20));
        }
        Ok(())
    }
}

/// Runs scripts one after the other, with the same variables and procedures.
///
/// # Errors
/// At the first command that fails, is not honoured or goes past a limit. `catch` hides only the first kind.
pub fn run(scripts: &[Script], names: Names, settings: Settings) -> Result<Constraints, SdcError> {
    let variables: Vec<Value> =
        settings.environment.iter().flat_map(|(name, value)| [name, value]).map(Value::from).collect();
    let state = State {
        steps_left: MAX_STEPS + 50 * names.cell_kinds.len() as u64,
        names,
        settings,
        constraints: Constraints::default(),
        place: Place::default(),
        pending: String::new(),
        globals: FxHashSet::default(),
        failed_command: None,
        error: None,
        is_over: false,
    };
    let mut tcl = InterpBuilder::new(state, CommandSet::new(execute, kind_of, &[], &[]))
        .standard_library(StandardLibrary::Full)
        .build();
    tcl.set_recursion_limit(MAX_NESTING);
    // A new array takes any pairs.
    let _ = tcl.array_set("env", &variables);
    for script in scripts {
        tcl.context_mut().is_over = false;
        let _ = run_script(&mut tcl, script);
        if let Some(error) = tcl.context_mut().error.take() {
            return Err(error);
        }
    }
    Ok(std::mem::take(&mut tcl.context_mut().constraints))
}

/// Feeds the interpreter one command at a time, since it knows no line numbers.
fn run_script(tcl: &mut Tcl, script: &Script) -> MoltResult {
    for name in script.text.split("::").skip(1) {
        let end = name.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(name.len());
        tcl.context_mut().globals.insert(name[..end].to_owned());
    }
    link_globals(tcl);
    let (mut rest, mut line) = (script.text.as_str(), 1);
    while !rest.is_empty() {
        let (command, status) = first_command(rest);
        let first_line = command.lines().next().unwrap_or_default();
        tcl.context_mut().place = Place { file: script.name.clone(), line, text: first_line.to_owned() };
        tcl.context_mut().failed_command = None;
        tcl.context_mut().pending = command.to_owned();
        match status.and_then(|()| tcl.eval(NEXT)) {
            Ok(has_returned) if has_returned.as_bool() == Ok(true) => break,
            Err(exception) => {
                record(tcl.context_mut(), &exception, command);
                return Err(exception);
            }
            Ok(_) => {}
        }
        line += command.matches('\n').count();
        rest = &rest[command.len()..];
    }
    Ok(Value::empty())
}

/// The lines up to the first that completes a command.
fn first_command(text: &str) -> (&str, Result<(), Exception>) {
    let (mut end, mut depth, mut parsed) = (0, 0usize, 0);
    for line in text.split_inclusive('\n') {
        end += line.len();
        let is_comment = line.trim_start().starts_with('#') && end == line.len();
        let mut bytes = line.bytes().filter(|_| !is_comment);
        while let Some(byte) = bytes.next() {
            match byte {
                b'\\' => drop(bytes.next()),
                b'[' | b'{' | b'(' => depth += 1,
                b']' | b'}' | b')' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > MAX_NESTING {
                return (&text[..end], refuse(Fault::TooLarge, format!("this is nested more than {MAX_NESTING} deep")));
            }
        }
        let is_continued = line.trim_end_matches('\n').bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1;
        // Parsing at every line of a long block would take quadratic time.
        if !is_continued && ((depth == 0 && parsed < 1 << 26) || end < 1 << 12) {
            parsed += end;
            if !matches!(script_status(&text[..end]), ParseStatus::Incomplete { .. }) {
                break;
            }
        }
    }
    (&text[..end], Ok(()))
}

fn fault_of(exception: &Exception) -> Fault {
    if !exception.is_error() {
        return Fault::Tcl;
    }
    let named = |fault: &Fault| exception.error_code().as_str() == format!("{fault:?}");
    let is_unset = exception.value().as_str().starts_with("can't read");
    let otherwise = if is_unset { Fault::UnknownName } else { Fault::Tcl };
    [Fault::Unsupported, Fault::UnknownName, Fault::TooLarge].into_iter().find(named).unwrap_or(otherwise)
}

fn record(state: &mut State, exception: &Exception, command: &str) {
    if state.error.is_some() || (state.is_over && exception.value().as_str().is_empty()) {
        return;
    }
    let mut place = state.place.clone();
    if let Some(name) = state.failed_command.take() {
        let mut lines = command.lines().enumerate().filter(|(_, line)| line.contains(&name));
        if let (Some((offset, text)), None) = (lines.next(), lines.next()) {
            place = Place { line: place.line + offset, text: text.to_owned(), ..place };
        }
    }
    state.error = Some(SdcError { place, fault: fault_of(exception), message: exception.value().to_string() });
}

/// The interpreter has no namespaces, so each scope gets `::name` as another name of the global variable.
fn link_globals(tcl: &mut Tcl) {
    for name in tcl.context_mut().globals.clone() {
        tcl.upvar_as(0, &name, &format!("::{name}"));
    }
}

fn kind_of(name: &str, tcl: &Tcl) -> Option<CommandKind> {
    if tcl.has_proc(name) {
        return Some(CommandKind::Proc);
    }
    is_builtin(name, StandardLibrary::Full).then_some(CommandKind::Native)
}

fn execute(name: &str, tcl: &mut Tcl, words: &[Value]) -> MoltResult {
    let outcome = metered(name.trim_start_matches("::"), tcl, words);
    if let Err(exception) = &outcome
        && exception.is_error()
    {
        let state = tcl.context_mut();
        state.failed_command.get_or_insert_with(|| name.to_owned());
        state.is_over |= matches!(fault_of(exception), Fault::Unsupported | Fault::TooLarge);
    }
    outcome
}

fn metered(name: &str, tcl: &mut Tcl, words: &[Value]) -> MoltResult {
    // Counting the text of a list that grows by one item at a time would itself take quadratic time.
    let bytes = words.iter().map(|word| word.try_as_str().map_or(0, str::len)).sum();
    tcl.context_mut().allow_text(bytes)?;
    tcl.context_mut().spend(if matches!(name, "lindex" | "llength") { 0 } else { bytes })?;
    let value = dispatch(name, tcl, words)?;
    let made =
        if matches!(name, "lappend" | "set") { value.try_as_str().map_or(0, str::len) } else { value.as_str().len() };
    tcl.context_mut().allow_text(made)?;
    Ok(value)
}

fn dispatch(name: &str, tcl: &mut Tcl, words: &[Value]) -> MoltResult {
    if let Some(outcome) = tcl.try_execute_proc(name, words) {
        return outcome;
    }
    let builtin = |tcl: &mut Tcl, words: &[Value]| execute_builtin(name, tcl, words);
    let known = match (name, words) {
        (NEXT, _) => {
            let command = std::mem::take(&mut tcl.context_mut().pending);
            Some(match tcl.eval(&command) {
                Err(exception) if exception.code() == ResultCode::Return => Ok(true.into()),
                outcome => outcome.map(|_| false.into()),
            })
        }
        (ENTER, _) => {
            let links = tcl.context_mut().globals.len();
            tcl.context_mut().spend(links * BYTES_PER_STEP)?;
            link_globals(tcl);
            Some(Ok(Value::empty()))
        }
        ("proc" | "while" | "for", [start @ .., body]) if !start.is_empty() => {
            builtin(tcl, &[start, &[format!("{ENTER}\n{body}").into()]].concat())
        }
        ("catch" | "try", [_, script, ..]) => Some(catching(name, tcl, words, script)),
        ("source", [_, .., path]) => Some(source(tcl, path.as_str())),
        ("info", [_, what]) if what.as_str() == "script" => Some(Ok(tcl.context_mut().place.file.clone().into())),
        ("exit", _) => {
            tcl.context_mut().is_over = true;
            Some(Err(Exception::molt_err(Value::empty())))
        }
        ("puts", _) => Some(Ok(Value::empty())),
        ("exec" | "open" | "socket" | "cd" | "time", _) => Some(unsupported(&format!("the Tcl command `{name}`"))),
        ("foreach_in_collection", _) => execute_builtin("foreach", tcl, words),
        // Tcl takes the index of a bare `a[3]` for a command.
        (_, [_]) if !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_digit() || b"*?:".contains(&byte)) => {
            Some(Ok(format!("[{name}]").into()))
        }
        _ => {
            text::check_repeat(tcl.context_mut(), name, words)?;
            builtin(tcl, words)
                .or_else(|| lists::execute(name, words))
                .or_else(|| text::execute(name, tcl, words))
                .or_else(|| queries::execute(name, tcl.context_mut(), words))
                .or_else(|| commands::execute(name, tcl.context_mut(), words))
        }
    };
    known.unwrap_or_else(|| {
        tcl.context_mut().is_over = true;
        refuse(Fault::UnknownName, format!("`{name}` is no command of Tcl or SDC that Carryforge honours"))
    })
}

/// A constraint that we cannot honour must not be lost because the script catches errors.
fn catching(name: &str, tcl: &mut Tcl, words: &[Value], script: &Value) -> MoltResult {
    let outcome = tcl.eval_value(script);
    if tcl.context_mut().is_over {
        return outcome;
    }
    let state = tcl.context_mut();
    (state.failed_command, state.error) = (None, None);
    // The built-in command does the rest, on a script that only repeats the outcome.
    let repeat = match outcome {
        Ok(value) => vec!["subst".into(), "-nobackslashes".into(), "-nocommands".into(), "-novariables".into(), value],
        Err(exception) if exception.is_error() => vec!["error".into(), exception.value()],
        Err(exception) if exception.code() == ResultCode::Break => vec!["break".into()],
        Err(exception) if exception.code() == ResultCode::Continue => vec!["continue".into()],
        Err(exception) => vec!["return".into(), exception.value()],
    };
    let mut words = words.to_vec();
    words[1] = Value::from(repeat);
    let caught = execute_builtin(name, tcl, &words).unwrap_or(Ok(Value::empty()));
    tcl.context_mut().failed_command = None;
    caught
}

/// Looks for the file as Tcl does, and then beside the script that names it.
pub(crate) fn load(state: &State, path: &str) -> Result<Script, String> {
    let load = state.settings.loader.as_ref().ok_or("this run may read no file")?;
    let beside = Path::new(&state.place.file).with_file_name(path);
    match load(Path::new(path)) {
        Ok(text) => Ok(Script::new(path, text)),
        Err(problem) => load(&beside).map(|text| Script::new(beside.to_string_lossy(), text)).map_err(|_| problem),
    }
}

fn source(tcl: &mut Tcl, path: &str) -> MoltResult {
    let script = load(tcl.context_mut(), path)
        .or_else(|problem| refuse(Fault::Tcl, format!("`source {path}` fails: {problem}")))?;
    tcl.context_mut().spend(script.text.len())?;
    let outer = tcl.context_mut().place.clone();
    let outcome = run_script(tcl, &script);
    tcl.context_mut().place = outer;
    outcome
}
