//! Finds what a name means, or the name that was probably meant.

use super::builtin::{BUILTINS, VOICE_SIGNALS};
use super::library::LibraryEntry;
use super::walk::Place;
use super::{Binding, Resolved, Resolver, Role, ScopeId, ScopeKind, VariableId};
use crate::diagnostic::{Code, Diagnostic, nearest, quoted_list};
use crate::parse::ast::{ExprId, ExprKind, Name, Symbol};
use crate::parse::faust;

const MOST_CANDIDATES: usize = 5000;
/// A shorter name is more likely a variable than a word for an effect.
const SHORTEST_WORD: usize = 4;
const MOST_RELATED: usize = 6;

impl Resolved {
    /// A scope and the ones around it, innermost first.
    pub fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }

    /// What a name means in the user's own scopes.
    pub(super) fn find_enclosing(&self, symbol: Symbol, scope: ScopeId) -> Option<Binding> {
        let own = self.enclosing(scope).find_map(|scope| match self.scopes[scope].kind {
            ScopeKind::VoiceSignals => {
                let found = VOICE_SIGNALS.iter().find(|entry| entry.0 == &**self.ast.text(symbol));
                found.filter(|entry| entry.1.hides_top_level()).map(|entry| Binding::Voice(entry.1))
            }
            _ => self.scopes[scope].names.get(&symbol).map(|&variable| Binding::Variable(variable)),
        });
        own.or_else(|| {
            let is_in_voice = self.enclosing(scope).any(|scope| self.scopes[scope].kind == ScopeKind::VoiceSignals);
            let found = VOICE_SIGNALS.iter().find(|entry| is_in_voice && entry.0 == &**self.ast.text(symbol));
            found.map(|entry| Binding::Voice(entry.1))
        })
    }
}

/// For names that books and other languages have.
fn elsewhere(name: &str) -> Option<&'static str> {
    Some(match name.as_bytes() {
        b"t" => "the seconds since the patch began are `time`, and in a voice, `age` counts from the note's start",
        b"e" => "for a power of e, write `exp(x)`",
        b"bpm" => "the song's beats a minute are `tempo`",
        b"random" | b"rand" => "`noise()` gives a new random number from -1 to 1 in each sample",
        b"lpf" | b"hpf" | b"bpf" => "the filters are `lowpass`, `highpass` and `bandpass`",
        [b'A'..=b'G', b'0'..=b'9'] | [b'A'..=b'G', b'b', b'0'..=b'9'] => {
            "notes have no names in a patch; C4 is key 60, and A4's frequency is `midi_to_hz(69)`"
        }
        _ => return None,
    })
}

