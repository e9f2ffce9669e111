"""Speed, memory and agreement with the reference solvers, measured side by side. See docs/performance.md."""
