//! Reads a patch with its imports, and binds every name to what it means.

pub mod builtin;
mod declare;
mod imports;
pub mod library;
mod lookup;
mod member;
pub mod options;
mod process;
mod unused;
mod walk;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};

use self::builtin::{BuiltinEntry, VoiceSignal};
use self::library::LibraryEntry;
use crate::diagnostic::Diagnostics;
use crate::parse::ast::{Ast, DefinitionId, DefinitionKind, ExprId, ExprKind, Name, Symbol};
use crate::source::{FileId, Files, Sources, Span};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ScopeId(u32);
entity_impl!(ScopeId, "scope");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct VariableId(u32);
entity_impl!(VariableId, "variable");

#[derive(Clone, Copy, Debug, Default)]
pub enum Binding {
    Variable(VariableId),
    Builtin(&'static BuiltinEntry),
    Voice(VoiceSignal),
    /// A Faust definition. Its names, from `first` on, are looked up when it is evaluated.
    Faust {
        import: VariableId,
        first: usize,
    },
    /// Already reported.
    #[default]
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScopeKind {
    Library,
    File,
    /// Holds only `freq`, `gate` and their like.
    VoiceSignals,
    VoiceBody,
    /// Holds the parameters of `fn process`.
    ProcessInputs,
    ProcessBody,
    Ode,
    /// Holds the variable of a `for`.
    Loop,
    Local,
}

#[derive(Debug)]
pub struct Scope {
    pub kind: ScopeKind,
    pub parent: Option<ScopeId>,
    pub depth: u32,
    /// The variables that live here.
    pub variables: Vec<VariableId>,
    /// The variables that can be named here, imported ones included.
    pub names: FxHashMap<Symbol, VariableId>,
    /// For a file that is imported `as` a name, or by one that is: the names that lead to it, each with its `.`.
    pub prefix: String,
    /// Whether an import failed, so that an unknown name may well be defined there.
    is_incomplete: bool,
}

#[derive(Debug)]
pub struct Variable {
    pub name: Name,
    /// The whole of its definition.
    pub extent: Span,
    pub scope: ScopeId,
    /// Its index in the scope's variables.
    pub slot: usize,
    pub role: Role,
    /// Whether nothing needs it. It is then expanded only to be checked.
    pub is_unused: bool,
    /// The variables that its definition names.
    uses: Vec<VariableId>,
}

#[derive(Clone, Copy, Debug)]
pub enum Role {
    Value(ExprId),
    /// The nameless list in `[a, b] = list`.
    Items {
        list: ExprId,
        count: usize,
    },
    Item {
        of: VariableId,
        index: usize,
    },
    Function {
        definition: DefinitionId,
        parameters: ScopeId,
    },
    State {
        initial: ExprId,
        update: Update,
    },
    /// Nameless.
    Ode {
        definition: DefinitionId,
        scope: ScopeId,
    },
    Param(DefinitionId),
    Probe(DefinitionId, ExprId),
    Voice(DefinitionId, ExprId),
    /// The name of an `import ... as`.
    Module(ScopeId),
    /// The same, for a Faust file.
    Faust(FileId),
    /// A function's parameter, or the variable of a `for`.
    Given,
    Broken,
}

#[derive(Clone, Copy, Debug)]
pub enum Update {
    None,
    Next { index: Option<ExprId>, value: ExprId },
    Derivative { ode: VariableId },
}

#[derive(Debug, Default)]
pub struct Resolved {
    pub ast: Ast,
    pub scopes: PrimaryMap<ScopeId, Scope>,
    pub variables: PrimaryMap<VariableId, Variable>,
    /// For each expression that is a name.
    pub bindings: SecondaryMap<ExprId, Binding>,
    /// For each `module.name`, what each of its names means, as far as that is known.
    pub members: FxHashMap<ExprId, Vec<VariableId>>,
    /// The scope that a body or a `for` opens.
    pub inner_scopes: FxHashMap<ExprId, ScopeId>,
    /// For each `ode`, its states with their derivatives.
    pub equations: FxHashMap<VariableId, Vec<(VariableId, ExprId)>>,
    /// The scope of the file that was named by the user.
    pub root: Option<ScopeId>,
    pub process: Option<VariableId>,
}

impl Resolved {
    pub fn name(&self, variable: VariableId) -> &str {
        self.ast.text(self.variables[variable].name.symbol)
    }

    /// As in `fx.drive`, for a top-level definition of a module.
    pub fn full_name(&self, variable: VariableId) -> String {
        format!("{}{}", self.scopes[self.variables[variable].scope].prefix, self.name(variable))
    }

    pub fn find(&self, scope: ScopeId, name: &str) -> Option<VariableId> {
        self.scopes[scope].names.get(&self.ast.symbol(name)?).copied()
    }

    /// The literal that the expression at `span` is, or that it names. For a control, that is the default.
    pub fn literal_behind(&self, span: Span) -> Option<Span> {
        let (first, _) = self.ast.exprs.iter().find(|(_, expr)| expr.span == span)?;
        let definition = |&expr: &ExprId| {
            let Binding::Variable(variable) = self.bindings[expr] else { return None };
            match self.variables[variable].role {
                Role::Value(value) => Some(value),
                Role::Param(param) => match self.ast.definitions[param].kind {
                    DefinitionKind::Param { default, .. } => Some(default),
                    _ => None,
                },
                _ => None,
            }
        };
        // Names may form a circle.
        let last = std::iter::successors(Some(first), definition).take(16).last()?;
        matches!(self.ast.exprs[last].kind, ExprKind::Literal(..)).then(|| self.ast.span(last))
    }

    pub fn root_variables(&self) -> &[VariableId] {
        self.root.map_or(&[], |root| &self.scopes[root].variables)
    }
}

struct Resolver<'a> {
    resolved: Resolved,
    sources: &'a Sources,
    files: &'a dyn Files,
    diagnostics: &'a mut Diagnostics,
    library: Vec<LibraryEntry>,
    library_scope: ScopeId,
    library_files: FxHashMap<usize, FileId>,
    imports: imports::Imports,
    /// Expressions still to be walked. A list instead of recursion, since a sum can have 300,000 terms.
    pending: Vec<walk::Place>,
    /// Variables that count as used because broken text may have meant them.
    excused: Vec<VariableId>,
    /// The options of each voice. With `gate = gate`, the note's `gate` hides the top-level one on purpose.
    passed_on: FxHashSet<(ScopeId, Symbol)>,
}

pub fn resolve(root: FileId, sources: &Sources, files: &dyn Files, diagnostics: &mut Diagnostics) -> Resolved {
    let mut resolver = Resolver {
        resolved: Resolved::default(),
        sources,
        files,
        diagnostics,
        library: library::entries(),
        library_scope: ScopeId(0),
        library_files: FxHashMap::default(),
        imports: imports::Imports::default(),
        pending: Vec::new(),
        excused: Vec::new(),
        passed_on: FxHashSet::default(),
    };
    resolver.library_scope = resolver.open_scope(ScopeKind::Library, None);
    let root = resolver.read_file(root, "");
    resolver.resolved.root = Some(root);
    resolver.resolved.process = resolver.resolved.find(root, "process");
    resolver.walk_pending();
    resolver.find_unused();
    resolver.resolved
}

impl Resolver<'_> {
    fn open_scope(&mut self, kind: ScopeKind, parent: Option<ScopeId>) -> ScopeId {
        let depth = parent.map_or(0, |parent| self.resolved.scopes[parent].depth + 1);
        self.resolved.scopes.push(Scope {
            kind,
            parent,
            depth,
            variables: Vec::new(),
            names: FxHashMap::default(),
            prefix: String::new(),
            is_incomplete: false,
        })
    }

    fn text(&self, name: Name) -> &str {
        self.resolved.ast.text(name.symbol)
    }
}
