//! From the syntax tree to boxes and arrows. A call is a box, and so is the arithmetic between calls.

use std::collections::HashMap;

use syntone_compiler::parse::ast::{DefinitionKind, ExprId, ExprKind, Infix, Wire};
use syntone_compiler::parse::tokens::tokens;
use syntone_compiler::picture::{MOST_NODES, Node, Panel, Shape};
use syntone_compiler::resolve::{Binding, Resolved, Role, ScopeId, ScopeKind, Update, VariableId};
use syntone_compiler::source::{Sources, Span};

/// A picture with deeper nesting than this could not be read. The rest is shown as text.
const DEEPEST: usize = 150;

/// The nodes at which a piece of a diagram takes its open inputs, and those that give its outputs.
#[derive(Clone, Default)]
struct Ports {
    inputs: Vec<usize>,
    outputs: Vec<usize>,
}

struct Builder<'a> {
    resolved: &'a Resolved,
    sources: &'a Sources,
    /// The definitions that get a panel, in the order in which they were met.
    owners: Vec<VariableId>,
    panel: Panel,
    /// Variables of scopes that are less deep than this come from outside the panel.
    depth: u32,
    drawn: HashMap<VariableId, Vec<usize>>,
    signals: HashMap<&'a str, usize>,
    nesting: usize,
}

pub fn panels(resolved: &Resolved, sources: &Sources) -> Vec<Panel> {
    let mut builder = Builder {
        resolved,
        sources,
        owners: resolved.process.into_iter().collect(),
        panel: Panel::default(),
        depth: 0,
        drawn: HashMap::new(),
        signals: HashMap::new(),
        nesting: 0,
    };
    let mut panels = Vec::new();
    while let Some(&owner) = builder.owners.get(panels.len()).filter(|_| panels.len() < MOST_NODES) {
        panels.push(builder.panel_of(owner));
    }
    panels
}

impl<'a> Builder<'a> {
    fn panel_of(&mut self, owner: VariableId) -> Panel {
        let resolved = self.resolved;
        let variable = &self.resolved.variables[owner];
        let is_patch = Some(owner) == self.resolved.process;
        self.depth = if is_patch { 0 } else { resolved.scopes[variable.scope].depth + 1 };
        self.drawn = HashMap::new();
        self.signals = HashMap::new();
        let (word, body) = match variable.role {
            Role::Voice(_, body) => ("voice", body),
            Role::Function { definition, .. }
                if let DefinitionKind::Function { body, .. } = resolved.ast.definitions[definition].kind =>
            {
                ("fn", body)
            }
            Role::Value(body) | Role::Probe(_, body) => ("block", body),
            _ => return Panel::default(),
        };
        let ports = self.expression(body);
        for (number, &input) in (1..).zip(&ports.inputs) {
            let source = self.panel.add(Shape::Source, format!("input {number}"));
            self.panel.connect(&[source], input);
        }
        let output = self.panel.add(Shape::Output, if is_patch { "process" } else { "result" }.into());
        self.panel.connect(&ports.outputs, output);
        let scopes: Vec<ScopeId> =
            resolved.inner_scopes.get(&body).copied().into_iter().chain(resolved.root.filter(|_| is_patch)).collect();
        for scope in scopes {
            let done = resolved.find(scope, "done").filter(|_| resolved.scopes[scope].kind == ScopeKind::VoiceBody);
            for watched in resolved.watched(scope).chain(done) {
                self.variable(watched);
            }
        }
        Panel { title: format!("{word} {}", resolved.full_name(owner)), ..std::mem::take(&mut self.panel) }
    }

    /// The text of a span on one line, without comments, and with some parts left out.
    fn text(&self, span: Span, holes: &[Span]) -> String {
        let mut text = String::new();
        let mut end = span.start as usize;
        for token in tokens(&self.sources.file(span.file).text, span.range()).into_iter().take(500) {
            let hole = holes.iter().find(|hole| hole.range().contains(&token.start));
            if hole.is_none_or(|hole| hole.start as usize == token.start) {
                text += if token.start > end { " " } else { "" };
                text += if hole.is_some() { "•" } else { token.text };
            }
            end = token.end();
        }
        Node::shortened(text)
    }

