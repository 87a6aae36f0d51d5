"""Reduces a radial OpenDSS feeder to a line file. docs/feeder-from-opendss.md describes it."""
