//! Makes wrong patches, by rewiring the names and the lists of right ones.

use std::ops::Range;

use fastrand::Rng;
use syntone_compiler::parse::tokens::{Token, TokenKind, tokens};

/// What a value `X` may be replaced by. `N` is any name in the patch.
#[rustfmt::skip]
const FORMS: &[&str] = &[
    "N", "N", "N", "N", "N[0]", "N[1]", "N[N]", "N'", "N(X)", "X[N]", "X[1]", "len(N)", "len(X)", "sum(X)", "[]", "_", "!", "[X]", "[X, N]",
    "[N, X, N]", "[X, _]", "[[X, N], N][N]", "[[1, 2], [3, 4, 5]][N]", "[zeros(20), zeros(30) + 1][int(X)]", "(if N then X else N)",
    "(if N > 0 then [X, N] else X)", "[for i in 0..N => X]", "[for i in N => X]", "(X : N)", "(N : X)", "(X <: N)", "(X :> N)", "(N ~ X)",
    "((_ + X) ~ N)", "(X @ N)", "when N { X }", "when X { _ }", "oversample(2, X)", "oversample(N, _ + X)", "chain([X, N])", "zeros(N)",
    "{ [p, q] = N; p + X }", "{ state s = N; next s[N] = X; s }", "{ state s = X; ode { ds/dt = N; } s }", "{ done = N; X }",
    "hadamard([X, N])", "wavetable(N, X)", "loop_sample(X, N)", "play_sample(N, X)", "echo(X, N)", "delay(N, X, max = N)", "smooth(N, X)",
    "adsr(N, X, N, 1, N)", "metronome(X)", "pan(N, X)", "peak_filter(N, 1khz, X)",
];

fn bytes(first: &Token, last: &Token) -> Range<usize> {
    first.start..last.end()
}

/// The bytes of each name, number, call, list and group that stands as a value.
fn values(tokens: &[Token]) -> Vec<Range<usize>> {
    let mut values = Vec::new();
    let mut open = Vec::new();
    for (index, token) in tokens.iter().enumerate().skip(1) {
        let before = &tokens[index - 1];
        let after = tokens.get(index + 1).map_or("", |token| token.text);
        let is_being_defined = after == "=" || matches!(before.text, "fn" | "voice" | "for" | "next");
        match token.text {
            "(" | "[" => open.push(if before.kind == TokenKind::Name { index - 1 } else { index }),
            ")" | "]" => {
                let first = open.pop().filter(|&first| first > 0 && after != "=" && after != "{");
                values.extend(first.map(|first| bytes(&tokens[first], token)));
            }
            _ if matches!(token.kind, TokenKind::Name | TokenKind::Number) && !is_being_defined => {
                values.push(bytes(token, token))
            }
            _ => {}
        }
    }
    values
}

fn rewire_once(source: &str, random: &mut Rng) -> String {
    let tokens = tokens(source, 0..source.len());
    let names: Vec<&str> =
        tokens.iter().filter(|token| token.kind == TokenKind::Name).map(|token| token.text).collect();
    // What the patch defines is few of its names, and is what closes cycles.
    let is_defined = |pair: &&[Token]| pair[1].text == "=" && pair[0].kind == TokenKind::Name;
    let mut defined: Vec<&str> = tokens.windows(2).filter(is_defined).map(|pair| pair[0].text).collect();
    for pair in tokens.windows(2).filter(|pair| pair[0].text == "voice") {
        defined.extend([pair[1].text; 4]);
    }
    let values = values(&tokens);
    let Some(place) = random.choice(&values).cloned() else { return source.into() };
    let mut replacement = String::new();
    match random.u8(..8) {
        0 => replacement += &source[values[random.usize(..values.len())].clone()],
        _ => {
            for character in FORMS[random.usize(..FORMS.len())].chars() {
                let pool = if random.u8(..4) == 0 || defined.is_empty() { &names } else { &defined };
                match character {
                    'X' => replacement += &source[place.clone()],
                    'N' => replacement += random.choice(pool).unwrap_or(&"0"),
                    other => replacement.push(other),
                }
            }
        }
    }
    format!("{}{replacement}{}", &source[..place.start], &source[place.end..])
}

/// The patch with one to three of its values replaced.
pub fn miswire(source: &str, seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let changes = [1, 1, 2, 3][random.usize(..4)];
    (0..changes).fold(source.into(), |source: String, _| rewire_once(&source, &mut random))
}