    /// How many open inputs a definition has, as far as its text shows.
    fn open_inputs(&self, variable: VariableId, depth: usize) -> usize {
        match self.resolved.variables[variable].role {
            Role::Function { definition, .. }
                if let DefinitionKind::Function { parameters, .. } =
                    &self.resolved.ast.definitions[definition].kind =>
            {
                parameters.iter().filter(|parameter| parameter.default.is_none()).count()
            }
            Role::Value(body) | Role::Probe(_, body) if depth < 3 => {
                let mut pending = vec![body];
                let mut count = 0;
                while let Some(expr) = pending.pop() {
                    match (&self.resolved.ast.exprs[expr].kind, self.resolved.bindings[expr]) {
                        (ExprKind::Input | ExprKind::Cut, _) => count += 1,
                        (_, Binding::Variable(other)) if other != variable => {
                            count += self.open_inputs(other, depth + 1)
                        }
                        (_, Binding::Builtin(entry)) => count += entry.parameters.map_or(0, <[_]>::len),
                        (ExprKind::Binary(Infix::Wire(Wire::Feedback), ..), _) => {}
                        (ExprKind::Binary(Infix::Wire(_), left, _), _) => pending.push(*left),
                        (ExprKind::Call(_, arguments), _) => {
                            pending.extend(arguments.iter().map(|argument| argument.value))
                        }
                        (kind, _) => pending.extend(kind.parts()),
                    }
                }
                count
            }
            _ => 0,
        }
    }

    /// The shape of a call of a variable. One of the user's own gets a panel.
    fn callee(&mut self, variable: VariableId) -> Shape {
        let own = &self.resolved.variables[variable];
        if self.sources.in_library(own.name.span) || matches!(own.role, Role::Given | Role::Item { .. }) {
            return Shape::Call;
        }
        let is_bare =
            matches!(own.role, Role::Probe(_, body) if matches!(self.resolved.ast.exprs[body].kind, ExprKind::Input));
        if !is_bare && !self.owners.contains(&variable) {
            self.owners.push(variable);
        }
        if is_bare { Shape::Output } else { Shape::Own }
    }

    /// The nodes that give a named signal. A function or a block has none, since each use is a box of its own.
    fn variable(&mut self, id: VariableId) -> Option<Vec<usize>> {
        let resolved = self.resolved;
        let variable = &self.resolved.variables[id];
        if let Some(nodes) = self.drawn.get(&id) {
            return Some(nodes.clone());
        }
        if self.open_inputs(id, 0) > 0 || matches!(variable.role, Role::Function { .. }) {
            return None;
        }
        let name = resolved.full_name(id);
        let node = self.panel.add(Shape::Source, name.clone());
        self.drawn.insert(id, vec![node]);
        match variable.role {
            Role::Param(_) => self.panel.nodes[node].shape = Shape::Control,
            _ if resolved.scopes[variable.scope].depth < self.depth => {}
            Role::Voice(..) => {
                self.panel.nodes[node] =
                    Node { shape: self.callee(id), name: None, lines: vec![format!("voice {name}")] };
                let options = self.options(id);
                self.panel.nodes[node].lines.extend(options);
                for shared in self.shared_signals(variable.extent) {
                    let nodes = self.variable(shared).unwrap_or_default();
                    self.panel.connect(&nodes, node);
                }
            }
            Role::Value(body) | Role::Probe(_, body) | Role::Items { list: body, .. } => {
                self.fill(node, body);
                let word = if matches!(variable.role, Role::Probe(..)) { "probe " } else { "" };
                self.panel.nodes[node].name =
                    (!matches!(variable.role, Role::Items { .. })).then(|| format!("{word}{name}"));
            }
            Role::Item { of, .. } => {
                if let Some(nodes) = self.variable(of) {
                    self.panel.connect(&nodes, node);
                }
            }
            Role::State { initial, update } => {
                self.formula(node, &[initial]);
                self.panel.nodes[node] = Node {
                    shape: Shape::State,
                    name: Some(format!("state {name}")),
                    lines: vec![format!("starts at {}", self.text(resolved.ast.span(initial), &[]))],
                };
                let sources = match update {
                    Update::Next { index, value } => {
                        index.into_iter().chain([value]).flat_map(|expr| self.expression(expr).outputs).collect()
                    }
                    Update::Derivative { ode } => self.variable(ode).unwrap_or_default(),
                    Update::None => Vec::new(),
                };
                self.panel.connect(&sources, node);
            }
            Role::Ode { definition, .. } => {
                let equations = &resolved.equations[&id];
                let options = resolved.ast.definitions[definition].options.iter().map(|option| option.value);
                self.formula(node, &equations.iter().map(|&(_, slope)| slope).chain(options).collect::<Vec<_>>());
                // That the equations read their own states goes without saying.
                let own: Vec<usize> =
                    equations.iter().filter_map(|&(state, _)| self.variable(state)).flatten().collect();
                self.panel.edges.retain(|&(from, to)| to != node || !own.contains(&from));
                let lines = equations.iter().take(12).map(|&(state, slope)| {
                    format!("d{}/dt = {}", resolved.name(state), self.text(resolved.ast.span(slope), &[]))
                });
                self.panel.nodes[node] = Node { shape: Shape::State, name: Some("ode".into()), lines: lines.collect() };
            }
            _ => {}
        }
        Some(vec![node])
    }

