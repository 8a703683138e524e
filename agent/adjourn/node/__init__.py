"""One agent as a state machine: messages in; messages and records out."""
