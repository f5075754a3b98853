//! `tautline reliability`, against the textbook's closed forms.

use crate::support::tautline;

/// For each design, the chance and the mean time.
fn table(flags: &str) -> Vec<[f64; 2]> {
    let row = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().rev().collect();
        [words[2], words[1]].map(|word| word.parse().unwrap())
    };
    tautline(&format!("reliability {flags}")).ok().lines().skip(1).map(row).collect()
}

#[test]
fn the_usual_rates_give_the_known_figures() {
    let chances: Vec<f64> = table("--controller 0.00035 --io 0.00015 --hours 1000").iter().map(|row| row[0]).collect();
    // These were worked out with factors of four digits, so their last may be out by one.
    let known = [0.6065, 0.7857, 0.6975, 0.9035];
    assert!(known.iter().enumerate().all(|(design, known)| (chances[design] - known).abs() < 1e-4), "{chances:?}");
    assert_eq!(table(""), table("--controller 0.00035 --io 0.00015 --hours 1000 --coverage 1"));
}

#[test]
fn with_partial_coverage_the_chances_are_the_closed_forms_and_the_mean_times_their_integrals() {
    let (controller, io, coverage) = (2e-4, 5e-4, 0.9);
    let chances = |hours: f64| {
        let (one, card) = (f64::exp(-controller * hours), f64::exp(-io * hours));
        let (hot, cold) = (one * one + 2.0 * coverage * one * (1.0 - one), card * (1.0 + coverage * io * hours));
        [one * card, hot * card, one * cold, hot * cold]
    };
    let rows = table(&format!("--controller {controller} --io {io} --hours 3000 --coverage {coverage}"));
    assert_eq!(rows.len(), 4);
    for (design, [chance, mean]) in rows.into_iter().enumerate() {
        let integral: f64 = (0..50_000).map(|hour| chances(f64::from(hour) + 0.5)[design]).sum();
        assert!((chance - chances(3000.0)[design]).abs() <= 5e-6 && (mean - integral).abs() < 0.6, "{design}");
    }
}

#[test]
fn a_rate_or_a_share_in_the_wrong_unit_is_refused() {
    tautline("reliability --controller 20000").refused(&["--controller", "MTBF"]);
    tautline("reliability --io -0.0001").refused(&["--io"]);
    tautline("reliability --coverage 95").refused(&["give 0.95"]);
    tautline("reliability --hours NaN").refused(&["--hours"]);
}
