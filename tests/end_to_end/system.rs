//! Channels, pipes and the rest of the system.