    /// A line for each option of a voice.
    fn options(&self, voice: VariableId) -> Vec<String> {
        let ast = &self.resolved.ast;
        let Role::Voice(definition, _) = self.resolved.variables[voice].role else { return Vec::new() };
        let options = ast.definitions[definition].options.iter();
        options
            .map(|option| self.text(option.name.span.to(ast.span(option.end.unwrap_or(option.value))), &[]))
            .collect()
    }

    /// The top-level definitions that a voice names.
    fn shared_signals(&self, span: Span) -> Vec<VariableId> {
        let resolved = self.resolved;
        let inside = resolved
            .ast
            .exprs
            .iter()
            .filter(|(_, expr)| expr.span.file == span.file && span.range().contains(&(expr.span.start as usize)));
        let named = inside.filter_map(|(id, _)| {
            if let Binding::Variable(variable) = resolved.bindings[id] { Some(variable) } else { None }
        });
        named.filter(|&variable| resolved.scopes[resolved.variables[variable].scope].kind == ScopeKind::File).collect()
    }

    /// Connects all that some expressions are made of to a node. Gives its open inputs, and the parts that became boxes.
    fn formula(&mut self, node: usize, exprs: &[ExprId]) -> (Vec<usize>, Vec<Span>) {
        let ast = &self.resolved.ast;
        let mut inputs = Vec::new();
        let mut holes = Vec::new();
        let mut pending: Vec<ExprId> = exprs.iter().rev().copied().collect();
        while let Some(expr) = pending.pop() {
            match (&ast.exprs[expr].kind, self.resolved.bindings[expr]) {
                (ExprKind::Input, _) => inputs.push(node),
                (_, Binding::Builtin(entry)) if entry.parameters.is_none() => {}
                (_, Binding::Variable(variable))
                    if self.resolved.scopes[self.resolved.variables[variable].scope].kind == ScopeKind::Loop => {}
                (
                    kind @ (ExprKind::Name(_)
                    | ExprKind::Member(_)
                    | ExprKind::Call(..)
                    | ExprKind::Body(..)
                    | ExprKind::When { .. }
                    | ExprKind::Binary(Infix::Wire(_), ..)),
                    _,
                ) => {
                    let ports = self.expression(expr);
                    self.panel.connect(&ports.outputs, node);
                    holes.extend(
                        (!matches!(kind, ExprKind::Name(_) | ExprKind::Member(_)) && !ports.outputs.is_empty())
                            .then(|| ast.span(expr)),
                    );
                    inputs.extend(ports.inputs);
                }
                (kind, _) => pending.extend(kind.parts().into_iter().rev()),
            }
        }
        (inputs, holes)
    }

