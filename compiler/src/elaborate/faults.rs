//! Reports errors and limits, and makes the values that stand for them.

use super::Elaborator;
use super::value::{Signal, Site, Value};
use crate::diagnostic::{Code, Diagnostic};
use crate::front::budget::Overrun;
use crate::graph::Poison;
use crate::graph::origin::Origin;
use crate::limits;

impl Elaborator<'_> {
    pub(super) fn diagnostic(&self, code: Code, origin: Origin, message: impl Into<String>) -> Diagnostic {
        self.graph.origins.diagnostic(code, origin, self.sources, message)
    }

    pub(super) fn report(&mut self, diagnostic: Diagnostic) {
        if self.stopped.is_none() {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Reports a fault, and gives the value that stands for it.
    pub(super) fn fail(&mut self, diagnostic: Diagnostic, site: Site) -> Value {
        self.report(diagnostic);
        self.unknown(site)
    }

    pub(super) fn unknown(&mut self, site: Site) -> Value {
        self.unknown_signal(Poison::Shape, site).into()
    }

    pub(super) fn unknown_signal(&mut self, poison: Poison, site: Site) -> Signal {
        self.stopped.unwrap_or_else(|| self.graph.unknown(poison, site)).into()
    }

    pub(super) fn poison(&self, signal: Signal) -> Poison {
        signal.node().map_or(Poison::None, |node| self.graph.nodes[node].poison)
    }

    /// Reports a limit and gives up.
    pub(super) fn stop(&mut self, site: Site, message: String, help: &str) {
        self.report(self.diagnostic(Code::Limit, site.origin, message).help(help));
        self.give_up(site);
    }

    pub(super) fn give_up(&mut self, site: Site) {
        self.stopped = self.unknown_signal(Poison::Shape, site).node();
    }

    /// Stops if the budget has been passed. Says whether to go on.
    fn obey_budget(&mut self, verdict: Result<(), Overrun>, site: Site) -> bool {
        if let Err(overrun) = verdict {
            let help = match overrun {
                Overrun::Steps => "look for a very long list, or a function that calls itself more than once",
                Overrun::Nodes => {
                    limits::fewer_operations(self.graph.origins.in_user_code(site.origin, self.sources).1)
                }
                Overrun::Nesting => "use a list and `sum`",
                Overrun::Data(_) => "make the list shorter",
                Overrun::Files(_) => "use fewer files, or shorter ones",
            };
            self.stop(site, overrun.message(), help);
        }
        self.stopped.is_none()
    }

    /// Counts work towards the limits, and says whether to go on.
    pub(super) fn spend(&mut self, steps: u64, site: Site) -> bool {
        if self.stopped.is_some() {
            return false;
        }
        self.budget.charge(steps);
        // An editor abandons a check whose text has changed. That ends it as a limit does.
        let verdict = if self.files.is_abandoned() { Err(Overrun::Steps) } else { self.budget.check(&self.graph) };
        // Unused code is no reason to refuse a patch.
        if verdict.is_err() && self.mode.is_checking_unused {
            self.give_up(site);
            return false;
        }
        self.obey_budget(verdict, site)
    }

    /// Counts a decoded file, apart from the tables that are made of it. Says whether it fits.
    pub(super) fn hold_file(&mut self, bytes: usize, site: Site) -> bool {
        let verdict = self.budget.hold_file(bytes as u64);
        self.obey_budget(verdict, site)
    }

    /// Counts a constant list towards the limit on memory, and says whether it fits.
    pub(super) fn hold_data(&mut self, length: usize, site: Site) -> bool {
        let verdict = self.budget.hold_data(4 * length as u64);
        self.obey_budget(verdict, site)
    }

    /// Runs one level of evaluation, on a stack that grows as far as memory reasonably allows.
    pub(super) fn nested(&mut self, site: Site, work: impl FnOnce(&mut Self) -> Value) -> Value {
        let verdict = self.budget.enter();
        let goes_on = self.obey_budget(verdict, site) && self.spend(1, site);
        let value = if goes_on { limits::with_stack(|| work(self)) } else { self.unknown(site) };
        if verdict.is_ok() {
            self.budget.leave();
        }
        value
    }
}
