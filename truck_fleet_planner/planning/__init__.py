"""One-shot and rolling planners: a state goes in, a checked plan comes out."""
