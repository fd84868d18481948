//! Holds every sampler against its exact distribution function.

use libm::{erf, exp, lgamma, log, pow};
use rand::SeedableRng;
use rand::rngs::StdRng;

const DRAWS: usize = 200_000;

/// `form` is the distribution's name and that of its last argument.
fn draws(form: (&str, &str), a: f64, b: f64, count: usize) -> Vec<f64> {
    let table = abmc_stdlib::distributions::<StdRng>();
    let found = table.iter().find(|d| d.name == form.0 && d.parameters.last() == Some(&form.1));
    let mut rng = StdRng::seed_from_u64(7);
    (0..count).map(|_| (found.unwrap().sample)(&mut rng, a, b)).collect()
}

/// Kolmogorov's test at a level of about 1 in 10,000; conservative for discrete distributions.
fn assert_follows(form: (&str, &str), a: f64, b: f64, cdf: impl Fn(f64) -> f64) {
    let mut values = draws(form, a, b, DRAWS);
    values.sort_by(f64::total_cmp);
    let distance = (1..200).map(|step| values[step * DRAWS / 200]).fold(0.0, |worst: f64, x| {
        let share = values.partition_point(|&value| value <= x) as f64 / DRAWS as f64;
        assert!(cdf(x).is_finite());
        worst.max((share - cdf(x)).abs())
    });
    assert!(distance * (DRAWS as f64).sqrt() < 2.2, "{form:?}({a}, {b}) is off by {distance}");
}

fn phi(z: f64) -> f64 {
    0.5 + 0.5 * erf(z / 2.0_f64.sqrt())
}

fn cumulative(first: u64, mass: impl Fn(f64) -> f64) -> impl Fn(f64) -> f64 {
    move |x| (first..=x as u64).map(|k| mass(k as f64)).sum()
}

fn poisson_mass(mean: f64, k: f64) -> f64 {
    exp(k * log(mean) - mean - lgamma(k + 1.0))
}

#[test]
fn continuous_samplers_follow_their_distributions() {
    assert_follows(("uniform", "high"), -1.0, 3.0, |x| (x + 1.0) / 4.0);
    assert_follows(("normal", "sd"), 2.0, 3.0, |x| phi((x - 2.0) / 3.0));
    assert_follows(("exponential", "mean"), 2.0, 0.0, |x| 1.0 - exp(-x / 2.0));
    assert_follows(("exponential", "rate"), 2.0, 0.0, |x| 1.0 - exp(-x * 2.0));
    assert_follows(("lognormal", "sigma"), 1.0, 0.5, |x| phi((log(x) - 1.0) / 0.5));
    assert_follows(("weibull", "scale"), 1.5, 2.0, |x| 1.0 - exp(-pow(x / 2.0, 1.5)));
    assert_follows(("gamma", "scale"), 0.5, 2.0, |x| erf((x / 2.0).sqrt()));
    assert_follows(("gamma", "rate"), 3.0, 2.0, |x| {
        1.0 - cumulative(0, |k| poisson_mass(2.0 * x, k))(2.0)
    });
    assert_follows(("beta", "b"), 2.0, 2.0, |x| x * x * (3.0 - 2.0 * x));
    assert_follows(("beta", "b"), 0.3, 1.0, |x| pow(x, 0.3));
}

#[test]
fn discrete_samplers_follow_their_distributions() {
    for mean in [0.3, 20.0, 30.0, 5000.0] {
        assert_follows(("poisson", "mean"), mean, 0.0, cumulative(0, |k| poisson_mass(mean, k)));
    }
    for (n, p) in [(10.0, 0.3), (100.0, 0.9), (100.0, 0.5), (5000.0, 0.2)] {
        let ways = |k: f64| lgamma(n + 1.0) - lgamma(k + 1.0) - lgamma(n - k + 1.0);
        let mass = |k: f64| exp(ways(k) + k * log(p) + (n - k) * log(1.0 - p));
        assert_follows(("binomial", "p"), n, p, cumulative(0, mass));
    }
    assert_follows(("geometric", "p"), 0.2, 0.0, |x| 1.0 - pow(0.8, x));
    for exponent in [0.0, 0.7, 1.0, 2.5] {
        let weight = cumulative(1, |k| pow(k, -exponent));
        assert_follows(("zipf", "exponent"), 50.0, exponent, |x| weight(x) / weight(50.0));
    }
}

#[test]
fn ziggurat_tails_have_their_share() {
    let count = 4_000_000;
    let cases = [
        (("normal", "sd"), 0.0, 3.8, 1.0 - phi(3.8)),
        (("exponential", "mean"), 1.0, 8.5, exp(-8.5)),
    ];
    for (form, first, edge, share) in cases {
        let beyond = draws(form, first, 1.0, count).into_iter().filter(|&x| x > edge).count();
        let expected = share * count as f64;
        assert!((beyond as f64 - expected).abs() < 4.0 * expected.sqrt(), "{form:?}: {beyond}");
    }
}

#[test]
fn bad_arguments_give_nan() {
    let mut rng = StdRng::seed_from_u64(7);
    for distribution in abmc_stdlib::distributions::<StdRng>() {
        for (a, b) in [(f64::NAN, 1.0), (-1.0, -2.0)] {
            assert!((distribution.sample)(&mut rng, a, b).is_nan(), "{}", distribution.name);
        }
    }
}

#[test]
fn degenerate_arguments_give_the_certain_value() {
    assert_eq!(draws(("binomial", "p"), 7.0, 1.0, 3), [7.0; 3]);
    assert_eq!(draws(("binomial", "p"), 7.0, 0.0, 3), [0.0; 3]);
    assert_eq!(draws(("geometric", "p"), 1.0, 0.0, 3), [1.0; 3]);
    assert_eq!(draws(("poisson", "mean"), 0.0, 0.0, 3), [0.0; 3]);
    assert_eq!(draws(("uniform", "high"), 2.0, 2.0, 3), [2.0; 3]);
    assert_eq!(draws(("exponential", "rate"), 0.0, 0.0, 3), [f64::INFINITY; 3]);
}
