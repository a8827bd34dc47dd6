//! Finds what `module.name` means.

use super::walk::Place;
use super::{Binding, Resolver, Role, ScopeId, VariableId};
use crate::diagnostic::{Code, Diagnostic, nearest, quoted_list};
use crate::parse::ast::Name;
use crate::parse::faust;
use crate::source::Span;

const EXTENSIONS: [&str; 11] = ["aif", "aiff", "dsp", "flac", "kbm", "lib", "mp3", "ogg", "scl", "syn", "wav"];
const NAMES_SHOWN: usize = 12;

impl Resolver<'_> {
    pub(super) fn bind_member(&mut self, names: &[Name], place: Place) {
        let Some(Binding::Variable(first)) = self.resolved.find_enclosing(names[0].symbol, place.scope) else {
            return self.report_no_module(names, place.scope);
        };
        let mut found = vec![first];
        for pair in names.windows(2) {
            let import = found[found.len() - 1];
            if let Role::Faust(_) = self.resolved.variables[import].role {
                self.resolved.bindings[place.expr] = Binding::Faust { import, first: found.len() };
                break;
            }
            let Some(member) = self.member(import, pair[0], pair[1]) else { break };
            found.push(member);
        }
        for &variable in &found {
            self.note_use(variable, place);
        }
        if found.len() == names.len() {
            let span = self.resolved.ast.span(place.expr);
            self.resolved.bindings[place.expr] = self.unless_module(found[found.len() - 1], span);
        }
        self.resolved.members.insert(place.expr, found);
    }

    fn member(&mut self, module: VariableId, written: Name, name: Name) -> Option<VariableId> {
        let variable = &self.resolved.variables[module];
        let module_name = self.text(written);
        let diagnostic = match variable.role {
            Role::Broken => return None,
            Role::Module(scope) => {
                let found = self.resolved.scopes[scope].names.get(&name.symbol).copied();
                if found.is_some() || self.resolved.scopes[scope].is_incomplete {
                    return found;
                }
                let message = format!("the module `{module_name}` has no `{}`", self.text(name));
                let diagnostic = Diagnostic::new(Code::UnknownName, name.span, message);
                let names = self.names_in(scope);
                match nearest(self.text(name), names.iter().copied()) {
                    Some(near) => diagnostic.help(format!("did you mean `{near}`?")).fix(name.span, near),
                    None if names.is_empty() => diagnostic.help("it defines nothing"),
                    None if names.len() > NAMES_SHOWN => diagnostic,
                    None => diagnostic.help(format!("it has {}", quoted_list(names, "and"))),
                }
            }
            _ => Diagnostic::new(Code::UnknownName, written.span, format!("`{module_name}` is not a module"))
                .related(variable.name.span, "defined here")
                .help("only the name of an `import \"file.syn\" as name;` takes a `.`; what a body defines is its own"),
        };
        self.diagnostics.push(diagnostic);
        None
    }

    fn names_in(&self, scope: ScopeId) -> Vec<&str> {
        let symbols = self.resolved.scopes[scope].names.keys();
        let mut names: Vec<&str> = symbols.map(|&symbol| &**self.resolved.ast.text(symbol)).collect();
        names.sort_unstable();
        names
    }

    /// A module is no value.
    pub(super) fn unless_module(&mut self, variable: VariableId, span: Span) -> Binding {
        let example = match self.resolved.variables[variable].role {
            Role::Module(scope) => self.names_in(scope).first().map_or("name", |name| name).to_owned(),
            Role::Faust(file) if self.sources.file(file).path.ends_with("stdfaust.lib") => "os.osc".into(),
            Role::Faust(_) => "name".into(),
            _ => return Binding::Variable(variable),
        };
        let module = self.sources.quote(span, "this");
        let diagnostic = Diagnostic::new(Code::Shape, span, format!("`{module}` is a module, not a value"));
        self.diagnostics.push(diagnostic.help(format!("name one of its definitions, as in `{module}.{example}`")));
        Binding::Unknown
    }

    fn report_no_module(&mut self, names: &[Name], scope: ScopeId) {
        let last = names[names.len() - 1];
        let span = names[0].span.to(last.span);
        let whole = self.sources.text(span);
        let first = self.text(names[0]);
        let is_module = |&&variable: &&VariableId| {
            matches!(self.resolved.variables[variable].role, Role::Module(_) | Role::Faust(_))
        };
        let scopes = || self.resolved.enclosing(scope).map(|scope| &self.resolved.scopes[scope]);
        let modules = scopes().flat_map(|scope| scope.names.values()).filter(is_module);
        let mut modules: Vec<&str> = modules.map(|&module| self.resolved.name(module)).collect();
        modules.sort_unstable();

        let unknown = Diagnostic::new(Code::UnknownName, names[0].span, format!("there is no module `{first}`"));
        let diagnostic = if EXTENSIONS.contains(&&*self.text(last).to_lowercase()) {
            Diagnostic::new(Code::Syntax, span, "a file's name goes in double quotes")
                .help(format!("write `\"{whole}\"`"))
                .fix(span, format!("\"{whole}\""))
        } else if faust::is_prefix(first) {
            let name = self.text(last);
            let own = || {
                self.provided_names()
                    .any(|own| own == name)
                    .then(|| format!("drop the prefix; `syntone doc {name}` gives the arguments"))
            };
            let help = faust::spelling(name).map(String::from).or_else(own).or_else(|| self.related_functions(name));
            let help =
                help.unwrap_or("library functions are called by their bare names; `syntone doc` lists them".into());
            let diagnostic = Diagnostic::new(Code::FaustSpelling, span, format!("`{whole}` is a Faust name"));
            let is_standard = |&&module: &&VariableId| matches!(self.resolved.variables[module].role, Role::Faust(file) if self.sources.file(file).path.ends_with("stdfaust.lib"));
            match scopes().flat_map(|scope| scope.names.values()).find(is_standard) {
                Some(&module) => {
                    let full = format!("{}.{whole}", self.resolved.name(module));
                    diagnostic.help(format!("did you mean `{full}`?")).fix(span, full)
                }
                None => diagnostic
                    .help(format!("{help}.\nOr use Faust's own, as `faust.{whole}` after `{}`", faust::IMPORT)),
            }
        } else if scopes().any(|scope| scope.is_incomplete) {
            return;
        } else if let Some(near) = nearest(first, modules) {
            unknown.help(format!("did you mean `{near}`?")).fix(names[0].span, near)
        } else {
            unknown.help(format!("bring one in with `import \"file.syn\" as {first};`"))
        };
        self.diagnostics.push(diagnostic);
    }
}
