//! Random templates, held against a simple backtracking matcher.

use fastrand::Rng;
use scopegate::{ApiScope, DefaultScopeParser, ScopeParser, ScopeReading};

use crate::support::*;

const ALPHABET: [char; 3] = ['a', ':', '.'];

/// A template as characters, in which `None` is a placeholder.
type Pattern = Vec<Option<char>>;

fn random_pattern(rng: &mut Rng, longest: usize) -> Pattern {
    loop {
        let piece = |rng: &mut Rng| (rng.u8(..3) > 0).then(|| rng.choice(ALPHABET).unwrap());
        let pattern: Pattern = (0..rng.usize(2..=longest)).map(|_| piece(rng)).collect();
        if pattern.contains(&None) && !pattern.windows(2).any(|pair| pair == [None, None]) {
            return pattern;
        }
    }
}

fn declare(pattern: &Pattern) -> ApiScope {
    let spell =
        |(i, piece): (usize, &Option<char>)| piece.map_or(format!("{{p{i}}}"), String::from);
    ApiScope::new(pattern.iter().enumerate().map(spell).collect::<String>())
}

fn matches(pattern: &[Option<char>], value: &str) -> bool {
    match pattern {
        [] => value.is_empty(),
        [Some(c), rest @ ..] => value.strip_prefix(*c).is_some_and(|value| matches(rest, value)),
        [None, rest @ ..] => {
            let separator = rest.first().copied().flatten().unwrap_or(':');
            (1..=value.len())
                .any(|end| !value[..end].contains(separator) && matches(rest, &value[end..]))
        }
    }
}

/// Every text of up to `longest` characters.
fn all_values(longest: usize) -> Vec<String> {
    let mut values = vec![String::new()];
    let mut next = 0;
    while values[next].len() < longest {
        let stem = values[next].clone();
        values.extend(ALPHABET.map(|c| format!("{stem}{c}")));
        next += 1;
    }
    values
}

#[test]
fn the_parser_agrees_with_the_simple_matcher() {
    let mut rng = Rng::with_seed(14);
    let values = all_values(6);
    let mut matched = 0;
    for _ in 0..150 {
        let pattern = random_pattern(&mut rng, 6);
        let declared = [declare(&pattern)];
        let before = pattern.iter().take_while(|piece| piece.is_some()).count();
        let after = pattern.iter().rev().take_while(|piece| piece.is_some()).count();
        for value in &values {
            let mut expected = ScopeReading::Plain;
            if matches(&pattern, value) {
                let parameter = &value[before..value.len() - after];
                expected = ScopeReading::parameter(declared[0].name(), parameter);
                matched += 1;
            }
            let reading = DefaultScopeParser.parse(value, &declared);
            assert_eq!(reading, expected, "{value} as {}", declared[0].name());
        }
    }
    assert!(matched > 1000, "only {matched} values matched");
}

#[test]
fn build_fails_exactly_when_two_templates_share_a_value() {
    let mut rng = Rng::with_seed(15);
    let values = all_values(7);
    let mut overlaps = 0;
    for _ in 0..200 {
        let (first, second) = (random_pattern(&mut rng, 4), random_pattern(&mut rng, 4));
        if first == second {
            continue;
        }
        let shared = values.iter().find(|value| matches(&first, value) && matches(&second, value));
        let api = ApiResource::new("invoices").scopes([declare(&first), declare(&second)]);
        let built = ResourceServer::builder("https://login.example.com", api).build();
        assert_eq!(built.is_err(), shared.is_some(), "{first:?} and {second:?} share {shared:?}");
        overlaps += usize::from(shared.is_some());
    }
    assert!((20..180).contains(&overlaps), "{overlaps} pairs overlapped");
}
