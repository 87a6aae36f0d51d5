"""Tests a relay against its protection file, as a relay test set does. See docs/relay-test.md."""