impl Resolver<'_> {
    pub(super) fn is_defined(&self, name: ExprId, scope: ScopeId) -> bool {
        matches!(self.resolved.ast.exprs[name].kind, ExprKind::Name(symbol) if self.resolved.find_enclosing(symbol, scope).is_some())
    }

    /// Keeps a name from being reported as unused.
    pub(super) fn excuse(&mut self, symbol: Symbol, scope: ScopeId) {
        if let Some(Binding::Variable(variable)) = self.resolved.find_enclosing(symbol, scope) {
            self.excused.push(variable);
        }
    }

    pub(super) fn bind(&mut self, name: Name, place: Place) {
        let found = self.resolved.find_enclosing(name.symbol, place.scope).or_else(|| self.find_provided(name));
        self.resolved.bindings[place.expr] = match found {
            Some(Binding::Variable(variable)) => {
                self.note_use(variable, place);
                self.unless_module(variable, name.span)
            }
            Some(signal @ Binding::Voice(_)) => {
                self.check_hiding(name, place.scope);
                signal
            }
            Some(other) => other,
            None => {
                self.report_unknown(name, place.scope);
                Binding::Unknown
            }
        };
    }

    pub(super) fn note_use(&mut self, variable: VariableId, place: Place) {
        match place.owner {
            Some(owner) => self.resolved.variables[owner].uses.push(variable),
            None => self.excused.push(variable),
        }
    }

    /// Looks in the library and among the built-in names.
    fn find_provided(&mut self, name: Name) -> Option<Binding> {
        let text = self.text(name);
        let sees_private = self.sources.in_library(name.span);
        match self.library.iter().position(|entry| entry.name == text && (sees_private || !entry.is_private())) {
            Some(entry) => self.load_from_library(entry).map(Binding::Variable),
            None => BUILTINS
                .iter()
                .find(|entry| entry.name == text && (sees_private || !entry.is_private()))
                .map(Binding::Builtin),
        }
    }

    fn check_hiding(&mut self, name: Name, scope: ScopeId) {
        let file = self.resolved.enclosing(scope).last().unwrap_or(scope);
        let is_passed_on = self.resolved.enclosing(scope).any(|scope| self.passed_on.contains(&(scope, name.symbol)));
        if let Some(&hidden) = self.resolved.scopes[file].names.get(&name.symbol)
            && !is_passed_on
        {
            self.excused.push(hidden);
            let text = self.text(name);
            let diagnostic =
                Diagnostic::new(Code::HiddenName, name.span, format!("in a voice, `{text}` is the note's own signal"))
                    .related(self.resolved.variables[hidden].name.span, format!("this `{text}` is hidden"))
                    .help("rename the top-level definition if the voice should read it");
            self.diagnostics.push(diagnostic);
        }
    }

    fn report_unknown(&mut self, name: Name, scope: ScopeId) {
        let resolved = &self.resolved;
        if resolved.enclosing(scope).any(|scope| resolved.scopes[scope].is_incomplete)
            || !self.diagnostics.has_room(Code::UnknownName)
        {
            return;
        }
        let text = self.text(name);
        let unknown = Diagnostic::new(Code::UnknownName, name.span, format!("`{text}` is not defined"));
        let near = self.near_name(text, scope);
        // One wrong letter, or nearly a name of the user's own, is a slip. Otherwise the word itself may be meant.
        let is_slip = near.as_deref().is_some_and(|near| {
            strsim::osa_distance(&text.to_lowercase(), near) <= 1 || self.provided_names().all(|own| own != near)
        });
        let diagnostic = if VOICE_SIGNALS.iter().any(|entry| entry.0 == text) {
            unknown.help(format!("`{text}` belongs to a note, so it exists only in the body of a `voice`; a function takes it as an argument"))
        } else if let Some(member) = self.in_a_module(name, scope) {
            unknown.help(format!("did you mean `{member}`?")).fix(name.span, member)
        } else if let Some(help) = faust::bare_spelling(text) {
            Diagnostic::new(Code::FaustSpelling, name.span, format!("`{text}` is a Faust name")).help(help)
        } else if let Some(help) = elsewhere(text) {
            unknown.help(help)
        } else if let Some(help) = self.related_functions(text)
            && !is_slip
        {
            unknown.help(help)
        } else if let Some(near) = &near {
            unknown.help(format!("did you mean `{near}`?")).fix(name.span, near)
        } else {
            unknown
        };
        self.diagnostics.push(diagnostic);
        if let Some(symbol) = near.and_then(|near| self.resolved.ast.symbol(&near)) {
            self.excuse(symbol, scope);
        }
    }

    /// The name with its module in front, if a module has it.
    fn in_a_module(&self, name: Name, scope: ScopeId) -> Option<String> {
        let resolved = &self.resolved;
        let file = resolved.enclosing(scope).last()?;
        let has_name = |&&variable: &&VariableId| matches!(resolved.variables[variable].role, Role::Module(own) if resolved.scopes[own].names.contains_key(&name.symbol));
        let module = resolved.scopes[file].variables.iter().find(has_name)?;
        Some(format!("{}.{}", resolved.name(*module), self.text(name)))
    }

    pub(super) fn provided_names(&self) -> impl Iterator<Item = &str> {
        let builtins = BUILTINS.iter().filter(|entry| !entry.is_private()).map(|entry| entry.name);
        self.library.iter().filter(|entry| !entry.is_private()).map(|entry| entry.name).chain(builtins)
    }

    /// Help that names the library's functions which have a word in their names, or else in their descriptions.
    pub(super) fn related_functions(&self, name: &str) -> Option<String> {
        let word = name.to_lowercase().replace('_', "");
        let has_word = |text: &str| {
            let text = text.to_lowercase().replace('-', "");
            text.split(|character: char| !character.is_alphanumeric())
                .any(|own| own == word || own.strip_suffix('s') == Some(&word))
        };
        let public = || self.library.iter().filter(|entry| !entry.is_private() && word.len() >= SHORTEST_WORD);
        let topic = |entry: &LibraryEntry| syntone_stdlib::FILES[entry.topic].1.lines().next().unwrap_or_default();
        let summary = |entry: &LibraryEntry| entry.comment.split('.').next().unwrap_or_default();
        let description = |entry: &LibraryEntry| entry.comment.split("```").next().unwrap_or_default();
        // A function's parameters are not what it is.
        let prose = |entry: &LibraryEntry| description(entry).split('`').step_by(2).collect::<String>();
        let searches: [&dyn Fn(&LibraryEntry) -> bool; 3] = [
            &|entry| has_word(entry.name) || has_word(&entry.name.replace('_', "")),
            &|entry| has_word(summary(entry)) || has_word(topic(entry)),
            &|entry| has_word(&prose(entry)),
        ];
        let search = |is_found: &dyn Fn(&LibraryEntry) -> bool| {
            let found: Vec<&str> = public().filter(|entry| is_found(entry)).map(|entry| entry.name).collect();
            (!found.is_empty()).then_some(found)
        };
        let found = searches.into_iter().find_map(search)?;
        let more = if found.len() > MOST_RELATED { format!(" `syntone doc {word}` lists more") } else { String::new() };
        Some(format!("did you mean {}?{more}", quoted_list(found.iter().take(MOST_RELATED), "or")))
    }

    fn near_name(&self, text: &str, scope: ScopeId) -> Option<String> {
        let resolved = &self.resolved;
        let mut candidates: Vec<&str> = Vec::new();
        for scope in resolved.enclosing(scope).map(|scope| &resolved.scopes[scope]) {
            let start = candidates.len();
            // Among so many, the search would take seconds.
            if start + scope.names.len() > MOST_CANDIDATES {
                continue;
            }
            candidates.extend(scope.names.keys().map(|&symbol| &**resolved.ast.text(symbol)));
            candidates[start..].sort_unstable();
            if scope.kind == ScopeKind::VoiceSignals {
                candidates.extend(VOICE_SIGNALS.iter().map(|entry| entry.0));
            }
        }
        candidates.extend(self.provided_names());
        let shortened = || {
            candidates
                .iter()
                .copied()
                .find(|name| name.len() >= 4 && text.starts_with(name) || text.len() >= 3 && name.starts_with(text))
        };
        nearest(text, candidates.iter().copied()).or_else(shortened).map(Into::into)
    }
}
