//! A list whose room is allocated once. Unlike a `Vec`'s, that room survives a clone or a pickle.

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::allocate;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Bounded<T> {
    room: Vec<T>,
    length: usize,
}

impl<T: Copy + Default> Bounded<T> {
    pub fn new(capacity: usize) -> Result<Self> {
        Ok(Self { room: allocate(T::default(), capacity, 1)?, length: 0 })
    }

    pub fn is_full(&self) -> bool {
        self.length == self.room.len()
    }

    pub fn push(&mut self, item: T) {
        self.room[self.length] = item;
        self.length += 1;
    }

    pub fn insert(&mut self, index: usize, item: T) {
        self.room.copy_within(index..self.length, index + 1);
        self.room[index] = item;
        self.length += 1;
    }

    /// Removes `count` items from `first` on.
    pub fn remove(&mut self, first: usize, count: usize) {
        self.room.copy_within(first + count..self.length, first);
        self.length -= count;
    }

    pub fn truncate(&mut self, length: usize) {
        self.length = self.length.min(length);
    }
}

impl<T> Deref for Bounded<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.room[..self.length]
    }
}

impl<T> DerefMut for Bounded<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.room[..self.length]
    }
}
