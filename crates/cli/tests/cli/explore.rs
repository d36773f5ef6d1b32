//! `carryforge explore`.
