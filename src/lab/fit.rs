//! Fits a power law.

/// The k of the best y = c × x^k, by least squares on logarithms.
///
/// None for fewer than three points, for a value without a logarithm, or if x does not vary.
pub(super) fn exponent(points: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let logs: Vec<(f64, f64)> = points.map(|(x, y)| (x.ln(), y.ln())).collect();
    if logs.len() < 3 || logs.iter().all(|point| point.0 == logs[0].0) {
        return None;
    }
    let mean =
        |term: &dyn Fn(&(f64, f64)) -> f64| logs.iter().map(term).sum::<f64>() / logs.len() as f64;
    let (x, y) = (mean(&|point| point.0), mean(&|point| point.1));
    let slope = mean(&|point| (point.0 - x) * (point.1 - y)) / mean(&|point| (point.0 - x).powi(2));
    slope.is_finite().then_some(slope)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(points: &[(f64, f64)]) -> Option<f64> {
        exponent(points.iter().copied()).map(|k| (k * 1e6).round() / 1e6)
    }

    #[test]
    fn it_finds_the_least_squares_slope() {
        assert_eq!(fit(&[(1.0, 5.0), (3.0, 45.0), (10.0, 500.0)]), Some(2.0));
        assert_eq!(fit(&[(1.0, 7.0), (2.0, 7.0), (4.0, 7.0)]), Some(0.0));
        // The line through the two ends would have a slope of 1.
        assert_eq!(fit(&[(1.0, 1.0), (2.0, 1.0), (4.0, 8.0), (8.0, 8.0)]), Some(1.2));
    }

    #[test]
    fn it_fits_nothing_to_too_little() {
        assert_eq!(fit(&[(1.0, 1.0), (2.0, 2.0)]), None);
        assert_eq!(fit(&[(3.0, 1.0), (3.0, 2.0), (3.0, 4.0)]), None);
        assert_eq!(fit(&[(1.0, 0.0), (2.0, 2.0), (4.0, 4.0)]), None);
        assert_eq!(fit(&[(1.0, 1.0), (2.0, 2.0), (4.0, f64::NAN)]), None);
    }
}
