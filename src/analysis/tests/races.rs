//! Races that a time grid could decide wrongly. Each is answered rightly, or not without a warning.

use super::*;
use crate::testing::net;

/// `late` takes the token for good if it ends first. If `early` does, the race is run again, or else is over.
fn race(early: &str, late: &str, is_repeated: bool) -> Net {
    let again = if is_repeated { r#"(from: "again", to: "Start")"# } else { "" };
    net(&format!(
        r#"places: [(name: "Start", tokens: 1), (name: "Won"), (name: "Lost")],
        transitions: [(name: "early", delay: {early}), (name: "late", delay: {late}), (name: "again", delay: Exponential(rate: 1))],
        arcs: [
            (from: "Start", to: "early"), (from: "early", to: "Won"), (from: "Start", to: "late"), (from: "late", to: "Lost"),
            (from: "Won", to: "again"), {again}
        ]"#
    ))
}

fn lost(net: &Net) -> Outcome<Estimate> {
    attempt(net, &request(Query::Steady, Method::Auto, 1e-3, &["P(#Lost == 1)"]))
        .map(|report| report.summary.unwrap().rows[0][0])
}

#[test]
fn delays_whose_ranges_only_touch_never_tie() {
    let pairs = [
        ("Uniform(min: 0, max: 1)", "Deterministic(time: 1)"),
        ("Uniform(min: 0, max: 1)", "Uniform(min: 1, max: 2)"),
        ("Deterministic(time: 1)", "Triangular(min: 1, mode: 1, max: 2)"),
    ];
    pairs.into_iter().for_each(|(early, late)| assert_holds(lost(&race(early, late, true)).unwrap(), 0.0, 1e-3));
}

#[test]
fn a_narrow_delay_is_resolved() {
    let net = race("Normal(mean: 100, deviation: 0.1)", "Deterministic(time: 100.2)", false);
    assert_holds(lost(&net).unwrap(), 0.022_750_131_948, 1e-3);
}

#[test]
fn fixed_delays_too_close_for_a_grid_are_refused() {
    let failure = lost(&race("Deterministic(time: 1)", "Deterministic(time: 1.00001)", false)).unwrap_err();
    assert!(failure.message.contains("early and late") && failure.simulation_may_help(), "{}", failure.message);
}

/// The timeout is as long as the work but is set a moment later, so it never ends first.
#[test]
fn a_tie_that_only_the_grid_makes_widens_the_interval() {
    let mut net = race("Deterministic(time: 1)", "Deterministic(time: 1)", true);
    let part = self::net(
        r##"places: [(name: "Set")],
        transitions: [
            (name: "set", delay: Exponential(rate: 3), guard: "#Start == 1 && #Set == 0"),
            (name: "clear", delay: Immediate, guard: "#Start == 0"),
        ],
        arcs: [(from: "set", to: "Set"), (from: "Set", to: "clear")]"##,
    );
    net.paste(part, Default::default());
    net.transitions[1].guard = Some(crate::model::Value("#Set == 1".into()));
    assert!(lost(&net).unwrap().holds(0.0));
}

#[test]
fn retries_of_a_heavy_tail_are_not_cut_short_in_silence() {
    let net = race("Lognormal(mu: -1, sigma: 0.5), memory: Identical", "Deterministic(time: 1)", true);
    assert!(lost(&net).unwrap_err().message.contains("infinite mean"));
    let simulated = attempt(&net, &request(Query::Steady, Method::Simulate, 0.05, &["P(#Lost == 1)"])).unwrap();
    assert!(simulated.warnings.iter().any(|warning| warning.text.contains("infinite variance")));
}
