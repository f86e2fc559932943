//! Typed filters and formulas for colfold.
