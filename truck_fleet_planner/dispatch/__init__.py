"""The coordinator: reports in, releases out. It is told the time and never reads a clock."""
