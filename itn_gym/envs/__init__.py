"""The Gymnasium interfaces: one episode, or a batch of them in one simulator."""
