//! A queue out of the scan that never makes it wait: what does not fit is dropped, and counted.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rtrb::{Consumer, Producer, RingBuffer};

pub(crate) struct LossySender<T> {
    queue: Producer<T>,
    lost: Arc<AtomicUsize>,
}

/// The other end of an [`LossySender`].
pub(crate) struct LossyReceiver<T> {
    queue: Consumer<T>,
    lost: Arc<AtomicUsize>,
}

pub(crate) fn lossy_queue<T>(room: usize) -> (LossySender<T>, LossyReceiver<T>) {
    let ((producer, consumer), lost) = (RingBuffer::new(room), Arc::<AtomicUsize>::default());
    (LossySender { queue: producer, lost: lost.clone() }, LossyReceiver { queue: consumer, lost })
}

impl<T: Copy> LossySender<T> {
    pub fn send(&mut self, item: T) {
        if self.queue.push(item).is_err() {
            self.lost.fetch_add(1, Ordering::Relaxed);
        }
    }
}

impl<T> LossyReceiver<T> {
    /// All that waits now, and how many were dropped since the last call.
    pub fn take(&mut self) -> (Vec<T>, usize) {
        let items = (0..self.queue.slots()).filter_map(|_| self.queue.pop().ok()).collect();
        (items, self.lost.swap(0, Ordering::Relaxed))
    }

    /// Whether nothing more will come, as the controller that sent it has been replaced.
    pub fn is_finished(&self) -> bool {
        self.queue.is_abandoned() && self.queue.is_empty()
    }
}

/// Copies items into a slice until either ends. Unlike `copy_from_slice`, it cannot panic.
#[inline]
pub(crate) fn overwrite<T>(places: &mut [T], items: impl IntoIterator<Item = T>) {
    for (place, item) in places.iter_mut().zip(items) {
        *place = item;
    }
}