    /// Makes a node show an expression, and gives its open inputs.
    fn fill(&mut self, node: usize, expr: ExprId) -> Vec<usize> {
        let ast = &self.resolved.ast;
        let (shape, parts) = match &ast.exprs[expr].kind {
            ExprKind::Call(callee, arguments) => {
                let (shape, block) = match self.resolved.bindings[*callee] {
                    Binding::Variable(variable) => (self.callee(variable), None),
                    Binding::Builtin(_) | Binding::Faust { .. } => (Shape::Call, None),
                    _ => (Shape::Formula, Some(*callee)),
                };
                (shape, block.into_iter().chain(arguments.iter().map(|argument| argument.value)).collect())
            }
            ExprKind::When { condition, body } => (Shape::State, vec![*condition, *body]),
            _ => (Shape::Formula, vec![expr]),
        };
        let (inputs, holes) = self.formula(node, &parts);
        let line = self.text(ast.span(expr), &holes);
        self.panel.nodes[node] = Node { shape, name: None, lines: if line == "•" { Vec::new() } else { vec![line] } };
        inputs
    }

    fn expression(&mut self, expr: ExprId) -> Ports {
        if self.panel.nodes.len() > MOST_NODES || self.nesting > DEEPEST {
            return Ports::default();
        }
        self.nesting += 1;
        let ports = self.ports(expr);
        self.nesting -= 1;
        ports
    }

    fn ports(&mut self, expr: ExprId) -> Ports {
        let resolved = self.resolved;
        let word = self.resolved.ast.word(expr).unwrap_or_default();
        let (node, inputs) = match (&resolved.ast.exprs[expr].kind, resolved.bindings[expr]) {
            (ExprKind::Body(_, result), _) => return self.expression(*result),
            (&ExprKind::Binary(Infix::Wire(wire), left, right), _) => return self.wire(wire, left, right),
            (ExprKind::List(items), _)
                if items.iter().any(|&item| !matches!(resolved.ast.exprs[item].kind, ExprKind::Literal(..))) =>
            {
                let (inputs, outputs): (Vec<_>, Vec<_>) =
                    items.iter().map(|&item| self.expression(item)).map(|ports| (ports.inputs, ports.outputs)).unzip();
                return Ports { inputs: inputs.concat(), outputs: outputs.concat() };
            }
            (ExprKind::Input, _) => (self.panel.add(Shape::Junction, String::new()), 1),
            (ExprKind::Cut, _) => {
                return Ports { inputs: vec![self.panel.add(Shape::Formula, "!".into())], outputs: Vec::new() };
            }
            (_, Binding::Variable(variable)) => match self.variable(variable) {
                Some(outputs) => return Ports { inputs: Vec::new(), outputs },
                None => {
                    let shape = self.callee(variable);
                    let name = resolved.full_name(variable);
                    (
                        self.panel.add(shape, if shape == Shape::Output { format!("probe {name}") } else { name }),
                        self.open_inputs(variable, 0),
                    )
                }
            },
            (_, Binding::Faust { .. }) => (self.panel.add(Shape::Call, self.text(resolved.ast.span(expr), &[])), 0),
            (_, Binding::Voice(_)) => {
                (self.signals.get(word).copied().unwrap_or_else(|| self.panel.add(Shape::Source, word.into())), 0)
            }
            (_, Binding::Builtin(entry)) => {
                (self.panel.add(Shape::Call, word.into()), entry.parameters.map_or(0, <[_]>::len))
            }
            _ => {
                let node = self.panel.add(Shape::Formula, String::new());
                return Ports { inputs: self.fill(node, expr), outputs: vec![node] };
            }
        };
        if let Binding::Voice(_) = resolved.bindings[expr] {
            self.signals.insert(word, node);
        }
        Ports { inputs: vec![node; inputs.min(MOST_NODES)], outputs: vec![node] }
    }

    fn wire(&mut self, wire: Wire, left: ExprId, right: ExprId) -> Ports {
        let mut left = self.expression(left);
        let right = self.expression(right);
        let pairs =
            if wire == Wire::Feedback { right.inputs.len() } else { left.outputs.len().max(right.inputs.len()) };
        let targets = if right.inputs.is_empty() { &right.outputs } else { &right.inputs };
        for (&from, &to) in left.outputs.iter().cycle().zip(targets.iter().cycle()).take(pairs) {
            self.panel.connect(&[from], to);
        }
        if wire != Wire::Feedback {
            return Ports { inputs: left.inputs, outputs: right.outputs };
        }
        let fed: Vec<usize> = left.inputs.drain(..right.outputs.len().min(left.inputs.len())).collect();
        for (&from, to) in right.outputs.iter().zip(fed) {
            self.panel.connect(&[from], to);
        }
        left
    }
}
