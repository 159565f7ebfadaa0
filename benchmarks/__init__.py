"""Speed and memory, as ratios within one run. See docs/methods/performance.md."""
