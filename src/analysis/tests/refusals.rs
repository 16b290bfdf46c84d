//! What cannot be solved is refused, in words that name the culprit.

use super::*;
use crate::testing::{example, net, queue};

#[track_caller]
fn assert_refused(net: &Net, request: &Request, words: &[&str]) {
    let message = attempt(net, request).err().expect("it was solved").message;
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn impossible_delays_name_their_transition() {
    let delays = [
        "Exponential(rate: -1)",
        r#"Exponential(rate: "2 - #Queue")"#,
        r#"Exponential(rate: "speed")"#,
        "Deterministic(time: -1)",
        "Uniform(min: 2, max: 1)",
        "Erlang(stages: 1.5, rate: 1)",
        "Hyperexponential(probabilities: [0.5, 0.6], rates: [1, 2])",
        "PhaseType(initial: [1], generator: [[1]])",
        r#"Weibull(shape: "0 / 0", scale: 1)"#,
    ];
    for delay in delays {
        for method in [Method::Auto, Method::Simulate] {
            assert_refused(
                &queue(5, "Exponential(rate: 9)", delay),
                &Request { method, ..Request::default() },
                &["serve"],
            );
        }
    }
}

#[test]
fn a_cycle_of_priorities_is_refused() {
    let net = net(r#"transitions: [
        (name: "first", delay: Deterministic(time: 1), fires_before: ["second"]),
        (name: "second", delay: Deterministic(time: 1), fires_before: ["first"]),
    ]"#);
    assert_refused(&net, &Request::default(), &["first", "second"]);
}

#[test]
fn a_delay_off_the_grid_is_refused() {
    let net = net(r#"time: Discrete(step: 1), transitions: [(name: "tick", delay: Deterministic(time: 1.5))]"#);
    assert_refused(&net, &Request::default(), &["tick", "step"]);
}

#[test]
fn the_state_limit_is_kept() {
    assert_refused(&example("kanban"), &Request { max_states: Some(100), ..Request::default() }, &["100"]);
}

#[test]
fn a_cancelled_analysis_gives_no_numbers() {
    let monitor = Monitor::default();
    monitor.cancel();
    for method in [Method::Auto, Method::Simulate] {
        let request = Request { method, ..Request::default() };
        let failure = analyze(&example("kanban"), &request, Context::new(&monitor, &Cache::default())).err().unwrap();
        assert_eq!(failure.kind, crate::model::FailureKind::Cancelled);
    }
}
