"""Speed, memory and quality, as ratios within one run. See docs/performance.md."""
