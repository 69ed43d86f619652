//! Random trees of `|` and `&`, held against a plain recursive evaluation.

use std::sync::{Arc, Mutex};

use axum::response::IntoResponse;
use fastrand::Rng;
use scopegate::{AccessToken, Guard, RequireClaim, RequireRole, RequireScope};

use crate::support::*;

#[derive(Debug)]
enum Tree {
    /// Each leaf has a number of its own. The token has what the even ones ask for.
    Leaf(Kind, usize),
    Or(Box<Tree>, Box<Tree>),
    And(Box<Tree>, Box<Tree>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Scope,
    Role,
    Claim,
    Closure,
    AsyncClosure,
    Unavailable,
}

/// The numbers of the closures that were called, in order.
type Calls = Arc<Mutex<Vec<usize>>>;

#[derive(Debug, PartialEq)]
enum Verdict {
    Pass,
    /// With the leaves that are to blame.
    Forbidden(Vec<usize>),
    Unavailable,
}

fn name(number: usize) -> String {
    format!("n{number:02}")
}

impl Tree {
    fn random(rng: &mut Rng, depth: u32, leaves: &mut usize) -> Self {
        if depth == 0 || rng.u8(..5) == 0 {
            use Kind::*;
            let usual = rng.choice([Scope, Scope, Role, Claim, Closure, AsyncClosure]).unwrap();
            *leaves += 1;
            let kind = if rng.u8(..25) == 0 { Unavailable } else { usual };
            return Self::Leaf(kind, *leaves * 2 + rng.usize(..2));
        }
        let left = Box::new(Self::random(rng, depth - 1, leaves));
        let right = Box::new(Self::random(rng, depth - 1, leaves));
        if rng.bool() { Self::Or(left, right) } else { Self::And(left, right) }
    }

    fn guard(&self, calls: &Calls) -> Guard {
        let (kind, number) = match self {
            Self::Or(left, right) => return left.guard(calls) | right.guard(calls),
            Self::And(left, right) => return left.guard(calls) & right.guard(calls),
            Self::Leaf(kind, number) => (*kind, *number),
        };
        let calls = calls.clone();
        let closure = move |token: &AccessToken| {
            calls.lock().unwrap().push(number);
            match kind {
                Kind::Unavailable => Err(token.unavailable("down")),
                _ if number % 2 == 0 => Ok(()),
                _ => Err(token.forbid(name(number))),
            }
        };
        match kind {
            Kind::Scope => RequireScope::all(name(number)).into(),
            Kind::Role => RequireRole::any([name(number)]).into(),
            Kind::Claim => RequireClaim::any("groups", [name(number)]).into(),
            Kind::Closure | Kind::Unavailable => Guard::from_fn(move |token, _| closure(token)),
            Kind::AsyncClosure => Guard::from_async_fn(move |token, _| {
                let result = closure(&token);
                async {
                    tokio::task::yield_now().await;
                    result
                }
            }),
        }
    }

    fn evaluate(&self, calls: &mut Vec<usize>) -> Verdict {
        match self {
            Self::Leaf(kind, number) => {
                if matches!(kind, Kind::Closure | Kind::AsyncClosure | Kind::Unavailable) {
                    calls.push(*number);
                }
                match kind {
                    Kind::Unavailable => Verdict::Unavailable,
                    _ if number % 2 == 0 => Verdict::Pass,
                    _ => Verdict::Forbidden(vec![*number]),
                }
            }
            Self::And(left, right) => match left.evaluate(calls) {
                Verdict::Pass => right.evaluate(calls),
                failure => failure,
            },
            Self::Or(left, right) => match left.evaluate(calls) {
                Verdict::Forbidden(first) => match right.evaluate(calls) {
                    Verdict::Forbidden(second) => Verdict::Forbidden([first, second].concat()),
                    other => other,
                },
                decided => decided,
            },
        }
    }

    fn scopes(&self) -> Vec<String> {
        match self {
            Self::Leaf(Kind::Scope, number) => vec![name(*number)],
            Self::Leaf(..) => Vec::new(),
            Self::And(left, right) => [left.scopes(), right.scopes()].concat(),
            Self::Or(left, right) if left.scopes().is_empty() => right.scopes(),
            Self::Or(left, _) => left.scopes(),
        }
    }
}

#[tokio::test]
async fn a_random_tree_agrees_with_a_plain_evaluation() {
    let idp = Idp::start().await;
    let server = idp.builder(idp.issuer(), ApiResource::new("invoices")).build().unwrap();
    let even: Vec<String> = (0..=32).step_by(2).map(name).collect();
    let jwt = idp.jwt(json!({"scope": even, "roles": even, "groups": even}));
    let token = server.validate(&jwt).await.unwrap();

    let mut rng = Rng::with_seed(14);
    let mut seen = [0; 3];
    for _ in 0..2000 {
        let tree = Tree::random(&mut rng, 4, &mut 0);
        let (calls, mut expected_calls) = (Calls::default(), Vec::new());
        let expected = tree.evaluate(&mut expected_calls);

        let verdict = match tree.guard(&calls).check_async(&token).await {
            Ok(()) => Verdict::Pass,
            Err(refusal) if refusal.status() == 503 => Verdict::Unavailable,
            Err(refusal) => {
                let odd = (1..=33).step_by(2);
                let blamed = odd.filter(|n| refusal.detail().contains(&name(*n))).collect();
                let headers = refusal.into_response().headers().clone();
                let challenge = headers["www-authenticate"].to_str().unwrap();
                let scopes = challenge.split_once("scope=\"").map_or("", |(_, rest)| rest);
                assert_eq!(scopes.trim_end_matches('"'), tree.scopes().join(" "), "{tree:?}");
                Verdict::Forbidden(blamed)
            }
        };
        assert_eq!(verdict, expected, "{tree:?}");
        assert_eq!(*calls.lock().unwrap(), expected_calls, "{tree:?}");
        seen[match verdict {
            Verdict::Pass => 0,
            Verdict::Forbidden(_) => 1,
            Verdict::Unavailable => 2,
        }] += 1;
    }
    assert!(seen.iter().all(|count| *count > 100), "too few of some verdict: {seen:?}");
}
