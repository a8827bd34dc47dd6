//! The stable code of each kind of diagnostic.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

macro_rules! codes {
    ($($severity:ident { $($variant:ident = $name:literal,)* })*) => {
        /// A code is never renamed or given another meaning, since scripts match on it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code { $($($variant,)*)* }

        impl Code {
            pub const ALL: &[Self] = &[$($(Self::$variant,)*)*];

            pub fn name(self) -> &'static str {
                match self { $($(Self::$variant => $name,)*)* }
            }

            pub fn severity(self) -> Severity {
                match self { $($(Self::$variant => Severity::$severity,)*)* }
            }
        }
    };
}

codes! {
    Error {
        Syntax = "bad-syntax",
        Number = "bad-number",
        FaustSpelling = "faust-spelling",
        UnreadableFile = "unreadable-file",
        ImportCycle = "import-cycle",
        UnknownName = "unknown-name",
        DefinedTwice = "defined-twice",
        Misplaced = "misplaced-definition",
        StateUpdate = "bad-state-update",
        Option = "bad-option",
        Param = "bad-param",
        Tuning = "bad-tuning",
        MissingProcess = "missing-process",
        Arguments = "bad-arguments",
        Type = "wrong-type",
        Shape = "wrong-shape",
        Unit = "unit-mismatch",
        DecibelSum = "decibel-sum",
        NotConstant = "not-constant",
        Length = "length-mismatch",
        OutOfRange = "out-of-range",
        Wiring = "wiring-mismatch",
        Cycle = "cycle-without-delay",
        ListCycle = "list-cycle",
        VoiceCycle = "voice-cycle",
        UnboundedDelay = "unbounded-delay",
        Limit = "over-limit",
        TooLarge = "too-large-for-board",
    }
    Warning {
        Unused = "unused-definition",
        HiddenName = "hidden-name",
        Doubtful = "doubtful-argument",
        OutsideRange = "argument-outside-range",
        ClampedDefault = "clamped-default",
        DamagedFile = "damaged-file",
        ScaledDelay = "scaled-delay",
        DoubledChannels = "doubled-channels",
        HeldDelay = "delay-held-at-max",
        NotFinite = "not-finite",
        Runaway = "ode-runaway",
        StepCap = "ode-step-cap",
        NoCrossing = "ode-no-crossing",
        TooSlow = "too-slow-for-board",
    }
}
