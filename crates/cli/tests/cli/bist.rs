//! `carryforge bist`.
