"""Places a fault by when its travelling waves arrive. docs/waves.md describes it."""

METHOD = "travelling-wave"
