//! A tag's values over time, for trends: the controller's history, joined with what this console has polled itself.

use std::collections::VecDeque;

use tautline_api::{History, Sample};

use super::Model;

const KEPT_MS: u64 = 3_600_000;

/// Polled values with their Unix times in ms, the oldest first.
pub(super) type PolledValues = VecDeque<(u64, f64)>;

/// A stretch of time in equal buckets, one for each column of dots.
///
/// Buckets lie on multiples of their length, so a trace keeps its shape as it scrolls.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub from_ms: u64,
    pub bucket_ms: u64,
    pub buckets: usize,
}

impl Window {
    pub fn ending(to_ms: u64, span_ms: u64, buckets: usize) -> Self {
        let bucket_ms = span_ms.div_ceil(buckets.max(1) as u64).max(1);
        let from_ms = ((to_ms / bucket_ms + 1) * bucket_ms).saturating_sub(bucket_ms * buckets as u64);
        Self { from_ms, bucket_ms, buckets }
    }

    pub fn span_ms(self) -> u64 {
        self.bucket_ms * self.buckets as u64
    }

    /// The lowest and highest value of each bucket, so that no peak is lost.
    pub fn decimate(self, samples: impl IntoIterator<Item = Sample>) -> Vec<Option<(f64, f64)>> {
        let mut buckets = vec![None; self.buckets];
        for sample in samples {
            let index = sample.time_ms.checked_sub(self.from_ms).map(|ms| (ms / self.bucket_ms) as usize);
            if let Some(bucket) = index.and_then(|index| buckets.get_mut(index)) {
                let (min, max) = bucket.unwrap_or((sample.min, sample.max));
                *bucket = Some((sample.min.min(min), sample.max.max(max)));
            }
        }
        buckets
    }
}

impl Model {
    pub(super) fn record_polled_values(&mut self) {
        let mut tags: Vec<String> = self.trended().map(str::to_owned).chain(self.pens.borrow().clone()).collect();
        tags.sort();
        tags.dedup();
        self.polled_values.retain(|tag, _| tags.contains(tag));
        for tag in tags {
            if let Some(value) = self.values.get(&tag).and_then(|value| value.as_ref()?.to_f64()) {
                let polled = self.polled_values.entry(tag).or_default();
                polled.push_back((self.now_ms, value));
                polled.drain(..polled.partition_point(|&(time_ms, _)| time_ms + KEPT_MS < self.now_ms));
            }
        }
    }

    /// The lowest and highest value of a tag in each bucket of the window, or `None` for a bucket that has no value.
    pub fn trend_buckets(&self, tag: &str, window: Window) -> Vec<Option<(f64, f64)>> {
        // Asking for two whole spans keeps the query the same while the window scrolls, so its reply stays in the
        // cache.
        let span_ms = window.span_ms().max(1);
        let from_ms = window.from_ms / span_ms * span_ms;
        let history = History { tag: tag.into(), from_ms, to_ms: from_ms + 2 * span_ms, bucket_ms: window.bucket_ms };
        let recorded = self.query(history, window.bucket_ms.clamp(5000, 60_000)).unwrap_or_default();
        let seen = self
            .polled_values
            .get(tag)
            .into_iter()
            .flat_map(|polled| polled.range(polled.partition_point(|&(time_ms, _)| time_ms < window.from_ms)..));
        let seen = seen.map(|&(time_ms, value)| Sample { time_ms, min: value, max: value });
        window.decimate(recorded.samples.iter().copied().chain(seen))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimation_keeps_a_peak_of_one_sample() {
        let value = |time_ms| match time_ms {
            31_234 => 900.0,
            31_235 => -7.0,
            _ => 200.0,
        };
        let samples = (0..60_000).map(|time_ms| Sample { time_ms, min: value(time_ms), max: value(time_ms) });
        let mut expected = vec![Some((200.0, 200.0)); 6];
        expected[3] = Some((-7.0, 900.0));
        assert_eq!(Window::ending(59_999, 60_000, 6).decimate(samples), expected);
    }
}
